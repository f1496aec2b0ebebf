#include "core/history/lane_schedules.h"

#include "core/base/caches.h"
#include "core/base/pages.h"
#include "core/history/lane_relaxer.h"

namespace freshet {
namespace {

// Turns values into the relaxer's keys, and back.
class Keys {
 public:
  Keys(const UnifiedGraph& graph, const Algorithm& algorithm)
      : sign_(algorithm.greater_is_better ? -1 : 1),
        order_(algorithm.kind == ValueKind::kVertex ? &graph.id_order() : nullptr) {}

  double key(double value) const {
    return sign_ * (order_ != nullptr && !std::isnan(value) ? order_->ranks[static_cast<Vertex>(value)] : value);
  }
  double value(double key) const {
    return order_ != nullptr && !std::isnan(key) ? order_->sorted[static_cast<size_t>(sign_ * key)] : sign_ * key;
  }

 private:
  double sign_;
  const UnifiedGraph::IdOrder* order_;
};

// Solves each group's common graph, and has schedule() take the lanes from there to the versions.
Work solve_groups(const RangeJob& job, bool partitioned, absl::FunctionRef<void(LaneRelaxer&, Span)> schedule) {
  const bool in_edges = job.algorithm.solves_by_in_edges;
  const Keys keys(job.graph, job.algorithm);
  const auto solver = job.algorithm.make_solver(Upkeep::kValues);
  ResultTable common_result;
  Work work;
  job.graph.edges().for_each_group(kVersionsPerGroup, in_edges, [&](const UnifiedEdges& edges, Span group) {
    const CommonTopology common(edges, group, in_edges);
    solver->solve(job.graph.view_with_all_vertices(common), job.cancellation);
    solver->write(ChangedVertices::everything(), common_result);
    LargeVector<double>& base = common_result.cells;
    ChangedVertices::everything().for_each(base.size(), [&](Vertex vertex) { base[vertex] = keys.key(base[vertex]); });

    LaneRelaxer lanes(edges, group, *job.algorithm.lane_rule, base, partitioned ? last_level_cache().bytes : SIZE_MAX);
    schedule(lanes, group);
    lanes.drain(job.cancellation);
    work += lanes.work();

    for (uint32_t position = group.from; position < group.to; ++position) {
      job.on_version(position, ChangedVertices::everything(), [&](const ChangedVertices& vertices, ResultTable& table) {
        table.cells.resize(base.size());
        vertices.for_each(base.size(),
                          [&](Vertex vertex) { table.cells[vertex] = keys.value(lanes.key(vertex, position)); });
      });
    }
  });
  return work += solver->take_work();
}

}  // namespace

Work solve_in_lanes(const RangeJob& job) {
  return solve_groups(job, false, [](LaneRelaxer& lanes, Span /*group*/) { lanes.admit_all(); });
}

Work solve_batch_by_batch(const RangeJob& job) {
  constexpr size_t kTailShare = 8;
  const EdgeBatches& batches = job.graph.edges().batches();
  return solve_groups(job, true, [&](LaneRelaxer& lanes, Span group) {
    for (uint32_t position = group.to - 1; position > group.from; --position) {
      lanes.admit(position, batches.arriving({position, position + 1}), batches.leaving({position, position + 1}));
      lanes.drain(job.cancellation, lanes.queued() / kTailShare);
    }
  });
}

}  // namespace freshet
