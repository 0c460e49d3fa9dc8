"""Words one of pydantic's errors for the person who typed the value."""

import re
from typing import Any

from pydantic_core import ErrorDetails

from interfaces.files.errors import excerpt, suggestion
from interfaces.files.forgiving import UnclearDate
from interfaces.files.shapes import Types, named_values, types_under
from interfaces.files.units import split_unit

_BOUNDS = {
    "greater_than": ("gt", "above"),
    "greater_than_equal": ("ge", "at least"),
    "less_than": ("lt", "below"),
    "less_than_equal": ("le", "at most"),
}
_EXPECTED = {
    "bool_type": "true or false",
    "dict_type": "a table",
    "float_type": "a number",
    "int_type": "a whole number",
    "list_type": "a list in [ ]",
    "model_attributes_type": "a table",
    "model_type": "a table",
    "string_type": "text in quotes",
    "tuple_type": "a list in [ ]",
}


def describe(error: ErrorDetails, key: str, types: Types) -> str:
    """What is wrong with the value under `key`, which may have these types, and the mend."""
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    if isinstance(value, UnclearDate):
        return f"{_shown(value.typed)} is not a clear date; write it as 2026-01-31T12:00:00Z"
    if kind in _BOUNDS:
        return _out_of_range(kind, value, context, key)
    if kind in _EXPECTED:
        return _wrong_type(kind, value, key)
    match kind:
        case "missing" if isinstance(error["loc"][-1], int):
            return "missing; the list needs more values"
        case "missing":
            return "missing; add it" + _choices(types)
        case "finite_number":
            return f"{_shown(value)} is not a finite number; give a real value"
        case "literal_error" if choices := named_values(types):
            return _unknown_name(value, choices)
        case "union_tag_invalid" if tag := _tag_key(context):
            return f"{tag} = {_unknown_name(value[tag], named_values(types_under(types, tag)))}"
        case "union_tag_not_found" if tag := _tag_key(context):
            return f"{tag} is missing; add it{_choices(types_under(types, tag))}"
        case "too_long":
            return f"has {len(value)} items; give at most {context['max_length']}"
        case "too_short":
            return f"has {len(value)} items; give at least {context['min_length']}"
        case "string_pattern_mismatch" if not value.isprintable():
            return f"{_shown(value)} holds a control character; remove it"
        case "value_error" | "assertion_error":
            return str(context["error"])
    message = error["msg"][:1].lower() + error["msg"][1:]
    return message if isinstance(value, dict) else f"{message}, not {_shown(value)}"


def _out_of_range(kind: str, value: Any, context: dict[str, Any], key: str) -> str:
    if value != value or value in (float("inf"), float("-inf")):
        return f"{_shown(value)} is not a finite number; give a real value"
    name, relation = _BOUNDS[kind]
    bound = context[name]
    limit = f"{bound:.10g}" if isinstance(bound, float) else bound
    unit = split_unit(key)[1].replace("_", "/")
    reminder = f" (the unit is {unit})" if unit in ("km", "deg", "m", "s", "kg", "m/s") else ""
    return f"{_shown(value)} is out of range; it must be {relation} {limit}{reminder}"


def _wrong_type(kind: str, value: Any, key: str) -> str:
    mend = f"write {_EXPECTED[kind]}"
    if isinstance(value, str) and kind in ("float_type", "int_type", "bool_type"):
        mend += ", with no quotes" if kind == "bool_type" else ", with no quotes and no unit"
    elif isinstance(value, dict) and kind in ("tuple_type", "list_type"):
        mend += f", or start each table with [[{key}]]"
    return f"{_shown(value)} does not fit here; {mend}"


def _unknown_name(value: Any, choices: list[Any]) -> str:
    if isinstance(value, str) and value in map(str, choices):
        return f"{_shown(value)} does not fit here; write it with no quotes"
    return f"{_shown(value)} is not known; {suggestion(str(value), map(str, choices))}"


def _choices(types: Types) -> str:
    names = named_values(types)
    return f", as one of {', '.join(map(str, names))}" if names else ""


def _tag_key(context: dict[str, Any]) -> str | None:
    """None if a function tells the union's members apart, not a key."""
    quoted = re.fullmatch(r"'(\w+)'", context["discriminator"])
    return quoted[1] if quoted else None


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    if isinstance(value, bool):
        return str(value).lower()
    return excerpt(repr(value) if isinstance(value, str) else str(value))
