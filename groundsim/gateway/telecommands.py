"""The layouts of the telecommand packets, and their reading. Each target is a command.

A packet has a fixed length, so that a dictionary alone is enough to encode it.
"""

import csv
import json
import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache, cached_property
from typing import Any

from groundsim.gateway.fields import FORMATS, NIL_INTEGER, NIL_LABEL, Field, fingerprint, flatten
from groundsim.gateway.header import PRIMARY_BYTES, Header
from interfaces.files import InputError, validate
from interfaces.json_schema import Schema, plain_schema
from interfaces.messages.session import Welcome
from interfaces.messages.telecommands import Telecommand

NIL_NUMBER = -1e99  # Not NaN, which the forms of ground systems refuse.
SPARE_BYTES = 6  # Some ground systems write their time after the primary header.
HEAD_BYTES = PRIMARY_BYTES + SPARE_BYTES + 4

_FIRST_APID = 200
# With their terminators. Every packet stays under Yamcs's default limit of 4096 bytes.
_NAME_BYTES, _GROUP_BYTES, _JSON_BYTES = 4 * 64 + 1, 2048, 700
_ADDRESS = {
    "id": "Empty: the gateway makes one. A repeat is not carried out; it gets the same result.",
    "spacecraft": "A name, or several with commas between.",
}


@dataclass(frozen=True)
class Command:
    name: str
    apid: int
    description: str
    fields: tuple[Field, ...]
    kinds: Mapping[tuple[str, ...], str]
    """The `kind` of the action, and of its target, by path."""

    @cached_property
    def fingerprint(self) -> bytes:
        return fingerprint(self.name, self.fields).to_bytes(4)

    @cached_property
    def end_mark(self) -> bytes:
        """A packet that was cut and runs into the next lacks it."""
        return bytes(byte ^ 0xFF for byte in self.fingerprint)

    @cached_property
    def body(self) -> struct.Struct:
        codes = (FORMATS.get(field.kind, f"{text_bytes(field)}s") for field in self.fields)
        return struct.Struct(f">{''.join(codes)}")

    @property
    def size(self) -> int:
        """Of the whole packet, without a CRC."""
        return HEAD_BYTES + self.body.size + len(self.end_mark)


@dataclass(frozen=True)
class CommandPacket:
    """A packet that came whole. Its values may yet be refused."""

    command: Command
    data: bytes

    @property
    def sequence_count(self) -> int:
        return Header.unpack(self.data).sequence_count

    def text(self, name: str) -> str:
        """An argument as it was sent, for the answer."""
        raw = next(raw for field, raw in self._arguments() if field.name == name)
        return raw.partition(b"\0")[0].decode(errors="replace")

    def telecommand(self, default_id: str, welcome: Welcome) -> Telecommand:
        """Raises `InputError`."""
        given: dict[tuple[str | int, ...], Any] = {
            (*path, "kind"): kind for path, kind in self.command.kinds.items()
        }
        for field, raw in self._arguments():
            given[field.path] = _value(field, raw)
        keys = {"id": default_id} | _nested(given)
        keys["spacecraft"] = _names(keys.get("spacecraft", ""), welcome)
        epoch = datetime.fromisoformat(welcome.epoch)
        return validate(Telecommand, keys, self.command.name, lambda: epoch)

    def _arguments(self) -> Iterator[tuple[Field, Any]]:
        values = self.command.body.unpack_from(self.data, HEAD_BYTES)
        return zip(self.command.fields, values, strict=True)


@cache
def commands() -> dict[int, Command]:
    """By APID."""
    envelope = plain_schema(Telecommand)["properties"]
    actions = envelope.pop("action")["oneOf"]
    for key, text in _ADDRESS.items():
        envelope[key] = {"type": "string", "nullable": True, "description": text}
    first = Field("spacecraft", ("spacecraft",), "string", envelope.pop("spacecraft"), True)
    last = tuple(flatten({"properties": envelope}))
    found = {}
    variants = (variant for action in actions for variant in _variants(action, ("action",)))
    for apid, (kinds, description, fields) in enumerate(variants, _FIRST_APID):
        name = "_".join(kinds.values()).replace("-", "_")
        found[apid] = Command(name, apid, description, (first, *fields, *last), kinds)
    return found


def text_bytes(field: Field) -> int:
    if field.path == ("spacecraft",):
        return _GROUP_BYTES
    return _JSON_BYTES if field.kind == "json" else _NAME_BYTES


def _variants(
    schema: Schema, path: tuple[str, ...]
) -> Iterator[tuple[dict[tuple[str, ...], str], str, list[Field]]]:
    """One for each member of a union in it, if it has one."""
    properties = dict(schema["properties"])
    kinds = {path: properties["kind"]["const"]}
    union = next((key for key, part in properties.items() if "discriminator" in part), None)
    members = properties.pop(union)["oneOf"] if union else ()
    fields = [
        replace(field, is_optional=True) if field.kind == "json" else field
        for field in flatten({"properties": properties}, path=path)
    ]
    if not union:
        yield kinds, schema["description"], fields
    for member in members:
        for inner_kinds, description, inner in _variants(member, (*path, str(union))):
            yield kinds | inner_kinds, description, inner + fields


def _value(field: Field, raw: Any) -> Any:
    """None if it was left out."""
    if field.kind in ("number", "integer"):
        nil = NIL_NUMBER if field.kind == "number" else NIL_INTEGER
        return None if field.is_optional and raw == nil else raw
    if field.kind in ("choice", "boolean"):
        labels = {"false": 0, "true": 1} if field.kind == "boolean" else field.codes
        label = next((label for label, code in labels.items() if code == raw), None)
        if label is None:
            raise InputError(f"{field.name} has the code {raw}, which the dictionary does not list")
        return {NIL_LABEL: None, "false": False, "true": True}.get(label, label)
    content, terminator, padding = raw.partition(b"\0")
    if not terminator or any(padding):
        raise InputError(f"{field.name} must have under {len(raw)} bytes of text, and then zeros")
    try:
        text = content.decode()
        return json.loads(text) if text and field.kind == "json" else text or None
    except (ValueError, RecursionError) as error:
        form = "JSON" if field.kind == "json" else "UTF-8"
        raise InputError(f"{field.name} is not {form}: {error}") from None


def _nested(given: Mapping[tuple[str | int, ...], Any]) -> Any:
    """Values by path, as tables and lists. One with nothing in it is None."""
    if () in given:
        return given[()]
    groups: dict[str | int, dict[tuple[str | int, ...], Any]] = {}
    for (key, *rest), value in given.items():
        groups.setdefault(key, {})[tuple(rest)] = value
    parts = {key: _nested(group) for key, group in groups.items()}
    present = {key: part for key, part in parts.items() if part is not None}
    return (list(parts.values()) if 0 in parts else present) if present else None


def _names(text: str, welcome: Welcome) -> list[str]:
    """A name may itself hold a comma. In a list it is then quoted, as in CSV."""
    if text in welcome.spacecraft:
        return [text]
    return [name for row in csv.reader(text.splitlines(), skipinitialspace=True) for name in row]
