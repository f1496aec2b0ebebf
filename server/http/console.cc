#include "server/http/console.h"

#include <absl/strings/ascii.h>
#include <absl/strings/escaping.h>
#include <absl/strings/match.h>
#include <arpa/inet.h>
#include <httplib.h>
#include <openssl/sha.h>

#include "console_page.h"
#include "core/base/stopwatch.h"
#include "core/base/text.h"
#include "server/http/console_data.h"

namespace freshet::server {
namespace {

using httplib::Request;
using httplib::Response;

constexpr double kLongestTraceSeconds = 60;
constexpr Limit kTraces{"the console", "charts at once", 2};
// The port has few threads, and the probes must find one.
constexpr Limit kReads{"the console", "reads at once", 16};

// Another site can give its own name this daemon's address, and so read it from a visitor's browser. It cannot do that
// with an address, or with a name that the daemon's owner chose.
bool is_own_host(std::string host, const std::vector<std::string>& names) {
  if (const size_t colon = host.rfind(':'); colon != std::string::npos && !host.ends_with(']')) host.resize(colon);
  in6_addr address{};
  if (host.starts_with('[') && host.ends_with(']'))
    return inet_pton(AF_INET6, host.substr(1, host.size() - 2).c_str(), &address) == 1;
  const auto matches = [&](const std::string& name) { return absl::EqualsIgnoreCase(host, name); };
  return inet_pton(AF_INET, host.c_str(), &address) == 1 || matches("localhost") || std::ranges::any_of(names, matches);
}

std::string hash_of_element(const std::string& tag) {
  const size_t start = kConsolePage.find("<" + tag + ">") + tag.size() + 2;
  const std::string_view text = kConsolePage.substr(start, kConsolePage.find("</" + tag + ">") - start);
  std::string digest(SHA256_DIGEST_LENGTH, '\0');
  SHA256(reinterpret_cast<const unsigned char*>(text.data()), text.size(),
         reinterpret_cast<unsigned char*>(digest.data()));
  return "'sha256-" + absl::Base64Escape(digest) + "'";
}

int status_of(const Error& error) {
  static const std::map<ErrorCode, int> kStatuses = {
      {ErrorCode::kUnauthenticated, 401}, {ErrorCode::kPermissionDenied, 403}, {ErrorCode::kNotFound, 404},
      {ErrorCode::kLimitExceeded, 429},   {ErrorCode::kInternal, 500},         {ErrorCode::kUnavailable, 503},
      {ErrorCode::kCancelled, 504},       {ErrorCode::kNotHosted, 404}};
  return kStatuses.contains(error.code()) ? kStatuses.at(error.code()) : 400;
}

class Console {
 public:
  explicit Console(ConsoleAccess access) : access_(std::move(access)) {}

  void answer(const Request& request, Response& response, const char* type, absl::FunctionRef<std::string()> body) {
    response.set_header("Content-Security-Policy", policy_);
    response.set_header("X-Content-Type-Options", "nosniff");
    response.set_header("Cache-Control", "no-store");
    try {
      admit(request);
      const Share slot(reads_, kReads);
      response.set_content(body(), type);
    } catch (const Error& error) {
      response.status = status_of(error);
      if (response.status == 401) response.set_header("WWW-Authenticate", "Bearer");
      // A browser cannot send a token until the page, which holds no data, has asked for one.
      const bool asks = response.status == 401 && request.path == "/";
      response.set_content(asks ? body() : error.what(), asks ? type : "text/plain; charset=utf-8");
    }
  }

  Share take_trace() { return {traces_, kTraces}; }

 private:
  void admit(const Request& request) const {
    const auto forbid = [](const std::string& reason) { throw Error(ErrorCode::kPermissionDenied, reason); };
    if (!access_.enabled) forbid("the console is off, since --http-open would show it to anyone");
    if (const std::string host = request.get_header_value("Host"); !is_own_host(host, access_.host_names)) {
      forbid("the console is not served as " + quote(host) + "; add the name with --http-host");
    }
    if (request.path != "/" && request.get_header_value("Sec-Fetch-Site") == "cross-site")
      forbid("the request is from another site");
    access_.tokens.authorize(request.get_header_value("Authorization"), Role::kRead);
  }

  ConsoleAccess access_;
  std::string policy_ =
      "default-src 'none'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors "
      "'none'; script-src " +
      hash_of_element("script") + "; style-src " + hash_of_element("style");
  std::atomic<size_t> reads_ = 0;
  std::atomic<size_t> traces_ = 0;
};

}  // namespace

void add_console(httplib::Server& server, const Catalog& catalog, const ConsoleAccess& access) {
  const auto console = std::make_shared<Console>(access);
  const auto route = [&](const char* path, const char* type, std::function<std::string(const Request&)> body) {
    server.Get(path, [console, type, body = std::move(body)](const Request& request, Response& response) {
      console->answer(request, response, type, [&] { return body(request); });
    });
  };
  route("/", "text/html; charset=utf-8", [](const Request&) { return std::string(kConsolePage); });
  route("/console/graphs", "application/json", [&catalog](const Request&) { return graphs_json(catalog); });
  route("/console/top", "application/json", [&catalog](const Request& request) {
    return top_json(catalog, request.get_param_value("graph"), request.get_param_value("query"));
  });
  route("/console/trace", "application/json", [&catalog, console](const Request& request) {
    const Share slot = console->take_trace();
    const Cancellation too_long([watch = Stopwatch()] { return watch.seconds() > kLongestTraceSeconds; });
    return trace_json(catalog, request.get_param_value("graph"), request.get_param_value("query"),
                      request.get_param_value("vertex"), too_long);
  });
}

}  // namespace freshet::server
