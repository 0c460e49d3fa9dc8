"""Dates and numbers as people write them, for every sentence and table on both sides."""

import math
from collections.abc import Iterable
from datetime import UTC, datetime

from erfa import ufunc as erfa  # These report an unknown leap second by a status, not a warning.

NONE = "–"
_LEAST_PROBABILITY = 1e-30


def date(epoch: datetime, time_s: float | None, decimals: int = 0) -> str:
    """The time that long after the epoch, as 2026-01-31T12:00:00Z. Leap seconds are counted."""
    if time_s is None or not math.isfinite(time_s):
        return NONE
    moment = epoch.astimezone(UTC)
    second = moment.second + 1e-6 * moment.microsecond
    day, fraction, _ = erfa.utctai(*erfa.dtf2d(b"UTC", *moment.timetuple()[:5], second)[:2])
    days, rest_s = divmod(time_s, 86400)
    utc = erfa.taiutc(day + days, fraction + rest_s / 86400)[:2]
    year, month, day, (hour, minute, second, part), _ = erfa.d2dtf(b"UTC", decimals, *utc)
    tail = f".{part:0{decimals}}" if part else ""
    return f"{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}{tail}Z"


def span(time_s: float | None) -> str:
    """A length of time, in the largest unit of which it has two."""
    for unit, size_s in (("years", 365.25 * 86400), ("days", 86400), ("h", 3600), ("min", 60)):
        if time_s is not None and abs(time_s) >= 2 * size_s:
            return _with_unit(time_s / size_s, 3, unit)
    return _with_unit(time_s, 3, "s")


def number(value: float | None, digits: int = 4) -> str:
    """To so many significant digits, or all the whole ones. Only a tiny one has an exponent."""
    if value is None or not math.isfinite(value):
        return NONE
    if abs(value) < 1e-6:
        return f"{value:z.2g}"
    decimals = digits - 1 - math.floor(math.log10(abs(value)))
    return f"{value:,.{decimals}f}".rstrip("0").rstrip(".") if decimals > 0 else f"{value:,.0f}"


def length(value_m: float | None) -> str:
    if value_m is not None and abs(value_m) >= 1e4:
        return _with_unit(value_m / 1e3, 4, "km")
    if value_m and abs(value_m) < 0.1:
        return _with_unit(value_m * 1e3, 2, "mm") if abs(value_m) >= 1e-3 else "< 1 mm"
    return _with_unit(value_m, 3, "m")


def speed(value_m_s: float | None) -> str:
    return _with_unit(value_m_s, 4, "m/s")


def vector(values: Iterable[float], digits: int = 4) -> str:
    """Components, with no more decimals than the largest of them has."""
    parts = list(values)
    decimals = digits - 1 - math.floor(math.log10(max(1e-3, *map(abs, parts))))
    texts = (number(round(part, max(decimals, 0)), digits).replace(",", "") for part in parts)
    return f"({', '.join(texts)})"


def percent(share: float) -> str:
    """Never rounded to all or nothing, unless it is."""
    margin = min(share, 1 - share)
    decimals = math.ceil(-math.log10(100 * margin)) if 1e-9 < margin < 1e-3 else 1
    return f"{100 * share:z,.{decimals}f}".removesuffix(".0") + " %"


def probability(chance: float | None) -> str:
    """Of a collision, which the field writes with an exponent."""
    if chance is None:
        return NONE
    return f"{chance:.1e}" if chance >= _LEAST_PROBABILITY else f"< {_LEAST_PROBABILITY:g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _with_unit(value: float | None, digits: int, unit: str) -> str:
    if value is None or not math.isfinite(value):
        return NONE
    return f"{number(round(value, 6), digits)} {unit}"
