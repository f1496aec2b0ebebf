#pragma once

#include "core/graph/graph.h"
#include "core/graph/range_query.h"
#include "tests/support/checked_graph.h"

namespace freshet::test {

// A graph beside the model of each of its versions.
struct RecordedGraph {
  explicit RecordedGraph(const GraphOptions& options = {}) : graph(options), models{Model{options}} {}

  void apply(const Ops& ops) {
    graph.apply(batch_of(ops));
    graph.publish();
    models.push_back(models.back());
    models.back().apply(ops);
  }

  UnifiedGraph unify(const RangeRequest& range = {}) const {
    return {graph.copy_for(VersionRange::resolve(range, graph.history())), {}};
  }
  EdgeMap edges_at(uint64_t version) const {
    return edges_of(*freeze_first(unify({Moment{version}, Moment{version}})));
  }

  std::vector<uint64_t> versions(const RangeRequest& range) const {
    std::vector<uint64_t> numbers;
    const UnifiedGraph unified = unify(range);
    for (const Stamp stamp : unified.versions()) numbers.push_back(stamp.version);
    return numbers;
  }

  Graph graph;
  std::vector<Model> models;
};

inline std::vector<Rows> history_of(const UnifiedGraph& graph, const AlgorithmSpec& spec, Strategy wanted,
                                    const Selection& selection = {}) {
  const Algorithm algorithm = resolve_algorithm(spec);
  std::vector<Rows> versions;
  query_range(graph, algorithm, choose_strategy(wanted, graph, algorithm), selection, {},
              [&](Rows rows) { versions.push_back(std::move(rows)); });
  return versions;
}

inline const std::vector<Strategy> kStrategies = {
    Strategy::kScratch,       Strategy::kStreaming, Strategy::kDirectHop, Strategy::kWorkSharing,
    Strategy::kBatchOriented, Strategy::kLanes,     Strategy::kAuto};

}  // namespace freshet::test
