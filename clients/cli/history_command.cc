#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "clients/cli/commands.h"
#include "clients/cli/records.h"
#include "clients/cli/sparkline.h"
#include "core/base/text.h"

namespace freshet::cli {
namespace {

constexpr size_t kMostSparklines = 20;

// Each named vertex's values across the versions. A label counts as the order in which it first appeared.
class Sparklines {
 public:
  explicit Sparklines(const v1::VertexIds& vertices) {
    for (const std::string& vertex : vertices.texts()) {
      if (series_.try_emplace(vertex).second) order_.push_back(vertex);
    }
  }

  void add(const std::string& vertex, const Cell& value) {
    if (std::holds_alternative<std::monostate>(value)) return;
    Series& series = series_.at(vertex);
    const auto* label = std::get_if<std::string>(&value);
    const double number = label != nullptr ? series.labels.try_emplace(*label, series.labels.size()).first->second
                                           : std::get<double>(value);
    series.values.resize(versions_ + 1, NAN);
    series.values.back() = number;
  }

  void end_version() { ++versions_; }

  void print() {
    write_output("\n");
    RowPrinter printer(Format::kTable, {"vertex", "history", "range"}, {}, "");
    for (const std::string& vertex : order_) {
      auto& [values, labels] = series_.at(vertex);
      values.resize(versions_, NAN);
      double least = NAN;
      double greatest = NAN;
      for (const double value : values) least = std::fmin(least, value), greatest = std::fmax(greatest, value);
      std::string range = fmt::format("{:.6g} to {:.6g}", least, greatest);
      if (!labels.empty()) range = fmt::format("{} label{}", labels.size(), labels.size() == 1 ? "" : "s");
      printer.add({vertex, sparkline(values), std::isnan(least) ? "no value" : range});
    }
    printer.finish();
  }

 private:
  struct Series {
    std::vector<double> values;
    std::map<std::string, double> labels;
  };

  std::vector<std::string> order_;
  std::map<std::string, Series> series_;
  size_t versions_ = 0;
};

// In JSON, a line for each version, which is what `run` prints for it with the strategy; the last has the figures too.
class HistoryPrinter {
 public:
  explicit HistoryPrinter(const Arguments& arguments) : format_(arguments.format) {
    const size_t named = client::id_count(arguments.selection.vertices());
    if (format_ == Format::kTable && named > 0 && named <= kMostSparklines)
      sparklines_.emplace(arguments.selection.vertices());
  }

  void operator()(const v1::HistoryResponse& part) {
    const bool is_json = format_ == Format::kJson;
    if (!printer_ && is_json) {
      Record about = record_of(part.version());
      about.emplace_back("strategy", name_of(part.strategy()));
      std::ranges::copy(figures_of(part.values()), std::back_inserter(about));
      printer_.emplace(Format::kJsonLine, columns_of(part.values()), about, "values");
    } else if (!printer_) {
      printer_ = RowPrinter(format_, columns_of(part.values(), {"version"}), {}, "");
    }
    for (size_t i = 0; i < client::id_count(part.values().vertices()); ++i) {
      std::vector<Cell> row = row_of(part.values(), i);
      if (sparklines_) sparklines_->add(text_of(row[0]), row[1]);
      if (!is_json) row.emplace(row.begin(), part.version().number());
      printer_->add(row);
    }
    for (size_t i = 0; i < client::id_count(part.missing()); ++i) absent_.insert(client::id_text(part.missing(), i));
    if (part.more()) return;
    for (const std::string& vertex : std::exchange(absent_, {})) ++absences_[vertex];
    if (sparklines_) sparklines_->end_version();
    if (part.has_stats()) {
      finish(part);
    } else if (is_json) {
      std::exchange(printer_, std::nullopt)->finish();
    }
  }

 private:
  void finish(const v1::HistoryResponse& part) {
    const v1::HistoryStats& stats = part.stats();
    const Record figures = {{"versions", stats.versions()},           {"cached", stats.cached()},
                            {"build_seconds", stats.build_seconds()}, {"compute_seconds", stats.compute_seconds()},
                            {"edge_reads", stats.edge_reads()},       {"vertex_reads", stats.vertex_reads()},
                            {"vertex_writes", stats.vertex_writes()}};
    printer_->finish({{"stats", Nested{json_of(figures), ""}}});
    if (sparklines_) sparklines_->print();
    for (const auto& [vertex, versions] : absences_) {
      if (versions >= stats.versions()) tell("there is no vertex " + quote(vertex) + " in any of these versions");
    }
    if (format_ == Format::kJson) return;
    tell(fmt::format(
        "versions: {}, strategy: {}, seconds: {:.3f} to build{} and {:.3f} to compute, edge reads: {}, "
        "vertex reads: {}, vertex writes: {}",
        stats.versions(), name_of(part.strategy()), stats.build_seconds(), stats.cached() ? " (cached)" : "",
        stats.compute_seconds(), stats.edge_reads(), stats.vertex_reads(), stats.vertex_writes()));
  }

  Format format_;
  std::optional<RowPrinter> printer_;
  std::optional<Sparklines> sparklines_;
  std::set<std::string> absent_;  // From this version.
  std::map<std::string, uint64_t> absences_;
};

}  // namespace

void history(const client::Client& client, const Arguments& arguments) {
  v1::HistoryRequest request = arguments.range;
  request.set_graph(arguments.graph);
  request.set_min_version(arguments.min_version);
  *request.mutable_algorithm() = arguments.query.algorithm();
  *request.mutable_selection() = arguments.selection;
  HistoryPrinter printer(arguments);
  client.history(request, std::ref(printer));
}

}  // namespace freshet::cli
