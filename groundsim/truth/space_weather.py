"""Solar flux and geomagnetic activity, day by day, from files as CelesTrak writes them."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache, lru_cache
from pathlib import Path
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from interfaces.astro.arrays import Array
from interfaces.config.environment import Nrlmsise

# The means of 2000 to 2025, for days of which nothing is known.
AVERAGE_F107, AVERAGE_AP = 114.0, 10.0
DAYS_BEFORE = 3  # The air of one day depends on the weather of so many before it.

_COLUMNS = (*(f"AP{k}" for k in range(1, 9)), "F10.7_OBS", "F10.7_OBS_CENTER81")
_AP, _FLUX, _MEAN_FLUX = slice(0, 8), 8, 9
_RANGES = [(0, 400)] * 8 + [(30, 2000), (30, 500)]
# Where CelesTrak's fixed-width format has those columns.
_FIXED_WIDTH = (*((46 + 4 * k, 50 + 4 * k) for k in range(8)), (112, 118), (118, 124))
_YEARS = range(1932, 2101)
_LONGEST_GAP_DAYS = 62  # Its long-range forecast has a row a month.
_FLARE_RATIO = 1.25  # A day's flux this far above its neighbours' was measured during a flare.


@dataclass(frozen=True)
class SpaceWeather:
    """A row for each day: its eight values of ap, its observed F10.7, and that over 81 days."""

    first_day: int  # as `date.toordinal` counts
    rows: Array
    otherwise: tuple[float, float] = AVERAGE_F107, AVERAGE_AP

    @classmethod
    def parse(cls, text: str) -> Self:
        """Reads the CSV or the fixed-width format. Raises ValueError, which names the line."""
        known: dict[int, list[float]] = {}
        for number, day_text, cells in _records(text):
            try:
                day, values = _day(day_text), _values(cells)
                if known.setdefault(day, values) != values:
                    raise ValueError(f"{date.fromordinal(day)} comes twice; keep one")
            except ValueError as error:
                raise ValueError(f"line {number}: {error}") from None
        if not known:
            raise ValueError("it holds no days; use SW-All.csv or SW-All.txt from CelesTrak")
        days = np.array(sorted(known))
        for before in days[:-1][np.diff(days) > _LONGEST_GAP_DAYS]:
            raise ValueError(f"months are missing after {date.fromordinal(before)}; fill them in")
        every_day, columns = np.arange(days[0], days[-1] + 1), np.array([known[d] for d in days]).T
        return cls(int(days[0]), np.array([np.interp(every_day, days, c) for c in columns]).T)

    @property
    def days(self) -> range:
        return range(self.first_day, self.first_day + len(self.rows))

    def to_text(self, first_day: int, last_day: int) -> str:
        """These days, or else the nearest one, as `parse` reads them."""
        first, last = np.clip([first_day, last_day], self.days[0], self.days[-1]).tolist()
        lines = [",".join(["DATE", *_COLUMNS])]
        for day in range(first, last + 1):
            values = (f"{value:g}" for value in self.rows[day - self.first_day])
            lines.append(",".join([str(date.fromordinal(day)), *values]))
        return "\n".join(lines) + "\n"

    def indices(self, day: int) -> tuple[float, float, Array]:
        """What NRLMSISE-00 takes: yesterday's F10.7, its mean, and ap's history for each 3 h."""
        rows = np.array([self._row(each) for each in range(day - DAYS_BEFORE, day + 2)])
        usual = float(np.median(rows[:, _FLUX]))
        flux = usual if rows[2, _FLUX] > _FLARE_RATIO * usual else rows[2, _FLUX]
        past = sliding_window_view(rows[:-1, _AP].ravel(), 20)[-8:, ::-1]
        daily = np.full(8, rows[-2, _AP].mean())
        history = np.column_stack([daily, past[:, :4], past[:, 4:12].mean(1), past[:, 12:].mean(1)])
        return float(flux), float(rows[-2, _MEAN_FLUX]), history

    def _row(self, day: int) -> Array:
        if day in self.days:
            return self.rows[day - self.first_day]
        f107, ap = self.otherwise
        return np.array([ap] * 8 + [f107] * 2)


@lru_cache(maxsize=4)
def weather_of(air: Nrlmsise) -> SpaceWeather:
    if air.file is not None:
        raise ValueError("the weather file has not been read; get the scenario from load_scenario")
    if air.f107 is not None and air.ap is not None:
        return SpaceWeather(0, np.zeros((0, len(_COLUMNS))), (air.f107, air.ap))
    return _bundled() if air.weather is None else SpaceWeather.parse(air.weather)


@cache
def _bundled() -> SpaceWeather:
    return SpaceWeather.parse(Path(__file__).with_suffix(".csv").read_text("utf-8"))


def _records(text: str) -> Iterator[tuple[int, str, list[str]]]:
    """Each day's line number, date and cells."""
    lines = [
        (number, line)
        for number, line in enumerate(text.splitlines(), 1)
        if line.strip(",; \t") and not line.lstrip().startswith(("#", "sep="))
    ]
    if lines and "DATATYPE" in lines[0][1]:
        for number, line in lines:
            if line.lstrip()[0].isdigit():
                yield number, line[:10], [line[first:last] for first, last in _FIXED_WIDTH]
    elif lines:
        titles = next((k for k, (_, line) in enumerate(lines) if "AP1" in line.upper()), 0)
        yield from _csv_records(lines[titles:])


def _csv_records(lines: list[tuple[int, str]]) -> Iterator[tuple[int, str, list[str]]]:
    delimiter = max(",;\t", key=lines[0][1].count)
    try:
        header, *rows = csv.reader((line for _, line in lines), delimiter=delimiter, strict=True)
    except csv.Error as error:
        raise ValueError(f"it is not a CSV file: {error}") from None
    names = [name.strip().upper() for name in header]
    for name in ("DATE", *_COLUMNS):
        if names.count(name) != 1:
            raise ValueError(f"it needs one column {name}, as CelesTrak's SW-All.csv has")
    when, *places = map(names.index, ("DATE", *_COLUMNS))
    width = max(when, *places) + 1
    for (number, _), row in zip(lines[1:], rows, strict=False):
        if len(row) < width or "".join(row[len(names) :]).strip():
            raise ValueError(f"line {number}: it has {len(row)} cells, and the header {len(names)}")
        yield number, row[when], [row[place] for place in places]


def _day(text: str) -> int:
    match = re.fullmatch(r"(\d{4})[-/ ] ?(\d\d?)[-/ ] ?(\d\d?)([T ]0?0:00.*)?", text.strip())
    if not match or int(match[1]) not in _YEARS:
        raise ValueError(f"{text[:40]!r} is not a clear date; write it as 2026-01-31")
    return date(int(match[1]), int(match[2]), int(match[3])).toordinal()


def _values(cells: list[str]) -> list[float]:
    if not "".join(cells[_AP]).strip():  # The long-range forecast has no ap.
        cells = [str(AVERAGE_AP)] * 8 + cells[_FLUX:]
    values = []
    for name, cell, (lowest, highest) in zip(_COLUMNS, cells, _RANGES, strict=True):
        try:
            values.append(float(cell.replace(",", ".")))
        except ValueError:
            raise ValueError(f"{name} is {cell[:40]!r}; write a number") from None
        if not lowest <= values[-1] <= highest:
            raise ValueError(f"{name} is {values[-1]:g}; it must be from {lowest} to {highest}")
    return values
