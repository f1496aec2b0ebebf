import json
import os
import random
import resource
import shutil
import subprocess
import threading
import time
import urllib.error
from pathlib import Path

import networkx
import pytest
from grpc import StatusCode

from harness import BIN, DELETE, PATIENCE, Daemon, batch, free_port, refusal, run, values_of, wait_until

KILLS = int(os.environ.get("FRESHET_TEST_KILLS", "10"))
ANY_PORTS = ["--listen", "127.0.0.1:0", "--http", "127.0.0.1:0"]


@pytest.fixture
def start(tmp_path):
    """Starts a daemon on one data directory, again and again."""
    daemons = []

    def start(*flags, **options):
        daemons.append(Daemon(tmp_path, "--data-dir", tmp_path / "data", *flags, **options))
        return daemons[-1]

    yield start
    for daemon in daemons:
        daemon.kill()


def test_graphs_options_queries_and_drops_survive_a_kill(start):
    daemon = start()
    daemon.create("g", undirected=True, repeat="REPEAT_SUM")
    daemon.create("gone")
    daemon.track("g", "sssp", ["s"], query="fares", mode="MODE_INCREMENTAL")
    daemon.track("g", "cc")
    daemon.ingest(batch("g", [("s", "a", 1), ("a", "t", 1), ("s", "t", 2), ("t", "s", 3)], times=[5, 9, 7, 7]))
    daemon.untrack("g", "cc")
    daemon.drop("gone")
    before = daemon.cli_json("info", "g")
    daemon.kill()

    daemon = start()
    assert [graph.name for graph in daemon.list_graphs()] == ["g"]
    assert daemon.cli_json("info", "g") == {**before, "memory_bytes": daemon.describe("g").memory_bytes}
    assert daemon.get("g", "fares")["t"] == 2
    daemon.ingest(batch("g", [("t", "a")], operations=[DELETE]))
    assert daemon.get("g", "fares") == {"a": 1, "s": 0, "t": 5}


def test_a_retry_is_acknowledged_and_not_applied_even_across_a_restart(start):
    daemon = start()
    daemon.create("g", repeat="REPEAT_SUM")
    daemon.track("g", "sssp", [1])
    messages = [batch("g", [(1, 2, n)], producer_id="p", sequence=n) for n in (1, 2, 3)]
    first = daemon.ingest(*messages[:2])
    daemon.kill()

    daemon = start()
    refused = batch("g", [(1, 2, -9)], producer_id="p", sequence=3)
    assert refusal(lambda: daemon.ingest(refused))[0] == StatusCode.FAILED_PRECONDITION
    again = daemon.ingest(*messages)
    assert [ack.duplicate for ack in again] == [True, True, False]
    assert [(ack.version, ack.added, ack.updated) for ack in again[:2]] == [
        (ack.version, ack.added, ack.updated) for ack in first
    ]
    assert daemon.edges("g") == {("1", "2"): 6}
    code, message = refusal(lambda: daemon.ingest(batch("g", [(1, 2)], producer_id="p", sequence=5)))
    assert (code, "sent sequence 5, but 4 is due" in message) == (StatusCode.ABORTED, True)
    for fields in ({"producer_id": "p"}, {"sequence": 1}, {"producer_id": "p" * 129, "sequence": 1}):
        assert refusal(lambda f=fields: daemon.ingest(batch("g", **f)))[0] == StatusCode.INVALID_ARGUMENT
    assert daemon.describe("g").version.number == 3


class Producer(threading.Thread):
    """Feeds `freshet push` random changes to edges that are its own, and keeps what they must come to."""

    ROWS_PER_BATCH = 40

    def __init__(self, number, address, directory):
        super().__init__()
        self.number, self.edges, self.batches = number, {}, 0
        self.stopping = threading.Event()
        self.output = directory / f"acks-{number}"
        flags = ["--columns", "op,src,dst,weight", "--batch-size", str(self.ROWS_PER_BATCH), "--format", "json"]
        with self.output.open("w") as output:
            command = [BIN / "freshet", "--server", address, "push", "g", "-", *flags]
            self.push = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=output, text=True)
        self.start()

    def run(self):
        rng = random.Random(self.number)
        while not self.stopping.is_set():
            for _ in range(self.ROWS_PER_BATCH):
                # Additions to the last target are never deleted, so that one which is lost or doubled stays visible.
                edge, weight = (str(3 * rng.randrange(50) + self.number), str(rng.randrange(12) ** 2)), rng.randrange(9)
                adds = edge[1] == "121" or rng.random() < 0.2
                print("a" if adds else "d", *edge, weight, file=self.push.stdin)
                total = self.edges.pop(edge, 0) + weight
                if adds:
                    self.edges[edge] = total
            self.push.stdin.flush()
            self.batches += 1
        self.push.stdin.close()

    def finish(self):
        self.stopping.set()
        self.join()
        assert self.push.wait(PATIENCE) == 0
        return [json.loads(line)["version"] for line in self.output.read_text().splitlines()]


