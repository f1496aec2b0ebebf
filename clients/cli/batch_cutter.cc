#include "clients/cli/batch_cutter.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <thread>

namespace freshet::cli {
namespace {

constexpr std::chrono::milliseconds kLongestWait{250};
// Declared vertices are no rows, so they fill no batch until they are this many.
constexpr size_t kMostDeclarations = 2'000'000;
constexpr size_t kMoreThanUnacknowledged = 1024;

client::Id client_id(IdView id) { return id.is_name() ? client::Id(id.name()) : client::Id(id.number()); }

}  // namespace

void BatchCutter::add(const formats::Row& row) {
  if (!holds_rows_ || !is_edge_operation(row.operation)) {
    append(row);
    return;
  }
  held_.push_back(row.operation, row.source, row.target, row.weight, row.time);
  held_mirrors_.push_back(row.mirror_weight);
}

void BatchCutter::append(const formats::Row& row) {
  if (batch_.size() == 0) batch_begun_ = std::chrono::steady_clock::now();
  if (!is_edge_operation(row.operation)) {
    row.operation == Operation::kDeclareVertex ? batch_.declare_vertex(client_id(row.source))
                                               : batch_.remove_vertex(client_id(row.source));
    if (rows_in_batch_ == 0 && batch_.size() >= kMostDeclarations) send();
    return;
  }
  if (const Time length = arguments_.batch_every; length > 0) {
    const Time interval = (row.time / length) - (row.time % length < 0 ? 1 : 0);
    if (std::exchange(interval_, interval) != interval && rows_in_batch_ > 0) send();
  }
  const auto time = row.time == kNoTime ? std::nullopt : std::optional(row.time);
  const auto put = [&](IdView source, IdView target, double weight) {
    row.operation == Operation::kAddEdge ? batch_.add_edge(client_id(source), client_id(target), weight, time)
                                         : batch_.delete_edge(client_id(source), client_id(target), time);
  };
  put(row.source, row.target, row.weight);
  if (!std::isnan(row.mirror_weight) && !arguments_.read_options.undirected && row.source != row.target) {
    put(row.target, row.source, row.mirror_weight);
  }
  ++rows_;
  if (++rows_in_batch_ == arguments_.batch_size && arguments_.batch_every == 0) send();
}

void BatchCutter::send() {
  if (batches_ > 0 && arguments_.pause.count() > 0) {
    ingest_.flush();
    std::this_thread::sleep_for(arguments_.pause);
  }
  ++batches_;
  rows_in_batch_ = 0;
  rows_after_batch_.push_back(rows_);
  if (rows_after_batch_.size() > kMoreThanUnacknowledged) rows_after_batch_.pop_front();
  ingest_.send(std::exchange(batch_, {}));
}

void BatchCutter::finish() {
  std::vector<size_t> order(held_.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](size_t i) { return held_.times[i]; });
  for (const size_t i : order) {
    append(
        {held_.operations[i], held_.sources[i], held_.targets[i], held_.weight(i), held_.times[i], held_mirrors_[i]});
  }
  if (batch_.size() > 0) send();
  ingest_.flush();
}

std::optional<std::chrono::milliseconds> BatchCutter::flush_if_due() {
  if (arguments_.batch_every > 0) return std::nullopt;
  const auto left = batch_begun_ + kLongestWait - std::chrono::steady_clock::now();
  if (batch_.size() > 0 && left.count() > 0) return std::chrono::ceil<std::chrono::milliseconds>(left);
  if (batch_.size() > 0) send();
  // So that a refusal is reported now, and not with the next row.
  ingest_.check();
  return ingest_.acknowledged() < batches_ ? std::optional(kLongestWait) : std::nullopt;
}

uint64_t BatchCutter::rows_applied() const {
  const uint64_t acknowledged = ingest_.acknowledged();
  return acknowledged == 0 ? 0 : rows_after_batch_.at(rows_after_batch_.size() - 1 - (batches_ - acknowledged));
}

}  // namespace freshet::cli
