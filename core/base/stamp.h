#pragma once

#include <cstdint>
#include <limits>

namespace freshet {

// Nanoseconds since the epoch.
using Time = int64_t;
inline constexpr Time kNoTime = std::numeric_limits<Time>::min();
inline constexpr Time kSecond = 1'000'000'000;
inline constexpr Time kDay = 86'400 * kSecond;

// A version, and the graph's clock after its batch.
struct Stamp {
  uint64_t version = 0;
  Time time = kNoTime;
};

}  // namespace freshet
