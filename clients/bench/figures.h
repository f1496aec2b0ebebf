#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <cstdio>
#include <nlohmann/json.hpp>

namespace freshet::bench {

inline double median_ms(std::vector<double> seconds) {
  std::ranges::sort(seconds);
  return 1000 * seconds[seconds.size() / 2];
}

// Prints a line of JSON, or a table's row.
inline void print_figures(const nlohmann::ordered_json& figures, bool as_json, bool with_heading) {
  std::string heading;
  std::string row;
  for (const auto& [name, cell] : figures.items()) {
    std::string text = cell.is_string() ? cell.get<std::string>() : cell.dump();
    if (cell.is_number_float()) text = fmt::format("{:.4g}", cell.get<double>());
    if (cell.is_null()) text = "-";
    const size_t width = std::max<size_t>(name.size(), cell.is_string() ? 17 : 9) + 2;
    heading += fmt::format("{:<{}}", name, width);
    row += fmt::format("{:<{}}", text, width);
  }
  if (with_heading && !as_json) fmt::print("{}\n", heading);
  fmt::print("{}\n", as_json ? figures.dump() : row);
  std::fflush(stdout);
}

}  // namespace freshet::bench
