"""The channel, and which calls are tried again."""

import ipaddress
import os
import time
from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import grpc

from freshet._api import METHODS, Message, message_class
from freshet._errors import BY_STATUS, FreshetError, InvalidArgumentError, UnavailableError

_RETRY_PAUSE = 0.1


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


def _open_channel(server: str, tls: Tls | None) -> Any:
    options = [
        ("grpc.max_receive_message_length", -1),
        ("grpc.enable_http_proxy", int(not _is_loopback(server))),
        # The defaults would wait up to two minutes for a daemon that is back, and for ever for one that has vanished.
        ("grpc.initial_reconnect_backoff_ms", 100),
        ("grpc.max_reconnect_backoff_ms", 1000),
        ("grpc.keepalive_time_ms", 30_000),
        ("grpc.http2.max_pings_without_data", 0),
    ]
    if tls is None:
        return grpc.insecure_channel(server, options)
    if (tls.certificate is None) != (tls.key is None):
        raise InvalidArgumentError("a client certificate and its key go together")
    files = [None if path is None else Path(path).read_bytes() for path in (tls.ca, tls.key, tls.certificate)]
    return grpc.secure_channel(server, grpc.ssl_channel_credentials(*files), options)


class Patience:
    """Decides whether to try again for a daemon that has gone. One that was never there is reported at once."""

    def __init__(self, connection: "Connection") -> None:
        self._connection = connection
        self._give_up_at: float | None = None

    def reset(self) -> None:
        self._give_up_at = None

    def wait(self, error: UnavailableError) -> None:
        if self._give_up_at is None:
            self._give_up_at = time.monotonic() + self._connection.reconnect_for
        expected = self._connection.was_reached or "recovering" in str(error)
        if self._connection.closed or not expected or time.monotonic() >= self._give_up_at:
            raise error
        time.sleep(_RETRY_PAUSE)


class Connection:
    def __init__(
        self, server: str, tls: Tls | None, token: str, insecure: bool, timeout: float | None, reconnect_for: float
    ) -> None:
        if not all(" " < character <= "~" for character in token):
            raise InvalidArgumentError("the token must be printable ASCII, with no spaces")
        if token and tls is None and not insecure and not _is_loopback(server):
            raise InvalidArgumentError(f"the token would go to {server} in the clear; pass tls, or insecure=True")
        self.server = server
        self.timeout = timeout
        self.reconnect_for = reconnect_for
        self.was_reached = False
        self.closed = False
        self._metadata = [("authorization", f"Bearer {token}")] if token else []
        self._channel = _open_channel(server, tls)

    def close(self) -> None:
        self.closed = True
        self._channel.close()

    def once(self, method: str, request: Message, timeout: float | None) -> Generator[Message, None, None]:
        """The messages of one call, which ends when the generator is closed. Ingest takes an iterator of bytes."""
        if self.closed:
            raise FreshetError("the client is closed")
        path, streams = METHODS[method]
        parse = message_class(f"{method}Response").FromString
        if method == "Ingest":
            call = self._channel.stream_stream(path, None, parse)(request, metadata=self._metadata)
        else:
            start = self._channel.unary_stream(path, type(request).SerializeToString, parse)
            call = start(request, timeout=timeout, metadata=self._metadata)
        try:
            for response in call if streams else list(call):
                self.was_reached = True
                yield response
        except grpc.RpcError as error:
            kind = BY_STATUS.get(error.code().name, FreshetError)
            self.was_reached = self.was_reached or kind is not UnavailableError
            raise kind(f"{self.server}: {error.details()}" if kind is UnavailableError else error.details()) from None
        finally:
            call.cancel()

    def read(self, method: str, request: Message) -> list[Message]:
        """All the messages of a call that changes nothing, and so can be tried again."""
        patience = Patience(self)
        while True:
            try:
                return list(self.once(method, request, self.timeout))
            except UnavailableError as error:
                patience.wait(error)

    def change(self, method: str, request: Message) -> Message:
        """A call that is not tried again, since it may have taken effect. It first waits for a daemon that is away."""
        try:
            self.read("DescribeGraph", message_class("DescribeGraphRequest")(graph=request.graph))
        except LookupError:
            if method != "CreateGraph":
                raise
        [response] = self.once(method, request, self.timeout)
        return response
