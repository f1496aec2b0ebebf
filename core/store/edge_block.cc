#include "core/store/edge_block.h"

#include <numeric>

#include "core/base/error.h"
#include "core/base/parallel.h"

namespace freshet {
namespace {

void require(bool condition, const char* otherwise) {
  if (!condition) throw Error(ErrorCode::kInvalidArgument, otherwise);
}

void append_weights(std::span<const double> weights, EdgeBlock& block) {
  const size_t before = block.targets.size();
  WeightCode code = block.code;
  for (const double weight : weights) {
    if (code != WeightCode::kDouble) code = std::max(code, narrowest_code(weight));
  }
  if (code != block.code) {
    LargeVector<std::byte> wider(before * weight_bytes(code));
    for (size_t i = 0; i < before; ++i)
      store_weight(code, wider.data(), i, load_weight(block.code, block.weights.data(), i));
    block.weights = std::move(wider);
    block.code = code;
  }
  block.weights.resize((before + weights.size()) * weight_bytes(code));
  for (size_t i = 0; i < weights.size(); ++i) store_weight(code, block.weights.data(), before + i, weights[i]);
}

}  // namespace

std::vector<EdgeBlock> pack_edges(const Topology& topology, size_t vertex_limit, Listing listing) {
  const Chunks chunks(vertex_limit, EdgeBlock::kVertices);
  std::vector<EdgeBlock> blocks(chunks.size());
  const bool lower_only = !topology.directed() && listing == Listing::kLowerEnd;
  chunks.for_each([&](size_t chunk, size_t begin, size_t end) {
    const LargeVector<Vertex> sources = vertex_range(begin, end);
    EdgeBlock block;
    block.degrees.resize(sources.size());
    topology.degrees(Direction::kOut, sources, block.degrees.data());
    block.targets.reserve(std::accumulate(block.degrees.begin(), block.degrees.end(), size_t{0}));
    std::vector<Vertex> upper_targets;
    std::vector<double> upper_weights;
    for_each_list(topology, Direction::kOut, Weights::kRead, sources, [&](Vertex source, Neighbours list) {
      if (lower_only) {
        upper_targets.clear();
        upper_weights.clear();
        for (size_t i = 0; i < list.vertices.size(); ++i) {
          if (list.vertices[i] < source) continue;
          upper_targets.push_back(list.vertices[i]);
          upper_weights.push_back(list.weights[i]);
        }
        list = {upper_targets, upper_weights.data()};
      }
      block.degrees[source - begin] = static_cast<uint32_t>(list.vertices.size());
      append_weights({list.weights, list.vertices.size()}, block);
      block.targets.insert(block.targets.end(), list.vertices.begin(), list.vertices.end());
    });
    blocks[chunk] = std::move(block);
  });
  return blocks;
}

size_t check_blocks(std::span<const EdgeBlock> blocks, size_t vertex_limit, bool directed) {
  size_t first_source = 0;
  size_t edges = 0;
  for (const EdgeBlock& block : blocks) {
    require(std::accumulate(block.degrees.begin(), block.degrees.end(), size_t{0}) == block.targets.size() &&
                block.weights.size() == block.targets.size() * weight_bytes(block.code),
            "a block's degrees do not add up to its edges");
    require(block.targets.empty() || std::ranges::max(block.targets) < vertex_limit, "an edge leads to no vertex");
    for (size_t i = 0; i < block.targets.size() && block.code > WeightCode::kByte; ++i) {
      require(std::isfinite(block.weight(i)), "a weight is not finite");
    }
    block.for_each_list(static_cast<Vertex>(first_source), [&](Vertex source, size_t begin, size_t end) {
      for (size_t i = begin; i < end && !directed; ++i)
        require(source <= block.targets[i], "an edge is at its higher end");
    });
    first_source += block.degrees.size();
    edges += block.targets.size();
  }
  require(first_source == vertex_limit, "the lists and the vertices differ in number");
  return edges;
}

}  // namespace freshet
