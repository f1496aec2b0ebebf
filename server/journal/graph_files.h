#pragma once

#include <absl/functional/function_ref.h>

#include "server/journal/frames.h"
#include "server/journal/journal.h"

namespace freshet::server {

// Where reading a graph's files ended.
struct JournalEnd {
  uint64_t checkpoint_position = 0;
  uint64_t checkpoint_bytes = 0;
  uint64_t position = 0;
  uint64_t record_bytes = 0;  // Since the checkpoint.
  std::optional<uint64_t> previous_segment;
  uint64_t last_segment = 0;
  FrameCursor cursor;  // After the last whole frame.
  uint64_t torn_bytes = 0;
};

// One graph's directory: a checkpoint, and the chain of segments that follows it.
class GraphFiles {
 public:
  GraphFiles(FileSystem& files, std::string directory, std::string graph_id)
      : files_(&files), directory_(std::move(directory)), graph_id_(std::move(graph_id)) {}

  const std::string& directory() const { return directory_; }
  std::unique_ptr<File> open_segment(uint64_t position) const;

  // In order.
  std::vector<uint64_t> positions_of(FileKind kind) const;
  // Reads the newest checkpoint alone.
  void replay_checkpoint(Replayer& replayer, JournalEnd& end) const;
  // Reads up to `last_position`, and changes nothing. Throws Damage for anything but a torn tail.
  JournalEnd replay(Replayer& replayer, uint64_t last_position = UINT64_MAX) const;
  // Deletes what a replay that ended there does not need.
  void remove_unneeded(uint64_t checkpoint_position, uint64_t last_segment = UINT64_MAX) const;

  FrameCursor create_segment(uint64_t position) const;
  // Returns its size.
  uint64_t write_checkpoint(uint64_t position, const Checkpoint& checkpoint) const;

  // Copies a whole prefix of the journal, while a daemon may be writing. Throws std::system_error if it loses a race.
  void copy_to(const std::string& directory) const;

 private:
  uint64_t newest_checkpoint() const;
  FrameReader read(FileName name) const;
  // Returns whether the segment says that it has a successor.
  static bool read_segment(FrameReader& segment, uint64_t& position, uint64_t last_position,
                           absl::FunctionRef<void(const Frame&)> on_record);

  FileSystem* files_;
  std::string directory_;
  std::string graph_id_;
};

}  // namespace freshet::server
