"""Spacecraft in flight. Their path depends on the forces alone, not on when it is looked at."""

import copy
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple, Self

import numpy as np

from groundsim.truth import forces, thermosphere
from groundsim.truth.attitude import IDENTITY, AttitudeLeg, Box
from groundsim.truth.collocation import LONGEST_ARC_S, TERMS
from groundsim.truth.disturbances import Timeline
from groundsim.truth.forces import BODY, FLOW, LEG_START_S, PUSH
from groundsim.truth.gravity import harmonics_table
from groundsim.truth.propagation import END_STATE, NARROW, REENTRY_NS, WIDE, propagate
from groundsim.truth.thrust import ThrustSegment
from interfaces.astro.arrays import Array, IntArray, State
from interfaces.astro.sky import NO_SKY, sky_table
from interfaces.config.environment import Environment, Nrlmsise
from interfaces.timebase import NEVER_NS, to_ns, to_s

ATTITUDE, DRAG_SHARE = slice(NARROW, NARROW + 4), NARROW + 4
"""With attitude, a row ends with its quaternion in RTN, and its drag area over its largest."""

_LEG_COLUMNS = BODY - LEG_START_S
_PADDING = (0.0,) * _LEG_COLUMNS
_NO_CHANGES = np.zeros((0, 4), dtype=np.int64), np.zeros((0, _LEG_COLUMNS))
# A table of densities serves for no longer, so it stays small and drops heights left behind.
_LEG_NS = to_ns(8 * 86400)


class Body(NamedTuple):
    """What the forces need to know. The areas include their coefficients."""

    state: State
    mass_kg: float
    drag_area_m2: float = 0.0
    sunlit_area_m2: float = 0.0
    disturbances: Timeline | None = None
    box: Box | None = None
    """None for a sphere. A box starts in its own pointing."""


