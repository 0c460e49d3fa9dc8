"""CSV tables of states, as simulators, receivers and spreadsheets write them."""

import re
from datetime import datetime
from functools import partial

import numpy as np

from interfaces.astro.arrays import Array, IntArray
from interfaces.astro.constants import EARTH_RATE_RAD_S
from interfaces.ephemeris.arcs import Ephemeris, arcs_of, check_sizes, near_steps
from interfaces.ephemeris.csv_header import Header, find_header, table_rows
from interfaces.ephemeris.csv_numbers import parse_numbers
from interfaces.ephemeris.entries import MAX_STATES, Entry, check_count
from interfaces.ephemeris.frames import frame_named, known_frame, to_gcrf
from interfaces.ephemeris.notes import CENTRE, FRAME, SCALE, Topic
from interfaces.ephemeris.timescales import (
    TimeError,
    elapsed_ns,
    gps_instants,
    instant_of,
    parse_instants,
)
from interfaces.files.cells import name_from_csv
from interfaces.schema import MAX_SPACECRAFT
from interfaces.timebase import NS_PER_S

_Rows = list[tuple[int, list[str]]]  # each with its line

_CLEARLY = 5  # how many times steadier an orbit's plane must be in one frame than in the other
_LEAST_WOBBLE_RAD = 1e-5  # a step; less can be noise
_COMMENT = re.compile(r"""\s*["']?#""")
_WORD = re.compile(r"[A-Za-z]{2}")


def csv_entries(text: str, epoch: datetime, frame: str | None) -> list[Entry]:
    """One for each name in the table. `t_s` counts from `epoch`. Raises ValueError."""
    lines = text.split("\n")
    header = find_header(lines, frame)
    check_count(sum(map(bool, lines)) - header.line, MAX_STATES, "rows")
    labels = (column for columns in header.label_columns.values() for column in columns)
    needed = 1 + max(*header.state_columns, *header.time_columns, *labels)
    name_column = next(iter(header.label_columns["name"]), None)
    by_name: dict[str, _Rows] = {}
    for line, row in table_rows(lines, header.line, header.delimiter, header.titles, needed):
        name = "" if name_column is None else name_from_csv(row[name_column])
        if name_column is not None and not (0 < len(name) <= 64 and name.isprintable()):
            raise ValueError(f"line {line}: name the spacecraft in 1 to 64 printable characters")
        by_name.setdefault(name, []).append((line, row))
    if not by_name:
        raise ValueError("there are no states under the header; add some")
    check_count(len(by_name), MAX_SPACECRAFT, "spacecraft")
    used = {line for rows in by_name.values() for line, _ in rows}
    notes = [
        text
        for line, text in enumerate(lines, start=1)
        if line < header.first_line
        or (line > header.line and line not in used and _COMMENT.match(text))
    ]
    return [
        Entry((name,), "", partial(_read, name, rows, header, notes, epoch, frame))
        for name, rows in by_name.items()
    ]


def _read(
    name: str, rows: _Rows, header: Header, notes: list[str], epoch: datetime, asked: str | None
) -> Ephemeris:
    if asked and (frame_columns := header.label_columns[FRAME.name]):
        wanted = frame_named(asked)
        rows = [pair for pair in rows if known_frame(pair[1][frame_columns[0]]) == wanted] or rows
    notes = [*dict.fromkeys(notes), *_remarks(rows, header)]
    CENTRE.stated(_cells(CENTRE, rows, header), notes)

    lines = [line for line, _ in rows]
    columns = header.state_columns + ([] if header.has_dates else header.time_columns)
    cells = [[row[column] for column in columns] for _, row in rows]
    numbers = parse_numbers(cells, lines, [header.titles[k] for k in columns], header.delimiter)
    states, times = np.split(numbers, [len(header.state_columns)], axis=1)
    try:
        if header.has_dates:
            dates = [row[header.time_columns[0]] for _, row in rows]
            instants_ns = parse_instants(dates, _scale(rows, header, notes))
        elif header.time_scale:
            _scale(rows, header, notes)  # Weeks are of GPS time, and nothing may say otherwise.
            instants_ns = gps_instants(*times.T.tolist())
        else:
            instants_ns = instant_of(epoch) + elapsed_ns(times[:, 0].tolist())
    except TimeError as error:
        raise ValueError(f"line {lines[error.index]}: {error}") from None
    with np.errstate(over="ignore"):
        states = states * header.state_scales
    check_sizes(instants_ns, states)
    frame = _frame(rows, header, notes, asked, _is_earth_fixed(instants_ns, states))
    return Ephemeris(name, arcs_of(instants_ns, to_gcrf(frame, instants_ns, states)))


