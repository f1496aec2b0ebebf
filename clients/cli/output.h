#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace freshet::cli {

// kSpreadsheet is CSV with a byte-order mark, and no text that starts like a formula.
// kJsonLine is for a RowPrinter whose whole object goes on one line.
enum class Format : uint8_t { kTable, kCsv, kSpreadsheet, kJson, kJsonLine };

// A value that is JSON already, with the text that stands for it in the other formats.
struct Nested {
  std::string json;
  std::string text;
};
// A NaN, like std::monostate, is no value.
using Cell = std::variant<std::monostate, std::string, double, uint64_t, bool, Nested>;
using Record = std::vector<std::pair<std::string_view, Cell>>;

std::string json_of(const Cell& cell);
std::string json_of(const Record& record);
std::string text_of(const Cell& cell);

std::vector<std::string> names_of(const Record& record);
std::vector<Cell> cells_of(const Record& record);

// These throw if standard output cannot be written.
void write_output(std::string_view text);
void flush_output();
// Writes a line to standard error.
void tell(const std::string& message);

// One object in JSON, a header and a row in CSV, and a line for each field on a terminal.
void print_record(Format format, const Record& record);

// Prints rows as they come. In JSON they are an array of objects, inside an object with the fields of `about`.
class RowPrinter {
 public:
  RowPrinter(Format format, std::vector<std::string> columns, const Record& about, std::string_view array_name);

  void add(const std::vector<Cell>& row);
  // Prints what is held back to size a table's columns.
  void flush();
  // In JSON, the object gets these fields after its rows.
  void finish(const Record& after = {});

 private:
  bool is_json() const { return format_ == Format::kJson || format_ == Format::kJsonLine; }
  std::string_view line_end() const { return format_ == Format::kJson ? "\n" : ""; }

  Format format_;
  std::vector<std::string> columns_;
  uint64_t rows_ = 0;
  std::vector<std::vector<std::string>> held_;
  std::vector<size_t> widths_;
};

std::string_view csv_start(Format format);
std::string csv_field(const Cell& cell, Format format);

}  // namespace freshet::cli
