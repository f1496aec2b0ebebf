#pragma once

#include <absl/functional/function_ref.h>

#include <span>
#include <vector>

#include "core/base/edge.h"
#include "core/base/pages.h"
#include "core/base/parallel.h"
#include "core/store/edge_block.h"

namespace freshet {

// Some of a range's versions, by their positions in it: from `from`, up to but not with `to`.
struct Span {
  uint32_t from;
  uint32_t to;

  uint32_t size() const { return to - from; }
  bool covers(Span other) const { return from <= other.from && other.to <= to; }
  bool overlaps(Span other) const { return from < other.to && other.from < to; }
};

// An edge that some versions lack. One that leaves and returns, or changes its weight, is several of these.
struct ChangingEdge {
  Edge edge;
  Span span;
};

// One direction's neighbour lists of all the versions of a range: for each vertex, first those that are common to all,
// then the changing ones with their spans. A vertex's whole list lies together, so reading a short one is one miss.
class VersionedRows {
 public:
  struct List {
    const Vertex* vertices;
    size_t common;
    size_t size;
    const Span* spans;  // For the neighbours from `common` on.
    const std::byte* weights;
  };

  // An upper bound on what a chunk of the vertices will get.
  struct Room {
    size_t edges = 0;  // With the changing ones.
    size_t changing = 0;
  };

  // Takes the lists of a chunk's vertices, in order.
  class Writer {
   public:
    Writer(VersionedRows& rows, std::byte* next) : rows_(rows), code_(rows.code_), next_(next) {}

    // `most` bounds the neighbours that follow.
    void begin(size_t most) {
      if (weights_.size() < most * sizeof(double)) weights_.resize(2 * most * sizeof(double));
    }
    void add_common(Vertex neighbour, double weight) {
      reinterpret_cast<Vertex*>(next_)[common_] = neighbour;
      store_weight(code_, weights_.data(), common_++, weight);
    }
    // Requires the weights in these rows' code.
    void add_common(std::span<const Vertex> neighbours, const std::byte* weights);
    // Drops what is outside the rows' span, and makes common what covers it.
    void add(Vertex neighbour, double weight, Span span);
    void finish(Vertex vertex);

   private:
    VersionedRows& rows_;
    WeightCode code_;
    std::byte* next_;
    uint32_t common_ = 0;
    LargeVector<std::byte> weights_;
    std::vector<ChangingEdge> changing_;
  };

  static constexpr size_t kVerticesPerChunk = EdgeBlock::kVertices;
  using Fill = absl::FunctionRef<void(size_t chunk, size_t begin, size_t end, Writer&)>;

  // Calls fill() for each of Chunks(limit, kVerticesPerChunk), in parallel.
  VersionedRows(size_t limit, Span span, WeightCode code, std::span<const Room> rooms, Fill fill);
  VersionedRows(VersionedRows&&) = default;
  VersionedRows& operator=(VersionedRows&&) = default;

  size_t limit() const { return rows_.size(); }
  Span span() const { return span_; }
  WeightCode code() const { return code_; }
  size_t bytes() const { return bytes_.size() + (rows_.size() * sizeof(Row)); }

  List operator[](Vertex vertex) const {
    const Row& row = rows_[vertex];
    const size_t size = size_t{row.common} + row.changing;
    const std::byte* spans = row.data + (size * sizeof(Vertex));
    return {reinterpret_cast<const Vertex*>(row.data), row.common, size, reinterpret_cast<const Span*>(spans),
            spans + (row.changing * sizeof(Span))};
  }
  // May write 16 more than `count`.
  void read_weights(const List& list, size_t first, size_t count, double* weights) const;

  void prefetch_row(Vertex vertex) const { prefetch(&rows_[vertex]); }
  void prefetch_list(Vertex vertex) const {
    const List list = (*this)[vertex];
    const auto* start = reinterpret_cast<const std::byte*>(list.vertices);
    const std::byte* end = list.weights + (list.size * weight_bytes(code_));
    for (size_t line = 0; line < 4 && start + (line * kCacheLineBytes) < list.weights; ++line) {
      prefetch(start + (line * kCacheLineBytes));
    }
    prefetch(list.weights);
    prefetch(end);
  }

  VersionedRows narrowed(Span span) const;
  VersionedRows transposed() const;

 private:
  struct Row {
    const std::byte* data;
    uint32_t common;
    uint32_t changing;
  };

  Span span_;
  WeightCode code_;
  LargeVector<Row> rows_;
  LargeVector<std::byte> bytes_;
};

// Sorts items stably by owner_of(item), which lies in [begin, end). Returns where each owner's items start, and the
// end.
template <class T, class OwnerOf>
std::vector<size_t> sort_by_owner(std::span<const T> items, size_t begin, size_t end, const OwnerOf& owner_of,
                                  LargeVector<T>& sorted) {
  std::vector<size_t> starts(end - begin + 2);
  for (const T& item : items) ++starts[owner_of(item) - begin + 2];
  for (size_t i = 2; i < starts.size(); ++i) starts[i] += starts[i - 1];
  sorted.resize(items.size());
  for (const T& item : items) sorted[starts[owner_of(item) - begin + 1]++] = item;
  starts.pop_back();
  return starts;
}

}  // namespace freshet
