"""Finds the header of a table of states, and what each of its columns holds."""

import csv
import re
from dataclasses import dataclass
from itertools import zip_longest

from interfaces.files.errors import excerpt

_MAX_TITLE_LINES = 100
_AXES = ("x", "y", "z", "vx", "vy", "vz")
_POSITION_UNITS = {"m": 1.0, "km": 1e3}
_VELOCITY_UNITS = {"m_s": 1.0, "km_s": 1e3, "m_sec": 1.0, "km_sec": 1e3}
_AXIS = re.compile(r"(?:(v)_?)?([xyz])(_?dot)?(?:_(.+))?")
_SECONDS = re.compile(r"(t|time|elapsed)_(s|sec|seconds)")
_DATE = re.compile(r"(?:epoch|time|date|datetime|timestamp)(?:_(\w+))?|(utc|tai|tt|gps)")
_NAME = re.compile(r"spacecraft|name|object_name|satellite")
_EXPECTED = "t_s or epoch, x_m, y_m, z_m, vx_m_s, vy_m_s, vz_m_s (or the same in km)"


@dataclass(frozen=True)
class Header:
    """Columns are counted from 0."""

    line: int
    delimiter: str
    titles: list[str]
    state_columns: list[int]
    state_scales: list[float]
    time_column: int
    time_scale: str | None  # None: the column holds seconds since the epoch
    name_column: int | None


def find_header(lines: list[str]) -> Header:
    """Raises ValueError if no line near the top names the columns."""
    for number, line in enumerate(lines[:_MAX_TITLE_LINES], start=1):
        for delimiter in ",;\t|":
            titles = _cells(line, delimiter)
            if sum(bool(_AXIS.fullmatch(_key(title))) for title in titles) >= 3:
                below = _cells(lines[number], delimiter) if number < len(lines) else []
                try:
                    if sum(_key(cell) in _POSITION_UNITS for cell in below) >= 3:
                        return _header(number + 1, delimiter, _with_units(titles, below))
                    return _header(number, delimiter, titles)
                except ValueError as error:
                    raise ValueError(f"line {number}: {error}") from None
    raise ValueError(f"not an OPM, an OEM, a TLE, or a CSV table with the columns {_EXPECTED}")


def _cells(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _with_units(titles: list[str], units: list[str]) -> list[str]:
    """Joins a row of units to the titles. A title with another unit of its own becomes unclear."""
    joined = []
    for title, unit in zip_longest(titles, units, fillvalue=""):
        is_said = not _key(unit) or f"_{_key(title)}".endswith(f"_{_key(unit)}")
        joined.append(title if is_said or _NAME.fullmatch(_key(title)) else f"{title} {unit}")
    return joined


def _key(title: str) -> str:
    """So that `VX (km/s)` reads as vx_km_s."""
    return re.sub(r"[\W_]+", "_", title.casefold()).strip("_")


def _header(line: int, delimiter: str, titles: list[str]) -> Header:
    keys = [_key(title) for title in titles]
    axes = [_axis(axis, keys, titles) for axis in _AXES]
    time_column, scale = _time(keys)
    return Header(
        line,
        delimiter,
        titles,
        [column for column, _ in axes],
        [size for _, size in axes],
        time_column,
        scale,
        next((column for column, key in enumerate(keys) if _NAME.fullmatch(key)), None),
    )


def _axis(axis: str, keys: list[str], titles: list[str]) -> tuple[int, float]:
    units = _VELOCITY_UNITS if axis.startswith("v") else _POSITION_UNITS
    found = [
        (column, match[4])
        for column, key in enumerate(keys)
        if (match := _AXIS.fullmatch(key))
        and axis == ("v" if match[1] or match[3] else "") + match[2]
    ]
    usable = [(column, units[unit]) for column, unit in found if unit in units]
    if len(usable) == 1:
        return usable[0]
    choices = " or ".join(f"{axis}_{unit}" for unit in list(units)[:2])
    if usable:
        raise ValueError(f"{len(usable)} columns give {axis}; keep one")
    if found:
        raise ValueError(
            f"the unit of {excerpt(titles[found[0][0]])} is not clear; name it {choices}"
        )
    raise ValueError(f"no column gives {axis}; add {choices}")


def _time(keys: list[str]) -> tuple[int, str | None]:
    dates = [
        (column, match[1] or match[2] or "UTC")
        for column, key in enumerate(keys)
        if (match := _DATE.fullmatch(key)) and not _SECONDS.fullmatch(key)
    ]
    seconds = [(column, None) for column, key in enumerate(keys) if _SECONDS.fullmatch(key)]
    times = dates or seconds
    if len(times) != 1:
        raise ValueError("give the time in one column: t_s for seconds, or epoch for UTC dates")
    return times[0]
