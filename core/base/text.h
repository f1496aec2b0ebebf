#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/stamp.h"

namespace freshet {

bool is_utf8(std::string_view text);

// Users' text made safe for a message or a log line: in quotes, cut short, control and non-UTF-8 bytes escaped.
std::string quote(std::string_view text);

// The shortest form that reads back exactly; whole numbers below 2^53 have no exponent.
std::string format_number(double value);

// In UTC, like 2004-04-15T14:56:01.5Z.
std::string format_time(Time time);

// In the longest unit that divides it, like 7d or 1500ms.
std::string format_duration(Time duration);

struct DurationUnit {
  std::string_view suffix;
  Time length;
};

inline constexpr std::array<DurationUnit, 7> kDurationUnits = {{{"d", kDay},
                                                                {"h", 3600 * kSecond},
                                                                {"m", 60 * kSecond},
                                                                {"s", kSecond},
                                                                {"ms", 1'000'000},
                                                                {"us", 1000},
                                                                {"ns", 1}}};

// "a, b, c".
std::string join(const std::vector<std::string_view>& words);

}  // namespace freshet
