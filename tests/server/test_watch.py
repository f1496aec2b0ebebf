import itertools
import json
import random
import subprocess
import threading

import pytest
from freshet.v1 import watch_pb2
from freshet.v1.watch_pb2 import WATCH_EVENT_CHANGES, WATCH_EVENT_PROGRESS, WATCH_EVENT_RESULT
from grpc import RpcError, StatusCode

from harness import ADD, BIN, DELETE, PATIENCE, Daemon, batch, csv_rows, free_port, ids, refusal, texts, values_of


def watch(daemon, query, graph="g", **fields):
    return daemon.watch_stub.Watch(watch_pb2.WatchRequest(graph=graph, query=query, **fields), timeout=PATIENCE)


def versions(call, last):
    """Each whole version's event and rows, until the last is reached."""
    parts = []
    for part in call:
        parts.append(part)
        if part.more:
            continue
        assert len({(each.version.number, each.event) for each in parts}) == 1
        yield (
            part.version.number,
            part.event,
            {**values_of(parts), **{v: None for each in parts for v in texts(each.lost)}},
        )
        parts = []
        if part.version.number >= last:
            call.cancel()
            return


def changes(call, last):
    return [(version, rows) for version, event, rows in versions(call, last) if event == WATCH_EVENT_CHANGES]


def random_batches(count):
    rng = random.Random(4)
    edge = lambda: (rng.randrange(12), rng.randrange(12), rng.randrange(4))  # noqa: E731
    return [batch("g", [edge(), edge()], operations=[ADD, DELETE] if i % 3 else [DELETE]) for i in range(count)]


@pytest.fixture
def chain(daemon):
    daemon.create("g", retain=3)
    daemon.track("g", "bfs", [0])
    daemon.ingest(batch("g", [(0, 1), (1, 2), (8, 9)]))
    return daemon


@pytest.mark.parametrize(("name", "sources"), [("sssp", [0]), ("cc", [])])
def test_watchers_get_each_change_once_in_order_whenever_they_join(daemon, name, sources):
    daemon.create("g")
    daemon.track("g", name, sources)
    count = 600
    calls = [watch(daemon, name)]
    assert next(calls[0]).event == WATCH_EVENT_RESULT
    writer = threading.Thread(target=daemon.ingest, args=random_batches(count))
    writer.start()
    calls += [watch(daemon, name, from_version=start) for start in (0, 1, 200, count)]
    writer.join()

    results = [{} for _ in range(count + 1)]
    for version, vertex, value in csv_rows(
        daemon.cli("history", "g", name, *[f"--source={v}" for v in sources], "--strategy=scratch").stdout
    )[1:]:
        if value:
            results[int(version)][vertex] = float(value) if sources else value
    differences = [
        (version, {v: new.get(v) for v in old.keys() | new.keys() if old.get(v) != new.get(v)})
        for version, (old, new) in enumerate(itertools.pairwise(results), 1)
    ]
    for call, start in zip(calls, (1, 1, 1, 200, count), strict=True):
        assert changes(call, count) == [(version, rows) for version, rows in differences if rows and version >= start]


def test_named_vertices_and_progress(chain):
    seen = versions(watch(chain, "bfs", vertices=ids([2, 3, 9])), 4)
    assert next(seen) == (1, WATCH_EVENT_RESULT, {"2": 2, "9": None})
    chain.ingest(batch("g", [(0, 7)]))
    assert next(event for event in seen if event[0] > 1) == (2, WATCH_EVENT_PROGRESS, {})
    chain.ingest(batch("g", [(2, 3)]), batch("g", [(0, 1)], operations=[DELETE]))
    assert [event for event in seen if event[0] > 2] == [
        (3, WATCH_EVENT_CHANGES, {"3": 3}),
        (4, WATCH_EVENT_CHANGES, {"2": None, "3": None}),
    ]


def test_resuming_at_the_oldest_kept_version_is_an_explicit_error(chain):
    chain.ingest(batch("g", [(1, 2)], operations=[DELETE]), batch("g", [(1, 3)]), batch("g", [(3, 4)]))
    assert chain.describe("g").oldest_version == 2
    code, message = refusal(lambda: next(watch(chain, "bfs", from_version=2)))
    assert (code, "oldest kept version is 2" in message) == (StatusCode.OUT_OF_RANGE, True)
    assert changes(watch(chain, "bfs", from_version=3), 4) == [(3, {"3": 2}), (4, {"4": 3})]


