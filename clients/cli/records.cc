#include "clients/cli/records.h"

#include <absl/strings/ascii.h>
#include <fmt/format.h>

#include "core/base/text.h"

namespace freshet::cli {
namespace {

Cell unless_empty(const std::string& text) { return text.empty() ? Cell() : Cell(text); }

}  // namespace

std::string word_of(const google::protobuf::EnumDescriptor* type, int number) {
  const auto* value = type->FindValueByNumber(number);
  if (value == nullptr || number == 0) return "";
  std::string word = absl::AsciiStrToLower(value->name().substr(type->value(0)->name().rfind('_') + 1));
  std::ranges::replace(word, '_', '-');
  return word;
}

std::string name_of(v1::Mode mode) { return word_of(v1::Mode_descriptor(), mode); }
std::string name_of(v1::Strategy strategy) { return word_of(v1::Strategy_descriptor(), strategy); }
std::string name_of(v1::WatchEvent event) { return word_of(v1::WatchEvent_descriptor(), event); }
std::string name_of(v1::Schedule schedule) { return word_of(v1::Schedule_descriptor(), schedule); }

std::vector<std::string> columns_of(const v1::Values& values, std::vector<std::string> first) {
  first.insert(first.end(), {"vertex", "value"});
  first.insert(first.end(), values.detail_names().begin(), values.detail_names().end());
  return first;
}

std::vector<Cell> row_of(const v1::Values& values, size_t i) {
  std::vector<Cell> row(2);
  row[0] = client::id_text(values.vertices(), i);
  if (!values.has_labels()) {
    row[1] = values.numbers(static_cast<int>(i));
  } else if (std::string label = client::id_text(values.labels(), i); !label.empty()) {
    row[1] = std::move(label);
  }
  const int width = values.detail_names_size();
  for (int k = 0; k < width; ++k) row.emplace_back(values.details((static_cast<int>(i) * width) + k));
  return row;
}

Record figures_of(const v1::Values& values) {
  Record figures;
  for (const auto& figure : values.figures()) figures.emplace_back(figure.first, figure.second);
  std::ranges::sort(figures, {}, &Record::value_type::first);
  return figures;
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
       {"repeat", word_of(v1::Repeat_descriptor(), options.repeat())},
       {"time_mode", unless_empty(word_of(v1::TimeMode_descriptor(), options.time_mode()))},
       {"window", options.window_nanoseconds() > 0 ? Cell(format_duration(options.window_nanoseconds())) : Cell()},
       {"retain", options.has_retain() ? Cell(options.retain()) : Cell()},
       {"memory_bytes", graph.memory_bytes()},
       {"history_bytes", graph.history_bytes()}});
  return record;
}

Record record_of(const v1::Query& query) {
  const v1::Algorithm& algorithm = query.algorithm();
  Record record = {{"name", query.name()},
                   {"algorithm", algorithm.name()},
                   {"mode", name_of(query.mode())},
                   {"schedule", name_of(query.schedule())}};
  if (query.schedule() == v1::SCHEDULE_TOPOLOGY) record.emplace_back("hot_share", query.hot_share());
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
  std::vector<std::string> labels;
  std::vector<std::string> labels_json;
  for (const v1::VertexLabel& each : algorithm.labels()) {
    labels.push_back(each.vertex() + "=" + each.label());
    labels_json.push_back(json_of(Record{{"vertex", each.vertex()}, {"label", each.label()}}));
  }
  if (!labels.empty()) record.emplace_back("labels", array_of(labels_json, labels));
  if (algorithm.has_injection()) record.emplace_back("injection", algorithm.injection());
  if (algorithm.has_samples()) record.emplace_back("samples", uint64_t{algorithm.samples()});
  if (algorithm.has_seed()) record.emplace_back("seed", algorithm.seed());
  if (algorithm.has_factors()) record.emplace_back("factors", uint64_t{algorithm.factors()});
  return record;
}

Record record_of(const v1::Source& source) {
  return {{"name", source.name()},
          {"topic", source.topic()},
          {"input_format", word_of(v1::MessageFormat_descriptor(), source.format())},
          {"columns", unless_empty(source.columns())},
          {"delimiter", unless_empty(source.delimiter())},
          {"time_unit", unless_empty(word_of(v1::TimeUnit_descriptor(), source.time_unit()))},
          {"batch_size", source.batch_size()},
          {"batch_wait", format_duration(source.batch_wait_nanoseconds())},
          {"on_error", word_of(v1::SourceOnError_descriptor(), source.on_error())}};
}

Record record_of(const v1::SourceStatus& status) {
  std::vector<std::string> offsets;
  for (const auto& [partition, offset] : std::map<int32_t, int64_t>(status.offsets().begin(), status.offsets().end()))
    offsets.push_back(fmt::format("\"{}\":{}", partition, offset));
  const std::string state = word_of(v1::SourceState_descriptor(), status.state());
  const std::string object = fmt::format("{{{}}}", fmt::join(offsets, ","));
  Record record = record_of(status.source());
  record.insert(record.end(), {{"state", state},
                               {"error", unless_empty(status.error())},
                               {"lag", status.has_lag() ? Cell(status.lag()) : Cell()},
                               {"applied", status.applied()},
                               {"skipped", status.skipped()},
                               {"offsets", Nested{object, object}}});
  return record;
}

}  // namespace freshet::cli
