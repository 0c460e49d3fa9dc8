"""Checks data against a model, and words each fault as a key and its mend."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from interfaces.files.errors import InputError, closest, excerpt
from interfaces.files.forgiving import forgive
from interfaces.files.shapes import Key, Types, best_fit, keys_of, types_under
from interfaces.files.units import key_in_other_unit
from interfaces.files.wording import describe

ModelT = TypeVar("ModelT", bound=BaseModel)

_MAX_FAULTS_STUDIED = 200
_MAX_FAULTS_SHOWN = 8


@dataclass(frozen=True)
class _Fault:
    error: ErrorDetails
    path: tuple[Key, ...]
    branches: tuple[tuple[Key, ...], ...]  # the union members on the way, as prefixes of `loc`


def validate(
    model: type[ModelT], data: Any, source: str, epoch: Callable[[], datetime] | None = None
) -> ModelT:
    """Forgives letter case and spaces in named values, and quotes on dates.

    Dates in `interfaces.instants` count from the data's own epoch, or else from `epoch`, which is
    called only if there is one, or else from the model's default.
    """
    data = forgive(data, [model])
    if field := model.model_fields.get("epoch"):
        stated = data.get("epoch") if isinstance(data, dict) else None
        if isinstance(stated, datetime) or not epoch:
            epoch = lambda: stated if isinstance(stated, datetime) else field.default  # noqa: E731
    try:
        return model.model_validate(data, context=epoch)
    except ValidationError as error:
        errors = error.errors(include_url=False)[:_MAX_FAULTS_STUDIED]
    faults = _in_likeliest_branches([_locate(error, data) for error in errors])
    lines = list(dict.fromkeys(_explain(faults, model, data)))
    shown = [f"{source}: {line}" for line in lines[:_MAX_FAULTS_SHOWN]]
    if len(lines) > len(shown):
        shown.append(f"{source}: and more; mend these first")
    raise InputError("\n".join(shown))


def _locate(error: ErrorDetails, data: Any) -> _Fault:
    """pydantic mixes the labels of union members into a location; tell them from the keys."""
    location = error["loc"]
    path: list[Key] = []
    branches = []
    for depth, part in enumerate(location):
        rest = location[depth + 1 :]
        if error["type"] == "missing" and not rest:
            path.append(part)
        elif _holds(data, part) and _leads_on(data, part, rest, error):
            path.append(part)
            data = data[part]
        else:
            branches.append(location[: depth + 1])
    return _Fault(error, tuple(path), tuple(branches))


def _holds(data: Any, key: Key) -> bool:
    if isinstance(data, list | tuple):
        return isinstance(key, int) and key < len(data)
    return isinstance(data, dict) and key in data


def _leads_on(data: Any, key: Key, rest: tuple[Key, ...], error: ErrorDetails) -> bool:
    """False for a member's label that happens to be a key as well."""
    if data is error["input"] and len(rest) <= (error["type"] == "missing"):
        return False
    return not rest or _holds(data[key], rest[0]) or not _holds(data, rest[0])


def _in_likeliest_branches(faults: list[_Fault]) -> list[_Fault]:
    """Where every member of a union failed, keep the one that came nearest."""
    weights: Counter[tuple[Key, ...]] = Counter()
    for fault in faults:
        for branch in fault.branches:
            wrong_type = branch == fault.error["loc"] and fault.error["type"].endswith("_type")
            weights[branch] += _MAX_FAULTS_STUDIED if wrong_type else 1
    best: dict[tuple[Key, ...], tuple[Key, ...]] = {}
    for branch in sorted(weights, key=weights.__getitem__):
        best.setdefault(branch[:-1], branch)
    return [f for f in faults if all(best[branch[:-1]] == branch for branch in f.branches)]


def _explain(faults: list[_Fault], model: type[BaseModel], data: Any) -> Iterator[str]:
    """Unknown keys come first, because a mistyped key also leaves one missing."""
    meant_paths = set()
    for fault in faults:
        if fault.error["type"] == "extra_forbidden":
            meant, mend = _mend_for_key(fault.path, model, data)
            meant_paths.add((*fault.path[:-1], meant))
            yield f"{_spell(fault.path)}: unknown key; {mend}"
    for fault in faults:
        if fault.error["type"] == "extra_forbidden" or _is_echo(fault, faults):
            continue
        if fault.error["type"] != "missing" or fault.path not in meant_paths:
            last_key = next((key for key in reversed(fault.path) if isinstance(key, str)), "")
            text = describe(fault.error, last_key, _types_at(fault.path, model))
            yield f"{_spell(fault.path)}: {text}" if fault.path else text


def _is_echo(fault: _Fault, faults: list[_Fault]) -> bool:
    """pydantic also calls a list too short when its items fail."""
    depth = len(fault.path)
    return fault.error["type"] == "too_short" and any(
        other.path[:depth] == fault.path and len(other.path) > depth for other in faults
    )


def _mend_for_key(path: tuple[Key, ...], model: type[BaseModel], data: Any) -> tuple[str, str]:
    for part in path[:-1]:
        data = data[part]
    fitting = best_fit(_types_at(path[:-1], model), data) if isinstance(data, dict) else None
    if fitting is None:
        return "", "remove it"
    key, keys = str(path[-1]), keys_of(fitting)
    if other := key_in_other_unit(key, data.get(key), keys):
        return other
    if match := closest(key, keys.keys() - data.keys()):
        return match, f"did you mean {match}?"
    if len(path) > 1 and key in keys_of(model):
        return "", "it belongs at the top of the file, above the first [table]"
    return "", f"the keys here are {', '.join(keys)}"


def _types_at(path: tuple[Key, ...], model: type[BaseModel]) -> Types:
    types: Types = [model]
    for key in path:
        types = types_under(types, key)
    return types


def _spell(path: tuple[Key, ...]) -> str:
    parts = (f"[{key}]" if isinstance(key, int) else f".{excerpt(key)}" for key in path)
    return "".join(parts).removeprefix(".")
