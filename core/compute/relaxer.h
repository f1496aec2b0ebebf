// The half of the monotonic engine that improves values: it relaxes edges best first, pushing from small frontiers and
// pulling into large ones, and records the tree that the values hang from.
#pragma once

#include <array>
#include <vector>

#include "core/compute/best_first_queue.h"
#include "core/compute/edge_tasks.h"
#include "core/compute/exchange.h"
#include "core/compute/monotonic_rules.h"
#include "core/compute/solver.h"

namespace freshet {

// A vertex's place in the dependence tree. A parent has a better value, or an equal value and a lower level; so a
// neighbour of which that is true cannot be a descendant.
struct TreeLink {
  Vertex parent = kNoVertex;
  uint32_t level = 0;
};

template <class R>
class Relaxer {
 public:
  using Value = R::Value;
  static constexpr Weights kWeights = R::kUsesWeights ? Weights::kRead : Weights::kSkip;

  R rules;
  LargeVector<Value> values;
  LargeVector<TreeLink> links;
  size_t edge_reads = 0;
  size_t own_reads = 0;  // Of the vertices at the near ends of those edges.

  static bool symmetric(const Topology& topology) { return R::kIgnoresDirection || !topology.directed(); }
  // The lists that hold a vertex's dependants (kOut), or what it may depend on (kIn).
  static std::span<const Direction> directions(const Topology& topology, Direction direction) {
    static constexpr std::array kBoth = {Direction::kOut, Direction::kIn};
    if (R::kIgnoresDirection && topology.directed()) return kBoth;
    return std::span(kBoth).subspan(direction == Direction::kOut ? 0 : 1, 1);
  }
  static Value extend(Value value, const Neighbours& list, size_t i) {
    return R::extend(value, R::kUsesWeights ? list.weights[i] : 1);
  }

  void attach(const GraphView& graph) {
    rules.ids = &graph.ids;
    values.resize(graph.limit(), R::kNone);
    links.resize(graph.limit());
    is_improved_.resize(graph.limit(), 0);
  }

  void seed(Vertex vertex, Value value) { accept({value, vertex, TreeLink()}); }

  // Offers each edge's target what its source has.
  void relax_edges(const Topology& topology, std::span<const Edge> edges) {
    const bool both_ways = symmetric(topology);
    const size_t length = grain(1024);
    offer_round((edges.size() + length - 1) / length, [&](size_t task, Outbox& outbox) {
      const auto some = edges.subspan(task * length, std::min(length, edges.size() - (task * length)));
      for (const Edge& edge : some) {
        prefetch(&values[edge.source]);
        prefetch(&values[edge.target]);
      }
      const auto relax = [&](Vertex from, Vertex to, double weight) {
        if (R::is_none(values[from])) return;
        const Value value = R::extend(values[from], weight);
        if (improves(rules, value, values[to])) outbox.send(offer(from, to, value));
      };
      for (const Edge& edge : some) {
        relax(edge.source, edge.target, edge.weight);
        if (both_ways) relax(edge.target, edge.source, edge.weight);
      }
    });
    edge_reads += edges.size();
    own_reads += edges.size();
  }

  // Gives each vertex the best that its neighbours offer.
  void pull(const Topology& topology, std::span<const Vertex> vertices) {
    for_each_planned(topology, Direction::kIn, vertices, [&](Vertex vertex, const Neighbours& list, Outbox& outbox) {
      Value best = values[vertex];
      Vertex parent = kNoVertex;
      for (size_t i = 0; i < list.vertices.size(); ++i) {
        list.prefetch_ahead(values.data(), i);
        const Vertex from = list.vertices[i];
        if (R::is_none(values[from])) continue;
        if (const Value value = extend(values[from], list, i); improves(rules, value, best)) {
          best = value;
          parent = from;
        }
      }
      if (parent != kNoVertex) outbox.send(offer(parent, vertex, best));
    });
  }

