#pragma once

#include <array>

#include "core/store/topology.h"
#include "core/store/weight_code.h"

namespace freshet {

// An immutable copy of a topology in compressed sparse rows, for work that must not hold up the writer.
class Csr final : public Topology {
 public:
  Csr(const Topology& source, size_t vertex_limit);

  bool directed() const override { return directed_; }
  size_t edge_count() const override { return edge_count_; }
  bool is_packed() const override { return true; }
  void degrees(Direction direction, std::span<const Vertex> vertices, uint32_t* degrees) const override;
  Neighbours neighbours(Direction direction, Vertex vertex, Weights weights, NeighbourBuffer& buffer) const override;
  void prefetch_neighbours(Direction direction, std::span<const Vertex> vertices) const override;

 private:
  struct Rows {
    LargeVector<size_t> starts;
    LargeVector<Vertex> vertices;
    LargeVector<std::byte> weights;
  };

  WeightCode copy_edges(const Topology& source, Direction direction, Rows& rows) const;
  const Rows& rows(Direction direction) const { return rows_[directed_ && direction == Direction::kIn ? 1 : 0]; }

  bool directed_;
  size_t edge_count_;
  WeightCode code_ = WeightCode::kByte;
  std::array<Rows, 2> rows_;
};

}  // namespace freshet
