// Every strategy against the reference at every version of a range.
#include <catch2/catch.hpp>

#include "core/base/simd.h"
#include "core/history/hops.h"
#include "tests/support/random_stream.h"
#include "tests/support/recorded_graph.h"

namespace freshet::test {
namespace {

using Specs = std::function<std::vector<AlgorithmSpec>(const std::vector<AnyId>&)>;

struct Portable {
  explicit Portable(bool portable) { simd::force_portable(portable); }
  ~Portable() { simd::force_portable(false); }
};

bool same_rows(const Rows& a, const Rows& b) {
  bool same = a.stamp.version == b.stamp.version && a.vertices.size() == b.vertices.size();
  for (size_t i = 0; same && i < a.vertices.size(); ++i) {
    const bool numbers = a.kind == ValueKind::kNumber;
    same = a.vertices[i] == b.vertices[i] &&
           (numbers ? a.numbers[i] == b.numbers[i] || (std::isnan(a.numbers[i]) && std::isnan(b.numbers[i]))
                    : a.labels[i] == b.labels[i]);
  }
  return same;
}

// The reference is slow, so it checks the first strategy, and an exact algorithm's other strategies must equal that.
void check_range(const RecordedGraph& recorded, const UnifiedGraph& unified, const AlgorithmSpec& spec) {
  std::vector<Rows> checked;
  const bool exact = resolve_algorithm(spec).is_exact();
  for (const bool portable : {false, true}) {
    const Portable kernels(portable);
    for (const Strategy strategy : kStrategies) {
      if (!exact && (portable || strategy > Strategy::kDirectHop)) continue;
      CAPTURE(spec.name, portable, kStrategyNames.at(static_cast<size_t>(strategy)));
      const std::vector<Rows> versions = history_of(unified, spec, strategy);
      REQUIRE(versions.size() == unified.versions().size());
      for (size_t i = 0; i < versions.size(); ++i) {
        CAPTURE(i);
        REQUIRE(versions[i].stamp.version == unified.versions()[i].version);
        if (checked.empty() || !exact) {
          require_matches(versions[i], recorded.models[versions[i].stamp.version], spec);
        } else {
          REQUIRE(same_rows(versions[i], checked[i]));
        }
      }
      if (checked.empty()) checked = versions;
    }
  }
}

void check_family(const std::vector<double>& weights, const Specs& specs) {
  const uint64_t length = GENERATE(1, 2, 16, 17, 100);
  const bool directed = GENERATE(true, false);
  // Calm streams keep a large common graph; the others turn the whole graph over, and reuse vertices.
  const bool calm = GENERATE(true, false);
  const uint64_t seed = Catch::rngSeed() + (4 * length) + (directed ? 2 : 0) + (calm ? 1 : 0);
  const size_t threads = 1 + (seed % 3);
  const uint64_t step = length == 17 ? 3 : 1;
  CAPTURE(length, directed, calm, seed, threads);
  with_threads(threads, [&] {
    RandomStream stream(seed, calm ? 40 : 25, calm ? 90 : 30, weights);
    RecordedGraph recorded({.directed = directed});
    const uint64_t first = 6;
    const uint64_t last = first + ((length - 1) * step);
    while (recorded.models.size() <= last + (seed % 4)) {
      Ops ops = stream.next(recorded.models.back());
      if (calm && recorded.models.size() > first) ops.resize(std::min<size_t>(ops.size(), 4));
      recorded.apply(ops);
    }
    const UnifiedGraph unified = recorded.unify({Moment{first}, Moment{last}, step});
    REQUIRE(unified.versions().size() == length);
    for (const AlgorithmSpec& spec : specs({stream.id(0), stream.id(1)})) check_range(recorded, unified, spec);
  });
}

TEST_CASE("every strategy gives the reference's paths") {
  check_family({0, 0, 1, 2, 2, 3, 0.1, 300, 1e308}, [](const auto& sources) {
    return std::vector{spec_of("bfs", {sources[0]}), spec_of("sssp", sources), spec_of("sswp", sources),
                       spec_of("ssnp", {sources[0]})};
  });
}

TEST_CASE("every strategy gives the reference's likelihoods") {
  check_family({1, 1, 2, 7}, [](const auto& sources) { return std::vector{spec_of("viterbi", sources)}; });
}

TEST_CASE("every strategy gives the reference's probabilities") {
  check_family({1, 0.5, 0.9, 1e-300}, [](const auto& sources) {
    AlgorithmSpec spec = spec_of("viterbi", sources);
    spec.probabilities = true;
    return std::vector{spec};
  });
}

TEST_CASE("every strategy gives the reference's labels") {
  check_family({1, -2}, [](const auto& /*sources*/) { return std::vector{spec_of("cc"), spec_of("mc")}; });
}

TEST_CASE("a history of pagerank stays within its tolerance") {
  check_family({1, 2, 0.25}, [](const auto& sources) {
    AlgorithmSpec rounds = spec_of("pagerank", sources);
    rounds.iterations = 3;
    rounds.weighted = true;
    return std::vector{spec_of("pagerank"), rounds};
  });
}

TEST_CASE("a history selects vertices, or the top, in each version") {
  RecordedGraph recorded;
  recorded.apply({add("s", "a", 5), add("s", "b", 2)});
  recorded.apply({add("s", "a", 1), add("s", "c", 9)});
  recorded.apply({remove("a")});
  const UnifiedGraph unified = recorded.unify({Moment{1}});
  const Strategy strategy = GENERATE(from_range(kStrategies));

  const auto named =
      history_of(unified, spec_of("sssp", {"s"}), strategy, {.vertices = column_of({"c", "a", "never"})});
  CHECK((values_of(named[0]) == Values{{"a", 5.0}}));
  CHECK((values_of(named[1]) == Values{{"a", 1.0}, {"c", 9.0}}));
  CHECK((values_of(named[2]) == Values{{"c", 9.0}}));
  CHECK(named[2].missing.size() == 2);

  const auto top = history_of(unified, spec_of("sssp", {"s"}), strategy, {.top = 2});
  CHECK((values_of(top[1]) == Values{{"s", 0.0}, {"a", 1.0}}));
  CHECK((values_of(top[2]) == Values{{"s", 0.0}, {"b", 2.0}}));
}

TEST_CASE("a weight out of range is refused only in the versions asked for, by version and edge") {
  RecordedGraph recorded;
  for (const double weight : {1, -2, 3}) recorded.apply({add(1, 2, weight)});
  const Error error = error_of([&] { history_of(recorded.unify(), spec_of("sssp", {1}), Strategy::kAuto); });
  CHECK_THAT(error.what(), Catch::Contains("version 2") && Catch::Contains("1 -> 2") && Catch::Contains("-2"));
  CHECK(history_of(recorded.unify({Moment{1}, Moment{3}, 2}), spec_of("sssp", {1}), Strategy::kAuto).size() == 2);
}

TEST_CASE("every strategy stops when it is cancelled") {
  RecordedGraph recorded;
  for (int i = 0; i < 20; ++i) recorded.apply({add(i, i + 1)});
  const UnifiedGraph unified = recorded.unify();
  const Algorithm algorithm = resolve_algorithm(spec_of("bfs", {0}));
  const Strategy strategy = choose_strategy(GENERATE(from_range(kStrategies)), unified, algorithm);
  size_t given = 0;
  const Error error = error_of([&] {
    query_range(unified, algorithm, strategy, {}, Cancellation([&] { return given == 3; }),
                [&](const Rows&) { ++given; });
  });
  CHECK(error.code() == ErrorCode::kCancelled);
  CHECK(given == 3);
}

TEST_CASE("the tree of hops is the cheapest of all trees") {
  RandomStream stream(Catch::rngSeed() + GENERATE(range(0, 8)), 12, 25, {1, 2});
  RecordedGraph recorded;
  for (int i = 0; i < 7; ++i) recorded.apply(stream.next(recorded.models.back()));
  const auto common = [&](size_t from, size_t to) {
    return static_cast<size_t>(std::ranges::count_if(recorded.models[from].edges, [&](const auto& edge) {
      return std::all_of(&recorded.models[from], recorded.models.data() + to, [&](const Model& model) {
        return model.edges.contains(edge.first) && model.edges.at(edge.first) == edge.second;
      });
    }));
  };
  const std::function<size_t(size_t, size_t)> cheapest = [&](size_t from, size_t to) {
    size_t best = to - from == 1 ? 0 : SIZE_MAX;
    for (size_t middle = from + 1; middle < to; ++middle) {
      best = std::min(best, cheapest(from, middle) + cheapest(middle, to) + common(from, middle) + common(middle, to) -
                                (2 * common(from, to)));
    }
    return best;
  };
  const UnifiedGraph unified = recorded.unify();
  CHECK(HopTree(unified.edges().batches(), {2, 8}).additions() == cheapest(2, 8));
}

TEST_CASE("sharing work reads fewer edges than solving each version") {
  RandomStream stream(1, 300, 3000, {1, 2, 3, 5, 8, 13});
  RecordedGraph recorded;
  while (recorded.models.back().edges.size() < 2000) recorded.apply(stream.next(recorded.models.back()));
  const uint64_t first = recorded.models.size();
  for (int i = 0; i < 16; ++i) {
    Ops ops = stream.next(recorded.models.back());
    ops.resize(std::min<size_t>(ops.size(), 10));
    recorded.apply(ops);
  }
  const UnifiedGraph unified = recorded.unify({Moment{first}});
  const Algorithm algorithm = resolve_algorithm(spec_of("sssp", {stream.id(0)}));
  const auto reads = [&](Strategy strategy) {
    return query_range(unified, algorithm, strategy, {}, {}, [](const Rows&) {}).edge_reads;
  };
  const Strategy strategy =
      GENERATE(Strategy::kStreaming, Strategy::kWorkSharing, Strategy::kBatchOriented, Strategy::kLanes);
  CHECK(4 * reads(strategy) < reads(Strategy::kScratch));
}

TEST_CASE("adsorption and betweenness equal the reference at every version") {
  check_family({1, 2, 0.5}, [](const auto& sources) {
    return std::vector{spec_of("bc", sources), AlgorithmSpec{.name = "adsorption",
                                                             .labelled = column_of({sources[0].id, sources[1].id}),
                                                             .labels = column_of({"x", "y"}),
                                                             .injection = 0.5}};
  });
}

}  // namespace
}  // namespace freshet::test
