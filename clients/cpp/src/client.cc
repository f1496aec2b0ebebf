#include "freshet/client.h"

#include "clients/cpp/src/connection.h"
#include "freshet/v1/graph.grpc.pb.h"
#include "freshet/v1/history.grpc.pb.h"
#include "freshet/v1/query.grpc.pb.h"
#include "freshet/v1/source.grpc.pb.h"

namespace freshet::client {
namespace {

using Graphs = v1::GraphService::Stub;
using Queries = v1::QueryService::Stub;

using Channel = std::shared_ptr<grpc::Channel>;

template <class Stub, class Request, class Response>
using Unary = grpc::Status (Stub::*)(grpc::ClientContext*, const Request&, Response*);
template <class Stub, class Request, class Response>
using Streaming = std::unique_ptr<grpc::ClientReader<Response>> (Stub::*)(grpc::ClientContext*, const Request&);

void prepare(const Connection& connection, grpc::ClientContext& context) {
  connection.authenticate(context);
  if (connection.options().timeout.count() > 0)
    context.set_deadline(std::chrono::system_clock::now() + connection.options().timeout);
}

template <class Stub, class Request, class Response>
void call(const Connection& connection, const Channel& channel, Unary<Stub, Request, Response> method,
          const Request& request, const std::type_identity_t<OnResponse<Response>>& on_answer) {
  grpc::ClientContext context;
  prepare(connection, context);
  Response response;
  const grpc::Status status = (Stub(channel).*method)(&context, request, &response);
  if (!status.ok()) throw error_of(status);
  on_answer(response);
}

template <class Stub, class Request, class Response>
void call(const Connection& connection, const Channel& channel, Streaming<Stub, Request, Response> method,
          const Request& request, const std::type_identity_t<OnResponse<Response>>& on_part) {
  grpc::ClientContext context;
  prepare(connection, context);
  Stub stub(channel);
  const auto reader = (stub.*method)(&context, request);
  for (Response response; reader->Read(&response);) on_part(response);
  if (const grpc::Status status = reader->Finish(); !status.ok()) throw error_of(status);
}

template <class Response>
const v1::Version& version_of(const Response& response) {
  if constexpr (requires { response.version(); }) {
    return response.version();
  } else {
    return response.graph().version();
  }
}

// Tries each daemon until one begins to answer.
template <class Method, class Request, class Response>
void read(const Connection& connection, Method method, const Request& given, const OnResponse<Response>& on_part) {
  std::optional<Request> after_seen;
  if (const v1::Version seen = connection.newest_seen(given.graph());
      !seen.graph_id().empty() && (given.graph_id().empty() || given.graph_id() == seen.graph_id())) {
    after_seen.emplace(given).set_graph_id(seen.graph_id());
    after_seen->set_min_version(std::max(given.min_version(), seen.number()));
  }
  bool begun = false;
  for (Route route(connection, given.graph());;) {
    try {
      call(connection, route.channel(), method, after_seen ? *after_seen : given, [&](const Response& part) {
        begun = true;
        connection.note(given.graph(), version_of(part));
        on_part(part);
      });
      return;
    } catch (const Error& error) {
      if (begun) throw;
      // The version that was seen may be that of a namesake which has been dropped.
      if (error.code() == StatusCode::kNotFound && std::exchange(after_seen, std::nullopt)) continue;
      if (const std::optional<Error> verdict = route.after(error)) throw Error(*verdict);
    }
  }
}

v1::DescribeGraphResponse describe(const Connection& connection, const std::string& graph, uint64_t min_version) {
  v1::DescribeGraphRequest request;
  request.set_graph(graph);
  request.set_min_version(min_version);
  v1::DescribeGraphResponse answer;
  read(connection, &Graphs::DescribeGraph, request,
       OnResponse<v1::DescribeGraphResponse>([&](const auto& response) { answer = response; }));
  return answer;
}

// A change is made only once, since it may have taken effect. So a read first finds a daemon that answers.
template <class Stub, class Request, class Response>
Response change(const Connection& connection, Unary<Stub, Request, Response> method, const Request& request) {
  try {
    if (connection.has_several()) describe(connection, request.graph(), 0);
  } catch (const Error& error) {
    if (is_lost_daemon(error.code()) && !std::is_same_v<Request, v1::DropGraphRequest>) throw;
  }
  Response answer;
  call(connection, Route(connection, request.graph()).channel(), method, request,
       [&](const Response& response) { answer = response; });
  connection.note(request.graph(), version_of(answer));
  return answer;
}

template <class Request>
Request about(const std::string& graph) {
  Request request;
  request.set_graph(graph);
  return request;
}

}  // namespace

Client::Client(const Options& options) : connection_(std::make_shared<const Connection>(options)) {}

v1::Graph Client::create_graph(const std::string& graph, const v1::GraphOptions& options) const {
  auto request = about<v1::CreateGraphRequest>(graph);
  *request.mutable_options() = options;
  return change(*connection_, &Graphs::CreateGraph, request).graph();
}

std::vector<v1::Graph> Client::list_graphs() const {
  std::map<std::string, v1::Graph> by_name;
  size_t silent = 0;
  for (const Channel& channel : connection_->channels()) {
    try {
      call(*connection_, channel, &Graphs::ListGraphs, v1::ListGraphsRequest(),
           [&](const v1::ListGraphsResponse& part) {
             for (const v1::Graph& graph : part.graphs()) {
               if (v1::Graph& known = by_name[graph.name()]; known.version().number() <= graph.version().number())
                 known = graph;
             }
           });
    } catch (const Error& error) {
      if (!is_lost_daemon(error.code()) || ++silent == connection_->channels().size()) throw;
    }
  }
  std::vector<v1::Graph> graphs;
  graphs.reserve(by_name.size());
  for (auto& [name, graph] : by_name) graphs.push_back(std::move(graph));
  return graphs;
}

v1::DescribeGraphResponse Client::describe_graph(const std::string& graph, uint64_t min_version) const {
  return describe(*connection_, graph, min_version);
}

void Client::export_graph(const v1::ExportGraphRequest& request,
                          const OnResponse<v1::ExportGraphResponse>& on_part) const {
  read(*connection_, &Graphs::ExportGraph, request, on_part);
}

v1::DropGraphResponse Client::drop_graph(const std::string& graph) const {
  return change(*connection_, &Graphs::DropGraph, about<v1::DropGraphRequest>(graph));
}

Ingest Client::ingest(const std::string& graph, OnResponse<v1::IngestResponse> on_ack, const Producer& producer) const {
  return {connection_, graph, std::move(on_ack), producer};
}

v1::AttachSourceResponse Client::attach_source(const v1::AttachSourceRequest& request) const {
  return change(*connection_, &v1::SourceService::Stub::AttachSource, request);
}

v1::DetachSourceResponse Client::detach_source(const std::string& graph, const std::string& source) const {
  auto request = about<v1::DetachSourceRequest>(graph);
  request.set_source(source);
  return change(*connection_, &v1::SourceService::Stub::DetachSource, request);
}

v1::TrackResponse Client::track(const std::string& graph, const v1::Query& query) const {
  auto request = about<v1::TrackRequest>(graph);
  *request.mutable_query() = query;
  return change(*connection_, &Queries::Track, request);
}

v1::UntrackResponse Client::untrack(const std::string& graph, const std::string& query) const {
  auto request = about<v1::UntrackRequest>(graph);
  request.set_query(query);
  return change(*connection_, &Queries::Untrack, request);
}

void Client::get(const v1::GetRequest& request, const OnResponse<v1::GetResponse>& on_part) const {
  read(*connection_, &Queries::Get, request, on_part);
}

void Client::get_path(const v1::GetPathRequest& request, const OnResponse<v1::GetPathResponse>& on_part) const {
  read(*connection_, &Queries::GetPath, request, on_part);
}

void Client::run(const v1::RunRequest& request, const OnResponse<v1::RunResponse>& on_part) const {
  read(*connection_, &Queries::Run, request, on_part);
}

void Client::history(const v1::HistoryRequest& request, const OnResponse<v1::HistoryResponse>& on_part) const {
  read(*connection_, &v1::HistoryService::Stub::History, request, on_part);
}

}  // namespace freshet::client
