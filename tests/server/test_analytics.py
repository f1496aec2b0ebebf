"""Adsorption, betweenness and recommendations, and the schedules, as users reach them."""

import json
import random

import freshet
import networkx
import numpy
import pandas
import pytest

from harness import Daemon, batch, csv_rows


@pytest.fixture
def graph(daemon):
    with freshet.connect(daemon.address) as client:
        yield client.create("g")


@pytest.mark.parametrize(("name", "sources"), [("karate", [6, 29, 0, 9]), ("west0067", [13, 58, 1, 18])])
def test_betweenness_matches_lagraphs_vectors(daemon, data, name, sources):
    folder = data / "formats/lagraph"
    daemon.cli("push", "g", folder / f"{name}.mtx")
    values = daemon.cli_values("run", "g", "bc", *[f"--source={source + 1}" for source in sources])
    lines = (folder / f"{name}.bc-expected.txt").read_text().splitlines()
    expected = {str(int(vertex) + 1): float(value) for vertex, value in map(str.split, lines)}
    assert {vertex: float(value) for vertex, value in values.items()} == pytest.approx(expected, rel=1e-5)


def test_betweenness_matches_networkx_now_and_in_the_past(graph):
    whole = networkx.gnm_random_graph(80, 300, seed=1, directed=True)
    graph.add(whole)
    graph.track("bc")
    part = networkx.restricted_view(whole, [], list(whole.edges)[::7])
    graph.delete(list(whole.edges)[::7])
    expected = [networkx.betweenness_centrality(each, normalized=False) for each in (whole, part)]
    assert dict(graph.get("bc")) == pytest.approx(expected[1])
    for result, values in zip(graph.history("bc", from_version=1), expected, strict=True):
        assert dict(result) == pytest.approx(values)
    assert dict(graph.run("bc", samples=80)) == pytest.approx(expected[1])
    assert graph.run("bc", samples=5, seed=1) != graph.run("bc", samples=5, seed=2)


@pytest.mark.parametrize("schedule", ["frontier", "topology"])
def test_adsorption_matches_a_direct_solve(graph, schedule):
    count, injection, tolerance = 200, 0.2, 1e-8
    labels = {0: "ham", 1: "spam", 2: "spam", 3: 7}
    graph.declare(range(count))
    graph.track("adsorption", labels=labels, injection=injection, tolerance=tolerance, schedule=schedule)
    generator = random.Random(1)
    weights = numpy.zeros((count, count))
    for _ in range(8):
        gone = [(u, v) for v, u in zip(*weights.nonzero(), strict=True) if generator.random() < 0.2]
        new = [(generator.randrange(count), generator.randrange(count), generator.uniform(0.1, 9)) for _ in range(120)]
        graph.apply(freshet.Batch().delete(gone).add(new))
        for u, v, weight in [(u, v, 0) for u, v in gone] + new:
            weights[v, u] = weight
        means = weights / numpy.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
        names = [7, "ham", "spam"]
        seeds = numpy.array([[labels.get(v) == name for name in names] for v in range(count)])
        exact = numpy.linalg.solve(numpy.eye(count) - (1 - injection) * means, injection * seeds)

        result = graph.get("adsorption", details=True)
        assert list(result.details) == [f"score_{name}" for name in names]
        assert numpy.abs(numpy.column_stack(list(result.details.values())) - exact).max() <= tolerance
        for v, scores in enumerate(exact):
            if numpy.diff(numpy.sort(scores))[-1] > 2 * tolerance:
                assert result[v] == names[scores.argmax()]
            elif scores.max() < 1e-14:
                assert result[v] is None


