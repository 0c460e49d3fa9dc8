"""CSV tables of states, as simulators, receivers and spreadsheets write them."""

from collections.abc import Callable
from datetime import datetime
from functools import partial

import numpy as np

from interfaces.astro.arrays import Array, IntArray
from interfaces.astro.constants import EARTH_RATE_RAD_S
from interfaces.ephemeris.arcs import Ephemeris, arcs_of, check_sizes, near_steps
from interfaces.ephemeris.csv_header import Header, find_header, table_rows
from interfaces.ephemeris.csv_numbers import parse_numbers
from interfaces.ephemeris.entries import MAX_STATES, Entry, check_count
from interfaces.ephemeris.frames import check_centre, frame_named, known_frame, to_gcrf
from interfaces.ephemeris.timescales import (
    TimeError,
    elapsed_ns,
    instant_of,
    parse_instants,
    time_scale,
)
from interfaces.files.cells import name_from_csv
from interfaces.schema import MAX_SPACECRAFT
from interfaces.timebase import NS_PER_S

_Rows = list[tuple[int, list[str]]]  # each with its line

_CLEARLY = 5  # how many times steadier an orbit's plane must be in one frame than in the other
_LEAST_WOBBLE_RAD = 1e-5  # a step; less can be noise


def csv_entries(text: str, epoch: datetime, frame: str | None) -> list[Entry]:
    """One for each name in the table. `t_s` counts from `epoch`. Raises ValueError."""
    lines = text.split("\n")
    header = find_header(lines, frame)
    check_count(sum(map(bool, lines)) - header.line, MAX_STATES, "rows")
    needed = 1 + max(*header.state_columns, header.time_column, *header.label_columns.values(), 0)
    name_column = header.label_columns.get("name")
    by_name: dict[str, _Rows] = {}
    for line, row in table_rows(lines, header.line, header.delimiter, header.titles, needed):
        name = "" if name_column is None else name_from_csv(row[name_column])
        if name_column is not None and not (0 < len(name) <= 64 and name.isprintable()):
            raise ValueError(f"line {line}: name the spacecraft in 1 to 64 printable characters")
        by_name.setdefault(name, []).append((line, row))
    if not by_name:
        raise ValueError("there are no states under the header; add some")
    check_count(len(by_name), MAX_SPACECRAFT, "spacecraft")
    return [
        Entry((name,), "", partial(_read, name, rows, header, epoch, frame))
        for name, rows in by_name.items()
    ]


def _read(name: str, rows: _Rows, header: Header, epoch: datetime, asked: str | None) -> Ephemeris:
    if asked and "frame" in header.label_columns:
        column, wanted = header.label_columns["frame"], frame_named(asked)
        rows = [pair for pair in rows if known_frame(pair[1][column]) == wanted] or rows
    _label("centre", rows, header, None, check_centre)
    scale = _label("scale", rows, header, header.time_scale, time_scale) or "UTC"
    frame = _label("frame", rows, header, header.frame, frame_named)
    if frame and asked and frame != frame_named(asked):
        raise ValueError(f"it says that it is in {frame}, not {asked}; leave `frame` out")

    lines = [line for line, _ in rows]
    columns = header.state_columns + ([] if header.has_dates else [header.time_column])
    cells = [[row[column] for column in columns] for _, row in rows]
    numbers = parse_numbers(cells, lines, [header.titles[k] for k in columns], header.delimiter)
    try:
        if header.has_dates:
            instants_ns = parse_instants([row[header.time_column] for _, row in rows], scale)
        else:
            instants_ns = instant_of(epoch) + elapsed_ns(numbers[:, -1].tolist())
    except TimeError as error:
        raise ValueError(f"line {lines[error.index]}: {error}") from None
    with np.errstate(over="ignore"):
        states = numbers[:, : len(header.state_scales)] * header.state_scales
    check_sizes(instants_ns, states)
    if not (frame or asked) and _looks_earth_fixed(instants_ns, states):
        raise ValueError(
            "it names no frame, and its states move as Earth-fixed ones do; set `frame` to ITRF,"
            " or to GCRF if they are inertial after all"
        )
    states = to_gcrf(frame or asked or "GCRF", instants_ns, states)
    return Ephemeris(name, arcs_of(instants_ns, states))


def _label(
    label: str, rows: _Rows, header: Header, titled: str | None, spell: Callable[[str], str | None]
) -> str | None:
    """What the titles, a column or a line above them say. They must agree."""
    said = {titled, None if titled else header.labels_above.get(label)}
    if (column := header.label_columns.get(label)) is not None:
        said |= {row[column] for _, row in rows}
    values = sorted({spell(text) or "" for text in said if text})
    if len(values) > 1:
        mend = "choose one with `frame`" if label == "frame" else "keep one"
        raise ValueError(f"its {label} is both {values[0]} and {values[1]}; {mend}")
    return values[0] if values else None


def _looks_earth_fixed(instants_ns: IntArray, states: Array) -> bool:
    """An orbit's plane hardly moves in an inertial frame, and turns in an Earth-fixed one."""
    rows = near_steps(instants_ns, states)
    if not len(rows := rows[np.isin(rows + 1, rows)][:1000]):
        return False
    angles_rad = EARTH_RATE_RAD_S * (instants_ns - instants_ns[0]) / NS_PER_S
    unturned = (states[:, 0] + 1j * states[:, 1]) * np.exp(1j * angles_rad)

    def wobble_rad(positions_m: Array) -> float:
        this, next_ = (np.cross(positions_m[rows + k], positions_m[rows + k + 1]) for k in (0, 1))
        sizes = np.linalg.norm(this, axis=1) * np.linalg.norm(next_, axis=1) + 1
        return float(np.median(np.linalg.norm(np.cross(this, next_), axis=1) / sizes))

    as_fixed = wobble_rad(np.c_[unturned.real, unturned.imag, states[:, 2]])
    return wobble_rad(states[:, :3]) > max(_CLEARLY * as_fixed, _LEAST_WOBBLE_RAD)
