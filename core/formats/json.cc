#include <algorithm>
#include <cmath>
#include <istream>
#include <nlohmann/json.hpp>

#include "core/base/text.h"
#include "core/formats/parser.h"

namespace freshet::formats {
namespace {

using Json = nlohmann::ordered_json;

constexpr int kDeepest = 32;

std::string reason_of(const Json::exception& error) {
  const std::string what = error.what();
  return "it is not JSON: " + what.substr(0, what.find("; last read")).substr(what.find("] ") + 2, 160);
}

// Turns an object, by its keys, or an array, by position, into a row.
class RecordDecoder {
 public:
  Row decode(const Json& record, const Pass& pass) {
    keys_.clear();
    texts_.clear();
    if (record.is_array()) {
      for (const Json& value : record) texts_.push_back(text_of(value));
      columns_ = pass.options.columns.in_order;
      if (columns_.empty()) {
        const bool timed = texts_.size() == 3 && pass.options.prefers_time;
        columns_ = {Column::kSource, Column::kTarget, timed ? Column::kTime : Column::kWeight, Column::kTime};
        columns_.resize(std::clamp<size_t>(texts_.size(), 2, 4));
      }
      known_keys_.clear();
    } else if (!record.is_object()) {
      refuse("it is neither an object nor an array");
    } else if (record.contains("labels") && record.value("type", Json()) == "node") {
      return vertex_of(record);
    } else {
      add_fields(record);
      if (const auto inner = record.find("properties"); inner != record.end() && inner->is_object()) add_fields(*inner);
      if (keys_ != known_keys_ || keys_.empty()) learn_keys(pass.options);
    }
    fields_.assign(texts_.begin(), texts_.end());
    for (size_t i = 0; i < std::min(columns_.size(), fields_.size()); ++i) {
      if (columns_[i] != Column::kSkip && fields_[i] == kNested)
        refuse("the " + format_columns({columns_[i]}) + " is not a string or a number");
    }
    return pass.decoder.decode(columns_, fields_);
  }

  Row vertex_of(const Json& node) {
    texts_ = {text_of(node)};
    if (texts_[0] == kNested) refuse("the vertex has no id that is a string or a number");
    return {Operation::kDeclareVertex, read_id(texts_[0], "vertex")};
  }

  std::string describe() const {
    std::string text;
    for (size_t i = 0; i < known_keys_.size(); ++i) {
      if (columns_[i] != Column::kSkip) text += ", " + format_columns({columns_[i]}) + " from " + quote(known_keys_[i]);
    }
    return known_keys_.empty() && !columns_.empty() ? ", columns " + format_columns(columns_) : text;
  }

 private:
  // No JSON text is this, which is not UTF-8.
  static constexpr std::string_view kNested = "\xFF";

  // An object stands for its id, as Neo4j's ends do.
  static std::string text_of(const Json& outer) {
    const Json& value = outer.is_object() && outer.contains("id") ? outer["id"] : outer;
    if (value.is_string()) return value.get<std::string>();
    if (value.is_null()) return "";
    // pandas writes the ids of a column with gaps as 3.0.
    if (const double number = value.is_number_float() ? value.get<double>() : -1;
        !std::signbit(number) && number < 0x1p53 && number == std::trunc(number))
      return std::to_string(static_cast<uint64_t>(number));
    return value.is_number() ? value.dump() : std::string(kNested);
  }

  void add_fields(const Json& object) {
    for (const auto& [key, value] : object.items()) {
      const bool is_neo4j_end = value.is_object() && (key == "start" || key == "end");
      keys_.push_back(is_neo4j_end ? "_" + key : key);
      texts_.push_back(text_of(value));
    }
  }

  void learn_keys(const ReadOptions& options) {
    Columns columns = columns_named(keys_, options.columns.by_name);
    if (!has_both_ends(columns)) {
      refuse("it lacks keys like src and dst; name them, as in --columns src=caller,dst=callee");
    }
    columns_ = std::move(columns);
    known_keys_ = keys_;
  }

  std::vector<std::string> keys_;
  std::vector<std::string> known_keys_;
  std::vector<std::string> texts_;
  std::vector<std::string_view> fields_;
  Columns columns_;
};

// nlohmann's objects are slow with very many keys, and its copies recurse.
Json::parser_callback_t within_limits(Json::parser_callback_t then = nullptr) {
  return [then = std::move(then), keys = size_t{0}](int depth, Json::parse_event_t event, Json& parsed) mutable {
    keys = event == Json::parse_event_t::object_start ? 0 : keys + (event == Json::parse_event_t::key ? 1 : 0);
    if (depth > kDeepest) refuse("it is nested more than 32 deep");
    if (keys > 1000) refuse("an object has more than 1000 keys; from pandas, write with orient='records'");
    return !then || then(depth, event, parsed);
  };
}

class JsonLinesParser final : public Parser {
 public:
  void parse(Pass& pass) override {
    LineReader lines(pass.input, pass.name);
    for (std::string_view line; lines.next(line);) {
      if (trim(line).empty()) continue;
      pass.take(lines, line, [&] {
        try {
          return records_.decode(Json::parse(pass.encoding.decode(line), within_limits()), pass);
        } catch (const Json::exception& error) {
          refuse(reason_of(error));
        }
      });
    }
  }

