#include "core/store/neighbour_list.h"

#include <algorithm>
#include <cstring>

#include "core/base/simd.h"

namespace freshet {
namespace {

constexpr size_t kLongestArray = 48;
constexpr ptrdiff_t kReadAheadBytes = 16 * kCacheLineBytes;
// A table grows past the first share of its slots, to about the second, and any list shrinks below the third.
constexpr size_t kFullPercent = 82;
constexpr size_t kFreshPercent = 68;
constexpr size_t kSparsePercent = 48;

// The last four bytes of a bucket's first cache line.
struct BucketTail {
  uint16_t count;
  // How many entries went past this bucket because it was full. A search stops at a bucket where none did.
  uint16_t passed;
};
constexpr uint16_t kPassedUncounted = UINT16_MAX;

BucketTail& tail_of(std::byte* bucket) {
  return *reinterpret_cast<BucketTail*>(bucket + kCacheLineBytes - sizeof(BucketTail));
}

// Byte weights share the line with their ids; wider ones follow it.
constexpr size_t bucket_slots(WeightCode code) { return code == WeightCode::kByte ? 12 : 15; }
constexpr size_t bucket_weights_offset(WeightCode code) {
  return code == WeightCode::kByte ? bucket_slots(code) * sizeof(Vertex) : kCacheLineBytes;
}

}  // namespace

// The array, or one bucket.
struct NeighbourList::Slots {
  Vertex* vertices = nullptr;
  std::byte* weights = nullptr;
  size_t count = 0;
};

struct NeighbourList::Place {
  Slots slots;
  uint32_t bucket = 0;
  size_t slot = 0;

