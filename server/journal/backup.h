#pragma once

#include "server/journal/file_system.h"

namespace freshet::server {

// Copies a data directory, which a daemon may be using, to a new one. Each graph has at least what was acknowledged
// before the call, or if it is a replica, what its checkpoint has. Returns how many graphs there are.
size_t back_up(FileSystem& files, const std::string& from, const std::string& to);

}  // namespace freshet::server
