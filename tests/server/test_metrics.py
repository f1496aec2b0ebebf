import freshet
import pytest

from harness import Daemon, batch, refusal, wait_until


def test_calls_queries_watchers_and_histories_are_counted_until_their_graph_goes(tmp_path):
    with Daemon(tmp_path, "--data-dir", tmp_path / "data") as daemon:
        graph = freshet.connect(daemon.address).create("g")
        graph.track("bfs", source=0, mode="scratch")
        watch = graph.watch("bfs")
        next(watch)
        daemon.ingest(batch("g", [(0, 1), (1, 2)]))
        refusal(lambda: daemon.ingest(batch("absent")))
        for _ in range(2):
            list(graph.history("cc", strategy="lanes"))

        expected = {
            'freshet_query_batches_total{graph="g",mode="scratch",query="bfs"}': 1,
            'freshet_query_batches_total{graph="g",mode="incremental",query="bfs"}': 0,
            'freshet_query_vertex_writes_total{graph="g",query="bfs"}': 3,
            'freshet_rpc_calls_total{code="OK",method="Ingest"}': 1,
            'freshet_rpc_calls_total{code="NOT_FOUND",method="Ingest"}': 1,
            'freshet_rpc_active_calls{method="Watch"}': 1,
            'freshet_watchers{graph="g"}': 1,
            'freshet_queued_batches{graph="g"}': 0,
            'freshet_queue_wait_seconds_count{graph="g"}': 1,
            'freshet_history_seconds_count{graph="g",strategy="lanes"}': 2,
            'freshet_history_versions_total{graph="g"}': 4,
            'freshet_history_cache_hits_total{graph="g"}': 1,
        }
        wait_until(lambda: daemon.metrics()['freshet_rpc_active_calls{method="History"}'] == 0)
        metrics = daemon.metrics()
        assert {series: metrics.get(series) for series in expected} == expected
        assert metrics['freshet_journal_written_bytes_total{graph="g"}'] > 0

        graph.drop()
        assert [series for series in daemon.metrics() if 'graph="' in series] == []


@pytest.mark.parametrize("flags", [[], ["--no-perf-counters"]])
def test_a_counter_is_either_counted_or_absent_and_explained(tmp_path, flags):
    with Daemon(tmp_path, "--in-memory", *flags) as daemon:
        daemon.create("idle")
        daemon.create("g")
        daemon.track("g", "cc")
        daemon.ingest(*[batch("g", [(i, i + step) for i in range(50_000)]) for step in range(1, 9)])
        daemon.cli("history", "g", "pagerank", "--top", 1)
        metrics = daemon.metrics()
        available = {series.split('"')[1]: value for series, value in metrics.items() if "event_available" in series}
        assert len(available) == 16
        for name, is_available in available.items():
            assert (f'freshet_perf_{name}_total{{graph="g",phase="update"}}' in metrics) == bool(is_available)
            assert flags or (name in daemon.log()) or is_available
        assert daemon.log().count("no counters of") == int(not flags and not all(available.values()))
        assert not any(series.startswith("freshet_perf") and "idle" in series for series in metrics)
        if available["cpu_seconds"]:
            assert all(
                metrics[f'freshet_perf_cpu_seconds_total{{graph="g",phase="{phase}"}}'] > 0
                for phase in ("update", "compute", "history")
            )
        assert not flags or not any(available.values())
