#pragma once

#include <functional>
#include <string>

#include "core/formats/parser.h"

namespace freshet::formats {

// Reads the edges of a file in any format that it knows. A bad row throws an Error with its line and text, unless the
// options say to skip it. The constructor reads a regular file through, so that happens before any row is given out.
class EdgeReader {
 public:
  struct Summary {
    uint64_t comment_lines = 0;
    uint64_t bad_rows = 0;
    uint64_t rows_without_weight = 0;
  };

  // The hooks must outlive the reader.
  EdgeReader(std::string path, ReadOptions options, const InputHooks& hooks);
  EdgeReader(const EdgeReader&) = delete;
  EdgeReader& operator=(const EdgeReader&) = delete;

  // How the file is being read, and which flags would change that. A pipe's later rows can add to it.
  std::string description() const;
  // Whether a regular file's rows are in the order of their times.
  bool is_sorted_by_time() const { return sorted_; }

  // Only once for a pipe.
  Summary read(RowSink sink, absl::FunctionRef<void(const std::string&)> on_skipped);

 private:
  Summary run(Input& input, RowSink sink, absl::FunctionRef<void(const std::string&)> on_skipped, bool only_checks);
  OpenedText open() const { return open_text(path_, options_.encoding, hooks_); }
  FileFormat detect_format(const Head& head);
  bool is_metis(const Head& head);
  void check();
  void survey(const Head& head);

  std::string path_;
  ReadOptions options_;
  const InputHooks& hooks_;
  OpenedText text_;
  RowDecoder decoder_{options_};
  EncodingJudge encoding_{text_.is_utf8};
  std::unique_ptr<Parser> parser_;
  bool sorted_ = false;
};

// Calls visit() with each row's id: in the column that a header like `vertex` or `id` names, or else in the first.
// Returns how it read the file.
std::string read_vertices(const std::string& path, const std::string& encoding,
                          const std::function<void(IdView)>& visit);

}  // namespace freshet::formats
