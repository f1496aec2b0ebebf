#include <absl/strings/ascii.h>

#include "core/base/text.h"
#include "core/formats/parser.h"

namespace freshet::formats {
namespace {

// NIST's exchange format: the entry in row i and column j is the edge from i to j.
class MatrixMarketParser final : public Parser {
 public:
  void parse(Pass& pass) override {
    LineReader lines(pass.input, pass.name);
    std::string_view line;
    lines.next(line);
    const auto next = [&] {
      while (lines.next(line)) {
        split_words(line, words_);
        if (!words_.empty() && !words_[0].starts_with('%')) return true;
      }
      return false;
    };
    const auto at_line = [&](const auto& read) {
      try {
        read();
      } catch (const Error& error) {
        lines.fail(error.what());
      }
    };
    at_line([&] { read_banner(absl::AsciiStrToLower(std::string(line)), pass.options); });
    if (!next()) lines.fail("the matrix's size is missing");
    at_line([&] { read_size(); });
    pass.declare_numbered(std::max(rows_, columns_));

    uint64_t seen = 0;
    for (; next(); ++seen) {
      if (seen == entries_) lines.fail("there are more entries than the " + std::to_string(entries_) + " declared");
      pass.take(lines, line, [&] { return read_entry(pass.options.operation); });
    }
    if (seen < entries_)
      lines.fail("the file ends after " + std::to_string(seen) + " of its " + std::to_string(entries_) + " entries");
  }

  std::string describe() const override {
    if (!has_size_) return "Matrix Market";
    return "Matrix Market, with the vertices 1 to " + std::to_string(std::max(rows_, columns_)) +
           (mirror_ == 0 ? "" : ", symmetric, so each entry goes both ways");
  }

 private:
  void read_banner(const std::string& banner, const ReadOptions& options) {
    split_words(banner, words_);
    if (words_.size() != 5 || !words_[0].ends_with("%matrixmarket") || words_[1] != "matrix" ||
        (words_[2] != "coordinate" && words_[2] != "array")) {
      refuse("the banner is not like '%%MatrixMarket matrix coordinate real general'");
    }
    const std::string_view field = words_[3];
    const std::string_view symmetry = words_[4];
    if (field == "complex" || symmetry == "hermitian") refuse("the matrix is complex, but a weight is a real number");
    if (field != "real" && field != "double" && field != "integer" && field != "pattern")
      refuse("the field " + quote(field) + " is unknown");
    if (symmetry != "general" && symmetry != "symmetric" && symmetry != "skew-symmetric")
      refuse("the symmetry " + quote(symmetry) + " is unknown");
    dense_ = words_[2] == "array";
    weighted_ = dense_ || field != "pattern";
    mirror_ = symmetry == "symmetric" ? 1 : -static_cast<int>(symmetry != "general");
    if (mirror_ < 0 && options.undirected)
      refuse("the matrix is skew-symmetric, but an undirected edge has one weight");
  }

  void read_size() {
    if (words_.size() != (dense_ ? 2 : 3))
      refuse(dense_ ? "the size is not like 'ROWS COLUMNS'" : "the size is not like 'ROWS COLUMNS ENTRIES'");
    rows_ = read_vertex_count(words_[0]);
    columns_ = read_vertex_count(words_[1]);
    if (mirror_ != 0 && rows_ != columns_) refuse("a symmetric matrix must be square");
    const uint64_t stored = mirror_ == 0 ? rows_ * columns_ : (rows_ * (rows_ + 1) / 2) - (mirror_ < 0 ? rows_ : 0);
    entries_ = dense_ ? stored : read_count(words_[2], "entries");
    column_ = 1;
    row_ = first_row();
    has_size_ = true;
  }

  // A dense matrix goes down its columns, from the diagonal if it is symmetric.
  uint64_t first_row() const { return mirror_ == 0 ? 1 : column_ + (mirror_ < 0 ? 1 : 0); }

  std::optional<Row> read_entry(Operation operation) {
    Row row{operation, IdView(row_), IdView(column_)};
    if (dense_ && ++row_ > rows_) ++column_, row_ = first_row();
    const size_t wanted = (dense_ ? 0 : 2) + (weighted_ ? 1 : 0);
    if (words_.size() != wanted) refuse("an entry of this matrix has " + std::to_string(wanted) + " fields");
    if (!dense_)
      row.source = read_numbered_vertex(words_[0], rows_), row.target = read_numbered_vertex(words_[1], columns_);
    if (weighted_) row.weight = read_plain_weight(words_.back());
    if (mirror_ != 0) row.mirror_weight = mirror_ * row.weight;
    return dense_ && row.weight == 0 ? std::nullopt : std::optional(row);
  }

  std::vector<std::string_view> words_;
  bool dense_ = false;
  bool weighted_ = false;
  bool has_size_ = false;
  int mirror_ = 0;  // What an entry is multiplied by across the diagonal.
  uint64_t rows_ = 0;
  uint64_t columns_ = 0;
  uint64_t entries_ = 0;
  uint64_t row_ = 0;
  uint64_t column_ = 0;
};

}  // namespace

std::unique_ptr<Parser> make_matrix_market_parser() { return std::make_unique<MatrixMarketParser>(); }

}  // namespace freshet::formats
