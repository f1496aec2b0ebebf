#pragma once

#include "server/journal/file_journal.h"

namespace freshet::server {

// Locks the directory, and sets it up if it is missing or empty. Throws if it is in use, newer, or not Freshet's.
std::unique_ptr<JournalSet> open_data_directory(FileSystem& files, const std::string& path,
                                                const JournalSizes& sizes = {});

// The same, for a daemon of a cluster, which keeps ReplicaFiles there. Returns the lock.
std::unique_ptr<File> lock_for_replicas(FileSystem& files, const std::string& path);

// Copies a data directory, which a daemon may be using, to a new one. Each graph has at least what was acknowledged
// before the call, or if it is a replica, what its checkpoint has. Returns how many graphs there are.
size_t back_up(FileSystem& files, const std::string& from, const std::string& to);

}  // namespace freshet::server
