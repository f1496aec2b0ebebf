#include "core/graph/change_capture.h"

namespace freshet {

ChangeCapture::ChangeCapture(const Algorithm& algorithm, const GraphView& graph, WriteResult write)
    : kind_(algorithm.kind), last_(graph.limit()) {
  const ChangedVertices all = ChangedVertices::everything();
  write(all, table_);
  all.for_each(graph.limit(), [&](Vertex vertex) { last_[vertex] = number_of(graph, vertex); });
}

double ChangeCapture::number_of(const GraphView& graph, Vertex vertex) const {
  if (graph.present[vertex] == 0) return kNoValue;
  return table_.is_scaled() ? table_.cells[vertex] + 0.0 : table_.value(vertex);
}

Rows ChangeCapture::next(Stamp stamp, const GraphView& graph, const ChangedVertices& candidates,
                         std::span<const Vertex> went, WriteResult write) {
  write(candidates, table_);
  last_.resize(graph.limit(), kNoValue);
  Rows rows{.stamp = stamp, .kind = kind_, .scale = table_.scale()};
  const auto compare = [&](Vertex vertex) {
    const double number = number_of(graph, vertex);
    const double before = std::exchange(last_[vertex], number);
    if (number == before || (std::isnan(number) && std::isnan(before))) return;
    (std::isnan(number) ? rows.missing : rows.vertices).push_back(graph.ids.id(vertex));
    if (std::isnan(number)) return;
    kind_ == ValueKind::kNumber ? rows.numbers.push_back(number)
                                : rows.labels.push_back(graph.ids.id(static_cast<Vertex>(number)));
  };
  if (candidates.all() || !table_.is_scaled()) {
    for (Vertex vertex = 0; vertex < graph.limit(); ++vertex) compare(vertex);
  } else {
    std::ranges::for_each(candidates.listed(), compare);
    std::ranges::for_each(went, compare);
  }
  return rows;
}

}  // namespace freshet
