#pragma once

#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>

#include "freshet/client.h"

namespace freshet::client {

struct Connection {
  Options options;
  std::shared_ptr<grpc::Channel> channel;

  void authenticate(grpc::ClientContext& context) const {
    if (!options.token.empty()) context.AddMetadata("authorization", "Bearer " + options.token);
  }
};

std::shared_ptr<const Connection> connect(const Options& options);

// A daemon that stops without finishing a call cancels it.
inline bool is_lost_daemon(StatusCode code) {
  return code == StatusCode::kUnavailable || code == StatusCode::kCancelled;
}

inline Error error_of(const grpc::Status& status) {
  return {static_cast<StatusCode>(status.error_code()), status.error_message()};
}

}  // namespace freshet::client
