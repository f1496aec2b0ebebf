#include <unistd.h>

#include <cmath>

#include "clients/bench/grpc_batches.h"
#include "clients/bench/trial.h"
#include "core/base/stopwatch.h"
#include "freshet/client.h"

namespace freshet::bench {
namespace {

void load(const client::Client& client, const std::string& graph, const Workload& workload, const Trial& trial) {
  v1::GraphOptions options;
  options.set_undirected(!workload.directed);
  options.set_store(trial.store);
  options.set_retain(kRetainedVersions);
  client.create_graph(graph, options);
  client::Ingest ingest = client.ingest(graph);
  for (client::Batch& batch : client_batches(workload, workload.loading)) ingest.send(std::move(batch));
  ingest.flush();

  v1::Query query;
  query.mutable_algorithm()->set_name(trial.algorithm);
  if (is_path_algorithm(trial.algorithm)) query.mutable_algorithm()->mutable_sources()->add_numbers(workload.source);
  if (trial.mode != Mode::kAuto) query.set_mode(trial.mode == Mode::kScratch ? v1::MODE_SCRATCH : v1::MODE_INCREMENTAL);
  client.track(graph, query);
}

Answer read_answer(const client::Client& client, const std::string& graph, const Workload& workload,
                   const Trial& trial) {
  v1::GetRequest request;
  request.set_graph(graph);
  request.set_query(trial.algorithm);
  Answer answer(workload.id_limit, NAN);
  client.get(request, [&](const v1::GetResponse& part) {
    const v1::Values& values = part.values();
    for (int i = 0; i < values.vertices().numbers_size(); ++i) {
      answer.at(values.vertices().numbers(i)) =
          values.has_labels() ? static_cast<double>(values.labels().numbers(i)) : values.numbers(i);
    }
  });
  return answer;
}

}  // namespace

Measurement measure_through_grpc(const Workload& workload, const Trial& trial) {
  const client::Client client({.server = trial.server});
  const std::string graph = "bench-" + trial.algorithm + "-" + std::to_string(getpid());
  load(client, graph, workload, trial);
  std::vector<client::Batch> batches = client_batches(workload, workload.measured);

  Measurement measurement;
  Stopwatch watch;
  client::Ingest ingest = client.ingest(graph, [&](const v1::IngestResponse& ack) {
    measurement.batches.push_back({ack.update_seconds(), ack.compute_seconds(), watch.lap()});
  });
  for (client::Batch& batch : batches) {
    ingest.send(std::move(batch));
    if (trial.lockstep) ingest.flush();
  }
  ingest.flush();

  measurement.memory_bytes = client.describe_graph(graph).graph().memory_bytes();
  measurement.answer = read_answer(client, graph, workload, trial);
  if (!trial.keep) client.drop_graph(graph);
  return measurement;
}

}  // namespace freshet::bench
