#pragma once

#include <chrono>
#include <deque>
#include <optional>
#include <vector>

#include "clients/cli/commands.h"

namespace freshet::cli {

// Cuts rows into batches, by count or by time, and sends them.
class BatchCutter {
 public:
  // With `--batch-every`, rows that are not `sorted` are held back until finish().
  BatchCutter(const Arguments& arguments, client::Ingest& ingest, bool sorted)
      : arguments_(arguments), ingest_(ingest), holds_rows_(arguments.batch_every > 0 && !sorted) {}

  void add(const formats::Row& row);
  void finish();

  // For a pipe that has nothing: sends the rows that have waited long enough, or says how soon they will have.
  std::optional<std::chrono::milliseconds> flush_if_due();

  uint64_t rows() const { return rows_; }
  // How many rows the acknowledged batches hold.
  uint64_t rows_applied() const;

 private:
  void append(const formats::Row& row);
  void send();

  const Arguments& arguments_;
  client::Ingest& ingest_;
  bool holds_rows_;
  Batch held_;
  std::vector<double> held_mirrors_;

  client::Batch batch_;
  std::chrono::steady_clock::time_point batch_begun_;
  Time interval_ = 0;
  uint64_t rows_in_batch_ = 0;
  uint64_t rows_ = 0;
  uint64_t batches_ = 0;
  std::deque<uint64_t> rows_after_batch_;  // For the newest batches.
};

}  // namespace freshet::cli
