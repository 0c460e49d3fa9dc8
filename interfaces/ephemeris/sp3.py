"""SP3, versions a to d: the precise orbits of navigation and geodetic satellites."""

import re
from functools import partial
from itertools import pairwise

import numpy as np

from interfaces.ephemeris.arcs import Ephemeris, arcs_of
from interfaces.ephemeris.entries import MAX_STATES, Entry, check_count
from interfaces.ephemeris.fields import Field, instants_of, numbers
from interfaces.ephemeris.frames import known_frame, to_gcrf
from interfaces.files.errors import excerpt
from interfaces.timebase import NS_PER_S

_FIRST_LINE = re.compile(r"\s*#[a-d ][PV ]\d{4} ", re.IGNORECASE)
# Each time system as one of ours, and the seconds by which it is behind that one.
_TIME_SYSTEMS = dict.fromkeys(("GPS", "GAL", "QZS", "IRN", "CCC", ""), ("GPS", 0))
_TIME_SYSTEMS |= {"BDT": ("GPS", 14), "TAI": ("TAI", 0), "UTC": ("UTC", 0)}
_M_PER_KM, _M_PER_DM = 1e3, 0.1
_MANOEUVRE_COLUMN = 78

_Row = tuple[int, str, str]  # the index of its epoch, its place and its text


def is_sp3(text: str) -> bool:
    return bool(_FIRST_LINE.match(text[:1000]))


def sp3_entries(text: str) -> list[Entry]:
    check_count(text.count("\nP"), MAX_STATES, "positions")
    lines = [line.strip() for line in text.upper().split("\n")]
    # The frame is Earth-fixed, under many names, unless it is one that we know to be inertial.
    frame = known_frame(next(filter(None, lines))[46:51]) or "ITRF"
    system = next((line[9:12].strip() for line in lines if line.startswith("%C")), "")
    if system not in _TIME_SYSTEMS:
        raise ValueError(f"the time system {excerpt(system)} is not supported; use GPS, UTC or TAI")
    scale, behind_s = _TIME_SYSTEMS[system]

    epochs: list[Field] = []
    rows: dict[str, dict[str, list[_Row]]] = {}
    for number, line in enumerate(lines, start=1):
        if line.startswith("*"):
            epochs.append(_epoch(line, f"line {number}"))
        elif epochs and line.startswith(("P", "V")):
            name = f"{line[1:2].strip() or 'G'}{line[2:4].replace(' ', '0')}"
            own = rows.setdefault(name, {"P": [], "V": []})
            own[line[0]].append((len(epochs) - 1, f"line {number}", line))
        elif epochs and line and not line.startswith(("EP", "EV", "EOF", "/*")):
            raise ValueError(f"line {number}: {excerpt(line)!r} is no record of an SP3 file")
    if not rows:
        raise ValueError("it has no positions under its header; fetch the file again")
    instants_ns = instants_of(epochs, scale) + behind_s * NS_PER_S

    def read(name: str) -> Ephemeris:
        positions, velocities = _vectors(rows[name]["P"]), _vectors(rows[name]["V"])
        if not positions:
            raise ValueError(f"all the positions of {name} are marked as missing")
        known = sorted(positions.keys() & velocities.keys()) or sorted(positions)
        states = np.array([positions[k] for k in known]) * _M_PER_KM
        if known[0] in velocities:
            states = np.c_[states, np.array([velocities[k] for k in known]) * _M_PER_DM]
        own_ns = instants_ns[known]
        states = to_gcrf(frame, own_ns, states)
        # The flag says that the satellite manoeuvred since the epoch before.
        flagged = [k for k, _, line in rows[name]["P"] if line[_MANOEUVRE_COLUMN:][:1] == "M"]
        edges = sorted({0, *np.searchsorted(known, flagged).tolist(), len(known)})
        parts = (arcs_of(own_ns[start:end], states[start:end]) for start, end in pairwise(edges))
        return Ephemeris(name, tuple(arc for part in parts for arc in part))

    return [Entry((name,), frame, partial(read, name)) for name in rows]


def _epoch(line: str, place: str) -> Field:
    if len(parts := line[1:].split()) != 6:
        raise ValueError(f"{place}: an epoch has six numbers, from the year to the second")
    year, month, day, hour, minute, second = parts
    whole, _, fraction = second.partition(".")
    clock = f"{hour}:{minute:0>2}:{whole:0>2}.{fraction}"
    return Field("the epoch", f"{year}-{month}-{day}T{clock}", place)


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
