// The contract, written as plainly as possible, with none of the engine's code.
#pragma once

#include <map>
#include <set>
#include <string>
#include <variant>
#include <vector>

#include "core/graph/graph.h"

namespace freshet::test {

// A variant sorts by its alternative first, which puts numbers before names.
using Id = std::variant<uint64_t, std::string>;

IdView view_of(const Id& id);
Id id_of(IdView id);
IdColumn column_of(const std::vector<Id>& ids);

struct Op {
  Operation operation;
  Id source;
  Id target{};
  double weight = 1;
  Time time = kNoTime;
};
using Ops = std::vector<Op>;

// Takes small integers without a cast.
struct AnyId {
  AnyId(int number) : id(static_cast<uint64_t>(number)) {}  // NOLINT(*-explicit-*)
  AnyId(uint64_t number) : id(number) {}                    // NOLINT(*-explicit-*)
  AnyId(const char* name) : id(std::string(name)) {}        // NOLINT(*-explicit-*)
  AnyId(Id any) : id(std::move(any)) {}                     // NOLINT(*-explicit-*)
  Id id;
};

inline Op add(const AnyId& source, const AnyId& target, double weight = 1, Time time = kNoTime) {
  return {Operation::kAddEdge, source.id, target.id, weight, time};
}
inline Op del(const AnyId& source, const AnyId& target) { return {Operation::kDeleteEdge, source.id, target.id}; }
inline Op declare(const AnyId& vertex) { return {Operation::kDeclareVertex, vertex.id}; }
inline Op remove(const AnyId& vertex) { return {Operation::kRemoveVertex, vertex.id}; }

Batch batch_of(const Ops& ops);

using EdgeMap = std::map<std::pair<Id, Id>, double>;

struct Model {
  GraphOptions options;
  EdgeMap edges{};  // An undirected edge has its smaller id first.
  std::set<Id> declared{};
  // For a window, on event time: each edge's additions since it was last deleted, as time and weight.
  std::map<std::pair<Id, Id>, std::vector<std::pair<Time, double>>> events{};
  Time clock = kNoTime;

  BatchCounts apply(const Ops& ops);
  void expire(BatchCounts& counts);
  std::set<Id> vertices() const;
  // With an undirected edge in both directions.
  EdgeMap arcs() const;
};

}  // namespace freshet::test
