#include "clients/cli/sparkline.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <string_view>

namespace freshet::cli {

std::string sparkline(std::span<const double> values) {
  constexpr size_t kWidest = 60;
  constexpr std::array<std::string_view, 8> kBars = {"▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
  long double least = HUGE_VALL;
  long double greatest = -HUGE_VALL;
  for (const long double value : values) {
    if (std::isfinite(value)) least = std::min(least, value), greatest = std::max(greatest, value);
  }
  const size_t width = std::min(kWidest, values.size());
  std::string line;
  for (size_t i = 0; i < width; ++i) {
    const double value = values[width == 1 ? 0 : i * (values.size() - 1) / (width - 1)];
    if (std::isnan(value)) {
      line += ' ';
    } else if (std::isinf(value) || least == greatest) {
      line += value == HUGE_VAL ? kBars.back() : kBars.front();
    } else {
      line += kBars[static_cast<size_t>(std::lround((value - least) / (greatest - least) * (kBars.size() - 1)))];
    }
  }
  return line;
}

}  // namespace freshet::cli
