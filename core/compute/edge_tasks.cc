#include "core/compute/edge_tasks.h"

#include "core/base/parallel.h"

namespace freshet {

void EdgeTasks::plan(const Topology& topology, std::span<const Direction> directions,
                     std::span<const Vertex> vertices) {
  constexpr size_t kEdgesPerTask = 4096;
  constexpr size_t kVertexCostInEdges = 24;

  vertices_ = vertices;
  resize_scratch(degrees_, directions.size() * vertices.size());
  parallel_ranges(vertices.size(), 1024, [&](size_t begin, size_t end) {
    for (size_t i = 0; i < directions.size(); ++i) {
      topology.list_lengths(directions[i], vertices.subspan(begin, end - begin),
                            &degrees_[(i * vertices.size()) + begin]);
    }
  });

  const size_t task_cost = grain(kEdgesPerTask);
  starts_.resize(1);
  edges_ = 0;
  size_t cost = 0;
  for (size_t i = 0; i < vertices.size(); ++i) {
    const size_t edges = degree(i);
    edges_ += edges;
    cost += edges + kVertexCostInEdges;
    if (cost >= task_cost || i + 1 == vertices.size()) {
      starts_.push_back(i + 1);
      cost = 0;
    }
  }
}

size_t EdgeTasks::degree(size_t position) const {
  size_t sum = 0;
  for (size_t i = position; i < degrees_.size(); i += vertices_.size()) sum += degrees_[i];
  return sum;
}

}  // namespace freshet
