#pragma once

#include "server/journal/graph_files.h"

namespace freshet::server {

// The checkpoints that a daemon of a cluster keeps in its data directory, one for each graph. The records after them
// are in the shared logs. Calls for different graphs may overlap.
class ReplicaFiles {
 public:
  ReplicaFiles(FileSystem& files, std::string root) : files_(files), root_(std::move(root)) {}

  std::vector<std::string> graph_ids() const;
  // The offset that the graph's checkpoint reaches, if it has one.
  std::optional<uint64_t> offset(const std::string& graph_id) const;
  // Throws Damage for one that cannot be trusted.
  std::optional<Checkpoint> read(const std::string& graph_id) const;
  // Returns its size.
  uint64_t write(const std::string& graph_id, const Checkpoint& checkpoint) const;
  void remove(const std::string& graph_id) const;

 private:
  std::string folder() const { return root_ + "/replicas"; }
  GraphFiles files_of(const std::string& graph_id) const { return {files_, folder() + "/" + graph_id, graph_id}; }

  FileSystem& files_;
  std::string root_;
};

}  // namespace freshet::server
