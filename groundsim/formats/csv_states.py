"""CSV tables of states, as simulators and spreadsheets write them."""

import csv
from datetime import datetime

import numpy as np

from groundsim.formats.csv_header import Header, find_header
from groundsim.formats.csv_numbers import parse_numbers
from groundsim.formats.ephemeris import MAX_STATES, Arc, Ephemeris
from groundsim.formats.frames import to_gcrf
from groundsim.formats.names import name_from_csv
from groundsim.formats.timescales import TimeError, instant_of, parse_instants
from interfaces.astro.arrays import IntArray
from interfaces.schema import MAX_SPACECRAFT, MAX_TIME_S
from interfaces.timebase import to_ns


def parse_csv(text: str, epoch: datetime, frame: str) -> list[Ephemeris]:
    """One ephemeris for each name in the table. `t_s` counts from `epoch`. Raises ValueError."""
    lines = text.replace("\u00a0", " ").replace("\u202f", " ").split("\n")
    if len(lines) > 2 * MAX_STATES:
        raise ValueError(f"it has {len(lines):,} lines; give at most {MAX_STATES:,} states")
    header = find_header(lines)
    line_numbers, rows = _rows(lines, header)

    columns = header.state_columns + ([] if header.time_scale else [header.time_column])
    numbers = parse_numbers(
        [[row[column] for column in columns] for row in rows],
        line_numbers,
        [header.titles[column] for column in columns],
        header.delimiter,
    )
    try:
        if header.time_scale:
            times = [row[header.time_column] for row in rows]
            instants_ns = parse_instants(times, header.time_scale)
        else:
            instants_ns = instant_of(epoch) + _elapsed_ns(numbers[:, 6].tolist())
    except TimeError as error:
        raise ValueError(f"line {line_numbers[error.index]}: {error}") from None
    states = to_gcrf(frame, instants_ns, numbers[:, :6] * header.state_scales)

    rows_by_name: dict[str, list[int]] = {}
    for index, row in enumerate(rows):
        name = "" if header.name_column is None else name_from_csv(row[header.name_column])
        if header.name_column is not None and not (0 < len(name) <= 64 and name.isprintable()):
            raise ValueError(
                f"line {line_numbers[index]}: name the spacecraft in 1 to 64 printable characters"
            )
        rows_by_name.setdefault(name, []).append(index)
    if len(rows_by_name) > MAX_SPACECRAFT:
        raise ValueError(f"it names {len(rows_by_name)} spacecraft; the limit is {MAX_SPACECRAFT}")
    return [
        Ephemeris(name, (Arc.checked(instants_ns[own], states[own]),))
        for name, own in rows_by_name.items()
    ]


def _rows(lines: list[str], header: Header) -> tuple[list[int], list[list[str]]]:
    """The rows of data and their line numbers, less blank rows, comments and repeated headers."""
    reader = csv.reader(
        (f"{line}\n" for line in lines[header.line :]),
        delimiter=header.delimiter,
        skipinitialspace=True,
    )
    width = len(header.titles)
    needed = 1 + max(*header.state_columns, header.time_column, header.name_column or 0)
    line_numbers, rows = [], []
    try:
        for cells in reader:
            row = [cell.strip() for cell in cells]
            if not any(row) or row == header.titles or _is_comment(row, header):
                continue
            line_numbers.append(header.line + reader.line_num)
            if len(row) < needed or any(row[width:]):
                hint = "; with decimal commas, separate the columns by semicolons"
                raise ValueError(
                    f"line {line_numbers[-1]}: {len(row)} values under {width} titles"
                    + (hint if len(row) > width and header.delimiter == "," else "; mend the row")
                )
            rows.append(row)
    except csv.Error as error:
        raise ValueError(
            f"line {header.line + reader.line_num}: {error}; check the quotes"
        ) from None
    if not rows:
        raise ValueError("there are no states under the header; add some")
    return line_numbers, rows


def _is_comment(row: list[str], header: Header) -> bool:
    may_be_a_name = header.name_column == 0 and len(row) == len(header.titles)
    return row[0].startswith("#") and not may_be_a_name


def _elapsed_ns(times_s: list[float]) -> IntArray:
    for index, time_s in enumerate(times_s):
        if abs(time_s) > MAX_TIME_S:
            raise TimeError(index, f"{time_s:g} s is too far from the epoch; count from the start")
    return np.array([to_ns(time_s) for time_s in times_s])
