"""What the daemon answers."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from datetime import timedelta
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from freshet._api import Message, enum_word
from freshet._ids import Id, id_of, ids_of

if TYPE_CHECKING:
    import pandas

# A number, or for cc, mc and adsorption an id. None where a vertex has no value.
Value: TypeAlias = float | Id | None


@dataclass(frozen=True, kw_only=True)
class Version:
    graph_id: str
    number: int
    time: np.datetime64 | None  # The graph's clock, in UTC.


@dataclass(frozen=True, kw_only=True)
class QueryStats:
    """What following a batch took of one tracked query."""

    mode: str
    schedule: str
    compute_seconds: float
    edge_reads: int
    vertex_reads: int
    vertex_writes: int
    state_updates: int
    useless_state_updates: int


@dataclass(frozen=True, kw_only=True)
class Ack:
    """What a batch did. For several batches, the counts and seconds are their totals."""

    version: Version
    vertices: int
    edges: int
    added: int
    updated: int
    deleted: int
    ignored: int
    expired: int
    late: int
    update_seconds: float
    compute_seconds: float
    event_times_ignored: bool
    queries: dict[str, QueryStats]  # Of the last batch.


@dataclass(frozen=True, kw_only=True)
class Query:
    name: str
    algorithm: str
    mode: str
    parameters: dict[str, Any]  # With the defaults filled in.
    schedule: str
    hot_share: float
    version: Version = field(compare=False)  # The graph's, when the query was tracked or described.


@dataclass(frozen=True, kw_only=True)
class Source:
    """A topic that feeds a graph, and how far it has come."""

    name: str
    topic: str
    input_format: str
    columns: str | None
    delimiter: str | None
    time_unit: str | None
    batch_size: int
    batch_wait: timedelta
    on_error: str
    state: str  # "starting", "running", "standby", "retrying" or "stopped".
    error: str | None
    lag: int | None
    applied: int
    skipped: int
    offsets: dict[int, int]


@dataclass(frozen=True, kw_only=True)
class Info:
    name: str
    version: Version
    oldest_version: int
    vertices: int
    edges: int
    directed: bool
    store: str
    repeat: str
    time_mode: str | None  # "event" or "arrival", once that is decided.
    window: timedelta | None
    retain: int | None
    memory_bytes: int
    history_bytes: int
    queries: dict[str, Query]
    sources: dict[str, Source]


@dataclass(frozen=True, kw_only=True)
class HistoryStats:
    strategy: str
    versions: int
    cached: bool
    build_seconds: float
    compute_seconds: float
    edge_reads: int
    vertex_reads: int
    vertex_writes: int


def _numbers(columns: list[Any], dtype: type) -> NDArray[Any]:
    return np.concatenate([np.empty(0, dtype), *(np.fromiter(column, dtype, len(column)) for column in columns)])


class Result(Mapping[Id, Value]):
    """Each vertex's value at one version: a mapping, in the daemon's order."""

    def __init__(self, parts: list[Message]) -> None:
        self.version = version_of(parts[0].version)
        self._vertices = ids_of(part.values.vertices for part in parts)
        self._values = numbers = _numbers([part.values.numbers for part in parts], np.float64)
        # For adsorption: the score of each vertex's label, with NaN for none.
        self.scores: NDArray[np.float64] | None = None
        if any(part.values.HasField("labels") for part in parts):
            self._values = ids_of(part.values.labels for part in parts)
            if len(numbers):
                self.scores = numbers
                self._values = np.where(np.isnan(numbers), np.array(np.nan, object), self._values)
        names = parts[0].values.detail_names
        details = _numbers([part.values.details for part in parts], np.float64)
        # If they were asked for: a column for each label's score, or for each factor.
        self.details = {name: details[i :: len(names)] for i, name in enumerate(names)}
        # For cf: training_rmse and mean_rating.
        self.figures: dict[str, float] = dict(parts[0].values.figures)
        # The vertices that were named, as a user too, and do not exist.
        self.missing: list[Id] = ids_of(part.missing for part in parts if hasattr(part, "missing")).tolist()
        # Only the last result of a history has these.
        self.stats: HistoryStats | None = None

    def to_arrays(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """The vertices and their values, with NaN for none."""
        return self._vertices, self._values

    def to_dict(self) -> dict[Id, Value]:
        values = [None if value != value else value for value in self._values.tolist()]
        return dict(zip(self._vertices.tolist(), values, strict=True))

    def to_frame(self) -> "pandas.DataFrame":
        import pandas

        return pandas.DataFrame({"vertex": self._vertices, "value": self._values, **self.details})

    @cached_property
    def _dict(self) -> dict[Id, Value]:
        return self.to_dict()

    def __getitem__(self, vertex: Id) -> Value:
        if vertex in self._dict or not isinstance(vertex, str | int | np.integer):
            return self._dict[vertex]
        return self._dict[id_of(str(vertex))]  # "42" is 42, and -1 is "-1".

    def __iter__(self) -> Iterator[Id]:
        return iter(self._dict)

    def __len__(self) -> int:
        return len(self._dict)

    def __repr__(self) -> str:
        shown = dict(zip(self._vertices[:10].tolist(), self._values[:10].tolist(), strict=True))
        return f"<{type(self).__name__} of version {self.version.number}, {len(self._vertices)} rows: {shown}>"


class Change(Result):
    """One event of a watch: "result", which replaces all before it; "changes"; or "progress", which has no rows."""

    def __init__(self, parts: list[Message]) -> None:
        super().__init__(parts)
        self.event = enum_word("WatchEvent", parts[0].event)
        # The vertices that had a value, and now have none or are gone.
        self.lost: list[Id] = ids_of(part.lost for part in parts).tolist()

    def apply_to(self, copy: dict[Id, Value]) -> None:
        """Keeps a dict of the vertices that have a value up to date."""
        if self.event == "result":
            copy.clear()
        copy.update((vertex, value) for vertex, value in self.items() if value is not None)
        for vertex in self.lost:
            copy.pop(vertex, None)


class Edges:
    """One version's edges, as arrays of equal length; iterating gives (src, dst, weight)."""

    def __init__(self, parts: list[Message]) -> None:
        self.version = version_of(parts[0].version)
        self.vertices = ids_of(part.vertices for part in parts)
        self.src = ids_of(part.edges.sources for part in parts)
        self.dst = ids_of(part.edges.targets for part in parts)
        self.weight = _numbers([part.edges.weights for part in parts], np.float64)
        times = _numbers([part.edges.times for part in parts], np.int64)
        self.time: NDArray[np.datetime64] | None = times.astype("datetime64[ns]") if len(times) else None

    def __len__(self) -> int:
        return len(self.weight)

    def __iter__(self) -> Iterator[tuple[Id, Id, float]]:
        return zip(self.src.tolist(), self.dst.tolist(), self.weight.tolist(), strict=True)

    def to_frame(self) -> "pandas.DataFrame":
        import pandas

        times = {} if self.time is None else {"time": self.time}
        return pandas.DataFrame({"src": self.src, "dst": self.dst, "weight": self.weight, **times})


