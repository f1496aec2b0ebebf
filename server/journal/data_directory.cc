#include "server/journal/data_directory.h"

#include <spdlog/spdlog.h>

#include <filesystem>

#include "server/journal/graph_id.h"
#include "server/journal/replica_files.h"

namespace freshet::server {
namespace {

constexpr std::string_view kFormatPrefix = "Freshet data, format version ";
constexpr std::string_view kDroppedSuffix = ".dropped";

std::string graphs_in(const std::string& root) { return root + "/graphs"; }

std::vector<std::string> graph_ids_in(FileSystem& files, const std::string& root) {
  std::vector<std::string> names = files.list(graphs_in(root));
  std::erase_if(names, std::not_fn(is_graph_id));
  return names;
}

void create_directories(FileSystem& files, const std::filesystem::path& path) {
  std::filesystem::path so_far = path.is_absolute() ? "/" : ".";
  for (const auto& part : path.relative_path()) {
    if (part.empty()) continue;
    files.create_directory(so_far / part);
    try {
      files.sync_directory(so_far);
    } catch (const std::system_error& failure) {
      // An ancestor that we may not read, or that cannot be synced, is not one that we made.
      const int code = failure.code().value();
      if (code != EACCES && code != EINVAL && code != EROFS) throw;
    }
    so_far /= part;
  }
}

void write_format(FileSystem& files, const std::string& root) {
  write_atomically(files, root, "FORMAT",
                   [](File& file) { file.append(fmt::format("{}{}\n", kFormatPrefix, kFormatVersion)); });
}

void check_format(FileSystem& files, const std::string& root) {
  const std::string path = root + "/FORMAT";
  const FileContents contents = files.read(path);
  const std::string_view text(contents.data(), contents.size());
  const auto version = text.starts_with(kFormatPrefix) && text.ends_with('\n')
                           ? canonical_number(text.substr(kFormatPrefix.size(), text.size() - kFormatPrefix.size() - 1))
                           : std::nullopt;
  if (!version) throw Damage(path, 0, "it does not name a format version");
  check_format_version(*version, path);
}

// FORMAT is written last, so without it there may be nothing but an unfinished start.
void check_unused(FileSystem& files, const std::string& root) {
  for (const std::string& name : files.list(root)) {
    if (name == "LOCK" || name == "FORMAT.tmp" || name == "lost+found") continue;
    if (name == "graphs" && files.list(graphs_in(root)).empty()) continue;
    throw Damage(root, "has files but no FORMAT, so it is not a Freshet data directory, or is an unfinished backup");
  }
}

std::unique_ptr<File> lock_directory(FileSystem& files, const std::string& root) {
  create_directories(files, root);
  const auto is_set_up = [&] { return std::ranges::count(files.list(root), "FORMAT") > 0; };
  if (!is_set_up()) check_unused(files, root);
  std::unique_ptr<File> lock = files.try_lock(root + "/LOCK");
  if (!lock) throw std::runtime_error("another freshetd is using " + root + "; stop it, or choose another --data-dir");
  if (!is_set_up()) {
    files.create_directory(graphs_in(root));
    files.sync_directory(root);
    write_format(files, root);
  }
  check_format(files, root);
  files.sync_directory(root);
  return lock;
}

class IgnoringReplayer final : public Replayer {
 public:
  void restore(Checkpoint /*checkpoint*/) override {}
  void replay(Record /*record*/) override {}
};

class DataDirectory final : public JournalSet {
 public:
  DataDirectory(FileSystem& files, std::string root, const JournalSizes& sizes)
      : files_(files), root_(std::move(root)), sizes_(sizes), lock_(lock_directory(files_, root_)) {
    if (!ReplicaFiles(files_, root_).graph_ids().empty()) {
      throw std::runtime_error(root_ +
                               " holds replicas of a cluster's graphs; pass its --journal, or make a directory that "
                               "stands alone with --backup-to");
    }
    files_.sync_directory(graphs_in(root_));
    for (const std::string& name : files_.list(graphs_in(root_))) {
      if (name.ends_with(kTemporarySuffix) || name.ends_with(kDroppedSuffix)) files_.remove(path_of(name));
    }
  }

  std::vector<std::string> graph_ids() override { return graph_ids_in(files_, root_); }

