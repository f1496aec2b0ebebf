"""The client for Freshet, a daemon for graphs that never stop changing."""

import pkgutil

from freshet._batch import Batch
from freshet._client import Client, connect
from freshet._connection import Tls
from freshet._errors import (
    AbortedError,
    AlreadyExistsError,
    DeadlineExceededError,
    FailedPreconditionError,
    FreshetError,
    InternalError,
    InvalidArgumentError,
    NotFoundError,
    NotHostedError,
    OutOfRangeError,
    PermissionDeniedError,
    ResourceExhaustedError,
    UnauthenticatedError,
    UnavailableError,
)
from freshet._graph import Graph
from freshet._results import Ack, Change, Edges, HistoryStats, Info, Query, QueryStats, Result, Source, Version

# Stubs generated from the API's files are in a package of the same name.
__path__ = pkgutil.extend_path(__path__, __name__)

__all__ = [
    "AbortedError",
    "Ack",
    "AlreadyExistsError",
    "Batch",
    "Change",
    "Client",
    "DeadlineExceededError",
    "Edges",
    "FailedPreconditionError",
    "FreshetError",
    "Graph",
    "HistoryStats",
    "Info",
    "InternalError",
    "InvalidArgumentError",
    "NotFoundError",
    "NotHostedError",
    "OutOfRangeError",
    "PermissionDeniedError",
    "Query",
    "QueryStats",
    "ResourceExhaustedError",
    "Result",
    "Source",
    "Tls",
    "UnauthenticatedError",
    "UnavailableError",
    "Version",
    "connect",
]
