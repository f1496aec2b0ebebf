#include "server/metrics/metrics.h"

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>

#include <functional>
#include <map>

#include "core/base/simd.h"
#include "server/metrics/process_memory.h"

namespace freshet::server {
namespace {

using prometheus::Counter;
using prometheus::Family;
using prometheus::Gauge;
using prometheus::Histogram;
using Labels = std::map<std::string, std::string>;

Histogram::BucketBoundaries latency_buckets() {
  return {1e-5,  2.5e-5, 5e-5, 1e-4, 2.5e-4, 5e-4, 0.001, 0.0025, 0.005, 0.01,
          0.025, 0.05,   0.1,  0.25, 0.5,    1,    2.5,   5,      10,    30};
}

// Series that share some labels, and leave their families together.
class SeriesGroup {
 public:
  explicit SeriesGroup(Labels labels) : labels_(std::move(labels)) {}
  SeriesGroup(const SeriesGroup&) = delete;
  SeriesGroup& operator=(const SeriesGroup&) = delete;
  ~SeriesGroup() {
    for (const auto& remove : removals_) remove();
  }

  const Labels& labels() const { return labels_; }

  template <class Metric, class... Arguments>
  Metric& add(Family<Metric>& family, Labels labels = {}, const Arguments&... arguments) {
    labels.insert(labels_.begin(), labels_.end());
    Metric& metric = family.Add(labels, arguments...);
    removals_.emplace_back([&family, &metric] { family.Remove(&metric); });
    return metric;
  }
  Histogram& add_latency(Family<Histogram>& family) { return add(family, {}, latency_buckets()); }

 private:
  Labels labels_;
  std::vector<std::function<void()>> removals_;
};

}  // namespace

struct Metrics::Families {
  Family<Counter>& counter(const char* name, const char* help) {
    return prometheus::BuildCounter().Name(name).Help(help).Register(registry);
  }
  Family<Gauge>& gauge(const char* name, const char* help) {
    return prometheus::BuildGauge().Name(name).Help(help).Register(registry);
  }
  Family<Histogram>& histogram(const char* name, const char* help) {
    return prometheus::BuildHistogram().Name(name).Help(help).Register(registry);
  }

  prometheus::Registry registry;
  Family<Histogram>& update = histogram("freshet_update_seconds", "Time to apply a batch to the edges.");
  Family<Histogram>& compute = histogram("freshet_compute_seconds", "Time to update and publish all tracked queries.");
  Family<Histogram>& batch = histogram("freshet_batch_seconds", "Time from receiving a batch to acknowledging it.");
  Family<Histogram>& query = histogram("freshet_query_compute_seconds", "Time to update one tracked query.");
  Family<Counter>& batches = counter("freshet_batches_total", "Batches that reached the graph, by outcome.");
  Family<Counter>& operations = counter("freshet_operations_total", "Operations in accepted batches, by effect.");
  Family<Gauge>& version = gauge("freshet_graph_version", "The newest published version.");
  Family<Gauge>& vertices = gauge("freshet_graph_vertices", "Vertices in the newest version.");
  Family<Gauge>& edges = gauge("freshet_graph_edges", "Edges in the newest version.");
  Family<Gauge>& queries = gauge("freshet_graph_queries", "Tracked queries.");
  Family<Gauge>& memory = gauge("freshet_graph_memory_bytes", "Estimated memory of the graph and its queries.");
  Family<Gauge>& oldest = gauge("freshet_graph_oldest_version", "The oldest version that can be read.");
  Family<Gauge>& history = gauge("freshet_graph_history_bytes", "Memory that past versions hold.");
  Family<Counter>& expired = counter("freshet_expired_edges_total", "Edges that left the window.");
  Family<Counter>& late = counter("freshet_late_additions_total", "Additions dropped as already outside the window.");
  Family<Gauge>& failed = gauge("freshet_graph_failed", "1 if a fault has stopped the graph from taking writes.");
  Gauge& memory_limit =
      gauge("freshet_memory_limit_bytes", "The resident memory past which growth is refused.").Add({});
  Gauge& graphs = gauge("freshet_graphs", "Graphs in the daemon.").Add({});
  Gauge& resident = gauge("freshet_resident_memory_bytes", "Resident memory of the daemon.").Add({});
  Family<Gauge>& build =
      gauge("freshet_build_info", "Always 1; the labels give the release and the vector code in use.");
};

Metrics::Metrics() : families_(std::make_unique<Families>()) {
  families_->build.Add({{"version", FRESHET_VERSION}, {"instruction_set", simd::instruction_set()}}).Set(1);
}

Metrics::~Metrics() = default;

void Metrics::set_graph_count(size_t graphs) { families_->graphs.Set(static_cast<double>(graphs)); }

void Metrics::set_memory_limit(size_t bytes) { families_->memory_limit.Set(static_cast<double>(bytes)); }

std::string Metrics::render() const {
  families_->resident.Set(static_cast<double>(resident_bytes()));
  return prometheus::TextSerializer().Serialize(families_->registry.Collect());
}

struct GraphMetrics::Series {
  struct Query {
    Query(Metrics::Families& families, const std::string& graph, const std::string& query)
        : group({{"graph", graph}, {"query", query}}), compute(group.add_latency(families.query)) {}

