#include "clients/cli/output.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <ranges>
#include <system_error>

#include "clients/cli/progress.h"
#include "core/base/text.h"

namespace freshet::cli {
namespace {

constexpr size_t kRowsToSizeBy = 1000;

bool is_control(char c) { return static_cast<unsigned char>(c) < 0x20 || c == 0x7F; }

std::string json_string(std::string_view text) {
  std::string json = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\') json += '\\';
    json += is_control(c) ? fmt::format("\\u{:04x}", int{c}) : std::string(1, c);
  }
  return json + '"';
}

// A name must not be able to move the cursor or start a line, by C0 or C1 controls.
std::string terminal_text(const Cell& cell) {
  const std::string text = text_of(cell);
  std::string safe;
  for (size_t i = 0; i < text.size(); ++i) {
    const bool c1 = text[i] == '\xC2' && i + 1 < text.size() && static_cast<unsigned char>(text[i + 1]) < 0xA0;
    if (c1) ++i;
    safe += c1 || is_control(text[i]) ? fmt::format("\\x{:02x}", static_cast<unsigned char>(text[i]))
                                      : std::string(1, text[i]);
  }
  return safe.empty() ? "-" : safe;
}

size_t width_of(std::string_view text) {
  return static_cast<size_t>(std::ranges::count_if(text, [](unsigned char c) { return (c & 0xC0U) != 0x80; }));
}

[[noreturn]] void output_failed() { throw std::system_error(errno, std::system_category(), "cannot write the output"); }

}  // namespace

std::string text_of(const Cell& cell) {
  if (const auto* text = std::get_if<std::string>(&cell)) return *text;
  if (const auto* number = std::get_if<double>(&cell)) return std::isnan(*number) ? "" : format_number(*number);
  if (const auto* count = std::get_if<uint64_t>(&cell)) return std::to_string(*count);
  if (const auto* flag = std::get_if<bool>(&cell)) return *flag ? "true" : "false";
  if (const auto* nested = std::get_if<Nested>(&cell)) return nested->text;
  return "";
}

std::string json_of(const Cell& cell) {
  if (const auto* nested = std::get_if<Nested>(&cell)) return nested->json;
  const std::string text = text_of(cell);
  const auto* number = std::get_if<double>(&cell);
  if (std::holds_alternative<std::string>(cell) || (number != nullptr && std::isinf(*number))) return json_string(text);
  return text.empty() ? "null" : text;
}

std::string json_of(const Record& record) {
  std::string json = "{";
  for (const auto& [name, cell] : record)
    json += (json.size() > 1 ? "," : "") + json_string(name) + ":" + json_of(cell);
  return json + "}";
}

std::string_view csv_start(Format format) { return format == Format::kSpreadsheet ? "\xEF\xBB\xBF" : ""; }

// Also quotes what `push` would otherwise take for padding, a comment or another delimiter.
std::string csv_field(const Cell& cell, Format format) {
  std::string text = text_of(cell);
  const bool is_text = std::holds_alternative<std::string>(cell) || std::holds_alternative<Nested>(cell);
  if (!is_text) return text;
  const size_t start = std::min(text.find_first_not_of(' '), text.size());
  if (format == Format::kSpreadsheet && text.find_first_of("=+-@\t\r\n") == start) text.insert(0, 1, '\'');
  const bool plain =
      text.empty() ||
      (text.find_first_of(std::string_view(",\"\r\n\t;|\0", 8)) == std::string_view::npos && text.front() != '{' &&
       !text.starts_with("\xEF\xBB\xBF") && text.find("::") == std::string_view::npos && text.front() != ' ' &&
       text.back() != ' ' && text.front() != '#' && text.front() != '%');
  if (plain) return text;
  std::string quoted = "\"";
  for (const char c : text) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

void write_output(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size()) output_failed();
}

void flush_output() {
  if (std::fflush(stdout) != 0) output_failed();
}

void tell(const std::string& message) {
  clear_progress();
  std::fflush(stdout);
  fmt::print(stderr, "freshet: {}\n", message);
}

std::vector<std::string> names_of(const Record& record) {
  const auto names = std::views::keys(record);
  return {names.begin(), names.end()};
}

std::vector<Cell> cells_of(const Record& record) {
  const auto cells = std::views::values(record);
  return {cells.begin(), cells.end()};
}

void print_record(Format format, const Record& record) {
  if (format == Format::kJson) {
    write_output(json_of(record) + "\n");
  } else if (format == Format::kTable) {
    for (const auto& [name, cell] : record) write_output(fmt::format("{:<17}{}\n", name, terminal_text(cell)));
  } else {
    RowPrinter(format, names_of(record), {}, "").add(cells_of(record));
  }
}

RowPrinter::RowPrinter(Format format, std::vector<std::string> columns, const Record& about,
                       std::string_view array_name)
    : format_(format), columns_(std::move(columns)), widths_(columns_.size()) {
  if (is_json()) {
    std::string opening = json_of(about);
    opening.pop_back();
    write_output(opening + (about.empty() ? "" : ",") + json_string(array_name) + ":[");
  } else if (format_ != Format::kTable) {
    write_output(csv_start(format_));
  }
  if (!is_json()) add({columns_.begin(), columns_.end()});
}

void RowPrinter::add(const std::vector<Cell>& row) {
  if (is_json()) {
    Record record;
    for (size_t i = 0; i < row.size(); ++i) record.emplace_back(columns_[i], row[i]);
    write_output(fmt::format("{}{}{}", rows_ == 0 ? "" : ",", line_end(), json_of(record)));
  } else if (format_ != Format::kTable) {
    std::string line;
    for (const Cell& cell : row) line.append(csv_field(cell, format_)).push_back(',');
    line.back() = '\n';
    write_output(line);
  } else {
    std::ranges::transform(row, std::back_inserter(held_.emplace_back()), terminal_text);
    if (held_.size() >= kRowsToSizeBy) flush();
  }
  ++rows_;
}

void RowPrinter::flush() {
  for (const auto& row : held_) {
    for (size_t i = 0; i < row.size(); ++i) widths_[i] = std::max(widths_[i], width_of(row[i]));
  }
  for (const auto& row : held_) {
    std::string line;
    for (size_t i = 0; i + 1 < row.size(); ++i) line.append(row[i]).append(widths_[i] - width_of(row[i]) + 2, ' ');
    write_output(line + row.back() + "\n");
  }
  held_.clear();
  flush_output();
}

void RowPrinter::finish(const Record& after) {
  if (is_json()) write_output(fmt::format("{}]{}{}\n", line_end(), after.empty() ? "" : ",", json_of(after).substr(1)));
  flush();
}

}  // namespace freshet::cli
