#include "server/metrics/graph_metrics.h"

#include <algorithm>

#include "server/metrics/series_group.h"

namespace freshet::server {
namespace {

constexpr size_t kRecentBatches = 120;

void add(Counter& counter, uint64_t count) { counter.Increment(static_cast<double>(count)); }
void set(Gauge& gauge, uint64_t count) { gauge.Set(static_cast<double>(count)); }

struct QuerySeries {
  QuerySeries(Metrics::Families& all, const std::string& graph, const std::string& query)
      : families(all), group({{"graph", graph}, {"query", query}}) {}

  void record(const QueryReport& report) {
    compute.Observe(report.seconds);
    (report.mode == Mode::kScratch ? scratch : incremental).Increment();
    add(edge_reads, report.work.edge_reads);
    add(vertex_reads, report.work.vertex_reads);
    add(vertex_writes, report.work.vertex_writes);
    add(state_updates, report.work.state_updates);
    add(useless_state_updates, report.work.useless_state_updates);
  }

  Metrics::Families& families;
  SeriesGroup group;
  Histogram& compute = group.add_latency(families.query);
  Counter& incremental = group.add(families.query_batches, {{"mode", "incremental"}});
  Counter& scratch = group.add(families.query_batches, {{"mode", "scratch"}});
  Counter& edge_reads = group.add(families.query_edge_reads);
  Counter& vertex_reads = group.add(families.query_vertex_reads);
  Counter& vertex_writes = group.add(families.query_vertex_writes);
  Counter& state_updates = group.add(families.query_state_updates);
  Counter& useless_state_updates = group.add(families.query_useless_state_updates);
};

struct JournalSeries {
  JournalSeries(Metrics::Families& all, const Labels& labels) : families(all), group(labels) {}

  Metrics::Families& families;
  SeriesGroup group;
  Counter& bytes = group.add(families.journal_bytes);
  Histogram& sync = group.add_latency(families.journal_sync);
  Counter& written = group.add(families.checkpoints, {{"outcome", "written"}});
  Counter& failed = group.add(families.checkpoints, {{"outcome", "failed"}});
  Histogram& checkpoint_time = group.add_latency(families.checkpoint_time);
  Counter& checkpoint_bytes = group.add(families.checkpoint_bytes);
};

}  // namespace

struct GraphMetrics::Series {
  Series(Metrics::Families& all, const std::string& graph) : families(all), group(Labels{{"graph", graph}}) {}

  QuerySeries& query(const std::string& name) {
    return queries.try_emplace(name, families, group.labels().at("graph"), name).first->second;
  }

  void set_sizes(const GraphSummary& summary) {
    set(version, summary.stamp.version);
    set(oldest, summary.oldest_version);
    set(vertices, summary.vertices);
    set(edges, summary.edges);
    set(memory, summary.bytes);
    set(history, summary.history_bytes);
  }

