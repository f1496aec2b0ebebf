"""Edges in the forms that users have them, as columns."""

import re
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any, Self, TypedDict

import numpy as np
from numpy.typing import NDArray

from freshet._errors import InvalidArgumentError
from freshet._ids import IdArray, id_array
from freshet._times import TimeUnit, time_array

# Those that `freshet push` knows, the likeliest first; but not "start" and "end", which are as often times.
_USUAL_NAMES = {
    "src": "src source from srcid sourceid fromid startid fromnodeid sourcenode fromnode startnode sender origin node1",
    "dst": "dst target to dest destination dstid targetid toid endid tonodeid targetnode tonode endnode receiver "
    "recipient node2",
    "weight": "weight weights edgeweight cost distance amount rating value capacity length w",
    "time": "time timestamp ts datetime eventtime unixtime createdat date",
}
_CONTRARY_OPERATIONS = {"add-edge": {"d", "del", "delete", "-"}, "delete-edge": {"a", "add", "+"}}


class ColumnNames(TypedDict, total=False):
    """Which columns of a frame, or attributes of a NetworkX graph, to use. None leaves one out.

    For tuples and arrays they are positions. A time that is a number is judged by its size, unless it has a unit.
    """

    src: str | int
    dst: str | int
    weight: str | int | None
    time: str | int | None
    time_unit: TimeUnit


@dataclass(frozen=True)
class Columns:
    """Rows that all do the same."""

    operation: str
    sources: IdArray
    targets: IdArray | None = None
    weights: NDArray[np.float64] | None = None
    times: NDArray[np.int64] | None = None

    def __len__(self) -> int:
        return len(self.sources)

    def __getitem__(self, rows: slice) -> Self:
        others: list[Any] = [
            None if column is None else column[rows] for column in (self.targets, self.weights, self.times)
        ]
        return type(self)(self.operation, self.sources[rows], *others)


def _by_position(edges: Any) -> Mapping[Any, Any]:
    if isinstance(edges, np.ndarray) and edges.size > 0:
        if edges.ndim != 2:
            raise InvalidArgumentError(f"an array of edges has a row for each, not the shape {edges.shape}")
        return dict(enumerate(np.asarray(edges).T))
    rows = list(edges)
    for number, row in enumerate(rows):
        if isinstance(row, str | bytes | Mapping) or not hasattr(row, "__len__") or len(row) < 2:
            raise InvalidArgumentError(
                f"row {number} is {row!r}, but an edge is like (src, dst) or (src, dst, weight, time)"
            )
    width = max(map(len, rows), default=2)
    return {i: [row[i] if i < len(row) else None for row in rows] for i in range(width)}


def _from_networkx(graph: Any, names: ColumnNames, both_ways: bool) -> Mapping[Any, Any]:
    rows = list(graph.edges(data=True))
    if both_ways and not graph.is_directed():
        rows += [(v, u, data) for u, v, data in rows if u != v]
    table = {"src": [row[0] for row in rows], "dst": [row[1] for row in rows]}
    for key in (names.get("weight", "weight"), names.get("time", "time")):
        if isinstance(key, str) and (not rows or any(key in row[2] for row in rows)):
            table[key] = [row[2].get(key) for row in rows]
    return table


def is_networkx(edges: Any) -> bool:
    return hasattr(edges, "is_directed") and hasattr(edges, "nodes")


def _bare_name(key: Any) -> str:
    """Without case, punctuation, a unit or Neo4j's additions: "Amount (EUR)", "weight:float", "r.weight"."""
    name, _, kind = re.split(r"[(\[]", str(key).lower())[0].partition(":")
    return re.sub(r"[\W_]", "", kind if kind in ("start_id", "end_id") else re.sub(r"^.\.", "", name))


def _check_operations(operation: str, table: Any, keys: list[Any]) -> None:
    """`freshet push` obeys such a column, so it must not be overruled in silence."""
    for key in keys:
        words = {str(word).strip().lower() for word in table[key]} if _bare_name(key) in ("op", "operation") else set()
        if contrary := words & _CONTRARY_OPERATIONS[operation]:
            raise InvalidArgumentError(
                f"the column {key!r} has {min(contrary)!r}; give each row to add() or delete(), or drop the column"
            )


def _pick(table: Any, keys: list[Any], names: Mapping[str, Any]) -> dict[str, Any]:
    chosen = {role: names[role] for role in _USUAL_NAMES if role in names}
    for position, (role, usual) in enumerate(_USUAL_NAMES.items()):
        free = [key for key in keys if key not in chosen.values()]
        found = [key for name in usual.split() for key in free if _bare_name(key) == name]
        if all(isinstance(key, int) for key in keys):
            found = [key for key in free if key == position]
        chosen.setdefault(role, found[0] if found else None)
    # Two columns are the two ends, unless their names say otherwise.
    unnamed = [key for key in keys if key not in chosen.values() and len(keys) == 2]
    chosen.update(zip([end for end in ("src", "dst") if chosen[end] is None], unnamed, strict=False))
    for role, key in chosen.items():
        if key not in keys and (key is not None or role in ("src", "dst")):
            raise InvalidArgumentError(
                f"there is no {role} column{'' if key is None else f' {key!r}'} among {keys}; name it with {role}="
            )
    is_guessed_date = "time" not in names and "time_unit" not in names and _bare_name(chosen["time"]) == "date"
    if is_guessed_date and np.asarray(table[chosen["time"]]).dtype.kind in "iuf":
        raise InvalidArgumentError(
            f"the numbers in the column {chosen['time']!r} may be days; pass dates, a time_unit, or time=None"
        )
    return {role: table[key] for role, key in chosen.items() if key is not None}


def _weight_array(values: Iterable[Any]) -> NDArray[np.float64]:
    try:
        return np.asarray(
            values if hasattr(values, "dtype") else [1 if value is None else value for value in values], np.float64
        )
    except (TypeError, ValueError) as error:
        raise InvalidArgumentError(f"a weight is not a number: {error}") from None


def edge_columns(operation: str, edges: Any, names: ColumnNames, directed: bool) -> Columns:
    if unknown := names.keys() - ColumnNames.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    if is_networkx(edges):
        table = _from_networkx(edges, names, directed)
    elif isinstance(edges, Set):  # NetworkX's view of the edges is a mapping too.
        table = _by_position(edges)
    elif (
        hasattr(edges, "columns") or isinstance(edges, Mapping) or getattr(getattr(edges, "dtype", None), "names", None)
    ):
        table = edges
    else:
        table = _by_position(edges)
    keys = list(table.dtype.names if isinstance(table, np.ndarray) else getattr(table, "columns", table))
    _check_operations(operation, table, keys)
    picked = _pick(table, keys, names)
    columns = (
        id_array(picked["src"], "src"),
        id_array(picked["dst"], "dst"),
        _weight_array(picked["weight"]) if "weight" in picked and operation == "add-edge" else None,
        time_array(picked["time"], names.get("time_unit")) if "time" in picked else None,
    )
    if len({column.shape for column in columns if column is not None}) > 1:
        raise InvalidArgumentError("the columns differ in length")
    return Columns(operation, *columns)
