#include "core/graph/range_query.h"

#include "core/graph/weight_check.h"

namespace freshet {
namespace {

void check_range_weights(const UnifiedGraph& graph, const Algorithm& algorithm) {
  const std::optional<uint32_t> position = graph.find_weight_outside(algorithm.weights);
  if (!position) return;
  const CommonTopology version(graph.edges(), {*position, *position + 1}, false);
  try {
    check_weights(graph.view_with_all_vertices(version), algorithm.weights, algorithm.spec.name);
  } catch (const Error& error) {
    throw Error(error.code(),
                "at version " + std::to_string(graph.versions()[*position].version) + ", " + error.what());
  }
}

ChangedVertices selected_vertices(const UnifiedGraph& graph, const Selection& selection) {
  if (!selection.vertices) return ChangedVertices::everything();
  std::vector<Vertex> found;
  for (size_t i = 0; i < selection.vertices->size(); ++i) {
    if (const Vertex vertex = graph.ids().find((*selection.vertices)[i]); vertex < graph.limit())
      found.push_back(vertex);
  }
  ChangedVertices selected;
  selected.add(found, graph.limit());
  return selected;
}

}  // namespace

Work query_range(const UnifiedGraph& graph, const Algorithm& algorithm, Strategy strategy, const Selection& selection,
                 const Cancellation& cancellation, absl::FunctionRef<void(Rows)> on_version) {
  check_range_weights(graph, algorithm);
  const ChangedVertices selected = selected_vertices(graph, selection);
  VertexCursor vertices(graph);
  ResultTable table;
  const auto give_rows = [&](uint32_t position, WriteResult write) {
    cancellation.check();
    write(selected, table);
    vertices.advance_to(position);
    const ResultView result{graph.versions()[position], graph.ids(), vertices.present(), algorithm, table};
    if (selection.vertices || selection.top) {
      on_version(copy_rows(result, selection));
    } else {
      std::vector<Vertex> in_order = graph.id_order().sorted;
      std::erase_if(in_order, [&](Vertex vertex) { return result.present[vertex] == 0; });
      on_version(rows_of(result, in_order));
    }
  };
  return solve_range(strategy, {graph, algorithm, cancellation, give_rows});
}

std::shared_ptr<const FrozenGraph> freeze_first(const UnifiedGraph& graph) {
  const CommonTopology topology(graph.edges(), {0, 1}, true);
  return std::make_shared<const FrozenGraph>(VertexCursor(graph).view(topology), graph.versions()[0]);
}

}  // namespace freshet
