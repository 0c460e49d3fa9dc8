"""Reads the files of a result folder."""

import csv
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from groundsim.formats.names import name_from_csv
from groundsim.results import columns, folder
from groundsim.scoring.log import FlightLog
from groundsim.truth.attitude import AttitudeLeg
from interfaces.messages.session import ModeChange
from interfaces.messages.telemetry import Event, GoalStatus, PlanReport
from interfaces.timebase import to_ns

Table = dict[str, NDArray[Any]]
"""Columns by name. An empty cell among numbers is NaN."""

Message = TypeVar("Message", bound=BaseModel)

_ROWS_AT_ONCE = 4096


def read_log(path: Path) -> FlightLog:
    whole = path / folder.WHOLE_EVENTS  # Earlier releases wrote only the table.
    return FlightLog(
        events=_lines(Event, whole) if whole.exists() else _timed(Event, path / folder.EVENTS),
        modes=_timed(ModeChange, path / folder.MODES),
        plans=_lines(PlanReport, path / folder.PLANS),
        goals=_lines(GoalStatus, path / folder.GOALS),
    )


def read_burns(path: Path) -> list[columns.BurnRow]:
    kinds = columns.BurnRow.__annotations__
    rows = _records(path / folder.BURNS)
    return [columns.BurnRow(**{key: kind(row[key]) for key, kind in kinds.items()}) for row in rows]


def read_attitudes(path: Path, names: Sequence[str]) -> list[list[AttitudeLeg]]:
    """Each spacecraft's legs."""
    legs: list[list[AttitudeLeg]] = [[] for _ in names]
    indices = {name: index for index, name in enumerate(names)}
    for row in _records(path / folder.ATTITUDES) if (path / folder.ATTITUDES).exists() else ():
        craft, start_ns = indices[row["spacecraft"]], to_ns(float(row["t_s"]))
        w, x, y, z, p, q, r = (float(row[key]) for key in columns.ATTITUDES[3:])
        legs[craft].append(
            AttitudeLeg(start_ns, craft, row["frame"] == "sun", (w, x, y, z), (p, q, r))
        )
    return legs


def read_tables(path: Path) -> dict[str, Table]:
    """A CSV file whose second column is the spacecraft, as one table for each."""
    parts: dict[str, list[NDArray[Any]]] = {}
    with path.open(encoding="utf-8", newline="") as file:
        rows = csv.reader(file)
        header = next(rows)
        while batch := [row for _, row in zip(range(_ROWS_AT_ONCE), rows, strict=False)]:
            for key, cells in zip(header, zip(*batch, strict=True), strict=True):
                parts.setdefault(key, []).append(_column(key, cells))
    return by_spacecraft({key: np.concatenate(arrays) for key, arrays in parts.items()})


def by_spacecraft(whole: Table) -> dict[str, Table]:
    owners = whole.pop("spacecraft", np.array([]))
    rows_of = {name: np.flatnonzero(owners == name) for name in dict.fromkeys(owners.tolist())}
    return {name: {key: c[own] for key, c in whole.items()} for name, own in rows_of.items()}


def _column(key: str, cells: tuple[str, ...]) -> NDArray[Any]:
    if key in columns.TEXT:
        names = {cell: name_from_csv(cell) for cell in set(cells)}
        return np.array([names[cell] for cell in cells], dtype=object)
    return np.array([float(cell) if cell else math.nan for cell in cells])


def _records(path: Path) -> Iterator[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file, restval=""):
            yield {key: name_from_csv(c) if key in columns.TEXT else c for key, c in row.items()}


def _timed(model: type[Message], path: Path) -> list[Message]:
    return [model(time_ns=to_ns(float(row.pop("t_s"))), **row) for row in _records(path)]


def _lines(model: type[Message], path: Path) -> list[Message]:
    return [model.model_validate_json(line) for line in path.read_bytes().splitlines()]
