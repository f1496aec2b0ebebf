#include "core/history/hops.h"

#include <algorithm>

#include "core/history/baselines.h"

namespace freshet {
namespace {

class Hopper {
 public:
  explicit Hopper(const RangeJob& job) : job_(job), batches_(job.graph.edges().batches()) {}

  // Calls visit(group) with solver 0 at each group's common graph.
  Work run(absl::FunctionRef<void(Span)> visit) {
    job_.graph.edges().for_each_group(kVersionsPerGroup, in_edges(), [&](const UnifiedEdges& edges, Span group) {
      edges_ = &edges;
      const CommonTopology common(edges, group, in_edges());
      solver(0).solve(job_.graph.view_with_all_vertices(common), job_.cancellation);
      visit(group);
    });
    Work work;
    for (const auto& each : solvers_) work += each->take_work();
    return work;
  }

  // Takes a solver from one common graph to that of a part of its versions.
  void hop(size_t depth, Span whole, Span part) {
    job_.cancellation.check();
    batches_.gained(whole, part, delta_.added);
    const CommonTopology topology(*edges_, part, in_edges());
    const GraphView graph = job_.graph.view_with_all_vertices(topology);
    ChangedVertices ignored = ChangedVertices::everything();
    if (!solver(depth).update(graph, delta_, Persistence::kFinish, job_.cancellation, ignored)) {
      solver(depth).solve(graph, job_.cancellation);
    }
  }

  // The same for a copy, one deeper.
  void branch(size_t depth, Span whole, Span part) {
    solver(depth + 1).copy_result(solver(depth));
    hop(depth + 1, whole, part);
  }

  void finish(size_t depth, uint32_t position) { report(job_, position, solver(depth)); }

  // NOLINTNEXTLINE(misc-no-recursion): no deeper than a group is long.
  void descend(const HopTree& tree, size_t depth, Span part) {
    for (uint32_t middle = 0; part.size() > 1; part.from = middle) {
      middle = tree.split(part);
      branch(depth, part, {part.from, middle});
      descend(tree, depth + 1, {part.from, middle});
      hop(depth, part, {middle, part.to});
    }
    finish(depth, part.from);
  }

 private:
  bool in_edges() const { return job_.algorithm.solves_by_in_edges; }

  Solver& solver(size_t depth) {
    while (solvers_.size() <= depth) solvers_.push_back(job_.algorithm.make_solver(Upkeep::kValues));
    return *solvers_[depth];
  }

  const RangeJob& job_;
  const EdgeBatches& batches_;
  const UnifiedEdges* edges_ = nullptr;
  std::vector<std::unique_ptr<Solver>> solvers_;
  Delta delta_;
};

}  // namespace

Work solve_by_direct_hops(const RangeJob& job) {
  Hopper hopper(job);
  return hopper.run([&](Span group) {
    for (uint32_t position = group.from; position < group.to; ++position) {
      hopper.branch(0, group, {position, position + 1});
      hopper.finish(1, position);
    }
  });
}

Work solve_by_sharing_work(const RangeJob& job) {
  Hopper hopper(job);
  return hopper.run([&](Span group) { hopper.descend(HopTree(job.graph.edges().batches(), group), 0, group); });
}

HopTree::HopTree(const EdgeBatches& batches, Span group)
    : group_(group), nodes_(size_t{group.size() + 1} * (group.size() + 1)) {
  count_edges(batches);
  for (uint32_t length = 2; length <= group.size(); ++length) {
    for (uint32_t from = group.from; from + length <= group.to; ++from) {
      const uint32_t to = from + length;
      Node& whole = node({from, to});
      // Among equals the most even split, which keeps the fewest states at once.
      std::pair<size_t, int64_t> best(SIZE_MAX, 0);
      for (uint32_t middle = from + 1; middle < to; ++middle) {
        const Node& left = node({from, middle});
        const Node& right = node({middle, to});
        const std::pair option(left.cost + right.cost + (left.edges - whole.edges) + (right.edges - whole.edges),
                               std::abs(int64_t{from} + to - (2 * int64_t{middle})));
        if (option < best) best = option, whole.split = middle;
      }
      whole.cost = best.first;
    }
  }
}

// Counts each edge at the longest interval that has it, then adds up from the longest intervals to the shortest.
void HopTree::count_edges(const EdgeBatches& batches) {
  const Span inside{group_.from + 1, group_.to};
  for (const auto& [edge, span] : batches.arriving(inside)) ++node({span.from, std::min(span.to, group_.to)}).edges;
  for (const auto& [edge, span] : batches.leaving(inside)) {
    if (span.from <= group_.from) ++node({group_.from, span.to}).edges;
  }
  for (uint32_t from = group_.from; from < group_.to; ++from) {
    size_t starting_here = 0;
    for (uint32_t to = group_.to; to > from; --to) {
      starting_here += node({from, to}).edges;
      node({from, to}).edges = starting_here + (from > group_.from ? node({from - 1, to}).edges : 0);
    }
  }
}

}  // namespace freshet
