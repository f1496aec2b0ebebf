"""A batch, and its form on the wire."""

from collections.abc import Iterable, Iterator
from typing import Any, Self, Unpack

import numpy as np
from numpy.typing import NDArray

from freshet._api import enum_number, message, message_class
from freshet._columns import ColumnNames, Columns, edge_columns, is_networkx
from freshet._ids import IdArray, id_array, ids_message

# Keeps a message of numbers under 4 MB. One of long names can be larger, but stays under the daemon's 64 MiB.
_ROWS_OF_NUMBERS = 100_000
_ROWS_OF_NAMES = 20_000


def _repeatable(edges: Any) -> Any:
    return list(edges) if isinstance(edges, Iterator) else edges


class Batch:
    """An ordered list of operations that the daemon applies whole or not at all.

    Edges are tuples like (src, dst), (src, dst, weight) or (src, dst, weight, time); a NumPy array of such rows; a
    pandas frame or a dict of columns; or a NetworkX graph. They are read when the batch is sent.
    """

    def __init__(self) -> None:
        self._parts: list[tuple[str, Any, ColumnNames]] = []

    def add(self, edges: Any, **names: Unpack[ColumnNames]) -> Self:
        """Declares a NetworkX graph's isolated vertices. In a directed graph its undirected edges go both ways."""
        if is_networkx(edges):
            self.declare(vertex for vertex, degree in edges.degree if degree == 0)
        self._parts.append(("add-edge", _repeatable(edges), names))
        return self

    def delete(self, edges: Any, **names: Unpack[ColumnNames]) -> Self:
        self._parts.append(("delete-edge", _repeatable(edges), names))
        return self

    def declare(self, vertices: Iterable[Any]) -> Self:
        """Makes the vertices exist, with or without edges, until they are removed."""
        self._parts.append(("declare-vertex", id_array(vertices, "the vertices"), {}))
        return self

    def remove(self, vertices: Iterable[Any]) -> Self:
        """Deletes the vertices and their edges."""
        self._parts.append(("remove-vertex", id_array(vertices, "the vertices"), {}))
        return self

    def _has_networkx(self) -> bool:
        return any(is_networkx(edges) for _, edges, _ in self._parts)

    def _columns(self, directed: bool) -> list[Columns]:
        return [
            edge_columns(operation, rows, names, directed) if operation.endswith("edge") else Columns(operation, rows)
            for operation, rows, names in self._parts
        ]


def cut(parts: list[Columns], rows: int | None) -> Iterator[list[Columns]]:
    """At least one batch, each of at most this many rows."""
    if rows is None:
        yield parts
        return
    batch: list[Columns] = []
    room = rows
    for part in parts:
        while len(part) > 0:
            if room == 0:
                yield batch
                batch, room = [], rows
            batch.append(part[:room])
            part, room = part[room:], room - len(batch[-1])
    yield batch


def _varint(number: int) -> bytes:
    groups = [(number >> shift) & 0x7F for shift in range(0, max(number.bit_length(), 1), 7)]
    return bytes([*(group | 0x80 for group in groups[:-1]), groups[-1]])


def _field(type_name: str, name: str, payload: bytes) -> bytes:
    number = message_class(type_name).DESCRIPTOR.fields_by_name[name].number
    return _varint(number << 3 | 2) + _varint(len(payload)) + payload


def _packed_varints(numbers: NDArray[np.uint64]) -> bytes:
    """All get the length of the greatest, which protobuf allows, and which takes no loop over them."""
    width = len(_varint(int(numbers.max())))
    packed = np.empty((len(numbers), width), np.uint8)
    for i in range(width):
        packed[:, i] = (numbers >> np.uint64(7 * i)).astype(np.uint8) | np.uint8(0x80)
    packed[:, -1] &= np.uint8(0x7F)
    return packed.tobytes()


def _id_column(name: str, ids: IdArray) -> bytes:
    column = (
        ids_message(ids, name).SerializeToString()
        if ids.dtype == object
        else _field("VertexIds", "numbers", _packed_varints(ids))
    )
    return _field("IngestRequest", name, column)


def _encode_rows(rows: Columns) -> bytes:
    """Messages that are joined are merged, so each field can be encoded by itself."""
    fields = [
        message("IngestRequest", operations=[enum_number("Operation", rows.operation)]).SerializeToString(),
        _id_column("sources", rows.sources),
    ]
    if rows.targets is not None:
        fields.append(_id_column("targets", rows.targets))
    if rows.weights is not None:
        fields.append(_field("IngestRequest", "weights", rows.weights.astype("<f8").tobytes()))
    if rows.times is not None:
        fields.append(_field("IngestRequest", "times", rows.times.astype("<i8").tobytes()))
    return b"".join(fields)


def encode(parts: list[Columns]) -> list[bytes]:
    """One or more messages that name no graph."""
    messages = []
    for part in parts:
        has_names = any(ids is not None and ids.dtype == object for ids in (part.sources, part.targets))
        length = _ROWS_OF_NAMES if has_names else _ROWS_OF_NUMBERS
        messages += [_encode_rows(part[start : start + length]) for start in range(0, len(part), length)]
    more = message("IngestRequest", more=True).SerializeToString()
    return [each + more for each in messages[:-1]] + (messages[-1:] or [b""])
