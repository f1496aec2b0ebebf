"""Sends batches to one graph, each exactly once."""

import os
import queue
import threading
import uuid
from collections import deque
from collections.abc import Iterator
from contextlib import closing

from freshet._api import Message, message
from freshet._connection import ELSEWHERE, Connection, Patience
from freshet._errors import AbortedError, FreshetError, InternalError, UnavailableError

_BATCHES_AHEAD = 3


class Producer:
    """If the connection breaks or the daemon restarts, it resends what was not acknowledged. Thread-safe."""

    def __init__(self, connection: Connection, graph: str) -> None:
        self._connection = connection
        self._graph = graph
        self._lock = threading.Lock()
        self._rename()

    def _rename(self) -> None:
        self._id = uuid.uuid4().hex
        self._next_sequence = 1
        self._process = os.getpid()

    def send(self, batches: Iterator[list[bytes]]) -> list[Message]:
        with self._lock:
            if self._process != os.getpid():
                self._rename()  # Or the batches of two forks would pass for retries of each other.
            acks: list[Message] = []
            unacknowledged: deque[list[bytes]] = deque()
            patience = Patience(self._connection)
            in_doubt = False
            try:
                while True:
                    before = len(acks)
                    try:
                        self._call(batches, unacknowledged, acks)
                        return acks
                    except ELSEWHERE as error:
                        in_doubt = in_doubt or (isinstance(error, UnavailableError) and self._connection.was_reached)
                        if len(acks) > before:
                            patience.reset()
                        patience.wait(error)
                    except AbortedError:
                        if in_doubt or self._next_sequence == 1:
                            raise
                        self._rename()  # The graph has forgotten us, or is a namesake.
            except BaseException as error:
                # A number that may be used up would make the next batch look like a retry.
                self._rename()
                if isinstance(error, FreshetError) and (acks or in_doubt):
                    doubt = ", and later ones may have been" if in_doubt or isinstance(error, InternalError) else ""
                    raise type(error)(f"{error}; {len(acks)} batches were applied{doubt}") from None
                if not isinstance(error, FreshetError) and (acks or unacknowledged):
                    error.add_note(f"{len(acks)} batches were applied, and {len(unacknowledged)} more may have been")
                raise

    def _call(self, batches: Iterator[list[bytes]], unacknowledged: deque[list[bytes]], acks: list[Message]) -> None:
        outgoing: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        written = 0  # Of the unacknowledged.
        with closing(self._connection.once("Ingest", self._graph, iter(outgoing.get, None), None)) as responses:
            try:
                while True:
                    while written < _BATCHES_AHEAD:
                        if written == len(unacknowledged):
                            if (batch := next(batches, None)) is None:
                                break
                            unacknowledged.append(batch)
                        first, *rest = unacknowledged[written]
                        for each in (self._heading(written, acks) + first, *rest):
                            outgoing.put(each)
                        written += 1
                    if written == 0:
                        return
                    acks.append(next(responses))
                    unacknowledged.popleft()
                    written -= 1
                    self._next_sequence += 1
            finally:
                outgoing.put(None)

    def _heading(self, ahead: int, acks: list[Message]) -> bytes:
        # The rest must not go to a namesake of the first's graph.
        graph_id = acks[0].version.graph_id if acks else None
        heading = message(
            "IngestRequest",
            graph=self._graph,
            graph_id=graph_id,
            producer_id=self._id,
            sequence=self._next_sequence + ahead,
        )
        return bytes(heading.SerializeToString())