  Metrics::Families& families;
  SeriesGroup group;
  Histogram& update = group.add_latency(families.update);
  Histogram& compute = group.add_latency(families.compute);
  Histogram& batch = group.add_latency(families.batch);
  Counter& accepted = group.add(families.batches, {{"outcome", "accepted"}});
  Counter& refused = group.add(families.batches, {{"outcome", "refused"}});
  Counter& duplicate = group.add(families.batches, {{"outcome", "duplicate"}});
  Counter& added = group.add(families.operations, {{"effect", "added"}});
  Counter& updated = group.add(families.operations, {{"effect", "updated"}});
  Counter& deleted = group.add(families.operations, {{"effect", "deleted"}});
  Counter& ignored = group.add(families.operations, {{"effect", "ignored"}});
  Gauge& version = group.add(families.version);
  Gauge& vertices = group.add(families.vertices);
  Gauge& edges = group.add(families.edges);
  Gauge& query_count = group.add(families.queries);
  Gauge& memory = group.add(families.memory);
  Gauge& oldest = group.add(families.oldest);
  Gauge& history = group.add(families.history);
  Counter& expired = group.add(families.expired);
  Counter& late = group.add(families.late);
  Gauge& failed = group.add(families.failed);
  Gauge& queued = group.add(families.queued);
  Histogram& queue_wait = group.add_latency(families.queue_wait);
  Gauge& watchers = group.add(families.watchers);
  Counter& watchers_behind = group.add(families.watchers_behind);
  Counter& history_versions = group.add(families.history_versions);
  Counter& history_edge_reads = group.add(families.history_edge_reads);
  Counter& history_cache_hits = group.add(families.history_cache_hits);
  std::map<Strategy, Histogram*> history_times;
  std::map<std::string, QuerySeries> queries;
  std::optional<JournalSeries> journal;
};

GraphMetrics::GraphMetrics(Metrics& metrics, std::string graph, bool durable)
    : metrics_(metrics),
      graph_(std::move(graph)),
      accounts_(PhaseAccounts::open(metrics.perf_calls_)),
      series_(std::make_unique<Series>(*metrics.families_, graph_)) {
  if (durable) series_->journal.emplace(*metrics.families_, series_->group.labels());
  const std::scoped_lock lock(metrics_.mutex_);
  if (accounts_.update) metrics_.accounts_[graph_] = accounts_;
}

GraphMetrics::~GraphMetrics() { close(); }

void GraphMetrics::close() {
  const std::scoped_lock lock(mutex_);
  if (!std::exchange(series_, nullptr)) return;
  const std::scoped_lock all(metrics_.mutex_);
  metrics_.accounts_.erase(graph_);
}

void GraphMetrics::with_series(absl::FunctionRef<void(Series&)> use) {
  const std::scoped_lock lock(mutex_);
  if (series_) use(*series_);
}

std::vector<GraphMetrics::BatchTimes> GraphMetrics::recent_batches() const {
  const std::scoped_lock lock(mutex_);
  return {recent_.begin(), recent_.end()};
}

void GraphMetrics::record_batch(const BatchReport& report, double batch_seconds) {
  with_series([&](Series& series) {
    series.update.Observe(report.update_seconds);
    series.compute.Observe(report.compute_seconds);
    series.batch.Observe(batch_seconds);
    series.accepted.Increment();
    add(series.added, report.counts.added);
    add(series.updated, report.counts.updated);
    add(series.deleted, report.counts.deleted);
    add(series.ignored, report.counts.ignored);
    add(series.expired, report.counts.expired);
    add(series.late, report.counts.late);
    series.set_sizes(report.summary);
    for (const QueryReport& query : report.queries) series.query(query.query->name).record(query);
    recent_.push_back({report.summary.stamp.version, report.update_seconds, report.compute_seconds});
    if (recent_.size() > kRecentBatches) recent_.pop_front();
  });
}

void GraphMetrics::record_state(const GraphDescription& description) {
  with_series([&](Series& series) {
    series.set_sizes(description.summary);
    set(series.query_count, description.queries.size());
    std::erase_if(series.queries, [&](const auto& entry) {
      return std::ranges::none_of(description.queries, [&](const auto& query) { return query->name == entry.first; });
    });
    for (const auto& query : description.queries) series.query(query->name);
  });
}

void GraphMetrics::record_checkpoint(uint64_t bytes, double seconds) {
  with_series([&](Series& series) {
    (bytes > 0 ? series.journal->written : series.journal->failed).Increment();
    add(series.journal->checkpoint_bytes, bytes);
    if (bytes > 0) series.journal->checkpoint_time.Observe(seconds);
  });
}

void GraphMetrics::record_history(const HistoryReport& report) {
  with_series([&](Series& series) {
    Histogram*& time = series.history_times[report.strategy];
    const std::string strategy(kStrategyNames.at(static_cast<size_t>(report.strategy)));
    if (time == nullptr)
      time = &series.group.add(series.families.history_time, {{"strategy", strategy}}, latency_buckets());
    time->Observe(report.seconds);
    add(series.history_versions, report.versions);
    add(series.history_edge_reads, report.work.edge_reads);
    add(series.history_cache_hits, report.cached ? 1 : 0);
  });
}

void GraphMetrics::count_queued(int change) {
  with_series([&](Series& series) { series.queued.Increment(change); });
}

void GraphMetrics::record_wait(double seconds) {
  with_series([&](Series& series) { series.queue_wait.Observe(seconds); });
}

void GraphMetrics::record_refusal() {
  with_series([](Series& series) { series.refused.Increment(); });
}

void GraphMetrics::record_duplicate() {
  with_series([](Series& series) { series.duplicate.Increment(); });
}

void GraphMetrics::record_failure() {
  with_series([](Series& series) { series.failed.Set(1); });
}

void GraphMetrics::record_append(size_t bytes) {
  with_series([&](Series& series) { add(series.journal->bytes, bytes); });
}

void GraphMetrics::record_sync(double seconds) {
  with_series([&](Series& series) { series.journal->sync.Observe(seconds); });
}

void GraphMetrics::count_watchers(int change) {
  with_series([&](Series& series) { series.watchers.Increment(change); });
}

void GraphMetrics::record_watcher_behind() {
  with_series([](Series& series) { series.watchers_behind.Increment(); });
}

}  // namespace freshet::server
