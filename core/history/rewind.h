#pragma once

#include <span>
#include <vector>

#include "core/history/unified_graph.h"

namespace freshet {

struct Rewound {
  VersionedRows rows;
  std::vector<UnifiedGraph::VertexChange> vertex_changes;
};

// Undoes the log back to the first of the versions, noting which of them have each edge and vertex. Leaves the source's
// ids with all that it met, and its vertices as the first version has them.
Rewound rewind(RangeSource& source, std::span<const Stamp> versions, const Cancellation& cancellation);

}  // namespace freshet
