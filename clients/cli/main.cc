// The command line's grammar and help.
#include <unistd.h>

#include <CLI/CLI.hpp>
#include <cmath>
#include <cstdlib>
#include <fstream>

#include "clients/cli/commands.h"
#include "clients/cli/records.h"
#include "core/base/error.h"
#include "core/base/text.h"
#include "core/formats/dates.h"

namespace freshet::cli {
namespace {

constexpr int kFailed = 1;
constexpr int kWrongUsage = 2;

// Adds an option whose text `parse` must accept; what it throws is wrong usage.
CLI::Option* add_parsed(CLI::App& app, const std::string& name, const std::string& type, const std::string& help,
                        const std::function<void(const std::string&)>& parse) {
  const auto parse_each = [name, parse](const CLI::results_t& texts) {
    try {
      for (const std::string& text : texts) parse(text);
    } catch (const Error& error) {
      throw CLI::ValidationError(name, error.what());
    }
    return true;
  };
  return app.add_option(name, parse_each, help)->type_name(type);
}

template <class T>
CLI::Option* add_choice(CLI::App& app, const std::string& name, const std::string& help,
                        const std::vector<std::pair<std::string, T>>& choices, const std::function<void(T)>& set) {
  std::string type;
  for (const auto& [word, value] : choices) type += (type.empty() ? "" : "|") + word;
  return add_parsed(app, name, type, help, [=](const std::string& text) {
    const auto found = std::ranges::find(choices, text, &std::pair<std::string, T>::first);
    if (found == choices.end()) throw Error(ErrorCode::kInvalidArgument, quote(text) + " is not one of " + type);
    set(found->second);
  });
}

CLI::Option* add_count(CLI::App& app, const std::string& name, const std::string& help, uint64_t least, uint64_t most,
                       const std::function<void(uint64_t)>& set) {
  return add_parsed(app, name, "N", help, [=](const std::string& text) {
    const auto count = canonical_number(text);
    if (!count || *count < least || *count > most) {
      throw Error(ErrorCode::kInvalidArgument, quote(text) + " is not a whole number from " + std::to_string(least) +
                                                   (most == UINT64_MAX ? " up" : " to " + std::to_string(most)));
    }
    set(*count);
  });
}

CLI::Option* add_number(CLI::App& app, const std::string& name, const std::string& help,
                        const std::function<void(double)>& set) {
  return add_parsed(app, name, "X", help, [=](const std::string& text) {
    const auto number = formats::parse_number(text);
    if (!number) throw Error(ErrorCode::kInvalidArgument, quote(text) + " is not a number");
    set(*number);
  });
}

std::string checked_id(const std::string& name, const std::string& text) {
  try {
    return IdView::parse(text).text();
  } catch (const Error& error) {
    throw CLI::ValidationError(name, error.what());
  }
}

CLI::Option* add_ids(CLI::App& app, const std::string& name, const std::string& help,
                     const std::function<v1::VertexIds*()>& column) {
  return add_parsed(app, name, "VERTEX", help,
                    [=](const std::string& text) { column()->add_texts(checked_id(name, text)); })
      ->take_all();
}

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
    add_graph_commands();
    add_push();
    add_query_commands();
    add_reads();
    add_history();
    add_watch();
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
      arguments_.reconnect_for = options_.reconnect_for;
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
    if (use_tls_ || !tls_.ca.empty() || !tls_.certificate.empty()) options.tls = tls_;
    // A token is never a flag, since other users can see those.
    const char* from_environment =
        std::getenv("FRESHET_TOKEN");  // NOLINT(concurrency-mt-unsafe): there is one thread yet.
    if (from_environment != nullptr) options.token = from_environment;
    if (!token_file_.empty() && !(std::ifstream(token_file_) >> options.token)) {
      throw std::runtime_error("cannot read a token from " + quote(token_file_));
    }
    options.on_reconnect = [](const client::Error& error) {
      tell(std::string("lost the daemon, and will resume when it is back: ") + error.what());
    };
    return options;
  }

