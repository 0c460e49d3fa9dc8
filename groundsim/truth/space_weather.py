"""Solar flux and geomagnetic activity, day by day, from the files of CelesTrak and NASA."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from groundsim.truth.solar_cycle import (
    ANCHOR_DAYS,
    AP,
    FLUX,
    MEAN_DAYS,
    MEAN_FLUX,
    Cycles,
    Forecast,
    Future,
)
from interfaces.astro.arrays import Array, IntArray
from interfaces.config.environment import Nrlmsise
from interfaces.files.tables import find_table, title_key

# The means of 2000 to 2025, for days of which nothing is known.
AVERAGE_F107, AVERAGE_AP = 114.0, 10.0
DAYS_BEFORE = 3  # The air of one day depends on the weather of so many before it.

_COLUMNS = (*(f"AP{k}" for k in range(1, 9)), "F10.7_OBS", "F10.7_OBS_CENTER81")
_RANGES = [(0, 400)] * 8 + [(30, 2000), (30, 500)]
# Where CelesTrak's fixed-width format has those columns.
_FIXED_WIDTH = (*((46 + 4 * k, 50 + 4 * k) for k in range(8)), (112, 118), (118, 124))
_YEARS = range(1932, 2101)
_NO_VALUE = ("", "NAN", "NULL", "N/A")
_MONTH_DAYS = range(28, 32)
_LONGEST_LEAD_DAYS = 62  # to a row of a long-range forecast, which has one a month
_FLARE_DAYS = 5
_FLARE_RATIO = 1.25  # A day's flux this far above its neighbours' was measured during a flare.
DAYS_AROUND = MEAN_DAYS // 2 + _FLARE_DAYS  # No day further off has any bearing on a day's air.
_BLOCK_DAYS = 512
# A row of NASA's forecast: a year with a fraction, a month, then F10.7 and Ap at 95, 50 and 5 %.
_MONTHS = "JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"
_NASA_ROW = re.compile(rf"^[ \t]*(\d{{4}}\.\d+)[ \t]+({'|'.join(_MONTHS)})\b(.*)", re.I | re.M)

Rows = Callable[[int, int], Array]
"""Gives a row for each day from the first to the last."""


def _steady(f107: float = AVERAGE_F107, ap: float = AVERAGE_AP) -> Rows:
    return lambda first, last: np.tile([ap] * 8 + [f107] * 2, (last - first + 1, 1))


@dataclass(frozen=True, eq=False)
class SpaceWeather:
    """A row for each day: its eight values of ap, its observed F10.7, and that over 81 days.

    They are as given, with NaN for what is missing. The last may follow a long-range `forecast`.
    """

    first_day: int  # as `date.toordinal` counts
    rows: Array
    forecast: Forecast | None = None

    @classmethod
    def parse(cls, text: str) -> Self:
        """Reads CelesTrak's two formats and NASA's. Raises ValueError, which names the line."""
        if _NASA_ROW.search(text):
            return cls._of_percentiles(_percentiles(text))
        known: dict[int, Array] = {}
        for number, day_text, cells in _records(text):
            try:
                day, values = _day(day_text), _values(cells)
                first = known.setdefault(day, values)
                if first is not values and not np.array_equal(first, values, equal_nan=True):
                    raise ValueError(f"{date.fromordinal(day)} comes twice; keep one")
            except ValueError as error:
                raise ValueError(f"line {number}: {error}") from None
        if not known:
            raise ValueError(
                "it holds no days; use SW-All.csv or SW-All.txt from CelesTrak, or NASA's forecast"
            )
        return cls.of_days(np.array(sorted(known)), np.array([known[day] for day in sorted(known)]))

    @classmethod
    def of_days(cls, days: IntArray, values: Array) -> Self:
        rows = np.full((days[-1] - days[0] + 1, len(_COLUMNS)), np.nan)
        rows[days - days[0]] = values
        ahead = _fill_forecast(rows, days - days[0])
        if not len(ahead):
            return cls(int(days[0]), rows)
        percentiles = np.full((len(ahead), 2, 3), np.nan)
        percentiles[:, 0, 1] = rows[ahead, FLUX]
        return cls(int(days[0]), rows, Forecast(days[0] + ahead, percentiles))

    @classmethod
    def _of_percentiles(cls, forecast: Forecast) -> Self:
        days = np.arange(forecast.days[0], forecast.days[-1] + 1)
        flux, ap = (np.interp(days, forecast.days, each) for each in forecast.values[:, :, 1].T)
        return cls(int(days[0]), np.column_stack([ap] * 8 + [flux] * 2), forecast)

    @property
    def days(self) -> range:
        return range(self.first_day, self.first_day + len(self.rows))

    @property
    def known_days(self) -> range:
        """Those before the long-range forecast."""
        return range(self.first_day, int(self.forecast.days[0])) if self.forecast else self.days

    @property
    def has_percentiles(self) -> bool:
        return self.forecast is not None and not np.isnan(self.forecast.values).any()

    def to_text(self, first_day: int, last_day: int) -> str:
        """These days, or else the nearest one, as `parse` reads them."""
        first, last = np.clip([first_day, last_day], self.days[0], self.days[-1]).tolist()
        lines, rows = [",".join(["DATE", *_COLUMNS])], self.rows.copy()
        rows[len(self.known_days) :, AP] = np.nan
        for day in range(first, last + 1):
            values = (f"{value:g}".replace("nan", "") for value in rows[day - self.first_day])
            lines.append(",".join([str(date.fromordinal(day)), *values]))
        return "\n".join(lines) + "\n"

    def gaps(self, first_day: int, last_day: int) -> list[range]:
        """Each stretch of incomplete days that lacks a value which the air of this span needs."""
        days, is_missing = np.array(self.days), np.isnan(self.rows)
        is_needed = np.zeros_like(is_missing)
        is_needed[(first_day - DAYS_BEFORE <= days) & (days <= last_day), AP] = True
        is_needed[(first_day - 1 <= days) & (days < last_day), FLUX] = True
        is_needed[(first_day <= days) & (days <= last_day), MEAN_FLUX] = True
        edges = np.flatnonzero(np.diff(is_missing.any(axis=1), prepend=False, append=False))
        is_lacking = is_missing & is_needed
        return [self.days[i:j] for i, j in edges.reshape(-1, 2) if is_lacking[i:j].any()]

    @cached_property
    def cleaned(self) -> Array:
        """With no flare in a day's flux or in the mean, and with the gaps bridged.

        A run needs no day of a gap, but the tables of density reach a little beyond the run.
        """
        rows = self.rows.copy()
        flux, is_known = rows[:, FLUX], np.isfinite(rows[:, FLUX])
        padded = np.pad(flux, _FLARE_DAYS // 2, constant_values=np.nan)
        usual = flux.copy()
        usual[is_known] = np.nanmedian(sliding_window_view(padded, _FLARE_DAYS)[is_known], axis=1)
        excess = np.where(flux > _FLARE_RATIO * usual, flux - usual, 0.0)
        rows[:, FLUX] -= excess
        rows[:, MEAN_FLUX] -= sliding_window_view(np.pad(excess, MEAN_DAYS // 2), MEAN_DAYS).mean(1)
        for column, average in zip(rows.T, _steady()(0, 0)[0], strict=True):
            known = np.flatnonzero(np.isfinite(column))
            column[:] = np.interp(range(len(rows)), known, column[known]) if len(known) else average
        return rows


@dataclass(frozen=True, eq=False)
class Weather:
    """The weather of every day: a table's, and another beyond it."""

    table: SpaceWeather
    beyond: Rows

    def between(self, first_day: int, last_day: int) -> Array:
        """Whole rows with no flares, for any days."""
        inside = range(
            max(first_day, self.table.days.start), min(last_day + 1, self.table.days.stop)
        )
        rows = np.empty((last_day - first_day + 1, len(_COLUMNS)))
        if len(inside) < len(rows):
            rows[:] = self.beyond(first_day, last_day)
        if inside:
            own = self.table.cleaned[inside.start - self.table.first_day :][: len(inside)]
            rows[inside.start - first_day :][: len(inside)] = own
        return rows

    def indices(self, day: int) -> tuple[float, float, Array]:
        """What NRLMSISE-00 takes: yesterday's F10.7, its mean, and ap's history for each 3 h."""
        block, place = divmod(day, _BLOCK_DAYS)
        rows = self._block(block)[place : place + DAYS_BEFORE + 1]
        past = sliding_window_view(rows[:, AP].ravel(), 20)[-8:, ::-1]
        daily = np.full(8, rows[-1, AP].mean())
        history = np.column_stack([daily, past[:, :4], past[:, 4:12].mean(1), past[:, 12:].mean(1)])
        return float(rows[-2, FLUX]), float(rows[-1, MEAN_FLUX]), history

    @cached_property
    def _block(self) -> Callable[[int], Array]:
        return cache(
            lambda k: self.between(k * _BLOCK_DAYS - DAYS_BEFORE, (k + 1) * _BLOCK_DAYS - 1)
        )


