#include "server/journal/file_journal.h"

#include <spdlog/spdlog.h>

#include <future>

namespace freshet::server {
namespace {

// What replaying a record costs beyond its bytes, in bytes.
constexpr uint64_t kRecordCost = 64;
// If no thread can be had, the work is done when its result is asked for.
constexpr auto kOnAThreadIfPossible = std::launch::async | std::launch::deferred;

class FileJournal final : public Journal {
 public:
  FileJournal(GraphFiles files, const JournalSizes& sizes, const JournalEnd& end)
      : files_(std::move(files)),
        sizes_(sizes),
        segment_(files_.open_segment(end.last_segment)),
        segment_position_(end.last_segment),
        cursor_(end.cursor),
        position_(end.position),
        replay_cost_(end.record_bytes + (kRecordCost * (end.position - end.checkpoint_position))),
        checkpoint_bytes_(end.checkpoint_bytes) {
    if (end.torn_bytes > 0) {
      spdlog::warn("trimming a torn tail of {} bytes from the journal in {}", end.torn_bytes, files_.directory());
      segment_->truncate(cursor_.offset());
    }
    // A killed daemon's last frames may have reached only the page cache, and they are about to be relied on.
    if (end.previous_segment) files_.open_segment(*end.previous_segment)->sync();
    segment_->sync();
    files_.remove_unneeded(end.checkpoint_position, end.last_segment);
    synced_position_ = position_;
    synced_offset_ = cursor_.offset();
    if (position_ > segment_position_) mark_synced();
  }

  void append(std::string_view record) override {
    append_frame(FrameKind::kData, record);
    ++position_;
    replay_cost_ += record.size() + kRecordCost;
  }

  void begin_sync() override {
    syncing_ = std::async(kOnAThreadIfPossible, [this] { segment_->sync(); });
  }

  void sync() override {
    if (synced_position_ == position_) return;
    sync_segment();
    synced_position_ = position_;
    synced_offset_ = cursor_.offset();
    mark_synced();
    if (cursor_.offset() >= sizes_.segment_bytes) rotate();
  }

  bool wants_checkpoint(bool closing) override {
    if (checkpointing_.valid()) {
      if (!closing && checkpointing_.wait_for(std::chrono::seconds(0)) == std::future_status::timeout) return false;
      checkpoint_bytes_ = checkpointing_.get();
    }
    const uint64_t due = std::max(sizes_.checkpoint_after_bytes, 2 * checkpoint_bytes_);
    return replay_cost_ > (closing ? due / 64 : due);
  }

  void checkpoint(Checkpoint checkpoint, std::function<void(uint64_t)> on_done) override {
    replay_cost_ = 0;  // Also after a failure, so that a full disk is not tried again at every batch.
    if (!rotate()) {
      on_done(0);
      return;
    }
    const auto pending = std::make_shared<Checkpoint>(std::move(checkpoint));
    checkpointing_ = std::async(kOnAThreadIfPossible, [files = files_, position = position_, bytes = checkpoint_bytes_,
                                                       pending, on_done]() mutable {
      try {
        const Checkpoint state = std::move(*pending);
        bytes = files.write_checkpoint(position, state);
        files.remove_unneeded(position);
        on_done(bytes);
        spdlog::debug("wrote a checkpoint of graph '{}' at version {}: {} bytes", state.name, state.graph.version,
                      bytes);
      } catch (const std::exception& failure) {
        spdlog::warn("a checkpoint failed, so the journal keeps its records: {}", failure.what());
        on_done(0);
      }
      return bytes;
    });
  }

  void replay(Replayer& replayer) override {
    if (checkpointing_.valid()) checkpointing_.wait();
    files_.replay(replayer, synced_position_);
  }

 private:
  void sync_segment() {
    try {
      syncing_.valid() ? syncing_.get() : segment_->sync();
    } catch (const std::system_error&) {
      // The kernel may now show bytes that the disk never got, and a second sync would not tell.
      segment_->truncate(synced_offset_);
      throw;
    }
  }

  void append_frame(FrameKind kind, std::string_view payload = {}) {
    try {
      cursor_.append(*segment_, kind, payload);
    } catch (const std::system_error& failure) {
      segment_->truncate(cursor_.offset());
      throw refusal_for(failure);
    }
  }

  // The mark lets recovery tell damage from a torn tail. Nothing else rests on it.
  void mark_synced() {
    try {
      append_frame(FrameKind::kSynced);
    } catch (const Error& error) {
      spdlog::debug("{}", error.what());
    }
  }

  // The old segment is told of the new one last, so that a segment which goes missing always leaves a trace.
  bool rotate() {
    if (position_ == segment_position_) return true;
    FrameCursor next_cursor;
    std::unique_ptr<File> next;
    try {
      next_cursor = files_.create_segment(position_);
      next = files_.open_segment(position_);
      append_frame(FrameKind::kEnd);
    } catch (const std::runtime_error& failure) {
      spdlog::warn("the journal stays in its segment: {}", failure.what());
      segment_->truncate(cursor_.offset());
      return false;
    }
    sync_segment();
    segment_ = std::move(next);
    segment_position_ = position_;
    cursor_ = next_cursor;
    synced_offset_ = cursor_.offset();
    return true;
  }

  GraphFiles files_;
  JournalSizes sizes_;
  std::unique_ptr<File> segment_;
  uint64_t segment_position_;
  FrameCursor cursor_;
  uint64_t position_;
  uint64_t synced_position_ = 0;
  uint64_t synced_offset_ = 0;
  uint64_t replay_cost_;
  uint64_t checkpoint_bytes_;
  // Last, since their destructors wait for threads that use the above.
  std::future<void> syncing_;
  std::future<uint64_t> checkpointing_;
};

}  // namespace

std::unique_ptr<Journal> open_file_journal(const GraphFiles& files, const JournalSizes& sizes, Replayer& replayer) {
  return std::make_unique<FileJournal>(files, sizes, files.replay(replayer));
}

Error refusal_for(const std::system_error& failure) {
  const int code = failure.code().value();
  const bool full = code == ENOSPC || code == EDQUOT || code == EFBIG;
  return {full ? ErrorCode::kLimitExceeded : ErrorCode::kInternal,
          std::string(full ? "the disk is full: " : "the disk failed: ") + failure.what()};
}

}  // namespace freshet::server
