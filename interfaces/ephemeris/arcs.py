"""A spacecraft's tabulated states, and the states between them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from interfaces import wording
from interfaces.astro.arrays import Array, IntArray, Mask, State
from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.config.environment import Environment
from interfaces.ephemeris.entries import MAX_STATES
from interfaces.ephemeris.fitting import Propagator
from interfaces.ephemeris.frames import to_gcrf
from interfaces.ephemeris.interpolation import interpolate, state_from_positions, turns_rad
from interfaces.ephemeris.timescales import utc_text
from interfaces.files.errors import check_count
from interfaces.timebase import NS_PER_S

MAX_ARCS = 20_000
SAME_INSTANT_NS = 1000  # a scenario's epoch is given to the microsecond

_POLAR_RADIUS_M = 0.9966 * EARTH_RADIUS_M
_MAX_RADIUS_M = 2e9
_MAX_SPEED_M_S = 1e5
_SAME_PLACE_M = 10.0  # two states of one instant, this near, are the two sides of an impulse
_SHORT_TURN_RAD = 0.3  # over which a chord's speed is the mean velocity, to 1 %


@dataclass(frozen=True)
class Arc:
    """GCRF states, or positions alone. They may reach beyond the span that is to be used."""

    instants_ns: IntArray
    states: Array
    first_ns: int
    last_ns: int

    def covers(self, instants_ns: IntArray) -> Mask:
        after_first = instants_ns > self.first_ns - SAME_INSTANT_NS
        return after_first & (instants_ns < self.last_ns + SAME_INSTANT_NS)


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

    @property
    def has_velocity(self) -> bool:
        return self.arcs[0].states.shape[1] == 6

    def states_at(self, instants_ns: IntArray, propagate: Propagator) -> Array:
        """As many columns as the table has. Raises ValueError for an instant that no arc covers."""
        owners = self._owners(instants_ns)
        states = np.empty((len(instants_ns), self.arcs[0].states.shape[1]))
        for owner in np.unique(owners):
            arc, inside = self.arcs[owner], owners == owner
            wanted_ns = np.clip(instants_ns[inside], arc.first_ns, arc.last_ns)
            states[inside] = interpolate(propagate, arc.instants_ns, arc.states, wanted_ns)
        return states

    def state_at(self, instant_ns: int, propagate: Propagator, forces: Environment) -> State:
        """With a velocity, even if the table has none. The table implies its own forces."""
        instants_ns = np.array([instant_ns])
        if self.has_velocity:
            return self.states_at(instants_ns, propagate)[0]
        arc = self.arcs[self._owners(instants_ns)[0]]
        instant_ns = min(max(instant_ns, arc.first_ns), arc.last_ns)
        return state_from_positions(propagate, arc.instants_ns, arc.states, instant_ns)

    def _owners(self, instants_ns: IntArray) -> IntArray:
        owners = np.full(len(instants_ns), -1)
        for index, arc in enumerate(self.arcs):
            owners[arc.covers(instants_ns)] = index
        for instant_ns in instants_ns[owners < 0]:
            spans = [f"{utc_text(a.first_ns)} to {utc_text(a.last_ns)}" for a in self.arcs]
            covered = " and ".join(spans) if len(spans) < 5 else f"{spans[0]}, ..., {spans[-1]}"
            raise ValueError(
                f"it covers {covered}, not {utc_text(instant_ns)};"
                " change the epoch, or leave it out"
            )
        return owners


def arcs_of(
    instants_ns: IntArray,
    states: Array,
    first_ns: int | None = None,
    last_ns: int | None = None,
    breaks_ns: Sequence[int] = (),
    frame: str = "GCRF",
    frozen_ns: int | None = None,
) -> tuple[Arc, ...]:
    """Turns the rows to GCRF, sorts them and drops repeats. Raises ValueError if they cannot be.

    An instant with two states starts a new arc, if they are at one place or `breaks_ns` has it.
    """
    check_count(len(states), MAX_STATES, "states")
    check_sizes(instants_ns, states := to_gcrf(frame, instants_ns, states, frozen_ns))
    order = np.argsort(instants_ns, kind="stable")
    instants_ns, states = instants_ns[order], states[order]
    is_new = np.r_[True, (np.diff(instants_ns) > 0) | np.diff(states, axis=0).any(axis=1)]
    instants_ns, states = instants_ns[is_new], states[is_new]
    _check_velocities(instants_ns, states)

    starts = np.flatnonzero(np.diff(instants_ns) == 0) + 1
    check_count(len(starts), MAX_ARCS, "instants with two states")
    for row in starts[~np.isin(instants_ns[starts], breaks_ns)]:
        apart_m = math.dist(states[row, :3], states[row - 1, :3])
        if apart_m > _SAME_PLACE_M or states.shape[1] == 3:
            raise ValueError(
                f"there are two states for {utc_text(instants_ns[row])}, {wording.length(apart_m)}"
                " apart; keep one"
            )
    arcs = []
    for start, end in pairwise([0, *starts, len(states)]):
        from_ns, to_ns = int(instants_ns[start]), int(instants_ns[end - 1])
        from_ns = from_ns if first_ns is None else max(first_ns, from_ns)
        to_ns = to_ns if last_ns is None else min(last_ns, to_ns)
        if from_ns <= to_ns:
            arcs.append(Arc(instants_ns[start:end], states[start:end], from_ns, to_ns))
    if not arcs:
        raise ValueError("no state lies between USEABLE_START_TIME and USEABLE_STOP_TIME")
    return tuple(arcs)


def check_sizes(instants_ns: IntArray, states: Array) -> None:
    with np.errstate(over="ignore", invalid="ignore"):
        radii_m = np.linalg.norm(states[:, :3], axis=1)
        speeds_m_s = np.linalg.norm(states[:, 3:], axis=1)
    plausible = (radii_m > _POLAR_RADIUS_M) & (radii_m < _MAX_RADIUS_M)
    for row in np.flatnonzero(~(plausible & (speeds_m_s < _MAX_SPEED_M_S))):
        speed = f" at {wording.speed(speeds_m_s[row])}" if states.shape[1] == 6 else ""
        raise ValueError(
            f"the state at {utc_text(instants_ns[row])} is {wording.length(radii_m[row])} from"
            f" the Earth's centre{speed}, which is no Earth orbit; check its units"
        )


def near_steps(instants_ns: IntArray, states: Array) -> IntArray:
    """The rows that have the next one a short way further round the orbit."""
    turns = turns_rad(instants_ns, states)
    return np.flatnonzero((turns > 0) & (turns < _SHORT_TURN_RAD))


def _check_velocities(instants_ns: IntArray, states: Array) -> None:
    """Catches a wrong unit of time or speed, which the sizes alone do not show."""
    rows = near_steps(instants_ns, states)
    if states.shape[1] == 3 or not len(rows):
        return
    steps_s = (instants_ns[rows + 1] - instants_ns[rows]) / NS_PER_S
    moved_m_s = np.linalg.norm(states[rows + 1, :3] - states[rows, :3], axis=1) / steps_s
    stated_m_s = np.linalg.norm(states[rows + 1, 3:] + states[rows, 3:], axis=1) / 2
    if np.median(np.abs(moved_m_s - stated_m_s) - 0.1 * stated_m_s) > 0:
        raise ValueError(
            f"its positions move at {wording.speed(np.median(moved_m_s))} but its velocities say"
            f" {wording.speed(np.median(stated_m_s))}; check the units of time and velocity"
        )