@lru_cache(maxsize=4)
def weather_of(air: Nrlmsise) -> Weather:
    """A file comes first, then the bundled record, then the future that `air` asks for."""
    if air.f107 is not None and air.ap is not None:
        return Weather(SpaceWeather(0, np.zeros((0, len(_COLUMNS)))), _steady(air.f107, air.ap))
    table = table_of(air)
    if air.activity == "smooth" and air.seed is None:
        return Weather(table, _steady())
    record = _known(bundled())
    # The bundled forecast is of a mean cycle since 1749, which is calmer than the recorded ones.
    own, forecast = _known(table), None if table is bundled() else table.forecast
    last = own if own.days and (forecast or own.days.stop > record.days.stop) else record
    known = last.cleaned[-ANCHOR_DAYS:]
    future = Future(_cycles(), last.days.stop, known, forecast, air.activity, air.seed)

    def beyond(first_day: int, last_day: int) -> Array:
        days, rows = np.arange(first_day, last_day + 1), future(first_day, last_day)
        is_recorded = (record.days.start <= days) & (days < record.days.stop)
        if forecast:
            is_recorded &= (days < forecast.days[0]) | (forecast.days[-1] < days)
        rows[is_recorded] = record.cleaned[days[is_recorded] - record.first_day]
        return rows

    return Weather(own, beyond)


