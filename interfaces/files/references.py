"""Forgives letter case and stray spaces where a scenario refers to a spacecraft or a law."""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache
from typing import Any

from interfaces.schema import MAX_SPACECRAFT


def respell(data: dict[str, Any], laws: Collection[str]) -> None:
    """Works on unchecked tables, and changes a word only if it can mean just one thing."""
    fleet, goals = _tables(data.get("spacecraft")), _tables(data.get("goal"))
    fleet = fleet[:MAX_SPACECRAFT]  # A longer one is refused later, and would be slow to search.
    names = [craft["name"][:100] for craft in fleet if isinstance(craft.get("name"), str)]
    for table in (*goals, *_tables(data.get("fault")), *_tables(data.get("expect"))):
        _mend(table, "spacecraft", names)
    for table in _tables([*(c.get("orbit") for c in fleet), *(g.get("target") for g in goals)]):
        _mend(table, "chief", names)
    for goal in goals:
        _mend(goal, "law", laws)
    for expected in _tables(data.get("expect")):
        if isinstance(expected.get("event"), str):
            expected["event"] = _folded(expected["event"])


def meant(word: Any, choices: Collection[str]) -> Any:
    """The one choice that the word spells in another way, or else the word."""
    if not isinstance(word, str) or word in choices:
        return word
    folded = _folded(word)
    matches = [choice for choice in choices if _folded(choice) == folded]
    return matches[0] if len(matches) == 1 else word


def _tables(items: Any) -> list[dict[str, Any]]:
    return [item for item in items if isinstance(item, dict)] if isinstance(items, list) else []


def _mend(table: dict[str, Any], key: str, choices: Collection[str]) -> None:
    if isinstance(table.get(key), list):
        table[key] = [meant(word, choices) for word in table[key]]
    elif key in table:
        table[key] = meant(table[key], choices)


@lru_cache(maxsize=4 * MAX_SPACECRAFT)
def _folded(word: str) -> str:
    return re.sub(r"[\s_]+", "-", unicodedata.normalize("NFKC", word).strip().casefold())
