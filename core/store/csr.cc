#include "core/store/csr.h"

#include <algorithm>
#include <atomic>

#include "core/base/parallel.h"

namespace freshet {
namespace {

// Copies the weights while `code` holds them, and returns the narrowest code that holds them all.
WeightCode copy_weights(std::span<const double> weights, WeightCode code, std::byte* to) {
  if (code == WeightCode::kByte) {
    uint64_t differs = 0;
    uint64_t not_one = 0;
#pragma omp simd reduction(| : differs, not_one)
    for (size_t i = 0; i < weights.size(); ++i) {
      // Adding 2^52 leaves a small whole number in the low bits.
      const auto low = std::bit_cast<uint64_t>(weights[i] + 0x1p52) & UINT8_MAX;
      const double back = std::bit_cast<double>(std::bit_cast<uint64_t>(0x1p52) | low) - 0x1p52;
      differs |= std::bit_cast<uint64_t>(back) ^ std::bit_cast<uint64_t>(weights[i]);
      not_one |= low ^ 1U;
      to[i] = static_cast<std::byte>(low);
    }
    if (differs == 0) return not_one == 0 ? WeightCode::kOne : WeightCode::kByte;
  }
  WeightCode needed = WeightCode::kOne;
  for (size_t i = 0; i < weights.size(); ++i) {
    needed = std::max(needed, narrowest_code(weights[i]));
    if (needed <= code) store_weight(code, to, i, weights[i]);
  }
  return needed;
}

}  // namespace

Csr::Csr(const Topology& source, size_t vertex_limit) : directed_(source.directed()), edge_count_(source.edge_count()) {
  for (size_t i = 0; i < (directed_ ? 2U : 1U); ++i) {
    const Direction direction = i == 0 ? Direction::kOut : Direction::kIn;
    const LargeVector<uint32_t> degrees = all_degrees(source, direction, vertex_limit);
    Rows& rows = rows_[i];
    rows.starts.resize(vertex_limit + 1);
    rows.starts[0] = 0;
    for (size_t vertex = 0; vertex < vertex_limit; ++vertex)
      rows.starts[vertex + 1] = rows.starts[vertex] + degrees[vertex];
    rows.vertices.resize(rows.starts.back());
    WeightCode needed = copy_edges(source, direction, rows);
    for (; needed > code_; needed = copy_edges(source, direction, rows)) code_ = needed;
    if (needed == WeightCode::kOne) code_ = needed, rows.weights = LargeVector<std::byte>();
  }
}

// Returns the code that the weights need. If that is wider than code_, it has stopped early.
WeightCode Csr::copy_edges(const Topology& source, Direction direction, Rows& rows) const {
  const size_t width = weight_bytes(code_);
  rows.weights = LargeVector<std::byte>((rows.vertices.size() * width) + NeighbourBuffer::kPadding);
  std::atomic<WeightCode> needed = WeightCode::kOne;
  parallel_ranges(rows.starts.size() - 1, 1024, [&](size_t begin, size_t end) {
    if (needed > code_) return;
    WeightCode widest = WeightCode::kOne;
    for_each_list(source, direction, width > 0 ? Weights::kRead : Weights::kSkip, vertex_range(begin, end),
                  [&](Vertex vertex, const Neighbours& list) {
                    const size_t start = rows.starts[vertex];
                    std::ranges::copy(list.vertices, rows.vertices.data() + start);
                    if (width == 0) return;
                    widest = std::max(widest, copy_weights({list.weights, list.vertices.size()}, code_,
                                                           &rows.weights[start * width]));
                  });
    for (WeightCode known = needed; known < widest && !needed.compare_exchange_weak(known, widest);) {
    }
  });
  return needed;
}

void Csr::degrees(Direction direction, std::span<const Vertex> vertices, uint32_t* degrees) const {
  const auto& starts = rows(direction).starts;
  for (const Vertex vertex : vertices) *degrees++ = static_cast<uint32_t>(starts[vertex + 1] - starts[vertex]);
}

Neighbours Csr::neighbours(Direction direction, Vertex vertex, Weights weights, NeighbourBuffer& buffer) const {
  const Rows& all = rows(direction);
  const size_t start = all.starts[vertex];
  const std::span vertices(all.vertices.data() + start, all.starts[vertex + 1] - start);
  if (weights == Weights::kSkip) return {vertices};
  const std::byte* held = all.weights.data() + (start * weight_bytes(code_));
  if (code_ == WeightCode::kDouble) return {vertices, reinterpret_cast<const double*>(held)};
  buffer.make_room(vertices.size());
  decode_weights(code_, held, vertices.size(), buffer.weights.data());
  return {vertices, buffer.weights.data()};
}

void Csr::prefetch_neighbours(Direction direction, std::span<const Vertex> vertices) const {
  const Rows& all = rows(direction);
  for (const Vertex vertex : vertices) prefetch(&all.starts[vertex]);
  for (const Vertex vertex : vertices) prefetch(all.vertices.data() + all.starts[vertex]);
}

}  // namespace freshet
