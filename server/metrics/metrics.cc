#include "server/metrics/metrics.h"

#include <prometheus/text_serializer.h>

#include <algorithm>

#include "core/base/pages.h"
#include "core/base/simd.h"
#include "server/metrics/families.h"
#include "server/metrics/process_memory.h"

namespace freshet::server {
namespace {

size_t event_named(std::string_view name) {
  return static_cast<size_t>(std::ranges::find(kPerfEvents, name, &PerfEvent::name) - kPerfEvents.begin());
}

// A series exists only once its event has really been counted.
std::vector<prometheus::MetricFamily> collect_counters(const std::map<std::string, PhaseAccounts>& accounts) {
  std::vector<prometheus::MetricFamily> families;
  families.reserve(kPerfEventCount + 1);
  for (const PerfEvent& event : kPerfEvents) {
    families.push_back({"freshet_perf_" + std::string(event.name) + "_total",
                        std::string(event.help) + ", over all threads.",
                        prometheus::MetricType::Counter,
                        {}});
  }
  families.push_back({"freshet_perf_estimated_memory_traffic_bytes_total",
                      "An estimate: a cache line for each last-level miss.",
                      prometheus::MetricType::Counter,
                      {}});
  for (const auto& [graph, phases] : accounts) {
    for (const auto& [phase, account] :
         {std::pair("update", phases.update), {"compute", phases.compute}, {"history", phases.history}}) {
      const auto add = [&, &name = graph, label = phase](size_t family, std::optional<double> value, double factor) {
        if (!value) return;
        prometheus::ClientMetric& metric = families[family].metric.emplace_back();
        metric.label = {{"graph", name}, {"phase", label}};
        metric.counter.value = *value * factor;
      };
      const CounterAccount::Totals totals = account->totals();
      for (size_t i = 0; i < kPerfEventCount; ++i) add(i, totals[i], 1);
      add(kPerfEventCount, totals[event_named("cache_misses")], kCacheLineBytes);
    }
  }
  return families;
}

}  // namespace

Metrics::Metrics(std::shared_ptr<PerfCalls> perf_calls)
    : families_(std::make_unique<Families>()), perf_calls_(std::move(perf_calls)), support_(perf_calls_) {
  families_->build.Add({{"version", FRESHET_VERSION}, {"instruction_set", simd::instruction_set()}}).Set(1);
  for (size_t i = 0; i < kPerfEventCount; ++i) {
    families_->event_available.Add({{"event", std::string(kPerfEvents[i].name)}}).Set(support_.available[i] ? 1 : 0);
  }
  if (std::ranges::count(support_.available, true) == 0) perf_calls_.reset();
}

Metrics::~Metrics() = default;

void Metrics::set_graph_count(size_t graphs) { families_->graphs.Set(static_cast<double>(graphs)); }

void Metrics::set_memory_limit(size_t bytes) { families_->memory_limit.Set(static_cast<double>(bytes)); }

void Metrics::begin_call(const char* method) { families_->active_calls.Add({{"method", method}}).Increment(); }

void Metrics::end_call(const char* method, std::string_view code, double seconds) {
  families_->active_calls.Add({{"method", method}}).Decrement();
  families_->calls.Add({{"method", method}, {"code", std::string(code)}}).Increment();
  families_->call_time.Add({{"method", method}}, latency_buckets()).Observe(seconds);
}

std::string Metrics::render() const {
  families_->resident.Set(static_cast<double>(resident_bytes()));
  std::vector<prometheus::MetricFamily> families = families_->registry.Collect();
  flush_counters();
  {
    const std::scoped_lock lock(mutex_);
    std::ranges::move(collect_counters(accounts_), std::back_inserter(families));
  }
  std::erase_if(families, [](const prometheus::MetricFamily& family) { return family.metric.empty(); });
  return prometheus::TextSerializer().Serialize(families);
}

}  // namespace freshet::server
