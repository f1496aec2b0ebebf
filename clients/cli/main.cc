// Parses the command line, connects, and runs the command.
#include <unistd.h>

#include <cstdlib>
#include <fstream>

#include "clients/cli/grammar.h"
#include "clients/cli/typed_options.h"

namespace freshet::cli {
namespace {

constexpr int kFailed = 1;
constexpr int kWrongUsage = 2;

class CommandLine {
 public:
  CommandLine() {
    arguments_.format = isatty(STDOUT_FILENO) != 0 ? Format::kTable : Format::kCsv;
    app_.set_version_flag("--version", "freshet " FRESHET_VERSION);
    app_.require_subcommand(0, 1);
    app_.fallthrough();
    add_shared_options(app_);
    app_.footer(
        "Example:\n  freshet push calls calls.csv\n  freshet track calls pagerank\n  freshet get calls pagerank --top "
        "10\n\n"
        "Run `freshet COMMAND --help` for a command's options.");
    grammar_ = add_commands(app_, arguments_, command_, [this](CLI::App& command) { add_shared_options(command); });
  }

  int main(int argc, char** argv) {
    try {
      const std::vector<std::string> words(argv + 1, argv + argc);
      const auto command = std::ranges::find_if(words, [&](const std::string& word) {
        return !app_.get_subcommands([&](const CLI::App* each) { return each->get_name() == word; }).empty();
      });
      const auto dashes =
          command != words.end() && *command == "get" ? std::find(command, words.end(), "--") : words.end();
      app_.parse(std::vector<std::string>(std::make_reverse_iterator(dashes), words.rend()));
      if (command_ == get) take_vertices(app_.get_subcommand("get")->remaining(), {dashes, words.end()});
      if (command_ == nullptr) throw CLI::RequiredError("A command");
    } catch (const CLI::ParseError& error) {
      return app_.exit(error) == 0 ? 0 : kWrongUsage;
    }
    try {
      command_(client::Client(connection_options()), arguments_);
      flush_output();
      return 0;
    } catch (const client::Error& error) {
      tell(explain(error));
    } catch (const std::exception& error) {
      tell(error.what());
    }
    return kFailed;
  }

 private:
  // Not a list of CLI11's, which would split an id like [a,b] and drop those after "--".
  void take_vertices(std::vector<std::string> ids, const std::vector<std::string>& from_dashes) {
    for (const std::string& id : ids) {
      if (id.size() > 1 && id[0] == '-' && !formats::parse_number(id)) throw CLI::ExtrasError({id});
    }
    if (!from_dashes.empty()) ids.insert(ids.end(), from_dashes.begin() + 1, from_dashes.end());
    for (const std::string& id : ids) arguments_.selection.mutable_vertices()->add_texts(checked_id("vertex", id));
  }

  client::Options connection_options() const {
    client::Options options = options_;
    options.reconnect_for = arguments_.reconnect_for;
    if (use_tls_ || !tls_.ca.empty() || !tls_.certificate.empty()) options.tls = tls_;
    // A token is never a flag, since other users can see those.
    const char* from_environment =
        std::getenv("FRESHET_TOKEN");  // NOLINT(concurrency-mt-unsafe): there is one thread yet.
    if (from_environment != nullptr) options.token = from_environment;
    if (!token_file_.empty() && !(std::ifstream(token_file_) >> options.token)) {
      throw std::runtime_error("cannot read a token from " + quote(token_file_));
    }
    options.on_reconnect = [](const client::Error& error) {
      const std::string reason = error.what();
      tell((reason.starts_with("Kafka") ? "trying again: " : "lost the daemon, and will resume when it is back: ") +
           reason);
    };
    return options;
  }

  std::string explain(const client::Error& error) const {
    using client::StatusCode;
    std::string message = error.what();
    if (error.code() == StatusCode::kDeadlineExceeded) return "no answer came within the --timeout";
    if (error.code() == StatusCode::kUnauthenticated) return message + "; pass one with --token-file or FRESHET_TOKEN";
    const bool is_the_daemons_own = message.find("the daemon is") != std::string::npos ||
                                    message.find("Kafka") != std::string::npos ||
                                    message.find("takes no writes") != std::string::npos;
    if (error.code() != StatusCode::kUnavailable || is_the_daemons_own) return message;
    return "no daemon is serving at " + quote(options_.server) + " (" + message +
           ").\nStart one with `freshetd`, or name another with --server or FRESHET_SERVER. If one is there, check "
           "that "
           "the --tls options match its own.";
  }

  void add_security_options(CLI::App& app) {
    const auto add_file = [&](const std::string& name, const std::string& variable, std::string& path,
                              const std::string& help) {
      auto* option = app.add_option(name, path, help)->type_name("FILE")->group("Security");
      if (&app == &app_) option->envname(variable);
    };
    app.add_flag_callback(
           "--tls", [this] { use_tls_ = true; }, "Use TLS, trusting the system's authorities")
        ->group("Security");
    add_file("--tls-ca", "FRESHET_TLS_CA", tls_.ca, "Use TLS, trusting this authority");
    add_file("--tls-cert", "FRESHET_TLS_CERT", tls_.certificate, "Use TLS, showing this client certificate");
    add_file("--tls-key", "FRESHET_TLS_KEY", tls_.key, "The client certificate's key");
    add_file("--token-file", "FRESHET_TOKEN_FILE", token_file_,
             "A file that holds the bearer token (default: FRESHET_TOKEN)");
    app.add_flag_callback(
           "--insecure", [this] { options_.insecure = true; }, "Allow the token beyond loopback without TLS")
        ->group("Security");
  }

  void add_shared_options(CLI::App& app) {
    auto* server =
        app.add_option("--server", options_.server, "The daemon's address, or a cluster's with commas between")
            ->type_name("HOST:PORT")
            ->capture_default_str();
    if (&app == &app_) server->envname("FRESHET_SERVER");
    add_choice<Format>(app, "--format",
                       "The default is a table on a terminal, and CSV otherwise; spreadsheet is CSV with no formulas",
                       {{"table", Format::kTable},
                        {"csv", Format::kCsv},
                        {"json", Format::kJson},
                        {"spreadsheet", Format::kSpreadsheet}},
                       [this](Format format) { arguments_.format = format; });
    add_count(app, "--timeout", "Seconds to wait for an answer, other than to a batch or a watch (default: no limit)",
              1, UINT32_MAX, [this](uint64_t seconds) { options_.timeout = std::chrono::seconds(seconds); });
    add_security_options(app);
  }

  CLI::App app_{"The command line for a Freshet daemon.", "freshet"};
  client::Options options_;
  bool use_tls_ = false;
  client::Tls tls_;
  std::string token_file_;
  Arguments arguments_;
  Command command_ = nullptr;
  std::shared_ptr<void> grammar_;
};

}  // namespace
}  // namespace freshet::cli

int main(int argc, char** argv) { return freshet::cli::CommandLine().main(argc, argv); }
