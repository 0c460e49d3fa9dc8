"""Messages as msgpack maps, each with a `type` key that names its model."""

from itertools import chain
from typing import Any, Literal, get_args

import msgpack
from pydantic import ValidationError

from interfaces.messages.cycles import Coast, Cycle, Reach, Reply
from interfaces.messages.session import (
    PROTOCOL_VERSION,
    Health,
    Hello,
    Inquiry,
    ModeChange,
    Refusal,
    Status,
    Welcome,
)
from interfaces.messages.telecommands import Result, Telecommand
from interfaces.messages.telemetry import Event, GoalStatus, PlanReport, Telemetry
from interfaces.salvage import salvage
from interfaces.schema import Model

Request = Hello | Cycle | Coast | Telecommand | Inquiry
Answer = Welcome | Reply | Reach | Result | Status | Refusal
Publication = Telemetry | Event | PlanReport | GoalStatus | ModeChange | Health
Message = Request | Answer | Publication

MAX_REQUEST_BYTES = 4 * 2**20
MAX_ARRAY_ITEMS = 16_384
MAX_MAP_KEYS = 32
MAX_DEPTH = 8


def models_of(family: object) -> dict[str, type[Model]]:
    """The models in a union of messages, by their `type`."""
    return {model.model_fields["type"].default: model for model in get_args(family)}


_MESSAGES = models_of(Message)
_REQUESTS = models_of(Request)


class MalformedMessage(ValueError):  # noqa: N818
    """The bytes are not a valid message. The text says why, in one short line."""


class WrongProtocol(MalformedMessage):
    """A handshake from another version of the protocol."""


class UnknownType(MalformedMessage):
    """A type of message that this release does not have. A client ignores it."""


class PartlyInvalid(MalformedMessage):
    """A cycle or coast with an impossible number from a sensor. The `rest` of it is valid.

    `left_out` says what was dropped. It is empty if a coast was only cut short before the fault.
    """

    def __init__(self, cause: str, rest: Cycle | Coast, left_out: str) -> None:
        super().__init__(cause)
        self.rest, self.left_out = rest, left_out


def encode(message: Model) -> bytes:
    """Every field is written, so a reader in another language needs no defaults."""
    return msgpack.packb(message, default=vars)


def decode(data: bytes) -> Message:
    """Any message, of any size: for what the service sends, and for recordings.

    Keys that a later release has added are ignored.
    """
    return _validate(_unpack(data), _MESSAGES, "ignore")


def decode_request(
    data: bytes, max_bytes: int = MAX_REQUEST_BYTES, max_items: int = MAX_ARRAY_ITEMS
) -> Request:
    """A message to the service, within the limits on size and nesting."""
    if len(data) > max_bytes:
        raise MalformedMessage(f"the message has {len(data)} bytes; the limit is {max_bytes}")
    fields = _unpack(data, max_array_len=max_items, max_map_len=MAX_MAP_KEYS)
    try:
        return _validate(fields, _REQUESTS)
    except MalformedMessage as error:
        is_input = type(fields) is dict and fields.get("type") in ("cycle", "coast")
        if is_input and (salvaged := salvage(fields)):
            raise PartlyInvalid(str(error), *salvaged) from None
        raise


def _unpack(data: bytes, **limits: int) -> Any:
    try:
        return msgpack.unpackb(data, use_list=False, **limits)
    except msgpack.StackError:
        raise MalformedMessage(f"the message nests more than {MAX_DEPTH} deep") from None
    except (ValueError, TypeError, OverflowError) as error:
        cause = _short(str(error) or "a byte starts no value")
        raise MalformedMessage(f"not one msgpack map within the limits: {cause}") from None


def _validate(
    fields: Any, models: dict[str, type[Model]], extra: Literal["ignore"] | None = None
) -> Any:
    name = fields.get("type") if type(fields) is dict else None
    if type(name) is not str or name not in models:
        fault = UnknownType if type(name) is str else MalformedMessage
        raise fault(f"a message is a map whose type is one of {', '.join(models)}")
    if name in ("hello", "welcome"):
        _check_protocol(fields.get("protocol", PROTOCOL_VERSION))
        extra = "ignore"  # The two sides may be of different releases.
    try:
        return models[name].__pydantic_validator__.validate_python(fields, extra=extra)
    except ValidationError as error:
        raise MalformedMessage(f"{name}: {_explain(error, fields)}") from None


def _check_protocol(version: object) -> None:
    """Done before validation, because another version may have other fields."""
    if type(version) in (int, float) and version != PROTOCOL_VERSION:
        raise WrongProtocol(f"this side speaks protocol {PROTOCOL_VERSION}, not {version}")


def _explain(error: ValidationError, fields: object) -> str:
    # No model nests as deep as the limit, so only an invalid message needs measuring.
    if _is_deeper(fields, MAX_DEPTH):
        return f"the message nests more than {MAX_DEPTH} deep"
    first = error.errors(include_url=False, include_context=False, include_input=False)[0]
    place = ".".join(map(str, first["loc"]))
    cause = first["msg"].removeprefix("Value error, ")
    return f"{_short(place)}: {_short(cause)}" if place else _short(cause)


def _is_deeper(fields: Any, levels: int) -> bool:
    containers = [fields]
    for _ in range(levels):
        contents = (item.values() if type(item) is dict else item for item in containers)
        containers = [item for item in chain.from_iterable(contents) if type(item) in (dict, tuple)]
    return bool(containers)


def _short(text: str) -> str:
    """The sender chose part of this text, and it may end up on a terminal."""
    text = text[:200]
    return text if text.isprintable() else ascii(text)[:200]
