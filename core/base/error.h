#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>

namespace freshet {

enum class ErrorCode : uint8_t {
  kInvalidArgument,     // Wrong whatever the state of the graph.
  kFailedPrecondition,  // Wrong for the graph as it is now.
  kOutOfSequence,
  kOutOfRange,  // A version that is not kept.
  kNotFound,
  kAlreadyExists,
  kLimitExceeded,
  kCancelled,
  kUnavailable,
  kNotHosted,  // The graph is for other daemons of the cluster.
  kUnauthenticated,
  kPermissionDenied,
  kInternal,
};

// A refusal, with a message for the user that names the cause and the place.
class Error : public std::runtime_error {
 public:
  Error(ErrorCode code, const std::string& message) : std::runtime_error(message), code_(code) {}
  ErrorCode code() const { return code_; }

 private:
  ErrorCode code_;
};

[[noreturn]] inline void refuse(const std::string& reason) { throw Error(ErrorCode::kInvalidArgument, reason); }

}  // namespace freshet
