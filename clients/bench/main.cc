#include <fmt/format.h>

#include <CLI/CLI.hpp>

#include "clients/bench/durability.h"
#include "clients/bench/history.h"
#include "clients/bench/report.h"
#include "core/base/parallel.h"
#include "core/compute/algorithm.h"
#include "core/history/strategy.h"

namespace freshet::bench {
namespace {

struct Flags {
  std::string workload = "mixed";
  uint32_t scale = 20;
  uint64_t seed = 1;
  std::string file;
  bool undirected = false;
  bool unweighted = false;
  size_t batch_size = 0;
  size_t batches = 0;
  size_t threads = 0;
  size_t rounds = 3;

  std::string directory;
  std::vector<std::string> algorithms = {"bfs", "sssp", "sswp", "cc", "pagerank"};
  std::vector<std::string> strategies;
  std::string mode = "auto";
  std::string format = "table";
  bool igraph = false;
  Trial trial;
};

void add_size_options(CLI::App& app, Flags& flags) {
  app.add_option("--scale", flags.scale, "The RMAT graph has 2^scale ids")
      ->check(CLI::Range(4, 27))
      ->capture_default_str();
  app.add_option("--seed", flags.seed, "For generating and shuffling")->capture_default_str();
  app.add_option("--batch-size", flags.batch_size, "Changes in each batch")->check(CLI::Range(1, 50'000'000));
  app.add_option("--batches", flags.batches, "How many batches to measure")->check(CLI::Range(1, 10'000'000));
}

void add_format_option(CLI::App& app, Flags& flags) {
  app.add_option("--format", flags.format, "JSON is one object a line")
      ->check(CLI::IsMember({"table", "json"}))
      ->capture_default_str();
}

void add_workload_options(CLI::App& app, Flags& flags) {
  add_size_options(app, flags);
  app.add_option("workload", flags.workload, "Which stream of batches")
      ->required()
      ->check(CLI::IsMember({"insert", "mixed", "evolving", "static"}));
  auto* file = app.add_option("--file", flags.file, "Take the edges from this file, or - for standard input, instead");
  app.add_flag("--undirected", flags.undirected, "The file's edges have no direction")->needs(file);
  app.add_flag("--unweighted", flags.unweighted, "Give every edge the weight 1");
}

void add_rounds_option(CLI::App& app, Flags& flags) {
  app.add_option("--rounds", flags.rounds, "The figures are the medians of this many")
      ->check(CLI::Range(1, 99))
      ->capture_default_str();
}

void add_algorithm_option(CLI::App& app, Flags& flags) {
  const auto names = algorithm_names();
  app.add_option("--algorithm", flags.algorithms, "Each gets a run of its own")
      ->delimiter(',')
      ->check(CLI::IsMember(std::vector<std::string>(names.begin(), names.end())))
      ->capture_default_str();
}

void add_run_options(CLI::App& app, Flags& flags) {
  add_algorithm_option(app, flags);
  app.add_option("--mode", flags.mode, "How the query follows a batch")
      ->check(CLI::IsMember({"auto", "incremental", "scratch"}))
      ->capture_default_str();
  app.add_option("--store", flags.trial.store, "The structure that holds the edges")->capture_default_str();
  auto* server = app.add_option("--server", flags.trial.server, "Go through gRPC to the daemon at HOST:PORT");
  app.add_option("--threads", flags.threads, "Threads in this process (default: one for each processor)")
      ->check(CLI::Range(1, 1024))
      ->excludes(server);
  app.add_flag("--lockstep", flags.trial.lockstep, "Wait for each acknowledgement before sending on")->needs(server);
  app.add_flag("--keep", flags.trial.keep, "Leave the graphs in the daemon")->needs(server);
  app.add_flag("--igraph", flags.igraph, "Also time igraph solving the last version from scratch");
}

void run(Flags& flags, const std::string& command) {
  EdgeList edges = flags.file.empty() ? generate_rmat(flags.scale, flags.seed)
                                      : read_edges(flags.file, !flags.undirected, flags.seed);
  for (InputEdge& edge : edges) edge.weight = flags.unweighted ? 1 : edge.weight;
  const Workload workload =
      make_workload(flags.workload, std::move(edges), !flags.undirected, flags.batch_size, flags.batches);
  if (command == "durability") {
    measure_durability(workload, flags.directory, flags.rounds, flags.format == "json");
    return;
  }
  if (command == "history") {
    measure_history(workload, flags.algorithms, flags.strategies, flags.rounds, flags.format == "json");
    return;
  }
  if (command == "write") {
    write_workload(workload, flags.directory);
    fmt::print("source,edges,batch_size,batches\n{},{},{},{}\n", workload.source, workload.edges.size(),
               workload.measured[0].size(), workload.measured.size());
    return;
  }
  if (flags.mode != "auto") flags.trial.mode = flags.mode == "scratch" ? Mode::kScratch : Mode::kIncremental;
  measure_and_report(workload, flags.algorithms, flags.trial, flags.igraph, flags.format == "json");
}

int parse_and_run(int argc, char** argv) {
  Flags flags;
  CLI::App app("Measures Freshet on standard workloads, and checks every answer.", "freshet-bench");
  app.set_version_flag("--version", "freshet-bench " FRESHET_VERSION);
  app.require_subcommand(1);
  app.footer("Examples:\n  freshet-bench run mixed --batch-size 1000 --igraph\n  freshet-bench write mixed /tmp/mixed");
  CLI::App& running = *app.add_subcommand("run", "Run a workload, in this process or against a daemon");
  add_workload_options(running, flags);
  add_run_options(running, flags);
  add_format_option(running, flags);
  CLI::App& writing = *app.add_subcommand("write", "Write a workload to files, for other systems");
  add_workload_options(writing, flags);
  writing.add_option("directory", flags.directory, "Gets edges.bin, initial.txt and changes.txt")->required();
  CLI::App& durable =
      *app.add_subcommand("durability", "Compare durable with in-memory ingest, and a restart with ingest");
  durable.add_option("directory", flags.directory, "Where the daemons may keep data, on the disk to be measured")
      ->required();
  add_rounds_option(durable, flags);
  add_size_options(durable, flags);
  add_format_option(durable, flags);
  CLI::App& past = *app.add_subcommand("history", "Compare the strategies on all the versions of a workload");
  add_workload_options(past, flags);
  add_algorithm_option(past, flags);
  past.add_option("--strategy", flags.strategies, "Only these (default: all)")
      ->delimiter(',')
      ->check(CLI::IsMember(std::vector<std::string>(kStrategyNames.begin(), kStrategyNames.end())));
  add_rounds_option(past, flags);
  add_format_option(past, flags);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  Workers(flags.threads).run([&] { run(flags, app.get_subcommands()[0]->get_name()); });
  return 0;
}

}  // namespace
}  // namespace freshet::bench

int main(int argc, char** argv) {
  try {
    return freshet::bench::parse_and_run(argc, argv);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "freshet-bench: %s\n", error.what());
    return 1;
  }
}