  std::string explain(const client::Error& error) const {
    using client::StatusCode;
    std::string message = error.what();
    if (error.code() == StatusCode::kDeadlineExceeded) return "no answer came within the --timeout";
    if (error.code() == StatusCode::kUnauthenticated) return message + "; pass one with --token-file or FRESHET_TOKEN";
    if (error.code() != StatusCode::kUnavailable || message.find("the daemon is") != std::string::npos) return message;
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
    auto* server = app.add_option("--server", options_.server, "The daemon's address")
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
    add_count(app, "--timeout", "Seconds to wait for an answer, other than to a batch (default: no limit)", 1,
              UINT32_MAX, [this](uint64_t seconds) { options_.timeout = std::chrono::seconds(seconds); });
    add_security_options(app);
  }

  CLI::App& add_command(const std::string& name, Command command, const std::string& help,
                        const std::string& examples) {
    CLI::App& app = *app_.add_subcommand(name, help);
    app.fallthrough(false);
    app.callback([this, command] { command_ = command; });
    app.footer("Examples:\n" + examples);
    if (name != "list") app.add_option("graph", arguments_.graph, "The graph's name")->required();
    add_shared_options(app);
    return app;
  }

  void add_min_version(CLI::App& app) {
    add_count(app, "--min-version", "Wait for at least this version", 0, UINT64_MAX,
              [this](uint64_t version) { arguments_.min_version = version; });
  }

  void add_row_options(CLI::App& app) {
    add_count(app, "--top", "Only the best N: the nearest, widest, likeliest or highest ranked", 1, UINT64_MAX,
              [this](uint64_t count) { arguments_.selection.set_top(count); });
    app.add_flag_callback(
        "--details", [this] { arguments_.selection.set_details(true); },
        "Add columns: every label's score for adsorption, the factors for cf");
    add_parsed(app, "--user", "VERTEX", "cf: predict this user's ratings; --top leaves out what it has rated",
               [this](const std::string& text) { arguments_.selection.set_user(checked_id("--user", text)); });
  }

  // Adds --NAME for a version and --NAME-time.
  static void add_moment(CLI::App& app, const std::string& name, const std::string& help,
                         const std::function<v1::Moment*()>& moment) {
    auto* version = add_count(app, name, help, 0, UINT64_MAX, [=](uint64_t number) { moment()->set_version(number); });
    add_parsed(app, name + "-time", "TIME",
               "The same, by the newest version at or before a date or a number since 1970",
               [=](const std::string& text) { moment()->set_time(formats::parse_typed_time(text)); })
        ->excludes(version);
  }

  void add_at(CLI::App& app) {
    add_moment(app, "--at", "A past version (default: the newest)", [this] { return &arguments_.at.emplace(); });
  }

  void add_vertex(CLI::App& app) {
    add_ids(app, "--vertex", "Only this vertex; repeat it for several",
            [this] { return arguments_.selection.mutable_vertices(); });
  }

  void add_selection(CLI::App& app) {
    add_vertex(app);
    add_row_options(app);
    add_min_version(app);
  }

  void add_history() {
    v1::HistoryRequest* range = &arguments_.range;
    CLI::App& app = add_command("history", history, "Run an algorithm on each version of a range",
                                "  freshet history roads sssp --source depot --vertex harbour --from 10 --to 20\n"
                                "  freshet history calls pagerank --top 3 --from-time 2020-01-01 --step 7d");
    add_algorithm(app);
    add_moment(app, "--from", "The first version (default: the oldest kept)", [=] { return range->mutable_first(); });
    add_moment(app, "--to", "The last version (default: the newest)", [=] { return range->mutable_last(); });
    add_parsed(app, "--step", "N|DURATION", "Every Nth version, or one for each such time, like 7d",
               [=](const std::string& text) {
                 const auto versions = canonical_number(text);
                 if (versions == 0) throw Error(ErrorCode::kInvalidArgument, "it must be positive");
                 versions ? range->set_step_versions(*versions)
                          : range->set_step_nanoseconds(formats::parse_duration(text));
               });
    std::vector<std::pair<std::string, v1::Strategy>> strategies;
    for (int number = v1::STRATEGY_AUTO; number <= v1::Strategy_MAX; ++number) {
      strategies.emplace_back(name_of(static_cast<v1::Strategy>(number)), static_cast<v1::Strategy>(number));
    }
    add_choice<v1::Strategy>(app, "--strategy", "How the versions share work (default: auto)", strategies,
                             [=](v1::Strategy strategy) { range->set_strategy(strategy); });
    add_selection(app);
  }

