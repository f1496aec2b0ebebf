#pragma once

#include <string>
#include <vector>

#include "server/catalog/catalog.h"
#include "server/rpc/access.h"

namespace httplib {
class Server;
}

namespace freshet::server {

struct ConsoleAccess {
  const Tokens& tokens;
  std::vector<std::string> host_names;  // Besides addresses and localhost.
  bool enabled;
};

// The read-only page at /, and the routes under /console that it reads.
void add_console(httplib::Server& server, const Catalog& catalog, const ConsoleAccess& access);

}  // namespace freshet::server