  bool found() const { return slot < slots.count; }
};

inline NeighbourList::Slots NeighbourList::slots(uint32_t bucket) const {
  if (!hashed_) return {reinterpret_cast<Vertex*>(data_), data_ + (capacity_ * sizeof(Vertex)), size_};
  std::byte* line = bucket_at(bucket);
  return {reinterpret_cast<Vertex*>(line), line + bucket_weights_offset(code()), tail_of(line).count};
}

inline size_t NeighbourList::slot_count() const { return hashed_ ? capacity_ * bucket_slots(code()) : capacity_; }

[[gnu::always_inline]] inline NeighbourList::Place NeighbourList::locate(Vertex neighbour) const {
  uint32_t bucket = hashed_ ? home(neighbour) : 0;
  for (uint32_t probes = 1;; ++probes, bucket = after(bucket)) {
    const Slots here = slots(bucket);
    const Place place{here, bucket, simd::find(here.vertices, here.count, neighbour)};
    if (place.found() || !hashed_ || tail_of(bucket_at(bucket)).passed == 0 || probes == capacity_) return place;
  }
}

// Requires room, a code that holds the weight, and a neighbour that is absent.
[[gnu::always_inline]] inline void NeighbourList::append(Vertex neighbour, double weight) {
  uint32_t bucket = 0;
  if (hashed_) {
    for (bucket = home(neighbour); tail_of(bucket_at(bucket)).count == bucket_slots(code()); bucket = after(bucket)) {
      if (uint16_t& passed = tail_of(bucket_at(bucket)).passed; passed != kPassedUncounted) ++passed;
    }
  }
  const Slots here = slots(bucket);
  here.vertices[here.count] = neighbour;
  store_weight(code(), here.weights, here.count, weight);
  if (hashed_) ++tail_of(bucket_at(bucket)).count;
  ++size_;
}

void NeighbourList::add_reserved(Vertex neighbour, double weight) { append(neighbour, weight); }

double NeighbourList::find(Vertex neighbour) const {
  const Place place = locate(neighbour);
  return place.found() ? load_weight(code(), place.slots.weights, place.slot) : kNoEdge;
}

double NeighbourList::set(Vertex neighbour, double weight, Arena& arena) {
  const WeightCode needed = code() == WeightCode::kDouble ? code() : narrowest_code(weight);
  if (needed > code()) rebuild(size_t{size_} + 1, needed, arena);
  if (const Place place = locate(neighbour); place.found()) {
    const double previous = load_weight(code(), place.slots.weights, place.slot);
    store_weight(code(), place.slots.weights, place.slot, weight);
    return previous;
  }
  if (size_t{size_} * 100 >= slot_count() * (hashed_ ? kFullPercent : 100)) {
    rebuild(size_t{size_} + 1, narrowest_code(weight), arena);
  }
  append(neighbour, weight);
  return kNoEdge;
}

double NeighbourList::erase(Vertex neighbour, Arena& arena) {
  const Place place = locate(neighbour);
  if (!place.found()) return kNoEdge;
  const auto [vertices, weights, count] = place.slots;
  const double previous = load_weight(code(), weights, place.slot);
  vertices[place.slot] = vertices[count - 1];
  store_weight(code(), weights, place.slot, load_weight(code(), weights, count - 1));
  if (hashed_) {
    --tail_of(bucket_at(place.bucket)).count;
    for (uint32_t bucket = home(neighbour); bucket != place.bucket; bucket = after(bucket)) {
      if (uint16_t& passed = tail_of(bucket_at(bucket)).passed; passed != kPassedUncounted) --passed;
    }
  }
  --size_;
  if (size_ == 0 || (size_t{size_} + 2) * 100 < slot_count() * kSparsePercent) rebuild(size_, WeightCode::kOne, arena);
  return previous;
}

Neighbours NeighbourList::read(Weights weights, NeighbourBuffer& buffer) const {
  const bool wants_weights = weights == Weights::kRead;
  if (hashed_ || wants_weights) buffer.make_room(size_);
  double* decoded = buffer.weights.data();
  if (!hashed_) {
    const Slots all = slots(0);
    if (wants_weights) decode_weights(code(), all.weights, size_, decoded);
    return {{all.vertices, size_}, decoded};
  }

  Vertex* vertices = buffer.vertices.data();
  uint8_t* bytes = buffer.bytes.data();
  const WeightCode held = code();
  const size_t stride = bucket_bytes(held);
  std::byte* const end = data_ + block_bytes();
  size_t count = 0;
  for (std::byte* line = data_; line != end; line += stride) {
    if (end - line > kReadAheadBytes) prefetch(line + kReadAheadBytes);
    const size_t in_bucket = tail_of(line).count;
    std::memcpy(vertices + count, line, kCacheLineBytes);
    if (wants_weights && held == WeightCode::kByte) {
      std::memcpy(bytes + count, line + bucket_weights_offset(held), 16);
    } else if (wants_weights) {
      decode_weights(held, line + bucket_weights_offset(held), in_bucket, decoded + count);
    }
    count += in_bucket;
  }
  if (wants_weights && held == WeightCode::kByte) simd::widen(bytes, count, decoded);
  return {{vertices, count}, decoded};
}

// Moves the entries to a block that suits `room` of them, in the narrowest code that holds them.
void NeighbourList::rebuild(size_t room, WeightCode least_code, Arena& arena) {
  const Neighbours old = read(Weights::kRead, NeighbourBuffer::of_this_thread()[0]);
  NeighbourList fresh;
  if (room > 0) {
    WeightCode fresh_code = least_code;
    for (size_t i = 0; i < size_ && fresh_code < code(); ++i) {
      fresh_code = std::max(fresh_code, narrowest_code(old.weights[i]));
    }
    const bool hashed = room > kLongestArray;
    const size_t unit_bytes = hashed ? bucket_bytes(fresh_code) : sizeof(Vertex) + weight_bytes(fresh_code);
    const size_t units = hashed ? (room * 100 / (kFreshPercent * bucket_slots(fresh_code))) + 1 : room + (room / 8);
    fresh.hashed_ = hashed ? 1 : 0;
    fresh.code_ = static_cast<uint32_t>(fresh_code);
    fresh.capacity_ = static_cast<uint32_t>(Arena::block_size(units * unit_bytes) / unit_bytes);
    fresh.data_ = arena.allocate(fresh.block_bytes());
    if (hashed) std::memset(fresh.data_, 0, fresh.block_bytes());
    for (size_t i = 0; i < size_; ++i) fresh.append(old.vertices[i], old.weights[i]);
  }
  if (data_ != nullptr) arena.free(data_, block_bytes());
  *this = fresh;
}

void NeighbourList::move_to(Arena& arena) {
  if (data_ == nullptr) return;
  std::byte* block = arena.allocate(block_bytes());
  std::memcpy(block, data_, block_bytes());
  data_ = block;
}

}  // namespace freshet
