#pragma once

#include <memory>
#include <string>

#include "server/catalog/catalog.h"
#include "server/rpc/access.h"
#include "server/sources/sources.h"

namespace freshet::server {

// The gRPC port: Freshet's services, health and reflection. Serves from construction; health says so after
// set_serving().
class RpcServer {
 public:
  RpcServer(Catalog& catalog, Sources& sources, const Access& access, const std::string& address);
  // Acknowledges the batches that were handed over, closes the catalog, and ends every call.
  ~RpcServer();

  int port() const { return port_; }
  void set_serving();

 private:
  struct State;
  std::unique_ptr<State> state_;
  int port_ = 0;
};

}  // namespace freshet::server