  // Passes improvements on until there are none.
  void drain(const GraphView& graph, const Cancellation& cancellation) {
    size_t expanded = 0;
    for (size_t round = 0; take_frontier(expanded); ++round) {
      expanded += frontier_.size();
      own_reads += frontier_.size();
      if (frontier_.size() > 256 || round % 256 == 0) cancellation.check();
      tasks_.plan(graph.topology, directions(graph.topology, Direction::kOut), frontier_);
      if (!R::kUsesWeights && tasks_.edges() > graph.size() / kPullShare && frontier_is_level()) {
        pull_level(graph, values[frontier_[0]]);
      } else {
        run_tasks(graph.topology, Direction::kOut, [&](Vertex vertex, const Neighbours& list, Outbox& outbox) {
          const Value* current = values.data();
          const Value own = current[vertex];
          for (size_t i = 0; i < list.vertices.size(); ++i) {
            list.prefetch_ahead(current, i);
            const Value value = extend(own, list, i);
            if (improves(rules, value, current[list.vertices[i]])) [[unlikely]] {
              outbox.send(offer(vertex, list.vertices[i], value));
            }
          }
        });
      }
    }
    for (Shard& shard : shards_) shard.queue.reset();
  }

  // Notes the vertices that improved since the last call, and returns how many they are.
  size_t take_improved(ChangedVertices& changed) {
    size_t count = 0;
    for (Shard& shard : shards_) {
      count += shard.improved.size();
      changed.add(shard.improved, values.size());
      for (const Vertex vertex : shard.improved) is_improved_[vertex] = 0;
      resize_scratch(shard.improved, 0);
    }
    return count;
  }

  // Levels can creep up over billions of repairs; a fresh solve makes them small again.
  bool take_levels_exhausted() {
    bool exhausted = false;
    for (Shard& shard : shards_) exhausted |= std::exchange(shard.levels_exhausted, false);
    return exhausted;
  }

 private:
  static constexpr size_t kPullShare = 12;
  static constexpr size_t kQueueShare = 16;
  static constexpr size_t kMostExpansions = 3;

  struct Offer {
    Value value;
    Vertex vertex;
    TreeLink link;
  };
  using Outbox = Exchange<Offer>::Outbox;

  struct alignas(kCacheLineBytes) Shard {
    BestFirstQueue<Value> queue;
    std::vector<Vertex> popped;
    std::vector<Vertex> improved;
    bool levels_exhausted = false;
  };

  Offer offer(Vertex from, Vertex to, Value value) const {
    return {value, to, {from, value == values[from] ? links[from].level + 1 : 0}};
  }

  void accept(const Offer& offer) {
    if (!improves(rules, offer.value, values[offer.vertex])) return;
    values[offer.vertex] = offer.value;
    links[offer.vertex] = offer.link;
    Shard& shard = shards_[exchange_.sharding()(offer.vertex)];
    shard.queue.push({offer.value, offer.vertex}, rules);
    if (std::exchange(is_improved_[offer.vertex], 1) == 0) shard.improved.push_back(offer.vertex);
    if (offer.link.level == UINT32_MAX) shard.levels_exhausted = true;
  }

  void offer_round(size_t tasks, absl::FunctionRef<void(size_t, Outbox&)> produce) {
    exchange_.round(tasks, produce, [&](std::span<const Offer> offers) {
      for (size_t i = 0; i < offers.size(); ++i) {
        if (i + 16 < offers.size()) {
          prefetch(&values[offers[i + 16].vertex]);
          prefetch(&links[offers[i + 16].vertex]);
          prefetch(&is_improved_[offers[i + 16].vertex]);
        }
        accept(offers[i]);
      }
    });
  }

