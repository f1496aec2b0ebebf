#pragma once

#include <mutex>
#include <optional>

#include "core/base/perf_events.h"

namespace freshet {

// What some kind of work has cost, on whichever threads it ran. Thread-safe.
class CounterAccount {
 public:
  // Unset for an event that was never counted.
  using Totals = std::array<std::optional<double>, kPerfEventCount>;

  explicit CounterAccount(std::shared_ptr<PerfCalls> calls) : calls_(std::move(calls)) {}

  const std::shared_ptr<PerfCalls>& calls() const { return calls_; }
  // They lag until flush_counters(), and never fall.
  Totals totals() const;
  // Scales the counts up to the time in which they were wanted.
  void add(size_t group, const PerfSample& sample, const ThreadEvents& events);

 private:
  std::shared_ptr<PerfCalls> calls_;
  mutable std::mutex mutex_;
  Totals totals_;
  std::array<uint64_t, kPerfGroupCount>
      unseen_{};  // Nanoseconds in which a group never ran; its next counts stand for them.
};

// Null: the work is not counted.
using Account = std::shared_ptr<CounterAccount>;

struct PhaseAccounts {
  static PhaseAccounts open(const std::shared_ptr<PerfCalls>& calls) {
    if (!calls) return {};
    return {std::make_shared<CounterAccount>(calls), std::make_shared<CounterAccount>(calls),
            std::make_shared<CounterAccount>(calls)};
  }

  Account update;
  Account compute;
  Account history;
};

// A thread's counts go to one account at a time, and are read only when that changes. Parallel loops pass their
// caller's on to the workers.
const Account& current_account();
void charge_to(const Account& account);

// Books what every thread has counted so far.
void flush_counters();

// Charges the calling thread to an account while it lives.
class Charged {
 public:
  explicit Charged(const Account& account) : before_(current_account()) { charge_to(account); }
  Charged(const Charged&) = delete;
  Charged& operator=(const Charged&) = delete;
  ~Charged() { charge_to(before_); }

 private:
  Account before_;
};

// Which events this process can count, and if not all, one line that says why.
struct CounterSupport {
  explicit CounterSupport(const std::shared_ptr<PerfCalls>& calls);

  std::array<bool, kPerfEventCount> available{};
  std::string shortfall;
};

}  // namespace freshet