def test_kills_under_concurrent_producers_lose_and_repeat_nothing(start, tmp_path):
    address = f"127.0.0.1:{free_port()}"
    daemon = start("--checkpoint-after", "32K", listen=address)
    daemon.create("g", repeat="REPEAT_SUM")
    for name, sources in (("sssp", [0]), ("cc", []), ("pagerank", [])):
        daemon.track("g", name, sources)
    producers = [Producer(number, address, tmp_path) for number in range(3)]
    try:
        wait_until(lambda: all(producer.output.stat().st_size for producer in producers))
        rng = random.Random(1)
        for _ in range(KILLS):
            seen = daemon.describe("g", daemon.describe("g").version.number + rng.randrange(1, 400)).version.number
            time.sleep(rng.random() / 100)
            daemon.kill()
            daemon = start("--checkpoint-after", "32K", listen=address)
            assert daemon.describe("g").version.number >= seen
        versions = [producer.finish() for producer in producers]
    finally:
        for producer in producers:
            producer.push.kill()

    assert [len(each) for each in versions] == [producer.batches for producer in producers]
    assert sorted(v for each in versions for v in each) == list(range(1, daemon.describe("g").version.number + 1))
    edges = {edge: weight for producer in producers for edge, weight in producer.edges.items()}
    assert daemon.edges("g") == edges
    graph = networkx.DiGraph((*edge, {"weight": weight}) for edge, weight in edges.items())
    distances = networkx.single_source_dijkstra_path_length(graph, "0")
    assert daemon.get("g", "sssp") == {v: distances.get(v) for v in graph}
    parts = networkx.weakly_connected_components(graph)
    assert daemon.get("g", "cc") == {v: min(part, key=int) for part in parts for v in part}
    exact = networkx.pagerank(graph, weight=None, tol=1e-13, max_iter=1000)
    assert sum(abs(rank - exact[v]) for v, rank in daemon.get("g", "pagerank").items()) < 1e-4
    assert list((tmp_path / "data/graphs").glob(f"*/journal-{0:020}")) == []


def test_push_gives_up_on_a_daemon_that_stays_away(start):
    daemon = start()
    command = [BIN / "freshet", "--server", daemon.address, "push", "g", "-", "--batch-size", "1"]
    command += ["--reconnect-for", "1"]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as push:
        print("1 2", file=push.stdin, flush=True)
        assert [push.stdout.readline()[:2] for _ in range(2)] == ["ve", "1,"]
        daemon.kill()
        _, errors = push.communicate("2 3\n", timeout=PATIENCE)
    assert push.returncode == 1
    assert "the first 1 rows were applied, and later batches may have been" in errors


def test_push_goes_on_after_the_graph_has_forgotten_it(daemon):
    daemon.create("g", repeat="REPEAT_SUM")
    command = [BIN / "freshet", "--server", daemon.address, "push", "g", "-", "--batch-size", "1", "--format", "json"]
    with subprocess.Popen(command, text=True, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as push:
        print("1 2", file=push.stdin, flush=True)
        push.stdout.readline()
        daemon.ingest(*(batch("g", producer_id=f"p{i}", sequence=1) for i in range(10_000)))
        push.communicate("1 2\n1 2\n", timeout=PATIENCE)
    assert (push.returncode, daemon.edges("g")) == (0, {("1", "2"): 3})


def test_a_second_daemon_is_kept_out(start, tmp_path):
    start()
    assert "another freshetd is using" in run("freshetd", *ANY_PORTS, "--data-dir", tmp_path / "data", status=1).stderr


def test_the_default_is_the_users_state_directory_and_in_memory_writes_nothing(tmp_path):
    environment = {**os.environ, "HOME": str(tmp_path / "home"), "XDG_STATE_HOME": ""}
    with Daemon(tmp_path, "--in-memory", env=environment) as daemon:
        daemon.create("g")
    assert not (tmp_path / "home").exists()
    with Daemon(tmp_path, env=environment):
        assert (tmp_path / "home/.local/state/freshet/FORMAT").stat().st_mode & 0o077 == 0
    with Daemon(tmp_path, env={**environment, "XDG_STATE_HOME": str(tmp_path / "state")}):
        assert (tmp_path / "state/freshet/FORMAT").exists()


def test_damage_stops_the_start_and_changes_nothing(start, tmp_path):
    daemon = start()
    daemon.create("g")
    daemon.ingest(*(batch("g", [(i, i + 1)]) for i in range(9)))
    daemon.kill()
    (segment,) = (tmp_path / "data/graphs").glob("*/journal-*")
    damaged = bytearray(segment.read_bytes())
    damaged[70] ^= 1
    segment.write_bytes(damaged)
    errors = run("freshetd", *ANY_PORTS, "--data-dir", tmp_path / "data", status=1).stderr
    assert f"{segment} is damaged at offset 48" in errors
    assert segment.read_bytes() == damaged


def test_nothing_is_ready_until_recovery_is_over(start, tmp_path):
    daemon = start()
    daemon.create("g")
    daemon.stop()
    # Opening a pipe waits for a writer, which holds recovery up for as long as the test likes.
    (checkpoint,) = (tmp_path / "data/graphs").glob("*/checkpoint-*")
    checkpoint.unlink()
    os.mkfifo(checkpoint)
    daemon = start(wait_for_ready=False)
    assert daemon.http("/healthz") == "ok\n"
    with pytest.raises(urllib.error.HTTPError, match="503"):
        daemon.http("/readyz")
    not_serving = b"\x08\x02"
    assert daemon.channel.unary_unary("/grpc.health.v1.Health/Check")(b"") == not_serving
    for call in (daemon.list_graphs, lambda: daemon.create("g"), lambda: daemon.ingest(batch("g"))):
        assert refusal(call) == (StatusCode.UNAVAILABLE, "the daemon is still recovering its graphs")
    assert "waiting: the daemon is still" in daemon.cli("push", "g", "-", "--reconnect-for", 2, status=1).stderr


def test_a_full_disk_refuses_writes_until_there_is_room(start):
    daemon = start()
    daemon.create("g")
    daemon.track("g", "cc")
    daemon.ingest(batch("g", [(1, 2)]))
    large = batch("g", [(i, i + 1) for i in range(50_000)])
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (50_000, resource.RLIM_INFINITY))
    code, message = refusal(lambda: daemon.ingest(large))
    assert (code, "the disk is full" in message) == (StatusCode.RESOURCE_EXHAUSTED, True)
    assert daemon.get("g", "cc") == values_of(daemon.run_parts("g", "cc")) == {"1": "1", "2": "1"}
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    daemon.ingest(large)
    daemon.kill()
    graph = start().describe("g")
    assert (graph.version.number, graph.edges) == (2, 50_000)


