#pragma once

#include <span>
#include <string>

namespace freshet::cli {

// A line of bars, one for each value, or for each of evenly spaced ones where there are many. A NaN leaves a gap.
std::string sparkline(std::span<const double> values);

}  // namespace freshet::cli
