#pragma once

#include <condition_variable>
#include <mutex>
#include <thread>

#include "server/catalog/graph_copier.h"
#include "server/catalog/graph_writer.h"
#include "server/catalog/write_queue.h"

namespace freshet::server {

// A graph with its writer thread, and the line of calls that wait for that. Thread-safe.
class HostedGraph {
 public:
  // The journal may be null.
  HostedGraph(const Host& host, std::string id, GraphState state, std::unique_ptr<Journal> journal);
  ~HostedGraph();

  const std::string& name() const { return state_.name; }
  const std::string& id() const { return id_; }
  const Graph& graph() const { return *state_.graph; }

  // A call may keep these after it has let go of the graph.
  const std::shared_ptr<GraphMetrics>& metrics() const { return metrics_; }

  void submit(Submission submission);
  // These take their turn among the batches, and return once their effect is durable and readable.
  std::pair<Stamp, QueryReport> track(const QueryDefinition& definition, const Cancellation& cancellation);
  Stamp untrack(const std::string& query, const Cancellation& cancellation);
  std::shared_ptr<Subscription> subscribe(const std::string& query, const Cancellation& cancellation);

  // These take their turn only to copy the newest version. Unset means that one, and only it has times.
  std::shared_ptr<const FrozenGraph> freeze(const Cancellation& cancellation, const std::optional<Moment>& at = {},
                                            bool with_times = false);
  // Also says whether it was still there from an earlier call.
  std::pair<std::shared_ptr<const UnifiedGraph>, bool> unify(const RangeRequest& range,
                                                             const Cancellation& cancellation);

  void await_version(uint64_t version, const Cancellation& cancellation) const;

  enum class Ending : uint8_t { kStopping, kDropped };
  // Stops the running work. That, whatever is waiting, and whatever comes later all fail. For one caller at a time.
  void begin_closing(Ending ending);
  // Waits for the writer to end, and lets go of the journal.
  void finish_closing();

 private:
  using Command = std::function<void()>;
  using Task = std::variant<Submission, Command>;

  void write_until_closed();
  // Returns how long it is until the next time.
  std::optional<std::chrono::nanoseconds> expire_if_due(const Cancellation& cancellation);
  void read(const Cancellation& cancellation, absl::FunctionRef<void(const Graph&)> copy);
  void call(const Cancellation& cancellation, const std::function<void(const Cancellation&)>& work);
  Error closed_error() const;

  std::string id_;
  GraphState state_;
  bool durable_;
  std::atomic<Ending> ending_ = Ending::kStopping;
  std::atomic<bool> closing_ = false;

  mutable std::mutex mutex_;
  mutable std::condition_variable changed_;
  std::optional<Error> failure_;

  GraphCopier copier_;
  std::shared_ptr<GraphMetrics> metrics_;
  std::optional<GraphWriter> writer_;
  WriteQueue<Task> queue_;
  std::thread thread_;
};

}  // namespace freshet::server
