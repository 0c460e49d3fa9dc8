"""The layouts of the telemetry packets, and messages packed by them.

A message is one packet, and each item of a list in it, such as a burn, is one more.
"""

import math
import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import count
from typing import Any, NamedTuple

from pydantic_core import to_json

from groundsim.gateway.fields import FORMATS, NIL_INTEGER, NIL_LABEL, Field, fingerprint, flatten
from groundsim.gateway.messages import Continuation, EphemerisStep, GatewayStatus, Verification
from interfaces.codec import Publication, models_of
from interfaces.json_schema import Schema, plain_schema
from interfaces.messages.session import Welcome
from interfaces.messages.telecommands import Result
from interfaces.schema import Model

Downlink = (
    GatewayStatus | Verification | Continuation | Welcome | Publication | Result | EphemerisStep
)

SECONDARY_HEADER = struct.Struct(">qI")  # UTC in Unix milliseconds, and the layout's fingerprint.
MOST_CHARACTERS = 2000  # Of one text in one packet: any event's, and at most 8 kB.

_FIRST_APID = 100
_KEYS = "time_ns", "spacecraft", "id", "number"  # An item's packet repeats these of its message.
_INDEX = {"type": "integer", "description": "Its place in the list, from 0."}


class Packet(NamedTuple):
    """All but the primary header, whose sequence count is each client's own."""

    apid: int
    data: bytes


@dataclass(frozen=True)
class Layout:
    name: str
    apid: int
    description: str
    fields: tuple[Field, ...]
    fingerprint: int
    parts: Mapping[str, "Layout"]
    """The lists and tables that have packets of their own, by key."""


@cache
def _layouts_by_type() -> dict[str, Layout]:
    apids, models = count(_FIRST_APID), models_of(Downlink)
    return {name: _layout(name, plain_schema(model), {}, apids) for name, model in models.items()}


def layouts() -> Iterator[Layout]:
    def family(layout: Layout) -> Iterator[Layout]:
        yield layout
        for part in layout.parts.values():
            yield from family(part)

    for layout in _layouts_by_type().values():
        yield from family(layout)


def packets(message: Downlink, utc_ms: int) -> Iterator[Packet]:
    yield from _packets(_layouts_by_type()[message.type], vars(message), utc_ms)
    if isinstance(message, Result) and (ephemeris := message.ephemeris):
        rows = zip(ephemeris.states.tolist(), ephemeris.covariances.tolist(), strict=True)
        for index, (state, covariance) in enumerate(rows):
            step = EphemerisStep(
                id=message.id,
                spacecraft=ephemeris.spacecraft,
                time_ns=ephemeris.start_ns + index * ephemeris.step_ns,
                position_m=state[:3],
                velocity_m_s=state[3:],
                covariance=covariance,
            )
            yield from packets(step, utc_ms)


def _layout(name: str, schema: Schema, inherited: Schema, apids: Iterator[int]) -> Layout:
    apid, properties = next(apids), inherited | schema["properties"]
    keys = {key: part for key, part in properties.items() if key in _KEYS and "items" not in part}
    fields: list[Field] = []
    parts = {}
    for key, part in properties.items():
        if _is_list_of_tables(part):
            parts[key] = _layout(f"{name}_{key}", part["items"], keys | {"index": _INDEX}, apids)
            about = {"description": f"So many `{name}_{key}` packets follow."}
            fields.append(Field(f"{key}_count", (key, "count"), "integer", about))
        elif any(map(_is_list_of_tables, part.get("properties", {}).values())):
            parts[key] = _layout(f"{name}_{key}", part, keys, apids)
        elif "const" not in part and part.get("format") != "binary":
            if "discriminator" in part:
                kinds = {"enum": [each["properties"]["kind"]["const"] for each in part["oneOf"]]}
                fields.append(Field(f"{key}_kind", (key, "kind"), "choice", kinds))
            fields += flatten(part, key, (key,))
    # What names the sender comes first, so that a dictionary can branch on it.
    fields.sort(key=lambda field: field.name != "spacecraft")
    named = tuple(replace(field, name=f"{name}_{field.name}") for field in fields)
    about_it = schema.get("description", "")
    return Layout(name, apid, about_it, named, fingerprint(name, named), parts)


def _is_list_of_tables(schema: Schema) -> bool:
    return "properties" in schema.get("items", {})


def _packets(layout: Layout, values: dict[str, Any], utc_ms: int) -> Iterator[Packet]:
    data, overflow = [SECONDARY_HEADER.pack(utc_ms, layout.fingerprint)], []
    for field in layout.fields:
        value = _value(values, field)
        if field.kind in FORMATS:
            data.append(struct.pack(f">{FORMATS[field.kind]}", _raw(field, value)))
            continue
        text = "" if value is None else value if field.kind == "string" else _json(value)
        encoded = text[:MOST_CHARACTERS].replace("\0", "␀").encode(errors="replace") + b"\0"
        data += struct.pack(">H", len(encoded)), encoded
        starts = range(MOST_CHARACTERS, len(text), MOST_CHARACTERS)
        for left, start in zip(reversed(range(len(starts))), starts, strict=True):
            piece = text[start : start + MOST_CHARACTERS]
            overflow.append(Continuation(parameter=field.name, text=piece, remaining=left))
    yield Packet(layout.apid, b"".join(data))
    for continuation in overflow:
        yield from packets(continuation, utc_ms)
    keys = {key: values[key] for key in _KEYS if key in values}
    for key, part in layout.parts.items():
        items = [values[key]] if isinstance(values[key], Model) else values[key] or ()
        for index, item in enumerate(items):
            yield from _packets(part, keys | {"index": index} | vars(item), utc_ms)


def _value(values: dict[str, Any], field: Field) -> Any:
    first, *rest = field.path
    value = values[str(first)]
    for key in rest:
        if key == "count" and not isinstance(value, Model):
            return len(value or ())
        if value is not None:
            value = value[key] if isinstance(key, int) else getattr(value, key)
    return value


def _raw(field: Field, value: Any) -> float:
    if field.kind == "choice":
        label = _json(value) if isinstance(value, bool) else value
        return field.codes[NIL_LABEL if label is None else label]
    if value is None:
        return math.nan if field.kind == "number" else NIL_INTEGER
    return value


def _json(value: object) -> str:
    return to_json(value, exclude_none=True).decode()
