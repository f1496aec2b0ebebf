#pragma once

#include <concepts>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

// The engine inside your own process: one graph in memory, with no daemon and no journal. Its parallel loops run in the
// caller's oneTBB arena, which must be the same for the graph's whole life.
namespace freshet::engine {

// A refusal, which has changed nothing. Its text names the cause and the place.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// A vertex id: an integer or text. 42 and "42" are one vertex.
class Id {
 public:
  // Not a bool or a character, which would quietly become a number.
  template <std::integral Integer>
    requires(sizeof(Integer) > 1 || std::same_as<Integer, int8_t> || std::same_as<Integer, uint8_t>)
  Id(Integer number) : text_(std::to_string(number)) {}  // NOLINT(*-explicit-*)
  template <std::convertible_to<std::string> Text>
  Id(const Text& text) : text_(text) {}  // NOLINT(*-explicit-*)

  const std::string& text() const { return text_; }

 private:
  std::string text_;
};

// An ordered list of operations that is applied whole or not at all. Times are nanoseconds since the epoch.
class Batch {
 public:
  Batch();
  Batch(Batch&&) noexcept;
  Batch& operator=(Batch&&) noexcept;
  ~Batch();

  void add_edge(const Id& source, const Id& target, double weight = 1, std::optional<int64_t> time = std::nullopt);
  void delete_edge(const Id& source, const Id& target, std::optional<int64_t> time = std::nullopt);
  void declare_vertex(const Id& vertex);
  void remove_vertex(const Id& vertex);

 private:
  friend class Graph;
  struct Operations;
  std::unique_ptr<Operations> operations_;
};

// What adding an edge again does to its weight.
enum class Repeat : uint8_t { kReplace, kSum };

// kAuto is kEvent if the first batch with an edge carries times.
enum class TimeMode : uint8_t { kAuto, kEvent, kArrival };

// Later releases add fields only at the end of these structs.

struct Options {
  bool undirected = false;
  Repeat repeat = Repeat::kReplace;
  int64_t window_nanoseconds = 0;
  std::optional<uint64_t> retain{};
  std::string store{};
  TimeMode time_mode = TimeMode::kAuto;
};

struct Algorithm {
  std::string name;
  std::vector<Id> sources{};
  bool probabilities = false;
  bool weighted = false;
  std::optional<double> damping{};
  std::optional<double> tolerance{};
  std::optional<uint32_t> iterations{};
  std::vector<std::pair<Id, Id>> labels{};  // Each is a vertex and its label.
  std::optional<double> injection{};
  std::optional<uint32_t> samples{};
  std::optional<uint64_t> seed{};
  std::optional<uint32_t> factors{};
};

struct Selection {
  std::optional<std::vector<Id>> vertices{};  // Unset means all. Those that do not exist are left out.
  std::optional<uint64_t> top{};
  bool details = false;
  std::optional<Id> user{};
};

struct Ack {
  uint64_t version = 0;
  uint64_t vertices = 0;
  uint64_t edges = 0;
  uint64_t added = 0;
  uint64_t updated = 0;
  uint64_t deleted = 0;
  uint64_t ignored = 0;
  uint64_t expired = 0;
  uint64_t late = 0;
  bool event_times_ignored = false;
};

struct Result {
  uint64_t version = 0;
  std::vector<std::string> vertices{};
  std::vector<double> numbers{};      // NaN where a vertex has no value.
  std::vector<std::string> labels{};  // Instead, where the values are ids; for adsorption, beside its scores.
  std::vector<std::string> detail_names{};
  std::vector<double> details{};  // Row after row.
  std::map<std::string, double> figures{};
};

// Thread-safe. get() and path() never wait; the other calls take turns. After any exception but Error, only those two
// may be used.
class Graph {
 public:
  explicit Graph(const Options& options = {});
  Graph(Graph&&) noexcept;
  Graph& operator=(Graph&&) noexcept;
  ~Graph();

  // Every tracked query shows the batch when this returns.
  Ack apply(Batch batch);
  void track(const std::string& query, const Algorithm& algorithm);
  void untrack(const std::string& query);

  Result get(const std::string& query, const Selection& selection = {}) const;
  Result path(const std::string& query, const Id& vertex) const;
  // Solves once, on the newest version or a kept one. It takes its turn only to copy the graph.
  Result run(const Algorithm& algorithm, const Selection& selection = {},
             std::optional<uint64_t> version = std::nullopt) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace freshet::engine
