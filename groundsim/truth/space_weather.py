"""Solar flux and geomagnetic activity, day by day, from files as CelesTrak writes them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from interfaces.astro.arrays import Array, IntArray
from interfaces.config.environment import Nrlmsise
from interfaces.files.tables import find_table, title_key

# The means of 2000 to 2025, for days of which nothing is known.
AVERAGE_F107, AVERAGE_AP = 114.0, 10.0
DAYS_BEFORE = 3  # The air of one day depends on the weather of so many before it.

_COLUMNS = (*(f"AP{k}" for k in range(1, 9)), "F10.7_OBS", "F10.7_OBS_CENTER81")
_AP, _FLUX, _MEAN_FLUX = slice(0, 8), 8, 9
_RANGES = [(0, 400)] * 8 + [(30, 2000), (30, 500)]
# Where CelesTrak's fixed-width format has those columns.
_FIXED_WIDTH = (*((46 + 4 * k, 50 + 4 * k) for k in range(8)), (112, 118), (118, 124))
_YEARS = range(1932, 2101)
_NO_VALUE = ("", "NAN", "NULL", "N/A")
_MONTH_DAYS = range(28, 32)
_LONGEST_LEAD_DAYS = 62  # to a row of a long-range forecast, which has one a month
_MEAN_DAYS, _FLARE_DAYS = 81, 5
_FLARE_RATIO = 1.25  # A day's flux this far above its neighbours' was measured during a flare.
DAYS_AROUND = _MEAN_DAYS // 2 + _FLARE_DAYS  # No day further off has any bearing on a day's air.


@dataclass(frozen=True)
class SpaceWeather:
    """A row for each day: its eight values of ap, its observed F10.7, and that over 81 days.

    They are as given, with NaN for what is missing.
    """

    first_day: int  # as `date.toordinal` counts
    rows: Array
    otherwise: tuple[float, float] = AVERAGE_F107, AVERAGE_AP

    @classmethod
    def parse(cls, text: str) -> Self:
        """Reads the CSV or the fixed-width format. Raises ValueError, which names the line."""
        known: dict[int, Array] = {}
        for number, day_text, cells in _records(text):
            try:
                day, values = _day(day_text), _values(cells)
                if not np.array_equal(known.setdefault(day, values), values, equal_nan=True):
                    raise ValueError(f"{date.fromordinal(day)} comes twice; keep one")
            except ValueError as error:
                raise ValueError(f"line {number}: {error}") from None
        if not known:
            raise ValueError("it holds no days; use SW-All.csv or SW-All.txt from CelesTrak")
        days = np.array(sorted(known))
        rows = np.full((days[-1] - days[0] + 1, len(_COLUMNS)), np.nan)
        rows[days - days[0]] = [known[day] for day in days]
        _fill_forecast(rows, days - days[0])
        return cls(int(days[0]), rows)

    @property
    def days(self) -> range:
        return range(self.first_day, self.first_day + len(self.rows))

    def to_text(self, first_day: int, last_day: int) -> str:
        """These days, or else the nearest one, as `parse` reads them."""
        first, last = np.clip([first_day, last_day], self.days[0], self.days[-1]).tolist()
        lines = [",".join(["DATE", *_COLUMNS])]
        for day in range(first, last + 1):
            values = (f"{value:g}".replace("nan", "") for value in self.rows[day - self.first_day])
            lines.append(",".join([str(date.fromordinal(day)), *values]))
        return "\n".join(lines) + "\n"

    def gaps(self, first_day: int, last_day: int) -> list[range]:
        """Each stretch of incomplete days that lacks a value which the air of this span needs."""
        days, is_missing = np.array(self.days), np.isnan(self.rows)
        is_needed = np.zeros_like(is_missing)
        is_needed[(first_day - DAYS_BEFORE <= days) & (days <= last_day), _AP] = True
        is_needed[(first_day - 1 <= days) & (days < last_day), _FLUX] = True
        is_needed[(first_day <= days) & (days <= last_day), _MEAN_FLUX] = True
        edges = np.flatnonzero(np.diff(is_missing.any(axis=1), prepend=False, append=False))
        is_lacking = is_missing & is_needed
        return [self.days[i:j] for i, j in edges.reshape(-1, 2) if is_lacking[i:j].any()]

    def indices(self, day: int) -> tuple[float, float, Array]:
        """What NRLMSISE-00 takes: yesterday's F10.7, its mean, and ap's history for each 3 h."""
        rows = np.array([self._row(each) for each in range(day - DAYS_BEFORE, day + 1)])
        past = sliding_window_view(rows[:, _AP].ravel(), 20)[-8:, ::-1]
        daily = np.full(8, rows[-1, _AP].mean())
        history = np.column_stack([daily, past[:, :4], past[:, 4:12].mean(1), past[:, 12:].mean(1)])
        return float(rows[-2, _FLUX]), float(rows[-1, _MEAN_FLUX]), history

    @cached_property
    def _cleaned(self) -> Array:
        """With no flare in a day's flux or in the mean, and with the gaps bridged.

        A run needs no day of a gap, but the tables of density reach a little beyond the run.
        """
        rows = self.rows.copy()
        flux, is_known = rows[:, _FLUX], np.isfinite(rows[:, _FLUX])
        padded = np.pad(flux, _FLARE_DAYS // 2, constant_values=np.nan)
        usual = flux.copy()
        usual[is_known] = np.nanmedian(sliding_window_view(padded, _FLARE_DAYS)[is_known], axis=1)
        excess = np.where(flux > _FLARE_RATIO * usual, flux - usual, 0.0)
        rows[:, _FLUX] -= excess
        rows[:, _MEAN_FLUX] -= sliding_window_view(
            np.pad(excess, _MEAN_DAYS // 2), _MEAN_DAYS
        ).mean(1)
        for column, average in zip(rows.T, self._row(self.first_day - 1), strict=True):
            known = np.flatnonzero(np.isfinite(column))
            column[:] = np.interp(range(len(rows)), known, column[known]) if len(known) else average
        return rows

    def _row(self, day: int) -> Array:
        if day in self.days:
            return self._cleaned[day - self.first_day]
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


def _fill_forecast(rows: Array, given: IntArray) -> None:
    """A long-range forecast has a row a month, and as a rule no ap. Neither is a gap."""
    has_no_ap = np.isfinite(rows[:, _AP]).sum(axis=1) == 0
    is_outlook = np.logical_and.accumulate(has_no_ap[::-1])[::-1]  # after the last ap
    steps = np.diff(given)
    is_month = np.pad(np.isin(steps, _MONTH_DAYS), 2)
    pairs = is_month[:-1] & is_month[1:]
    is_monthly = pairs[1:-2] | pairs[2:-1] | pairs[3:]  # among such rows, or leading to them
    is_bridged = (is_monthly | is_outlook[given[1:]]) & (steps > 1) & (steps <= _LONGEST_LEAD_DAYS)
    for before, after in zip(given[:-1][is_bridged], given[1:][is_bridged], strict=True):
        rows[before + 1 : after] = np.linspace(rows[before], rows[after], after - before + 1)[1:-1]
    rows[is_outlook & np.isfinite(rows[:, _FLUX]), _AP] = AVERAGE_AP


def _records(text: str) -> Iterator[tuple[int, str, list[str]]]:
    """Each day's line number, date and cells."""
    if table := find_table(text, lambda keys: "ap1" in keys, 366 * len(_YEARS)):
        keys = [title_key(title) for title in table.titles]
        for name in ("DATE", *_COLUMNS):
            if keys.count(title_key(name)) != 1:
                raise ValueError(f"it needs one column {name}, as CelesTrak's SW-All.csv has")
        rows = table.cells([keys.index(title_key(name)) for name in ("DATE", *_COLUMNS)])
        for (number, _), (day, *cells) in zip(table.rows, rows, strict=True):
            yield number, day, cells
    elif "DATATYPE" in text:
        for number, line in enumerate(text.splitlines(), 1):
            if line.lstrip()[:1].isdigit():
                yield number, line[:10], [line[first:last] for first, last in _FIXED_WIDTH]


def _day(text: str) -> int:
    match = re.fullmatch(r"(\d{4})[-/ ] ?(\d\d?)[-/ ] ?(\d\d?)([T ]0?0:00.*)?", text.strip())
    if not match or int(match[1]) not in _YEARS:
        raise ValueError(f"{text[:40]!r} is not a clear date; write it as 2026-01-31")
    return date(int(match[1]), int(match[2]), int(match[3])).toordinal()


def _values(cells: list[str]) -> Array:
    values = []
    for name, cell, (lowest, highest) in zip(_COLUMNS, cells, _RANGES, strict=True):
        try:
            value = np.nan if cell.strip().upper() in _NO_VALUE else float(cell.replace(",", "."))
        except ValueError:
            raise ValueError(f"{name} is {cell[:40]!r}; write a number") from None
        if value == -1 or (value == 0 and lowest > 0):  # as the compilers mark a missing value
            value = np.nan
        if value < lowest or value > highest:
            raise ValueError(f"{name} is {value:g}; it must be from {lowest} to {highest}")
        values.append(value)
    return np.array(values)
