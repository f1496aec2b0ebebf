#pragma once

#include <vector>

#include "core/history/strategy.h"

namespace freshet {

// CommonGraph's two strategies (Afarin et al.): solve what the versions share, and reach each one by additions alone.

// Straight from the common graph to each version.
Work solve_by_direct_hops(const RangeJob& job);

// Down a tree of intermediate common graphs.
Work solve_by_sharing_work(const RangeJob& job);

// The tree through the triangular grid of a group's intervals that adds the fewest edges in all.
class HopTree {
 public:
  HopTree(const EdgeBatches& batches, Span group);

  // The first position of the second half, for a part of several versions.
  uint32_t split(Span part) const { return nodes_[index(part)].split; }
  size_t additions() const { return nodes_[index(group_)].cost; }

 private:
  struct Node {
    size_t edges = 0;  // Beyond those that the whole group has.
    size_t cost = 0;
    uint32_t split = 0;
  };

  size_t index(Span part) const {
    return (size_t{part.from - group_.from} * (group_.size() + 1)) + part.to - group_.from;
  }
  Node& node(Span part) { return nodes_[index(part)]; }
  void count_edges(const EdgeBatches& batches);

  Span group_;
  std::vector<Node> nodes_;
};

}  // namespace freshet
