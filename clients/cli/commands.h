#pragma once

#include <optional>
#include <string>
#include <vector>

#include "clients/cli/output.h"
#include "core/formats/edge_reader.h"
#include "freshet/client.h"

namespace freshet::cli {

// Everything that the command line can say. Each command reads its own part.
struct Arguments {
  Format format = Format::kCsv;
  std::string graph;
  uint64_t min_version = 0;

  v1::GraphOptions graph_options;

  std::string file;
  std::string vertices_file;
  formats::ReadOptions read_options;
  uint64_t batch_size = 100'000;
  Time batch_every = 0;
  std::chrono::duration<double> pause{};
  std::chrono::milliseconds reconnect_for = client::Options().reconnect_for;

  v1::AttachSourceRequest attachment;  // Only its source's name, for detach.

  v1::Query query;  // Only its name, for the commands that read one.
  v1::Selection selection;
  std::string vertex;

  std::optional<v1::Moment> at;
  bool with_times = false;
  v1::HistoryRequest range;  // Only its range and strategy.
  v1::WatchRequest watch;    // Only where it starts, and its threshold.
  uint64_t until = UINT64_MAX;
};

using Command = void (*)(const client::Client&, const Arguments&);

void create(const client::Client& client, const Arguments& arguments);
void info(const client::Client& client, const Arguments& arguments);
void list(const client::Client& client, const Arguments& arguments);
void export_graph(const client::Client& client, const Arguments& arguments);
void drop(const client::Client& client, const Arguments& arguments);

void push(const client::Client& client, const Arguments& given);

void attach(const client::Client& client, const Arguments& arguments);
void detach(const client::Client& client, const Arguments& arguments);

void track(const client::Client& client, const Arguments& arguments);
void untrack(const client::Client& client, const Arguments& arguments);
void get(const client::Client& client, const Arguments& arguments);
void path(const client::Client& client, const Arguments& arguments);
void run(const client::Client& client, const Arguments& arguments);
void watch(const client::Client& client, const Arguments& arguments);
void history(const client::Client& client, const Arguments& arguments);

}  // namespace freshet::cli
