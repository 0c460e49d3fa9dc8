"""What `estimates.csv` would hold, kept in memory for a run that has no folder."""

import sys
from collections.abc import Sequence

import numpy as np

from groundsim.results import columns
from groundsim.results.reader import Table, by_spacecraft
from groundsim.results.writer import estimate_numbers
from interfaces.astro.arrays import Array
from interfaces.messages.telemetry import Telemetry
from interfaces.timebase import to_s

_NUMBERS = [key for key in columns.ESTIMATES if key not in columns.TEXT]
_WORDS = "spacecraft", "mode", "base"


class KeptEstimates:
    """A row takes about 270 bytes, where its message takes several thousand."""

    def __init__(self) -> None:
        self._numbers: list[Array] = [np.empty((0, len(_NUMBERS)))]
        self._words: list[str] = []

    def add_estimates(self, telemetry: Sequence[Telemetry]) -> None:
        rows = [
            (to_s(row.time_ns), *estimate_numbers(row), *(row.velocity_m_s or [None] * 3))
            for row in telemetry
        ]
        self._numbers.append(np.array(rows, dtype=float))
        self._words += [sys.intern(getattr(row, key) or "") for row in telemetry for key in _WORDS]

    def tables(self) -> dict[str, Table]:
        words = np.array(self._words, dtype=object).reshape(-1, len(_WORDS))
        cells = *np.concatenate(self._numbers).T, *words.T
        whole = dict(zip((*_NUMBERS, *_WORDS), cells, strict=True))
        return by_spacecraft({key: whole[key] for key in columns.ESTIMATES})
