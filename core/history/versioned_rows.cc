#include "core/history/versioned_rows.h"

#include <algorithm>

#include "core/base/simd.h"

namespace freshet {
namespace {

// The edges of every list, turned round and dealt out to the chunks of their new sources.
struct Reversed {
  LargeVector<Edge> common;
  LargeVector<ChangingEdge> changing;
  std::vector<VersionedRows::Room> starts;  // For each chunk: where its common edges start, and its changing ones.
};

Reversed reverse_edges(const VersionedRows& rows) {
  const size_t chunk_length = grain(VersionedRows::kVerticesPerChunk);
  const size_t groups = Chunks(rows.limit(), VersionedRows::kVerticesPerChunk).size();
  const Chunks parts(rows.limit(), std::max<size_t>(1024, rows.limit() / 128));
  std::vector<std::vector<VersionedRows::Room>> cursors(parts.size());
  // A 32-bit division is much the quicker.
  const auto group_of = [length = static_cast<Vertex>(chunk_length)](Vertex vertex) {
    return length == VersionedRows::kVerticesPerChunk ? vertex / VersionedRows::kVerticesPerChunk : vertex / length;
  };
  parts.for_each([&](size_t part, size_t begin, size_t end) {
    auto& counts = cursors[part];
    counts.resize(groups);
    for (auto vertex = static_cast<Vertex>(begin); vertex < end; ++vertex) {
      const auto list = rows[vertex];
      for (size_t i = 0; i < list.common; ++i) ++counts[group_of(list.vertices[i])].edges;
      for (size_t i = list.common; i < list.size; ++i) ++counts[group_of(list.vertices[i])].changing;
    }
  });

  Reversed reversed;
  VersionedRows::Room total;
  for (size_t group = 0; group < groups; ++group) {
    reversed.starts.push_back(total);
    for (auto& counts : cursors) {
      const auto count = std::exchange(counts[group], total);
      total = {total.edges + count.edges, total.changing + count.changing};
    }
  }
  reversed.starts.push_back(total);
  reversed.common.resize(total.edges);
  reversed.changing.resize(total.changing);

  parts.for_each([&](size_t part, size_t begin, size_t end) {
    auto& next = cursors[part];
    const WeightCode code = rows.code();
    for (auto vertex = static_cast<Vertex>(begin); vertex < end; ++vertex) {
      const auto list = rows[vertex];
      const auto edge = [&](size_t i) { return Edge{list.vertices[i], vertex, load_weight(code, list.weights, i)}; };
      for (size_t i = 0; i < list.common; ++i) {
        Edge* place = &reversed.common[next[group_of(list.vertices[i])].edges++];
        *place = edge(i);
        prefetch(place + 4);
      }
      for (size_t i = list.common; i < list.size; ++i) {
        reversed.changing[next[group_of(list.vertices[i])].changing++] = {edge(i), list.spans[i - list.common]};
      }
    }
  });
  return reversed;
}

}  // namespace

void VersionedRows::Writer::add_common(std::span<const Vertex> neighbours, const std::byte* weights) {
  std::ranges::copy(neighbours, reinterpret_cast<Vertex*>(next_) + common_);
  std::copy_n(weights, neighbours.size() * weight_bytes(code_), weights_.data() + (common_ * weight_bytes(code_)));
  common_ += static_cast<uint32_t>(neighbours.size());
}

void VersionedRows::Writer::add(Vertex neighbour, double weight, Span span) {
  const Span whole = rows_.span_;
  if (span.covers(whole)) {
    add_common(neighbour, weight);
  } else if (span.size() > 0 && span.overlaps(whole)) {
    changing_.push_back({{0, neighbour, weight}, {std::max(span.from, whole.from), std::min(span.to, whole.to)}});
  }
}

void VersionedRows::Writer::finish(Vertex vertex) {
  const size_t size = common_ + changing_.size();
  rows_.rows_[vertex] = {next_, common_, static_cast<uint32_t>(changing_.size())};
  std::byte* spans = next_ + (size * sizeof(Vertex));
  for (size_t i = 0; i < changing_.size(); ++i) {
    add_common(changing_[i].edge.target, changing_[i].edge.weight);
    reinterpret_cast<Span*>(spans)[i] = changing_[i].span;
  }
  std::byte* weights = spans + (changing_.size() * sizeof(Span));
  const size_t bytes = size * weight_bytes(code_);
  std::copy_n(weights_.data(), bytes, weights);
  next_ = weights + ((bytes + sizeof(Vertex) - 1) / sizeof(Vertex) * sizeof(Vertex));
  common_ = 0;
  changing_.clear();
}

VersionedRows::VersionedRows(size_t limit, Span span, WeightCode code, std::span<const Room> rooms, Fill fill)
    : span_(span), code_(code), rows_(limit) {
  std::vector<size_t> starts = {0};
  for (const Room& room : rooms) {
    const size_t alignment = sizeof(Vertex) * std::min(room.edges, grain(kVerticesPerChunk));
    const size_t bytes =
        (room.edges * (sizeof(Vertex) + weight_bytes(code))) + (room.changing * sizeof(Span)) + alignment;
    // With a line to spare, for vector loads that run over.
    starts.push_back(starts.back() + (((bytes / kCacheLineBytes) + 2) * kCacheLineBytes));
  }
  bytes_.resize(starts.back());
  Chunks(limit, kVerticesPerChunk).for_each([&](size_t chunk, size_t begin, size_t end) {
    Writer writer(*this, &bytes_[starts[chunk]]);
    fill(chunk, begin, end, writer);
  });
}

void VersionedRows::read_weights(const List& list, size_t first, size_t count, double* weights) const {
  const std::byte* packed = list.weights + (first * weight_bytes(code_));
  if (code_ == WeightCode::kByte) {
    simd::widen(reinterpret_cast<const uint8_t*>(packed), count, weights);
  } else if (code_ == WeightCode::kOne) {
    std::fill_n(weights, count, 1);
  } else if (code_ == WeightCode::kFloat) {
    for (size_t i = 0; i < count; ++i) weights[i] = load_unaligned<float>(packed, i);
  } else if (count > 0) {
    std::memcpy(weights, packed, count * sizeof(double));
  }
}

VersionedRows VersionedRows::narrowed(Span span) const {
  const Chunks chunks(limit(), kVerticesPerChunk);
  std::vector<Room> rooms(chunks.size());
  chunks.for_each([&](size_t chunk, size_t begin, size_t end) {
    Room room;
    for (size_t vertex = begin; vertex < end; ++vertex) {
      room.edges += size_t{rows_[vertex].common} + rows_[vertex].changing;
      room.changing += span.size() > 1 ? rows_[vertex].changing : 0;
    }
    rooms[chunk] = room;
  });
  const auto fill = [&](size_t /*chunk*/, size_t begin, size_t end, Writer& writer) {
    for (auto vertex = static_cast<Vertex>(begin); vertex < end; ++vertex) {
      const List list = (*this)[vertex];
      writer.begin(list.size);
      writer.add_common({list.vertices, list.common}, list.weights);
      for (size_t i = list.common; i < list.size; ++i) {
        writer.add(list.vertices[i], load_weight(code_, list.weights, i), list.spans[i - list.common]);
      }
      writer.finish(vertex);
    }
  };
  return {limit(), span, code_, rooms, fill};
}

VersionedRows VersionedRows::transposed() const {
  const Reversed reversed = reverse_edges(*this);
  std::vector<Room> rooms(reversed.starts.size() - 1);
  for (size_t chunk = 0; chunk < rooms.size(); ++chunk) {
    rooms[chunk].changing = reversed.starts[chunk + 1].changing - reversed.starts[chunk].changing;
    rooms[chunk].edges = reversed.starts[chunk + 1].edges - reversed.starts[chunk].edges + rooms[chunk].changing;
  }
  std::vector<std::pair<LargeVector<Edge>, LargeVector<ChangingEdge>>> buffers(worker_count());
  const auto fill = [&](size_t chunk, size_t begin, size_t end, Writer& writer) {
    auto& [common, changing] = buffers[worker_index()];
    const Room start = reversed.starts[chunk];
    const Room room = rooms[chunk];
    const auto common_starts = sort_by_owner(
        std::span(reversed.common).subspan(start.edges, room.edges - room.changing), begin, end,
        [](const Edge& edge) { return edge.source; }, common);
    const auto changing_starts = sort_by_owner(
        std::span(reversed.changing).subspan(start.changing, room.changing), begin, end,
        [](const ChangingEdge& each) { return each.edge.source; }, changing);
    for (size_t v = 0; v < end - begin; ++v) {
      writer.begin(common_starts[v + 1] - common_starts[v] + changing_starts[v + 1] - changing_starts[v]);
      for (size_t i = common_starts[v]; i < common_starts[v + 1]; ++i)
        writer.add_common(common[i].target, common[i].weight);
      for (size_t i = changing_starts[v]; i < changing_starts[v + 1]; ++i) {
        writer.add(changing[i].edge.target, changing[i].edge.weight, changing[i].span);
      }
      writer.finish(static_cast<Vertex>(begin + v));
    }
  };
  return {limit(), span_, code_, rooms, fill};
}

}  // namespace freshet
