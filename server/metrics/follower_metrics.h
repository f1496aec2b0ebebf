// The series of what follows a topic. Each is for one thread at a time.
#pragma once

#include <array>

#include "server/metrics/metrics.h"

namespace freshet::server {

class ReplicaMetrics {
 public:
  ReplicaMetrics(Metrics& metrics, const std::string& graph);
  ~ReplicaMetrics();
  // Removes the series, so that a namesake can have its own. Nothing may be set after it.
  void close();

  void set_serving(bool serving);
  void set_lag(uint64_t messages, double seconds);

 private:
  struct Series;
  std::unique_ptr<Series> series_;
};

enum class SourceState : uint8_t { kStarting, kRunning, kStandby, kRetrying, kStopped };
inline constexpr std::array<const char*, 5> kSourceStateNames = {"starting", "running", "standby", "retrying",
                                                                 "stopped"};

class SourceMetrics {
 public:
  SourceMetrics(Metrics& metrics, const std::string& graph, const std::string& source);
  ~SourceMetrics();

  void set_state(SourceState state);
  void set_totals(uint64_t applied, uint64_t skipped);
  void set_lag(uint64_t messages);
  void record_error();

 private:
  struct Series;
  std::unique_ptr<Series> series_;
};

}  // namespace freshet::server
