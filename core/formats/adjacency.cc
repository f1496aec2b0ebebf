#include "core/base/text.h"
#include "core/formats/parser.h"

namespace freshet::formats {
namespace {

// A bad list is skipped whole, so it is read before any of it is given.
void take_list(Pass& pass, const LineReader& lines, std::string_view line, std::vector<Row>& rows,
               absl::FunctionRef<void()> read) {
  rows.clear();
  bool sound = false;
  pass.take(lines, line, [&] {
    read();
    sound = true;
    return std::optional<Row>();
  });
  for (size_t i = 0; i < rows.size() && sound; ++i) pass.take(lines, line, [&] { return rows[i]; });
}

// Each line is a vertex and then its out-neighbours, as NetworkX and Graphalytics write.
class AdjacencyParser final : public Parser {
 public:
  void parse(Pass& pass) override {
    LineReader lines(pass.input, pass.name, LineReader::kLongestList);
    std::vector<std::string_view> words;
    std::vector<Row> rows;
    std::string spaced;
    for (std::string_view line; lines.next(line);) {
      if (trim(line).empty() || trim(line).starts_with('#')) continue;
      take_list(pass, lines, line, rows, [&] {
        spaced = pass.encoding.decode(line);
        if (const std::string delimiter = pass.options.delimiter.value_or(""); delimiter.size() == 1) {
          std::ranges::replace(spaced, delimiter[0], ' ');
        }
        split_words(spaced, words);
        if (words.empty()) return;
        if (words.back().ends_with('}'))
          refuse("it has attributes, as in a multi-line adjacency list; write an edge list instead");
        const IdView source = IdView::parse(words[0]);
        rows.push_back({Operation::kDeclareVertex, source});
        for (const std::string_view word : std::span(words).subspan(1))
          rows.push_back({pass.options.operation, source, IdView::parse(word)});
      });
    }
  }

  std::string describe() const override { return "adjacency lists, each a vertex and then its out-neighbours"; }
};

// After "VERTICES EDGES [FORMAT [WEIGHTS]]", line i has the neighbours of vertex i.
class MetisParser final : public Parser {
 public:
  void parse(Pass& pass) override {
    LineReader lines(pass.input, pass.name, LineReader::kLongestList);
    std::optional<uint64_t> vertex;
    uint64_t entries = 0;
    std::vector<Row> rows;
    for (std::string_view line; lines.next(line);) {
      split_words(line, words_);
      if (trim(line).starts_with('%') || (words_.empty() && (!vertex || *vertex == vertices_))) continue;
      if (!vertex) {
        read_header(lines);
        pass.declare_numbered(vertices_);
        vertex = 0;
        continue;
      }
      if (++*vertex > vertices_) lines.fail("there are more lists than the " + std::to_string(vertices_) + " declared");
      entries += (words_.size() - std::min(words_.size(), skipped_)) / stride_;
      take_list(pass, lines, line, rows, [&] { read_list(*vertex, pass.options, rows); });
    }
    if (!vertex) lines.fail("there is no header like 'VERTICES EDGES'");
    // An editor may have trimmed the last, empty lists. The GAP suite writes directed graphs, with each edge once.
    if (entries != 2 * edges_ && (entries != edges_ || *vertex < vertices_)) {
      lines.fail("the lists have " + std::to_string(entries) + " entries, which does not fit the " +
                 std::to_string(edges_) + " edges declared");
    }
    lists_both_ways_ = entries != edges_;
  }

  std::string describe() const override {
    return "METIS" + (vertices_ > 0 ? ", with the vertices 1 to " + std::to_string(vertices_) : "");
  }

 private:
  void read_header(const LineReader& lines) {
    std::string format(words_.size() > 2 ? words_[2] : "");
    if (words_.size() < 2 || words_.size() > 4 || format.size() > 3 ||
        format.find_first_not_of("01") != std::string::npos) {
      lines.fail("the header is not like 'VERTICES EDGES [FORMAT [WEIGHTS]]'");
    }
    format.insert(0, 3 - format.size(), '0');
    try {
      vertices_ = read_vertex_count(words_[0]);
      edges_ = read_count(words_[1], "edges");
      const uint64_t vertex_weights = words_.size() == 4 ? read_vertex_count(words_[3]) : 1;
      skipped_ = format[1] == '1' ? vertex_weights : 0;
    } catch (const Error& error) {
      lines.fail(error.what());
    }
    // The GAP suite's sample has the format 100 without the sizes that it promises. Real ones fail the count of
    // entries.
    if (format[0] == '1' && format != "100") ++skipped_;
    stride_ = format[2] == '1' ? 2 : 1;
  }

  void read_list(uint64_t vertex, const ReadOptions& options, std::vector<Row>& rows) const {
    if (words_.size() < skipped_ || (words_.size() - skipped_) % stride_ != 0) refuse("a weight is missing");
    for (size_t i = skipped_; i < words_.size(); i += stride_) {
      const IdView target = read_numbered_vertex(words_[i], vertices_);
      const double weight = stride_ == 2 ? read_plain_weight(words_[i + 1]) : 1;
      // A graph that sums repeats would double the weight.
      if (options.undirected && lists_both_ways_ && target.number() < vertex) continue;
      rows.push_back({options.operation, IdView(vertex), target, weight});
    }
  }

  std::vector<std::string_view> words_;
  uint64_t vertices_ = 0;
  uint64_t edges_ = 0;
  size_t skipped_ = 0;
  size_t stride_ = 1;
  bool lists_both_ways_ = true;  // As the standard has it, until a pass shows otherwise.
};

}  // namespace

std::unique_ptr<Parser> make_adjacency_parser() { return std::make_unique<AdjacencyParser>(); }
std::unique_ptr<Parser> make_metis_parser() { return std::make_unique<MetisParser>(); }

}  // namespace freshet::formats
