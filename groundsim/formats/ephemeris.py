"""A spacecraft's tabulated states, and the states between them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from groundsim.formats.interpolation import interpolate
from groundsim.formats.timescales import utc_texts
from interfaces.astro.arrays import Array, IntArray, Mask
from interfaces.astro.constants import EARTH_RADIUS_M

MAX_STATES = 1_000_000

_POLAR_RADIUS_M = 0.9966 * EARTH_RADIUS_M
_MAX_RADIUS_M = 2e9
_MAX_SPEED_M_S = 1e5
_SAME_INSTANT_NS = 1000  # a scenario's epoch is given to the microsecond


@dataclass(frozen=True)
class Arc:
    """GCRF states with no jump among them. They may reach beyond the span that is to be used."""

    instants_ns: IntArray
    states: Array
    first_ns: int
    last_ns: int

    @classmethod
    def checked(
        cls,
        instants_ns: IntArray,
        states: Array,
        first_ns: int | None = None,
        last_ns: int | None = None,
    ) -> Self:
        """Sorts the rows and drops exact repeats. Raises ValueError for states that cannot be."""
        if not 0 < len(states) <= MAX_STATES:
            raise ValueError(f"it has {len(states)} states; give from 1 to {MAX_STATES:,}")
        _check_sizes(instants_ns, states)
        unique_ns, rows, groups = np.unique(instants_ns, return_index=True, return_inverse=True)
        for row in np.flatnonzero((states != states[rows][groups]).any(axis=1)):
            raise ValueError(f"there are two states for {_utc(instants_ns[row])}; keep one")
        start_ns, end_ns = int(unique_ns[0]), int(unique_ns[-1])
        first_ns = start_ns if first_ns is None else max(first_ns, start_ns)
        last_ns = end_ns if last_ns is None else min(last_ns, end_ns)
        if first_ns > last_ns:
            raise ValueError("no state lies between USEABLE_START_TIME and USEABLE_STOP_TIME")
        return cls(unique_ns, states[rows], first_ns, last_ns)

    @cached_property
    def spacing_ns(self) -> int:
        """The usual time between rows."""
        return int(np.median(np.diff(self.instants_ns))) if len(self.states) > 1 else 0

    def covers(self, instants_ns: IntArray) -> Mask:
        after_first = instants_ns > self.first_ns - _SAME_INSTANT_NS
        return after_first & (instants_ns < self.last_ns + _SAME_INSTANT_NS)


@dataclass(frozen=True)
class Ephemeris:
    """Where arcs meet or overlap, the later one counts."""

    name: str
    arcs: tuple[Arc, ...]

    @property
    def first_ns(self) -> int:
        return min(arc.first_ns for arc in self.arcs)

    @property
    def last_ns(self) -> int:
        return max(arc.last_ns for arc in self.arcs)

    def covers(self, instants_ns: IntArray) -> Mask:
        return np.logical_or.reduce([arc.covers(instants_ns) for arc in self.arcs])

    def states_at(self, instants_ns: IntArray) -> Array:
        """Raises ValueError for an instant that no arc covers."""
        for instant_ns in instants_ns[~self.covers(instants_ns)]:
            spans = [f"{_utc(arc.first_ns)} to {_utc(arc.last_ns)}" for arc in self.arcs[:4]]
            raise ValueError(f"it covers {' and '.join(spans)}, not {_utc(instant_ns)}")
        states = np.empty((len(instants_ns), 6))
        for arc in self.arcs:
            inside = arc.covers(instants_ns)
            wanted_ns = np.clip(instants_ns[inside], arc.first_ns, arc.last_ns)
            states[inside] = interpolate(arc.instants_ns, arc.states, wanted_ns)
        return states


def _check_sizes(instants_ns: IntArray, states: Array) -> None:
    with np.errstate(over="ignore"):
        radii_m, speeds_m_s = np.linalg.norm(states.reshape(-1, 2, 3), axis=2).T
    plausible = (radii_m > _POLAR_RADIUS_M) & (radii_m < _MAX_RADIUS_M)
    for row in np.flatnonzero(~(plausible & (speeds_m_s < _MAX_SPEED_M_S))):
        raise ValueError(
            f"the state at {_utc(instants_ns[row])} is {radii_m[row] / 1e3:.6g} km from the"
            f" Earth's centre at {speeds_m_s[row] / 1e3:.6g} km/s, which is no Earth orbit;"
            " check its units"
        )


def _utc(instant_ns: int) -> str:
    return utc_texts(np.array([instant_ns]), digits=3)[0].removesuffix(".000") + "Z"
