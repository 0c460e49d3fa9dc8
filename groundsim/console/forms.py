"""A form for every telecommand, made from its schema. The keys are those of `groundsim send`."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from pydantic import BaseModel

from groundsim.cli.telecommands import ACTIONS, OF_THE_SERVICE
from groundsim.formats.writing import FRAMES
from interfaces.config.flight import Parameters
from interfaces.config.vehicle import Limits, Thruster

Json = dict[str, Any]

QUESTIONS = "timeline", "plan", "configuration", "ephemeris"
"""These change nothing, so a console that is read-only may ask them."""

_FROM_THE_FILE = "closest_ns", "created_ns", "primary", "secondary"
_TIME_HINT = "a date, or +SECONDS"
_TABLES: dict[str, type[BaseModel]] = {"limits": Limits, "thruster": Thruster}


@cache
def forms() -> list[Json]:
    return [
        {
            "action": action,
            "help": (model.__doc__ or "").replace("`", ""),
            "isQuestion": action in QUESTIONS,
            "takesSpacecraft": action not in OF_THE_SERVICE,
            "fields": _fields_of(action, model),
        }
        for action, model in ACTIONS.items()
    ]


def _fields_of(action: str, model: type[BaseModel]) -> list[Json]:
    """Three actions are typed otherwise than they are sent, and an ephemeris needs a frame."""
    if action == "parameter":
        return list(_changes(Parameters))
    fields = list(_fields(schema := model.model_json_schema(), schema))
    if action == "configure":
        inner = (field for key, table in _TABLES.items() for field in _changes(table, f"{key}."))
        return [*(field for field in fields if field["key"] not in _TABLES), *inner]
    if action == "conjunction":
        file = {"key": "file", "input": "file", "isRequired": True, "help": "A CDM."}
        skipped = {_typed_key(key) for key in _FROM_THE_FILE}
        typed = (field for field in fields if field["key"].partition(".")[0] not in skipped)
        return [file, *(field | {"isRequired": False} for field in typed)]
    if action == "ephemeris":
        return [*fields, {"key": "frame", "input": "choice", "options": FRAMES, "hint": FRAMES[0]}]
    return fields


def _changes(model: type[BaseModel], prefix: str = "") -> Iterator[Json]:
    """What is left empty stays as it is in flight, whatever its default."""
    for field in _fields(schema := model.model_json_schema(), schema):
        yield field | {"key": prefix + field["key"], "isRequired": False, "hint": "unchanged"}


def _fields(schema: Json, root: Json) -> Iterator[Json]:
    for key, whole in schema["properties"].items():
        if key == "kind":
            continue
        field = {
            "key": _typed_key(key),
            "isRequired": key in schema.get("required", ()),
            "help": whole.get("description", "").replace("Nil", "Empty").replace("`", ""),
            "hint": _TIME_HINT if key.endswith("_ns") else _hint(whole.get("default")),
        }
        own = next(each for each in whole.get("anyOf", [whole]) if each.get("type") != "null")
        if name := own.get("$ref", "").rpartition("/")[2]:  # A table's keys are typed with a dot.
            for inner in _fields(root["$defs"][name], root):
                yield inner | {"key": f"{key}.{inner['key']}", "isRequired": False}
        else:
            yield field | _input(key, own, root)


def _input(key: str, schema: Json, root: Json) -> Json:
    if union := schema.get("discriminator"):
        members = {k: root["$defs"][ref.split("/")[-1]] for k, ref in union["mapping"].items()}
        variants = {
            kind: {"help": member["description"], "fields": list(_fields(member, root))}
            for kind, member in members.items()
        }
        return {"key": "kind", "input": "choice", "options": list(members), "variants": variants}
    if "enum" in schema:
        return {"input": "choice", "options": schema["enum"]}
    if schema.get("type") == "boolean":
        return {"input": "choice", "options": ["true", "false"]}
    if "prefixItems" in schema:
        return {"input": "vector", "size": len(schema["prefixItems"])}
    return {"input": "spacecraft" if key == "chief" else "text"}


def _typed_key(key: str) -> str:
    return f"{key.removesuffix('_ns')}_s" if key.endswith("_ns") else key


def _hint(default: object) -> str:
    if isinstance(default, float):
        return f"{default:g}"
    return str(default).lower() if isinstance(default, int | str) else ""