  template <class Visit>
  void run_tasks(const Topology& topology, Direction direction, const Visit& visit) {
    offer_round(tasks_.size(), [&](size_t task, Outbox& outbox) {
      for (const Direction each : directions(topology, direction)) {
        for_each_list(
            topology, each, kWeights, tasks_[task],
            [&](Vertex vertex, const Neighbours& list) { visit(vertex, list, outbox); }, values.data());
      }
    });
    edge_reads += tasks_.edges();
  }

  template <class Visit>
  void for_each_planned(const Topology& topology, Direction direction, std::span<const Vertex> vertices,
                        const Visit& visit) {
    tasks_.plan(topology, directions(topology, direction), vertices);
    run_tasks(topology, direction, visit);
  }

  // Each shard gives its own best few, which is parallel but lets a vertex be expanded before its value is final. Once
  // that has happened too often, only the very best value goes, as in Dijkstra's algorithm, so the work stays linear.
  bool take_frontier(size_t expanded) {
    size_t queued = 0;
    size_t improved = 0;
    for (const Shard& shard : shards_) {
      queued += shard.queue.size();
      improved += shard.improved.size();
    }
    if (queued == 0) return false;
    Value best = R::kNone;
    for (size_t i = 0; i < shards_.size() && expanded > (kMostExpansions * improved) + grain(1024); ++i) {
      if (shards_[i].queue.size() == 0) continue;
      if (const Value value = shards_[i].queue.best(rules); improves(rules, value, best)) best = value;
    }
    const bool strict = !R::is_none(best);
    const auto pop = [&](size_t i) {
      Shard& shard = shards_[i];
      shard.popped.clear();
      if (shard.queue.size() == 0 || (strict && shard.queue.best(rules) != best)) return;
      const size_t wanted = strict ? 1 : std::max(grain(16), shard.queue.size() / kQueueShare);
      shard.queue.pop(wanted, rules, [&](const auto& entry) {
        if (values[entry.vertex] == entry.value) shard.popped.push_back(entry.vertex);
      });
    };
    if (!strict && queued > grain(2048)) {
      parallel_tasks(shards_.size(), pop);
    } else {
      for (size_t i = 0; i < shards_.size(); ++i) pop(i);
    }
    frontier_.clear();
    for (const Shard& shard : shards_) frontier_.insert(frontier_.end(), shard.popped.begin(), shard.popped.end());
    return true;
  }

  bool frontier_is_level() const {
    return std::ranges::all_of(frontier_, [&](Vertex vertex) { return values[vertex] == values[frontier_[0]]; });
  }

  // Direction optimisation (Beamer et al.): each vertex that could improve stops at its first neighbour with this
  // value.
  void pull_level(const GraphView& graph, Value level_value) {
    const Value value = R::extend(level_value, 1);
    const size_t length = grain(2048);
    std::vector<size_t> reads((graph.limit() + length - 1) / length);
    offer_round(reads.size(), [&](size_t task, Outbox& outbox) {
      std::vector<Vertex> open;
      for (size_t vertex = task * length; vertex < std::min(graph.limit(), (task + 1) * length); ++vertex) {
        if (improves(rules, value, values[vertex])) open.push_back(static_cast<Vertex>(vertex));
      }
      size_t read = 0;
      for (const Direction each : directions(graph.topology, Direction::kIn)) {
        for_each_list(graph.topology, each, kWeights, open, [&](Vertex vertex, const Neighbours& list) {
          const auto parent = std::ranges::find(list.vertices, level_value, [&](Vertex from) { return values[from]; });
          read += static_cast<size_t>(parent - list.vertices.begin());
          if (parent != list.vertices.end()) outbox.send(offer(*parent, vertex, value));
        });
      }
      reads[task] = read;
    });
    for (const size_t read : reads) edge_reads += read;
  }

  Exchange<Offer> exchange_;
  std::vector<Shard> shards_{exchange_.sharding().size()};
  LargeVector<uint8_t> is_improved_;
  std::vector<Vertex> frontier_;
  EdgeTasks tasks_;
};

}  // namespace freshet
