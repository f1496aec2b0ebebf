#include "clients/cpp/src/connection.h"

#include <arpa/inet.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <algorithm>
#include <fstream>
#include <sstream>

namespace freshet::client {
namespace {

constexpr int kKeepaliveMilliseconds = 30'000;

bool is_loopback(const std::string& server) {
  const std::string host = server.substr(0, server.rfind(':'));
  in_addr address{};
  return host == "localhost" || host == "[::1]" ||
         (host.starts_with("127.") && inet_pton(AF_INET, host.c_str(), &address) == 1);
}

void require(bool condition, const std::string& otherwise) {
  if (!condition) throw Error(StatusCode::kInvalidArgument, otherwise);
}

std::string read_pem(const std::string& path) {
  if (path.empty()) return "";
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  require(text.str().find("-----BEGIN") != std::string::npos, "cannot read a PEM file at " + path);
  return text.str();
}

std::shared_ptr<grpc::ChannelCredentials> credentials_for(const std::optional<Tls>& tls) {
  if (!tls) return grpc::InsecureChannelCredentials();
  require(tls->certificate.empty() == tls->key.empty(), "a client certificate and its key go together");
  return grpc::SslCredentials({read_pem(tls->ca), read_pem(tls->key), read_pem(tls->certificate)});
}

std::shared_ptr<grpc::Channel> open_channel(const std::string& server, const Options& options) {
  const bool loopback = is_loopback(server);
  require(!server.empty(), "the list of daemons has an empty address");
  require(std::ranges::all_of(options.token, [](char c) { return c > ' ' && c <= '~'; }),
          "the token must be printable ASCII, with no spaces");
  require(options.token.empty() || options.tls || loopback || options.insecure,
          "the token would go to " + server + " in the clear; use TLS, or the insecure option");

  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  if (loopback) arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  // The defaults would wait up to two minutes for a daemon that is back, and for ever for one that has vanished.
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMilliseconds);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  // This is how long connecting may take, which holds up the search for another daemon.
  if (server != options.server) arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, 5000);
  return grpc::CreateCustomChannel(server, credentials_for(options.tls), arguments);
}

}  // namespace

Connection::Connection(Options options) : options_(std::move(options)) {
  std::istringstream list(options_.server + ",");
  for (std::string server; std::getline(list >> std::ws, server, ',');) {
    server.erase(server.find_last_not_of(' ') + 1);
    channels_.push_back(open_channel(server, options_));
    ingest_channels_.push_back(open_channel(server, options_));
  }
}

void Connection::note(const std::string& graph, const v1::Version& version) const {
  if (!has_several()) return;
  const std::scoped_lock lock(mutex_);
  v1::Version& newest = graphs_[graph].newest;
  if (newest.graph_id() != version.graph_id() || newest.number() < version.number()) newest = version;
}

v1::Version Connection::newest_seen(const std::string& graph) const {
  const std::scoped_lock lock(mutex_);
  const auto known = graphs_.find(graph);
  return known == graphs_.end() ? v1::Version() : known->second.newest;
}

Route::Route(const Connection& connection, std::string graph) : connection_(connection), graph_(std::move(graph)) {
  const std::scoped_lock lock(connection_.mutex_);
  if (const auto known = connection_.graphs_.find(graph_); known != connection_.graphs_.end())
    daemon_ = known->second.daemon;
}

std::optional<Error> Route::after(const Error& failure) {
  if (!connection_.has_several() || (!is_lost_daemon(failure.code()) && failure.code() != StatusCode::kUnimplemented))
    return failure;
  if (is_lost_daemon(failure.code()) && !lost_) lost_ = failure;
  daemon_ = (daemon_ + 1) % connection_.channels_.size();
  {
    const std::scoped_lock lock(connection_.mutex_);
    connection_.graphs_[graph_].daemon = daemon_;
  }
  if (++tried_ < connection_.channels_.size()) return std::nullopt;
  Error verdict = lost_.value_or(failure);
  restart();
  return verdict;
}

void Route::restart() {
  tried_ = 0;
  lost_.reset();
}

}  // namespace freshet::client
