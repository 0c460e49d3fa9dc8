"""Which columns of a table hold the state and the time, by their titles."""

import re
from typing import NamedTuple

from interfaces.ephemeris.frames import frame_named, known_frame
from interfaces.ephemeris.notes import SCALE
from interfaces.files.errors import excerpt
from interfaces.files.tables import title_key

POSITION_UNITS = {"m": 1.0, "km": 1e3}

_VELOCITY_UNITS = {
    f"{length}{per_second}": size
    for per_second in ("_s", "_sec", "ps", "_per_s", "_per_sec")
    for length, size in POSITION_UNITS.items()
}
_AXIS = re.compile(
    r"(?:(?P<before>\w+?)_)??(?:(?P<v>v|vel|velocity)_?|(?:r|pos|position)_?)?(?P<axis>[xyz])"
    r"(?P<dot>_?dot|_vel|_velocity)?(?:_(?P<between>\w+?))??"
    rf"(?:_(?P<unit>{'|'.join(_VELOCITY_UNITS | POSITION_UNITS)})(?:_(?P<after>\w+))?)?"
)
_SECONDS = re.compile(r"(t|time|elapsed)_(s|sec|seconds)")
_WEEK = re.compile(r"(gps_?)?(week(_?(number|num|no))?|wn)")
_IN_WEEK = re.compile(
    r"(gps_?)?([ts]ow|(time|sec|secs|seconds)_?of_?week|week_sec(onds)?|(?<=gps_)sec(s|onds)?)"
    r"(_(s|sec|seconds))?"
)
_DATE = re.compile(
    r"(?:epoch|time|date|datetime|timestamp)(?:_(\w+))?"
    r"|(utcg?|taig?|tt|gps[tg]?|bdt)(?:_(?:epoch|time|date|of_\w+))?"
)


class Axis(NamedTuple):
    column: int
    name: str  # x to vz
    size: float  # of its unit in SI, or 0 if that is not clear
    group: str  # a frame, other words in the title, or nothing
    words: str  # what the title says beside the axis and unit


class Time(NamedTuple):
    columns: list[int]  # of dates, of seconds since the epoch, or of GPS weeks and seconds
    is_date: bool
    scale: str  # if the title names it


def axes_among(titles: list[str]) -> list[Axis]:
    axes = []
    for column, title in enumerate(titles):
        if match := _AXIS.fullmatch(title_key(title)):
            v, units = (
                ("v", _VELOCITY_UNITS) if match["v"] or match["dot"] else ("", POSITION_UNITS)
            )
            words = "_".join(filter(None, match.group("before", "between", "after")))
            # ECI says only that the frame is inertial.
            group = "" if words == "eci" else known_frame(words) or words
            axes.append(Axis(column, v + match["axis"], units.get(match["unit"], 0), group, words))
    return axes


def state_axes(titles: list[str], frame: str | None) -> list[Axis]:
    """Six, or three for positions alone. `frame` picks among sets. Raises ValueError."""
    axes = axes_among(titles)
    group = _chosen_group(axes, titles, frame and frame_named(frame))
    has_velocity = any(axis.name.startswith("v") for axis in axes if axis.group in (group, ""))
    chosen = []
    for name in ("x", "y", "z", "vx", "vy", "vz")[: 6 if has_velocity else 3]:
        found = [axis for axis in axes if axis.name == name and axis.group in (group, "")]
        usable = [axis for axis in found if axis.group == group and axis.size]
        choices = f"{name}_m_s or {name}_km_s" if name[0] == "v" else f"{name}_m or {name}_km"
        if not found:
            raise ValueError(f"no column gives {name}; add {choices}")
        if not usable:
            title = excerpt(titles[found[0].column])
            raise ValueError(f"the unit of {title} is not clear; name it {choices}")
        if len(usable) > 1:
            raise ValueError(f"{len(usable)} columns give {name}; keep one")
        chosen += usable
    return chosen


def _chosen_group(axes: list[Axis], titles: list[str], frame: str | None) -> str:
    groups = {axis.group: titles[axis.column] for axis in axes if axis.name == "x"}
    frames = [group for group in groups if known_frame(group)]
    for group in (frame, "") if frame else ("", "GCRF"):
        if group in groups:
            return group
    if (frame and frames) or len(frames) > 1:
        mend = f", not {frame}; mend `frame`" if frame else "; choose one with `frame`"
        raise ValueError(f"its columns are in {' and '.join(frames)}{mend}")
    if frames or (frame and len(groups) == 1):
        return next(iter(frames or groups))
    raise ValueError(
        f"the frame or unit of {excerpt(' and '.join(groups.values()))} is not clear; title one set"
        " of columns as x_m, or with its frame as itrf_x_m"
        + ", or set `frame`"
        * (len(groups) == 1)
    )


def times_among(titles: list[str]) -> list[Time]:
    """The one to use comes first. Raises ValueError."""
    keys = ["" if SCALE.is_titled(title) else title_key(title) for title in titles]
    weeks, in_week, seconds = (
        [column for column, key in enumerate(keys) if form.fullmatch(key)]
        for form in (_WEEK, _IN_WEEK, _SECONDS)
    )
    dates = [
        Time([column], True, match[1] or match[2] or "")
        for column, key in enumerate(keys)
        if (match := _DATE.fullmatch(key)) and column not in (*seconds, *in_week)
    ]
    in_utc = [date for date in dates if date.scale in ("utc", "utcg")]
    gps = [Time([week, column], False, "gps") for week in weeks for column in in_week]
    if len(best := in_utc or dates or gps or [Time([k], False, "") for k in seconds]) != 1:
        raise ValueError(
            "give the time once: as t_s for seconds, epoch for UTC dates, or gps_week and gps_tow_s"
        )
    return best + [time for time in dates + gps if time not in best]
