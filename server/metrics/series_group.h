#pragma once

#include <vector>

#include "server/metrics/families.h"

namespace freshet::server {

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

}  // namespace freshet::server
