#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/base/stamp.h"
#include "core/compute/algorithm.h"

namespace freshet {

// Which vertices a read is about.
struct Selection {
  std::optional<IdColumn> vertices{};  // Unset: all.
  std::optional<uint64_t> top{};       // Only this many of the best, leaving out those with no value.
};

// An answer that owns its data. Named vertices come in the order asked, the top best first, and all others by id.
struct Rows {
  Stamp stamp;
  ValueKind kind = ValueKind::kNumber;
  IdColumn vertices{};
  std::vector<double> numbers{};  // For kNumber; kNoValue where a vertex has none.
  IdColumn labels{};              // For kVertex.
  IdColumn missing{};             // Named, but not in this version.
  double scale = 1;               // Of the table that they came from.

  size_t bytes() const {
    return sizeof(Rows) + vertices.bytes() + labels.bytes() + missing.bytes() + (numbers.size() * sizeof(double));
  }

  void append(const Rows& from, size_t i) {
    vertices.push_back(from.vertices[i]);
    kind == ValueKind::kNumber ? numbers.push_back(from.numbers[i]) : labels.push_back(from.labels[i]);
  }
};

// One result of one version.
struct ResultView {
  Stamp stamp;
  const Dictionary& ids;
  std::span<const uint8_t> present;
  const Algorithm& algorithm;
  const ResultTable& table;

  // kNoVertex unless the vertex exists.
  Vertex find(IdView id) const;
};

// Requires vertices that exist.
Rows rows_of(const ResultView& result, std::span<const Vertex> vertices);

Rows top_rows(const ResultView& result, std::vector<Vertex> vertices, uint64_t count);

// Copies rows out. A whole result is left in no order, so that sort_rows() can run after the view is let go.
Rows copy_rows(const ResultView& result, const Selection& selection);
void sort_rows(Rows& rows, const Selection& selection);

// The vertices on a best path, from a source to the target, with their values; none if no source reaches it.
Rows copy_path(const ResultView& result, IdView target);

}  // namespace freshet