def _cells(topic: Topic, rows: _Rows, header: Header) -> set[str]:
    return {row[column] for column in header.label_columns[topic.name] for _, row in rows}


def _remarks(rows: _Rows, header: Header) -> set[str]:
    """Any other column of words is read as notes, each with its title."""
    known = {*header.state_columns, *header.time_columns}.union(*header.label_columns.values())
    return {
        f"{title} {row[column]}"
        for column, (title, first) in enumerate(zip(header.titles, rows[0][1], strict=False))
        if column not in known and _WORD.match(first)
        for _, row in rows
        if column < len(row)
    }


def _scale(rows: _Rows, header: Header, notes: list[str]) -> str:
    values = [header.time_scale, *_cells(SCALE, rows, header)]
    if stated := SCALE.stated(values, [] if header.has_other_times else notes):
        return stated
    is_zulu = rows[0][1][header.time_columns[0]].upper().endswith("Z")
    return SCALE.mentioned(notes + ["UTC"] * is_zulu) or "UTC"


def _frame(
    rows: _Rows, header: Header, notes: list[str], asked: str | None, is_fixed: bool | None
) -> str:
    words = header.frame_words.upper()
    titled = [words] if known_frame(words) else FRAME.mentions(words)
    notes = [] if titled and header.has_other_frames else notes
    stated = FRAME.stated([*titled, *_cells(FRAME, rows, header)], notes)
    said = stated or FRAME.mentioned(notes)
    if said and asked and said != frame_named(asked):
        raise ValueError(f"it says that it is in {said}, not {asked}; leave `frame` out")
    frame = frame_named(said or asked or "GCRF")
    if frame == "ITRF" and "ECI" in words.split("_"):
        raise ValueError("its titles say ECI, which is inertial, so it is not in ITRF")
    if not (stated or asked) and is_fixed not in (None, frame == "ITRF"):
        raise ValueError(
            (f"a note names {said}, but" if said else "it names no frame, and")
            + f" its states move as {'Earth-fixed' if is_fixed else 'inertial'} ones do; "
            + (
                "state the frame in a line such as `# Frame: GCRF`"
                if said
                else "set `frame` to ITRF, or to GCRF if they are inertial after all"
            )
        )
    return frame


def _is_earth_fixed(instants_ns: IntArray, states: Array) -> bool | None:
    """An orbit's plane hardly moves in an inertial frame, and turns in an Earth-fixed one.

    None if the states do not show which.
    """
    rows = near_steps(instants_ns, states)
    if not len(rows := rows[np.isin(rows + 1, rows)][:1000]):
        return None
    angles_rad = EARTH_RATE_RAD_S * (instants_ns - instants_ns[0]) / NS_PER_S
    unturned = (states[:, 0] + 1j * states[:, 1]) * np.exp(1j * angles_rad)

    def wobble_rad(positions_m: Array) -> float:
        this, next_ = (np.cross(positions_m[rows + k], positions_m[rows + k + 1]) for k in (0, 1))
        sizes = np.linalg.norm(this, axis=1) * np.linalg.norm(next_, axis=1) + 1
        return float(np.median(np.linalg.norm(np.cross(this, next_), axis=1) / sizes))

    as_fixed = wobble_rad(np.c_[unturned.real, unturned.imag, states[:, 2]])
    as_inertial = wobble_rad(states[:, :3])
    steadier, other = sorted((as_fixed, as_inertial))
    return as_fixed < as_inertial if other > max(_CLEARLY * steadier, _LEAST_WOBBLE_RAD) else None
