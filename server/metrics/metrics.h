#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "core/base/counters.h"

namespace freshet::server {

// The daemon's metric families. Thread-safe.
class Metrics {
 public:
  struct Families;

  // Without calls, the processor's events are not counted.
  explicit Metrics(std::shared_ptr<PerfCalls> perf_calls = nullptr);
  ~Metrics();

  // Why some counters are missing, if any are.
  const std::string& counter_shortfall() const { return support_.shortfall; }
  void set_graph_count(size_t graphs);
  void set_memory_limit(size_t bytes);

  // Both take only the API's own method names, and status codes, so the labels are bounded.
  void begin_call(const char* method);
  void end_call(const char* method, std::string_view code, double seconds);

  // In Prometheus's text format.
  std::string render() const;

 private:
  friend class GraphMetrics;
  friend class ReplicaMetrics;
  friend class SourceMetrics;

  std::unique_ptr<Families> families_;
  std::shared_ptr<PerfCalls> perf_calls_;
  CounterSupport support_;
  mutable std::mutex mutex_;
  std::map<std::string, PhaseAccounts> accounts_;  // By graph.
};

}  // namespace freshet::server
