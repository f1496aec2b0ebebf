#include "freshet/v1/graph.grpc.pb.h"
#include "server/rpc/calls.h"
#include "server/rpc/decode.h"
#include "server/rpc/encode.h"
#include "server/rpc/services.h"
#include "server/rpc/source_messages.h"

namespace freshet::server {
namespace {

using grpc::ServerContext;
using grpc::ServerWriter;
using grpc::Status;

class GraphService final : public v1::GraphService::Service {
 public:
  GraphService(Gate& gate, const Sources& sources) : gate_(gate), catalog_(gate.catalog()), sources_(sources) {}

  Status CreateGraph(ServerContext* context, const v1::CreateGraphRequest* request,
                     v1::CreateGraphResponse* response) override {
    return gate_.change(__func__, context, Role::kWrite, [&] {
      const auto graph = catalog_.create(request->graph(), decode(request->options()));
      encode(*graph, graph->graph().describe(), *response->mutable_graph());
    });
  }

  Status ListGraphs(ServerContext* context, const v1::ListGraphsRequest* /*request*/,
                    ServerWriter<v1::ListGraphsResponse>* writer) override {
    return gate_.read(__func__, context, [&] {
      std::vector<v1::ListGraphsResponse> responses(1);
      size_t bytes = 0;
      for (const auto& graph : catalog_.list()) {
        if (bytes >= kMessageBytes) {
          responses.emplace_back();
          bytes = 0;
        }
        v1::Graph& entry = *responses.back().add_graphs();
        encode(*graph, graph->graph().describe(), entry);
        bytes += entry.ByteSizeLong();
      }
      for (const auto& response : responses) gate_.send(context, *writer, response, &response == &responses.back());
    });
  }

  Status DescribeGraph(ServerContext* context, const v1::DescribeGraphRequest* request,
                       v1::DescribeGraphResponse* response) override {
    return gate_.read(__func__, context, [&] {
      const auto graph = graph_to_read(catalog_, context, *request);
      const GraphDescription description = graph->graph().describe();
      encode(*graph, description, *response->mutable_graph());
      for (const auto& query : description.queries) encode(*query, *response->add_queries());
      const SourceTable table = graph->sources();
      for (const auto& [name, source] : table.by_name())
        encode(*source, sources_.status(*source), *response->add_sources());
    });
  }

  Status ExportGraph(ServerContext* context, const v1::ExportGraphRequest* request,
                     ServerWriter<v1::ExportGraphResponse>* writer) override {
    return gate_.run(__func__, context, [&] {
      auto graph = graph_to_read(catalog_, context, *request);
      const auto frozen = graph->freeze(cancellation_of(context), decode_moment(request->has_at(), request->at(), "at"),
                                        request->with_times());
      v1::ExportGraphResponse response;
      encode(graph->id(), frozen->stamp(), *response.mutable_version());
      graph.reset();  // A slow client must not keep a dropped graph alive.

      size_t bytes = 0;
      const auto make_room = [&] {
        if (bytes < kMessageBytes) return;
        gate_.send(context, *writer, response, false);
        response.clear_vertices();
        response.clear_edges();
        bytes = 0;
      };
      if (request->with_vertices()) {
        frozen->for_each_vertex([&](IdView id) {
          make_room();
          bytes += append_id(id, *response.mutable_vertices());
        });
      }
      const auto add_edge = [&](IdView source, IdView target, double weight) {
        make_room();
        v1::Edges& edges = *response.mutable_edges();
        bytes +=
            append_id(source, *edges.mutable_sources()) + append_id(target, *edges.mutable_targets()) + sizeof(weight);
        edges.add_weights(weight);
      };
      if (request->with_times() && frozen->has_events()) {
        frozen->for_each_event([&](IdView source, IdView target, double weight, Time time) {
          add_edge(source, target, weight);
          response.mutable_edges()->add_times(time);
        });
      } else {
        frozen->for_each_edge(add_edge);
      }
      gate_.send(context, *writer, response, true);
    });
  }

  Status DropGraph(ServerContext* context, const v1::DropGraphRequest* request,
                   v1::DropGraphResponse* response) override {
    return gate_.change(__func__, context, Role::kAdmin, [&] {
      const auto [graph_id, stamp] = catalog_.drop(request->graph());
      encode(graph_id, stamp, *response->mutable_version());
    });
  }

 private:
  Gate& gate_;
  Catalog& catalog_;
  const Sources& sources_;
};

}  // namespace

std::unique_ptr<grpc::Service> make_graph_service(Gate& gate, const Sources& sources) {
  return std::make_unique<GraphService>(gate, sources);
}

}  // namespace freshet::server