class Fleet:
    """Goes forward only; to go back, keep a `copy`.

    Times count from `origin_s`. With `backwards` they run into the past, with velocities reversed
    and no thrust or disturbance.
    """

    def __init__(
        self,
        environment: Environment,
        epoch: datetime,
        bodies: Sequence[Body],
        *,
        origin_s: float = 0.0,
        backwards: bool = False,
        floor_m: float = 0.0,
    ) -> None:
        self.time_ns = 0
        self.floor_m = floor_m
        self._environment, self._epoch = environment, epoch
        self._gravity = harmonics_table(
            environment.gravity_degree,
            environment.gravity_order,
            environment.gravity_field,
            environment.solid_tides,
        )
        self._extent = thermosphere.empty_extent()
        self._settings = forces.settings_for(environment, epoch)
        self._settings[forces.ORIGIN_S] = origin_s
        self._settings[forces.DIRECTION] = -1.0 if backwards else 1.0
        self._clocks = np.array([[0, 0, NEVER_NS, NEVER_NS]] * len(bodies), dtype=np.int64)
        self._arcs = np.zeros((len(bodies), TERMS, 6))
        self._bodies = np.zeros((len(bodies), END_STATE + 6))
        self._bodies[:, forces.DENSITY_SCALE] = 1.0
        self._disturbances = {
            craft: body.disturbances.since(to_ns(origin_s))
            for craft, body in enumerate(bodies)
            if body.disturbances and not backwards
        }
        for row, body in zip(self._bodies, bodies, strict=True):
            row[END_STATE:], row[forces.MASS] = body.state, body.mass_kg
            row[forces.DRAG_AREA], row[forces.SUNLIT_AREA] = body.drag_area_m2, body.sunlit_area_m2
            if box := body.box:
                row[[forces.DRAG_AREA, forces.SUNLIT_AREA]] /= box.drag_share, box.sunlit_share
                row[forces.IS_BOX : LEG_START_S] = 1.0, *box.faces
                row[LEG_START_S:BODY] = _columns(
                    AttitudeLeg(0, 0, box.follows_sun, box.own_attitude)
                )
        follows_sun = any(body.box and body.box.follows_sun for body in bodies)
        self._needs_sky = environment.needs_sky or follows_sun

    @property
    def reentries_ns(self) -> dict[int, int]:
        """By spacecraft: when those that are down by now sank below the floor."""
        times_ns = self._clocks[:, REENTRY_NS].tolist()
        return {craft: time_ns for craft, time_ns in enumerate(times_ns) if time_ns < self.time_ns}

    def copy(self, only: Sequence[int] | None = None) -> Self:
        """A fleet that goes on by itself; with `only`, of those spacecraft, numbered anew."""
        twin = copy.copy(self)
        rows = slice(None) if only is None else list(only)
        twin._clocks = self._clocks[rows].copy()
        twin._bodies = self._bodies[rows].copy()
        twin._arcs = self._arcs[rows].copy()
        twin._extent = self._extent.copy()
        if only is not None:
            known = self._disturbances
            twin._disturbances = {k: known[craft] for k, craft in enumerate(only) if craft in known}
        return twin

    def sun_pointed(self, craft: int) -> Self:
        """A copy of one box that follows the Sun, back in that pointing."""
        twin = self.copy([craft])
        twin._bodies[0, LEG_START_S:BODY] = _columns(AttitudeLeg(0, 0, True, IDENTITY))
        return twin

    def advance(
        self,
        times_ns: IntArray,
        segments: Sequence[ThrustSegment] = (),
        legs: Sequence[AttitudeLeg] = (),
        with_attitude: bool = False,
    ) -> Array:
        """State and mass, indexed [time, spacecraft], at rising times from now on.

        A spacecraft that has sunk below the floor keeps the state that it had there.
        """
        orders = segments, legs, WIDE if with_attitude else NARROW
        if not isinstance(self._environment.atmosphere, Nrlmsise):
            return self._advance(times_ns, *orders)
        parts = []
        while (edge_ns := (self.time_ns // _LEG_NS + 1) * _LEG_NS) < times_ns[-1]:
            count = int(times_ns.searchsorted(edge_ns))
            parts.append(self._advance(np.r_[times_ns[:count], edge_ns], *orders)[:count])
            times_ns, self._extent = times_ns[count:], thermosphere.empty_extent()
        return np.concatenate([*parts, self._advance(times_ns, *orders)])

    def _advance(
        self,
        times_ns: IntArray,
        segments: Iterable[ThrustSegment],
        legs: Iterable[AttitudeLeg],
        width: int,
    ) -> Array:
        last_ns = int(times_ns[-1])
        out = np.empty((len(times_ns), len(self._bodies), width))
        changes = self._changes(segments, legs, last_ns)
        air, sky, span_s = self._environment.atmosphere, NO_SKY, (0.0, 0.0)
        if self._needs_sky:
            span_s = self._span_s(last_ns)
            sky = sky_table(self._epoch, *span_s, self._environment.earth_orientation)
        while True:
            densities, flight = thermosphere.NO_DENSITIES, (self._clocks, self._bodies, self._arcs)
            if isinstance(air, Nrlmsise):  # On copies, since it may have to be flown again.
                densities = thermosphere.density_table(air, self._epoch, span_s, self._extent)
                flight = self._clocks.copy(), self._bodies.copy(), self._arcs.copy()
            tables = self._settings, self._gravity, sky, densities, self._extent
            propagate(*tables, *flight, *changes, times_ns, self.floor_m, out)
            if not isinstance(air, Nrlmsise) or thermosphere.has_sufficed(densities, self._extent):
                break
        self._clocks, self._bodies, self._arcs = flight
        self.time_ns = last_ns
        return out

    def _span_s(self, last_ns: int) -> tuple[float, float]:
        """The first and last mission times that the arcs from now until then can touch."""
        origin_s, direction = self._settings[[forces.ORIGIN_S, forces.DIRECTION]]
        span_s = to_s(self.time_ns) - LONGEST_ARC_S, to_s(last_ns) + LONGEST_ARC_S
        first_s, last_s = sorted(origin_s + direction * end_s for end_s in span_s)
        return first_s, last_s

    def _changes(
        self, segments: Iterable[ThrustSegment], legs: Iterable[AttitudeLeg], last_ns: int
    ) -> tuple[IntArray, Array]:
        """The starts and ends from now up to but not at `last_ns`, ends first at a tie."""
        rows: list[tuple[float, ...]] = []
        for each in segments:
            if self.time_ns <= each.start_ns < last_ns:
                rows.append((each.start_ns, each.craft, FLOW, 4, each.flow_kg_s, *each.force_rtn_n))
            if self.time_ns <= each.end_ns < last_ns:
                rows.append((each.end_ns, each.craft, FLOW, 4, 0.0, 0.0, 0.0, 0.0))
        for craft, (times_ns, values) in self._disturbances.items():
            for k in range(*times_ns.searchsorted([self.time_ns, last_ns])):
                rows.append((times_ns[k], craft, PUSH, 4, *values[k]))
        for leg in legs:
            if self.time_ns <= leg.start_ns < last_ns:
                rows.append((leg.start_ns, leg.craft, LEG_START_S, _LEG_COLUMNS, *_columns(leg)))
        if not rows:
            return _NO_CHANGES
        rows.sort()
        padded = [(*row[4:], *_PADDING)[:_LEG_COLUMNS] for row in rows]
        return np.array([row[:4] for row in rows], np.int64), np.array(padded, float)


def _columns(leg: AttitudeLeg) -> tuple[float, ...]:
    return to_s(leg.start_ns), leg.follows_sun, *leg.quaternion, *leg.rate_rad_s
