"""Each spacecraft's fixes, from any number of files, and the cycles that they make."""

import re
from codecs import BOM_UTF8
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from itertools import filterfalse
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from interfaces.astro.arrays import Array, IntArray
from interfaces.ephemeris.arcs import Arc
from interfaces.ephemeris.entries import Entry, named
from interfaces.ephemeris.reading import read_entries, read_tables
from interfaces.files import InputError
from interfaces.files.errors import excerpt
from interfaces.timebase import NS_PER_S

LONGEST_STEP_NS = 120 * NS_PER_S  # The service doubts a cycle that leaps further.
_SMALL_BYTES = 1000


class Fixes(NamedTuple):
    """Rising times, and GCRF states whose velocity is NaN where the receiver gave none."""

    times_ns: IntArray
    states: Array

    @classmethod
    def merged(cls, parts: Iterable[tuple[IntArray, Array]]) -> Self:
        """Of two fixes of one time, that of the later part stands."""
        parts = list(parts)[::-1]
        padding = (((0, 0), (0, 6 - states.shape[1])) for _, states in parts)
        whole = [
            np.pad(p[1], by, constant_values=np.nan) for p, by in zip(parts, padding, strict=True)
        ]
        times_ns, rows = np.unique(np.concatenate([p[0] for p in parts]), return_index=True)
        return cls(times_ns, np.concatenate(whole)[rows])

    @classmethod
    def from_rows(cls, rows: Sequence[tuple[int, Sequence[float]]]) -> Self:
        states = [[*state, np.nan, np.nan, np.nan][:6] for _, state in rows]
        return cls(np.array([time_ns for time_ns, _ in rows]), np.array(states))

    def rows(self) -> tuple[tuple[int, tuple[float, ...]], ...]:
        states = (tuple(state[np.isfinite(state)].tolist()) for state in self.states)
        return tuple(zip(self.times_ns.tolist(), states, strict=True))

    @property
    def last_ns(self) -> int:
        return int(self.times_ns[-1])

    def between(self, first_ns: int, last_ns: int) -> "Fixes":
        low, high = np.searchsorted(self.times_ns, [first_ns, last_ns + 1]).tolist()
        return Fixes(self.times_ns[low:high], self.states[low:high])

    def thinned(self, cycle_ns: int) -> "Fixes":
        """The first in each cycle, give or take a receiver's jitter, and the very last."""
        is_kept = np.diff((self.times_ns + cycle_ns // 20) // cycle_ns, prepend=-1) > 0
        is_kept[-1] = True
        return Fixes(self.times_ns[is_kept], self.states[is_kept])

    def arc(self, origin_ns: int) -> Arc:
        """With velocities only if each fix has one."""
        states = self.states if np.isfinite(self.states).all() else self.states[:, :3]
        instants_ns = origin_ns + self.times_ns
        return Arc(instants_ns, states, int(instants_ns[0]), int(instants_ns[-1]))


def read_fixes(
    paths: Sequence[Path], fleet: Sequence[Mapping[str, Any]], zero: datetime, frame: str | None
) -> dict[str, list[tuple[IntArray, Array]]]:
    """By spacecraft: instants and states, in the order of the files. Raises InputError."""
    found: dict[str, list[tuple[IntArray, Array]]] = {str(c.get("name")): [] for c in fleet}
    for path in filterfalse(_has_no_rows, paths):
        entries = read_entries(path, zero, frame)
        owners = {str(craft.get("name")): _entries_of(craft, entries) for craft in fleet}
        if len(entries) == 1 and not any(owners.values()):
            is_named = [name for name in found if path.stem.lower().startswith(name.lower())]
            choices = list(found) if len(found) == 1 else sorted(is_named, key=len)[-1:]
            owners = dict.fromkeys(choices, entries)
        if not any(owners.values()):
            mend = "give the file a spacecraft column, or start its name with the spacecraft's"
            if len(labels := dict.fromkeys(entry.label for entry in entries)) > 1:
                mend = f"give one of {excerpt(', '.join(labels))} as a name or an object_id"
            raise InputError(f"{path}: it has no fixes of {' or '.join(found)}; {mend}")
        for name, own in owners.items():
            tables = read_tables(path, own, frame)
            for arc in (arc for table in tables for arc in table.arcs):
                is_usable = arc.covers(arc.instants_ns)
                found[name].append((arc.instants_ns[is_usable], arc.states[is_usable]))
    return found


def cycles_of(fleet: Sequence[Fixes], after_ns: int | None, last_ns: int) -> tuple[IntArray, Array]:
    """A cycle at each fix's own time, and empty ones in the gaps. States are [time, craft, 6]."""
    fleet = [each.between(0 if after_ns is None else after_ns + 1, last_ns) for each in fleet]
    seen_ns = np.unique(np.concatenate([each.times_ns for each in fleet]))
    edges_ns = seen_ns if after_ns is None else np.r_[after_ns, seen_ns]
    gaps = np.flatnonzero(np.diff(edges_ns) > LONGEST_STEP_NS)
    fillers = (np.arange(edges_ns[k], edges_ns[k + 1], LONGEST_STEP_NS)[1:] for k in gaps)
    times_ns = np.sort(np.concatenate([seen_ns, *fillers]))
    states = np.full((len(times_ns), len(fleet), 6), np.nan)
    for index, each in enumerate(fleet):
        states[np.searchsorted(times_ns, each.times_ns), index] = each.states
    return times_ns, states


def _has_no_rows(path: Path) -> bool:
    """A day on which the receiver was off may leave a file with titles alone."""
    is_small = path.is_file() and path.stat().st_size < _SMALL_BYTES
    lines = path.read_bytes().splitlines() if is_small else [b"00"]
    return not any(
        re.search(rb"[^ -~\t]|\d\d", line.removeprefix(BOM_UTF8))
        for line in lines
        if line[:1] != b"#"
    )


def _entries_of(craft: Mapping[str, Any], entries: Sequence[Entry]) -> list[Entry]:
    labels = (str(craft[key]) for key in ("name", "object_id") if key in craft)
    return next(filter(None, (named(entries, label) for label in labels)), [])
