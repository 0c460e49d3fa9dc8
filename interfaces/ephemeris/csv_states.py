"""CSV tables of states, as simulators, receivers and spreadsheets write them."""

import re
from datetime import datetime
from functools import partial
from itertools import zip_longest

import numpy as np

from interfaces.astro.arrays import Array, IntArray
from interfaces.astro.constants import EARTH_RATE_RAD_S
from interfaces.ephemeris.arcs import Ephemeris, arcs_of, check_sizes, near_steps
from interfaces.ephemeris.csv_columns import (
    POSITION_UNITS,
    Axis,
    axes_among,
    state_axes,
    times_among,
)
from interfaces.ephemeris.entries import MAX_STATES, Entry
from interfaces.ephemeris.frames import frame_named, known_frame
from interfaces.ephemeris.notes import CENTRE, FRAME, SCALE, TOPICS, Topic
from interfaces.ephemeris.timescales import (
    elapsed_ns,
    gps_instants,
    instant_of,
    parse_instants,
    placed,
)
from interfaces.files.cells import name_from_csv
from interfaces.files.errors import check_count
from interfaces.files.tables import NAME_KEYS, Table, find_table, title_key
from interfaces.schema import MAX_SPACECRAFT
from interfaces.timebase import NS_PER_S

_CLEARLY = 5  # how many times steadier an orbit's plane must be in one frame than in the other
_LEAST_WOBBLE_RAD = 1e-5  # a step; less can be noise
_WORD = re.compile(r"[A-Za-z]{2}")


def csv_entries(text: str, epoch: datetime, frame: str | None) -> list[Entry]:
    """One for each name, and none if there is no table. `t_s` counts from `epoch`."""
    table = find_table(
        text, lambda keys: {*"xyz"} <= {a.name for a in axes_among([*keys])}, MAX_STATES
    )
    if table is None:
        return []
    if table.rows and sum(title_key(cell) in POSITION_UNITS for cell in table.rows[0][1]) >= 3:
        pairs = zip_longest(table.titles, table.rows.pop(0)[1], fillvalue="")
        table = table._replace(titles=[_with_unit(title, unit) for title, unit in pairs])
    if not table.rows:
        raise ValueError("there are no states under the header; add some")
    naming = [k for k, title in enumerate(table.titles) if title_key(title) in NAME_KEYS]
    if not naming:
        return [Entry(("",), "", partial(_read, "", table, epoch, frame))]
    by_name: dict[str, list[tuple[int, list[str]]]] = {}
    for (line, row), (cell, *_) in zip(table.rows, table.cells(naming), strict=True):
        if not (0 < len(name := name_from_csv(cell)) <= 64 and name.isprintable()):
            raise ValueError(f"line {line}: name the spacecraft in 1 to 64 printable characters")
        by_name.setdefault(name, []).append((line, row))
    check_count(len(by_name), MAX_SPACECRAFT, "spacecraft")
    return [
        Entry((name,), "", partial(_read, name, table._replace(rows=rows), epoch, frame))
        for name, rows in by_name.items()
    ]


def _with_unit(title: str, unit: str) -> str:
    """A title with another unit of its own becomes unclear."""
    is_said = f"_{title_key(title)}".endswith(f"_{title_key(unit)}")
    return title if is_said or _is_label(title) else f"{title} {unit}".strip()


def _read(name: str, table: Table, epoch: datetime, asked: str | None) -> Ephemeris:
    try:
        axes, (time, *other_times) = state_axes(table.titles, asked), times_among(table.titles)
    except ValueError as error:
        raise ValueError(f"line {table.line}: {error}") from None
    if asked:
        pairs = zip(table.rows, _cells(FRAME, table), strict=False)
        rows = [row for row, frame in pairs if known_frame(frame) == frame_named(asked)]
        table = table._replace(rows=rows or table.rows)
    columns = [axis.column for axis in axes]
    numbers = table.numbers(columns + ([] if time.is_date else time.columns))
    notes = [*dict.fromkeys(table.notes), *_remarks(table, columns + time.columns)]
    CENTRE.stated(_cells(CENTRE, table), notes)

    with placed(f"line {line}" for line, _ in table.rows):
        if time.is_date or time.scale:  # Weeks are of GPS time, and nothing may say otherwise.
            dates = [cells[0] for cells in table.cells(time.columns)]
            scale = SCALE.stated([time.scale, *_cells(SCALE, table)], [] if other_times else notes)
            scale = scale or SCALE.mentioned(notes + ["UTC"] * dates[0].upper().endswith("Z"))
        if time.is_date:
            instants_ns = parse_instants(dates, scale or "UTC")
        elif time.scale:
            instants_ns = gps_instants(*numbers[:, -2:].T.tolist())
        else:
            instants_ns = instant_of(epoch) + elapsed_ns(numbers[:, -1].tolist())
    with np.errstate(over="ignore"):
        states = numbers[:, : len(axes)] * [axis.size for axis in axes]
    check_sizes(instants_ns, states)
    frame = _frame(table, axes[0], notes, asked, _is_earth_fixed(instants_ns, states))
    return Ephemeris(name, arcs_of(instants_ns, states, frame=frame))


def _cells(topic: Topic, table: Table) -> list[str]:
    columns = [column for column, title in enumerate(table.titles) if topic.is_titled(title)]
    return [cell for column in columns for (cell,) in table.cells([column])]


def _remarks(table: Table, known: list[int]) -> set[str]:
    """Any other column of words is read as notes, each with its title."""
    return {
        f"{title} {row[column]}"
        for column, (title, first) in enumerate(zip(table.titles, table.rows[0][1], strict=False))
        if column not in known and _WORD.match(first) and not _is_label(title)
        for _, row in table.rows
        if column < len(row)
    }


def _is_label(title: str) -> bool:
    return title_key(title) in NAME_KEYS or any(t.is_titled(title) for t in TOPICS.values())


def _frame(
    table: Table, x: Axis, notes: list[str], asked: str | None, is_fixed: bool | None
) -> str:
    words = x.words.upper()
    titled = [words] if known_frame(words) else FRAME.mentions(words)
    if titled and any(known_frame(a.group) for a in axes_among(table.titles) if a.group != x.group):
        notes = []  # They may tell of the other columns.
    stated = FRAME.stated([*titled, *_cells(FRAME, table)], notes)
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
