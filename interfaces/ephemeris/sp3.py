"""SP3, versions a to d: the precise orbits of navigation and geodetic satellites."""

import re
from datetime import datetime, timedelta
from functools import partial
from itertools import pairwise

import numpy as np

from interfaces.astro.arrays import IntArray
from interfaces.ephemeris.arcs import Ephemeris, arcs_of
from interfaces.ephemeris.entries import MAX_STATES, Entry
from interfaces.ephemeris.fields import Field, instants_of, number, numbers
from interfaces.ephemeris.frames import frame_named
from interfaces.ephemeris.notes import FRAME, SCALE
from interfaces.ephemeris.timescales import time_scale
from interfaces.files.errors import check_count, excerpt
from interfaces.timebase import to_ns

_FRAME_COLUMNS = range(46, 51)
_NOT_GIVEN = ("", "CCC", "UNDEF")
_M_PER_KM, _M_PER_DM = 1e3, 0.1
_MANOEUVRE_COLUMN = 78

_Row = tuple[int, str, str]  # the index of its epoch, its place and its text


def sp3_entries(text: str) -> list[Entry]:
    check_count(text.count("\nP"), MAX_STATES, "positions")
    lines = [line.strip() for line in text.upper().split("\n")]
    frame, scale = _conventions(lines)

    epochs: list[Field] = []
    rows: dict[str, dict[str, list[_Row]]] = {}
    for count, line in enumerate(lines, start=1):
        if line.startswith("*"):
            epochs.append(Field("the epoch", line[1:].strip(), f"line {count}"))
        elif epochs and line.startswith(("P", "V")):
            name = f"{line[1:2].strip() or 'G'}{line[2:4].replace(' ', '0')}"
            own = rows.setdefault(name, {"P": [], "V": []})
            own[line[0]].append((len(epochs) - 1, f"line {count}", line))
        elif epochs and line and not line.startswith(("EP", "EV", "EOF", "/*")):
            raise ValueError(f"line {count}: {excerpt(line)!r} is no record of an SP3 file")
    if not rows:
        raise ValueError("it has no positions under its header; fetch the file again")
    instants_ns = _instants(epochs, scale)

    def read(name: str) -> Ephemeris:
        positions, velocities = _vectors(rows[name]["P"]), _vectors(rows[name]["V"])
        if not positions:
            raise ValueError(f"all the positions of {name} are marked as missing")
        known = sorted(positions.keys() & velocities.keys()) or sorted(positions)
        states = np.array([positions[k] for k in known]) * _M_PER_KM
        if known[0] in velocities:
            states = np.c_[states, np.array([velocities[k] for k in known]) * _M_PER_DM]
        own_ns = instants_ns[known]
        # The flag says that the satellite manoeuvred since the epoch before.
        flagged = [k for k, _, line in rows[name]["P"] if line[_MANOEUVRE_COLUMN:][:1] == "M"]
        edges = sorted({0, *np.searchsorted(known, flagged).tolist(), len(known)})
        parts = (arcs_of(own_ns[i:j], states[i:j], frame=frame) for i, j in pairwise(edges))
        return Ephemeris(name, tuple(arc for part in parts for arc in part))

    return [Entry((name,), frame, partial(read, name)) for name in rows]


def _conventions(lines: list[str]) -> tuple[str, str]:
    """The frame and time scale: by the header, or else the comments, or else the standard."""
    # Some names overflow their columns.
    words = re.finditer(r"\S+", next(filter(None, lines))[:80])
    frame = " ".join(
        w[0] for w in words if w.end() > _FRAME_COLUMNS[1] and w.start() < _FRAME_COLUMNS.stop
    )
    scale = next((line[9:12].strip() for line in lines if line.startswith("%C")), "")
    notes = [line for line in lines if line.startswith("/*")]
    if frame in _NOT_GIVEN:
        frame = FRAME.noted(notes) or "ITRF"
    if scale in _NOT_GIVEN:
        scale = SCALE.noted(notes) or "GPS"
    return frame_named(frame), time_scale(scale)


def _instants(epochs: list[Field], scale: str) -> IntArray:
    """Some centres write minute 60, hour 24 or day 0, and may have carried it over already."""
    carried, wrapped, seconds = zip(*map(_readings, epochs), strict=True)
    minutes = list(carried)
    for k, minute in enumerate(wrapped):  # The order of the epochs tells which.
        if minute > minutes[k - 1] if k else carried[0] > min(carried):
            minutes[k] = minute
    texts = [each._replace(text=m.isoformat()) for each, m in zip(epochs, minutes, strict=True)]
    return np.add(instants_of(texts, scale), [to_ns(second) for second in seconds])


def _readings(epoch: Field) -> tuple[datetime, datetime, float]:
    """Its minute, with an overflow carried and with it dropped, and its second."""
    if len(parts := epoch.text.split()) != 6:
        raise ValueError(f"{epoch.place}: an epoch has six numbers, from the year to the second")
    try:
        (year, month, day, hour, minute), second = map(int, parts[:5]), number(parts[5], "")
        if not (0 <= hour <= 24 and 0 <= minute <= 60 and 0 <= second < 61):
            raise ValueError
        midnight = datetime(year, month, day or 1) - timedelta(days=day == 0)
        carried = midnight + timedelta(hours=hour, minutes=minute)
    except (ValueError, OverflowError):
        epoch.refuse("is not on the calendar; mend the date")
    return carried, midnight.replace(hour=hour % 24, minute=minute % 60), second


def _vectors(rows: list[_Row]) -> dict[int, list[float]]:
    """By epoch. Zeros, or 999999.999999, mark a vector as missing."""
    for _, place, line in rows:
        if len(line) < 46:
            raise ValueError(f"{place} is cut short, or has lost its spaces; fetch the file again")
    cells = ((place, [line[k : k + 14].strip() for k in (4, 18, 32)]) for _, place, line in rows)
    found: dict[int, list[float]] = {}
    for (epoch, place, _), vector in zip(rows, numbers(cells).tolist(), strict=True):
        if 0 < max(map(abs, vector)) < 999_999 and found.setdefault(epoch, vector) != vector:
            raise ValueError(f"{place}: this satellite has two records at one epoch; keep one")
    return found
