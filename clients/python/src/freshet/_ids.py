"""Vertex ids. A canonical decimal below 2**64 is a number, as an int or a str, and comes back as an int."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from freshet._api import Message, message
from freshet._errors import InvalidArgumentError

Id: TypeAlias = int | str
# Either uint64, or objects that are all str.
IdArray: TypeAlias = NDArray[Any]


def id_text(value: Any, what: str = "a vertex") -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return str(value)
    # An array with weights in it has its ids as floats too.
    if (
        isinstance(value, float | np.floating)
        and float(value).is_integer()
        and abs(value) < 2 ** (np.finfo(type(value)).nmant + 1)
    ):
        return str(int(value))
    raise InvalidArgumentError(f"{what} is {value!r}, but an id is an int or a str")


def id_array(values: Iterable[Any], what: str) -> IdArray:
    if isinstance(values, str | bytes):
        raise InvalidArgumentError(f"{what} must be a collection of ids, not the one text {values!r}")
    if hasattr(values, "dtype"):
        array = np.asarray(values)
    else:
        values = list(values)
        # NumPy would make floats of some mixtures of ints.
        fits = set(map(type, values)) <= {int} and min(values, default=0) >= 0 and max(values, default=0) < 2**64
        array = np.fromiter(values, np.uint64 if fits else object, len(values))
    if array.ndim != 1:
        raise InvalidArgumentError(f"{what} must have one dimension, not the shape {array.shape}")
    if array.dtype.kind == "f" and np.all(
        (array == np.floor(array)) & (np.abs(array) < 2.0 ** (np.finfo(array.dtype).nmant + 1))
    ):
        array = array.astype(np.int64)
    if array.dtype.kind in "iu":
        return array.astype(np.uint64) if array.min(initial=0) >= 0 else array.astype(str).astype(object)
    array = array.astype(object) if array.dtype.kind != "f" else array
    if not set(map(type, array)) <= {str}:
        array = np.fromiter(
            (id_text(value, f"row {row} of {what}") for row, value in enumerate(array)), object, len(array)
        )
    try:
        "".join(array).encode()
    except UnicodeEncodeError as error:
        row = int(np.searchsorted(np.cumsum(list(map(len, array))), error.start, side="right"))
        raise InvalidArgumentError(f"row {row} of {what} is {array[row]!r}, which is not Unicode text") from None
    return array


def ids_message(values: Iterable[Any], what: str) -> Message:
    array = id_array(values, what)
    return message("VertexIds", **{"texts" if array.dtype == object else "numbers": array.tolist()})


def id_of(text: str) -> Id:
    is_number = (
        text.isascii() and text.isdigit() and (text[0] != "0" or text == "0") and len(text) <= 20 and int(text) < 2**64
    )
    return int(text) if is_number else text


def ids_of(columns: Iterable[Message]) -> NDArray[Any]:
    """As int64 where all fit that, else as uint64, or as objects if there is a name."""
    parts = [
        np.fromiter(map(id_of, column.texts), object, len(column.texts))
        if column.texts
        else np.fromiter(column.numbers, np.uint64, len(column.numbers))
        for column in columns
    ]
    if any(part.dtype == object for part in parts):
        return np.asarray(np.concatenate([part.astype(object) for part in parts]))
    numbers: NDArray[Any] = np.concatenate([np.empty(0, np.uint64), *parts])
    return numbers.astype(np.int64) if int(numbers.max(initial=0)) < 2**63 else numbers
