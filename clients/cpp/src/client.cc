#include "freshet/client.h"

#include "clients/cpp/src/connection.h"
#include "freshet/v1/graph.grpc.pb.h"
#include "freshet/v1/history.grpc.pb.h"
#include "freshet/v1/query.grpc.pb.h"

namespace freshet::client {
namespace {

using Graphs = v1::GraphService::Stub;
using Queries = v1::QueryService::Stub;

void prepare(const Connection& connection, grpc::ClientContext& context) {
  connection.authenticate(context);
  if (connection.options.timeout.count() > 0)
    context.set_deadline(std::chrono::system_clock::now() + connection.options.timeout);
}

template <class Stub, class Request, class Response>
Response call(const Connection& connection,
              grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&, Response*), const Request& request) {
  grpc::ClientContext context;
  prepare(connection, context);
  Response response;
  const grpc::Status status = (Stub(connection.channel).*method)(&context, request, &response);
  if (!status.ok()) throw error_of(status);
  return response;
}

template <class Stub, class Request, class Response>
void stream(const Connection& connection,
            std::unique_ptr<grpc::ClientReader<Response>> (Stub::*method)(grpc::ClientContext*, const Request&),
            const Request& request, const std::type_identity_t<OnResponse<Response>>& on_part) {
  grpc::ClientContext context;
  prepare(connection, context);
  Stub stub(connection.channel);
  const auto reader = (stub.*method)(&context, request);
  for (Response response; reader->Read(&response);) on_part(response);
  if (const grpc::Status status = reader->Finish(); !status.ok()) throw error_of(status);
}

template <class Request>
Request about(const std::string& graph) {
  Request request;
  request.set_graph(graph);
  return request;
}

}  // namespace

Client::Client(const Options& options) : connection_(connect(options)) {}

v1::Graph Client::create_graph(const std::string& graph, const v1::GraphOptions& options) const {
  auto request = about<v1::CreateGraphRequest>(graph);
  *request.mutable_options() = options;
  return call(*connection_, &Graphs::CreateGraph, request).graph();
}

std::vector<v1::Graph> Client::list_graphs() const {
  std::vector<v1::Graph> graphs;
  stream(*connection_, &Graphs::ListGraphs, v1::ListGraphsRequest(), [&](const v1::ListGraphsResponse& part) {
    graphs.insert(graphs.end(), part.graphs().begin(), part.graphs().end());
  });
  return graphs;
}

v1::DescribeGraphResponse Client::describe_graph(const std::string& graph, uint64_t min_version) const {
  auto request = about<v1::DescribeGraphRequest>(graph);
  request.set_min_version(min_version);
  return call(*connection_, &Graphs::DescribeGraph, request);
}

void Client::export_graph(const v1::ExportGraphRequest& request,
                          const OnResponse<v1::ExportGraphResponse>& on_part) const {
  stream(*connection_, &Graphs::ExportGraph, request, on_part);
}

v1::DropGraphResponse Client::drop_graph(const std::string& graph) const {
  return call(*connection_, &Graphs::DropGraph, about<v1::DropGraphRequest>(graph));
}

Ingest Client::ingest(const std::string& graph, OnResponse<v1::IngestResponse> on_ack, const Producer& producer) const {
  return {connection_, graph, std::move(on_ack), producer};
}

v1::TrackResponse Client::track(const std::string& graph, const v1::Query& query) const {
  auto request = about<v1::TrackRequest>(graph);
  *request.mutable_query() = query;
  return call(*connection_, &Queries::Track, request);
}

v1::UntrackResponse Client::untrack(const std::string& graph, const std::string& query) const {
  auto request = about<v1::UntrackRequest>(graph);
  request.set_query(query);
  return call(*connection_, &Queries::Untrack, request);
}

void Client::get(const v1::GetRequest& request, const OnResponse<v1::GetResponse>& on_part) const {
  stream(*connection_, &Queries::Get, request, on_part);
}

void Client::get_path(const v1::GetPathRequest& request, const OnResponse<v1::GetPathResponse>& on_part) const {
  stream(*connection_, &Queries::GetPath, request, on_part);
}

void Client::run(const v1::RunRequest& request, const OnResponse<v1::RunResponse>& on_part) const {
  stream(*connection_, &Queries::Run, request, on_part);
}

void Client::history(const v1::HistoryRequest& request, const OnResponse<v1::HistoryResponse>& on_part) const {
  stream(*connection_, &v1::HistoryService::Stub::History, request, on_part);
}

}  // namespace freshet::client
