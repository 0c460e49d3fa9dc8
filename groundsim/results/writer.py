"""Writes a run's files, the long ones as their rows come."""

import csv
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from functools import lru_cache
from itertools import chain
from math import degrees
from pathlib import Path
from typing import Self, TextIO

import numpy as np
from pydantic_core import to_json

from groundsim.formats.names import csv_text
from groundsim.results import columns, folder
from groundsim.scoring.log import FlightLog
from groundsim.scoring.summary import Summary
from groundsim.truth.attitude import AttitudeLeg
from interfaces.astro.arrays import Array, IntArray
from interfaces.messages.telemetry import Telemetry
from interfaces.timebase import to_s

_BLANKS = (None, None, None)


class ResultWriter:
    def __init__(self, path: Path, names: Sequence[str]) -> None:
        self._path, self._names = path, names
        self._cells = [_cell(name) for name in names]
        self._files = ExitStack()
        self._truth = self._start(folder.TRUTH, columns.TRUTH)
        self._estimates = self._start(folder.ESTIMATES, columns.ESTIMATES)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._files.close()

    def add_truth(self, times_ns: IntArray, states: Array) -> None:
        """A state of NaN gets no row."""
        rows, crafts = np.nonzero(~np.isnan(states[:, :, 0]))
        stamps = [repr(to_s(time_ns)) for time_ns in times_ns.tolist()]
        cells = zip(
            rows.tolist(), crafts.tolist(), _spelled(states[rows, crafts].tolist()), strict=True
        )
        self._truth.write("".join(f"{stamps[k]},{self._cells[c]},{text}\n" for k, c, text in cells))

    def add_estimates(self, telemetry: Sequence[Telemetry]) -> None:
        numbers = _spelled([estimate_numbers(row) for row in telemetry])
        velocities = _spelled([row.velocity_m_s or _BLANKS for row in telemetry])
        self._estimates.write(
            "".join(
                f"{to_s(row.time_ns)},{_cell(row.spacecraft)},{text},{row.mode or ''},"
                f"{_cell(row.base or '')},{velocity}\n"
                for row, text, velocity in zip(telemetry, numbers, velocities, strict=True)
            )
        )

    def write_log(self, burns: Sequence[columns.BurnRow], log: FlightLog) -> None:
        self._table(folder.BURNS, columns.BurnRow._fields, burns)
        events = ((to_s(e.time_ns), e.spacecraft, e.severity, e.name, e.text) for e in log.events)
        self._table(folder.EVENTS, columns.EVENTS, events)
        modes = ((to_s(m.time_ns), m.spacecraft, m.mode) for m in log.modes)
        self._table(folder.MODES, columns.MODES, modes)
        for name, messages in (
            (folder.WHOLE_EVENTS, log.events),
            (folder.PLANS, log.plans),
            (folder.GOALS, log.goals),
        ):
            with self._open(name) as file:
                file.writelines(f"{message.model_dump_json()}\n" for message in messages)

    def write_attitudes(self, legs: Sequence[Sequence[AttitudeLeg]]) -> None:
        rows = [
            (to_s(start_ns), self._names[craft], "sun" if follows_sun else "rtn", *attitude, *rate)
            for start_ns, craft, follows_sun, attitude, rate in sorted(chain(*legs))
        ]
        if rows:
            self._table(folder.ATTITUDES, columns.ATTITUDES, rows)

    def finish(self, summary: Summary) -> None:
        """The summary comes last, so a folder that has one is complete."""
        self._files.close()
        text = summary.model_dump_json(indent=2)
        (self._path / folder.SUMMARY).write_text(text + "\n", encoding="utf-8")

    def _table(self, name: str, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
        with self._start(name, header) as file:
            csv.writer(file, lineterminator="\n").writerows(
                [csv_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
            )

    def _start(self, name: str, header: Sequence[str]) -> TextIO:
        file = self._open(name)
        file.write(",".join(header) + "\n")
        return file

    def _open(self, name: str) -> TextIO:
        return self._files.enter_context(
            (self._path / name).open("w", encoding="utf-8", newline="")
        )


def _spelled(rows: Sequence[Sequence[float | None]]) -> list[str]:
    """JSON spells a float in the fewest digits that read back exactly, far faster than repr."""
    return to_json(rows).decode()[2:-2].replace("null", "").split("],[") if rows else []


@lru_cache(maxsize=1024)
def _cell(name: str) -> str:
    text = csv_text(name)
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text


def estimate_numbers(row: Telemetry) -> tuple[float | None, ...]:
    mean = row.mean
    return (
        *(mean.a_m, mean.e, degrees(mean.i_rad), degrees(mean.raan_rad), degrees(mean.argp_rad)),
        *(degrees(mean.mean_anomaly_rad), row.a_sigma_m, *row.position_m),
        *(*row.position_sigma_rtn_m, row.relative_a_sigma_m),
        *(row.relative_position_sigma_rtn_m or _BLANKS),
        *(to_s(row.navigation_age_ns), row.drag_scale, row.thrust_scale, row.mass_kg, row.dv_m_s),
        row.error_m,
    )
