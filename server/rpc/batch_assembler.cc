#include "server/rpc/batch_assembler.h"

#include "core/base/text.h"
#include "server/rpc/decode.h"

namespace freshet::server {

std::optional<Submission> BatchAssembler::add(const v1::IngestRequest& message) {
  check_graph(message);
  take_producer(message);
  const Host& host = catalog_.host();
  Batch& batch = record_.batch;
  host.limits.batch_operations.check(batch.size() + row_count(message.sources()));
  decode_rows(message, batch);
  host.limits.batch_bytes.check(batch.bytes());
  in_mid_batch_ = message.more();
  if (!in_mid_batch_) return Submission{std::exchange(record_, {}), broken_};
  // The columns may have to double for the next message.
  adds_ = adds_ || message.operations().empty() || std::ranges::count(message.operations(), v1::OPERATION_ADD_EDGE) > 0;
  adds_ ? host.memory.reserve_growth(batch.bytes(), "the batch")
        : host.memory.reserve_briefly(batch.bytes(), "the batch");
  return std::nullopt;
}

void BatchAssembler::take_producer(const v1::IngestRequest& message) {
  const auto require = [](bool condition, const char* otherwise) {
    if (!condition) throw Error(ErrorCode::kInvalidArgument, otherwise);
  };
  ProducerStamp& producer = record_.producer;
  if (in_mid_batch_) {
    require((message.producer_id().empty() || message.producer_id() == producer.id) &&
                (message.sequence() == 0 || message.sequence() == producer.sequence),
            "producer_id or sequence changes inside a batch");
    return;
  }
  require(message.producer_id().size() <= ProducerTable::kLongestId, "producer_id is past its limit of 128 bytes");
  require(message.producer_id().empty() == (message.sequence() == 0),
          "producer_id and sequence, which starts at 1, go together");
  producer = {message.producer_id(), message.sequence()};
  adds_ = false;
}

void BatchAssembler::check_graph(const v1::IngestRequest& message) {
  if (graph_name_.empty()) {
    if (message.graph().empty())
      throw Error(ErrorCode::kInvalidArgument, "a stream's first message must name the graph");
    const auto graph = catalog_.find(message.graph(), message.graph_id());
    graph_name_ = graph->name();
    graph_id_ = graph->id();
    graph_ = graph;
  }
  if (!message.graph().empty() && message.graph() != graph_name_) {
    throw Error(ErrorCode::kInvalidArgument, "the stream is for the graph " + quote(graph_name_) +
                                                 ", but a message names " + quote(message.graph()));
  }
  check_graph_id(graph_name_, graph_id_, message.graph_id());
}

std::shared_ptr<HostedGraph> BatchAssembler::graph() const {
  if (auto graph = graph_.lock()) return graph;
  catalog_.find(graph_name_, graph_id_);
  throw Error(ErrorCode::kUnavailable,
              "the daemon is serving the graph " + quote(graph_name_) + " anew, so open another stream");
}

}  // namespace freshet::server
