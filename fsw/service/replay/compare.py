"""Finds the first difference between a recorded reply and a replayed one."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from interfaces.messages.cycles import Reply
from interfaces.timebase import NS_PER_S

_LISTS = ("commands", "results", "goals", "plans", "events", "telemetry", "intents")
_SENTENCES = {part: {"__all__": {"text", "reason"}} for part in ("results", "goals", "events")}
_NUMBER = re.compile(r"[-+−]?\d[\d.,]*(?:e[-+]?\d+)?")


@dataclass(frozen=True)
class Difference:
    """A value of None means that the message or field is absent on that side."""

    time_ns: int
    message: str
    field: str
    recorded: object
    replayed: object


def differences(
    recorded: Reply, replayed: Reply, tolerance: float, same_wording: bool = True
) -> list[Difference]:
    """The first in each part of the reply, earliest cycle first: a coast's reply spans many.

    Only the keys that were recorded are compared, since a later release may have added others.
    """
    old = recorded.model_dump(exclude_unset=True, exclude=None if same_wording else _SENTENCES)
    new = replayed.model_dump()
    end_ns = min(recorded.time_ns, replayed.time_ns)
    found = [
        _first_in_list(part, old.pop(part), new.pop(part), end_ns, tolerance)
        for part in _LISTS
        if part in old
    ]
    if field := next(_unequal("", old, new, tolerance), None):
        found.append(Difference(end_ns, "reply", *field))
    return sorted(filter(None, found), key=lambda difference: difference.time_ns)


def _first_in_list(
    part: str, recorded: Any, replayed: Any, end_ns: int, tolerance: float
) -> Difference | None:
    for index, (old, new) in enumerate(zip_longest(recorded, replayed)):
        if field := next(_unequal(f"{part}[{index}]", old, new, tolerance), None):
            items = [item for item in (old, new) if item]
            first = min(items, key=lambda item: item.get("time_ns", end_ns))
            # A repeated telecommand's result carries the time of the first.
            time_ns = end_ns if part == "results" else min(first.get("time_ns", end_ns), end_ns)
            return Difference(time_ns, _title(first), *field)
    return None


def _title(message: dict[str, Any]) -> str:
    kind = message.get("type") or (f"{message['kind']} command" if "kind" in message else "intent")
    name = message.get("name", message.get("id", ""))
    owner = f"of {message['spacecraft']}" if message.get("spacecraft") else ""
    return " ".join(filter(None, (kind, str(name), owner)))


def _unequal(path: str, old: Any, new: Any, tolerance: float) -> Iterator[tuple[str, Any, Any]]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in {**old, **new} if path == "modes" else old:
            yield from _unequal(f"{path}.{key}".lstrip("."), old.get(key), new.get(key), tolerance)
    elif isinstance(old, tuple | list) and isinstance(new, tuple | list):
        for index, pair in enumerate(zip_longest(old, new)):
            yield from _unequal(f"{path}[{index}]", pair[0], pair[1], tolerance)
    elif not _agree(path, old, new, tolerance):
        yield path, old, new


def _agree(path: str, old: Any, new: Any, tolerance: float) -> bool:
    """With a tolerance: relative above 1 and absolute below, in the field's unit or in seconds."""
    if not tolerance or type(old) is not type(new):
        return repr(old) == repr(new)  # Unlike ==, this tells 0.0 from -0.0.
    if path.endswith((".text", ".reason")):
        return _NUMBER.sub("#", old) == _NUMBER.sub("#", new)  # Rounding can flip a digit.
    if path.endswith("_rad"):
        new = old + math.remainder(new - old, math.tau)
    elif path.endswith("_ns") and old is not None and not path.endswith("time_ns"):
        old, new = old / NS_PER_S, new / NS_PER_S
    if isinstance(old, float):
        return math.isclose(old, new, rel_tol=tolerance, abs_tol=tolerance)
    return bool(old == new)
