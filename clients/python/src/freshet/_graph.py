from collections.abc import Generator, Iterable, Iterator
from typing import Any, Literal, Unpack

from freshet import _streams
from freshet._api import Message, enum_number, message
from freshet._batch import Batch, cut, encode
from freshet._columns import ColumnNames
from freshet._connection import Connection
from freshet._errors import InvalidArgumentError
from freshet._ids import Id, id_text, ids_message
from freshet._producer import Producer
from freshet._requests import Parameters, algorithm_message, moment_message, selection_message
from freshet._results import Ack, Change, Edges, Info, Query, Result, Version, ack_of, info_of, query_of, version_of
from freshet._times import Duration, Time, duration_nanoseconds


class Graph:
    """One of a daemon's graphs, by name. Thread-safe.

    A read shows all that was acknowledged before it. With `min_version` it waits for that version too.
    """

    def __init__(self, connection: Connection, name: str) -> None:
        self.name = name
        self._connection = connection
        self._producer = Producer(connection, name)

    def __repr__(self) -> str:
        return f"<Graph {self.name!r} at {','.join(self._connection.servers)}>"

    def _request(self, method: str, **fields: Any) -> Message:
        return message(f"{method}Request", graph=self.name, **fields)

    def _read(self, method: str, **fields: Any) -> list[Message]:
        return self._connection.read(method, self._request(method, **fields))

    def _change(self, method: str, **fields: Any) -> Message:
        return self._connection.change(method, self._request(method, **fields))

    def apply(self, batch: Batch, *, batch_size: int | None = None) -> Ack:
        """Applies the batch exactly once, as one version; or with `batch_size`, as one for each so many rows."""
        if batch_size is not None and batch_size < 1:
            raise InvalidArgumentError(f"batch_size must be at least 1, not {batch_size}")
        columns = batch._columns(directed=batch._has_networkx() and self.info().directed)
        return ack_of(self._producer.send(map(encode, cut(columns, batch_size))))

    def add(self, edges: Any, *, batch_size: int | None = None, **names: Unpack[ColumnNames]) -> Ack:
        """Takes edges in any form that Batch does."""
        return self.apply(Batch().add(edges, **names), batch_size=batch_size)

    def delete(self, edges: Any, *, batch_size: int | None = None, **names: Unpack[ColumnNames]) -> Ack:
        return self.apply(Batch().delete(edges, **names), batch_size=batch_size)

    def declare(self, vertices: Iterable[Id]) -> Ack:
        return self.apply(Batch().declare(vertices))

    def remove(self, vertices: Iterable[Id]) -> Ack:
        return self.apply(Batch().remove(vertices))

    def attach(
        self,
        topic: str,
        *,
        name: str | None = None,
        input_format: Literal["json", "delimited", "protobuf"] = "json",
        columns: str | None = None,
        delimiter: str | None = None,
        time_unit: Literal["s", "ms", "us", "ns"] | None = None,
        batch_size: int | None = None,
        batch_wait: Duration | None = None,
        on_error: Literal["stop", "skip"] = "stop",
        start: Literal["earliest", "latest"] = "earliest",
        replace: bool = False,
    ) -> Version:
        """Feeds the graph from a Kafka topic, each message exactly once. info() says how far it has come."""
        source = message(
            "Source",
            name=name,
            topic=topic,
            format=enum_number("MessageFormat", input_format),
            columns=columns,
            delimiter=delimiter,
            time_unit=enum_number("TimeUnit", time_unit),
            batch_size=batch_size,
            batch_wait_nanoseconds=None if batch_wait is None else duration_nanoseconds(batch_wait),
            on_error=enum_number("SourceOnError", on_error),
        )
        response = self._change("AttachSource", source=source, start=enum_number("SourceStart", start), replace=replace)
        return version_of(response.version)

    def detach(self, source: str) -> Version:
        return version_of(self._change("DetachSource", source=source).version)

    def track(
        self,
        algorithm: str,
        *,
        name: str | None = None,
        mode: Literal["auto", "incremental", "scratch"] = "auto",
        schedule: Literal["auto", "frontier", "topology"] = "auto",
        hot_share: float | None = None,
        **parameters: Unpack[Parameters],
    ) -> Query:
        """Keeps a result up to date after every batch. Its name defaults to the algorithm's."""
        query = message(
            "Query",
            name=name,
            algorithm=algorithm_message(algorithm, parameters),
            mode=enum_number("Mode", mode),
            schedule=enum_number("Schedule", schedule),
            hot_share=hot_share,
        )
        response = self._change("Track", query=query)
        return query_of(response.query, response.version)

    def untrack(self, query: str) -> Version:
        return version_of(self._change("Untrack", query=query).version)

    def get(
        self,
        query: str,
        vertices: Iterable[Id] | None = None,
        *,
        top: int | None = None,
        details: bool = False,
        user: Id | None = None,
        min_version: int = 0,
    ) -> Result:
        """Reads a tracked query. A named vertex that does not exist is left out."""
        return Result(
            self._read(
                "Get", query=query, selection=selection_message(vertices, top, details, user), min_version=min_version
            )
        )

    def path(self, query: str, vertex: Id, *, min_version: int = 0) -> Result:
        """The vertices of a best path from a source, in order, with their values; none if no source reaches it."""
        return Result(self._read("GetPath", query=query, vertex=id_text(vertex), min_version=min_version))

    def run(
        self,
        algorithm: str,
        *,
        vertices: Iterable[Id] | None = None,
        top: int | None = None,
        details: bool = False,
        user: Id | None = None,
        at: int | None = None,
        at_time: Time | None = None,
        min_version: int = 0,
        **parameters: Unpack[Parameters],
    ) -> Result:
        """Solves an algorithm once, on the newest version or a past one."""
        return Result(
            self._read(
                "Run",
                algorithm=algorithm_message(algorithm, parameters),
                selection=selection_message(vertices, top, details, user),
                at=moment_message(at, at_time),
                min_version=min_version,
            )
        )

    def history(
        self,
        algorithm: str,
        *,
        vertices: Iterable[Id] | None = None,
        top: int | None = None,
        details: bool = False,
        user: Id | None = None,
        from_version: int | None = None,
        to_version: int | None = None,
        from_time: Time | None = None,
        to_time: Time | None = None,
        step: int | Duration = 1,
        strategy: str = "auto",
        min_version: int = 0,
        **parameters: Unpack[Parameters],
    ) -> Iterator[Result]:
        """A result for each version of a range, both ends included. The default is all that are kept."""
        by_time = not hasattr(step, "__index__")
        request = self._request(
            "History",
            algorithm=algorithm_message(algorithm, parameters),
            selection=selection_message(vertices, top, details, user),
            first=moment_message(from_version, from_time),
            last=moment_message(to_version, to_time),
            step_versions=None if by_time else step,
            step_nanoseconds=duration_nanoseconds(step) if by_time and not isinstance(step, int) else None,
            strategy=enum_number("Strategy", strategy),
            min_version=min_version,
        )
        return _streams.history(self._connection, request)

    def watch(
        self,
        query: str,
        vertices: Iterable[Id] | None = None,
        *,
        from_version: int | None = None,
        threshold: float = 0,
        progress: bool = False,
    ) -> Generator[Change, None, None]:
        """A tracked query's result as of the first next(), and then what each version changes, until it is closed.

        It resumes by itself after a restart, a broken connection, or falling behind.
        """
        named = None if vertices is None else ids_message(vertices, "the vertices")
        request = self._request("Watch", query=query, vertices=named, from_version=from_version, threshold=threshold)
        return _streams.watch(self._connection, request, progress)

    def export(
        self, *, at: int | None = None, at_time: Time | None = None, with_times: bool = False, min_version: int = 0
    ) -> Edges:
        return Edges(
            self._read(
                "ExportGraph",
                at=moment_message(at, at_time),
                with_vertices=True,
                with_times=with_times,
                min_version=min_version,
            )
        )

    def info(self, *, min_version: int = 0) -> Info:
        return info_of(self._read("DescribeGraph", min_version=min_version)[0])

    def drop(self) -> Version:
        return version_of(self._change("DropGraph").version)
