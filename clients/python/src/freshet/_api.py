"""The API's messages, made from its descriptors. Unlike generated code, these work with every release of protobuf."""

from functools import cache
from importlib import resources
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

from freshet._errors import InvalidArgumentError

Message = Any

_FILES = descriptor_pb2.FileDescriptorSet.FromString(resources.files("freshet").joinpath("api.binpb").read_bytes()).file
_POOL = descriptor_pool.DescriptorPool()
for _file in _FILES:
    _POOL.AddSerializedFile(_file.SerializeToString())

# For each call: its path, and whether its answer is a stream.
METHODS: dict[str, tuple[str, bool]] = {
    method.name: (f"/{file.package}.{service.name}/{method.name}", method.server_streaming)
    for file in _FILES
    for service in file.service
    for method in service.method
}


@cache
def message_class(name: str) -> Any:
    descriptor = _POOL.FindMessageTypeByName(f"freshet.v1.{name}")
    if hasattr(message_factory, "GetMessageClass"):
        return message_factory.GetMessageClass(descriptor)
    return message_factory.MessageFactory(_POOL).GetPrototype(descriptor)


def message(type_name: str, /, **fields: Any) -> Message:
    """A field that is None stays unset."""
    try:
        return message_class(type_name)(**{name: value for name, value in fields.items() if value is not None})
    except (TypeError, ValueError) as error:
        raise InvalidArgumentError(f"an argument does not fit {type_name}: {error}") from None


def _words(enum: str) -> dict[str, int]:
    values = _POOL.FindEnumTypeByName(f"freshet.v1.{enum}").values
    prefix = values[0].name.removesuffix("UNSPECIFIED")
    return {value.name.removeprefix(prefix).lower().replace("_", "-"): value.number for value in values[1:]}


def enum_number(enum: str, word: str | None) -> int:
    """Takes the command line's word for it, such as "direct-hop"."""
    words = _words(enum)
    if word is not None and word not in words:
        raise InvalidArgumentError(f"{word!r} is not one of {', '.join(words)}")
    return 0 if word is None else words[word]


@cache
def enum_word(enum: str, number: int) -> str:
    """Empty for an unspecified or unknown value."""
    return next((word for word, each in _words(enum).items() if each == number), "")
