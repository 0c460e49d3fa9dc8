"""A message as a flat row of fields, since many ground systems read no aggregate or array."""

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from interfaces.json_schema import Schema

Path = tuple[str | int, ...]
Kind = Literal["number", "integer", "boolean", "choice", "string", "json"]

FORMATS = {"number": "d", "integer": "q", "boolean": "B", "choice": "B"}
NIL_INTEGER, NIL_LABEL = -1, "none"

_UNITS = {
    "m_s2": "m/s^2",
    "m_s": "m/s",
    "deg_s": "deg/s",
    "n_s": "N s",
    "m2": "m^2",
    "n": "N",
    **{unit: unit for unit in ("m", "km", "kg", "rad", "deg", "h", "s", "ms", "ns")},
}


@dataclass(frozen=True)
class Field:
    name: str
    path: Path
    kind: Kind
    schema: Schema
    is_optional: bool = False

    @property
    def unit(self) -> str:
        key = next(key for key in reversed(self.path) if isinstance(key, str))
        return next((unit for end, unit in _UNITS.items() if key.endswith(f"_{end}")), "")

    @cached_property
    def codes(self) -> dict[str, int]:
        """Of a choice, by label. Nil is 0, which is no other label's code."""
        labels = self.schema.get("enum", ("false", "true"))
        nil = {NIL_LABEL: 0} if self.is_optional else {}
        return nil | {label: code for code, label in enumerate(labels, 1)}


def flatten(
    schema: Schema, name: str = "", path: Path = (), is_optional: bool = False
) -> Iterator[Field]:
    """Tables and vectors are spread out. A list, a map or a union is one field of JSON."""
    is_optional = is_optional or schema.get("nullable", False)
    if "properties" in schema:
        for key, part in schema["properties"].items():
            if "const" not in part:
                yield from flatten(part, f"{name}_{key}".lstrip("_"), (*path, key), is_optional)
    elif "items" in schema and schema.get("minItems", 0) == schema.get("maxItems"):
        for index, axis in enumerate(_axes(name, schema["maxItems"])):
            part = schema["items"] | {"description": schema.get("description", "")}
            if schema.get("default"):
                part["default"] = schema["default"][index]
            yield from flatten(part, f"{name}_{axis}", (*path, index), is_optional)
    else:
        yield Field(name, path, _kind(schema, is_optional), schema, is_optional)


def fingerprint(name: str, fields: Iterable[Field]) -> int:
    """It changes with a packet's layout, so that an old dictionary cannot misread the packet."""
    layout = [(field.name, field.kind, field.kind == "choice" and field.codes) for field in fields]
    return zlib.crc32(repr((name, layout)).encode()) >> 1  # Yamcs compares it as signed.


def _kind(schema: Schema, is_optional: bool) -> Kind:
    kind = schema.get("type")
    if "enum" in schema or (kind == "boolean" and is_optional):
        return "choice"
    return kind if kind in ("number", "integer", "boolean", "string") else "json"


def _axes(name: str, count: int) -> Iterable[object]:
    if count == 3 and "rtn" in name:
        return "rtn"
    if count == 4 and name.endswith("attitude"):
        return "wxyz"
    return "xyz" if count == 3 and name.endswith(("position_m", "velocity_m_s")) else range(count)
