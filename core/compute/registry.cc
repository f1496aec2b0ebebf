#include "core/algorithms/bfs.h"
#include "core/algorithms/cc.h"
#include "core/algorithms/mc.h"
#include "core/algorithms/ssnp.h"
#include "core/algorithms/sssp.h"
#include "core/algorithms/sswp.h"
#include "core/algorithms/viterbi.h"
#include "core/base/text.h"
#include "core/compute/fixed_rounds_solver.h"
#include "core/compute/monotonic_algorithm.h"
#include "core/compute/pagerank_solver.h"

namespace freshet {
namespace {

void require(bool condition, const std::string& message) {
  if (!condition) throw Error(ErrorCode::kInvalidArgument, message);
}

Algorithm viterbi(const AlgorithmSpec& spec) {
  return spec.probabilities ? monotonic_algorithm<ViterbiOfProbabilities>(spec) : monotonic_algorithm<Viterbi>(spec);
}

Algorithm pagerank(const AlgorithmSpec& spec) {
  Algorithm algorithm{
      .spec = spec, .weights = spec.weighted ? kPositiveWeights : WeightRange(), .greater_is_better = true};
  const PageRank parameters{spec.damping.value_or(PageRank::kDefaultDamping),
                            spec.tolerance.value_or(PageRank::kDefaultTolerance)};
  require(parameters.damping >= 0 && parameters.damping <= PageRank::kGreatestDamping,
          "damping must be from 0 to 0.999, not " + format_number(parameters.damping));
  algorithm.spec.damping = parameters.damping;

  if (!spec.iterations) {
    require(parameters.tolerance >= PageRank::kLeastTolerance && parameters.tolerance <= 1,
            "tolerance must be from 1e-12 to 1, not " + format_number(parameters.tolerance));
    algorithm.spec.tolerance = parameters.tolerance;
    algorithm.make_solver = [=](Upkeep) { return make_pagerank_solver(parameters, spec.sources, spec.weighted); };
    return algorithm;
  }

  const FixedRounds rounds{*spec.iterations, parameters.damping, spec.weighted};
  require(!spec.tolerance, "pagerank takes iterations or a tolerance, not both");
  require(rounds.rounds >= 1 && rounds.rounds <= FixedRounds::kMost,
          "iterations must be from 1 to 100000, not " + std::to_string(rounds.rounds));
  if (rounds.rounds > FixedRounds::kMostIncremental) {
    algorithm.why_not_incremental = "pagerank is incremental for at most 64 iterations";
  } else {
    algorithm.bytes_per_vertex += 32 * size_t{rounds.rounds};
  }
  algorithm.make_solver = [=](Upkeep upkeep) {
    return make_fixed_rounds_solver(rounds, spec.sources, upkeep == Upkeep::kChanges);
  };
  return algorithm;
}

struct AlgorithmKind {
  std::string_view name;
  Algorithm (*resolve)(const AlgorithmSpec&);
  std::vector<std::string_view> parameters;
};

const std::vector<AlgorithmKind>& algorithm_kinds() {
  static const std::vector<AlgorithmKind> kKinds = {
      {"bfs", monotonic_algorithm<Bfs>, {"source"}},
      {"sssp", monotonic_algorithm<Sssp>, {"source"}},
      {"sswp", monotonic_algorithm<Sswp>, {"source"}},
      {"ssnp", monotonic_algorithm<Ssnp>, {"source"}},
      {"viterbi", viterbi, {"source", "probabilities"}},
      {"cc", monotonic_algorithm<Cc>, {}},
      {"mc", monotonic_algorithm<Mc>, {}},
      {"pagerank", pagerank, {"source", "weighted", "damping", "tolerance", "iterations"}},
  };
  return kKinds;
}

void check_parameters(const AlgorithmKind& kind, const AlgorithmSpec& spec) {
  const std::initializer_list<std::pair<std::string_view, bool>> given = {
      {"source", !spec.sources.empty()},
      {"probabilities", spec.probabilities},
      {"weighted", spec.weighted},
      {"damping", spec.damping.has_value()},
      {"tolerance", spec.tolerance.has_value()},
      {"iterations", spec.iterations.has_value()},
  };
  for (const auto& [parameter, is_given] : given) {
    require(!is_given || std::ranges::count(kind.parameters, parameter) > 0,
            spec.name + " does not take the parameter " + quote(parameter) + "; it takes " +
                (kind.parameters.empty() ? "none" : join(kind.parameters)));
  }
  require(spec.sources.size() <= kMaxSources, "the query has " + std::to_string(spec.sources.size()) +
                                                  " sources; the source limit is " + std::to_string(kMaxSources));
}

}  // namespace

std::vector<std::string_view> algorithm_names() {
  std::vector<std::string_view> names;
  for (const AlgorithmKind& kind : algorithm_kinds()) names.push_back(kind.name);
  return names;
}

Algorithm resolve_algorithm(const AlgorithmSpec& spec) {
  const auto kind = std::ranges::find(algorithm_kinds(), spec.name, &AlgorithmKind::name);
  require(kind != algorithm_kinds().end(),
          "there is no algorithm " + quote(spec.name) + "; choose from " + join(algorithm_names()));
  check_parameters(*kind, spec);
  return kind->resolve(spec);
}

}  // namespace freshet
