"""A spacecraft's table with `count` stands for so many alike, released in a line."""

from copy import deepcopy
from itertools import pairwise
from typing import Annotated, Any

from pydantic import Field

from interfaces.files.references import meant
from interfaces.files.validation import validate
from interfaces.schema import MAX_SPACECRAFT, Count, Model, Name, Number


class _Launch(Model):
    name: Name
    count: Annotated[Count, Field(ge=1, le=MAX_SPACECRAFT)]
    apart_m: Annotated[Number, Field(gt=0, le=1e6)] = 1000.0


def expand_launches(data: dict[str, Any], source: str) -> None:
    """Works on unchecked tables. NAME-1 has the orbit, and each of the others follows the last.

    A goal or a telecommand for NAME is for them all. Raises InputError.
    """
    if not isinstance(tables := data.get("spacecraft"), list):
        return
    fleet, groups = [], {}
    for index, table in enumerate(tables):
        if not (isinstance(table, dict) and table.keys() & {"count", "apart_m"}):
            fleet.append(table)
            continue
        keys = {key: table[key] for key in _Launch.model_fields if key in table}
        launch = validate(_Launch, keys, f"{source}: spacecraft[{index}]")
        digits = len(str(launch.count))
        names = [f"{launch.name}-{k + 1:0{digits}}" for k in range(launch.count)]
        alike = {key: value for key, value in table.items() if key not in keys}
        fleet.append({"name": names[0]} | alike)
        for ahead, name in pairwise(names):
            orbit = {"chief": ahead, "shape": "along-track", "offset_m": -launch.apart_m}
            fleet.append({"name": name} | deepcopy(alike) | {"orbit": orbit})
        groups[launch.name] = names
    data["spacecraft"] = fleet
    for title in ("goal", "telecommand") if groups else ():
        for table in data[title] if isinstance(data.get(title), list) else ():
            if isinstance(table, dict) and "spacecraft" in table:
                table["spacecraft"] = _members(table["spacecraft"], groups)


def _members(given: Any, groups: dict[str, list[str]]) -> list[Any]:
    words = given if isinstance(given, list) else [given]
    return [
        name
        for word in words
        for name in (groups.get(meant(word, groups), [word]) if isinstance(word, str) else [word])
    ]
