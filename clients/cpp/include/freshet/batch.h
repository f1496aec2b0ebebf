#pragma once

#include <concepts>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "freshet/v1/ingest.pb.h"

namespace freshet::client {

// A vertex id as an argument: an integer or text, which it does not own. 42 and "42" are one vertex.
class Id {
 public:
  // Not a bool or a character, which would quietly become a number.
  template <std::integral Integer>
    requires(sizeof(Integer) > 1 || std::same_as<Integer, int8_t> || std::same_as<Integer, uint8_t>)
  Id(Integer number) : number_(static_cast<uint64_t>(number)) {  // NOLINT(*-explicit-*)
    if constexpr (std::is_signed_v<Integer>) negative_ = number < 0;
  }
  template <std::convertible_to<std::string_view> Text>
  Id(const Text& text) : text_(text) {}  // NOLINT(*-explicit-*)

 private:
  friend class Batch;
  // Turns the column to text if it has to. Returns the most bytes that the id can take there.
  size_t append_to(v1::VertexIds& column) const;

  uint64_t number_ = 0;
  bool negative_ = false;
  std::optional<std::string_view> text_;
};

// Reading a column of ids, whichever form it has.
size_t id_count(const v1::VertexIds& ids);
std::string id_text(const v1::VertexIds& ids, size_t i);

// An ordered list of operations that the daemon applies whole or not at all. Times are nanoseconds since the epoch.
class Batch {
 public:
  void add_edge(Id source, Id target, double weight = 1, std::optional<int64_t> time = std::nullopt);
  void delete_edge(Id source, Id target, std::optional<int64_t> time = std::nullopt);
  void declare_vertex(Id vertex);
  void remove_vertex(Id vertex);

  size_t size() const { return size_; }
  // The batch as one or more messages, each well under 4 MB, that name no graph; as for a Kafka source.
  std::vector<v1::IngestRequest> messages() &&;

 private:
  void append(v1::Operation operation, Id source, Id target, double weight, std::optional<int64_t> time);

  std::vector<v1::IngestRequest> messages_;
  size_t last_message_bytes_ = 0;
  size_t size_ = 0;
};

}  // namespace freshet::client
