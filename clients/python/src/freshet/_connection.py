"""The channels, and which calls are tried again, and where."""

import ipaddress
import os
import threading
import time
from collections.abc import Generator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import grpc

from freshet._api import METHODS, Message, message_class
from freshet._errors import (
    BY_STATUS,
    FreshetError,
    InvalidArgumentError,
    NotFoundError,
    NotHostedError,
    UnavailableError,
)

_RETRY_PAUSE = 0.1

# Another daemon, or the same one later, may do better.
ELSEWHERE = (UnavailableError, NotHostedError)


@dataclass(frozen=True)
class Tls:
    """Paths of PEM files. Without `ca`, the system's authorities are trusted."""

    ca: str | os.PathLike[str] | None = None
    certificate: str | os.PathLike[str] | None = None
    key: str | os.PathLike[str] | None = None


def _is_loopback(server: str) -> bool:
    host = server.rpartition(":")[0].strip("[]")
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _open_channel(server: str, tls: Tls | None, one_of_several: bool) -> Any:
    options = [
        ("grpc.max_receive_message_length", -1),
        ("grpc.use_local_subchannel_pool", 1),
        ("grpc.enable_http_proxy", int(not _is_loopback(server))),
        # The defaults would wait up to two minutes for a daemon that is back, and for ever for one that has vanished.
        ("grpc.initial_reconnect_backoff_ms", 100),
        ("grpc.max_reconnect_backoff_ms", 1000),
        ("grpc.keepalive_time_ms", 30_000),
        ("grpc.http2.max_pings_without_data", 0),
    ]
    if one_of_several:  # This is how long connecting may take, which holds up the search for another daemon.
        options.append(("grpc.min_reconnect_backoff_ms", 5000))
    if tls is None:
        return grpc.insecure_channel(server, options)
    if (tls.certificate is None) != (tls.key is None):
        raise InvalidArgumentError("a client certificate and its key go together")
    files = [None if path is None else Path(path).read_bytes() for path in (tls.ca, tls.key, tls.certificate)]
    return grpc.secure_channel(server, grpc.ssl_channel_credentials(*files), options)


class Patience:
    """Decides whether to try again: each daemon in turn, and then all for a while, unless none was ever there."""

    def __init__(self, connection: "Connection") -> None:
        self._connection = connection
        self.reset()

    def reset(self) -> None:
        self._give_up_at: float | None = None
        self._failures: list[FreshetError] = []

    def wait(self, error: FreshetError) -> None:
        self._failures.append(error)
        if len(self._failures) < len(self._connection.servers):
            return
        lost = [each for each in self._failures if isinstance(each, UnavailableError)]
        self._failures = []
        if not lost:
            raise error
        if self._give_up_at is None:
            self._give_up_at = time.monotonic() + self._connection.reconnect_for
        expected = self._connection.was_reached or any("recovering" in str(each) for each in lost)
        if self._connection.closed or not expected or time.monotonic() >= self._give_up_at:
            raise lost[0]
        time.sleep(_RETRY_PAUSE)


