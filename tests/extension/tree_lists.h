// A search tree of neighbours for each vertex.
#pragma once

#include <map>

#include "core/store/list_store.h"

namespace freshet::test {

class TreeLists {
 public:
  static constexpr Threading kThreading = Threading::kChunked;

  explicit TreeLists(const Sharding& /*chunks*/) {}

  void grow(size_t limit) { trees_.resize(std::max(limit, trees_.size())); }
  size_t bytes() const { return trees_.size() * kBytesPerTree; }
  uint32_t degree(Vertex vertex) const { return static_cast<uint32_t>(trees_[vertex].size()); }
  double find(Vertex vertex, Vertex neighbour) const {
    return trees_[vertex].contains(neighbour) ? trees_[vertex].at(neighbour) : kNoEdge;
  }

  Edited edit(Vertex vertex, Vertex neighbour, double weight) {
    const double previous = find(vertex, neighbour);
    is_edge(weight) ? void(trees_[vertex][neighbour] = weight) : void(trees_[vertex].erase(neighbour));
    return {previous, degree(vertex)};
  }

  Neighbours neighbours(Vertex vertex, NeighbourBuffer& buffer) const {
    buffer.make_room(degree(vertex));
    for (size_t i = 0; const auto& entry : trees_[vertex]) {
      std::tie(buffer.vertices[i], buffer.weights[i]) = entry;
      ++i;
    }
    return {{buffer.vertices.data(), degree(vertex)}, buffer.weights.data()};
  }

 private:
  static constexpr size_t kBytesPerTree = 48;

  std::vector<std::map<Vertex, double>> trees_;
};

}  // namespace freshet::test
