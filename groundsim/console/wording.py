"""Dates, countdowns, targets and telecommands, as the console writes them."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from functools import lru_cache
from typing import Any

from interfaces import wording
from interfaces.messages.conjunctions import Conjunction
from interfaces.messages.targets import Target
from interfaces.messages.telecommands import Goal, Telecommand
from interfaces.timebase import NEVER_NS, to_s

_UNITS = {"_m_s": " m/s", "_km": " km", "_m": " m", "_deg": "°", "_h": " h", "_s": " s"}


@lru_cache(maxsize=4096)
def utc(epoch: datetime, time_ns: int | None) -> str:
    """As 2026-01-31 12:00:00. The page says once that all its dates are in UTC."""
    time_s = None if time_ns in (None, NEVER_NS) else to_s(time_ns)
    return wording.date(epoch, time_s).replace("T", " ").removesuffix("Z")


def countdown(time_s: float) -> str:
    minutes, seconds = divmod(max(round(time_s), 0), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    return f"{days} d " * bool(days) + f"{hours:02}:{minutes:02}:{seconds:02}"


def target_text(target: Target) -> str:
    """As "formation about chief: shape pco, radius 900 m"."""
    terms, words = target.model_dump(exclude_defaults=True), []
    terms.pop("order", None)  # A phasing target's may name hundreds.
    about = f" about {terms.pop('chief')}" if "chief" in terms else ""
    for key, value in _flattened(terms):
        suffix = next((suffix for suffix in _UNITS if key.endswith(suffix)), "")
        name = key.removesuffix(suffix).replace("_", " ")
        words.append(f"{name} {value}{_UNITS.get(suffix, '')}")
    return target.kind + about + f": {', '.join(words)}" * bool(words)


def terms_of(telecommand: Telecommand, epoch: datetime) -> list[tuple[str, str]]:
    """All that it says beyond its kind, its spacecraft and the defaults."""
    action = telecommand.action
    terms = action.model_dump(exclude_defaults=True)
    if isinstance(action, Goal):
        terms = {"kind": action.target.kind, **terms.pop("target"), **terms}
    elif isinstance(action, Conjunction):
        terms |= {"primary": action.primary.label, "secondary": action.secondary.label}
    terms |= telecommand.model_dump(include={"at_ns", "after"}, exclude_none=True)
    dated = {
        key.removesuffix("_ns"): f"{utc(epoch, value)} UTC" if key.endswith("_ns") else value
        for key, value in terms.items()
        if not (key.endswith("_ns") and value == NEVER_NS)
    }
    return list(_flattened(dated, digits=12))


def _flattened(terms: Mapping[str, Any], digits: int = 6) -> Iterator[tuple[str, str]]:
    for key, value in terms.items():
        if isinstance(value, dict):
            yield from _flattened({f"{key}.{inner}": v for inner, v in value.items()}, digits)
        else:
            yield key, _text(value, digits)


def _text(value: object, digits: int) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(_text(part, digits) for part in value)}]"
    if isinstance(value, float):
        return f"{value:z.{digits}g}"
    return value if isinstance(value, str) else str(value).lower()
