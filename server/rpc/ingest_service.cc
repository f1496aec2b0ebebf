#include "server/rpc/ingest_service.h"

#include <deque>
#include <map>

#ifdef __SANITIZE_THREAD__
#include <sanitizer/tsan_interface.h>
#endif

#include "freshet/v1/ingest.grpc.pb.h"
#include "server/rpc/batch_assembler.h"
#include "server/rpc/calls.h"
#include "server/rpc/encode.h"

namespace freshet::server {
namespace {

// Back-pressure: a stream is read while it has fewer than two batches unacknowledged, or only small ones.
constexpr size_t kMostBatchesAhead = 256;
constexpr size_t kMostBytesAhead = size_t{4} << 20U;
constexpr std::chrono::seconds kDrainPatience{10};

// What a completion queue's tag points to.
using Handler = std::function<void(bool)>;

// The queue orders the making of a tag before its use, which ThreadSanitizer cannot see inside gRPC.
Handler* hand_over(Handler* tag) {
#ifdef __SANITIZE_THREAD__
  __tsan_release(tag);
#endif
  return tag;
}

std::unique_ptr<Handler> take_over(void* tag) {
#ifdef __SANITIZE_THREAD__
  __tsan_acquire(tag);
#endif
  return std::unique_ptr<Handler>(static_cast<Handler*>(tag));
}

grpc::Status stopping() { return {grpc::UNAVAILABLE, "the daemon is stopping"}; }

}  // namespace

struct IngestService::State {
  explicit State(Gate& entrance) : gate(entrance), catalog(entrance.catalog()) {}

  Gate& gate;
  Catalog& catalog;
  std::atomic<size_t> open_streams = 0;
  // Raw, because gRPC would report a message that does not parse as the end of the stream.
  v1::IngestService::WithRawMethod_Ingest<v1::IngestService::Service> service;
  std::unique_ptr<grpc::ServerCompletionQueue> queue;
  std::vector<std::thread> threads;

  std::mutex mutex;
  std::condition_variable stream_gone;
  std::map<Stream*, std::weak_ptr<Stream>> streams;
  std::atomic<bool> draining = false;
};

// Lives for as long as an operation or a batch of its own is under way.
class IngestService::Stream : public std::enable_shared_from_this<Stream> {
 public:
  explicit Stream(State& state) : state_(state), assembler_(state.catalog) {}
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;
  ~Stream() {
    const std::scoped_lock lock(state_.mutex);
    state_.streams.erase(this);
    state_.stream_gone.notify_all();
  }

  static void await_next(State& state) {
    const auto stream = std::make_shared<Stream>(state);
    {
      const std::scoped_lock lock(state.mutex);
      state.streams.emplace(stream.get(), stream);
    }
    stream->done_tag_ = stream->then(&Stream::on_done);
    stream->context_.AsyncNotifyWhenDone(stream->done_tag_);
    state.service.RequestIngest(&stream->context_, &stream->wire_, state.queue.get(), state.queue.get(),
                                stream->then(&Stream::on_call));
  }

  // Ends the stream, once the batches that the writer has are answered.
  void stop(std::chrono::steady_clock::time_point deadline) {
    std::unique_lock lock(mutex_);
    if (!started_) return;
    advance();
    answered_.wait_until(lock, deadline, [&] { return batches_at_writer_ == 0; });
  }

 private:
  void* then(void (Stream::*handler)(bool)) {
    return hand_over(new Handler([self = shared_from_this(), handler](bool ok) { (self.get()->*handler)(ok); }));
  }

  void on_call(bool ok) {
    if (!ok) {
      take_over(done_tag_);  // gRPC returns this tag only for a call that started.
      return;
    }
    await_next(state_);
    const std::scoped_lock lock(mutex_);
    call_.emplace(state_.catalog.host().metrics, "Ingest");
    const grpc::Status admission = answer([&] {
      state_.gate.authorize(context_, Role::kWrite);
      slot_.emplace(state_.open_streams, state_.catalog.host().limits.streams);
    });
    if (!admission.ok()) ending_ = admission;
    started_ = true;
    advance();
  }

  void on_done(bool /*ok*/) {
    if (context_.IsCancelled()) assembler_.break_stream();
  }

  void on_read(bool ok) {
    awaiting_rest_.reset();
    grpc::Status status = grpc::Status::OK;
    if (ok) {
      status = answer([&] { take_message(); });
    } else if (assembler_.in_mid_batch()) {
      status = {grpc::INVALID_ARGUMENT, "the stream ended inside a batch, so none of that batch was applied"};
    }
    const std::scoped_lock lock(mutex_);
    reading_ = false;
    if ((!ok || !status.ok()) && !ending_) ending_ = status;
    advance();
  }

