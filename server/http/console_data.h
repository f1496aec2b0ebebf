#pragma once

#include <string>

#include "server/catalog/catalog.h"

namespace freshet::server {

// What the console's page asks for, as JSON. These throw Error.

std::string graphs_json(const Catalog& catalog);
std::string top_json(const Catalog& catalog, const std::string& graph, const std::string& query);
// A vertex's value in evenly spaced versions, from about the oldest kept to the newest.
std::string trace_json(const Catalog& catalog, const std::string& graph, const std::string& query,
                       const std::string& vertex, const Cancellation& cancellation);

}  // namespace freshet::server