def table_of(air: Nrlmsise) -> SpaceWeather:
    """The days of its file, or else the bundled ones, as they stand."""
    if air.file is not None:
        raise ValueError("the weather file has not been read; get the scenario from load_scenario")
    return bundled() if air.weather is None else _parsed(air.weather)


_parsed = lru_cache(maxsize=4)(SpaceWeather.parse)


@cache
def bundled() -> SpaceWeather:
    """Read without the checks of `parse`, which would slow every run."""
    text = Path(__file__).with_suffix(".csv").read_text("utf-8")
    lines = text[text.index("\nDATE") :].replace("," * 9, ",nan" * 8 + ",").splitlines()[2:]
    days = np.array([date.fromisoformat(line[:10]).toordinal() for line in lines])
    return SpaceWeather.of_days(days, np.loadtxt(lines, delimiter=",", usecols=range(1, 11)))


@lru_cache(maxsize=4)
def _known(table: SpaceWeather) -> SpaceWeather:
    return SpaceWeather(table.first_day, table.rows[: len(table.known_days)])


@cache
def _cycles() -> Cycles:
    record = _known(bundled())
    return Cycles.of(record.first_day, record.cleaned)


def _fill_forecast(rows: Array, given: IntArray) -> IntArray:
    """A long-range forecast has a row a month, and as a rule no ap. Neither is a gap.

    Returns the rows that have a flux, after the last ap.
    """
    has_no_ap = np.isfinite(rows[:, AP]).sum(axis=1) == 0
    is_outlook = np.logical_and.accumulate(has_no_ap[::-1])[::-1]  # after the last ap
    steps = np.diff(given)
    is_month = np.pad(np.isin(steps, _MONTH_DAYS), 2)
    pairs = is_month[:-1] & is_month[1:]
    is_monthly = pairs[1:-2] | pairs[2:-1] | pairs[3:]  # among such rows, or leading to them
    is_bridged = (is_monthly | is_outlook[given[1:]]) & (steps > 1) & (steps <= _LONGEST_LEAD_DAYS)
    for before, after in zip(given[:-1][is_bridged], given[1:][is_bridged], strict=True):
        rows[before + 1 : after] = np.linspace(rows[before], rows[after], after - before + 1)[1:-1]
    ahead = np.flatnonzero(is_outlook & np.isfinite(rows[:, FLUX]))
    rows[ahead, AP] = AVERAGE_AP
    return ahead


def _percentiles(text: str) -> Forecast:
    """Table 3 of the forecast of NASA's Marshall Space Flight Center."""
    months: dict[int, Array] = {}
    for row in _NASA_ROW.finditer(text):
        line, cells = f"line {text.count(chr(10), 0, row.start()) + 1}", row[3].split()
        if len(cells) != 6 or not all(re.fullmatch(r"\d+\.?\d*", cell) for cell in cells):
            raise ValueError(f"{line}: it needs six numbers, F10.7 and Ap at 95, 50 and 5 %")
        values = np.sort(np.array(cells, float).reshape(2, 3))
        if not ((values[0] >= 50) & (values[0] <= 400) & (values[1] <= 100)).all():
            raise ValueError(f"{line}: a smoothed F10.7 is from 50 to 400, and Ap at most 100")
        month = _MONTHS.index(row[2].upper()) + 1
        year = round(float(row[1]) - (month - 1) / 12)
        if year not in _YEARS:
            raise ValueError(f"{line}: {year} is not a year from {_YEARS[0]} to {_YEARS[-1]}")
        if not np.array_equal(months.setdefault(date(year, month, 1).toordinal(), values), values):
            raise ValueError(f"{line}: {year}-{month:02} comes twice; keep one")
    return Forecast(np.array(sorted(months)), np.array([months[day] for day in sorted(months)]))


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
