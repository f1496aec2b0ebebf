#include "core/history/rewind.h"

#include <algorithm>
#include <bit>

#include "core/base/error.h"
#include "core/base/hash.h"
#include "core/base/partition.h"

namespace freshet {
namespace {

void require(bool condition) {
  if (!condition) throw Error(ErrorCode::kInternal, "the retained deltas do not agree with the graph");
}

// An edge's arrival, which has no weight, or its departure; first seen at this position.
struct Event {
  Vertex source;
  Vertex target;
  double weight;
  uint32_t position;
};

// Reads the log, newest first, into events whose vertices are numbered by the source's ids.
class LogReader {
 public:
  LogReader(RangeSource& source, std::span<const Stamp> versions)
      : source_(source),
        versions_(versions),
        numbers_(vertex_range(0, source.present.size())),
        position_(static_cast<uint32_t>(versions.size())) {
    size_t changes = 0;
    source.log.for_each_backwards(versions[0].version,
                                  [&](const PackedDelta& delta) { changes += delta.added + delta.removed; });
    if (changes > INT32_MAX)
      throw Error(ErrorCode::kLimitExceeded, "the version is more than 2^31 changes in the past");
    events.reserve(changes * (source.directed ? 1 : 2));
  }

  void undo(const PackedDelta& delta) {
    if (delta.stamp.version <= versions_[position_ - 1].version) step_back();
    delta.for_each_went([&](Vertex logged, IdView id) {
      require(logged < numbers_.size());
      Vertex vertex = source_.ids->find(id);
      if (vertex == kNoVertex) source_.ids->intern({&id, 1}, {&vertex, 1}, fresh_);
      numbers_[logged] = vertex;
      toggle(vertex, 1);
    });
    for (size_t i = 0; i < delta.came; ++i) toggle(number(delta.came_vertex(i)), 0);
    // Arrivals first, since a changed weight left before it came.
    append(delta.added, [&](size_t i) { return delta.added_edge(i); });
    append(delta.removed, [&](size_t i) { return delta.removed_edge(i); });
    if (delta.removed > 0) code = std::max(code, delta.code);
  }

  void finish() {
    step_back();
    std::ranges::reverse(vertex_changes);
  }

  LargeVector<Event> events;
  std::vector<UnifiedGraph::VertexChange> vertex_changes;
  WeightCode code = WeightCode::kOne;

 private:
  Vertex number(Vertex logged) const {
    require(logged < numbers_.size());
    return numbers_[logged];
  }

  template <class EdgeAt>
  void append(size_t count, const EdgeAt& edge_at) {
    const size_t copies = source_.directed ? 1 : 2;
    const size_t first = events.size();
    events.resize(first + (count * copies));
    parallel_ranges(count, 8192, [&](size_t begin, size_t end) {
      for (size_t i = begin; i < end; ++i) {
        const Edge edge = edge_at(i);
        Event* event = &events[first + (i * copies)];
        *event = {number(edge.source), number(edge.target), edge.weight, position_};
        if (copies == 2)
          event[1] = {edge.source == edge.target ? kNoVertex : event->target, event->source, edge.weight, position_};
      }
    });
  }

  void toggle(Vertex vertex, uint8_t present) {
    if (vertex >= source_.present.size()) source_.present.resize(source_.ids->limit(), 0);
    require(std::exchange(source_.present[vertex], present) != present);
    toggled_.push_back(vertex);
  }

  // Keeps the vertices that differ between this position and the one before.
  void step_back() {
    std::ranges::sort(toggled_);
    for (size_t i = 0; i < toggled_.size() && position_ < versions_.size(); ++i) {
      if (i + 1 < toggled_.size() && toggled_[i + 1] == toggled_[i]) {
        ++i;
      } else {
        vertex_changes.push_back({toggled_[i], position_, source_.present[toggled_[i]] == 0});
      }
    }
    toggled_.clear();
    --position_;
  }

  RangeSource& source_;
  std::span<const Stamp> versions_;
  LargeVector<Vertex> numbers_;  // For each vertex of the delta being undone.
  uint32_t position_;
  std::vector<Vertex> toggled_;
  std::vector<Vertex> fresh_;
};

// Turns one vertex's newest list and its events into its list for the range.
class ListRewinder {
 public:
  ListRewinder(VersionedRows::Writer& writer, WeightCode code, uint32_t versions)
      : writer_(writer), code_(code), versions_(versions) {}

  void rewind(const EdgeBlock& block, size_t begin, size_t end, std::span<const Event> events) {
    writer_.begin(end - begin + events.size());
    if (events.empty() && block.code == code_) {
      writer_.add_common(std::span(block.targets).subspan(begin, end - begin),
                         block.weights.data() + (begin * weight_bytes(code_)));
      return;
    }
    index(events);
    for (size_t i = begin; i < end; ++i) {
      const Vertex target = block.targets[i];
      if (const uint32_t slot = table_[place_of(target)]; slot == kEmpty) {
        writer_.add_common(target, block.weight(i));
      } else {
        lives_[slot] = {target, {0, versions_}, block.weight(i), true};
      }
    }
    for (size_t i = 0; i < events.size(); ++i) undo(events[i], lives_[slots_[i]]);
    for (const Life& life : lives_) writer_.add(life.target, life.weight, life.span);
  }

