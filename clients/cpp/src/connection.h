#pragma once

#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>

#include <map>
#include <mutex>

#include "freshet/client.h"

namespace freshet::client {

inline constexpr std::chrono::milliseconds kRetryPause{50};

// The channels to the daemons, and for each graph where it was last found and at which version. Thread-safe.
class Connection {
 public:
  explicit Connection(Options options);

  const Options& options() const { return options_; }
  bool has_several() const { return channels_.size() > 1; }
  const std::vector<std::shared_ptr<grpc::Channel>>& channels() const { return channels_; }
  void authenticate(grpc::ClientContext& context) const {
    if (!options_.token.empty()) context.AddMetadata("authorization", "Bearer " + options_.token);
  }

  // A lone daemon never goes back, so these keep nothing for one.
  void note(const std::string& graph, const v1::Version& version) const;
  v1::Version newest_seen(const std::string& graph) const;

 private:
  friend class Route;

  struct Known {
    size_t daemon = 0;
    v1::Version newest;
  };

  Options options_;
  std::vector<std::shared_ptr<grpc::Channel>> channels_;
  // Connections of their own, or a read would wait behind megabytes of batches.
  std::vector<std::shared_ptr<grpc::Channel>> ingest_channels_;
  mutable std::mutex mutex_;
  mutable std::map<std::string, Known> graphs_;
};

// One caller's walk over the daemons, in search of one that serves a graph.
class Route {
 public:
  Route(const Connection& connection, std::string graph);

  const std::shared_ptr<grpc::Channel>& channel() const { return connection_.channels_[daemon_]; }
  const std::shared_ptr<grpc::Channel>& ingest_channel() const { return connection_.ingest_channels_[daemon_]; }
  // Moves on if the failure is that daemon's own. Returns nothing if another is yet to be tried, and otherwise what to
  // report. Then, or after restart(), each is tried again.
  std::optional<Error> after(const Error& failure);
  void restart();

 private:
  const Connection& connection_;
  std::string graph_;
  size_t daemon_ = 0;
  size_t tried_ = 0;
  std::optional<Error> lost_;
};

// A daemon that stops without finishing a call cancels it.
inline bool is_lost_daemon(StatusCode code) {
  return code == StatusCode::kUnavailable || code == StatusCode::kCancelled;
}

inline Error error_of(const grpc::Status& status) {
  return {static_cast<StatusCode>(status.error_code()), status.error_message()};
}

}  // namespace freshet::client
