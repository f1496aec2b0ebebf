#pragma once

#include <string>

namespace freshet::server {

struct Address {
  std::string host;
  int port = 0;  // 0 asks for any free one.

  // Takes HOST:PORT or [IPV6]:PORT; throws std::invalid_argument otherwise.
  static Address parse(const std::string& text);
  std::string text() const;
  // Whether every address that the host stands for is.
  bool is_loopback() const;

  // Throws with the system's reason, which the servers' libraries would hide. `flag` is the one that set the address.
  void check_free(const std::string& flag) const;
};

}  // namespace freshet::server
