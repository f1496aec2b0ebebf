import os
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, Self

from freshet._api import enum_number, message
from freshet._connection import Connection, Tls
from freshet._errors import AlreadyExistsError
from freshet._graph import Graph
from freshet._results import Version
from freshet._times import Duration, duration_nanoseconds


class Client:
    """A connection to a daemon, from connect(). Thread-safe."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def create(
        self,
        name: str,
        *,
        undirected: bool = False,
        repeat: Literal["replace", "sum"] = "replace",
        window: Duration | None = None,
        retain: int | None = None,
        time: Literal["event", "arrival"] | None = None,
        store: str | None = None,
        exist_ok: bool = False,
    ) -> Graph:
        """With `exist_ok`, a graph of that name is returned whatever its options are."""
        options = message(
            "GraphOptions",
            undirected=undirected,
            repeat=enum_number("Repeat", repeat),
            window_nanoseconds=None if window is None else duration_nanoseconds(window),
            retain=retain,
            time_mode=enum_number("TimeMode", time),
            store=store,
        )
        try:
            self._connection.change("CreateGraph", message("CreateGraphRequest", graph=name, options=options))
        except AlreadyExistsError:
            if not exist_ok:
                raise
        return Graph(self._connection, name)

    def graph(self, name: str) -> Graph:
        """A graph that exists."""
        graph = Graph(self._connection, name)
        graph.info()
        return graph

    def graphs(self) -> list[Graph]:
        return [Graph(self._connection, name) for name in self._connection.graph_names()]

    def drop(self, name: str) -> Version:
        """Also works for a graph that no daemon of a cluster can serve."""
        return Graph(self._connection, name).drop()

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def connect(
    server: str | Sequence[str] | None = None,
    *,
    token: str | None = None,
    tls: Tls | bool | None = None,
    insecure: bool = False,
    timeout: float | None = None,
    reconnect_for: float = 300,
) -> Client:
    """Connects on first use.

    `server`, `token` and `tls` default to the command line's FRESHET_ variables. `insecure` lets a token go beyond
    loopback without TLS. `timeout` is the seconds for any call but a batch or a watch. `reconnect_for` is the seconds
    to keep trying a daemon that has gone.

    Given a cluster's addresses, as a list or with commas between them, it stays with the first daemon that serves a
    graph, and moves on when that one stops. A read never shows an older version than this client has written or read.
    """
    address = server or os.environ.get("FRESHET_SERVER") or "127.0.0.1:7650"
    servers = [each.strip() for each in (address.split(",") if isinstance(address, str) else address)]
    if token is None:
        token_file = os.environ.get("FRESHET_TOKEN_FILE")
        token = Path(token_file).read_text().strip() if token_file else os.environ.get("FRESHET_TOKEN", "")
    if tls is None or tls is True:
        files = Tls(*(os.environ.get(f"FRESHET_TLS_{each}") or None for each in ("CA", "CERT", "KEY")))
        tls = files if tls or files != Tls() else False
    return Client(Connection(servers, tls if isinstance(tls, Tls) else None, token, insecure, timeout, reconnect_for))
