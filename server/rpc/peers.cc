#include "server/rpc/peers.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>
#include <spdlog/spdlog.h>

#include <future>
#include <sstream>

#include "freshet/v1/replica.grpc.pb.h"

namespace freshet::server {
namespace {

class Peers {
 public:
  Peers(const PeerSettings& settings, const TlsFiles& own) : addresses_(settings.addresses) {
    if (!settings.tls_ca.empty()) {
      credentials_ =
          grpc::SslCredentials({read_text_file(settings.tls_ca), own.enabled() ? read_text_file(own.key) : "",
                                own.enabled() ? read_text_file(own.certificate) : ""});
    }
    if (settings.token_file.empty()) return;
    std::istringstream(read_text_file(settings.token_file)) >> token_;
    if (token_.empty() || !std::ranges::all_of(token_, [](char c) { return c > ' ' && c <= '~'; }))
      throw std::runtime_error(settings.token_file + " does not hold a token of printable ASCII");
  }

  Checkpoint operator()(const CatalogEntry& graph, uint64_t least_offset, const Cancellation& cancellation) const {
    v1::GetCheckpointRequest request;
    request.set_graph(graph.name);
    request.set_graph_id(graph.graph_id);
    request.set_min_offset(least_offset);
    std::string reasons;
    for (const Address& address : addresses_) {
      cancellation.check();
      try {
        Checkpoint checkpoint = ask(address, request, cancellation);
        spdlog::info("got graph '{}' at version {} from the peer {}", graph.name, checkpoint.graph.version,
                     address.text());
        return checkpoint;
      } catch (const std::runtime_error& failure) {
        constexpr size_t kLongestReason = 200;  // A peer that also lacks the graph quotes its own peers.
        reasons += fmt::format("; {}: {}", address.text(), std::string_view(failure.what()).substr(0, kLongestReason));
      }
    }
    throw Error(ErrorCode::kUnavailable, "none of the --peers gave a checkpoint" + reasons);
  }

 private:
  Checkpoint ask(const Address& address, const v1::GetCheckpointRequest& request,
                 const Cancellation& cancellation) const {
    constexpr int kKeepaliveMilliseconds = 30'000;
    grpc::ChannelArguments arguments;
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
    arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMilliseconds);
    arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
    v1::ReplicaService::Stub stub(grpc::CreateCustomChannel(address.text(), credentials_, arguments));
    grpc::ClientContext context;
    if (!token_.empty()) context.AddMetadata("authorization", "Bearer " + token_);
    auto received = std::async(std::launch::async, [&] { return receive(*stub.GetCheckpoint(&context, request)); });
    while (received.wait_for(std::chrono::milliseconds(50)) != std::future_status::ready) {
      if (cancellation.requested()) context.TryCancel();
    }
    Checkpoint checkpoint = received.get();
    if (checkpoint.name != request.graph() || !checkpoint.position ||
        checkpoint.position->offset() < request.min_offset())
      throw std::runtime_error("it sent another checkpoint than was asked for");
    return checkpoint;
  }

  static Checkpoint receive(grpc::ClientReader<v1::GetCheckpointResponse>& reader) {
    Checkpoint checkpoint;
    std::string part;
    size_t parts = 0;
    for (v1::GetCheckpointResponse response; reader.Read(&response);) {
      check_format_version(response.format_version(), "its checkpoint");
      part += response.piece();
      if (!response.more()) decode_checkpoint_part(parts++, std::exchange(part, {}), checkpoint);
    }
    if (const grpc::Status status = reader.Finish(); !status.ok()) throw std::runtime_error(status.error_message());
    return checkpoint;
  }

  std::vector<Address> addresses_;
  std::shared_ptr<grpc::ChannelCredentials> credentials_ = grpc::InsecureChannelCredentials();
  std::string token_;
};

}  // namespace

AskPeers connect_to_peers(const PeerSettings& settings, const TlsFiles& own, bool insecure) {
  for (const Address& address : settings.addresses) {
    if (settings.tls_ca.empty() && !insecure && !address.is_loopback())
      throw std::runtime_error("--peers " + address.text() +
                               " is beyond loopback, which needs --peer-tls-ca, or else --insecure");
  }
  return Peers(settings, own);
}

}  // namespace freshet::server
