#include "tests/support/model.h"

namespace freshet::test {

IdView view_of(const Id& id) {
  const auto* name = std::get_if<std::string>(&id);
  return name != nullptr ? IdView::parse(*name) : IdView(std::get<uint64_t>(id));
}

Id id_of(IdView id) { return id.is_name() ? Id(std::string(id.name())) : Id(id.number()); }

IdColumn column_of(const std::vector<Id>& ids) {
  IdColumn column;
  for (const Id& id : ids) column.push_back(view_of(id));
  return column;
}

Batch batch_of(const Ops& ops) {
  Batch batch;
  for (const Op& op : ops) batch.push_back(op.operation, view_of(op.source), view_of(op.target), op.weight, op.time);
  return batch;
}

BatchCounts Model::apply(const Ops& ops) {
  BatchCounts counts;
  for (const Op& op : ops) {
    std::pair key(op.source, op.target);
    if (!options.directed && key.second < key.first) std::swap(key.first, key.second);
    clock = std::max(clock, op.time);
    const Time time = op.time == kNoTime ? clock : op.time;
    if (op.operation == Operation::kAddEdge && options.window > 0 && time <= clock - options.window) {
      ++counts.late, ++counts.ignored;
    } else if (op.operation == Operation::kAddEdge) {
      const bool present = edges.contains(key);
      if (options.window > 0 && !present) events[key].clear();
      if (options.window > 0) events[key].emplace_back(time, op.weight);
      ++(present ? counts.updated : counts.added);
      edges[key] = present && options.repeat == Repeat::kSum ? edges[key] + op.weight : op.weight;
    } else if (op.operation == Operation::kDeleteEdge) {
      ++(edges.erase(key) > 0 ? counts.deleted : counts.ignored);
    } else if (op.operation == Operation::kDeclareVertex) {
      declared.insert(op.source);
    } else {
      const size_t deleted = std::erase_if(
          edges, [&](const auto& edge) { return edge.first.first == op.source || edge.first.second == op.source; });
      counts.deleted += deleted;
      if (declared.erase(op.source) + deleted == 0) ++counts.ignored;
    }
  }
  if (options.window > 0) expire(counts);
  return counts;
}

void Model::expire(BatchCounts& counts) {
  for (auto& [key, added] : events) {
    std::erase_if(added, [&](const auto& event) { return event.first <= clock - options.window; });
    if (!edges.contains(key)) continue;
    if (options.repeat == Repeat::kSum) edges[key] = 0;
    for (const auto& [time, weight] : added) edges[key] += options.repeat == Repeat::kSum ? weight : 0;
    if (added.empty()) edges.erase(key), ++counts.deleted, ++counts.expired;
  }
}

std::set<Id> Model::vertices() const {
  std::set<Id> all = declared;
  for (const auto& [ends, weight] : edges) all.insert({ends.first, ends.second});
  return all;
}

EdgeMap Model::arcs() const {
  EdgeMap all = edges;
  if (options.directed) return all;
  for (const auto& [ends, weight] : edges) all[{ends.second, ends.first}] = weight;
  return all;
}

}  // namespace freshet::test
