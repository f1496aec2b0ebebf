#include <map>

#include "clients/cli/commands.h"
#include "clients/cli/records.h"

namespace freshet::cli {
namespace {

// In JSON, a line for each version and each progress notice.
class WatchPrinter {
 public:
  explicit WatchPrinter(Format format) : format_(format) {}

  void print(const std::vector<v1::WatchResponse>& parts) {
    const v1::WatchResponse& first = parts[0];
    version_ = first.version().number();
    // Only a query with a result each time it resumes needs a copy, to tell what that result changed.
    if (first.has_query()) keeps_copy_ = !first.exact();
    const bool is_result = first.event() == v1::WATCH_EVENT_RESULT;
    if (format_ == Format::kJson) {
      Record about = record_of(first.version());
      about.emplace_back("event", name_of(first.event()));
      printer_ = RowPrinter(Format::kJsonLine, {"vertex", "value"}, about, "values");
    } else if (!printer_) {
      printer_ = RowPrinter(format_, {"version", "vertex", "value"}, {}, "");
      tell((is_result ? "the result at version " : "the changes after version ") + std::to_string(version_));
    }

    if (is_result && format_ == Format::kJson) copy_.clear();
    std::map<std::string, std::string> before = is_result ? std::exchange(copy_, {}) : decltype(copy_)();
    for (const v1::WatchResponse& part : parts) {
      for (size_t i = 0; i < client::id_count(part.values().vertices()); ++i) {
        const std::vector<Cell> row = row_of(part.values(), i);
        const std::string vertex = text_of(row[0]);
        // A label is sent again when only its score has moved.
        const auto known = (is_result ? before : copy_).extract(vertex);
        if (keeps_copy_ && (format_ != Format::kJson || part.values().has_labels())) copy_[vertex] = text_of(row[1]);
        if (known.empty() || known.mapped() != text_of(row[1])) add(vertex, row[1]);
      }
      for (size_t i = 0; i < client::id_count(part.lost()); ++i) {
        copy_.erase(client::id_text(part.lost(), i));
        add(client::id_text(part.lost(), i), {});
      }
    }
    for (const auto& [vertex, value] : before) {
      if (!value.empty()) add(vertex, {});
    }
    format_ == Format::kJson ? printer_->finish() : printer_->flush();
  }

 private:
  void add(const std::string& vertex, const Cell& value) {
    format_ == Format::kJson ? printer_->add({vertex, value}) : printer_->add({version_, vertex, value});
  }

  Format format_;
  std::optional<RowPrinter> printer_;
  uint64_t version_ = 0;
  bool keeps_copy_ = false;
  std::map<std::string, std::string> copy_;
};

}  // namespace

void watch(const client::Client& client, const Arguments& arguments) {
  v1::WatchRequest request = arguments.watch;
  request.set_graph(arguments.graph);
  request.set_query(arguments.query.name());
  if (arguments.selection.has_vertices()) *request.mutable_vertices() = arguments.selection.vertices();
  WatchPrinter printer(arguments.format);
  client.watch(request, [&](const std::vector<v1::WatchResponse>& parts) {
    const uint64_t version = parts[0].version().number();
    if (version <= arguments.until || parts[0].event() != v1::WATCH_EVENT_CHANGES) printer.print(parts);
    return version < arguments.until;
  });
}

}  // namespace freshet::cli
