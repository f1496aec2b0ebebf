"""Answers that come version by version, and go on after a broken call."""

import time
from collections.abc import Generator, Iterator
from contextlib import closing

from freshet._api import Message
from freshet._connection import ELSEWHERE, Connection, Patience
from freshet._errors import AbortedError, NotFoundError
from freshet._results import Change, Result, stats_of


def _whole_versions(call: Generator[Message, None, None]) -> Iterator[list[Message]]:
    parts = []
    with closing(call):
        for part in call:
            parts.append(part)
            if not part.more:
                yield parts
                parts = []


def history(connection: Connection, request: Message) -> Iterator[Result]:
    patience = Patience(connection)
    begun = False
    while True:
        try:
            for parts in _whole_versions(connection.once("History", request.graph, request, connection.timeout)):
                begun = True
                result = Result(parts)
                result.stats = stats_of(parts[-1]) if parts[-1].HasField("stats") else None
                yield result
            return
        except ELSEWHERE as error:
            if begun:  # The same request could now mean other versions.
                raise
            patience.wait(error)


def watch(connection: Connection, request: Message, progress: bool) -> Generator[Change, None, None]:
    patience = Patience(connection)
    algorithm = None
    while True:
        try:
            for parts in _whole_versions(connection.once("Watch", request.graph, request, None)):
                if parts[0].HasField("query"):
                    if algorithm not in (None, parts[0].query.algorithm):
                        raise NotFoundError(
                            f"the query {request.query!r} was replaced by another while the watch was away"
                        )
                    algorithm = parts[0].query.algorithm
                patience.reset()
                change = Change(parts)
                request.graph_id = change.version.graph_id
                request.from_version = max(request.from_version, change.version.number + 1)
                if progress or change.event != "progress":
                    yield change
        except AbortedError:
            time.sleep(1)  # Catching up copies the graph, so it must not be asked for without rest.
        except ELSEWHERE as error:
            patience.wait(error)
