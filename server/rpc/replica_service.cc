#include "freshet/v1/replica.grpc.pb.h"
#include "server/journal/frames.h"
#include "server/rpc/encode.h"
#include "server/rpc/services.h"

namespace freshet::server {
namespace {

class ReplicaService final : public v1::ReplicaService::Service {
 public:
  explicit ReplicaService(Gate& gate) : gate_(gate) {}

  grpc::Status GetCheckpoint(grpc::ServerContext* context, const v1::GetCheckpointRequest* request,
                             grpc::ServerWriter<v1::GetCheckpointResponse>* writer) override {
    return gate_.run(__func__, context, [&] {
      gate_.authorize(*context, Role::kAdmin);
      const Checkpoint checkpoint = take(*request, cancellation_of(context));
      v1::GetCheckpointResponse response;
      response.set_format_version(kFormatVersion);
      encode_checkpoint(checkpoint, [&](std::string_view part) {
        while (!part.empty()) {
          response.mutable_piece()->assign(part.substr(0, kMessageBytes));
          part.remove_prefix(response.piece().size());
          response.set_more(!part.empty());
          gate_.send(context, *writer, response, false);
        }
      });
    });
  }

 private:
  Checkpoint take(const v1::GetCheckpointRequest& request, const Cancellation& cancellation) const {
    const auto graph = gate_.catalog().find(request.graph(), request.graph_id());
    if (graph->replica() == nullptr) throw Error(ErrorCode::kFailedPrecondition, "the daemon is in no cluster");
    if (graph->replica()->offset() < request.min_offset())
      throw Error(ErrorCode::kOutOfRange, "the daemon has not come that far");
    return graph->checkpoint(cancellation).first;
  }

  Gate& gate_;
};

}  // namespace

std::unique_ptr<grpc::Service> make_replica_service(Gate& gate) { return std::make_unique<ReplicaService>(gate); }

}  // namespace freshet::server
