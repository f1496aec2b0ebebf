#include "core/history/version_range.h"

#include <algorithm>
#include <string>

#include "core/base/error.h"
#include "core/base/text.h"

namespace freshet {
namespace {

Stamp find(const Moment& moment, const DeltaLog& log) {
  const std::string oldest = "the oldest kept version is " + std::to_string(log.oldest().version);
  if (moment.time) {
    if (const auto stamp = log.at_time(*moment.time)) return *stamp;
    throw Error(ErrorCode::kOutOfRange, "the version of " + format_time(*moment.time) + " is no longer kept; " +
                                            oldest + ", of " + format_time(log.oldest().time));
  }
  const std::string version = "version " + std::to_string(moment.version);
  if (moment.version < log.oldest().version)
    throw Error(ErrorCode::kOutOfRange, version + " is no longer kept; " + oldest);
  if (moment.version > log.newest().version) {
    throw Error(ErrorCode::kOutOfRange,
                version + " does not exist yet; the newest is " + std::to_string(log.newest().version));
  }
  return log.at_version(moment.version);
}

// Times can be further apart than a Time holds.
uint64_t distance(Time from, Time to) { return static_cast<uint64_t>(to) - static_cast<uint64_t>(from); }

void settle_time_steps(const RangeRequest& request, const DeltaLog& log, Stamp first, Stamp last, VersionRange& range) {
  if (last.time == kNoTime) {
    throw Error(ErrorCode::kFailedPrecondition,
                "version " + std::to_string(last.version) + " has no time, so the step must be a number of versions");
  }
  if (first.time == kNoTime && !(request.first && request.first->time)) {
    first = log.at_version(log.at_time(kNoTime).value().version + 1);  // The first that has a time.
  }
  range.first = first.version;
  range.time_step = request.time_step;
  range.first_time = request.first && request.first->time ? *request.first->time : first.time;
  // Without a last time, the steps go on until one sees the last version.
  range.last_time = request.last && request.last->time ? *request.last->time : INT64_MAX;
}

}  // namespace

VersionRange VersionRange::resolve(const RangeRequest& request, const DeltaLog& log) {
  if (request.step == 0 || request.time_step < 0) throw Error(ErrorCode::kInvalidArgument, "the step must be positive");
  const Stamp first = request.first ? find(*request.first, log) : log.oldest();
  const Stamp last = request.last ? find(*request.last, log) : log.newest();
  if (request.first && request.last && request.first->time && request.last->time &&
      *request.first->time > *request.last->time) {
    throw Error(ErrorCode::kInvalidArgument, "the range starts at " + format_time(*request.first->time) +
                                                 ", after its end at " + format_time(*request.last->time));
  }
  if (first.version > last.version) {
    throw Error(ErrorCode::kInvalidArgument, "the range starts at version " + std::to_string(first.version) +
                                                 ", after its end at version " + std::to_string(last.version));
  }

  VersionRange range{.first = first.version, .last = last.version};
  uint64_t steps = (range.last - range.first) / request.step;
  if (request.time_step > 0) {
    settle_time_steps(request, log, first, last, range);
    const Time end = std::max(range.first_time, last.time);
    steps = std::min(steps, distance(range.first_time, end) / static_cast<uint64_t>(range.time_step));
  } else if (request.most > 1) {
    range.step = std::max<uint64_t>(1, (range.last - range.first + request.most - 2) / (request.most - 1));
    steps = (range.last - range.first) / range.step;
    range.first = range.last - (steps * range.step);
  } else {
    range.step = steps == 0 ? 1 : request.step;
    range.last = range.first + (steps * range.step);
  }
  if (steps >= kMostVersions) {
    throw Error(ErrorCode::kLimitExceeded, "the range has " + std::to_string(steps + 1) +
                                               " versions, past the limit of " + std::to_string(kMostVersions) +
                                               "; shorten it or take longer steps");
  }
  return range;
}

std::vector<Stamp> VersionRange::versions(const DeltaLog& log) const {
  std::vector<Stamp> found;
  std::optional<Time> end;  // The time of the version after the one considered.
  const auto is_wanted = [&](Stamp stamp) {
    if (time_step == 0) return (stamp.version - first) % step == 0;
    const auto length = static_cast<uint64_t>(time_step);
    const __int128_t steps = stamp.time <= first_time ? 0 : 1 + ((distance(first_time, stamp.time) - 1) / length);
    const __int128_t instant = first_time + (steps * length);
    return instant <= last_time && (!end || instant < *end);
  };
  const auto consider = [&](Stamp stamp) {
    if (stamp.version > last) return;
    if (is_wanted(stamp)) found.push_back(stamp);
    end = stamp.time;
  };
  log.for_each_backwards(first, [&](const PackedDelta& delta) { consider(delta.stamp); });
  consider(log.at_version(first));
  if (found.empty()) found.push_back(log.at_version(last));
  std::ranges::reverse(found);
  return found;
}

}  // namespace freshet