  void add_watch() {
    CLI::App& app = add_command(
        "watch", watch, "Print a tracked query's result, and then what each version changes",
        "  freshet watch roads from-depot --vertex harbour\n  freshet watch calls pagerank --threshold 0.001");
    add_query_name(app);
    add_vertex(app);
    add_count(app, "--from", "Resume, with the changes that this version made", 0, UINT64_MAX,
              [this](uint64_t version) { arguments_.watch.set_from_version(version); });
    add_count(app, "--to", "Stop once this version is reached", 0, UINT64_MAX,
              [this](uint64_t version) { arguments_.until = version; });
    add_number(app, "--threshold", "For ranks: print a value only once it has moved this far",
               [this](double threshold) { arguments_.watch.set_threshold(threshold); });
    add_reconnect_for(app);
  }

  void add_reconnect_for(CLI::App& app) {
    add_count(app, "--reconnect-for", "Seconds to wait for a daemon that restarts (default: 300)", 0, UINT32_MAX,
              [this](uint64_t seconds) { options_.reconnect_for = std::chrono::seconds(seconds); });
  }

  void add_query_name(CLI::App& app) {
    app.add_option("name", *arguments_.query.mutable_name(), "The tracked query's name")->required();
  }

  void add_algorithm(CLI::App& app) {
    v1::Algorithm* algorithm = arguments_.query.mutable_algorithm();
    app.add_option("algorithm", *algorithm->mutable_name(),
                   "bfs, sssp, sswp, ssnp, viterbi, cc, mc, pagerank, adsorption, bc or cf")
        ->required();
    add_ids(app, "--source", "Where paths start, also for bc, or where pagerank restarts; repeat it for several",
            [=] { return algorithm->mutable_sources(); });
    app.add_flag_callback(
        "--probabilities", [=] { algorithm->set_probabilities(true); }, "viterbi: the weights are probabilities");
    app.add_flag_callback(
        "--weighted", [=] { algorithm->set_weighted(true); }, "pagerank: follow edges in proportion to their weights");
    add_number(app, "--damping", "pagerank: the chance of following an edge (default: 0.85)",
               [=](double x) { algorithm->set_damping(x); });
    add_number(app, "--tolerance",
               "pagerank: the greatest L1 error (default: 1e-4); adsorption: that of a score (1e-6)",
               [=](double x) { algorithm->set_tolerance(x); });
    add_count(app, "--iterations", "pagerank: run exactly this many rounds instead", 1, UINT32_MAX,
              [=](uint64_t rounds) { algorithm->set_iterations(static_cast<uint32_t>(rounds)); });
    add_parsed(app, "--label", "VERTEX=LABEL", "adsorption: a vertex that a label spreads from; repeat it for several",
               [=](const std::string& text) {
                 const size_t equals = text.rfind('=');
                 if (equals == std::string::npos) refuse(quote(text) + " is not like ada=fraud");
                 v1::VertexLabel& each = *algorithm->add_labels();
                 each.set_vertex(checked_id("--label", text.substr(0, equals)));
                 each.set_label(checked_id("--label", text.substr(equals + 1)));
               })
        ->take_all();
    add_number(app, "--injection", "adsorption: the weight of a vertex's own label (default: 0.15)",
               [=](double x) { algorithm->set_injection(x); });
    add_count(app, "--samples", "bc: take this many random sources, instead of every vertex", 1, UINT32_MAX,
              [=](uint64_t count) { algorithm->set_samples(static_cast<uint32_t>(count)); });
    add_count(app, "--factors", "cf: the length of each vector (default: 20)", 1, UINT32_MAX,
              [=](uint64_t count) { algorithm->set_factors(static_cast<uint32_t>(count)); });
    add_count(app, "--seed", "bc and cf: for their randomness (default: 0)", 0, UINT64_MAX,
              [=](uint64_t seed) { algorithm->set_seed(seed); });
  }

