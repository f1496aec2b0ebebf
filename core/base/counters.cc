#include "core/base/counters.h"

#include <map>
#include <set>
#include <utility>

#include "core/base/text.h"

namespace freshet {
namespace {

class ThreadCharge;

// Never destroyed, since oneTBB's threads may outlive main().
struct Registry {
  static Registry& get() {
    static auto* const kRegistry = new Registry();
    return *kRegistry;
  }

  std::mutex mutex;
  std::set<ThreadCharge*> threads;
};

class ThreadCharge {
 public:
  static ThreadCharge& of_this_thread() {
    thread_local ThreadCharge charge;
    return charge;
  }

  ThreadCharge() {
    const std::scoped_lock lock(Registry::get().mutex);
    Registry::get().threads.insert(this);
  }
  ~ThreadCharge() {
    flush();
    const std::scoped_lock lock(Registry::get().mutex);
    Registry::get().threads.erase(this);
  }

  // Only its own thread changes the account, so that one may look without the lock.
  const Account& account() const { return account_; }

  void switch_to(const Account& account) {
    const std::scoped_lock lock(mutex_);
    book();
    account_ = account;
    if (!account || account->calls() == calls_) return;
    calls_ = account->calls();
    events_.emplace(calls_);
  }

  void flush() {
    const std::scoped_lock lock(mutex_);
    if (account_) book();
  }

 private:
  void book() {
    for (size_t group = 0; group < kPerfGroupCount && events_; ++group) {
      const PerfSample sample = events_->take(group);
      if (account_ && sample.enabled > 0) account_->add(group, sample, *events_);
    }
  }

  std::mutex mutex_;
  Account account_;
  std::shared_ptr<PerfCalls> calls_;
  std::optional<ThreadEvents> events_;
};

}  // namespace

CounterAccount::Totals CounterAccount::totals() const {
  const std::scoped_lock lock(mutex_);
  return totals_;
}

void CounterAccount::add(size_t group, const PerfSample& sample, const ThreadEvents& events) {
  const std::scoped_lock lock(mutex_);
  unseen_[group] += sample.enabled;
  if (sample.running == 0) return;
  const double scale = static_cast<double>(std::exchange(unseen_[group], 0)) / static_cast<double>(sample.running);
  for (size_t i = 0; i < kPerfEventCount; ++i) {
    if (kPerfEvents[i].group != group || events.error(i) != 0) continue;
    totals_[i] = totals_[i].value_or(0) + (static_cast<double>(sample.counts[i]) * scale * kPerfEvents[i].unit);
  }
}

const Account& current_account() { return ThreadCharge::of_this_thread().account(); }

void charge_to(const Account& account) {
  ThreadCharge& charge = ThreadCharge::of_this_thread();
  if (charge.account() != account) charge.switch_to(account);
}

void flush_counters() {
  const std::scoped_lock lock(Registry::get().mutex);
  for (ThreadCharge* thread : Registry::get().threads) thread->flush();
}

CounterSupport::CounterSupport(const std::shared_ptr<PerfCalls>& calls) {
  if (!calls) return;
  const ThreadEvents events(calls);
  std::map<std::string, std::vector<std::string_view>> by_reason;
  for (size_t i = 0; i < kPerfEventCount; ++i) {
    available[i] = events.error(i) == 0;
    if (!available[i]) by_reason[explain_perf_error(events.error(i))].push_back(kPerfEvents[i].name);
  }
  for (const auto& [reason, names] : by_reason)
    shortfall += (shortfall.empty() ? "no counters of " : "; none of ") + join(names) + ", since " + reason;
}

}  // namespace freshet
