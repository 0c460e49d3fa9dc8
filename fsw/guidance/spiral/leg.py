"""From the Δv that a leg wants in each cell of the orbit to burns that keep every limit."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsw.dynamics.averaged import PHASE, Averaged
from fsw.dynamics.forces import Three
from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.constraints import is_timely, open_spans_s, ready_s
from fsw.guidance.constraints.off_pointing import OffPointing
from fsw.guidance.plan import Burn, Free
from fsw.guidance.problem import Problem
from fsw.guidance.spiral.program import Iterate, has_long_gaps
from fsw.vehicle.time_away import DAY_S

_SAME_WAY_RAD = math.radians(8)  # Cells this near in direction make one burn, and lose 0.1 %.
_WIDEST_BURN_RAD = math.radians(45)  # Where each turn costs a gap, a burn takes in up to this.
_NOISE_SHARE = 2e-3  # of the busiest cell: less is the solver's rounding, or not worth a burn
_IDLE_SHARE = 1e-4  # of the transfer, stands for the busiest cell in a leg that only drifts
_LONG_RUN_SHARE = 0.7  # of the longest burn to be had: a shorter one is not worth a long gap
# A leg that wants this share of all that the gaps allow is overbooked. The gaps still bound what
# is fired, and its last burns are not cut short for want of cells.
_FULL_SHARE, _OVERBOOKING = 0.97, 1.25
_LEAST_UTILISATION = 0.3  # One blocked leg must not make the rest look hopeless.
_PAUSE_S = 1e-3  # between burns, so that rounding never makes them overlap
_SESSION_SHARE, _WORTH_ROUND_TRIPS = 0.7, 3  # of a day's thrust, to begin it; and to go on with it
_SLIVER_SHARE = 0.02  # of the leg's longest burn
_ECLIPSE_ROUNDS = 4  # The burns move the eclipses, which move the burns.


class Arc(NamedTuple):
    start_s: float
    duration_s: float
    way: Three
    """In RTN, of any length."""

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s


class Leg(NamedTuple):
    arcs: list[Arc]
    end_s: float
    utilisation: float
    """The firing time that is scheduled, over that which was asked for."""


def schedule_leg(
    problem: Problem, dynamics: Averaged, iterate: Iterate, wait_s: float = 0.0
) -> Leg:
    """Each cell is fired whenever it comes round and the limits allow, until it has its Δv."""
    visits = list(_visits(dynamics, iterate))
    end_s, burns = visits[-1][2], list[Burn]()
    for _ in range(_ECLIPSE_ROUNDS if problem.limits.sunlit_only else 1):
        scheduler = _Scheduler(problem, iterate, end_s - problem.earliest_s)
        spans_s = open_spans_s(problem, end_s, burns)
        for cell, first_s, last_s in visits:
            for opens_s, closes_s in spans_s:
                if opens_s < last_s and closes_s > first_s:
                    start_s = max(first_s, opens_s, problem.earliest_s + wait_s)
                    scheduler.visit(cell, start_s, min(last_s, closes_s), last_s - first_s)
        arcs = fitted(problem, scheduler.arcs)
        was_blind, burns = not burns, as_burns(problem, arcs)
        if not burns or (not was_blind and is_timely(problem, problem.propulsion.firings(burns))):
            break
    if not scheduler.wanted_s or end_s > problem.deadline_s:  # It says nothing of later legs.
        return Leg(arcs, end_s, iterate.trajectory.utilisation)
    fired_s = sum(arc.duration_s for arc in scheduler.arcs)
    return Leg(arcs, end_s, max(min(fired_s / scheduler.wanted_s, 1.0), _LEAST_UTILISATION))


def fitted(problem: Problem, arcs: Sequence[Arc]) -> list[Arc]:
    """Without what would start too soon, or be too small to fire."""
    thruster, kept = problem.thruster, []
    shortest_s = max(1.001 * thruster.min_impulse_n_s / thruster.thrust_n, 10 * _PAUSE_S)
    if problem.propulsion.turning:  # A sliver is not worth a turn, or the wait for one.
        shortest_s = max([shortest_s, *(_SLIVER_SHARE * arc.duration_s for arc in arcs)])
    for arc in arcs:
        start_s = max(arc.start_s, problem.earliest_s)
        if arc.end_s - start_s > shortest_s:
            kept.append(Arc(start_s, min(arc.end_s - start_s, arc.duration_s), arc.way))
    return kept


def as_burns(problem: Problem, arcs: Sequence[Arc]) -> list[Burn]:
    """At full thrust, as now calibrated."""
    thruster, mass_kg, burns = problem.thruster, problem.propulsion.mass_kg, []
    thrust_n = problem.propulsion.acceleration_m_s2 * mass_kg
    for arc in arcs:
        cost, speed_m_s = thruster.cost(arc.way), thruster.exhaust_speed_m_s
        used_kg = thrust_n * cost / thruster.load(arc.way) * arc.duration_s / speed_m_s
        scale = -speed_m_s * math.log1p(-min(used_kg / mass_kg, 0.99)) / cost
        radial, transverse, normal = (scale * part for part in arc.way)
        burns.append(
            Burn(arc.end_s - arc.duration_s / 2, (radial, transverse, normal), Free.NOTHING)
        )
        mass_kg -= used_kg
    return burns


def _visits(dynamics: Averaged, iterate: Iterate) -> Iterator[tuple[int, float, float]]:
    """Each cell that a whole number of orbits passes through, and from when to when."""
    states, (start_s, end_s) = (
        iterate.trajectory.states[:2],
        iterate.trajectory.times_s[:2].tolist(),
    )
    first_rate, last_rate = (dynamics.rates_rad_s(states)[2] * dynamics.cells / math.tau).tolist()
    orbits = max(round((states[1, PHASE] - states[0, PHASE]) / math.tau), 1)
    place, time_s = float(states[0, PHASE]) * dynamics.cells / math.tau, start_s
    last_place = place + orbits * dynamics.cells
    while place < last_place:
        share = min((time_s - start_s) / (end_s - start_s), 1.0)
        cell, rate = math.floor(place), first_rate + share * (last_rate - first_rate)
        span_s = (min(cell + 1, last_place) - place) / rate
        yield cell % dynamics.cells, time_s, time_s + span_s
        place, time_s = cell + 1, time_s + span_s


class _Scheduler:
    def __init__(self, problem: Problem, iterate: Iterate, leg_s: float) -> None:
        self._problem, thruster, propulsion = problem, problem.thruster, problem.propulsion
        loads_m_s = propulsion.loads_m_s(leg_m_s := iterate.leg_m_s)
        busiest_m_s = max(loads_m_s.max(), _IDLE_SHARE * iterate.trajectory.cost_m_s)
        least_m_s = max(_NOISE_SHARE * busiest_m_s, 1e-3 * propulsion.least_dv_m_s, 1e-7)
        lightening = math.exp(propulsion.costs_m_s(leg_m_s).sum() / thruster.exhaust_speed_m_s / 2)
        self._owed_s = loads_m_s * (loads_m_s > least_m_s) / propulsion.acceleration_m_s2
        self._owed_s /= lightening
        self._ways = leg_m_s / np.maximum(np.linalg.norm(leg_m_s, axis=2, keepdims=True), 1e-300)
        self.wanted_s, self.arcs = float(self._owed_s.sum()), list[Arc]()
        duty = problem.controls.duty
        if has_long_gaps(problem, len(leg_m_s)) and self.wanted_s > _FULL_SHARE * duty * leg_s:
            self._owed_s *= _OVERBOOKING
        self._firings = list(problem.fired)
        self._longest_s = problem.controls.longest_arc_s - _PAUSE_S

        # The loss from a wider burn grows as its angle squared, and that from gaps as their number.
        self._gap_s = problem.controls.pause_s
        wide_rad = min((12 * self._gap_s / problem.period_s) ** (1 / 3), _WIDEST_BURN_RAD)
        is_fixed = problem.controls.directions is not None
        self._alike = 1 - 1e-9 if is_fixed else math.cos(max(_SAME_WAY_RAD, wide_rad))

    def visit(self, cell: int, start_s: float, end_s: float, cell_s: float) -> None:
        while start_s < end_s - 2 * _PAUSE_S and self._owed_s[cell].max() > _PAUSE_S:
            if not (self._go_on(cell, start_s, end_s) or self._begin(cell, start_s, end_s, cell_s)):
                return
            start_s = self.arcs[-1].end_s

    def _go_on(self, cell: int, start_s: float, end_s: float) -> bool:
        """Lengthen the last burn, if it has only just ended."""
        if not self.arcs or self.arcs[-1].end_s < start_s - _PAUSE_S:
            return False
        last = self.arcs[-1]
        cosines = self._ways[cell] @ last.way / math.hypot(*last.way)
        way = int(np.argmax(cosines))
        room_s = min(end_s - start_s, self._longest_s - last.duration_s)
        if cosines[way] < self._alike or room_s < _PAUSE_S:
            return False
        if self._is_turned(last.way) != self._is_turned(tuple(self._ways[cell, way].tolist())):
            return False
        self._borrow(cell, way, room_s)
        span_s = min(room_s, float(self._owed_s[cell, way]))
        summed = tuple((last.way + span_s * self._ways[cell, way]).tolist())
        longer = Arc(last.start_s, last.duration_s + span_s, summed)
        firing = _firing(longer)
        if span_s < _PAUSE_S or ready_s(self._problem, self._firings[:-1], firing) > last.start_s:
            return False
        self.arcs[-1], self._firings[-1] = longer, firing
        self._owed_s[cell, way] -= span_s
        return True

    def _begin(self, cell: int, start_s: float, end_s: float, cell_s: float) -> bool:
        way = int(np.argmax(self._owed_s[cell]))
        if start_s + _PAUSE_S > end_s or not self._is_worth_a_gap(cell, cell_s):
            return False
        span_s = min(float(self._owed_s[cell, way]), end_s - start_s, self._longest_s)
        unit = self._ways[cell, way]
        firing = _firing(Arc(start_s, span_s, tuple(unit.tolist())))
        soonest_s = max(start_s, ready_s(self._problem, self._firings, firing)) + _PAUSE_S
        soonest_s = max(soonest_s, self._worth_a_turn_s(replace(firing, start_s=soonest_s)))
        # Part of a cell is fired next to its neighbour's burn, or else in the middle.
        leads_on = self._owed_s[(cell + 1) % len(self._owed_s), way] > _PAUSE_S
        spare_s = end_s - start_s - span_s
        start_s = max(soonest_s, start_s + (spare_s if leads_on else spare_s / 2))
        if (span_s := min(span_s, end_s - start_s)) < _PAUSE_S:
            return False
        self.arcs.append(Arc(start_s, span_s, tuple((span_s * unit).tolist())))
        self._firings.append(_firing(self.arcs[-1]))
        self._owed_s[cell, way] -= span_s
        return True

    def _worth_a_turn_s(self, firing: FiniteBurn) -> float:
        """When the day's allowance has room for a long burn. A short one would recur every day."""
        problem, controls = self._problem, self._problem.controls
        if not (controls.is_rationed and problem.propulsion.away_s(firing)):
            return -math.inf
        idle_s = firing.start_s - self._firings[-1].end_s if self._firings else math.inf
        if idle_s < problem.thruster.min_gap_s + 3 * _PAUSE_S:
            return -math.inf
        worth_s = _SESSION_SHARE * controls.turned_duty * DAY_S
        if idle_s < problem.period_s:
            worth_s = min(worth_s, _WORTH_ROUND_TRIPS * controls.round_trip_s)
        longer = replace(firing, duration_s=min(worth_s, float(self._owed_s.sum())))
        return OffPointing().ready_s(problem, self._firings, longer, True)

    def _is_turned(self, way: Three) -> bool:
        """A burn that costs no time off pointing must not be merged with one that does."""
        problem = self._problem
        has_choice = problem.controls.unrationed is not None
        return has_choice and bool(problem.propulsion.away_s(_firing(Arc(0.0, 0.0, way))))

    def _borrow(self, cell: int, way: int, room_s: float) -> None:
        """A burn does not stop short, and wait out a gap, for what the next cells still want."""
        cells, owed_s = len(self._owed_s), self._owed_s[:, way]
        for ahead in (cell + np.arange(1, cells // 4)) % cells if self._gap_s else ():
            if owed_s[cell] > 0 and self._ways[ahead, way] @ self._ways[cell, way] >= self._alike:
                loan_s = min(max(room_s - owed_s[cell], 0.0), owed_s[ahead], self._gap_s)
                owed_s[cell] += loan_s
                owed_s[ahead] -= loan_s

    def _is_worth_a_gap(self, cell: int, cell_s: float) -> bool:
        """Whether a burn from here would be nearly as long as any, or longer than its gap."""
        if self._gap_s < cell_s:
            return True
        owed_s = np.minimum(self._owed_s.max(axis=1), cell_s)
        cells = np.arange(len(owed_s))
        ahead_s = owed_s[(cells[:, None] + cells) % len(cells)]
        runs_s = (ahead_s * np.cumprod(ahead_s > 0.1 * owed_s.max(), axis=1)).sum(axis=1)
        return runs_s[cell] >= min(
            _LONG_RUN_SHARE * min(runs_s.max(), self._longest_s), self._gap_s
        )


def _firing(arc: Arc) -> FiniteBurn:
    """As far as the limits on timing look at it."""
    return FiniteBurn(arc.start_s, arc.duration_s, arc.way, 1.0, 0.0)
