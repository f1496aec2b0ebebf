#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

struct perf_event_attr;

namespace freshet {

struct PerfEvent {
  std::string_view name;
  std::string_view help;
  uint32_t type;
  uint64_t config;
  size_t group;  // The kernel counts a group's events together, so their ratios hold even when it multiplexes.
  double unit = 1;
  bool happens_in_kernel = false;  // The others are counted in user code alone, which needs fewer rights.
};

inline constexpr size_t kPerfEventCount = 16;
inline constexpr size_t kPerfGroupCount = 7;
extern const std::array<PerfEvent, kPerfEventCount> kPerfEvents;

// The system calls, so that tests can stand in for a processor that has counters.
class PerfCalls {
 public:
  virtual ~PerfCalls() = default;
  // For the calling thread. Returns a descriptor, or minus the error's number.
  virtual int open(perf_event_attr& attributes, int leader);
  virtual bool read(int leader, std::span<uint64_t> words);
  virtual void close(int descriptor);
};

// What one group counted over some time.
struct PerfSample {
  uint64_t enabled = 0;                            // Nanoseconds in which it wanted the processor's counters,
  uint64_t running = 0;                            // and in which it had them.
  std::array<uint64_t, kPerfEventCount> counts{};  // Only its own events'.
};

// The events that the calling thread could open. They count that thread, whichever reads them.
class ThreadEvents {
 public:
  explicit ThreadEvents(std::shared_ptr<PerfCalls> calls);
  ThreadEvents(const ThreadEvents&) = delete;
  ThreadEvents& operator=(const ThreadEvents&) = delete;
  ~ThreadEvents();

  // 0 if the event is open.
  int error(size_t event) const { return errors_[event]; }
  // Since the last call. `enabled` is 0 for a group with nothing open.
  PerfSample take(size_t group_number);

 private:
  struct Group {
    std::vector<int> descriptors;
    std::vector<size_t> events;
    PerfSample last;
  };

  std::shared_ptr<PerfCalls> calls_;
  std::array<int, kPerfEventCount> errors_{};
  std::array<Group, kPerfGroupCount> groups_;
};

// Why an event cannot be opened, for a user.
std::string explain_perf_error(int error);

}  // namespace freshet