class Connection:
    def __init__(
        self,
        servers: list[str],
        tls: Tls | None,
        token: str,
        insecure: bool,
        timeout: float | None,
        reconnect_for: float,
    ) -> None:
        if not all(" " < character <= "~" for character in token):
            raise InvalidArgumentError("the token must be printable ASCII, with no spaces")
        if not servers or not all(servers):
            raise InvalidArgumentError("the list of daemons has an empty address")
        for server in servers:
            if token and tls is None and not insecure and not _is_loopback(server):
                raise InvalidArgumentError(f"the token would go to {server} in the clear; pass tls, or insecure=True")
        self.servers = servers
        self.timeout = timeout
        self.reconnect_for = reconnect_for
        self.was_reached = False
        self.closed = False
        self._metadata = [("authorization", f"Bearer {token}")] if token else []
        self._channels = [_open_channel(server, tls, len(servers) > 1) for server in servers]
        # Connections of their own, or a read would wait behind megabytes of batches.
        self._ingest_channels = [_open_channel(server, tls, len(servers) > 1) for server in servers]
        # For each graph: where to ask next, and the id and the newest version that have been seen.
        self._lock = threading.Lock()
        self._daemons: dict[str, int] = {}
        self._seen: dict[str, tuple[str, int]] = {}

    def close(self) -> None:
        self.closed = True
        for channel in self._channels + self._ingest_channels:
            channel.close()

    def once(self, method: str, graph: str, request: Message, timeout: float | None) -> Generator[Message, None, None]:
        """The messages of one call, which ends when the generator is closed. Ingest takes an iterator of bytes."""
        daemon = self._daemons.get(graph, 0)
        try:
            for response in self._after_what_was_seen(daemon, method, graph, request, timeout):
                if len(self.servers) > 1:
                    self._note(graph, response.version if hasattr(response, "version") else response.graph.version)
                yield response
        except ELSEWHERE:
            self._daemons[graph] = (daemon + 1) % len(self.servers)
            raise

    def _note(self, graph: str, version: Message) -> None:
        with self._lock:
            graph_id, number = self._seen.get(graph, ("", 0))
            self._seen[graph] = (version.graph_id, max(version.number, number if graph_id == version.graph_id else 0))

    def _after_what_was_seen(
        self, daemon: int, method: str, graph: str, request: Message, timeout: float | None
    ) -> Generator[Message, None, None]:
        graph_id, number = self._seen.get(graph, ("", 0))
        if graph_id and hasattr(request, "min_version"):
            later = type(request)()
            later.CopyFrom(request)
            later.graph_id, later.min_version = graph_id, max(number, request.min_version)
            with suppress(NotFoundError):  # What was seen may be a namesake that has been dropped.
                yield from self._call(daemon, method, later, timeout)
                return
        yield from self._call(daemon, method, request, timeout)

    def _call(
        self, daemon: int, method: str, request: Message, timeout: float | None
    ) -> Generator[Message, None, None]:
        if self.closed:
            raise FreshetError("the client is closed")
        path, streams = METHODS[method]
        parse = message_class(f"{method}Response").FromString
        if method == "Ingest":
            call = self._ingest_channels[daemon].stream_stream(path, None, parse)(request, metadata=self._metadata)
        else:
            start = self._channels[daemon].unary_stream(path, type(request).SerializeToString, parse)
            call = start(request, timeout=timeout, metadata=self._metadata)
        try:
            for response in call if streams else list(call):
                self.was_reached = True
                yield response
        except grpc.RpcError as error:
            kind = BY_STATUS.get(error.code().name, FreshetError)
            self.was_reached = self.was_reached or kind is not UnavailableError
            raise kind(f"{self.servers[daemon]}: {error.details()}" if kind in ELSEWHERE else error.details()) from None
        finally:
            call.cancel()

    def read(self, method: str, request: Message) -> list[Message]:
        """All the messages of a call that changes nothing, and so can be tried again."""
        patience = Patience(self)
        while True:
            try:
                return list(self.once(method, request.graph, request, self.timeout))
            except ELSEWHERE as error:
                patience.wait(error)

    def graph_names(self) -> list[str]:
        """Those that any daemon which answers is serving."""
        patience = Patience(self)
        while True:
            answers = []
            for daemon in range(len(self.servers)):
                try:
                    answers.append(self._graphs_of(daemon))
                except UnavailableError as error:
                    patience.wait(error)
            if answers:
                return sorted({name for names in answers for name in names})

    def _find_daemon_to_drop(self, probe: Message) -> None:
        """A graph that every daemon withholds can be dropped too, so this waits only for one that is up."""
        patience = Patience(self)
        while True:
            daemon = self._daemons.get(probe.graph, 0)
            try:
                list(self.once("DescribeGraph", probe.graph, probe, self.timeout))
                return
            except ELSEWHERE as error:
                if isinstance(error, UnavailableError) and self._is_up(daemon):
                    self._daemons[probe.graph] = daemon
                    return
                patience.wait(error)

    def _graphs_of(self, daemon: int) -> list[str]:
        parts = self._call(daemon, "ListGraphs", message_class("ListGraphsRequest")(), self.timeout)
        return [graph.name for part in parts for graph in part.graphs]

    def _is_up(self, daemon: int) -> bool:
        with suppress(UnavailableError):
            self._graphs_of(daemon)
            return True
        return False

    def change(self, method: str, request: Message) -> Message:
        """A call that is not tried again, since it may have taken effect. It first waits for a daemon that is away."""
        probe = message_class("DescribeGraphRequest")(graph=request.graph)
        try:
            self._find_daemon_to_drop(probe) if method == "DropGraph" else self.read("DescribeGraph", probe)
        except LookupError:
            if method != "CreateGraph":
                raise
        [response] = self.once(method, request.graph, request, self.timeout)
        return response
