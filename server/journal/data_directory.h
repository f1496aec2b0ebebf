#pragma once

#include "server/journal/file_journal.h"

namespace freshet::server {

// Locks the directory, and sets it up if it is missing or empty. Throws if it is in use, newer, or not Freshet's.
std::unique_ptr<JournalSet> open_data_directory(FileSystem& files, const std::string& path,
                                                const JournalSizes& sizes = {});

// The same, for a daemon of a cluster, which keeps ReplicaFiles there. Returns the lock.
std::unique_ptr<File> lock_for_replicas(FileSystem& files, const std::string& path);

}  // namespace freshet::server
