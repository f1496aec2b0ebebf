#include "server/http/console_data.h"

#include <nlohmann/json.hpp>

#include "core/base/text.h"
#include "core/graph/range_query.h"

namespace freshet::server {
namespace {

using nlohmann::json;

constexpr uint64_t kTopRows = 10;
constexpr uint64_t kTracedVersions = 48;
constexpr size_t kBytesPerCandidate = 8;

// As on the command line, ids and infinities are text.
json value_of(const Rows& rows, size_t i) {
  if (rows.kind != ValueKind::kNumber && rows.has_value(i)) return rows.labels[i].text();
  return std::isinf(rows.numbers[i]) ? json(format_number(rows.numbers[i])) : json(rows.numbers[i]);
}

}  // namespace

std::string graphs_json(const Catalog& catalog) {
  json graphs = json::array();
  for (const auto& graph : catalog.list()) {
    const auto [summary, definitions] = graph->graph().describe();
    json queries = json::array();
    for (const auto& query : definitions)
      queries.push_back({{"name", query->name}, {"algorithm", query->algorithm.spec.name}});
    json batches = json::array();
    for (const auto& batch : graph->metrics()->recent_batches())
      batches.push_back({batch.version, batch.update_seconds, batch.compute_seconds});
    graphs.push_back({{"name", graph->name()},
                      {"version", summary.stamp.version},
                      {"vertices", summary.vertices},
                      {"edges", summary.edges},
                      {"memory_bytes", summary.bytes},
                      {"store", graph->graph().options().store},
                      {"queries", queries},
                      {"batches", batches}});
  }
  return json{{"graphs", graphs}}.dump();
}

std::string top_json(const Catalog& catalog, const std::string& graph, const std::string& query) {
  const auto hosted = catalog.find(graph);
  const auto memory =
      catalog.host().memory.reserve_briefly(hosted->graph().summary().vertices * kBytesPerCandidate, "the answer");
  const Rows rows = hosted->graph().read(query, {.top = kTopRows});
  json values = json::array();
  for (size_t i = 0; i < rows.vertices.size(); ++i)
    values.push_back({{"vertex", rows.vertices[i].text()}, {"value", value_of(rows, i)}});
  return json{{"version", rows.stamp.version}, {"values", values}}.dump();
}

std::string trace_json(const Catalog& catalog, const std::string& graph, const std::string& query,
                       const std::string& vertex, const Cancellation& cancellation) {
  const auto hosted = catalog.find(graph);
  const GraphDescription description = hosted->graph().describe();
  const auto definition = std::ranges::find(description.queries, query, &QueryDefinition::name);
  if (definition == description.queries.end())
    throw Error(ErrorCode::kNotFound, "the graph has no query " + quote(query));
  const Algorithm& algorithm = (*definition)->algorithm;
  Selection selection{.vertices = IdColumn()};
  selection.vertices->push_back(IdView::parse(vertex));

  const Charged charged(hosted->metrics()->accounts().history);
  const auto unified = hosted->unify({.most = kTracedVersions}, cancellation).first;
  const Strategy strategy = choose_strategy(Strategy::kAuto, *unified, algorithm);
  const auto memory =
      catalog.host().memory.reserve_briefly(bytes_to_solve(strategy, *unified, algorithm), "the history");
  json values = json::array();
  catalog.host().workers.run([&] {
    query_range(*unified, algorithm, strategy, selection, cancellation, [&](const Rows& rows) {
      values.push_back(
          {{"version", rows.stamp.version}, {"value", rows.vertices.empty() ? json() : value_of(rows, 0)}});
    });
  });
  return json{{"values", values}}.dump();
}

}  // namespace freshet::server
