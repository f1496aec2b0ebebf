#pragma once

#include <grpcpp/impl/service_type.h>

#include <memory>

#include "server/rpc/calls.h"
#include "server/sources/sources.h"

namespace freshet::server {

std::unique_ptr<grpc::Service> make_graph_service(Gate& gate, const Sources& sources);
std::unique_ptr<grpc::Service> make_history_service(Gate& gate);
std::unique_ptr<grpc::Service> make_query_service(Gate& gate);
std::unique_ptr<grpc::Service> make_replica_service(Gate& gate);
std::unique_ptr<grpc::Service> make_source_service(Gate& gate, Sources& sources);
std::unique_ptr<grpc::Service> make_watch_service(Gate& gate);

}  // namespace freshet::server
