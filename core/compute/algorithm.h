#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/algorithms/weight_range.h"
#include "core/compute/lane_rule.h"
#include "core/compute/solver.h"

namespace freshet {

// An algorithm and its parameters, as the user gave them.
struct AlgorithmSpec {
  std::string name;
  IdColumn sources{};
  bool probabilities = false;
  bool weighted = false;
  std::optional<double> damping{};
  std::optional<double> tolerance{};
  std::optional<uint32_t> iterations{};
};

enum class ValueKind : uint8_t { kNumber, kVertex };

// A checked spec, and what the rest of the engine needs to know about it.
struct Algorithm {
  AlgorithmSpec spec;  // With its defaults filled in.
  WeightRange weights{};
  ValueKind kind = ValueKind::kNumber;
  bool greater_is_better = false;
  bool has_paths = false;
  size_t bytes_per_vertex = 64;         // About what tracking it holds, with its published copies.
  std::string why_not_incremental{};    // Empty where it can be.
  bool solves_by_in_edges = true;       // Whether solve(), or following additions, reads them.
  std::optional<LaneRule> lane_rule{};  // For a monotonic algorithm.
  std::function<std::unique_ptr<Solver>(Upkeep)> make_solver{};

  // Whether every way of computing it gives the very same values.
  bool is_exact() const { return lane_rule.has_value(); }
};

inline constexpr size_t kMaxSources = 1000;

std::vector<std::string_view> algorithm_names();
// Throws for an unknown name, and for a parameter that is missing, out of range or not this algorithm's.
Algorithm resolve_algorithm(const AlgorithmSpec& spec);

}  // namespace freshet
