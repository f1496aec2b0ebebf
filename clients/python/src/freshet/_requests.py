"""The parts that requests share."""

from collections.abc import Iterable, Mapping
from typing import TypedDict

from freshet._api import Message, message
from freshet._errors import InvalidArgumentError
from freshet._ids import Id, id_text, ids_message
from freshet._times import Time, time_nanoseconds


class Parameters(TypedDict, total=False):
    """An algorithm's parameters, as docs/algorithms.md has them."""

    source: Id
    sources: Iterable[Id]
    probabilities: bool
    weighted: bool
    damping: float
    tolerance: float
    iterations: int
    labels: Mapping[Id, Id] | Iterable[tuple[Id, Id]]  # From a vertex to its label.
    injection: float
    samples: int
    seed: int
    factors: int


def algorithm_message(name: str, parameters: Parameters) -> Message:
    if unknown := parameters.keys() - Parameters.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    fields: dict[str, object] = dict(parameters)
    if "source" in parameters and "sources" in parameters:
        raise InvalidArgumentError("pass source or sources, not both")
    fields["sources"] = ids_message(
        [fields.pop("source")] if "source" in fields else parameters.get("sources", ()), "the sources"
    )
    labels = parameters.get("labels", ())
    fields["labels"] = [
        message("VertexLabel", vertex=id_text(vertex), label=id_text(label, "a label"))
        for vertex, label in (labels.items() if hasattr(labels, "items") else labels)
    ]
    return message("Algorithm", name=name, **fields)


def selection_message(vertices: Iterable[Id] | None, top: int | None, details: bool, user: Id | None) -> Message:
    if top is not None and top < 1:
        raise InvalidArgumentError(f"top must be at least 1, not {top}")
    return message(
        "Selection",
        vertices=None if vertices is None else ids_message(vertices, "the vertices"),
        top=top,
        details=details,
        user=None if user is None else id_text(user, "the user"),
    )


def moment_message(version: int | None, time: Time | None) -> Message:
    if version is not None and time is not None:
        raise InvalidArgumentError("pass a version or a time, not both")
    if time is not None:
        return message("Moment", time=time_nanoseconds(time))
    return None if version is None else message("Moment", version=version)
