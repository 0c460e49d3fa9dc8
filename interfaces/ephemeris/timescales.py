"""Calendar times in UTC, TAI, TT or GNSS time, as instants: nanoseconds of TAI since 2000."""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache

import erfa
import numpy as np

from interfaces import wording
from interfaces.astro.arrays import Array, IntArray
from interfaces.files.errors import excerpt
from interfaces.schema import MAX_TIME_S
from interfaces.timebase import NS_PER_S, to_ns

JulianDate = tuple[Array, Array]

_AHEAD_OF_TAI_NS = {"UTC": 0, "TAI": 0, "TT": 32_184_000_000, "GPS": -19 * NS_PER_S}
_AHEAD_OF_TAI_NS["BDT"] = -33 * NS_PER_S
# A last G is STK's, for a Gregorian date. Galileo, QZSS and NavIC keep to GPS time.
_SPELLINGS = {
    "UTC": r"UTCG?|GMT|Z",
    "TAI": r"TAIG?|INTERNATIONALATOMIC",
    "TT": r"TT|TDTG?|TERRESTRIAL",
    "GPS": r"GPS[TG]?|GAL(ILEO)?|QZS(ST?)?|IRN",
    "BDT": r"BDT|BDS|BEIDOU",
}
# The names that can be told in running text, with those that are not supported.
SCALE_WORDS = (
    r"(?i:UTC[ _]OFFSET\W*[+-]0?[1-9][\d:]*|(?:STANDARD|DAYLIGHT|SUMMER) TIME)|"
    r"(?i:(?:UTCG?|GMT)(?: ?[+-] ?0?[1-9][\d:]*| ?[+-] ?0)?|TAIG?|TDTG?|GPS[TG]|QZSST|BDT"
    r"|TERRESTRIAL TIME|INTERNATIONAL ATOMIC TIME|UT\d|TDBG?|TC[BG]|GLONASST|LCLG|EPHEMERIS TIME)"
    r"|TT(?!&)|GST|[ECMP][SD]T|[CEW]ES?T|[BIJK]ST|MSK|AE[SD]T"
)
_GPS_ORIGIN_NS = (-7300 * 86400 + 19) * NS_PER_S  # 1980-01-06
WEEK_S = 7 * 86400
_FULL_WEEKS = range(1024, 11_000)  # Receivers may count modulo 1,024.
_YEARS = range(1960, 2200)
_ORIGIN_JD = 2451544.5
_DAY_NS = 86400 * NS_PER_S
_TIME = re.compile(
    r"(?P<year>\d{4})[-/](?:(?P<month>\d\d?)[-/](?P<day>\d\d?)|(?P<day_of_year>\d{3}))"
    r"(?:(?:T|\s+)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d*)?))?)?"
    r"\s*(?:Z|(?P<utc>UTCG?)|(?P<sign>[+-])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()  # noqa: SIM905
_NAMED_MONTH = re.compile(rf"(\d\d?)[ -]+({'|'.join(_MONTHS)})[ -]+(\d{{4}})", re.IGNORECASE)


class TimeError(ValueError):
    def __init__(self, index: int, message: str) -> None:
        super().__init__(message)
        self.index = index


@contextmanager
def placed(places: Iterable[str]) -> Iterator[None]:
    """Turns a TimeError into a ValueError that starts with the place of the faulty time."""
    try:
        yield
    except TimeError as error:
        raise ValueError(f"{list(places)[error.index]}: {error}") from None


def time_scale(name: str) -> str:
    """The scale's own spelling. Raises ValueError if it is not one of ours."""
    word = re.sub(r"[\s_]+|TIME$", "", name.strip()[:100].upper())
    for scale, forms in _SPELLINGS.items():
        if re.fullmatch(forms, word):
            return scale
    raise ValueError(
        f"the time system {excerpt(name.strip().upper())} is not supported; use UTC, TAI, TT or GPS"
    )


def parse_instants(texts: Sequence[str], scale: str) -> IntArray:
    """Reads ISO dates, also by day of the year, and ones like 8 Mar 2025. Raises TimeError."""
    scale = time_scale(scale)
    fields = np.array([_calendar(text, scale, k) for k, text in enumerate(texts)]).reshape(-1, 6)
    whole = fields[:, :5].astype(np.int32).T
    day, fraction, status = erfa.ufunc.dtf2d(
        b"UTC" if scale == "UTC" else b"TAI", *whole, fields[:, 5]
    )
    for index in np.flatnonzero(status >= 2).tolist():
        raise TimeError(index, f"{texts[index]} does not exist: that minute has no leap second")
    if scale == "UTC":
        with _future_leap_seconds_unknown():
            day, fraction = erfa.utctai(day, fraction)
    days = np.rint(day - _ORIGIN_JD).astype(np.int64)
    return days * _DAY_NS + np.rint(fraction * _DAY_NS).astype(np.int64) - _AHEAD_OF_TAI_NS[scale]


def elapsed_ns(times_s: Sequence[float]) -> IntArray:
    """Raises TimeError."""
    for index, time_s in enumerate(times_s):
        if abs(time_s) > MAX_TIME_S:
            raise TimeError(index, f"{time_s:g} s is too far from the epoch; count from the start")
    return np.array([to_ns(time_s) for time_s in times_s])


def gps_instants(weeks: Sequence[float], times_s: Sequence[float]) -> IntArray:
    """From GPS weeks and the seconds into each. Raises TimeError."""
    instants_ns = []
    for index, (week, time_s) in enumerate(zip(weeks, times_s, strict=True)):
        if week % 1 or int(week) not in _FULL_WEEKS:
            raise TimeError(
                index, f"{week:g} is no full GPS week; count from 1980, with no rollover"
            )
        if not 0 <= time_s <= WEEK_S:
            raise TimeError(index, f"{time_s:g} s is not within a week; check the column's unit")
        instants_ns.append(_GPS_ORIGIN_NS + int(week) * WEEK_S * NS_PER_S + to_ns(time_s))
    return np.array(instants_ns)


@lru_cache(maxsize=64)
def instant_of(moment: datetime) -> int:
    return int(parse_instants([moment.astimezone(UTC).isoformat()], "UTC")[0])


@lru_cache(maxsize=64)
def datetime_of(instant_ns: int) -> datetime:
    """To the microsecond. A datetime has no leap second, so one gives the midnight after it."""
    (text,) = utc_texts(np.array([instant_ns]), digits=6)
    minute = datetime.fromisoformat(text[:16]).replace(tzinfo=UTC)
    return minute + timedelta(seconds=min(float(text[17:]), 60))


def utc_texts(instants_ns: IntArray, digits: int = 9) -> list[str]:
    with _future_leap_seconds_unknown():
        years, months, days, clocks = erfa.d2dtf("UTC", digits, *utc_julian(instants_ns))
    return [
        f"{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{part:0{digits}}"
        for year, month, day, (hour, minute, second, part) in zip(
            years.tolist(), months.tolist(), days.tolist(), clocks.tolist(), strict=True
        )
    ]


def utc_text(instant_ns: int, decimals: int = 3) -> str:
    """For people. Decimals that are all zero are left out."""
    return wording.date(datetime_of(0), instant_ns / NS_PER_S, decimals)


def tt_julian(instants_ns: IntArray) -> JulianDate:
    return _julian(instants_ns + _AHEAD_OF_TAI_NS["TT"])


def utc_julian(instants_ns: IntArray) -> JulianDate:
    with _future_leap_seconds_unknown():
        return erfa.taiutc(*_julian(instants_ns))


def _julian(count_ns: IntArray) -> JulianDate:
    days, rest_ns = np.divmod(count_ns, _DAY_NS)
    return _ORIGIN_JD + days, rest_ns / _DAY_NS


def _calendar(text: str, scale: str, index: int) -> tuple[float, ...]:
    iso = text.strip()[:100]
    if named := _NAMED_MONTH.match(iso):
        iso = f"{named[3]}-{_MONTHS.index(named[2].upper()) + 1}-{named[1]}{iso[named.end() :]}"
    match = _TIME.fullmatch(iso)
    if not match:
        raise TimeError(
            index, f"{excerpt(text)!r} is not a clear time; write it as 2026-01-31T12:00:00"
        )
    if match["utc"] and scale != "UTC":  # A Z only ends the date, in CCSDS.
        raise TimeError(index, f"{excerpt(text)} is in UTC, but the file says {scale}; keep one")
    year = int(match["year"])
    if year not in _YEARS:
        raise TimeError(index, f"the year {year} is outside {_YEARS[0]} to {_YEARS[-1]}")
    second = float((match["second"] or "0").replace(",", "."))
    try:
        if match["day_of_year"]:
            day = date(year, 1, 1) + timedelta(int(match["day_of_year"]) - 1)
        else:
            day = date(year, int(match["month"]), int(match["day"]))
        moment = datetime(
            year, day.month, day.day, int(match["hour"] or 0), int(match["minute"] or 0)
        )
        if day.year != year or second >= 61:
            raise ValueError
    except ValueError:
        raise TimeError(index, f"{excerpt(text)} is not on the calendar; mend the date") from None
    if match["sign"]:
        zone = timedelta(hours=int(match["zone_hours"]), minutes=int(match["zone_minutes"] or 0))
        if zone > timedelta(hours=14) or int(match["zone_minutes"] or 0) > 59:
            raise TimeError(index, f"the offset from UTC in {excerpt(text)} is out of range")
        moment -= zone if match["sign"] == "+" else -zone
    return moment.year, moment.month, moment.day, moment.hour, moment.minute, second


@contextmanager
def _future_leap_seconds_unknown() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", erfa.ErfaWarning)
        yield