  std::string describe() const override { return "JSON Lines" + records_.describe(); }
  std::vector<std::string_view> flags() const override { return {"--columns"}; }

 private:
  RecordDecoder records_;
};

// Also bounds what one record can make the parser hold.
class InputBuffer final : public std::streambuf {
 public:
  explicit InputBuffer(Input& input) : input_(input) {}
  void note_record() { since_record_ = 0; }

 protected:
  int_type underflow() override {
    const size_t count = input_.read(buffer_.data(), buffer_.size());
    since_record_ += count;
    if (since_record_ > 16 * LineReader::kLongestLine) refuse("16 MiB of it hold no edge");
    setg(buffer_.data(), buffer_.data(), buffer_.data() + count);
    return count == 0 ? traits_type::eof() : traits_type::to_int_type(buffer_[0]);
  }

 private:
  Input& input_;
  std::vector<char> buffer_ = std::vector<char>(size_t{64} << 10U);
  size_t since_record_ = 0;
};

// An array of records, or an object with such arrays as NetworkX's node-link form has. Each record is dropped once
// read.
class JsonDocumentParser final : public Parser {
 public:
  void parse(Pass& pass) override {
    InputBuffer buffer(pass.input);
    std::istream stream(&buffer);
    in_array_ = has_edges_ = undirected_ = false;
    count_ = 0;
    bool placed = false;  // Whether the error being thrown already says where.
    try {
      const Json rest = Json::parse(stream, within_limits([&](int depth, Json::parse_event_t event, Json& parsed) {
                                      // nlohmann searches an array whenever one of its objects ends, so none may stay
                                      // that is not needed.
                                      if (!is_record(depth, event, parsed))
                                        return event != Json::parse_event_t::object_end || in_array_ || depth == 0;
                                      buffer.note_record();
                                      placed = true;
                                      take(parsed, pass);
                                      placed = false;
                                      return false;
                                    }));
      if (!has_edges_)
        refuse(R"(it has no array of edges, such as "edges" or "links"; from pandas, write with orient='records')");
    } catch (const Json::exception& error) {
      refuse(pass.name + ": " + reason_of(error));
    } catch (const Error& error) {
      if (placed) throw;
      refuse(pass.name + ": " + error.what());
    }
  }

  std::string describe() const override {
    return "JSON" + records_.describe() + (undirected_ ? ", each edge going both ways" : "");
  }
  std::vector<std::string_view> flags() const override { return {"--columns"}; }

 private:
  bool is_record(int depth, Json::parse_event_t event, const Json& parsed) {
    using enum Json::parse_event_t;
    if (depth == 0 && event == array_start) in_array_ = has_edges_ = true, key_ = "edges", record_depth_ = 1;
    if (depth == 0 && event == object_start) record_depth_ = 2;
    if (depth == 1 && record_depth_ == 2) {
      if (event == key) key_ = parsed.get<std::string>();
      if (event == value && key_ == "directed") undirected_ = parsed == false;
      const bool edges = key_ == "edges" || key_ == "links" || key_ == "relationships";
      in_array_ = event == array_start && (edges || key_ == "nodes");
      has_edges_ = has_edges_ || (in_array_ && edges);
    }
    return in_array_ && depth == record_depth_ && (event == object_end || event == array_end || event == value);
  }

  void take(const Json& record, Pass& pass) {
    ++count_;
    pass.take([&] { return pass.name + ", record " + std::to_string(count_); }, record.dump(),
              [&] {
                Row row = key_ == "nodes" ? records_.vertex_of(record) : records_.decode(record, pass);
                if (undirected_) row.mirror_weight = row.weight;
                return row;
              });
  }

  RecordDecoder records_;
  std::string key_;
  int record_depth_ = 1;
  bool in_array_ = false;
  bool has_edges_ = false;
  bool undirected_ = false;
  uint64_t count_ = 0;
};

}  // namespace

bool is_json_lines(std::string_view head) {
  head.remove_prefix(std::min(head.size(), head.find_first_not_of(" \t\r\n")));
  const std::string_view line = trim(head.substr(0, head.find_first_of("\r\n")));
  if (line.size() > LineReader::kLongestLine) return false;
  if (line.starts_with('[')) return line.ends_with(']') && trim(line.substr(1)).find_first_of("[{]") != 0;
  for (const std::string_view key : {"\"edges\"", "\"links\"", "\"nodes\"", "\"relationships\"", ":{\"0\":"}) {
    const size_t at = line.find(key);
    if (at != std::string_view::npos &&
        (key[0] == ':' || line.substr(at + key.size(), 3).find('[') != std::string_view::npos))
      return false;
  }
  return line.size() > 1 &&
         (line.ends_with('}') || trim(head.substr(std::min(head.size(), head.find('\n') + 1))).starts_with('{'));
}

std::unique_ptr<Parser> make_json_parser(const Head& head) {
  if (trim(head.text).empty() || is_json_lines(head.text)) return std::make_unique<JsonLinesParser>();
  return std::make_unique<JsonDocumentParser>();
}

}  // namespace freshet::formats
