#include "core/history/strategy.h"

#include <algorithm>

#include "core/history/baselines.h"
#include "core/history/hops.h"
#include "core/history/lane_schedules.h"

namespace freshet {
namespace {

// Costs in units of one edge of a from-scratch solve, fitted to RMAT and road graphs.
constexpr double kPerVertex = 4;
constexpr double kPerStreamedChange = 12;
constexpr double kPerChangeInLanes = 7;
constexpr double kPerEdgeToTranspose = 1;

Strategy cheapest(const UnifiedGraph& graph, const Algorithm& algorithm) {
  const UnifiedEdges& edges = graph.edges();
  const auto versions = static_cast<double>(edges.span().size());
  const auto changes = static_cast<double>(edges.changes());
  const auto first = static_cast<double>(edges.common_edges({0, 1}));
  const auto last = static_cast<double>(edges.common_edges({edges.span().to - 1, edges.span().to}));
  const double solve = std::max(first, last) + (kPerVertex * static_cast<double>(graph.limit()));
  const bool must_transpose = !algorithm.solves_by_in_edges && !edges.has_in_edges();
  const double streaming =
      solve + (kPerStreamedChange * changes) +
      (must_transpose ? kPerEdgeToTranspose * static_cast<double>(edges.overlapping_edges(edges.span())) : 0);
  const double lanes = (std::ceil(versions / kVersionsPerGroup) * 1.1 * solve) + (kPerChangeInLanes * changes);
  return lanes <= streaming ? Strategy::kLanes : Strategy::kStreaming;
}

}  // namespace

Strategy choose_strategy(Strategy wanted, const UnifiedGraph& graph, const Algorithm& algorithm) {
  if (wanted == Strategy::kScratch || (wanted == Strategy::kAuto && graph.versions().size() == 1))
    return Strategy::kScratch;
  if (!algorithm.lane_rule) return algorithm.why_not_incremental.empty() ? Strategy::kStreaming : Strategy::kScratch;
  return wanted == Strategy::kAuto ? cheapest(graph, algorithm) : wanted;
}

Work solve_range(Strategy strategy, const RangeJob& job) {
  switch (strategy) {
    case Strategy::kStreaming:
      return solve_streaming(job);
    case Strategy::kDirectHop:
      return solve_by_direct_hops(job);
    case Strategy::kWorkSharing:
      return solve_by_sharing_work(job);
    case Strategy::kBatchOriented:
      return solve_batch_by_batch(job);
    case Strategy::kLanes:
      return solve_in_lanes(job);
    default:
      return solve_each_from_scratch(job);
  }
}

size_t bytes_to_solve(Strategy strategy, const UnifiedGraph& graph, const Algorithm& algorithm) {
  const UnifiedEdges& edges = graph.edges();
  const size_t states = strategy > Strategy::kDirectHop ? std::min(kVersionsPerGroup, edges.span().size()) : 1;
  const size_t rows = edges.rows(Direction::kOut).bytes();
  const bool transposes = !edges.has_in_edges() && (algorithm.solves_by_in_edges || strategy == Strategy::kStreaming);
  return algorithm.bytes_to_track(graph.limit()) +
         (graph.limit() * (algorithm.bytes_per_vertex + (states * (sizeof(double) + 1)))) + rows +
         (transposes ? rows + (edges.overlapping_edges(edges.span()) * sizeof(Edge)) : 0) +
         (strategy == Strategy::kLanes ? 0 : edges.changes() * sizeof(ChangingEdge));
}

}  // namespace freshet