 private:
  static constexpr uint32_t kEmpty = UINT32_MAX;

  // The earliest stretch so far in which an edge has one weight.
  struct Life {
    Vertex target;
    Span span{0, 0};
    double weight = 0;
    bool open = false;  // Its arrival is yet to be met.
  };

  size_t place_of(Vertex target) const {
    size_t place = place_in(hash_number(target), mask_ + 1);
    while (table_[place] != kEmpty && lives_[table_[place]].target != target) place = (place + 1) & mask_;
    return place;
  }

  void index(std::span<const Event> events) {
    // Sparse, since nearly every search is for a target that is not there.
    mask_ = std::bit_ceil(std::min<size_t>(16 * events.size(), (2 * events.size()) + 16384) + 1) - 1;
    table_.assign(mask_ + 1, kEmpty);
    lives_.clear();
    slots_.clear();
    for (const Event& event : events) {
      uint32_t& slot = table_[place_of(event.target)];
      if (slot == kEmpty) {
        slot = static_cast<uint32_t>(lives_.size());
        lives_.push_back({event.target});
      }
      slots_.push_back(slot);
    }
  }

  void undo(const Event& event, Life& life) {
    require(life.open != is_edge(event.weight) && !std::isinf(event.weight));
    if (life.open) {
      life.span.from = event.position;
    } else if (life.span.from == event.position && same_weight(life.weight, event.weight)) {
      life.span.from = 0;  // It left and returned between two of the versions.
    } else {
      writer_.add(life.target, life.weight, life.span);
      life = {life.target, {0, event.position}, event.weight};
    }
    life.open = is_edge(event.weight);
  }

  VersionedRows::Writer& writer_;
  WeightCode code_;
  uint32_t versions_;
  size_t mask_ = 0;
  std::vector<uint32_t> table_;
  std::vector<Life> lives_;
  std::vector<uint32_t> slots_;  // For each event.
};

}  // namespace

Rewound rewind(RangeSource& source, std::span<const Stamp> versions, const Cancellation& cancellation) {
  LogReader reader(source, versions);
  size_t unchecked = 0;
  source.log.for_each_backwards(versions[0].version, [&](const PackedDelta& delta) {
    reader.undo(delta);
    unchecked += delta.added + delta.removed + 1;
    if (unchecked > 65536) unchecked = 0, cancellation.check();
  });
  reader.finish();

  const size_t limit = source.present.size();
  const auto chunk_length = static_cast<Vertex>(grain(VersionedRows::kVerticesPerChunk));
  const size_t chunks = Chunks(limit, VersionedRows::kVerticesPerChunk).size();
  LargeVector<Event> events(reader.events.size());
  const std::vector<size_t> starts = partition(
      events.size(), chunks,
      [&](size_t i) { return reader.events[i].source == kNoVertex ? chunks : reader.events[i].source / chunk_length; },
      [&](size_t i, size_t place) { events[place] = reader.events[i]; });
  reader.events = LargeVector<Event>();
  cancellation.check();

  source.blocks.resize(chunks);
  std::vector<VersionedRows::Room> rooms(chunks);
  for (size_t chunk = 0; chunk < chunks; ++chunk) {
    const size_t count = starts[chunk + 1] - starts[chunk];
    rooms[chunk] = {source.blocks[chunk].targets.size() + count, versions.size() > 1 ? count : 0};
    reader.code = std::max(reader.code, source.blocks[chunk].code);
  }

  const auto count = static_cast<uint32_t>(versions.size());
  std::vector<LargeVector<Event>> buffers(worker_count());
  const auto fill = [&](size_t chunk, size_t begin, size_t end, VersionedRows::Writer& writer) {
    EdgeBlock block = std::move(source.blocks[chunk]);
    block.degrees.resize(end - begin, 0);
    LargeVector<Event>& sorted = buffers[worker_index()];
    const auto own = sort_by_owner(
        std::span<const Event>(events).subspan(starts[chunk], starts[chunk + 1] - starts[chunk]), begin, end,
        [](const Event& event) { return event.source; }, sorted);
    ListRewinder rewinder(writer, reader.code, count);
    block.for_each_list(0, [&](Vertex v, size_t first, size_t last) {
      rewinder.rewind(block, first, last, std::span(sorted).subspan(own[v], own[v + 1] - own[v]));
      writer.finish(static_cast<Vertex>(begin + v));
    });
  };
  return {VersionedRows(limit, {0, count}, reader.code, rooms, fill), std::move(reader.vertex_changes)};
}

}  // namespace freshet
