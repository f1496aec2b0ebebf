#pragma once

#include <deque>

#include "core/graph/graph.h"
#include "server/metrics/metrics.h"

namespace freshet::server {

struct HistoryReport {
  Strategy strategy;
  uint64_t versions;
  bool cached;
  double seconds;
  Work work;
};

// One graph's series. Calls that outlive the graph may hold on to it; after close() it records nothing. Thread-safe.
class GraphMetrics {
 public:
  struct BatchTimes {
    uint64_t version;
    double update_seconds;
    double compute_seconds;
  };

  GraphMetrics(Metrics& metrics, std::string graph, bool durable);
  ~GraphMetrics();
  // Removes the series, so that a namesake can have its own.
  void close();

  const PhaseAccounts& accounts() const { return accounts_; }
  // For the console: the newest batches, oldest first.
  std::vector<BatchTimes> recent_batches() const;

  void count_queued(int change);
  void record_wait(double seconds);
  // `batch_seconds` runs from the batch's last byte to its acknowledgement.
  void record_batch(const BatchReport& report, double batch_seconds);
  void record_refusal();
  void record_duplicate();
  // The graph takes no more writes.
  void record_failure();
  // Sets the sizes, and drops the series of queries that are gone.
  void record_state(const GraphDescription& description);

  // These three are for a durable graph. A checkpoint of no bytes has failed.
  void record_append(size_t bytes);
  void record_sync(double seconds);
  void record_checkpoint(uint64_t bytes, double seconds);

  void count_watchers(int change);
  void record_watcher_behind();
  void record_history(const HistoryReport& report);

 private:
  struct Series;

  void with_series(absl::FunctionRef<void(Series&)> use);

  Metrics& metrics_;
  std::string graph_;
  PhaseAccounts accounts_;
  mutable std::mutex mutex_;
  std::unique_ptr<Series> series_;
  std::deque<BatchTimes> recent_;
};

}  // namespace freshet::server