  void take_message() {
    ++messages_;
    // Tiny ids swell most when they are parsed and decoded.
    const bool is_huge = incoming_.Length() > kMostBytesAhead;
    const auto memory =
        is_huge ? state_.catalog.host().memory.reserve_briefly(32 * incoming_.Length(), "the message") : nullptr;
    if (!grpc::SerializationTraits<v1::IngestRequest>::Deserialize(&incoming_, &message_).ok()) {
      throw Error(ErrorCode::kInvalidArgument, "message " + std::to_string(messages_) +
                                                   " is not a valid IngestRequest; is one of its ids not UTF-8?");
    }
    std::optional<Submission> submission = assembler_.add(message_);
    if (is_huge) v1::IngestRequest().Swap(&message_);
    if (!submission) return;
    const auto graph = assembler_.graph();
    const size_t bytes = submission->record.batch.bytes();
    submission->done = [self = shared_from_this(), bytes](const BatchOutcome& outcome) {
      self->on_outcome(outcome, bytes);
    };
    {
      const std::scoped_lock lock(mutex_);
      if (ending_) return;
      ++batches_at_writer_;
      bytes_at_writer_ += bytes;
    }
    graph->submit(std::move(*submission));
  }

  void on_outcome(const BatchOutcome& outcome, size_t bytes) {
    grpc::ByteBuffer acknowledgement;
    if (const auto* report = std::get_if<Acknowledgement>(&outcome)) {
      v1::IngestResponse response;
      encode(assembler_.graph_id(), *report, response);
      bool owned = false;
      grpc::SerializationTraits<v1::IngestResponse>::Serialize(response, &acknowledgement, &owned);
    }
    const std::scoped_lock lock(mutex_);
    --batches_at_writer_;
    bytes_at_writer_ -= bytes;
    if (acknowledgement.Valid()) {
      if (!client_gone_) unsent_.push_back(acknowledgement);
    } else if (!std::exchange(refused_, true)) {
      // This batch came before whatever else may have ended the stream.
      ending_ = status_of(std::get<Error>(outcome));
    }
    answered_.notify_all();
    advance();
  }

  void on_written(bool ok) {
    const std::scoped_lock lock(mutex_);
    writing_ = false;
    unsent_.pop_front();
    if (!ok) {
      client_gone_ = true;
      unsent_.clear();
      if (!ending_) ending_ = grpc::Status::CANCELLED;
    }
    advance();
  }

  void on_finished(bool /*ok*/) {}

  // Starts whatever can start. Requires the lock.
  void advance() {
    if (finished_) return;
    if (state_.draining && !ending_) ending_ = stopping();
    if (!writing_ && !unsent_.empty()) {
      writing_ = true;
      wire_.Write(unsent_.front(), then(&Stream::on_written));
    }
    const size_t unacknowledged = batches_at_writer_ + unsent_.size();
    if (ending_) {
      if (unacknowledged > 0) return;
      finished_ = true;
      slot_.reset();
      call_->finish(*ending_);
      wire_.Finish(*ending_, then(&Stream::on_finished));
    } else if (!reading_ &&
               (unacknowledged < 2 || (unacknowledged < kMostBatchesAhead && bytes_at_writer_ < kMostBytesAhead))) {
      reading_ = true;
      if (assembler_.in_mid_batch()) awaiting_rest_.emplace(state_.gate.stalls(), [this] { context_.TryCancel(); });
      wire_.Read(&incoming_, then(&Stream::on_read));
    }
  }

  State& state_;
  grpc::ServerContext context_;
  grpc::ServerAsyncReaderWriter<grpc::ByteBuffer, grpc::ByteBuffer> wire_{&context_};

  void* done_tag_ = nullptr;
  std::optional<Share> slot_;
  std::optional<MeteredCall> call_;

  // These belong to the one read that is under way.
  grpc::ByteBuffer incoming_;
  v1::IngestRequest message_;
  BatchAssembler assembler_;
  size_t messages_ = 0;
  std::optional<StallWatch::Waiting> awaiting_rest_;

  std::mutex mutex_;
  std::condition_variable answered_;
  std::deque<grpc::ByteBuffer> unsent_;  // The first is being written, if any is.
  std::optional<grpc::Status> ending_;
  size_t batches_at_writer_ = 0;
  size_t bytes_at_writer_ = 0;
  bool started_ = false;
  bool reading_ = false;
  bool writing_ = false;
  bool refused_ = false;
  bool client_gone_ = false;
  bool finished_ = false;
};

IngestService::IngestService(Gate& gate, grpc::ServerBuilder& builder) : state_(std::make_unique<State>(gate)) {
  builder.RegisterService(&state_->service);
  state_->queue = builder.AddCompletionQueue();
}

void IngestService::start() {
  Stream::await_next(*state_);
  const size_t threads = 4 + (state_->catalog.host().workers.threads() / 4);
  for (size_t i = 0; i < threads; ++i) {
    state_->threads.emplace_back([queue = state_->queue.get()] {
      void* tag = nullptr;
      bool ok = false;
      while (queue->Next(&tag, &ok)) (*take_over(tag))(ok);
    });
  }
}

void IngestService::drain() {
  state_->draining = true;
  std::vector<std::shared_ptr<Stream>> streams;
  {
    const std::scoped_lock lock(state_->mutex);
    for (const auto& [address, stream] : state_->streams) streams.push_back(stream.lock());
  }
  const auto deadline = std::chrono::steady_clock::now() + kDrainPatience;
  for (const auto& stream : streams) {
    if (stream) stream->stop(deadline);
  }
}

IngestService::~IngestService() {
  {
    std::unique_lock lock(state_->mutex);
    state_->stream_gone.wait(lock, [&] { return state_->streams.empty(); });
  }
  state_->queue->Shutdown();
  for (std::thread& thread : state_->threads) thread.join();
}

}  // namespace freshet::server
