#include "core/history/unified_edges.h"

#include <algorithm>
#include <numeric>

namespace freshet {
namespace {

// Calls visit(edge) for each changing edge of these vertices, once for an undirected one.
template <class Visit>
void for_each_changing(const VersionedRows& rows, bool directed, size_t begin, size_t end, const Visit& visit) {
  for (auto vertex = static_cast<Vertex>(begin); vertex < end; ++vertex) {
    if (vertex + 8 < end) prefetch(rows[vertex + 8].spans);
    const auto list = rows[vertex];
    for (size_t i = list.common; i < list.size; ++i) {
      if (!directed && list.vertices[i] < vertex) continue;
      visit(ChangingEdge{{vertex, list.vertices[i], load_weight(rows.code(), list.weights, i)},
                         list.spans[i - list.common]});
    }
  }
}

}  // namespace

EdgeBatches::EdgeBatches(const VersionedRows& rows, bool directed) {
  const uint32_t versions = rows.span().to;
  parallel_tasks(2, [&](size_t task) {
    Sorted& sorted = task == 0 ? arrivals_ : departures_;
    const auto for_each = [&](const auto& visit) {
      for_each_changing(rows, directed, 0, rows.limit(), [&](const ChangingEdge& edge) {
        const uint32_t position = task == 0 ? edge.span.from : edge.span.to;
        if (position > 0 && position < versions) visit(position, edge);
      });
    };
    sorted.starts.resize(size_t{versions} + 2);
    for_each([&](uint32_t position, const ChangingEdge&) { ++sorted.starts[position + 2]; });
    std::partial_sum(sorted.starts.begin(), sorted.starts.end(), sorted.starts.begin());
    sorted.edges.resize(sorted.starts.back());
    for_each([&](uint32_t position, const ChangingEdge& edge) { sorted.edges[sorted.starts[position + 1]++] = edge; });
  });
}

void EdgeBatches::gained(Span whole, Span part, LargeVector<Edge>& edges) const {
  edges.clear();
  for (const auto& [edge, span] : arriving({whole.from + 1, part.from + 1})) {
    if (span.to >= part.to) edges.push_back(edge);
  }
  for (const auto& [edge, span] : leaving({part.to, whole.to})) {
    if (span.from <= whole.from) edges.push_back(edge);
  }
}

UnifiedEdges::UnifiedEdges(bool directed, VersionedRows out, std::optional<VersionedRows> in)
    : directed_(directed), out_(std::move(out)), arrived_(span().size()), left_(span().size()), in_(std::move(in)) {
  struct Counts {
    size_t at_first = 0;
    std::vector<size_t> arrived;
    std::vector<size_t> left;
  };
  const Span whole = span();
  std::vector<Counts> by_worker(worker_count());
  parallel_ranges(limit(), 4096, [&](size_t begin, size_t end) {
    Counts& counts = by_worker[worker_index()];
    counts.arrived.resize(whole.size());
    counts.left.resize(whole.size() + 1);
    size_t common = 0;
    for (auto vertex = static_cast<Vertex>(begin); vertex < end; ++vertex) {
      const auto list = out_[vertex];
      const auto is_upper = [&](Vertex other) { return other >= vertex; };
      common += directed_ ? list.common
                          : static_cast<size_t>(std::count_if(list.vertices, list.vertices + list.common, is_upper));
    }
    counts.at_first += common;
    for_each_changing(out_, directed_, begin, end, [&](const ChangingEdge& edge) {
      ++counts.arrived[edge.span.from - whole.from];
      ++counts.left[edge.span.to - whole.from];
    });
  });
  for (const Counts& counts : by_worker) {
    if (counts.arrived.empty()) continue;
    at_first_ += counts.at_first + counts.arrived[0];
    for (size_t i = 1; i < whole.size(); ++i) arrived_[i] += counts.arrived[i], left_[i] += counts.left[i];
  }
  std::partial_sum(arrived_.begin(), arrived_.end(), arrived_.begin());
  std::partial_sum(left_.begin(), left_.end(), left_.begin());
}

size_t UnifiedEdges::common_edges(Span part) const {
  const size_t came = at_first_ + arrived_[part.from - span().from];
  return came - std::min(came, left_[part.to - 1 - span().from]);
}

size_t UnifiedEdges::overlapping_edges(Span part) const {
  return at_first_ + arrived_[part.to - 1 - span().from] - left_[part.from - span().from];
}

const VersionedRows& UnifiedEdges::rows(Direction direction) const {
  if (direction == Direction::kOut || !directed_) return out_;
  const std::scoped_lock lock(mutex_);
  if (!in_) in_ = out_.transposed();
  return *in_;
}

bool UnifiedEdges::has_in_edges() const {
  const std::scoped_lock lock(mutex_);
  return !directed_ || in_;
}

const EdgeBatches& UnifiedEdges::batches() const {
  const std::scoped_lock lock(mutex_);
  if (!batches_) batches_.emplace(out_, directed_);
  return *batches_;
}

std::unique_ptr<const UnifiedEdges> UnifiedEdges::narrowed(Span part, bool with_in_edges) const {
  std::optional<VersionedRows> in;
  if (with_in_edges && directed_) in = rows(Direction::kIn).narrowed(part);
  return std::make_unique<const UnifiedEdges>(directed_, out_.narrowed(part), std::move(in));
}

void UnifiedEdges::for_each_group(uint32_t most, bool with_in_edges, VisitGroup visit) const {
  visit_groups(span(), most, with_in_edges, visit);
}

// NOLINTNEXTLINE(misc-no-recursion): each call halves the part.
void UnifiedEdges::visit_groups(Span part, uint32_t most, bool with_in_edges, VisitGroup visit) const {
  const size_t wanted = overlapping_edges(part);
  const bool mostly_others = overlapping_edges(span()) - wanted > wanted + limit();
  const auto narrow = mostly_others ? narrowed(part, with_in_edges) : nullptr;
  const UnifiedEdges& edges = narrow ? *narrow : *this;
  if (part.size() <= most) {
    visit(edges, part);
    return;
  }
  const uint32_t groups = (part.size() + most - 1) / most;
  const uint32_t middle = part.from + ((part.size() + groups - 1) / groups * (groups / 2));
  edges.visit_groups({part.from, middle}, most, with_in_edges, visit);
  edges.visit_groups({middle, part.to}, most, with_in_edges, visit);
}

CommonTopology::CommonTopology(const UnifiedEdges& edges, Span span, bool with_in_edges)
    : directed_(edges.directed()),
      span_(span),
      only_common_(span.covers(edges.span())),
      edge_count_(edges.common_edges(span)),
      out_(&edges.rows(Direction::kOut)),
      in_(with_in_edges || !directed_ ? &edges.rows(Direction::kIn) : nullptr) {}

void CommonTopology::degrees(Direction direction, std::span<const Vertex> vertices, uint32_t* degrees) const {
  for (const Vertex vertex : vertices) {
    const auto list = rows(direction)[vertex];
    const auto counts = [&](Span span) { return span.covers(span_); };
    const auto changing = std::count_if(list.spans, list.spans + (list.size - list.common), counts);
    *degrees++ = static_cast<uint32_t>(list.common + static_cast<size_t>(changing));
  }
}

void CommonTopology::list_lengths(Direction direction, std::span<const Vertex> vertices, uint32_t* lengths) const {
  const VersionedRows& all = rows(direction);
  for (size_t i = 0; i < vertices.size(); ++i) {
    if (i + 32 < vertices.size()) all.prefetch_row(vertices[i + 32]);
    const auto list = all[vertices[i]];
    lengths[i] = static_cast<uint32_t>(only_common_ ? list.common : list.size);
  }
}

Neighbours CommonTopology::neighbours(Direction direction, Vertex vertex, Weights weights,
                                      NeighbourBuffer& buffer) const {
  const VersionedRows& all = rows(direction);
  const auto list = all[vertex];
  const size_t size = only_common_ ? list.common : list.size;
  buffer.make_room(size);
  double* read = buffer.weights.data();
  if (weights == Weights::kRead) all.read_weights(list, 0, size, read);
  if (size == list.common) return {{list.vertices, size}, read};

  Vertex* kept = buffer.vertices.data();
  std::copy_n(list.vertices, list.common, kept);
  size_t count = list.common;
  for (size_t i = list.common; i < size; ++i) {
    kept[count] = list.vertices[i];
    if (weights == Weights::kRead) read[count] = read[i];
    const Span span = list.spans[i - list.common];
    count += static_cast<size_t>(span.from <= span_.from) & static_cast<size_t>(span_.to <= span.to);
  }
  return {{kept, count}, read};
}

void CommonTopology::prefetch_neighbours(Direction direction, std::span<const Vertex> vertices) const {
  const VersionedRows& all = rows(direction);
  for (const Vertex vertex : vertices) all.prefetch_row(vertex);
  for (const Vertex vertex : vertices) all.prefetch_list(vertex);
}

}  // namespace freshet
