#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "core/history/versioned_rows.h"
#include "core/store/topology.h"

namespace freshet {

// The changing edges, by the version that first has them and by the one that first lacks them. An undirected edge
// appears once. Those that the first version has are not among the arrivals, nor those of the last among the
// departures.
class EdgeBatches {
 public:
  EdgeBatches(const VersionedRows& rows, bool directed);

  std::span<const ChangingEdge> arriving(Span positions) const { return arrivals_.within(positions); }
  std::span<const ChangingEdge> leaving(Span positions) const { return departures_.within(positions); }

  // The edges that all of `part` has and some of `whole` lacks.
  void gained(Span whole, Span part, LargeVector<Edge>& edges) const;

 private:
  struct Sorted {
    std::span<const ChangingEdge> within(Span positions) const {
      return {edges.data() + starts[positions.from], edges.data() + starts[positions.to]};
    }

    LargeVector<ChangingEdge> edges;
    std::vector<size_t> starts;
  };

  Sorted arrivals_;
  Sorted departures_;
};

// The edges of all the versions of a range, after CommonGraph (Afarin et al.) and MEGA (Gao et al.). What only some
// strategies need is made on first use, which must be outside any parallel loop. Thread-safe.
class UnifiedEdges {
 public:
  UnifiedEdges(bool directed, VersionedRows out, std::optional<VersionedRows> in = std::nullopt);

  bool directed() const { return directed_; }
  Span span() const { return out_.span(); }
  size_t limit() const { return out_.limit(); }
  // About how many edges all of these versions have, and exactly how many any of them has.
  size_t common_edges(Span part) const;
  size_t overlapping_edges(Span part) const;
  // How many edges arrive or leave within the range.
  size_t changes() const { return arrived_.back() + left_.back(); }

  const VersionedRows& rows(Direction direction) const;
  bool has_in_edges() const;
  // Requires a range that starts at position 0.
  const EdgeBatches& batches() const;

  std::unique_ptr<const UnifiedEdges> narrowed(Span part, bool with_in_edges) const;

  // Cuts the range into groups of at most `most` versions, and visits them in order. Each comes with edges that hold
  // it and not many more, so a long range does not slow each of its groups.
  using VisitGroup = absl::FunctionRef<void(const UnifiedEdges&, Span)>;
  void for_each_group(uint32_t most, bool with_in_edges, VisitGroup visit) const;

 private:
  void visit_groups(Span part, uint32_t most, bool with_in_edges, VisitGroup visit) const;

  bool directed_;
  VersionedRows out_;
  size_t at_first_ = 0;
  std::vector<size_t> arrived_;  // By each position, counted from the span's first.
  std::vector<size_t> left_;

  mutable std::mutex mutex_;
  mutable std::optional<VersionedRows> in_;
  mutable std::optional<EdgeBatches> batches_;
};

// The edges that all of some versions have.
class CommonTopology final : public Topology {
 public:
  // Without in-edges, a directed graph must not be asked for any.
  CommonTopology(const UnifiedEdges& edges, Span span, bool with_in_edges);

  bool directed() const override { return directed_; }
  // An estimate, for several versions.
  size_t edge_count() const override { return edge_count_; }
  void degrees(Direction direction, std::span<const Vertex> vertices, uint32_t* degrees) const override;
  void list_lengths(Direction direction, std::span<const Vertex> vertices, uint32_t* lengths) const override;
  Neighbours neighbours(Direction direction, Vertex vertex, Weights weights, NeighbourBuffer& buffer) const override;
  void prefetch_neighbours(Direction direction, std::span<const Vertex> vertices) const override;

 private:
  const VersionedRows& rows(Direction direction) const { return direction == Direction::kOut ? *out_ : *in_; }

  bool directed_;
  Span span_;
  bool only_common_;
  size_t edge_count_;
  const VersionedRows* out_;
  const VersionedRows* in_;
};

}  // namespace freshet