def test_adsorption_on_the_command_line(daemon):
    daemon.create("g")
    daemon.ingest(batch("g", [("a=1", "c", 3), ("b", "c", 1), ("d", "b", 1)]))
    flags = ["--label", "a=1=x,y", "--label", "b=z", "--injection", "0.5"]
    assert daemon.cli_json("track", "g", "adsorption", *flags)["labels"][0] == {"vertex": "a=1", "label": "x,y"}
    assert daemon.cli("get", "g", "adsorption", "--details").stdout.splitlines() == [
        'vertex,value,"score_x,y",score_z',
        'a=1,"x,y",0.5,0',
        "b,z,0,0.5",
        'c,"x,y",0.1875,0.0625',
        "d,,0,0",
    ]
    daemon.ingest(batch("g", [("b", "c", 9)]))
    assert daemon.cli("history", "g", "adsorption", *flags, "--vertex", "c", "--details").stdout.splitlines()[1:] == [
        '1,c,"x,y",0.1875,0.0625',
        "2,c,z,0.0625,0.1875",
    ]
    assert csv_rows(daemon.cli("get", "g", "adsorption", "--top", "9").stdout)[-1] == ["c", "z"]


def test_a_watcher_learns_of_a_new_label_whatever_its_threshold(graph):
    graph.add([("a", "c", 2), ("b", "c", 1)])
    graph.track("adsorption", labels=[("a", "x"), ("b", "y")])
    changes = graph.watch("adsorption", threshold=1)
    assert dict(next(changes)) == {"a": "x", "b": "y", "c": "x"}
    graph.add([("a", "c", 3)])
    graph.add([("b", "c", 4)])
    change = next(changes)
    assert (change.version.number, dict(change)) == (3, {"c": "y"})
    graph.apply(freshet.Batch().declare(["a", "b"]).delete([("a", "c"), ("b", "c")]).add([("z", "c")]))
    assert next(changes).lost == ["c"]
    changes.close()


def test_recommendations_beat_each_items_mean_on_movietweetings(graph, data):
    path = next((data / "static/ratings/movietweetings-100K").glob("ratings*"))
    ratings = pandas.read_csv(path, sep="::", engine="python", names=["src", "dst", "weight", "at"], dtype={"dst": str})
    held_out = ratings.sample(frac=0.1, random_state=0)
    training = ratings.drop(held_out.index)[["src", "dst", "weight"]]
    graph.add(training)
    graph.track("cf")

    result = graph.get("cf", details=True)
    vectors = result.to_frame().drop(columns="value").fillna(0)
    vectors.index = vectors.pop("vertex").astype(str)
    users, items = (vectors.reindex(held_out[end].astype(str), fill_value=0).to_numpy() for end in ("src", "dst"))
    predicted = (
        result.figures["mean_rating"] + users[:, 0] + items[:, 21] + (users[:, 1:21] * items[:, 22:]).sum(axis=1)
    )
    means = held_out.dst.map(training.groupby("dst").weight.mean()).fillna(training.weight.mean())
    cf_rmse, mean_rmse = (numpy.sqrt(((held_out.weight - guess) ** 2).mean()) for guess in (predicted, means))
    print(f"held out: cf {cf_rmse:.3f}, the item's mean {mean_rmse:.3f}; {result.figures}")
    assert result.figures["training_rmse"] < cf_rmse < 0.93 * mean_rmse

    row = numpy.flatnonzero(items[:, 21])[0]
    user, item = held_out.src.iloc[row], held_out.dst.iloc[row]
    assert list(graph.get("cf", [item], user=user).values()) == pytest.approx([predicted[row]])


