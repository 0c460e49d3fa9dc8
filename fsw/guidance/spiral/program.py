"""Successive convexification of a course: linearise, solve a cone program, and again."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fsw.dynamics.averaged import (
    EX,
    EY,
    HX,
    HY,
    LOG_A,
    PHASE,
    STATES,
    TURN,
    Averaged,
    bounded,
    speed_m_s,
)
from fsw.guidance.plan import Axis
from fsw.guidance.problem import Problem
from fsw.guidance.solver.cone_program import ConeProgram, SolverError
from fsw.guidance.spiral.arrival import NUDGE, Arrival
from fsw.guidance.spiral.course import Course
from interfaces.astro.arrays import Array, IntArray
from interfaces.astro.constants import EARTH_RADIUS_M

THRUST_MARGIN = 0.02  # Later segments hold back this share, to make up for arcs that are missed.
LONGEST_YEARS = 5  # as long as a small spacecraft lives
LONGEST_S = LONGEST_YEARS * 365.25 * 86400

# Prices, with the whole transfer's Δv as 1:
_MISS_PRICE = 300.0  # for a miss as large as the transfer; in effect a hard limit
_LATE_PRICE = 10.0  # for taking twice the time that there is
_OVERDRAFT_PRICE = 5.0  # for Δv beyond the tank, which buys it with time where it can
_ECCENTRICITY_PRICE = 0.03  # for an e that is free but grows: it stays if that is nearly free
_EARLY_DISCOUNT = 2e-3  # on two opposite arcs of the leg, which breaks ties for few, early burns
_UNEVEN_PRICE = 0.04  # on the leg's squared throttle, if gaps make short arcs wasteful

_DAMPING, _DAMPING_GROWTH, _FREE_STEPS = 1.0, 1.5, 8  # on the squared step; growing, it must settle
_RETRY_DAMPING = 10.0  # times as much, which a solver that has stalled finds easier
_LONGEST_STEP = 0.5  # of ln a or of the time to go
_SETTLED_GAP, _SETTLED_CHANGE = 3e-3, 5e-4  # shares of the transfer, and of its price
_LEAST_SIZE = 1e-6  # of the speed; a smaller transfer is scaled as one of this size
_SAFE_HEIGHT_M, _DIP_M = 300e3, 10e3  # The perigee stays above this, or near a lower end's.
_AMPLE = 100.0  # transfers: a larger limit on a segment's Δv would only spoil the scaling
_LONG_GAP_ORBITS = 1 / 16  # a cell's time
_ACCURACY = 1e-6
_SIDES = np.exp(2j * np.pi * np.arange(6) / 6)  # A hexagon stands for a circle of e.


@dataclass(frozen=True)
class Terms:
    """What is asked of a course, apart from arriving."""

    latest_s: float
    wait_price_m_s2: float
    """The Δv that a second of delay must save,"""

    wait_share: float = math.inf
    """or, if that is less, the share of the Δv that doubling the time must save."""

    soonest_s: float = 0.0
    fuel_m_s: float = math.inf
    axes: int = Axis.ALL


class Solved(NamedTuple):
    course: Course
    leg_m_s: Array
    """[cell, burn, RTN]: the leg's Δv. A cell may share its time among several directions."""

    price_m_s: float
    """The Δv, and the prices of time and of any miss."""

    gap: float = math.inf
    """How far it is from obeying the dynamics and arriving, as a share of the transfer."""


def has_long_gaps(problem: Problem) -> bool:
    """Whether a burn that is cut short loses much of the thruster's time."""
    return problem.thruster.min_gap_s > _LONG_GAP_ORBITS * problem.period_s


class Optimiser:
    def __init__(self, problem: Problem, dynamics: Averaged, arrival: Arrival) -> None:
        self.problem, self.dynamics, self.arrival = problem, dynamics, arrival
        self.directions = problem.controls.nozzles

    def solve(self, course: Course, terms: Terms, most_steps: int, is_warm: bool = False) -> Solved:
        """From a warm start, the first step that closes the gaps will do."""
        step, price_m_s = _Step(self, course, terms), math.inf
        for count in range(most_steps):
            damping = _DAMPING * _DAMPING_GROWTH ** max(count - _FREE_STEPS, 0)
            try:
                solved = step.solve(damping)
            except SolverError:
                solved = step.solve(_RETRY_DAMPING * damping)
            step = _Step(self, solved.course, terms)
            change, price_m_s = abs(solved.price_m_s - price_m_s), solved.price_m_s
            if step.gap < _SETTLED_GAP and (is_warm or change < _SETTLED_CHANGE * price_m_s):
                break
        return solved._replace(gap=step.gap)


