#include <catch2/catch.hpp>

#include "server/catalog/cluster_catalog.h"
#include "tests/support/memory_logs.h"
#include "tests/support/random_stream.h"
#include "tests/support/test_daemon.h"

namespace freshet::test {
namespace {

using namespace server;

// A daemon of a cluster, without its ports.
struct Member {
  Member(SharedLogs& logs, MemoryFileSystem& disk, const ClusterSettings& settings = {})
      : files(disk, "/data"), catalog({workers, metrics, memory, {}}, {logs, &files, no_peers, settings}) {
    spdlog::set_level(spdlog::level::off);
    disk.create_directory("/data");
    catalog.recover({});
  }

  static Checkpoint no_peers(const CatalogEntry& /*graph*/, uint64_t /*offset*/, const Cancellation& /*cancellation*/) {
    throw Error(ErrorCode::kUnavailable, "there are no peers");
  }

  std::future<BatchOutcome> submit(const Ops& ops, const std::shared_ptr<std::atomic<bool>>& stream) const {
    return submit_to(*catalog.find("g"), ops, {}, stream);
  }
  EdgeMap edges_at(uint64_t version) const {
    const auto graph = catalog.find("g");
    graph->await_version(version, {});
    return edges_of(*graph->freeze({}, Moment{version}));
  }

  Workers workers{2};
  Metrics metrics;
  MemoryBudget memory{SIZE_MAX / 4, 0};
  ReplicaFiles files;
  ClusterCatalog catalog;
};

std::vector<std::string> chunks_of(const Proposal& proposal) {
  std::vector<std::string> chunks;
  encode_chunks(proposal, [&](std::string_view chunk) { chunks.emplace_back(chunk); });
  return chunks;
}

// Goes through the stored form at every message, as if the daemon restarted there.
std::vector<std::string> records_in(const std::vector<std::string>& messages) {
  LogPosition position;
  std::vector<std::string> records;
  for (const std::string& message : messages) {
    std::string storage;
    if (const auto proposal = position.advance(message, storage)) records.emplace_back(proposal->record);
    ByteWriter out;
    position.write(out);
    const std::string bytes = out.take();
    ByteReader in(bytes);
    position = LogPosition::read(in);
  }
  REQUIRE(position.offset() == messages.size());
  return records;
}

TEST_CASE("a record counts once, at its last chunk, and only if it is whole") {
  std::string one((2 * kChunkBytes) + 1, 'a');
  one[kChunkBytes] = 'b';
  const std::string other(kChunkBytes + 1, 'c');
  const auto a = chunks_of({.ticket = {1, 1}, .record = one});
  const auto b = chunks_of({.ticket = {2, 1}, .record = other});
  const std::string next = chunks_of({.ticket = {1, 2}, .record = "next"}).at(0);
  using Texts = std::vector<std::string>;
  CHECK((records_in({a[0], b[0], a[1], b[1], "foreign", a[2], next}) == Texts{other, one, "next"}));
  CHECK((records_in({a[0], a[1], a[0], a[1], a[2], a[2], next, next}) == Texts{one, "next"}));
  CHECK((records_in({a[0], a[2], a[1], a[2], next}) == Texts{"", "next"}));
  CHECK((records_in({a[0], a[1], next, a[2]}) == Texts{"next"}));

  LogPosition position;
  std::string storage;
  position.advance(b[0], storage);
  for (uint64_t bytes = 0; bytes <= LogPosition::kPatienceBytes; bytes += one.size()) position.advance(one, storage);
  CHECK(position.advance(b[1], storage).value().record.empty());
}

TEST_CASE("replicas agree, and streams end at their first failure, when the log loses and repeats messages") {
  MemoryLogs logs;
  std::array<MemoryFileSystem, 2> disks;
  std::array<std::optional<Member>, 2> members;
  const ClusterSettings settings{.checkpoint_after_bytes = 2000};
  for (size_t i = 0; i < 2; ++i) members[i].emplace(logs, disks[i], settings);
  members[0]->catalog.create("g", {});
  members[1]->catalog.find("g")->change(TrackRecord{{"sssp", resolve_algorithm(spec_of("sssp", {1})), Mode::kAuto}},
                                        {});

  std::mt19937 random(Catch::rngSeed());
  RandomStream stream(Catch::rngSeed(), 30, 100, {1, 2, 0.5});
  Model model;
  uint64_t version = 0;
  for (int round = 0; round < 40; ++round) {
    const size_t writer = random() % 2;
    if (round % 8 == 7) members[writer].emplace(logs, disks[writer], settings);
    // All of a stream is in the log before any of it is read back.
    logs.hold(true);
    const auto broken = std::make_shared<std::atomic<bool>>(false);
    std::vector<std::future<BatchOutcome>> outcomes;
    size_t good = 0;
    for (size_t i = 0; i < 5; ++i) {
      Ops ops = stream.next(model);
      const auto fate = random() % 10;
      if (fate == 0) ops.push_back(add("new", "newer", -1));
      logs.set_copies(fate == 1 && i < 4 ? 0 : 1 + (fate % 2));
      if (good == i && fate != 0 && (fate != 1 || i == 4)) model.apply(ops), ++good;
      outcomes.push_back(members[writer]->submit(ops, broken));
    }
    logs.hold(false);
    for (size_t i = 0; i < outcomes.size(); ++i) {
      const BatchOutcome outcome = outcomes[i].get();
      REQUIRE(std::holds_alternative<Acknowledgement>(outcome) == (i < good));
      if (i < good) REQUIRE(value_or_throw(outcome).report.summary.stamp.version == ++version);
    }
    for (const auto& member : members) {
      REQUIRE((member->edges_at(version) == model.edges));
      require_matches(member->catalog.find("g")->graph().read("sssp", {}), model, spec_of("sssp", {1}));
    }
  }
}

TEST_CASE("a replica that is too far behind is withheld until it has caught up") {
  MemoryLogs logs;
  MemoryFileSystem disk;
  Member member(logs, disk, {.most_lag_seconds = 0});
  member.catalog.create("g", {});
  logs.hold(true);
  auto outcome = member.submit({add(1, 2)}, nullptr);
  while (!member.catalog.list().empty()) std::this_thread::yield();
  CHECK_THAT(error_of([&] { member.catalog.find("g"); }).what(), Catch::Contains("--max-lag"));
  logs.hold(false);
  CHECK(value_or_throw(outcome.get()).report.counts.added == 1);
  while (member.catalog.list().empty()) std::this_thread::yield();
  CHECK(member.edges_at(1).size() == 1);
}

TEST_CASE("a replica does not follow a log that has lost its end") {
  MemoryLogs logs;
  MemoryFileSystem disk;
  std::string id;
  {
    Member member(logs, disk);
    id = member.catalog.create("g", {})->id();
    value_or_throw(member.submit({add(1, 2)}, nullptr).get());
    while (member.catalog.find("g")->replica()->offset() == 0) std::this_thread::yield();
    member.catalog.find("g")->checkpoint({});
  }
  logs.remove(id);
  logs.create(id);
  const Member member(logs, disk);
  CHECK_THAT(error_of([&] { member.catalog.find("g"); }).what(), Catch::Contains("has lost records"));
}

}  // namespace
}  // namespace freshet::test
