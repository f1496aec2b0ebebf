#pragma once

#include <memory>
#include <string>

#include "core/formats/parser.h"

namespace freshet::formats {

// Reads the edges in short texts that each stand alone, such as the messages of a topic. It carries nothing over from
// one to the next, so a message means the same wherever reading began.
class MessageReader {
 public:
  // For JSON or delimited rows, with the columns, delimiter and time unit. Throws Error if those do not go together.
  explicit MessageReader(ReadOptions options);

  // Throws Error at the first bad row, having appended those before it.
  void read(std::string_view message, Batch& batch);

 private:
  void read_json(std::string text, RowDecoder& decoder, RowSink sink);
  void read_rows(std::string text, RowDecoder& decoder, RowSink sink) const;
  bool is_header(std::span<const std::string_view> fields) const;

  ReadOptions options_;
  Columns columns_;
  std::unique_ptr<Parser> json_lines_ = make_json_parser({});  // Kept, since it remembers what the keys mean.
};

}  // namespace freshet::formats
