"""The benchmark's workloads and checks. No time is asserted."""

import json
import struct

import pandas
import pytest

from harness import csv_rows, run

ALGORITHMS = ["bfs", "sssp", "sswp", "ssnp", "viterbi", "cc", "mc", "pagerank"]


def bench(*arguments):
    done = run("freshet-bench", "run", *arguments, "--algorithm", ",".join(ALGORITHMS), "--format", "json")
    return [json.loads(line) for line in done.stdout.splitlines()]


@pytest.mark.parametrize("workload", ["insert", "mixed", "evolving", "static"])
def test_every_workload_passes_its_checks_in_process_and_through_grpc(daemon, workload):
    size = [workload, "--scale", 11, "--batch-size", 1001, "--batches", 30]
    here, there = bench(*size, "--igraph"), bench(*size, "--server", daemon.address)
    assert [row["algorithm"] for row in here] == ALGORITHMS
    assert [row["algorithm"] for row in here if row["igraph_ms"]] == ["bfs", "sssp", "sswp", "cc", "pagerank"]
    assert [row["sum_of_values"] for row in there] == pytest.approx([row["sum_of_values"] for row in here])
    assert daemon.list_graphs() == []


def test_a_written_workload_is_the_one_that_runs(daemon, tmp_path):
    size = ["--scale", 9, "--batch-size", 100, "--batches", 7]
    _, (source, edges, *_) = csv_rows(run("freshet-bench", "write", "mixed", tmp_path, *size).stdout)
    pairs = list(struct.iter_unpack("<QQ", (tmp_path / "edges.bin").read_bytes()))
    assert len(set(pairs)) == len(pairs) == int(edges)
    assert all(u != v for u, v in pairs)

    daemon.cli("push", "g", tmp_path / "initial.txt")
    daemon.cli("push", "g", tmp_path / "changes.txt", "--columns", "op,src,dst,weight")
    assert set(daemon.edges("g")) == {(str(u), str(v)) for u, v in pairs[350 : len(pairs) // 2 + 350]}
    distances = daemon.cli_values("run", "g", "sssp", "--source", source)
    assert sum(float(value or 0) for value in distances.values()) == bench("mixed", *size)[1]["sum_of_values"]


def test_a_users_file_can_be_the_workload(tmp_path):
    ring = tmp_path / "ring.txt"
    ring.write_text("".join(f"v{i} v{(i + 1) % 500}\n" for i in range(500)))
    table = run(
        "freshet-bench", "run", "mixed", "--file", ring, "--undirected", "--batch-size", 10, "--batches", 50
    ).stdout
    assert "250 edges" in table
    assert "pagerank" in table


def test_the_durability_benchmark_checks_its_answers_and_cleans_up(tmp_path):
    size = ["--scale", 10, "--batch-size", 500, "--batches", 5, "--rounds", 1]
    figures = json.loads(run("freshet-bench", "durability", tmp_path, *size, "--format", "json").stdout)
    assert {"throughput_ratio", "restart_speedup", "durable_peak_bytes_per_edge"} <= figures.keys()
    assert list(tmp_path.iterdir()) == []


def test_the_history_benchmark_checks_every_strategy():
    flags = ["--scale", 10, "--algorithm", ",".join(ALGORITHMS), "--rounds", 1, "--format", "json"]
    rows = [json.loads(line) for line in run("freshet-bench", "history", "evolving", *flags).stdout.splitlines()]
    assert len({(row["algorithm"], row["strategy"]) for row in rows}) == 7 * len(ALGORITHMS)
    assert {row["versions"] for row in rows} == {16}


def test_characterize_covers_every_combination_and_writes_a_report(tmp_path):
    edges = tmp_path / "<b>star.txt"
    edges.write_text("".join(f"hub v{i}\n" for i in range(90)))
    done = run(
        "freshet-bench",
        "characterize",
        tmp_path / "out",
        "--file",
        edges,
        "--batch-size",
        10,
        "--rounds",
        2,
        "--threads",
        "2,1",
    )
    assert "run 130 of 130" in done.stderr
    assert done.stdout.count("best for ") == 6
    assert csv_rows((tmp_path / "out/batches.csv").read_text())[1:] == [[str(i), "10", "10", "1"] for i in range(1, 10)]

    stages = pandas.read_csv(tmp_path / "out/stages.csv")
    assert len(stages.groupby(["store", "mode", "algorithm", "threads", "stage"])) == len(stages) == (5 * 2 * 6 + 5) * 3
    assert list(stages.update_share) == pytest.approx(
        list(stages.update_ms / (stages.update_ms + stages.compute_ms)), rel=1e-4
    )
    assert (stages.total_ci_ms > 0).all()
    late = (
        stages[(stages.stage == "late") & (stages.threads == 2) & (stages.algorithm == "cc")]
        .sort_values("total_ms")
        .iloc[0]
    )
    assert f"best for cc, late in the stream: {late.store}, {late['mode']}," in done.stdout

    page = (tmp_path / "out/report.html").read_text()
    assert (page.count("<svg"), "<b>star" in page, "http" in page, "<script" in page) == (10, False, False, False)


@pytest.mark.parametrize("store", ["adjacency-shared", "adjacency-chunked", "stinger", "degree-hash"])
def test_every_store_passes_the_checks_on_a_heavy_tail(daemon, store):
    size = ["mixed", "--scale", 12, "--tail", "heavy", "--batch-size", 5000, "--batches", 8]
    assert len(bench(*size, "--store", store, "--server", daemon.address)) == len(ALGORITHMS)


def test_frozen_solves_and_schedules_are_measured_and_checked():
    def rows(*arguments):
        output = run("freshet-bench", *arguments, "--scale", "9", "--format", "json").stdout
        return [json.loads(line) for line in output.splitlines()]

    frozen = rows("frozen", "--algorithm", "bc,adsorption,cc,pagerank", "--layouts", "--declared", "--rounds", "1")
    assert [row["layout"] for row in frozen[4:]] == ["in-place", "packed", "reordered", "segmented", "both"]
    schedules = rows("schedules", "mixed", "--algorithm", "sssp,adsorption", "--batch-size", "20", "--batches", "5")
    assert [row["schedule"] for row in schedules] == ["frontier", "topology", "coalesced"] * 2
    assert all(row["state_updates"] > row["useless_state_updates"] for row in schedules)


def test_the_hard_cases_pass_their_checks():
    rows = [
        json.loads(line) for line in run("freshet-bench", "hard", "--scale", 14, "--format", "json").stdout.splitlines()
    ]
    assert {"hub-at-once", "busiest-edge", "chain", "same-hash-bits", "50-queries"} <= {row["case"] for row in rows}


@pytest.mark.parametrize(
    ("command", "figure"),
    [(["latency", "--rounds=1"], "read_p99_ratio"), (["memory"], "bytes_per_edge_turnover_3_most")],
)
def test_the_benchmarks_of_a_daemon_pass_their_checks(command, figure):
    sizes = ["--scale", 10, "--batch-size", 500, "--batches", 5, "--format", "json"]
    assert json.loads(run("freshet-bench", *command, *sizes).stdout)[figure] > 0


def test_the_modes_benchmark_checks_each_mode():
    done = run(
        "freshet-bench", "modes", "mixed", "--scale", 11, "--batch-size", 3000, "--batches", 30, "--format", "json"
    )
    assert [json.loads(line)["algorithm"] for line in done.stdout.splitlines()] == [
        "bfs",
        "sssp",
        "sswp",
        "cc",
        "pagerank",
    ]