  void add_graph_commands() {
    v1::GraphOptions* options = &arguments_.graph_options;
    CLI::App& creating =
        add_command("create", create, "Create an empty graph",
                    "  freshet create roads --undirected\n  freshet create payments --repeat sum --window 30d");
    creating.add_flag_callback(
        "--undirected", [=] { options->set_undirected(true); }, "Make (a, b) and (b, a) one edge");
    creating.add_option("--store", *options->mutable_store(), "The structure that holds the edges (default: hybrid)")
        ->type_name("NAME");
    add_choice<v1::Repeat>(creating, "--repeat", "What adding an edge again does to its weight (default: replace)",
                           {{"replace", v1::REPEAT_REPLACE}, {"sum", v1::REPEAT_SUM}},
                           [=](v1::Repeat x) { options->set_repeat(x); });
    add_choice<v1::TimeMode>(creating, "--time",
                             "What the clock follows (default: event time if the first edges carry times)",
                             {{"event", v1::TIME_MODE_EVENT}, {"arrival", v1::TIME_MODE_ARRIVAL}},
                             [=](v1::TimeMode x) { options->set_time(x); });

    add_parsed(creating, "--window", "DURATION", "Delete edges once their newest time is this old, like 7d",
               [=](const std::string& text) { options->set_window_nanoseconds(formats::parse_duration(text)); });
    add_count(creating, "--retain", "How many versions stay readable (default: 256 MiB of changes)", 0, UINT64_MAX,
              [=](uint64_t versions) { options->set_retain(versions); });
    add_min_version(
        add_command("info", info, "Describe a graph and its queries", "  freshet info calls --format json"));
    add_command("list", list, "List the graphs", "  freshet list");
    CLI::App& exporting = add_command("export", export_graph, "Print a graph's edges",
                                      "  freshet export calls --vertices vertices.csv > edges.csv");
    exporting.add_option("--vertices", arguments_.vertices_file, "Also write every vertex to this CSV file")
        ->type_name("FILE");
    add_at(exporting);
    exporting.add_flag("--with-times", arguments_.with_times, "Add a column with each edge's newest time");
    add_min_version(exporting);
    add_command("drop", drop, "Delete a graph and its queries", "  freshet drop calls");
  }

  void add_push() {
    formats::ReadOptions* options = &arguments_.read_options;
    CLI::App& app =
        add_command("push", push, "Stream edges from a file, creating the graph if it is missing",
                    "  freshet push calls calls.csv.gz\n  freshet push calls changes.txt --columns op,src,dst\n"
                    "  echo 'ada bob' | freshet push calls - --delete");
    app.add_option("file", arguments_.file, "The file, or - for standard input; it may be compressed")->required();
    add_parsed(
        app, "--columns", "LIST",
        "The columns in order, out of src, dst, weight, time, op and _ (skip); or by name, as in src=caller,dst=callee",
        [=](const std::string& text) { options->columns = formats::parse_columns(text); });
    auto* size = add_count(app, "--batch-size", "Rows in each batch (default: 100000)", 1, UINT32_MAX,
                           [this](uint64_t rows) { arguments_.batch_size = rows; });
    add_parsed(app, "--batch-every", "DURATION",
               "Instead, sort the rows by time and make a batch of each such span, like 1d",
               [this](const std::string& text) { arguments_.batch_every = formats::parse_duration(text); })
        ->excludes(size);
    app.add_flag_callback(
        "--delete", [=] { options->operation = Operation::kDeleteEdge; },
        "Delete the edges, and remove the --vertices, instead");
    app.add_option("--vertices", arguments_.vertices_file,
                   "Declare the vertices in this file's first column, in the first batch")
        ->type_name("FILE");
    add_reconnect_for(app);
    add_number(app, "--pause", "Seconds to wait between batches, to replay a file slowly", [this](double seconds) {
      constexpr double kLongest = 86'400;
      if (std::isnan(seconds) || seconds < 0 || seconds > kLongest)
        throw Error(ErrorCode::kInvalidArgument, "it must be from 0 to 86400");
      arguments_.pause = std::chrono::duration<double>(seconds);
    });
    auto* header = app.add_flag_callback("--header", [=] { options->header = true; }, "The first row is a header");
    app.add_flag_callback(
           "--no-header", [=] { options->header = false; }, "The first row is an edge")
        ->excludes(header);
    add_reading_options(app, options);
  }

