#include <thread>

#include "clients/cpp/src/connection.h"
#include "freshet/v1/watch.grpc.pb.h"

namespace freshet::client {
namespace {

// Catching up copies the graph, so a watcher that keeps falling behind must not ask for that without rest.
constexpr std::chrono::seconds kCatchUpPause{1};

class Watch {
 public:
  Watch(const Connection& connection, v1::WatchRequest request, const OnVersion& on_version)
      : connection_(connection), request_(std::move(request)), on_version_(on_version) {}

  void run() {
    using Clock = std::chrono::steady_clock;
    constexpr auto kNever = Clock::time_point::max();
    auto give_up_at = kNever;
    while (const std::optional<Error> ending = make_one_call()) {
      if (std::exchange(heard_, false)) give_up_at = kNever, route_.restart();
      const std::optional<Error> error = route_.after(*ending);
      if (!error) continue;
      const bool lost = is_lost_daemon(error->code());
      if (!query_ || (!lost && error->code() != StatusCode::kAborted)) throw Error(*error);
      if (!lost) {
        std::this_thread::sleep_for(kCatchUpPause);
        continue;
      }
      if (give_up_at == kNever) {
        give_up_at = Clock::now() + connection_.options().reconnect_for;
        if (connection_.options().on_reconnect) connection_.options().on_reconnect(*error);
      }
      if (Clock::now() >= give_up_at) throw Error(StatusCode::kUnavailable, error->what());
      std::this_thread::sleep_for(kRetryPause);
    }
  }

 private:
  // Returns why it ended, or nothing if the caller has had enough.
  std::optional<Error> make_one_call() {
    grpc::ClientContext context;
    connection_.authenticate(context);
    v1::WatchService::Stub stub(route_.channel());
    const auto reader = stub.Watch(&context, request_);
    for (std::vector<v1::WatchResponse> parts; reader->Read(&parts.emplace_back());) {
      if (parts.back().has_query()) check_query(parts.back().query());
      if (parts.back().more()) continue;
      heard_ = true;
      connection_.note(request_.graph(), parts[0].version());
      request_.set_graph_id(parts[0].version().graph_id());
      request_.set_from_version(std::max(request_.from_version(), parts[0].version().number() + 1));
      if (!on_version_(std::exchange(parts, {}))) return std::nullopt;
    }
    return error_of(reader->Finish());
  }

  void check_query(const v1::Query& query) {
    const std::string algorithm = query.algorithm().SerializeAsString();
    if (query_.value_or(algorithm) != algorithm) {
      throw Error(StatusCode::kNotFound,
                  "the query '" + query.name() + "' was replaced by another while the watch was away");
    }
    query_ = algorithm;
  }

  const Connection& connection_;
  v1::WatchRequest request_;
  const OnVersion& on_version_;
  Route route_{connection_, request_.graph()};
  std::optional<std::string> query_;
  bool heard_ = false;
};

}  // namespace

void Client::watch(const v1::WatchRequest& request, const OnVersion& on_version) const {
  Watch(*connection_, request, on_version).run();
}

}  // namespace freshet::client
