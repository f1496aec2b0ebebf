#include "core/history/delta_log.h"

#include <algorithm>
#include <ranges>
#include <vector>

namespace freshet {
namespace {

// Finding a version scans one run.
constexpr uint64_t kVersionsPerRun = 1024;
constexpr size_t kSmallestBuffer = 1024;
constexpr size_t kLargestSharedBuffer = 4 * kHugePageBytes;

}  // namespace

void DeltaLog::append(const Delta& delta, const Dictionary& ids, Time time) {
  const Stamp stamp{newest_.version + 1, time};
  if (retention_.versions.value_or(2) <= 1) {
    newest_ = stamp;
    return;
  }
  const DeltaPacker packer(delta, ids, newest_.time, time);
  packer.write(make_room(packer.size()));
  commit(packer.size(), stamp);
}

void DeltaLog::restore_run(std::span<const std::byte> bytes) {
  Stamp last = newest_;
  for (auto rest = bytes; !rest.empty();) last = PackedDelta::take(rest, last).stamp;
  if (bytes.empty()) return;
  std::ranges::copy(bytes, make_room(bytes.size()));
  commit(bytes.size(), last);
}

std::byte* DeltaLog::make_room(size_t size) {
  if (!tail_.buffer || tail_.buffer->size() - tail_.used < size) {
    // Only small deltas share a buffer, so little of one is left over.
    const size_t shared = std::clamp(bytes_, kSmallestBuffer, kLargestSharedBuffer);
    tail_.buffer = std::make_shared<Buffer>(size > shared / 4 ? size : shared);
    tail_.used = 0;
  }
  return tail_.buffer->data() + tail_.used;
}

void DeltaLog::commit(size_t size, Stamp last) {
  if (runs_.empty() || runs_.back().buffer != tail_.buffer ||
      last.version - runs_.back().before.version > kVersionsPerRun) {
    runs_.push_back({newest_, 0, tail_.buffer, {tail_.buffer->data() + tail_.used, size_t{0}}});
  }
  Run& run = runs_.back();
  run.bytes = {run.bytes.data(), run.bytes.size() + size};
  run.last_version = last.version;
  tail_.used += size;
  bytes_ += size;
  newest_ = last;
  trim();
}

void DeltaLog::trim() {
  const auto too_much = [&] {
    return retention_.versions ? newest_.version - oldest().version >= *retention_.versions : bytes_ > retention_.bytes;
  };
  while (!runs_.empty() && too_much()) {
    Run& run = runs_.front();
    bytes_ -= run.bytes.size();
    run.before = PackedDelta::take(run.bytes, run.before).stamp;
    bytes_ += run.bytes.size();
    if (run.bytes.empty()) runs_.pop_front();
  }
  if (runs_.empty()) tail_.buffer.reset();
}

void DeltaLog::for_each_in(const Run& run, absl::FunctionRef<void(const PackedDelta&)> visit) {
  Stamp stamp = run.before;
  for (auto rest = run.bytes; !rest.empty();) {
    const PackedDelta delta = PackedDelta::take(rest, stamp);
    stamp = delta.stamp;
    visit(delta);
  }
}

std::optional<Stamp> DeltaLog::at_time(Time time) const {
  if (time >= newest_.time) return newest_;
  if (time < oldest().time) return std::nullopt;
  const Run& run = *--std::ranges::upper_bound(runs_, time, {}, [](const Run& each) { return each.before.time; });
  Stamp found = run.before;
  for_each_in(run, [&](const PackedDelta& delta) { found = delta.stamp.time <= time ? delta.stamp : found; });
  return found;
}

Stamp DeltaLog::at_version(uint64_t version) const {
  if (version == newest_.version) return newest_;
  const Run& run = *std::ranges::upper_bound(runs_, version, {}, &Run::last_version);
  Stamp found = run.before;
  for_each_in(run, [&](const PackedDelta& delta) { found = delta.stamp.version == version ? delta.stamp : found; });
  return found;
}

size_t DeltaLog::bytes_after(uint64_t version) const {
  size_t total = 0;
  for (auto run = std::ranges::upper_bound(runs_, version, {}, &Run::last_version); run != runs_.end(); ++run) {
    total += run->bytes.size();
  }
  return total;
}

void DeltaLog::for_each_backwards(uint64_t after, absl::FunctionRef<void(const PackedDelta&)> visit) const {
  std::vector<PackedDelta> deltas;
  for (auto run = runs_.rbegin(); run != runs_.rend() && run->last_version > after; ++run) {
    for_each_in(*run, [&](const PackedDelta& delta) {
      if (delta.stamp.version > after) deltas.push_back(delta);
    });
    for (; !deltas.empty(); deltas.pop_back()) visit(deltas.back());
  }
}

void DeltaLog::for_each_run(absl::FunctionRef<void(std::span<const std::byte>)> visit) const {
  for (const Run& run : runs_) visit(run.bytes);
}

}  // namespace freshet
