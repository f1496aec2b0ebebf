// What the services share.
#pragma once

#include <absl/status/status.h>
#include <grpcpp/server_context.h>
#include <grpcpp/support/sync_stream.h>

#include "server/catalog/catalog.h"
#include "server/rpc/access.h"
#include "server/rpc/decode.h"
#include "server/rpc/stall_watch.h"
#include "server/rpc/status.h"

namespace freshet::server {

// A call, as the metrics see it.
class MeteredCall {
 public:
  MeteredCall(Metrics& metrics, const char* method) : metrics_(metrics), method_(method) { metrics.begin_call(method); }

  void finish(const grpc::Status& status) {
    // gRPC numbers its codes as Abseil does.
    metrics_.end_call(method_, absl::StatusCodeToString(static_cast<absl::StatusCode>(status.error_code())),
                      watch_.seconds());
  }

 private:
  Metrics& metrics_;
  const char* method_;
  Stopwatch watch_;
};

inline std::string_view value_of(const std::multimap<grpc::string_ref, grpc::string_ref>& metadata, const char* key) {
  const auto entry = metadata.find(key);
  return entry == metadata.end() ? "" : std::string_view(entry->second.data(), entry->second.size());
}

// What every call passes through: who may make it, and how many of its kind may run at once. Thread-safe.
class Gate {
 public:
  Gate(Catalog& catalog, const Tokens& tokens)
      : catalog_(catalog), tokens_(tokens), stalls_(std::chrono::seconds(catalog.host().limits.stall_seconds)) {}

  Catalog& catalog() const { return catalog_; }
  StallWatch& stalls() { return stalls_; }

  template <class Response>
  void send(grpc::ServerContext* context, grpc::ServerWriter<Response>& writer, const Response& response, bool last) {
    constexpr size_t kFitsAnyWindow = 16384;
    if (last && response.ByteSizeLong() <= kFitsAnyWindow) {
      writer.WriteLast(response, grpc::WriteOptions());  // Goes out with the status, which saves a round of I/O.
      return;
    }
    const StallWatch::Waiting waiting(stalls_, [context] { context->TryCancel(); });
    if (!writer.Write(response)) throw Error(ErrorCode::kCancelled, "the client has gone");
  }

  Selection checked(const v1::Selection& selection) const {
    catalog_.host().limits.named_vertices.check(row_count(selection.vertices()));
    return decode(selection);
  }

  void authorize(const grpc::ServerContext& context, Role needed) const {
    tokens_.authorize(value_of(context.client_metadata(), "authorization"), needed);
  }

  grpc::Status change(const char* method, const grpc::ServerContext* context, Role needed,
                      absl::FunctionRef<void()> handler) const {
    MeteredCall call(catalog_.host().metrics, method);
    grpc::Status status = answer([&] {
      authorize(*context, needed);
      handler();
    });
    call.finish(status);
    return status;
  }
  grpc::Status read(const char* method, const grpc::ServerContext* context, absl::FunctionRef<void()> handler) {
    return counted(method, context, reads_, catalog_.host().limits.reads, handler);
  }
  // For a read that copies the graph.
  grpc::Status run(const char* method, const grpc::ServerContext* context, absl::FunctionRef<void()> handler) {
    return counted(method, context, runs_, catalog_.host().limits.runs, handler);
  }

  grpc::Status watch(const char* method, const grpc::ServerContext* context, absl::FunctionRef<void()> handler) {
    return counted(method, context, watchers_, catalog_.host().limits.watchers, handler);
  }

  // For a watch, while it reads the past. After a restart many want to, so they wait their turn.
  std::unique_ptr<Share> await_catch_up(const Cancellation& cancellation) {
    while (true) {
      auto slot = std::make_unique<Share>(catch_ups_, 1);
      if (slot->total() <= catalog_.host().limits.runs.most) return slot;
      slot.reset();
      cancellation.check();
      std::this_thread::sleep_for(std::chrono::milliseconds(50));
    }
  }

 private:
  grpc::Status counted(const char* method, const grpc::ServerContext* context, std::atomic<size_t>& count,
                       const Limit& limit, absl::FunctionRef<void()> handler) const {
    return change(method, context, Role::kRead, [&] {
      const Share slot(count, limit);
      handler();
    });
  }

  Catalog& catalog_;
  const Tokens& tokens_;
  StallWatch stalls_;
  std::atomic<size_t> reads_ = 0;
  std::atomic<size_t> runs_ = 0;
  std::atomic<size_t> watchers_ = 0;
  std::atomic<size_t> catch_ups_ = 0;
};

inline Cancellation cancellation_of(const grpc::ServerContext* context) {
  return Cancellation([context] { return context->IsCancelled(); });
}

// The graph that a read names, once it has reached the version that the read asks for.
template <class Request>
std::shared_ptr<HostedGraph> graph_to_read(const Catalog& catalog, const grpc::ServerContext* context,
                                           const Request& request) {
  std::shared_ptr<HostedGraph> graph = catalog.find(request.graph(), request.graph_id());
  graph->await_version(request.min_version(), cancellation_of(context));
  if constexpr (requires { request.query(); }) graph->await_query(request.query(), cancellation_of(context));
  return graph;
}

}  // namespace freshet::server