def test_a_users_top_items_are_those_it_has_not_rated(daemon):
    daemon.create("g")
    ratings = [(f"u{u}", f"i{i}", 5 if u % 2 == i % 2 else 1) for u in range(10) for i in range(8) if u or i > 1]
    daemon.ingest(batch("g", ratings))
    daemon.cli("track", "g", "cf", "--factors", "2", "--seed", "3")
    for command in (["get", "g", "cf"], ["run", "g", "cf"], ["history", "g", "cf", "--from", "1"]):
        answer = json.loads(daemon.cli(*command, "--user", "u0", "--top", "5", "--format", "json").stdout)
        assert {row["vertex"]: round(row["value"]) for row in answer["values"]} == {"i0": 5, "i1": 1}
        assert answer["training_rmse"] < 0.2
    named = daemon.cli("history", "g", "cf", "--from", "1", "--user", "u0", "--vertex", "i0").stdout
    assert round(float(csv_rows(named)[-1][-1])) == 5
    stranger = daemon.cli("get", "g", "cf", "i2", "--user", "nobody")
    assert "there is no vertex 'nobody'" in stranger.stderr
    assert round(float(csv_rows(stranger.stdout)[-1][-1])) == 3


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("run g adsorption", "at least one label"),
        ("run g adsorption --label 9=x", "the labelled 9 is not a vertex"),
        ("run g adsorption --label 1=x", "needs weights > 0"),
        ("run g adsorption --label 1=x --injection 0", "injection must be"),
        ("run g adsorption " + " ".join(f"--label 1={i}" for i in range(65)), "the limit is 64"),
        ("run g bc --source 1 --samples 2", "not both"),
        ("run g cf --factors 257", "factors must be"),
        ("run g cc --details", "no details"),
        ("history g pagerank --user 1", "takes no user"),
        ("run g sssp --source 1 --seed 1", "does not take the parameter 'seed'"),
        ("track g cc --hot-share 2", "hot share must be"),
    ],
    ids=lambda text: text[:40],
)
def test_bad_parameters_are_named(daemon, command, words):
    daemon.create("g")
    daemon.ingest(batch("g", [(1, 2, 0)]))
    assert words in daemon.cli(*command.split(), status=1).stderr


def test_the_schedule_and_its_state_updates_are_reported(daemon):
    daemon.create("g")
    daemon.ingest(batch("g", [(0, 1, 10), (0, 2, 90), (1, 2, 50), (2, 3, 1)]))
    daemon.cli("track", "g", "sssp", "--source", "0", "--schedule", "topology")
    before = daemon.metrics()
    (stats,) = daemon.ingest(batch("g", [(0, 1, 1), (0, 2, 55)]))[0].queries
    # Vertex 2 takes 55 and then 51, but waits, so 3 is updated once.
    assert (stats.schedule, stats.state_updates, stats.useless_state_updates) == (3, 4, 1)
    series = 'freshet_query_useless_state_updates_total{graph="g",query="sssp"}'
    assert daemon.metrics()[series] - before[series] == 1


@pytest.mark.parametrize("clean", [True, False])
def test_the_new_parameters_survive_a_restart(tmp_path, clean):
    with Daemon(tmp_path, "--data-dir", tmp_path / "data") as first:
        first.create("g")
        first.ingest(batch("g", [(1, 2), (2, 3)]))
        first.cli(
            "track", "g", "adsorption", "--label=1=x", "--injection=0.3", "--schedule=topology", "--hot-share=0.5"
        )
        first.cli("track", "g", "bc", "--samples=2", "--seed=9")
        first.cli("track", "g", "cf", "--factors=3")
        queries = first.cli_json("info", "g")["queries"]
        if not clean:
            first.kill()
    with Daemon(tmp_path, "--data-dir", tmp_path / "data") as second:
        assert second.cli_json("info", "g")["queries"] == queries
        assert second.cli_values("get", "g", "adsorption") == {"1": "x", "2": "x", "3": "x"}


def test_what_betweenness_keeps_counts_against_the_memory_limit(tmp_path):
    with Daemon(tmp_path, "--in-memory", "--memory-limit", "300M") as daemon:
        daemon.create("g")
        daemon.ingest(batch("g", [(v, v + 1) for v in range(0, 6000, 2)]))
        assert "memory" in daemon.cli("track", "g", "bc", status=1).stderr
        assert set(daemon.cli_values("run", "g", "bc").values()) == {"0"}
