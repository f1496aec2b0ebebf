#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>

#include "core/base/edge.h"
#include "core/base/pages.h"

namespace freshet {

// In an undirected graph both give the same neighbours.
enum class Direction : uint8_t { kOut, kIn };

enum class Weights : bool { kSkip, kRead };

// One vertex's neighbours, each once, in no order.
struct Neighbours {
  static constexpr size_t kLookAhead = 48;

  std::span<const Vertex> vertices;
  const double* weights = nullptr;  // Meaningful only with Weights::kRead.

  // For a loop, now at position i, that reads each neighbour's entry of a per-vertex array.
  template <class T>
  void prefetch_ahead(const T* array, size_t i) const {
    if (i + kLookAhead < vertices.size()) prefetch(array + vertices[i + kLookAhead]);
  }
};

// Where a store may lay out a list that it does not hold contiguously.
struct NeighbourBuffer {
  // Stores may copy whole vectors, and so write this many elements past a list's end.
  static constexpr size_t kPadding = 32;

  void make_room(size_t count) {
    if (vertices.size() >= count + kPadding) return;
    const size_t room = count + (count / 4) + kPadding;
    vertices.clear();  // It vouches for the others, which may fail to grow.
    resize_scratch(weights, room);
    resize_scratch(bytes, room);
    resize_scratch(narrow_ids, 3 * room);
    resize_scratch(vertices, room);
  }

  static constexpr size_t kPerThread = 4;
  static std::array<NeighbourBuffer, kPerThread>& of_this_thread() {
    thread_local std::array<NeighbourBuffer, kPerThread> buffers;
    return buffers;
  }

  LargeVector<Vertex> vertices;
  LargeVector<double> weights;
  LargeVector<uint8_t> bytes;
  LargeVector<std::byte> narrow_ids;
};

// The edges of a graph, as the engines read them. Any number of threads may read while none writes.
class Topology {
 public:
  virtual ~Topology() = default;

  virtual bool directed() const = 0;
  virtual size_t edge_count() const = 0;
  // Whether the lists follow one another in memory, so that copying them would not make a pass over them quicker.
  virtual bool is_packed() const { return false; }

  virtual void degrees(Direction direction, std::span<const Vertex> vertices, uint32_t* degrees) const = 0;
  // How many entries reading each list takes, where that is more than the degree and quicker to tell.
  virtual void list_lengths(Direction direction, std::span<const Vertex> vertices, uint32_t* lengths) const {
    degrees(direction, vertices, lengths);
  }

  // The result is valid until the buffer is used again or the graph changes.
  virtual Neighbours neighbours(Direction direction, Vertex vertex, Weights weights, NeighbourBuffer& buffer) const = 0;
  // A hint that these vertices' neighbours are about to be read.
  virtual void prefetch_neighbours(Direction /*direction*/, std::span<const Vertex> /*vertices*/) const {}
};

// Calls visit(vertex, neighbours) for each vertex. `visit` must not read neighbours itself. If it reads the neighbours'
// entries of a per-vertex array, name that: each list's first entries are then fetched a few lists early, and
// Neighbours::prefetch_ahead() fetches the rest.
template <class Visit, class T = std::byte>
void for_each_list(const Topology& topology, Direction direction, Weights weights, std::span<const Vertex> vertices,
                   const Visit& visit, const T* array = nullptr) {
  constexpr size_t kBlock = 16;
  constexpr size_t kRing = NeighbourBuffer::kPerThread;
  const size_t count = vertices.size();
  const auto prefetch_block = [&](size_t begin) {
    topology.prefetch_neighbours(direction, vertices.subspan(begin, std::min(kBlock, count - begin)));
  };
  auto& buffers = NeighbourBuffer::of_this_thread();
  std::array<Neighbours, kRing> lists;
  if (count > 1) prefetch_block(0);
  for (size_t i = 0; i < count + kRing - 1; ++i) {
    if (i % kBlock == 0 && i + kBlock < count) prefetch_block(i + kBlock);
    if (i < count) {
      const Neighbours& list = lists[i % kRing] =
          topology.neighbours(direction, vertices[i], weights, buffers[i % kRing]);
      const size_t early = array == nullptr ? 0 : std::min(list.vertices.size(), Neighbours::kLookAhead);
      for (const Vertex neighbour : list.vertices.first(early)) prefetch(array + neighbour);
    }
    if (const size_t ready = i - (kRing - 1); ready < count) visit(vertices[ready], lists[ready % kRing]);
  }
}

// The vertices begin..end-1, for the functions above.
inline LargeVector<Vertex> vertex_range(size_t begin, size_t end) {
  LargeVector<Vertex> vertices(end - begin);
  for (size_t i = 0; i < vertices.size(); ++i) vertices[i] = static_cast<Vertex>(begin + i);
  return vertices;
}

// How many entries the lists of one direction have, give or take the self loops.
inline size_t arc_count(const Topology& topology) { return topology.edge_count() * (topology.directed() ? 1 : 2); }

LargeVector<uint32_t> all_degrees(const Topology& topology, Direction direction, size_t vertex_limit);

}  // namespace freshet
