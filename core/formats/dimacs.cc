#include "core/base/text.h"
#include "core/formats/parser.h"

namespace freshet::formats {
namespace {

// After "p KIND VERTICES EDGES", "a U V W" is an arc; "e U V", and PACE's bare "U V", go both ways.
class DimacsParser final : public Parser {
 public:
  void parse(Pass& pass) override {
    LineReader lines(pass.input, pass.name);
    std::optional<uint64_t> declared;
    uint64_t seen = 0;
    for (std::string_view line; lines.next(line);) {
      split_words(line, words_);
      if (words_.empty() || words_[0] == "c" || (declared && words_[0] == "n")) continue;
      if (declared) {
        ++seen;
        pass.take(lines, line, [&] { return read_edge(pass.options.operation); });
        continue;
      }
      try {
        declared = read_problem();
      } catch (const Error& error) {
        lines.fail(error.what());
      }
      pass.declare_numbered(vertices_);
    }
    if (!declared) lines.fail("there is no line like 'p sp VERTICES EDGES'");
    // Some colouring files count each edge twice, and some list it twice.
    if (seen < *declared && (kind_ != "edge" || 2 * seen != *declared)) {
      lines.fail("the file ends after " + std::to_string(seen) + " of its " + std::to_string(*declared) + " edges");
    }
  }

  std::string describe() const override {
    if (kind_.empty()) return "DIMACS or PACE";
    return "DIMACS or PACE, with the vertices 1 to " + std::to_string(vertices_) +
           (both_ways_ ? ", each edge going both ways" : "");
  }

 private:
  uint64_t read_problem() {
    const bool two_sides = words_.size() == 5 && words_[1] == "ocr";
    if (words_[0] != "p" || words_.size() < 4)
      refuse("the first line after the comments is not like 'p sp VERTICES EDGES'");
    if (words_[1] == "cnf" || words_[1] == "hs") refuse("the problem " + quote(words_[1]) + " is not a graph");
    vertices_ = read_vertex_count(words_[2]) + (two_sides ? read_vertex_count(words_[3]) : 0);
    kind_ = words_[1];
    return read_count(words_[two_sides ? 4 : 3], "edges");
  }

  Row read_edge(Operation operation) {
    const bool is_arc = words_[0] == "a";
    const auto fields = std::span(words_).subspan(is_arc || words_[0] == "e" ? 1 : 0);
    if (fields.size() != 2 && fields.size() != 3) refuse("an edge has two ends, and may have a weight");
    Row row{operation, read_numbered_vertex(fields[0], vertices_), read_numbered_vertex(fields[1], vertices_)};
    if (fields.size() == 3) row.weight = read_plain_weight(fields[2]);
    if (!is_arc) row.mirror_weight = row.weight, both_ways_ = true;
    return row;
  }

  std::vector<std::string_view> words_;
  std::string kind_;
  uint64_t vertices_ = 0;
  bool both_ways_ = false;
};

}  // namespace

std::unique_ptr<Parser> make_dimacs_parser() { return std::make_unique<DimacsParser>(); }

}  // namespace freshet::formats
