#include "core/base/stopwatch.h"
#include "core/graph/range_query.h"
#include "freshet/v1/history.grpc.pb.h"
#include "server/rpc/calls.h"
#include "server/rpc/decode.h"
#include "server/rpc/encode.h"
#include "server/rpc/services.h"

namespace freshet::server {
namespace {

// Holds the last message back, so that it can carry the figures.
class VersionSender {
 public:
  VersionSender(Gate& gate, grpc::ServerContext* context, grpc::ServerWriter<v1::HistoryResponse>& writer,
                std::string graph_id, Strategy strategy)
      : gate_(gate), context_(context), writer_(writer), graph_id_(std::move(graph_id)), strategy_(strategy) {}

  void send(const Rows& rows, bool is_last) {
    const Stopwatch watch;
    RowEncoder encoder(rows);
    do {
      held_.Clear();
      encode(graph_id_, rows.stamp, *held_.mutable_version());
      encoder.next(held_);
      held_.set_more(!encoder.done());
      held_.set_strategy(encode(strategy_));
      if (held_.more() || !is_last) gate_.send(context_, writer_, held_, false);
    } while (!encoder.done());
    seconds_ += watch.seconds();
  }

  void finish(const v1::HistoryStats& stats) {
    *held_.mutable_stats() = stats;
    gate_.send(context_, writer_, held_, true);
  }

  double seconds() const { return seconds_; }

 private:
  Gate& gate_;
  grpc::ServerContext* context_;
  grpc::ServerWriter<v1::HistoryResponse>& writer_;
  std::string graph_id_;
  Strategy strategy_;
  v1::HistoryResponse held_;
  double seconds_ = 0;
};

class HistoryService final : public v1::HistoryService::Service {
 public:
  explicit HistoryService(Gate& gate) : gate_(gate), host_(gate.catalog().host()) {}

  grpc::Status History(grpc::ServerContext* context, const v1::HistoryRequest* request,
                       grpc::ServerWriter<v1::HistoryResponse>* writer) override {
    return gate_.run(__func__, context, [&] {
      const Algorithm algorithm = decode(request->algorithm());
      const Selection selection = gate_.checked(request->selection());
      const RangeRequest range = decode_range(*request);
      const Strategy wanted = decode(request->strategy());
      const Cancellation cancellation = cancellation_of(context);
      auto graph = graph_to_read(gate_.catalog(), context, *request);

      const std::shared_ptr<GraphMetrics> metrics = graph->metrics();
      const Charged charged(metrics->accounts().history);
      Stopwatch watch;
      const auto [unified, cached] = graph->unify(range, cancellation);
      v1::HistoryStats stats;
      stats.set_versions(unified->versions().size());
      stats.set_cached(cached);
      stats.set_build_seconds(watch.lap());

      const Strategy strategy = choose_strategy(wanted, *unified, algorithm);
      // A slow client must not keep a dropped graph alive.
      VersionSender sender(gate_, context, *writer, std::exchange(graph, nullptr)->id(), strategy);
      const auto memory = host_.memory.reserve_briefly(bytes_to_solve(strategy, *unified, algorithm), "the history");
      const uint64_t last = unified->versions().back().version;
      Work work;
      host_.workers.run([&, &versions = *unified] {
        work = query_range(versions, algorithm, strategy, selection, cancellation,
                           [&](const Rows& rows) { sender.send(rows, rows.stamp.version == last); });
      });
      stats.set_compute_seconds(watch.seconds() - sender.seconds());
      stats.set_edge_reads(work.edge_reads);
      stats.set_vertex_reads(work.vertex_reads);
      stats.set_vertex_writes(work.vertex_writes);
      metrics->record_history(
          {strategy, stats.versions(), stats.cached(), stats.build_seconds() + stats.compute_seconds(), work});
      sender.finish(stats);
    });
  }

 private:
  Gate& gate_;
  const Host& host_;
};

}  // namespace

std::unique_ptr<grpc::Service> make_history_service(Gate& gate) { return std::make_unique<HistoryService>(gate); }

}  // namespace freshet::server