def test_a_backup_of_a_busy_daemon_restores(start, tmp_path):
    daemon = start("--checkpoint-after", "4K")
    daemon.create("g")
    daemon.track("g", "bfs", [0])
    stopping = threading.Event()
    chain = (batch("g", [(i, i + 1)]) for i, _ in enumerate(iter(stopping.is_set, True)))
    writer = threading.Thread(target=lambda: list(daemon.ingest_stub.Ingest(chain, timeout=PATIENCE)))
    writer.start()
    try:
        acknowledged = daemon.describe("g", 300).version.number
        run("freshetd", "--data-dir", tmp_path / "data", "--backup-to", tmp_path / "backup")
    finally:
        stopping.set()
        writer.join()
    again = run("freshetd", "--data-dir", tmp_path / "data", "--backup-to", tmp_path / "backup", status=1)
    assert "is not empty" in again.stderr

    with Daemon(tmp_path, "--data-dir", tmp_path / "backup") as restored:
        version = restored.describe("g").version.number
        assert version >= acknowledged
        assert restored.get("g", "bfs") == {str(i): i for i in range(version + 1)}


def test_the_committed_data_directory_of_format_1_opens(start, tmp_path):
    """The directory is never rewritten once its format is released: every later release must pass this as it stands."""
    shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "data")
    daemon = start()
    roads, calls = daemon.describe("roads"), daemon.describe("calls")
    assert (roads.options.undirected, roads.version.number, roads.query_names) == (
        True,
        4,
        ["adsorption", "from-depot"],
    )
    adsorption = daemon.cli_json("info", "roads")["queries"][0]
    assert [adsorption[key] for key in ("injection", "schedule", "hot_share")] == [0.5, "topology", 0.25]
    assert daemon.edges("roads") == {("7", "depot"): 300, ("depot", "mill"): 0.1, ("harbour", "mill"): 2}
    assert daemon.get("roads", "from-depot") == {"7": 300, "depot": 0, "harbour": 2.1, "island": None, "mill": 0.1}
    assert (calls.version.time, calls.query_names) == (3000, ["cc", "pagerank"])
    assert daemon.edges("calls") == {("1", "2"): 3, ("2", str(2**64 - 1)): 1}
    retries = [batch("calls", [(1, 2)], producer_id="switch", sequence=n) for n in (1, 3, 4)]
    assert [ack.duplicate for ack in daemon.ingest(*retries)] == [True, True, False]
    assert daemon.edges("calls")["1", "2"] == 4
    assert daemon.cli("export", "roads", "--at", 1).stdout.splitlines()[1:] == [
        "depot,harbour,9",
        "depot,mill,0.1",
        "mill,old,1",
    ]
    assert daemon.cli("export", "calls", "--with-times").stdout.splitlines()[2].endswith("00:00.0000015Z")
    assert (daemon.describe("payments").oldest_version, daemon.edges("payments")) == (2, {("a", "b"): 0.75})
    daemon.ingest(batch("payments", [("c", "d")], times=[125]))
    assert daemon.edges("payments") == {("a", "b"): 0.25, ("c", "d"): 1}
