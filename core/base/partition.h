#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "core/base/parallel.h"

namespace freshet {

// A stable, parallel counting sort of the items 0..count-1 into groups: calls place(item, position) for each, and
// returns where each group starts, then where the last one ends. An item whose group is `groups` is left out.
template <class GroupOf, class Place>
std::vector<size_t> partition(size_t count, size_t groups, const GroupOf& group_of, const Place& place) {
  if (groups == 1) {
    size_t position = 0;
    for (size_t i = 0; i < count; ++i) {
      if (group_of(i) == 0) place(i, position++);
    }
    return {0, position};
  }

  const Chunks chunks(count, std::max<size_t>(8192, 32 * groups));
  const size_t stride = groups + 16;  // Keeps two chunks' counters off one cache line.
  std::vector<uint32_t> cursors(chunks.size() * stride);
  chunks.for_each([&](size_t chunk, size_t begin, size_t end) {
    uint32_t* counts = &cursors[chunk * stride];
    for (size_t i = begin; i < end; ++i) ++counts[group_of(i)];
  });

  std::vector<size_t> starts(groups + 1);
  uint32_t position = 0;
  for (size_t group = 0; group < groups; ++group) {
    for (size_t chunk = 0; chunk < chunks.size(); ++chunk) {
      position += std::exchange(cursors[(chunk * stride) + group], position);
    }
    starts[group + 1] = position;
  }

  chunks.for_each([&](size_t chunk, size_t begin, size_t end) {
    uint32_t* next = &cursors[chunk * stride];
    for (size_t i = begin; i < end; ++i) {
      if (const size_t group = group_of(i); group < groups) place(i, next[group]++);
    }
  });
  return starts;
}

}  // namespace freshet
