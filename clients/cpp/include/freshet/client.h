// The C++ client. Requests and answers are the API's own messages, which proto/freshet/v1 documents.
#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>

#include "freshet/batch.h"
#include "freshet/v1/graph.pb.h"
#include "freshet/v1/history.pb.h"
#include "freshet/v1/query.pb.h"
#include "freshet/v1/source.pb.h"
#include "freshet/v1/watch.pb.h"

namespace freshet::client {

// gRPC's status codes, with the same numbers. Others than these can occur.
enum class StatusCode : uint8_t {
  kCancelled = 1,
  kInvalidArgument = 3,
  kDeadlineExceeded = 4,
  kNotFound = 5,
  kAlreadyExists = 6,
  kPermissionDenied = 7,
  kResourceExhausted = 8,
  kFailedPrecondition = 9,
  kAborted = 10,
  kOutOfRange = 11,
  kUnimplemented = 12,  // The daemon does not host the graph, or is too old for the call.
  kInternal = 13,
  kUnavailable = 14,
  kUnauthenticated = 16,
};

// What every call throws when it is refused or fails.
class Error : public std::runtime_error {
 public:
  Error(StatusCode code, const std::string& message) : std::runtime_error(message), code_(code) {}
  StatusCode code() const { return code_; }

 private:
  StatusCode code_;
};

// Paths of PEM files.
struct Tls {
  std::string ca{};           // Who may vouch for the daemon. Empty means the system's authorities.
  std::string certificate{};  // With its key, for a daemon that asks clients for one.
  std::string key{};
};

struct Options {
  // One address, or those of a cluster with commas between them.
  std::string server = "127.0.0.1:7650";
  std::optional<Tls> tls{};
  std::string token{};
  // Allows a token to go beyond loopback without TLS.
  bool insecure = false;
  // For each call but an ingest stream or a watch. Zero means none.
  std::chrono::milliseconds timeout{0};
  // How long an ingest stream or a watch keeps trying to hear from a daemon that has gone.
  std::chrono::milliseconds reconnect_for = std::chrono::minutes(5);
  // Told why, perhaps on another thread, each time that begins.
  std::function<void(const Error&)> on_reconnect{};
};

// Names a sender of batches to one graph. A program that keeps its own place across restarts gives the same id again,
// and may resend from any sequence number up to the one that is due.
struct Producer {
  std::string id{};  // Empty means a new, random one.
  uint64_t first_sequence = 1;
};

template <class Response>
using OnResponse = std::function<void(const Response&)>;

// Takes all the messages of one version of a watch, or a progress notice, and returns whether to go on.
using OnVersion = std::function<bool(const std::vector<v1::WatchResponse>&)>;

class Connection;

// A stream of batches to one graph, each applied exactly once: if the connection breaks or the daemon restarts, it
// reconnects and resends what was not acknowledged. For one thread at a time.
class Ingest {
 public:
  Ingest(Ingest&&) noexcept;
  Ingest& operator=(Ingest&&) noexcept;
  // Abandons the stream: batches that are not yet acknowledged may or may not apply.
  ~Ingest();

  // Sends without waiting for the acknowledgement, but blocks while the daemon is behind. An Error may concern an
  // earlier batch; acknowledged() says how many applied.
  void send(Batch batch);
  // Waits until every batch sent is acknowledged, and returns the last acknowledgement.
  v1::IngestResponse flush();
  // Throws, without waiting, if the stream has failed.
  void check() const;
  uint64_t acknowledged() const;
  // After an Error: whether batches beyond those may have applied too.
  bool in_doubt() const;

 private:
  friend class Client;
  class Stream;
  Ingest(std::shared_ptr<const Connection> connection, const std::string& graph, OnResponse<v1::IngestResponse> on_ack,
         const Producer& producer);
  std::unique_ptr<Stream> stream_;
};

// A connection to a daemon, made on first use. Thread-safe, and cheap to copy.
//
// Given several daemons, it stays with the first that serves a graph, and moves on when that one stops. A read never
// shows an older version than this client or a copy of it has already written or read.
class Client {
 public:
  explicit Client(const Options& options = {});

  v1::Graph create_graph(const std::string& graph, const v1::GraphOptions& options = {}) const;
  std::vector<v1::Graph> list_graphs() const;
  v1::DescribeGraphResponse describe_graph(const std::string& graph, uint64_t min_version = 0) const;
  void export_graph(const v1::ExportGraphRequest& request, const OnResponse<v1::ExportGraphResponse>& on_part) const;
  v1::DropGraphResponse drop_graph(const std::string& graph) const;

  // `on_ack` is called for each batch, in order, on another thread.
  Ingest ingest(const std::string& graph, OnResponse<v1::IngestResponse> on_ack = nullptr,
                const Producer& producer = {}) const;

  v1::AttachSourceResponse attach_source(const v1::AttachSourceRequest& request) const;
  v1::DetachSourceResponse detach_source(const std::string& graph, const std::string& source) const;

  v1::TrackResponse track(const std::string& graph, const v1::Query& query) const;
  v1::UntrackResponse untrack(const std::string& graph, const std::string& query) const;
  // These call `on_part` for each message of the answer, at least once.
  void get(const v1::GetRequest& request, const OnResponse<v1::GetResponse>& on_part) const;
  void get_path(const v1::GetPathRequest& request, const OnResponse<v1::GetPathResponse>& on_part) const;
  void run(const v1::RunRequest& request, const OnResponse<v1::RunResponse>& on_part) const;
  void history(const v1::HistoryRequest& request, const OnResponse<v1::HistoryResponse>& on_part) const;

  // Once it has begun, it resumes by itself if the connection breaks, the daemon restarts or it falls behind.
  void watch(const v1::WatchRequest& request, const OnVersion& on_version) const;

 private:
  std::shared_ptr<const Connection> connection_;
};

}  // namespace freshet::client