  static void add_reading_options(CLI::App& app, formats::ReadOptions* options) {
    std::vector<std::pair<std::string, formats::FileFormat>> file_formats;
    file_formats.reserve(formats::kFileFormatNames.size());
    for (const std::string_view name : formats::kFileFormatNames)
      file_formats.emplace_back(name, static_cast<formats::FileFormat>(file_formats.size()));
    add_choice<formats::FileFormat>(app, "--input-format", "The file's format (default: judged by its contents)",
                                    file_formats, [=](formats::FileFormat format) { options->format = format; });
    app.add_option("--encoding", options->encoding,
                   "Such as latin2 or shift-jis (default: UTF-8, UTF-16 or Windows-1252)")
        ->type_name("NAME");
    add_parsed(app, "--delimiter", "TEXT",
               "What parts the fields; also tab or space (default: judged by the first rows)",
               [=](const std::string& text) {
                 if (text.empty() || text.find_first_of("\"\r\n") != std::string::npos)
                   refuse("it must be some text with no quote or line end");
                 options->delimiter = text == "tab" || text == "\\t" ? "\t" : text;
                 if (text == "space" || text == " ") options->delimiter = "";
               });
    add_choice<char>(app, "--decimal", "The decimal mark of the weights (default: judged by them)",
                     {{"point", '.'}, {"comma", ','}}, [=](char mark) { options->decimal_mark = mark; });
    add_choice<formats::DateOrder>(
        app, "--date-order", "How to read 03/04/2020 (default: judged by the other dates)",
        {{"day-first", formats::DateOrder::kDayFirst}, {"month-first", formats::DateOrder::kMonthFirst}},
        [=](formats::DateOrder order) { options->date_order = order; });
    app.add_flag("--skip-bad-rows", options->skip_bad_rows, "Go on past bad rows, and count them");
    using formats::TimeUnit;
    add_choice<TimeUnit>(app, "--time-unit", "The unit of the times (default: judged by their size)",
                         {{"s", TimeUnit::kSeconds},
                          {"ms", TimeUnit::kMilliseconds},
                          {"us", TimeUnit::kMicroseconds},
                          {"ns", TimeUnit::kNanoseconds}},
                         [=](TimeUnit unit) { options->time_unit = unit; });
  }

  void add_query_commands() {
    CLI::App& tracking =
        add_command("track", track, "Keep an algorithm's result up to date after every batch",
                    "  freshet track calls cc\n  freshet track roads sssp --source depot --name from-depot");
    add_algorithm(tracking);
    tracking.add_option("--name", *arguments_.query.mutable_name(), "The query's name (default: the algorithm's)");
    add_choice<v1::Mode>(
        tracking, "--mode", "Whether to repair the result or solve again (default: auto, the cheaper)",
        {{"auto", v1::MODE_AUTO}, {"incremental", v1::MODE_INCREMENTAL}, {"scratch", v1::MODE_SCRATCH}},
        [this](v1::Mode mode) { arguments_.query.set_mode(mode); });
    add_choice<v1::Schedule>(
        tracking, "--schedule", "The order in which a repair visits vertices (default: auto)",
        {{"auto", v1::SCHEDULE_AUTO}, {"frontier", v1::SCHEDULE_FRONTIER}, {"topology", v1::SCHEDULE_TOPOLOGY}},
        [this](v1::Schedule schedule) { arguments_.query.set_schedule(schedule); });
    add_number(tracking, "--hot-share",
               "topology: the share of the vertices whose values sit together (default: 0.005)",
               [this](double share) { arguments_.query.set_hot_share(share); });
    add_query_name(add_command("untrack", untrack, "Stop tracking a query", "  freshet untrack calls cc"));
  }

  void add_reads() {
    CLI::App& getting = add_command("get", get, "Read a tracked query: every vertex, or those listed after its name",
                                    "  freshet get calls pagerank --top 10\n  freshet get calls cc ada bob -- -1");
    add_query_name(getting);
    getting.allow_extras();  // See take_vertices().
    add_row_options(getting);
    add_min_version(getting);

    CLI::App& walking = add_command("path", path, "Show a best path from a source to a vertex",
                                    "  freshet path roads from-depot harbour");
    add_query_name(walking);
    add_parsed(walking, "vertex", "VERTEX", "Where the path ends", [this](const std::string& text) {
      arguments_.vertex = checked_id("vertex", text);
    })->required();
    add_min_version(walking);

    CLI::App& running =
        add_command("run", run, "Run an algorithm once",
                    "  freshet run calls bfs --source ada\n  freshet run calls pagerank --source ada --top 5");
    add_algorithm(running);
    add_at(running);
    add_selection(running);
  }

  CLI::App app_{"The command line for a Freshet daemon.", "freshet"};
  client::Options options_;
  bool use_tls_ = false;
  client::Tls tls_;
  std::string token_file_;
  Arguments arguments_;
  Command command_ = nullptr;
};

}  // namespace
}  // namespace freshet::cli

int main(int argc, char** argv) { return freshet::cli::CommandLine().main(argc, argv); }
