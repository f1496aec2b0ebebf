#include <fmt/format.h>

#include <fstream>
#include <system_error>

#include "clients/cli/commands.h"
#include "clients/cli/records.h"
#include "core/base/text.h"

namespace freshet::cli {
namespace {

// Like "calls (running, lag 0, 12 applied, 0 skipped)".
std::string summary_of(const v1::SourceStatus& status) {
  return fmt::format("{} ({}, lag {}, {} applied, {} skipped{}{})", status.source().name(),
                     word_of(v1::SourceState_descriptor(), status.state()),
                     status.has_lag() ? std::to_string(status.lag()) : "unknown", status.applied(), status.skipped(),
                     status.error().empty() ? "" : "; ", status.error());
}

void print_graph(Format format, const v1::DescribeGraphResponse& description) {
  std::vector<std::string> names;
  std::vector<std::string> objects;
  for (const v1::Query& query : description.queries()) {
    names.push_back(query.name());
    objects.push_back(json_of(record_of(query)));
  }
  Record record = record_of(description.graph());
  record.emplace_back("queries", array_of(objects, names));
  names.clear();
  objects.clear();
  for (const v1::SourceStatus& status : description.sources()) {
    names.push_back(format == Format::kTable ? summary_of(status) : status.source().name());
    objects.push_back(json_of(record_of(status)));
  }
  record.emplace_back("sources", array_of(objects, names));
  print_record(format, record);
}

}  // namespace

void create(const client::Client& client, const Arguments& arguments) {
  v1::DescribeGraphResponse description;
  *description.mutable_graph() = client.create_graph(arguments.graph, arguments.graph_options);
  print_graph(arguments.format, description);
}

void info(const client::Client& client, const Arguments& arguments) {
  print_graph(arguments.format, client.describe_graph(arguments.graph, arguments.min_version));
}

void list(const client::Client& client, const Arguments& arguments) {
  const std::vector<v1::Graph> graphs = client.list_graphs();
  RowPrinter printer(arguments.format, {"graph", "version", "vertices", "edges", "directed", "query_names", "graph_id"},
                     {}, "graphs");
  for (const v1::Graph& graph : graphs) {
    const std::vector<std::string> names(graph.query_names().begin(), graph.query_names().end());
    std::vector<std::string> quoted;
    quoted.reserve(names.size());
    for (const std::string& name : names) quoted.push_back(json_of(Cell(name)));
    printer.add({graph.name(), graph.version().number(), graph.vertices(), graph.edges(), !graph.options().undirected(),
                 array_of(quoted, names), graph.version().graph_id()});
  }
  printer.finish();
}

void export_graph(const client::Client& client, const Arguments& arguments) {
  v1::ExportGraphRequest request;
  request.set_graph(arguments.graph);
  request.set_min_version(arguments.min_version);
  request.set_with_vertices(!arguments.vertices_file.empty());
  request.set_with_times(arguments.with_times);
  if (arguments.at) *request.mutable_at() = *arguments.at;
  std::vector<std::string_view> columns = {"src", "dst", "weight"};
  if (arguments.with_times) columns.emplace_back("time");
  bool lacks_times = false;
  std::optional<RowPrinter> printer;
  std::ofstream vertices;
  uint64_t version = 0;
  const auto check_vertices_file = [&] {
    if (!vertices.flush())
      throw std::system_error(errno, std::system_category(), "cannot write " + quote(arguments.vertices_file));
  };
  client.export_graph(request, [&](const v1::ExportGraphResponse& part) {
    if (request.with_vertices()) {
      // Opened only now, so that a refused export leaves an existing file alone.
      if (!printer) vertices.open(arguments.vertices_file), vertices << csv_start(arguments.format) << "vertex\n";
      for (size_t i = 0; i < client::id_count(part.vertices()); ++i)
        vertices << csv_field(client::id_text(part.vertices(), i), arguments.format) << '\n';
      check_vertices_file();
    }
    if (!printer)
      printer = RowPrinter(arguments.format, {columns.begin(), columns.end()}, record_of(part.version()), "edges");
    version = part.version().number();
    const v1::Edges& edges = part.edges();
    for (size_t i = 0; const double weight : edges.weights()) {
      std::vector<Cell> row = {client::id_text(edges.sources(), i), client::id_text(edges.targets(), i), weight};
      const Time time = edges.times().empty() ? kNoTime : edges.times(static_cast<int>(i));
      // A date, since the unit of a number would have to be guessed.
      if (arguments.with_times) row.push_back(time == kNoTime ? Cell() : format_time(time));
      lacks_times = arguments.with_times && edges.times().empty();
      printer->add(row);
      ++i;
    }
  });
  printer.value().finish();
  if (lacks_times) tell("the edges have no times, since the graph has no window and is not on event time");
  if (arguments.format != Format::kJson) tell("version " + std::to_string(version));
}

void attach(const client::Client& client, const Arguments& arguments) {
  v1::AttachSourceRequest request = arguments.attachment;
  request.set_graph(arguments.graph);
  const v1::AttachSourceResponse response = client.attach_source(request);
  Record record = record_of(response.source());
  std::ranges::move(record_of(response.version()), std::back_inserter(record));
  print_record(arguments.format, record);
}

void detach(const client::Client& client, const Arguments& arguments) {
  const std::string& name = arguments.attachment.source().name();
  Record record = record_of(client.detach_source(arguments.graph, name).version());
  record.emplace(record.begin(), "detached", name);
  print_record(arguments.format, record);
}

void drop(const client::Client& client, const Arguments& arguments) {
  Record record = record_of(client.drop_graph(arguments.graph).version());
  record.emplace(record.begin(), "dropped", arguments.graph);
  print_record(arguments.format, record);
}

}  // namespace freshet::cli