def test_ranks_resume_from_a_whole_result_and_keep_to_the_threshold(daemon):
    daemon.create("g")
    daemon.track("g", "pagerank")
    daemon.ingest(batch("g", [(i, i + 1) for i in range(12)]))
    seen = versions(watch(daemon, "pagerank", from_version=1, threshold=0.01), 51)
    version, event, copy = next(seen)
    assert (version, event, len(copy)) == (1, WATCH_EVENT_RESULT, 13)
    daemon.ingest(*random_batches(50))
    for _, _, rows in seen:
        assert all(None in (value, copy.get(v)) or abs(value - copy[v]) > 0.01 for v, value in rows.items())
        copy.update(rows)
    assert {v: value for v, value in copy.items() if value} == pytest.approx(daemon.get("g", "pagerank"), abs=0.01)


def test_a_watch_ends_with_its_query_or_graph_and_refuses_nonsense(chain):
    chain.track("g", "cc")
    for fields in ({"threshold": 0.1}, {"threshold": -1}):
        assert refusal(lambda fields=fields: next(watch(chain, "bfs", **fields)))[0] == StatusCode.INVALID_ARGUMENT
    assert refusal(lambda: next(watch(chain, "bfs", graph_id="other")))[0] == StatusCode.NOT_FOUND
    for query, end in (("bfs", lambda: chain.untrack("g", "bfs")), ("cc", lambda: chain.drop("g"))):
        call = watch(chain, query)
        assert next(call).query.name == query
        end()
        assert refusal(lambda call=call: list(call))[0] == StatusCode.NOT_FOUND


def test_a_watcher_of_a_million_vertices_that_never_reads_costs_bounded_memory(tmp_path):
    with Daemon(tmp_path, "--in-memory", "--max-watch-bytes", "32M") as daemon:
        daemon.create("g")
        daemon.ingest(batch("g", [(1, i) for i in range(2, 10**6)]))
        daemon.track("g", "sssp", [0])
        call = watch(daemon, "sssp")
        next(call)
        daemon.ingest(*[batch("g", [(0, 1, weight)]) for weight in range(1, 11)])
        before = daemon.metrics()["freshet_resident_memory_bytes"]
        daemon.ingest(*[batch("g", [(0, 1, weight)]) for weight in range(11, 51)])  # Each changes 16 MB of rows.
        assert daemon.metrics()["freshet_resident_memory_bytes"] < before + 100 * 2**20

        last = 1
        with pytest.raises(RpcError) as ending:  # noqa: PT012
            for part in call:
                last = part.version.number
        assert ending.value.code() == StatusCode.ABORTED
        assert dict(ending.value.trailing_metadata())["freshet-resume-from"] == str(last + 1)
        [(version, rows)] = changes(watch(daemon, "sssp", from_version=last + 1, vertices=ids([5])), last + 1)
        assert (version, rows) == (last + 1, {"5": last + 1})


@pytest.mark.parametrize("name", ["cc", "pagerank"])
def test_the_command_line_resumes_across_a_restart(tmp_path, name):
    flags, address = ["--data-dir", tmp_path / "data"], f"127.0.0.1:{free_port()}"
    with Daemon(tmp_path, *flags, listen=address) as daemon:
        daemon.cli("push", "g", "-", stdin="2 3\n5 6\n")
        daemon.track("g", name)
        command = [BIN / "freshet", "--server", address, "watch", "g", name, "--to", "3"]
        watcher = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        first = [watcher.stdout.readline() for _ in range(5)]
        daemon.kill()
    with Daemon(tmp_path, *flags) as away:
        away.ingest(batch("g", [(1, 2), (5, 6)], operations=[ADD, DELETE]))
    with Daemon(tmp_path, *flags, listen=address) as daemon:
        daemon.ingest(batch("g", [(3, 4)]))
        header, *rows = csv_rows("".join(first) + watcher.stdout.read())
        assert (header, watcher.wait(PATIENCE)) == (["version", "vertex", "value"], 0)
        copy = {vertex: value for _, vertex, value in rows}
        assert {v: value for v, value in copy.items() if value} == daemon.cli_values("get", "g", name)
        if name == "cc":
            assert [",".join(row) for row in rows[4:]] == ["2,1,1", "2,2,1", "2,3,1", "2,5,", "2,6,", "3,4,1"]


def test_the_command_line_prints_json_lines(chain):
    chain.ingest(batch("g", [(0, 2)]))
    lines = [
        json.loads(line)
        for line in chain.cli("watch", "g", "bfs", "--from", 2, "--to", 2, "--format", "json").stdout.splitlines()
    ]
    assert [(line["version"], line["event"], line["values"]) for line in lines] == [
        (1, "progress", []),
        (2, "changes", [{"vertex": "2", "value": 1}]),
    ]
