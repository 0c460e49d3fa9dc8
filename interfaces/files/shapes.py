"""Finds which types a model allows at a place in the data."""

from collections.abc import Iterable, Mapping
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

Key = str | int
Types = list[Any]


def alternatives(annotations: Iterable[Any]) -> Types:
    """The types behind any unions and constraints."""
    found: Types = []
    for annotation in annotations:
        if _origin(annotation) is Annotated:
            found += alternatives(get_args(annotation)[:1])
        elif _origin(annotation) in (Union, UnionType):
            found += alternatives(get_args(annotation))
        else:
            found.append(annotation)
    return found


def keys_of(model: type[BaseModel]) -> dict[str, Any]:
    """Each key as it is typed in a file, with its annotation."""
    if not model.__pydantic_complete__:
        model.model_rebuild()
    return {
        field.validation_alias if isinstance(field.validation_alias, str) else name: (
            field.annotation
        )
        for name, field in model.model_fields.items()
    }


def models_among(types: Types) -> list[type[BaseModel]]:
    return [t for t in types if isinstance(t, type) and issubclass(t, BaseModel)]


def named_values(types: Types) -> list[Any]:
    return list(dict.fromkeys(v for t in types if _origin(t) is Literal for v in get_args(t)))


def types_under(types: Types, key: Key) -> Types:
    """What a table's key or a list's item may hold."""
    found = [keys[key] for model in models_among(types) if key in (keys := keys_of(model))]
    for container in types:
        origin, inner = _origin(container), get_args(container)
        if origin in (dict, Mapping):
            found += inner[1:]
        elif origin is tuple and Ellipsis not in inner and isinstance(key, int):
            found += inner[key : key + 1]
        elif origin not in (None, Literal) and isinstance(key, int):
            found += inner[:1]
    return alternatives(found)


def best_fit(types: Types, table: Mapping[str, Any]) -> type[BaseModel] | None:
    """The model that the table was meant as: by its `kind` or the like, then by its keys."""

    def fit(model: type[BaseModel]) -> tuple[int, int]:
        keys = keys_of(model)
        shared = keys.keys() & table.keys()
        return sum(table[key] in named_values([keys[key]]) for key in shared), len(shared)

    return max(models_among(types), key=fit, default=None)


def _origin(annotation: object) -> Any:
    return get_origin(annotation)
