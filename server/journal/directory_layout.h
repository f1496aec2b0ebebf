// What a data directory has at its top.
#pragma once

#include <filesystem>

#include "server/journal/file_system.h"

namespace freshet::server {

std::string graphs_in(const std::string& root);
std::vector<std::string> graph_ids_in(FileSystem& files, const std::string& root);
// Durably, with its ancestors.
void create_directories(FileSystem& files, const std::filesystem::path& path);

void write_format(FileSystem& files, const std::string& root);
// Throws unless this release reads it.
void check_format(FileSystem& files, const std::string& root);

}  // namespace freshet::server
