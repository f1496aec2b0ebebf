#include "clients/cli/records.h"

#include <absl/strings/ascii.h>
#include <fmt/format.h>

#include "core/base/text.h"

namespace freshet::cli {
namespace {

Cell time_mode_of(v1::TimeMode mode) {
  if (mode == v1::TIME_MODE_UNSPECIFIED) return {};
  return std::string(mode == v1::TIME_MODE_EVENT ? "event" : "arrival");
}

}  // namespace

std::string name_of(v1::Mode mode) {
  return absl::AsciiStrToLower(v1::Mode_Name(mode).substr(std::string_view("MODE_").size()));
}

std::string name_of(v1::Strategy strategy) {
  std::string name = absl::AsciiStrToLower(v1::Strategy_Name(strategy).substr(std::string_view("STRATEGY_").size()));
  std::ranges::replace(name, '_', '-');
  return name;
}

std::string name_of(v1::WatchEvent event) {
  return absl::AsciiStrToLower(v1::WatchEvent_Name(event).substr(std::string_view("WATCH_EVENT_").size()));
}

void for_each_value(const v1::Values& values, const std::function<void(const std::string&, const Cell&)>& visit) {
  for (size_t i = 0; i < client::id_count(values.vertices()); ++i) {
    visit(client::id_text(values.vertices(), i),
          values.has_labels() ? Cell(client::id_text(values.labels(), i)) : values.numbers(static_cast<int>(i)));
  }
}

Nested array_of(const std::vector<std::string>& json_items, const std::vector<std::string>& texts) {
  return {fmt::format("[{}]", fmt::join(json_items, ",")), fmt::format("{}", fmt::join(texts, " "))};
}

// The time is text, since JSON readers round numbers above 2^53.
Cell time_of(const v1::Version& version) { return version.has_time() ? Cell(std::to_string(version.time())) : Cell(); }

Record record_of(const v1::Version& version) {
  return {{"graph_id", version.graph_id()}, {"version", version.number()}, {"time", time_of(version)}};
}

Record record_of(const v1::Graph& graph) {
  Record record = record_of(graph.version());
  record.emplace(record.begin(), "graph", graph.name());
  const v1::GraphOptions& options = graph.options();
  record.insert(
      record.end(),
      {{"oldest_version", graph.oldest_version()},
       {"vertices", graph.vertices()},
       {"edges", graph.edges()},
       {"directed", !options.undirected()},
       {"store", options.store()},
       {"repeat", std::string(options.repeat() == v1::REPEAT_SUM ? "sum" : "replace")},
       {"time_mode", time_mode_of(options.time())},
       {"window", options.window_nanoseconds() > 0 ? Cell(format_duration(options.window_nanoseconds())) : Cell()},
       {"retain", options.has_retain() ? Cell(options.retain()) : Cell()},
       {"memory_bytes", graph.memory_bytes()},
       {"history_bytes", graph.history_bytes()}});
  return record;
}

Record record_of(const v1::Query& query) {
  const v1::Algorithm& algorithm = query.algorithm();
  Record record = {{"name", query.name()}, {"algorithm", algorithm.name()}, {"mode", name_of(query.mode())}};
  std::vector<std::string> sources;
  std::vector<std::string> sources_json;
  sources_json.reserve(client::id_count(algorithm.sources()));
  for (size_t i = 0; i < client::id_count(algorithm.sources()); ++i) {
    sources_json.push_back(json_of(Cell(sources.emplace_back(client::id_text(algorithm.sources(), i)))));
  }
  if (!sources.empty()) record.emplace_back("sources", array_of(sources_json, sources));
  if (algorithm.probabilities()) record.emplace_back("probabilities", true);
  if (algorithm.weighted()) record.emplace_back("weighted", true);
  if (algorithm.has_damping()) record.emplace_back("damping", algorithm.damping());
  if (algorithm.has_tolerance()) record.emplace_back("tolerance", algorithm.tolerance());
  if (algorithm.has_iterations()) record.emplace_back("iterations", uint64_t{algorithm.iterations()});
  return record;
}

}  // namespace freshet::cli