  std::unique_ptr<Journal> create(const std::string& graph_id, const Checkpoint& empty_graph) override {
    const GraphFiles unfinished(files_, path_of(graph_id, kTemporarySuffix), graph_id);
    try {
      files_.create_directory(unfinished.directory());
      unfinished.create_segment(0);
      unfinished.write_checkpoint(0, empty_graph);
      files_.rename(unfinished.directory(), path_of(graph_id));
      files_.sync_directory(graphs_in(root_));
      IgnoringReplayer nothing_to_learn;
      return open(graph_id, nothing_to_learn);
    } catch (const std::system_error& failure) {
      // Otherwise a restart could find this graph beside a later namesake.
      if (std::ranges::count(graph_ids(), graph_id) > 0) files_.rename(path_of(graph_id), unfinished.directory());
      files_.remove(unfinished.directory());
      throw refusal_for(failure);
    }
  }

  std::unique_ptr<Journal> open(const std::string& graph_id, Replayer& replayer) override {
    return open_file_journal(GraphFiles(files_, path_of(graph_id), graph_id), sizes_, replayer);
  }

  void drop(const std::string& graph_id) override {
    try {
      // It is already renamed if the sync failed the last time.
      if (std::ranges::count(graph_ids(), graph_id) > 0)
        files_.rename(path_of(graph_id), path_of(graph_id, kDroppedSuffix));
      files_.sync_directory(graphs_in(root_));
    } catch (const std::system_error& failure) {
      throw refusal_for(failure);
    }
  }

  void purge(const std::string& graph_id) override {
    try {
      files_.remove(path_of(graph_id, kDroppedSuffix));
    } catch (const std::system_error& failure) {
      spdlog::warn("a dropped graph's files stay until the next start: {}", failure.what());
    }
  }

 private:
  std::string path_of(const std::string& name, std::string_view suffix = "") const {
    return (graphs_in(root_) + "/" + name).append(suffix);
  }

  FileSystem& files_;
  std::string root_;
  JournalSizes sizes_;
  std::unique_ptr<File> lock_;
};

// Returns false if the graph was dropped meanwhile.
bool copy_graph(FileSystem& files, const std::string& from, const std::string& to, const std::string& graph_id) {
  constexpr int kAttempts = 20;
  const std::string copy = graphs_in(to) + "/" + graph_id;
  for (int attempt = 1;; ++attempt) {
    try {
      files.create_directory(copy);
      GraphFiles(files, graphs_in(from) + "/" + graph_id, graph_id).copy_to(copy);
      break;
    } catch (const std::runtime_error&) {
      // Usually a checkpoint has replaced the files that were being copied.
      files.remove(copy);
      if (std::ranges::count(graph_ids_in(files, from), graph_id) == 0) return false;
      if (attempt == kAttempts) throw;
    }
  }
  IgnoringReplayer verifier;
  GraphFiles(files, copy, graph_id).replay(verifier);
  return true;
}

// The copy stands alone, with a journal of its own.
bool copy_replica(FileSystem& files, const ReplicaFiles& replicas, const std::string& to, const std::string& graph_id) {
  std::optional<Checkpoint> checkpoint = replicas.read(graph_id);
  if (!checkpoint) return false;
  checkpoint->position.reset();
  const GraphFiles copy(files, graphs_in(to) + "/" + graph_id, graph_id);
  files.create_directory(copy.directory());
  copy.create_segment(0);
  copy.write_checkpoint(0, *checkpoint);
  return true;
}

}  // namespace

std::unique_ptr<File> lock_for_replicas(FileSystem& files, const std::string& path) {
  std::unique_ptr<File> lock = lock_directory(files, path);
  if (!graph_ids_in(files, path).empty()) {
    throw std::runtime_error(path +
                             " holds graphs with journals of their own; with --journal, choose another --data-dir");
  }
  return lock;
}

std::unique_ptr<JournalSet> open_data_directory(FileSystem& files, const std::string& path, const JournalSizes& sizes) {
  return std::make_unique<DataDirectory>(files, path, sizes);
}

size_t back_up(FileSystem& files, const std::string& from, const std::string& to) {
  check_format(files, from);
  create_directories(files, to);
  if (!files.list(to).empty()) throw std::runtime_error(to + " is not empty; a backup goes to a new directory");
  files.create_directory(graphs_in(to));
  size_t graphs = 0;
  for (const std::string& graph_id : graph_ids_in(files, from)) graphs += copy_graph(files, from, to, graph_id) ? 1 : 0;
  const ReplicaFiles replicas(files, from);
  for (const std::string& graph_id : replicas.graph_ids())
    graphs += copy_replica(files, replicas, to, graph_id) ? 1 : 0;
  files.sync_directory(graphs_in(to));
  files.sync_directory(to);
  write_format(files, to);
  return graphs;
}

}  // namespace freshet::server
