#include "core/history/baselines.h"

#include <algorithm>

namespace freshet {
namespace {

void copy_edges(std::span<const ChangingEdge> from, LargeVector<Edge>& to) {
  to.resize(from.size());
  parallel_ranges(from.size(), 16384, [&](size_t begin, size_t end) {
    for (size_t i = begin; i < end; ++i) to[i] = from[i].edge;
  });
}

}  // namespace

Work solve_each_from_scratch(const RangeJob& job) {
  const bool in_edges = job.algorithm.solves_by_in_edges;
  const auto solver = job.algorithm.make_solver(Upkeep::kValues);
  VertexCursor vertices(job.graph);
  job.graph.edges().for_each_group(1, in_edges, [&](const UnifiedEdges& edges, Span version) {
    job.cancellation.check();
    const auto own = edges.span().size() > 1 ? edges.narrowed(version, in_edges) : nullptr;
    const CommonTopology topology(own ? *own : edges, version, in_edges);
    vertices.advance_to(version.from);
    solver->solve(vertices.view(topology), job.cancellation);
    report(job, version.from, *solver);
  });
  return solver->take_work();
}

Work solve_streaming(const RangeJob& job) {
  const EdgeBatches& batches = job.graph.edges().batches();
  const auto solver = job.algorithm.make_solver(Upkeep::kChanges);
  VertexCursor vertices(job.graph);
  Delta delta;
  job.graph.edges().for_each_group(1, true, [&](const UnifiedEdges& edges, Span version) {
    job.cancellation.check();
    const CommonTopology topology(edges, version, true);
    vertices.advance_to(version.from, &delta);
    copy_edges(batches.arriving(version), delta.added);
    copy_edges(batches.leaving(version), delta.removed);
    const GraphView graph = vertices.view(topology);
    ChangedVertices changed;
    if (version.from == 0 || !solver->update(graph, delta, Persistence::kMayGiveUp, job.cancellation, changed)) {
      solver->solve(graph, job.cancellation);
      changed.add_all();
    }
    job.on_version(version.from, changed, writer_of(*solver));
  });
  return solver->take_work();
}

}  // namespace freshet
