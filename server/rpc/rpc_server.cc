#include "server/rpc/rpc_server.h"

#include <google/protobuf/stubs/logging.h>
#include <grpc/support/log.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/resource_quota.h>
#include <spdlog/spdlog.h>

#include <climits>

#include "server/rpc/ingest_service.h"
#include "server/rpc/services.h"

namespace freshet::server {
namespace {

constexpr int kLargestMessageBytes = 64U << 20U;
constexpr int kKeepaliveMilliseconds = 60'000;
constexpr std::chrono::seconds kShutdownGrace{2};

void route_library_logs() {
  gpr_set_log_function([](gpr_log_func_args* entry) {
    spdlog::log(entry->severity == GPR_LOG_SEVERITY_ERROR ? spdlog::level::warn : spdlog::level::debug, "gRPC: {}",
                entry->message);
  });
  google::protobuf::SetLogHandler([](google::protobuf::LogLevel, const char*, int, const std::string& message) {
    spdlog::debug("protobuf: {}", message);
  });
}

// Turns strangers away before gRPC reads their messages or gives them a thread. gRPC offers this only with TLS. Each
// handler still checks the role.
class TokenCheck final : public grpc::AuthMetadataProcessor {
 public:
  explicit TokenCheck(const Tokens& tokens) : tokens_(tokens) {}

  bool IsBlocking() const override { return false; }
  grpc::Status Process(const InputMetadata& metadata, grpc::AuthContext* /*context*/, OutputMetadata* /*consumed*/,
                       OutputMetadata* /*response*/) override {
    if (value_of(metadata, ":path").starts_with("/grpc.health.v1.Health/")) return grpc::Status::OK;
    return answer([&] { tokens_.authorize(value_of(metadata, "authorization"), Role::kRead); });
  }

 private:
  const Tokens& tokens_;
};

std::shared_ptr<grpc::ServerCredentials> credentials_for(const Access& access) {
  const TlsFiles& tls = access.tls;
  if (!tls.enabled()) return grpc::InsecureServerCredentials();
  grpc::SslServerCredentialsOptions options;
  options.pem_key_cert_pairs.push_back({read_text_file(tls.key), read_text_file(tls.certificate)});
  if (!tls.client_ca.empty()) {
    options.pem_root_certs = read_text_file(tls.client_ca);
    options.client_certificate_request = GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY;
  }
  auto credentials = grpc::SslServerCredentials(options);
  if (access.tokens.required()) credentials->SetAuthMetadataProcessor(std::make_shared<TokenCheck>(access.tokens));
  return credentials;
}

void set_health(grpc::Server& server, bool serving) {
  for (const char* service : {"", "freshet.v1.GraphService", "freshet.v1.HistoryService", "freshet.v1.IngestService",
                              "freshet.v1.QueryService", "freshet.v1.ReplicaService", "freshet.v1.SourceService",
                              "freshet.v1.WatchService"}) {
    server.GetHealthCheckService()->SetServingStatus(service, serving);
  }
}

}  // namespace

struct RpcServer::State {
  Gate gate;
  Sources& sources;
  std::unique_ptr<grpc::Service> graphs = make_graph_service(gate, sources);
  std::unique_ptr<grpc::Service> topics = make_source_service(gate, sources);
  std::unique_ptr<grpc::Service> replicas = make_replica_service(gate);
  std::unique_ptr<grpc::Service> queries = make_query_service(gate);
  std::unique_ptr<grpc::Service> histories = make_history_service(gate);
  std::unique_ptr<grpc::Service> watches = make_watch_service(gate);
  std::unique_ptr<IngestService> ingest{};
  std::unique_ptr<grpc::Server> server{};
};

RpcServer::RpcServer(Catalog& catalog, Sources& sources, const Access& access, const std::string& address)
    : state_(new State{{catalog, access.tokens}, sources}) {
  route_library_logs();
  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();

  grpc::ServerBuilder builder;
  // Otherwise a second daemon on this port would silently get half of the traffic.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // A client that has vanished must not hold its streams for hours, and clients may check on the daemon likewise.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMilliseconds);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, kKeepaliveMilliseconds / 6);
  // Each synchronous call holds a thread. This bounds those that no other limit counts.
  const Limits& limits = catalog.host().limits;
  builder.SetResourceQuota(grpc::ResourceQuota().SetMaxThreads(
      static_cast<int>(std::min<size_t>(limits.reads.most + limits.runs.most + limits.watchers.most + 256, INT_MAX))));
  builder.SetMaxReceiveMessageSize(kLargestMessageBytes);
  builder.AddListeningPort(address, credentials_for(access), &port_);
  builder.RegisterService(state_->graphs.get());
  builder.RegisterService(state_->topics.get());
  builder.RegisterService(state_->replicas.get());
  builder.RegisterService(state_->queries.get());
  builder.RegisterService(state_->histories.get());
  builder.RegisterService(state_->watches.get());
  state_->ingest = std::make_unique<IngestService>(state_->gate, builder);
  state_->server = builder.BuildAndStart();
  if (!state_->server) throw std::runtime_error("cannot serve gRPC on " + address);
  set_health(*state_->server, false);
  state_->ingest->start();
}

void RpcServer::set_serving() { set_health(*state_->server, true); }

RpcServer::~RpcServer() {
  state_->server->GetHealthCheckService()->Shutdown();
  state_->sources.begin_stopping();
  state_->ingest->drain();
  state_->gate.catalog().close();
  state_->server->Shutdown(std::chrono::system_clock::now() + kShutdownGrace);
}

}  // namespace freshet::server