def _namesakes(kind: Any, message: Message, **given: Any) -> dict[str, Any]:
    """The fields of a dataclass: those given, and the rest from the message."""
    return {each.name: given[each.name] if each.name in given else getattr(message, each.name) for each in fields(kind)}


def version_of(version: Message) -> Version:
    time = np.datetime64(version.time, "ns") if version.HasField("time") else None
    return Version(graph_id=version.graph_id, number=version.number, time=time)


def _query_stats_of(stats: Message) -> QueryStats:
    words = {"mode": enum_word("Mode", stats.mode), "schedule": enum_word("Schedule", stats.schedule)}
    return QueryStats(**_namesakes(QueryStats, stats, **words))


def ack_of(acks: list[Message]) -> Ack:
    summed = ("added", "updated", "deleted", "ignored", "expired", "late", "update_seconds", "compute_seconds")
    given = {name: sum(getattr(ack, name) for ack in acks) for name in summed} | {
        "version": version_of(acks[-1].version),
        "event_times_ignored": any(ack.event_times_ignored for ack in acks),
        "queries": {stats.name: _query_stats_of(stats) for stats in acks[-1].queries},
    }
    return Ack(**_namesakes(Ack, acks[-1], **given))


def query_of(query: Message, version: Message) -> Query:
    parameters = {each.name: value for each, value in query.algorithm.ListFields() if each.name != "name"}
    if "sources" in parameters:
        parameters["sources"] = ids_of([parameters["sources"]]).tolist()
    if "labels" in parameters:
        parameters["labels"] = [(id_of(each.vertex), id_of(each.label)) for each in parameters["labels"]]
    return Query(
        name=query.name,
        algorithm=query.algorithm.name,
        mode=enum_word("Mode", query.mode),
        parameters=parameters,
        schedule=enum_word("Schedule", query.schedule),
        hot_share=query.hot_share,
        version=version_of(version),
    )


def source_of(status: Message) -> Source:
    source = status.source
    return Source(
        name=source.name,
        topic=source.topic,
        input_format=enum_word("MessageFormat", source.format),
        columns=source.columns or None,
        delimiter=source.delimiter or None,
        time_unit=enum_word("TimeUnit", source.time_unit) or None,
        batch_size=source.batch_size,
        batch_wait=timedelta(microseconds=source.batch_wait_nanoseconds // 1000),
        on_error=enum_word("SourceOnError", source.on_error),
        state=enum_word("SourceState", status.state),
        error=status.error or None,
        lag=status.lag if status.HasField("lag") else None,
        applied=status.applied,
        skipped=status.skipped,
        offsets=dict(status.offsets),
    )


def info_of(description: Message) -> Info:
    graph, options = description.graph, description.graph.options
    return Info(
        name=graph.name,
        version=version_of(graph.version),
        oldest_version=graph.oldest_version,
        vertices=graph.vertices,
        edges=graph.edges,
        directed=not options.undirected,
        store=options.store,
        repeat=enum_word("Repeat", options.repeat),
        time_mode=enum_word("TimeMode", options.time_mode) or None,
        window=timedelta(microseconds=options.window_nanoseconds // 1000) if options.window_nanoseconds else None,
        retain=options.retain if options.HasField("retain") else None,
        memory_bytes=graph.memory_bytes,
        history_bytes=graph.history_bytes,
        queries={query.name: query_of(query, graph.version) for query in description.queries},
        sources={status.source.name: source_of(status) for status in description.sources},
    )


def stats_of(last: Message) -> HistoryStats:
    return HistoryStats(**_namesakes(HistoryStats, last.stats, strategy=enum_word("Strategy", last.strategy)))
