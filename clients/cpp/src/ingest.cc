#include <condition_variable>
#include <deque>
#include <mutex>
#include <random>
#include <thread>

#include "clients/cpp/src/connection.h"
#include "freshet/v1/ingest.grpc.pb.h"

namespace freshet::client {
namespace {

// Below the daemon's 256, so that it never stops reading for want of our reading, which pauses while we resend.
constexpr size_t kMostUnacknowledged = 255;
constexpr size_t kMostUnacknowledgedRows = 400'000;

std::string random_id() {
  std::random_device device;
  std::string id(32, '0');
  for (char& digit : id) digit = "0123456789abcdef"[device() % 16];
  return id;
}

}  // namespace

// The caller writes; a thread of our own reads, and when the call breaks starts another and resends.
class Ingest::Stream {
 public:
  Stream(std::shared_ptr<const Connection> connection, std::string graph, OnResponse<v1::IngestResponse> on_ack,
         const Producer& producer)
      : connection_(std::move(connection)),
        graph_(std::move(graph)),
        on_ack_(std::move(on_ack)),
        producer_{producer.id.empty() ? random_id() : producer.id, producer.first_sequence},
        may_rename_(producer.id.empty()),
        route_(*connection_, graph_),
        reader_([this] { run(); }) {}
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;
  ~Stream() {
    {
      const std::scoped_lock lock(mutex_);
      closing_ = true;
      if (context_ != nullptr) context_->TryCancel();
    }
    changed_.notify_all();
    reader_.join();
  }

  void send(Batch batch) {
    auto pending = std::make_shared<Pending>(Pending{batch.size(), {}});
    pending->messages = std::move(batch).messages();
    {
      std::unique_lock lock(mutex_);
      changed_.wait(lock, [&] {
        return failure_ || unacknowledged_.size() < 3 ||
               (unacknowledged_.size() < kMostUnacknowledged && unacknowledged_rows_ < kMostUnacknowledgedRows);
      });
      if (failure_) std::rethrow_exception(failure_);
      unacknowledged_rows_ += pending->rows;
      unacknowledged_.push_back(std::move(pending));
    }
    changed_.notify_all();
    write_unwritten();
  }

