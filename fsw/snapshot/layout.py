"""Dataclasses to plain data and back, under the key names that a schema gives them."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from datetime import datetime
from enum import Enum
from functools import cache
from types import NoneType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np
from pydantic import BaseModel, TypeAdapter, ValidationError

from interfaces.astro.arrays import Array

_PLAIN = frozenset({NoneType, bool, int, float, str, bytes})


class Layout:
    """The stored keys of one dataclass. A field without a key stops the program at import.

    A key is its field's name, unless `renamed` gives the field. `added` gives the format version
    that brought a key; in an older snapshot, its field takes its default. `dropped` gives the first
    version without a key; in an older snapshot, it is passed over.
    """

    def __init__(
        self,
        kind: type,
        keys: str,
        renamed: Mapping[str, str] = {},
        added: Mapping[str, int] = {},
        dropped: Mapping[str, int] = {},
    ) -> None:
        self.kind, self.added, self.dropped = kind, added, dropped
        self.fields = {key: renamed.get(key, key) for key in [*keys.split(), *added]}
        self.hints = get_type_hints(kind)
        if odd := {field.name for field in fields(kind)} ^ set(self.fields.values()):
            raise TypeError(f"{kind.__name__} and its stored layout differ in {sorted(odd)}")


def added_in(version: int, keys: str) -> dict[str, int]:
    return dict.fromkeys(keys.split(), version)


class Schema:
    def __init__(self, layouts: Iterable[Layout]) -> None:
        self._layouts = {layout.kind: layout for layout in layouts}

    def dump(self, value: Any) -> Any:
        if type(value) in _PLAIN:
            return value
        if layout := self._layouts.get(type(value)):
            return {key: self.dump(getattr(value, name)) for key, name in layout.fields.items()}
        if isinstance(value, (list, tuple)):  # Nearly all of a snapshot is rows of numbers.
            return [item if type(item) in _PLAIN else self.dump(item) for item in value]
        match value:
            case BaseModel():  # Messages and configurations have stable keys of their own.
                return value.model_dump(mode="json")
            case dict():
                return {key: self.dump(item) for key, item in value.items()}
            case Enum():
                return value.value
            case datetime():
                return value.isoformat()
            case np.ndarray() | np.generic():
                return value.tolist()
        return value

    def load(self, hint: Any, data: Any, version: int, where: str) -> Any:
        """Raises ValueError, naming the place, unless the data is a whole value of this type."""
        if is_dataclass(hint):
            layout = self._layouts[hint]  # type: ignore[index]
            names = {k: n for k, n in layout.fields.items() if layout.added.get(k, 1) <= version}
            if isinstance(data, dict):
                data = {k: v for k, v in data.items() if layout.dropped.get(k, 0) <= version}
            require_keys(data, names, where)
            return layout.kind(
                **{
                    name: self.load(layout.hints[name], data[key], version, f"{where}.{key}")
                    for key, name in names.items()
                }
            )
        if hint == Array:
            return _array(data, where)
        if not _holds_a_dataclass(hint):
            return _validated(hint, data, where)
        origin, inner = get_origin(hint), get_args(hint)
        if origin is dict:
            items = _validated(dict[str, Any], data, where).items()
            return {k: self.load(inner[1], item, version, f"{where}.{k}") for k, item in items}
        if origin in (list, tuple):
            items = enumerate(_validated(list[Any], data, where))
            return origin(self.load(inner[0], item, version, f"{where}[{i}]") for i, item in items)
        assert inner[1:] == (NoneType,), hint
        return None if data is None else self.load(inner[0], data, version, where)


def require_keys(data: object, keys: Iterable[str], where: str) -> None:
    if not isinstance(data, dict):
        raise ValueError(f"{where} is not a table")
    if missing := [key for key in keys if key not in data]:
        raise ValueError(f"{where} lacks {', '.join(missing)}")
    if unknown := sorted(map(str, data.keys() - set(keys))):
        raise ValueError(f"{where} has the unknown {', '.join(unknown)}")


def _array(data: Any, where: str) -> Array:
    try:
        return np.array(list(data), dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{where} is not an array of numbers") from None


@cache
def _holds_a_dataclass(hint: Any) -> bool:
    return is_dataclass(hint) or any(map(_holds_a_dataclass, get_args(hint)))


_adapter = cache(TypeAdapter)


def _validated(hint: Any, data: object, where: str) -> Any:
    try:
        return _adapter(hint).validate_python(data)
    except ValidationError as error:
        first = error.errors()[0]
        raise ValueError(f"{'.'.join(map(str, (where, *first['loc'])))}: {first['msg']}") from None
