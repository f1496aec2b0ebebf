#pragma once

#include <span>
#include <vector>

#include "core/store/topology.h"
#include "core/store/weight_code.h"

namespace freshet {

// The out-edges of a run of vertices, packed. An undirected edge is listed at its lower vertex, or at both.
struct EdgeBlock {
  static constexpr size_t kVertices = 1024;

  std::vector<uint32_t> degrees;
  LargeVector<Vertex> targets;
  WeightCode code = WeightCode::kOne;
  LargeVector<std::byte> weights;

  double weight(size_t i) const { return load_weight(code, weights.data(), i); }

  // Calls visit(source, begin, end) with each vertex's part of the targets and weights.
  template <class Visit>
  void for_each_list(Vertex first_source, const Visit& visit) const {
    size_t begin = 0;
    for (Vertex source = first_source; const uint32_t degree : degrees) {
      visit(source++, begin, begin + degree);
      begin += degree;
    }
  }
};

enum class Listing : bool { kLowerEnd, kBothEnds };

// Blocks that cover the vertices in order.
std::vector<EdgeBlock> pack_edges(const Topology& topology, size_t vertex_limit, Listing listing = Listing::kLowerEnd);

// Throws Error unless the blocks could have come from pack_edges(), repeats aside. Returns how many edges they hold.
size_t check_blocks(std::span<const EdgeBlock> blocks, size_t vertex_limit, bool directed);

}  // namespace freshet
