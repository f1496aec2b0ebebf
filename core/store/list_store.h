#pragma once

#include <array>
#include <concepts>

#include "core/base/partition.h"
#include "core/store/store.h"

namespace freshet {

// How a batch is spread over the threads.
enum class Threading : bool {
  kShared,   // Any thread makes any edit, so the lists bring their own locks.
  kChunked,  // Each chunk of the vertices has one thread at a time.
};

struct Edited {
  double previous;  // kNoEdge if the neighbour was absent.
  uint32_t degree;  // As this edit left it.
};

// One direction's neighbours of every vertex. An edit with kNoEdge deletes; no two of a batch name the same pair.
template <class L>
concept Lists = std::constructible_from<L, const Sharding&> &&
                requires(L lists, const L& read, Vertex vertex, NeighbourBuffer& buffer) {
                  { L::kThreading } -> std::convertible_to<Threading>;
                  lists.grow(size_t{});
                  { lists.edit(vertex, vertex, double{}) } -> std::same_as<Edited>;
                  { read.find(vertex, vertex) } -> std::same_as<double>;
                  { read.degree(vertex) } -> std::same_as<uint32_t>;
                  { read.neighbours(vertex, buffer) } -> std::same_as<Neighbours>;
                  { read.bytes() } -> std::same_as<size_t>;
                };

// Makes a store out of such lists. They may also have prefetch(vertex), and tidy() for after a batch.
template <Lists L>
class ListStore final : public Store {
 public:
  explicit ListStore(bool directed)
      : directed_(directed), chunks_(2 * worker_count()), sides_{L(chunks_), L(chunks_)} {}

  bool directed() const override { return directed_; }
  size_t edge_count() const override { return edge_count_; }
  size_t bytes() const override { return sides_[0].bytes() + sides_[1].bytes(); }

  void degrees(Direction direction, std::span<const Vertex> vertices, uint32_t* degrees) const override {
    for (const Vertex vertex : vertices) *degrees++ = sides_[side(direction)].degree(vertex);
  }

  Neighbours neighbours(Direction direction, Vertex vertex, Weights /*weights*/,
                        NeighbourBuffer& buffer) const override {
    return sides_[side(direction)].neighbours(vertex, buffer);
  }

  void prefetch_neighbours(Direction direction, std::span<const Vertex> vertices) const override {
    for (const Vertex vertex : vertices) prefetch_list(sides_[side(direction)], vertex);
  }

  void grow(size_t limit) override {
    sides_[0].grow(limit);
    if (directed_) sides_[1].grow(limit);
  }

  void look_up(std::span<EdgeEdit> edits) const override {
    parallel_ranges(edits.size(), kEditsPerTask, [&](size_t begin, size_t end) {
      for (size_t i = begin; i < end; ++i) edits[i].previous = sides_[0].find(edits[i].source, edits[i].target);
    });
  }

  void apply(std::span<EdgeEdit> edits, std::vector<Vertex>& toggled) override {
    apply_at(Direction::kOut, edits, toggled);
    apply_at(Direction::kIn, edits, toggled);
    for (const EdgeEdit& edit : edits)
      edge_count_ += static_cast<size_t>(is_edge(edit.weight)) - static_cast<size_t>(is_edge(edit.previous));
    if constexpr (requires { sides_[0].tidy(); }) sides_[0].tidy(), sides_[1].tidy();
  }

 private:
  static constexpr size_t kEditsPerTask = 512;
  static constexpr size_t kLookAhead = 8;

  size_t side(Direction direction) const { return directed_ && direction == Direction::kIn ? 1 : 0; }

  static void prefetch_list(const L& lists, Vertex vertex) {
    if constexpr (requires { lists.prefetch(vertex); }) lists.prefetch(vertex);
  }

  // The sources go first and find the previous weights, so the targets can skip what changes nothing.
  void apply_at(Direction end, std::span<EdgeEdit> edits, std::vector<Vertex>& toggled) {
    const bool at_source = end == Direction::kOut;
    const auto owner = [&](size_t i) { return at_source ? edits[i].source : edits[i].target; };
    const size_t groups =
        L::kThreading == Threading::kChunked && edits.size() > grain(kEditsPerTask) ? chunks_.size() : 1;
    const auto group_of = [&](size_t i) {
      const bool skips =
          !at_source && (!edits[i].changes_graph() || (!directed_ && edits[i].source == edits[i].target));
      return skips ? groups : chunks_(owner(i)) % groups;
    };
    resize_scratch(order_, edits.size());
    const auto starts = partition(edits.size(), groups, group_of,
                                  [&](size_t i, size_t place) { order_[place] = static_cast<uint32_t>(i); });

    L& lists = sides_[side(end)];
    const auto run = [&](size_t first, size_t last, std::vector<Vertex>& found) {
      for (size_t place = first; place < last; ++place) {
        if (place + kLookAhead < last) prefetch_list(lists, owner(order_[place + kLookAhead]));
        EdgeEdit& edit = edits[order_[place]];
        const Edited edited = lists.edit(owner(order_[place]), at_source ? edit.target : edit.source, edit.weight);
        if (at_source) edit.previous = edited.previous;
        if (edited.degree <= 1) found.push_back(owner(order_[place]));
      }
    };
    const auto run_chunk = [&](size_t chunk, size_t /*end*/, std::vector<Vertex>& found) {
      run(starts[chunk], starts[chunk + 1], found);
    };
    const std::vector<Vertex> found = L::kThreading == Threading::kShared
                                          ? parallel_collect<Vertex>(starts.back(), kEditsPerTask, run)
                                          : parallel_collect<Vertex>(groups, 1, run_chunk);
    toggled.insert(toggled.end(), found.begin(), found.end());
  }

  bool directed_;
  Sharding chunks_;
  std::array<L, 2> sides_;  // Out and in; an undirected graph uses the first alone.
  LargeVector<uint32_t> order_;
  size_t edge_count_ = 0;
};

}  // namespace freshet