class _Step:
    """The program about one course. Its variables are changes, in units of the transfer's size."""

    def __init__(self, optimiser: Optimiser, course: Course, terms: Terms) -> None:
        self._problem, self._dynamics = optimiser.problem, optimiser.dynamics
        self._arrival, self._directions = optimiser.arrival, optimiser.directions
        self._course, self._terms = course, terms
        states, self._spans_s = course.states, np.diff(course.times_s)
        self._stretched_s = np.append(0.0, self._spans_s[1:])  # The leg's length is fixed.
        self._rest_s = float(self._stretched_s.sum())
        node_rad_s, _, rates_rad_s = self._dynamics.rates_rad_s(states)
        self._rate_rad_s = float(rates_rad_s[-1])
        self._size = max(course.cost_m_s / speed_m_s(states[0]), _LEAST_SIZE)
        self._unit_m_s = self._size * speed_m_s(states[0])
        # Where drag does most of the work, the Δv that is left understates what time is worth.
        spirals = abs(speed_m_s(states[-1]) - speed_m_s(states[0])) / self._unit_m_s
        self._late_price = min(_LATE_PRICE * max(spirals, 1.0), _MISS_PRICE / 2)
        turns_rad = np.maximum(np.abs([node_rad_s[0], rates_rad_s.mean()]) * self._rest_s, 1.0)
        self._units = self._size * np.append(np.ones(TURN), turns_rad)
        self._linearise_segments()
        self._linearise_arrival()
        self.gap = float(np.abs(self._defects).sum() + np.abs(self._miss).sum())

    def _linearise_segments(self) -> None:
        course, dynamics, units = self._course, self._dynamics, self._units
        nudges = NUDGE * np.eye(TURN + 2, STATES, -2)[:, None]  # None, time, then each element.
        spans_s = np.tile(self._spans_s, (len(nudges), 1))
        spans_s[1] += NUDGE * self._stretched_s
        ends, middles, effects = dynamics.step(course.states[:-1] + nudges, course.dv_m_s, spans_s)
        self._middles = middles[0]
        self._defects = (ends[0] - course.states[1:]) / units

        def slopes(moved: Array) -> Array:
            matrices = np.tile(np.eye(STATES), (len(self._spans_s), 1, 1))
            matrices[..., :TURN] = (moved[2:] - moved[0]).transpose(1, 2, 0) / NUDGE
            return matrices

        self._transitions = slopes(ends) * units / units[:, None]
        self._stretches = (ends[1] - ends[0]) / NUDGE
        self._stretches[:, PHASE] -= self._rate_rad_s * self._stretched_s  # which the target gains
        self._stretches /= units
        onward = slopes(dynamics.drift(middles[0] + nudges, self._spans_s / 2))
        self._effects = np.einsum("kij,kcjl->kicl", onward / units[:, None], effects[0])

    def _linearise_arrival(self) -> None:
        course, rows = self._course, [r for r in self._arrival.rows if self._terms.axes >> r & 1]
        miss, slopes, rates = self._arrival.linearised(
            course.states[-1], course.end_s, self._rate_rad_s
        )
        units = self._units[[LOG_A, PHASE, EX, EY, HX, TURN]]
        self._miss, self._miss_rates = (miss / units)[rows], (rates * self._rest_s / units)[rows]
        self._miss_slopes = (slopes * self._units / units[:, None])[rows]

    def solve(self, damping: float) -> Solved:
        course, terms, program = self._course, self._terms, ConeProgram()
        count = len(self._spans_s)
        changes = program.variables((count, STATES), 0.0, damping * self._curvatures())
        wait_price = min(terms.wait_price_m_s2 * self._rest_s / self._unit_m_s, terms.wait_share)
        stretch = program.variables(1, wait_price, damping * (wait_price + 0.01))
        parts, loads, axes = self._add_thrust(program, stretch)

        effects = (self._unit_m_s * self._effects @ axes.T).reshape(count * STATES, -1)
        flown = np.einsum("kicl,kcl->ki", self._effects, course.dv_m_s)
        before = np.roll(changes, 1, axis=0).repeat(STATES, axis=0)
        transitions = self._transitions * (np.arange(count) > 0)[:, None, None]
        program.equal(
            (self._defects - flown).ravel(),
            (changes.ravel(), 1.0),
            (before, -transitions.reshape(-1, STATES)),
            (parts.reshape(count, -1).repeat(STATES, axis=0), -effects),
            (stretch.repeat(count * STATES), -self._stretches.ravel()),
        )
        misses = self._add_arrival(program, changes[-1], stretch)
        late = self._add_time_limits(program, stretch)
        self._add_height_limits(program, changes)
        if terms.fuel_m_s < 2 * course.cost_m_s:
            over = _excess(program, 1, _OVERDRAFT_PRICE)
            allowed = np.array([(1 - THRUST_MARGIN) * terms.fuel_m_s / self._unit_m_s])
            program.at_most(allowed, (loads.reshape(1, -1), 1.0), (over, -1.0))

        values = program.solve(_ACCURACY).values
        dv_m_s = self._unit_m_s * values[parts][..., None] * axes
        moved = self._moved(values[changes] * self._units, float(values[stretch[0]]))
        costs_m_s = self._unit_m_s * np.maximum(values[loads], 0).reshape(count, -1).sum(axis=1)
        moved = replace(moved, dv_m_s=dv_m_s.sum(axis=2), costs_m_s=costs_m_s)
        is_shared = self._directions is not None and self._problem.thruster.is_one_nozzle
        penalty = _MISS_PRICE * values[misses].sum() + self._late_price * values[late].sum()
        penalty += wait_price * (1 + values[stretch[0]])
        leg_m_s = dv_m_s[0] if is_shared else moved.dv_m_s[0][:, None]
        return Solved(moved, leg_m_s, moved.cost_m_s + self._unit_m_s * penalty)

    def _moved(self, changes: Array, stretch: float) -> Course:
        course, delays_s = self._course, stretch * self._stretched_s.cumsum()
        changes[:, PHASE] += self._rate_rad_s * delays_s
        states = bounded(course.states + np.vstack([np.zeros(STATES), changes]))
        return replace(course, times_s=course.times_s + np.append(0.0, delays_s), states=states)

    def _curvatures(self) -> Array:
        """Where only the length of a vector is set, its end may slide round a circle."""
        curvatures = np.zeros((len(self._spans_s), STATES))
        curvatures[:, :TURN] = 1 / len(self._spans_s)
        for row, vector in (2, [EX, EY]), (4, [HX, HY]):
            if self._arrival.axes >> row & 3 == 1:
                radius = math.hypot(*self._course.states[-1, vector])
                curvatures[-1, vector] += 0.5 / max(radius, 1e-3 * self._size)
        return self._size * curvatures

    def _add_thrust(
        self, program: ConeProgram, stretch: IntArray
    ) -> tuple[IntArray, IntArray, Array]:
        """Variables [segment, cell, axis] for the Δv and for its cost, and those axes in RTN."""
        problem, count, cells = self._problem, len(self._spans_s), self._dynamics.cells
        prices = np.ones((count, cells))
        prices[0] -= _EARLY_DISCOUNT * np.cos(np.arange(cells) * math.tau / cells) ** 2
        if (axes := self._directions) is None:
            axes = np.eye(3)[problem.controls.axes]
            loads = program.variables((count * cells, 1), prices.reshape(-1, 1))
            parts = program.variables((count * cells, len(axes)))
            program.norms_within(parts, loads[:, 0])
        else:
            parts = loads = program.variables((count * cells, len(axes)), prices.reshape(-1, 1))
            program.at_most(np.zeros(parts.size), (parts.ravel(), -1.0))

        # Each thruster of a three-axis layout has the time to itself.
        thrusters = 1 if problem.thruster.is_one_nozzle else len(axes) // 2
        busy = loads.reshape(count, cells, -1, thrusters).transpose(3, 0, 1, 2)
        whole, sunlit = self._capacities(), self._sunlit_shares()
        stretches = np.arange(count) > 0
        for own in busy:
            most = np.minimum(whole[:, None] * sunlit / cells, _AMPLE).ravel()
            grows = stretch.repeat(len(most)), -most * stretches.repeat(cells)
            program.at_most(most, (own.reshape(len(most), -1), 1.0), grows)
            most = whole * np.minimum(problem.controls.duty, sunlit.mean(axis=1))
            most[1:] *= self._course.throughput
            if (most < whole * sunlit.mean(axis=1)).any():
                most = np.minimum(most, _AMPLE)
                grows = stretch.repeat(count), -most * stretches
                program.at_most(most, (own.reshape(count, -1), 1.0), grows)
        if problem.thruster.min_gap_s and whole[0]:
            uneven = program.variables(cells, 0.0, _UNEVEN_PRICE * cells / whole[0])
            level = program.variables(1).repeat(cells)
            program.equal(np.zeros(cells), (loads[:cells], 1.0), (level, -1.0), (uneven, -1.0))
        return parts.reshape(count, cells, -1), loads, axes

    def _capacities(self) -> Array:
        """[segment]: the Δv of firing all the time that the operator leaves open."""
        problem, course = self._problem, self._course
        spent_m_s = course.costs_m_s.cumsum() - course.costs_m_s / 2
        lightening = np.exp(np.minimum(spent_m_s / problem.thruster.exhaust_speed_m_s, 3.0))
        closed_s = np.reshape(problem.limits.no_burn_s, (-1, 2, 1))
        overlaps_s = np.diff(np.clip(course.times_s, closed_s[:, 0], closed_s[:, 1]), axis=1)
        open_s = np.maximum(self._spans_s - overlaps_s.sum(axis=0), 0.0)
        open_s[1:] *= 1 - THRUST_MARGIN
        return problem.propulsion.acceleration_m_s2 * lightening * open_s / self._unit_m_s

    def _sunlit_shares(self) -> Array:
        if not self._problem.limits.sunlit_only:
            return np.ones((len(self._spans_s), self._dynamics.cells))
        times_s = self._course.times_s[:-1] + self._spans_s / 2
        return self._dynamics.sunlit_shares(self._middles, times_s)

    def _add_arrival(self, program: ConeProgram, last: IntArray, stretch: IntArray) -> IntArray:
        rows = len(self._miss)
        over, under = (_excess(program, rows, _MISS_PRICE) for _ in range(2))
        if rows:
            program.equal(
                -self._miss,
                (np.tile(last, (rows, 1)), self._miss_slopes),
                (stretch.repeat(rows), self._miss_rates),
                (over, -1.0),
                (under, 1.0),
            )
        # Between eclipses and long gaps, arcs that are placed for the sake of e cost much time.
        is_cramped = self._problem.limits.sunlit_only and has_long_gaps(self._problem)
        if not (self._arrival.axes & Axis.ECCENTRICITY or is_cramped):
            shape = complex(*self._course.states[-1, [EX, EY]])
            sides = _SIDES * np.exp(1j * np.angle(shape))
            program.at_most(
                (self._arrival.own.e - (shape * sides.conj()).real) / self._size,
                (np.tile(last[[EX, EY]], (len(sides), 1)), np.c_[sides.real, sides.imag]),
                (_excess(program, 1, _ECCENTRICITY_PRICE).repeat(len(sides)), -1.0),
            )
        return np.append(over, under)

    def _add_time_limits(self, program: ConeProgram, stretch: IntArray) -> IntArray:
        terms, end_s, rest_s = self._terms, self._course.end_s, self._rest_s
        late = _excess(program, 1, self._late_price)
        if terms.latest_s < end_s + rest_s:
            program.at_most(np.array([terms.latest_s - end_s]) / rest_s, (stretch, 1), (late, -1))
        shortest_s = max(terms.soonest_s - end_s, self._spans_s[0] / 2 - rest_s)
        most = min(2 * _LONGEST_STEP, max(LONGEST_S / rest_s - 1, 0.0))
        least = min(max(shortest_s / rest_s, -_LONGEST_STEP), most)
        program.at_most(np.array([most, -least]), (stretch.repeat(2), np.array([1.0, -1.0])))
        return late

    def _add_height_limits(self, program: ConeProgram, changes: IntArray) -> None:
        """The perigee stays out of the air, and a does not leap beyond the linear model."""
        arrival, states = self._arrival, self._course.states[1:]
        ends_m = (orbit.perigee_altitude_m - _DIP_M for orbit in (arrival.own, arrival.desired))
        ratios = (EARTH_RADIUS_M + min(_SAFE_HEIGHT_M, *ends_m)) / np.exp(states[:, LOG_A, None])
        shapes = states[:, EX, None] + 1j * states[:, EY, None]
        sides = _SIDES * np.exp(1j * np.angle(shapes))
        room = (1 - ratios - (shapes * sides.conj()).real) / self._size
        node, side = np.nonzero(room < 10)  # Any further limit is out of one step's reach.
        slopes = np.c_[-ratios[node], sides[node, side].real, sides[node, side].imag]
        low = _excess(program, len(states), _MISS_PRICE / len(states))
        program.at_most(room[node, side], (changes[node, :HX], slopes), (low[node], -1.0))
        if self._size > _LONGEST_STEP / 10:
            for sign in 1.0, -1.0:
                most = np.full(len(states), _LONGEST_STEP / self._size)
                program.at_most(most, (changes[:, LOG_A], sign), (low, -1.0))


def _excess(program: ConeProgram, count: int, price: float) -> IntArray:
    """Variables that are never negative, by which a limit may be broken at a price."""
    variables = program.variables(count, price)
    program.at_most(np.zeros(count), (variables, -1.0))
    return variables
