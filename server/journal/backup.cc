#include "server/journal/backup.h"

#include "server/journal/directory_layout.h"
#include "server/journal/replica_files.h"

namespace freshet::server {
namespace {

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
