"""Finds the header of a table of states, and what each of its columns holds."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

from interfaces.ephemeris.frames import frame_named, known_frame
from interfaces.ephemeris.notes import CENTRE, FRAME, SCALE, title_key
from interfaces.files.errors import excerpt

DELIMITERS = ",;\t|"
MAX_TITLE_LINES = 100

_AXES = ("x", "y", "z", "vx", "vy", "vz")
_POSITION_UNITS = {"m": 1.0, "km": 1e3}
_VELOCITY_UNITS = {
    f"{length}{per_second}": size
    for per_second in ("_s", "_sec", "ps", "_per_s", "_per_sec")
    for length, size in _POSITION_UNITS.items()
}
_UNIT = "|".join(_VELOCITY_UNITS | _POSITION_UNITS)
_AXIS = re.compile(
    r"(?:(?P<before>\w+?)_)??(?:(?P<v>v|vel|velocity)_?|(?:r|pos|position)_?)?(?P<axis>[xyz])"
    r"(?P<dot>_?dot|_vel|_velocity)?"
    rf"(?:_(?P<between>\w+?))??(?:_(?P<unit>{_UNIT})(?:_(?P<after>\w+))?)?"
)
_SECONDS = re.compile(r"(t|time|elapsed)_(s|sec|seconds)")
_WEEK = re.compile(r"(gps_?)?(week(_?(number|num|no))?|wn)")
_IN_WEEK = re.compile(
    r"(gps_?)?([ts]ow|(time|sec|secs|seconds)_?of_?week|week_sec(onds)?|(?<=gps_)sec(s|onds)?)(_(s|sec|seconds))?"
)
_SCALES = "utcg?|taig?|tt|gps[tg]?|bdt"
_DATE = re.compile(
    rf"(?:epoch|time|date|datetime|timestamp)(?:_(\w+))?|({_SCALES})(?:_(?:epoch|time|date|of_\w+))?"
)
_NAME = re.compile(r"spacecraft|name|object|object_name|satellite|sat")
_LABELS = {"name": _NAME} | {topic.name: topic.title for topic in (FRAME, SCALE, CENTRE)}
_EXPECTED = "t_s or epoch, x_m, y_m, z_m, vx_m_s, vy_m_s, vz_m_s (or the same in km)"


@dataclass(frozen=True)
class Header:
    """Columns are counted from 0."""

    first_line: int
    line: int  # the last: that of the units, if they have one
    delimiter: str
    titles: list[str]
    state_columns: list[int]  # six, or three for positions alone
    state_scales: list[float]
    frame_words: str  # what the states' titles say beside the axis and unit
    has_other_frames: bool  # in other columns
    time_columns: list[int]  # one, or a GPS week and the seconds into it
    has_dates: bool  # or else one column is of seconds since the epoch
    time_scale: str  # if the title names it
    has_other_times: bool
    label_columns: dict[str, list[int]]


class _Column(NamedTuple):
    number: int
    axis: str
    unit: str | None
    group: str  # a frame, other words in the title, or nothing
    words: str


def find_header(lines: list[str], frame: str | None) -> Header:
    """`frame` picks among sets of columns. Raises ValueError if no line near the top has any."""
    for number, line in enumerate(lines[:MAX_TITLE_LINES], start=1):
        for delimiter in DELIMITERS:
            titles = cells_of(line, delimiter)
            if {"x", "y", "z"} <= {column.axis for column in _axis_columns(titles)}:
                below = cells_of(lines[number], delimiter) if number < len(lines) else []
                try:
                    if sum(title_key(cell) in _POSITION_UNITS for cell in below) >= 3:
                        titles = _with_units(titles, below)
                        return _header((number, number + 1), delimiter, titles, frame)
                    return _header((number, number), delimiter, titles, frame)
                except ValueError as error:
                    raise ValueError(f"line {number}: {error}") from None
    raise ValueError(
        "not an OPM, OEM, OMM, CDM, TLE, SP3, EOF or STK file, or a CSV table with the columns"
        f" {_EXPECTED}"
    )


def cells_of(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def table_rows(
    lines: list[str], header_line: int, delimiter: str, titles: list[str], needed: int
) -> Iterator[tuple[int, list[str]]]:
    """The rows of data with their line numbers, less blank rows, comments and repeated headers."""
    reader = csv.reader(
        (f"{line}\n" for line in lines[header_line:]), delimiter=delimiter, skipinitialspace=True
    )
    width, starts_with_name = len(titles), _NAME.fullmatch(title_key(titles[0]))
    try:
        for cells in reader:
            row, number = [cell.strip() for cell in cells], header_line + reader.line_num
            if not any(row) or row == titles:
                continue
            if row[0].startswith("#") and not (starts_with_name and len(row) == width):
                continue
            if len(row) < needed or any(row[width:]):
                hint = "; with decimal commas, separate the columns by semicolons"
                raise ValueError(
                    f"line {number}: {len(row)} values under {width} titles"
                    + (hint if len(row) > width and delimiter == "," else "; mend the row")
                )
            yield number, row
    except csv.Error as error:
        number = header_line + reader.line_num
        raise ValueError(f"line {number}: {error}; check the quotes") from None


def _with_units(titles: list[str], units: list[str]) -> list[str]:
    """Joins a row of units to the titles. A title with another unit of its own becomes unclear."""
    joined = []
    for title, unit in zip_longest(titles, units, fillvalue=""):
        is_said = not title_key(unit) or f"_{title_key(title)}".endswith(f"_{title_key(unit)}")
        joined.append(title if is_said or _label(title) else f"{title} {unit}")
    return joined


def _label(title: str) -> str | None:
    return next(
        (label for label, form in _LABELS.items() if form.fullmatch(title_key(title))), None
    )


def _axis_columns(titles: list[str]) -> list[_Column]:
    columns = []
    for number, title in enumerate(titles):
        if match := _AXIS.fullmatch(title_key(title)):
            axis = ("v" if match["v"] or match["dot"] else "") + match["axis"]
            words = "_".join(filter(None, match.group("before", "between", "after")))
            # ECI says only that the frame is inertial.
            group = "" if words == "eci" else known_frame(words) or words
            columns.append(_Column(number, axis, match["unit"], group, words))
    return columns


def _header(lines: tuple[int, int], delimiter: str, titles: list[str], frame: str | None) -> Header:
    columns = _axis_columns(titles)
    group = _chosen_group(columns, titles, frame and frame_named(frame))
    own = [column for column in columns if column.group == group]
    has_velocity = any(c.axis.startswith("v") for c in columns if c.group in (group, ""))
    axes = [_axis(axis, own, columns, titles) for axis in _AXES[: 6 if has_velocity else 3]]
    labels = {label: [k for k, t in enumerate(titles) if _label(t) == label] for label in _LABELS}
    keys = ["" if _label(title) else title_key(title) for title in titles]
    time_columns, has_dates, time_scale, has_other_times = _time(keys)
    return Header(
        first_line=lines[0],
        line=lines[1],
        delimiter=delimiter,
        titles=titles,
        state_columns=[column for column, _ in axes],
        state_scales=[size for _, size in axes],
        frame_words=own[0].words,
        has_other_frames=any(known_frame(c.group) for c in columns if c.group != group),
        time_columns=time_columns,
        has_dates=has_dates,
        time_scale=time_scale,
        has_other_times=has_other_times,
        label_columns=labels,
    )


def _chosen_group(columns: list[_Column], titles: list[str], frame: str | None) -> str:
    groups = list(dict.fromkeys(column.group for column in columns if column.axis == "x"))
    frames = [group for group in groups if known_frame(group)]
    for group in (frame, "") if frame else ("", "GCRF"):
        if group in groups:
            return group
    if frame and not frames and len(groups) == 1:
        return groups[0]
    if frame and frames:
        raise ValueError(f"its columns are in {' and '.join(frames)}, not {frame}; mend `frame`")
    if len(frames) > 1:
        raise ValueError(f"its columns are in {' and '.join(frames)}; choose one with `frame`")
    if not frames:
        names = " and ".join(excerpt(titles[c.number]) for c in columns[:24] if c.axis == "x")
        raise ValueError(
            f"the frame or unit of {names} is not clear; title one set of columns as x_m, or with"
            " its frame as itrf_x_m" + (", or set `frame`" if len(groups) == 1 else "")
        )
    return frames[0]


def _axis(
    axis: str, own: list[_Column], columns: list[_Column], titles: list[str]
) -> tuple[int, float]:
    units = _VELOCITY_UNITS if axis.startswith("v") else _POSITION_UNITS
    usable = [(c.number, units[str(c.unit)]) for c in own if c.axis == axis and c.unit in units]
    if len(usable) == 1:
        return usable[0]
    choices = " or ".join(f"{axis}_{unit}" for unit in list(units)[:2])
    if usable:
        raise ValueError(f"{len(usable)} columns give {axis}; keep one")
    if found := [column for column in (*own, *columns) if column.axis == axis]:
        title = excerpt(titles[found[0].number])
        raise ValueError(f"the unit of {title} is not clear; name it {choices}")
    raise ValueError(f"no column gives {axis}; add {choices}")


def _time(keys: list[str]) -> tuple[list[int], bool, str, bool]:
    weeks, in_week, seconds = (
        [column for column, key in enumerate(keys) if form.fullmatch(key)]
        for form in (_WEEK, _IN_WEEK, _SECONDS)
    )
    dates = [
        ([column], True, match[1] or match[2] or "")
        for column, key in enumerate(keys)
        if (match := _DATE.fullmatch(key)) and column not in (*seconds, *in_week)
    ]
    in_utc = [date for date in dates if date[2] in ("utc", "utcg")]
    gps = [([week, column], False, "gps") for week in weeks for column in in_week]
    times = in_utc or dates or gps or [([column], False, "") for column in seconds]
    if len(times) != 1:
        raise ValueError(
            "give the time once: as t_s for seconds, epoch for UTC dates, or gps_week and gps_tow_s"
        )
    return *times[0], len(dates + gps) > 1
