#include "core/store/topology.h"

#include "core/base/parallel.h"

namespace freshet {

LargeVector<uint32_t> all_degrees(const Topology& topology, Direction direction, size_t vertex_limit) {
  LargeVector<uint32_t> degrees(vertex_limit);
  parallel_ranges(vertex_limit, 2048, [&](size_t begin, size_t end) {
    topology.degrees(direction, vertex_range(begin, end), &degrees[begin]);
  });
  return degrees;
}

}  // namespace freshet
