#include "clients/cli/commands.h"
#include "clients/cli/records.h"
#include "core/base/text.h"

namespace freshet::cli {
namespace {

// Prints the parts of a streamed answer.
class ValuePrinter {
 public:
  explicit ValuePrinter(Format format) : format_(format) {}

  template <class Response>
  void operator()(const Response& part) {
    if (!printer_) {
      Record about = record_of(part.version());
      for (const auto& [name, figure] : figures_of(part.values())) {
        about.emplace_back(name, figure);
        figures_ += ", " + std::string(name) + " " + json_of(figure);
      }
      printer_ = RowPrinter(format_, columns_of(part.values()), about, "values");
    }
    version_ = part.version().number();
    for (size_t i = 0; i < client::id_count(part.values().vertices()); ++i, ++rows_)
      printer_->add(row_of(part.values(), i));
    if constexpr (requires { part.missing(); }) {
      for (size_t i = 0; i < client::id_count(part.missing()); ++i)
        missing_.push_back(client::id_text(part.missing(), i));
    }
  }

  // Returns how many rows there were.
  uint64_t finish() {
    printer_.value().finish();
    for (const std::string& id : missing_) tell("there is no vertex " + quote(id));
    if (format_ != Format::kJson) tell("version " + std::to_string(version_) + figures_);
    return rows_;
  }

 private:
  Format format_;
  std::optional<RowPrinter> printer_;
  std::vector<std::string> missing_;
  std::string figures_;
  uint64_t version_ = 0;
  uint64_t rows_ = 0;
};

template <class Request>
Request read_request(const Arguments& arguments) {
  Request request;
  request.set_graph(arguments.graph);
  request.set_min_version(arguments.min_version);
  return request;
}

}  // namespace

void track(const client::Client& client, const Arguments& arguments) {
  const v1::TrackResponse response = client.track(arguments.graph, arguments.query);
  Record record = record_of(response.query());
  std::ranges::copy(record_of(response.version()), std::back_inserter(record));
  record.emplace_back("compute_seconds", response.stats().compute_seconds());
  print_record(arguments.format, record);
}

void untrack(const client::Client& client, const Arguments& arguments) {
  Record record = record_of(client.untrack(arguments.graph, arguments.query.name()).version());
  record.emplace(record.begin(), "untracked", arguments.query.name());
  print_record(arguments.format, record);
}

void get(const client::Client& client, const Arguments& arguments) {
  auto request = read_request<v1::GetRequest>(arguments);
  request.set_query(arguments.query.name());
  *request.mutable_selection() = arguments.selection;
  ValuePrinter printer(arguments.format);
  client.get(request, std::ref(printer));
  printer.finish();
}

void path(const client::Client& client, const Arguments& arguments) {
  auto request = read_request<v1::GetPathRequest>(arguments);
  request.set_query(arguments.query.name());
  request.set_vertex(arguments.vertex);
  ValuePrinter printer(arguments.format);
  client.get_path(request, std::ref(printer));
  if (printer.finish() == 0) tell("no source reaches " + quote(arguments.vertex));
}

void run(const client::Client& client, const Arguments& arguments) {
  auto request = read_request<v1::RunRequest>(arguments);
  if (arguments.at) *request.mutable_at() = *arguments.at;
  *request.mutable_algorithm() = arguments.query.algorithm();
  *request.mutable_selection() = arguments.selection;
  ValuePrinter printer(arguments.format);
  client.run(request, std::ref(printer));
  printer.finish();
}

}  // namespace freshet::cli