    SeriesGroup group;
    Histogram& compute;
  };

  Series(Metrics::Families& all, const std::string& graph) : families(all), group(Labels{{"graph", graph}}) {}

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
  std::map<std::string, Query> queries;

  Query& query(const std::string& name) {
    return queries.try_emplace(name, families, group.labels().at("graph"), name).first->second;
  }
  void set_sizes(const GraphSummary& summary) {
    version.Set(static_cast<double>(summary.stamp.version));
    vertices.Set(static_cast<double>(summary.vertices));
    edges.Set(static_cast<double>(summary.edges));
    memory.Set(static_cast<double>(summary.bytes));
    oldest.Set(static_cast<double>(summary.oldest_version));
    history.Set(static_cast<double>(summary.history_bytes));
  }
};

GraphMetrics::GraphMetrics(Metrics& metrics, const std::string& graph)
    : series_(std::make_unique<Series>(*metrics.families_, graph)) {}

GraphMetrics::~GraphMetrics() = default;

void GraphMetrics::record_batch(const BatchReport& report, double batch_seconds) {
  Series& series = *series_;
  series.update.Observe(report.update_seconds);
  series.compute.Observe(report.compute_seconds);
  series.batch.Observe(batch_seconds);
  series.accepted.Increment();
  series.added.Increment(static_cast<double>(report.counts.added));
  series.updated.Increment(static_cast<double>(report.counts.updated));
  series.deleted.Increment(static_cast<double>(report.counts.deleted));
  series.ignored.Increment(static_cast<double>(report.counts.ignored));
  series.expired.Increment(static_cast<double>(report.counts.expired));
  series.late.Increment(static_cast<double>(report.counts.late));
  series.set_sizes(report.summary);
  for (const QueryReport& query : report.queries) series.query(query.query->name).compute.Observe(query.seconds);
}

void GraphMetrics::record_refusal() { series_->refused.Increment(); }

void GraphMetrics::record_duplicate() { series_->duplicate.Increment(); }

void GraphMetrics::record_failure() { series_->failed.Set(1); }

void GraphMetrics::record_state(const GraphDescription& description) {
  series_->set_sizes(description.summary);
  series_->query_count.Set(static_cast<double>(description.queries.size()));
  std::erase_if(series_->queries, [&](const auto& entry) {
    return std::ranges::none_of(description.queries, [&](const auto& query) { return query->name == entry.first; });
  });
  for (const auto& query : description.queries) series_->query(query->name);
}

}  // namespace freshet::server
