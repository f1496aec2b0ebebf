#pragma once

#include <optional>
#include <vector>

#include "core/history/delta_log.h"

namespace freshet {

// A version, or a time, which stands for the newest version whose time is at or before it.
struct Moment {
  uint64_t version = 0;
  std::optional<Time> time{};
};

// Which versions a query is about, as the user put it.
struct RangeRequest {
  std::optional<Moment> first{};  // Unset: the oldest kept.
  std::optional<Moment> last{};   // Unset: the newest.
  uint64_t step = 1;
  Time time_step = 0;  // If positive, the versions are those of the first's time and each such step after it.
  uint64_t most = 0;  // If above 1, it sets the step instead: at most this many evenly spaced versions, up to the last.
};

// The same, settled against a log. Equal ranges of one graph have the same versions for ever.
struct VersionRange {
  static constexpr uint64_t kMostVersions = 10'000'000;

  // Throws for a version that is not kept or not yet made, and for a range that runs backwards or is too long.
  static VersionRange resolve(const RangeRequest& request, const DeltaLog& log);

  // In order, each once. The log must hold the range.
  std::vector<Stamp> versions(const DeltaLog& log) const;

  uint64_t first = 0;
  uint64_t last = 0;
  uint64_t step = 1;
  Time time_step = 0;
  Time first_time = kNoTime;  // With a time step: the first instant, and the bound on the others.
  Time last_time = kNoTime;

  friend bool operator==(const VersionRange&, const VersionRange&) = default;
};

}  // namespace freshet