  v1::IngestResponse flush() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return unacknowledged_.empty() || failure_; });
    if (!unacknowledged_.empty()) std::rethrow_exception(failure_);
    return last_;
  }

  void check() const {
    const std::scoped_lock lock(mutex_);
    if (failure_ && !unacknowledged_.empty()) std::rethrow_exception(failure_);
  }

  uint64_t acknowledged() const {
    const std::scoped_lock lock(mutex_);
    return acknowledged_;
  }

  bool in_doubt() const {
    const std::scoped_lock lock(mutex_);
    return acknowledged_ < doubtful_until_;
  }

 private:
  using Wire = grpc::ClientReaderWriter<v1::IngestRequest, v1::IngestResponse>;
  using Clock = std::chrono::steady_clock;

  struct Pending {
    size_t rows;
    std::vector<v1::IngestRequest> messages;
  };

  // A failed write is left to the reader, which sees the call end.
  void write_unwritten() {
    const std::scoped_lock writing(write_mutex_);
    for (bool open = wire_ != nullptr; open; ++written_) {
      std::shared_ptr<Pending> next;
      {
        const std::scoped_lock lock(mutex_);
        if (written_ - acknowledged_ >= unacknowledged_.size()) return;
        next = unacknowledged_[written_ - acknowledged_];
        v1::IngestRequest& first = next->messages[0];
        first.set_graph(graph_);
        first.set_graph_id(last_.version().graph_id());  // The rest must not go to a namesake of the first's graph.
        first.set_producer_id(producer_.id);
        first.set_sequence(producer_.first_sequence + written_);
      }
      for (const v1::IngestRequest& message : next->messages) open = open && wire_->Write(message);
    }
  }

  void run() {
    try {
      constexpr auto kNever = Clock::time_point::max();
      auto give_up_at = kNever;
      while (await_work(give_up_at != kNever)) {
        const uint64_t before = acknowledged();
        const Error error = make_one_call();
        std::unique_lock lock(mutex_);
        if (closing_) return;
        if (error.code() == StatusCode::kAborted && may_rename_ && acknowledged_ > 0 &&
            acknowledged_ >= doubtful_until_) {
          producer_ = {random_id(), 1 - acknowledged_};  // The graph has forgotten us, so the next batch is a first.
          continue;
        }
        // A limit or a token can refuse a resent batch before the daemon sees that it already has it.
        const bool unsure = is_lost_daemon(error.code()) || error.code() == StatusCode::kInternal;
        if (unsure) doubtful_until_ = acknowledged_ + unacknowledged_.size();
        if (acknowledged_ > before) give_up_at = kNever, route_.restart();
        const std::optional<Error> verdict = route_.after(error);
        if (!verdict) continue;
        if (!is_lost_daemon(verdict->code())) throw Error(*verdict);
        if (Clock::now() > give_up_at) throw Error(StatusCode::kUnavailable, verdict->what());
        if (give_up_at != kNever || unacknowledged_.empty()) continue;
        give_up_at = Clock::now() + connection_->options().reconnect_for;
        lock.unlock();
        if (connection_->options().on_reconnect) connection_->options().on_reconnect(*verdict);
      }
    } catch (...) {
      const std::scoped_lock lock(mutex_);
      failure_ = std::current_exception();
      changed_.notify_all();
    }
  }

  // Returns false once the stream is being destroyed.
  bool await_work(bool after_pause) {
    std::unique_lock lock(mutex_);
    if (after_pause) changed_.wait_for(lock, kRetryPause, [&] { return closing_; });
    changed_.wait(lock, [&] { return closing_ || !unacknowledged_.empty(); });
    return !closing_;
  }

  // Returns why it ended.
  Error make_one_call() {
    grpc::ClientContext context;
    connection_->authenticate(context);
    set_context(&context);
    v1::IngestService::Stub stub(route_.ingest_channel());
    const std::unique_ptr<Wire> wire = stub.Ingest(&context);
    set_wire(wire.get());
    write_unwritten();
    std::exception_ptr callback_failure;
    try {
      for (v1::IngestResponse response; wire->Read(&response);) acknowledge(response);
    } catch (...) {
      callback_failure = std::current_exception();
      context.TryCancel();
    }
    set_wire(nullptr);
    const grpc::Status status = wire->Finish();
    set_context(nullptr);
    if (callback_failure) std::rethrow_exception(callback_failure);
    return error_of(status);
  }

  void set_context(grpc::ClientContext* context) {
    const std::scoped_lock lock(mutex_);
    context_ = context;
    if (closing_ && context != nullptr) context->TryCancel();
  }

  void set_wire(Wire* wire) {
    const std::scoped_lock writing(write_mutex_);
    wire_ = wire;
    written_ = acknowledged();
  }

  void acknowledge(const v1::IngestResponse& response) {
    connection_->note(graph_, response.version());
    if (on_ack_) on_ack_(response);
    {
      const std::scoped_lock lock(mutex_);
      last_ = response;
      unacknowledged_rows_ -= unacknowledged_.at(0)->rows;
      unacknowledged_.pop_front();
      ++acknowledged_;
    }
    changed_.notify_all();
  }

  std::shared_ptr<const Connection> connection_;
  std::string graph_;
  OnResponse<v1::IngestResponse> on_ack_;
  Producer producer_;
  bool may_rename_;
  Route route_;

  std::mutex write_mutex_;  // Taken before mutex_.
  Wire* wire_ = nullptr;
  uint64_t written_ = 0;

  mutable std::mutex mutex_;
  std::condition_variable changed_;
  grpc::ClientContext* context_ = nullptr;
  std::deque<std::shared_ptr<Pending>> unacknowledged_;
  size_t unacknowledged_rows_ = 0;
  uint64_t acknowledged_ = 0;
  uint64_t doubtful_until_ = 0;
  v1::IngestResponse last_;
  std::exception_ptr failure_;
  bool closing_ = false;

  std::thread reader_;
};

Ingest::Ingest(std::shared_ptr<const Connection> connection, const std::string& graph,
               OnResponse<v1::IngestResponse> on_ack, const Producer& producer)
    : stream_(std::make_unique<Stream>(std::move(connection), graph, std::move(on_ack), producer)) {}
Ingest::Ingest(Ingest&&) noexcept = default;
Ingest& Ingest::operator=(Ingest&&) noexcept = default;
Ingest::~Ingest() = default;

void Ingest::send(Batch batch) { stream_->send(std::move(batch)); }
v1::IngestResponse Ingest::flush() { return stream_->flush(); }
void Ingest::check() const { stream_->check(); }
uint64_t Ingest::acknowledged() const { return stream_->acknowledged(); }
bool Ingest::in_doubt() const { return stream_->in_doubt(); }

}  // namespace freshet::client
