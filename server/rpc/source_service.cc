#include "freshet/v1/source.grpc.pb.h"
#include "server/rpc/encode.h"
#include "server/rpc/services.h"
#include "server/rpc/source_messages.h"

namespace freshet::server {
namespace {

class SourceService final : public v1::SourceService::Service {
 public:
  SourceService(Gate& gate, Sources& sources) : gate_(gate), sources_(sources) {}

  grpc::Status AttachSource(grpc::ServerContext* context, const v1::AttachSourceRequest* request,
                            v1::AttachSourceResponse* response) override {
    return gate_.change(__func__, context, Role::kAdmin, [&] {
      const Source source = decode(request->source());
      const bool from_latest = choose(request->start(), {false, false, true}, "start");
      const auto graph = gate_.catalog().find(request->graph());
      const Stamp stamp = sources_.attach(*graph, {source, request->replace()}, from_latest, cancellation_of(context));
      encode(graph->id(), stamp, *response->mutable_version());
      encode(source, *response->mutable_source());
    });
  }

  grpc::Status DetachSource(grpc::ServerContext* context, const v1::DetachSourceRequest* request,
                            v1::DetachSourceResponse* response) override {
    return gate_.change(__func__, context, Role::kAdmin, [&] {
      const auto graph = gate_.catalog().find(request->graph());
      encode(graph->id(), sources_.detach(*graph, request->source(), cancellation_of(context)),
             *response->mutable_version());
    });
  }

 private:
  Gate& gate_;
  Sources& sources_;
};

}  // namespace

std::unique_ptr<grpc::Service> make_source_service(Gate& gate, Sources& sources) {
  return std::make_unique<SourceService>(gate, sources);
}

}  // namespace freshet::server
