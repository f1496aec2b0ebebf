#pragma once

#include <span>
#include <vector>

#include "core/base/parallel.h"

namespace freshet {

// Calls visit(vertex) for each, in parallel, but never for the repeats of one vertex at once. look_ahead(vertex) comes
// a little earlier.
template <class LookAhead, class Visit>
void for_each_by_owner(std::span<const Vertex> vertices, const LookAhead& look_ahead, const Visit& visit) {
  constexpr size_t kLookAhead = 8;
  constexpr size_t kMostOwners = 8;  // Each reads the whole list.
  const auto visit_all = [&](std::span<const Vertex> some) {
    for (size_t i = 0; i < some.size(); ++i) {
      if (i + kLookAhead < some.size()) look_ahead(some[i + kLookAhead]);
      visit(some[i]);
    }
  };
  if (vertices.size() < grain(1024) || worker_count() == 1) {
    visit_all(vertices);
    return;
  }
  const Sharding owners(std::min(worker_count(), kMostOwners));
  parallel_tasks(owners.size(), [&](size_t owner) {
    std::vector<Vertex> own(vertices.size());
    size_t count = 0;
    for (const Vertex vertex : vertices) own[count] = vertex, count += owners(vertex) == owner ? 1 : 0;
    visit_all({own.data(), count});
  });
}

}  // namespace freshet
