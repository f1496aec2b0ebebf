#pragma once

#include <functional>

#include "tests/support/reference.h"

namespace freshet::test {

AlgorithmSpec spec_of(const std::string& name, const std::vector<AnyId>& sources = {});
Values values_of(const Rows& rows);
EdgeMap edges_of(const FrozenGraph& graph);

// Fails the test unless the rows are the reference's, as exactly as the algorithm promises.
void require_matches(const Rows& rows, const Model& model, const AlgorithmSpec& spec);

// Runs the body with this many workers, and with tasks so small that little graphs use them.
void with_threads(size_t threads, const std::function<void()>& body);

// The error that the body must throw.
Error error_of(const std::function<void()>& body);

// A graph beside its model. Every change is followed by a comparison of counts, edges, results and paths.
class CheckedGraph {
 public:
  explicit CheckedGraph(const GraphOptions& options = {}) : graph_(options), model_{options} {}

  Graph& graph() { return graph_; }
  const Model& model() const { return model_; }

  void track(const AlgorithmSpec& spec, Mode mode = Mode::kIncremental, const std::string& name = "",
             const Scheduling& scheduling = {});
  BatchReport apply(const Ops& ops);
  void check();

  Value value(const std::string& query, const AnyId& vertex) const;
  std::vector<Id> path(const std::string& query, const AnyId& vertex) const;

 private:
  void check_paths(const QueryDefinition& query, const Values& values) const;

  Graph graph_;
  Model model_;
};

}  // namespace freshet::test
