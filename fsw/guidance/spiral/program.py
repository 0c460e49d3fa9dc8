"""The averaged transcription: the cone program about one reference trajectory."""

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
from fsw.guidance.solver.cone_program import ConeProgram, Term
from fsw.guidance.solver.convexification import Schedule, Step, convexify
from fsw.guidance.solver.fuel_program import FuelProgram
from fsw.guidance.spiral.capacity import Capacity
from fsw.guidance.spiral.terminal import ALONG, NUDGE, TerminalSet
from fsw.guidance.spiral.trajectory import ReferenceTrajectory
from interfaces.astro.arrays import Array, IntArray
from interfaces.astro.constants import EARTH_RADIUS_M

LONGEST_S = 5 * 365.25 * 86400  # as long as a small spacecraft lives

# Prices, in Δv for the Δv that would do as much directly:
_MISS_PRICE = 300.0  # outside the terminal box; in effect a hard limit
_LATE_PRICE = 10.0  # for each second late, beside a second of full thrust
_OVERDRAFT_PRICE = 5.0  # for Δv beyond the tank, which buys it with time where it can
_RESERVE_PRICE = 3.0  # for the last of the thrust that is held in reserve; the first is free
_CENTRE_PRICE = 3.0  # inside the box: it is worth the fuel, but not the reserve as well
_ECCENTRICITY_PRICE = 0.03  # for an e that is free but grows: it stays if that is nearly free
_EARLY_DISCOUNT = 2e-3  # on two opposite arcs of the leg, which breaks ties for few, early burns
_UNEVEN_PRICE = 0.04  # on the leg's squared throttle, if gaps make short arcs wasteful

_DIRECT_COSTS = np.array([1 / 2, 2 / 3, 1 / 2, 1 / 2, 1, 1])  # of a unit of each miss, by impulses
_SCHEDULE = Schedule(iterations=40, growth=1.5, free_iterations=8)
_LONGEST_STEP = 0.5  # of ln a or of the time to go
_CONVERGED_DEFECT, _CONVERGED_CHANGE = 3e-3, 5e-4  # shares of the transfer, and of its price
_MENDABLE_SHARE = 0.03  # of the transfer: later legs mend as much at little cost
_LEAST_SIZE = 1e-6  # of the speed; a smaller transfer is scaled as one of this size
_SAFE_HEIGHT_M, _DIP_M = 300e3, 10e3  # The perigee stays above this, or near a lower end's.
_AMPLE = 100.0  # transfers: a larger limit on a segment's Δv would only spoil the scaling
_ACCURACY = 1e-6
_SIDES = np.exp(2j * np.pi * np.arange(6) / 6)  # A hexagon stands for a circle of e.


@dataclass(frozen=True)
class Objective:
    """What is asked of a trajectory, apart from the least Δv."""

    latest_s: float
    wait_price_m_s2: float
    """The Δv that a second of delay must save,"""

    wait_share: float = math.inf
    """or, if that is less, the share of the Δv that doubling the time must save."""

    soonest_s: float = 0.0
    fuel_m_s: float = math.inf
    axes: int = Axis.ALL


class Iterate(NamedTuple):
    trajectory: ReferenceTrajectory
    leg_m_s: Array
    """[cell, burn, RTN]: the leg's Δv. A cell may share its time among several directions."""

    price_m_s: float
    """The Δv, and the prices of time and of any miss."""

    miss: Array
    """At the end, by `Axis`, in shares of a."""

    shortfalls: Array
    """How far that is outside the tolerance, as shares of the transfer."""

    defect: float
    """How far the linear model was out, as a share of the transfer."""

    @property
    def arrives(self) -> bool:
        return self.defect + self.shortfalls.sum() < _MENDABLE_SHARE


class Transcription(NamedTuple):
    problem: Problem
    dynamics: Averaged
    terminal: TerminalSet

    def solve(
        self,
        guess: ReferenceTrajectory,
        objective: Objective,
        iterations: int = _SCHEDULE.iterations,
        is_warm: bool = False,
    ) -> Iterate:
        """From a warm start, the first step that the linear model predicts well will do."""

        def step(about: _Subproblem, weight: float) -> Step[_Subproblem]:
            moved = about.solve(weight)
            now = moved.iterate
            change_m_s = abs(now.price_m_s - about.iterate.price_m_s)
            is_steady = (is_warm and now.arrives) or change_m_s < _CONVERGED_CHANGE * now.price_m_s
            if is_steady and now.defect < _CONVERGED_DEFECT:
                return Step(moved, -math.inf, True)
            defect_m_s = _MISS_PRICE * now.defect * now.trajectory.cost_m_s
            return Step(moved, now.price_m_s + defect_m_s, False)

        first = _Subproblem(self, objective, guess, guess.dv_m_s[0][:, None], 0.0)
        schedule = _SCHEDULE._replace(iterations=iterations)
        best = convexify(lambda about, _: lambda weight: step(about, weight), first, schedule)
        return best.iterate.iterate


def has_long_gaps(problem: Problem, cells: int) -> bool:
    """Whether a burn that is cut short loses much of the thruster's time."""
    return problem.controls.pause_s > problem.period_s / cells


class _Subproblem:
    """Its variables are changes of the trajectory, in units of the transfer's size."""

    def __init__(
        self,
        transcription: Transcription,
        objective: Objective,
        trajectory: ReferenceTrajectory,
        leg_m_s: Array,
        price_m_s: float,
        predicted_miss: Array | None = None,
    ) -> None:
        self._transcription, self._objective, self._about = transcription, objective, trajectory
        self._problem, self._dynamics, self._terminal = transcription
        states, self._spans_s = trajectory.states, np.diff(trajectory.times_s)
        self._stretched_s = np.append(0.0, self._spans_s[1:])  # The leg's length is fixed.
        self._rest_s = float(self._stretched_s.sum())
        node_rad_s, _, rates_rad_s = self._dynamics.rates_rad_s(states)
        self._rate_rad_s = float(rates_rad_s[-1])
        self._size = max(trajectory.cost_m_s / speed_m_s(states[0]), _LEAST_SIZE)
        self._unit_m_s = self._size * speed_m_s(states[0])
        turns_rad = np.maximum(np.abs([node_rad_s[0], rates_rad_s.mean()]) * self._rest_s, 1.0)
        self._units = self._size * np.append(np.ones(TURN), turns_rad)
        self._linearise_segments()

        self._rows = self._terminal.rows(objective.axes)
        self._miss_units = self._units[[LOG_A, PHASE, EX, EY, HX, TURN]]
        self._miss, self._miss_slopes, self._miss_rates = self._terminal.linearised(
            states[-1], trajectory.end_s, self._rate_rad_s
        )
        errors = self._miss - (self._miss if predicted_miss is None else predicted_miss)
        errors[ALONG] = math.remainder(errors[ALONG], math.tau)
        defect = np.abs(self._defects).sum() + np.abs(errors / self._miss_units)[self._rows].sum()
        shortfalls = self._terminal.excess(self._miss) / self._miss_units
        self.iterate = Iterate(trajectory, leg_m_s, price_m_s, self._miss, shortfalls, defect)

    def _linearise_segments(self) -> None:
        about, dynamics, units = self._about, self._dynamics, self._units
        nudges = NUDGE * np.eye(TURN + 2, STATES, -2)[:, None]  # None, time, then each element.
        spans_s = np.tile(self._spans_s, (len(nudges), 1))
        spans_s[1] += NUDGE * self._stretched_s
        ends, middles, effects = dynamics.step(about.states[:-1] + nudges, about.dv_m_s, spans_s)
        self._middles = middles[0]
        self._defects = (ends[0] - about.states[1:]) / units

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

    def solve(self, weight: float) -> "_Subproblem":
        """The subproblem about the answer, with this weight on the square of the step."""
        problem, about, objective = self._problem, self._about, self._objective
        count, cells = about.dv_m_s.shape[:2]
        prices = np.ones((count, cells))
        prices[0] -= _EARLY_DISCOUNT * np.cos(np.arange(cells) * math.tau / cells) ** 2
        program = FuelProgram(
            problem,
            self._unit_m_s,
            self._rate_rad_s,
            prices.ravel(),
            unturned=problem.controls.unrationed,
        )
        changes = program.variables((count, STATES), 0.0, weight * self._curvatures())
        wait_price = min(self._time_price(objective.wait_price_m_s2), objective.wait_share)
        # The more that time and the miss cost, the more a long step in time can mislead.
        stakes = max((self.iterate.price_m_s - about.cost_m_s) / self._unit_m_s, wait_price)
        stretch = program.variables(1, wait_price, weight * (stakes + 0.01))
        self._add_dynamics(program, changes, stretch)
        self._add_thrust_limits(program, stretch)
        self._add_height_limits(program, changes)
        self._add_free_eccentricity(program, changes[-1])
        penalties = [
            self._add_time_limits(program, stretch),
            *self._add_terminal_box(program, changes[-1], stretch),
        ]
        if objective.fuel_m_s < 2 * about.cost_m_s:
            most = np.array([objective.fuel_m_s / self._unit_m_s])
            _soft_limit(program, _OVERDRAFT_PRICE, most, (program.load[None], 1.0))

        solution = program.solve(_ACCURACY)
        values, parts_m_s = solution.values, program.parts_m_s(solution)
        parts_m_s = np.moveaxis(parts_m_s, 0, 1).reshape(count, cells, -1, 3)
        steps, stretched = values[changes] * self._units, float(values[stretch[0]])
        miss = self._miss + self._miss_slopes @ steps[-1]
        miss += self._miss_rates * self._rest_s * stretched
        delays_s = stretched * self._stretched_s.cumsum()
        steps[:, PHASE] += self._rate_rad_s * delays_s
        moved = replace(
            about,
            times_s=about.times_s + np.append(0.0, delays_s),
            states=bounded(about.states + np.vstack([np.zeros(STATES), steps])),
            dv_m_s=parts_m_s.sum(axis=2),
            costs_m_s=problem.propulsion.costs_m_s(parts_m_s).sum(axis=(1, 2)),
        )
        penalty = sum(float((price * values[paid]).sum()) for paid, price in penalties)
        price_m_s = moved.cost_m_s + self._unit_m_s * (penalty + wait_price * (1 + stretched))
        return _Subproblem(self._transcription, objective, moved, parts_m_s[0], price_m_s, miss)

    def _time_price(self, price_m_s2: float) -> float:
        """That of doubling the time."""
        return price_m_s2 * self._rest_s / self._unit_m_s

    def _curvatures(self) -> Array:
        """Where only the length of a vector is set, its end may slide round a circle."""
        curvatures = np.zeros((len(self._spans_s), STATES))
        curvatures[:, :TURN] = 1 / len(self._spans_s)
        for row, vector in (2, [EX, EY]), (4, [HX, HY]):
            if self._terminal.axes >> row & 3 == 1:
                radius = math.hypot(*self._about.states[-1, vector])
                curvatures[-1, vector] += 0.5 / max(radius, 1e-3 * self._size)
        return self._size * curvatures

    def _add_dynamics(self, program: FuelProgram, changes: IntArray, stretch: IntArray) -> None:
        count = len(changes)
        effects = self._unit_m_s * self._effects[..., program.axes].reshape(count * STATES, -1)
        flown = np.einsum("kicl,kcl->ki", self._effects, self._about.dv_m_s)
        transitions = self._transitions * (np.arange(count) > 0)[:, None, None]
        program.equal(
            (self._defects - flown).ravel(),
            (changes.ravel(), 1.0),
            (np.roll(changes, 1, axis=0).repeat(STATES, axis=0), -transitions.reshape(-1, STATES)),
            (program.dv.reshape(count, -1).repeat(STATES, axis=0), -effects),
            (stretch.repeat(count * STATES), -self._stretches.ravel()),
        )

    def _add_thrust_limits(self, program: FuelProgram, stretch: IntArray) -> None:
        has_place = bool(self._terminal.axes & Axis.ALONG_TRACK)
        capacity = Capacity.of(self._problem, self._dynamics, self._about, self._middles, has_place)
        cells, totals = (each_m_s / self._unit_m_s for each_m_s in capacity[:2])
        loads, segments = program.load.reshape(cells.shape), np.arange(len(totals))
        # With no time to keep and no place to meet, errors only move the end.
        reserves = capacity.reserves * (has_place or math.isfinite(self._objective.wait_share))
        curvatures = _RESERVE_PRICE * np.minimum(totals, _AMPLE) / np.maximum(reserves, _ACCURACY)
        drawn = program.variables(len(totals), 0.0, curvatures)
        program.at_most(reserves, (drawn, 1.0))

        def limit(most: Array, summed: IntArray, segments: IntArray) -> None:
            most = np.minimum(most, _AMPLE)
            grows = stretch.repeat(len(most)), -most * (segments > 0)
            held = most * (1 - reserves[segments])
            program.at_most(held, (summed, 1.0), grows, (drawn[segments], -most))

        count = self._dynamics.cells
        limit(cells.ravel(), loads.ravel(), segments.repeat(count))
        if not np.allclose(totals, cells.sum(axis=1)):
            limit(totals, loads, segments)
        if (controls := self._problem.controls).unrationed is not None:
            turned = totals * controls.turned_duty / controls.duty
            limit(turned, program.turned_load.reshape(cells.shape), segments)
        if controls.pause_s and cells[0].any():
            uneven = program.variables(count, 0.0, _UNEVEN_PRICE / cells[0].max())
            level = program.variables(1).repeat(count)
            program.equal(np.zeros(count), (loads[0], 1.0), (level, -1.0), (uneven, -1.0))

    def _add_terminal_box(
        self, program: ConeProgram, last: IntArray, stretch: IntArray
    ) -> list[Term]:
        rows, units, terminal = self._rows, self._miss_units, self._terminal
        prices = _CENTRE_PRICE * (_DIRECT_COSTS * terminal.is_steered)[rows]
        widths = np.minimum(terminal.half_widths / units, _AMPLE)[rows]
        inside = _slack(program, len(rows), prices, widths)
        outside = _slack(program, len(rows), _MISS_PRICE)
        slopes = (self._miss_slopes * self._units / units[:, None])[rows]
        for sign in 1.0, -1.0:
            program.at_most(
                -sign * (self._miss / units)[rows],
                (np.tile(last, (len(rows), 1)), sign * slopes),
                (stretch.repeat(len(rows)), sign * (self._miss_rates * self._rest_s / units)[rows]),
                (inside, -1.0),
                (outside, -1.0),
            )
        return [(inside, prices), (outside, _MISS_PRICE)]

    def _add_free_eccentricity(self, program: ConeProgram, last: IntArray) -> None:
        problem = self._problem
        # Between eclipses and long gaps, arcs that are placed for the sake of e cost much time.
        is_cramped = problem.limits.sunlit_only and has_long_gaps(problem, self._dynamics.cells)
        if not (self._terminal.axes & Axis.ECCENTRICITY or is_cramped):
            shape = complex(*self._about.states[-1, [EX, EY]])
            sides = _SIDES * np.exp(1j * np.angle(shape))
            most = (self._terminal.own.e - (shape * sides.conj()).real) / self._size
            growth = np.tile(last[[EX, EY]], (len(sides), 1)), np.c_[sides.real, sides.imag]
            _soft_limit(program, _ECCENTRICITY_PRICE, most, growth)

    def _add_time_limits(self, program: ConeProgram, stretch: IntArray) -> Term:
        objective, end_s, rest_s = self._objective, self._about.end_s, self._rest_s
        shortest_s = max(objective.soonest_s - end_s, self._spans_s[0] / 2 - rest_s)
        most = min(2 * _LONGEST_STEP, max(LONGEST_S / rest_s - 1, 0.0))
        least = min(max(shortest_s / rest_s, -_LONGEST_STEP), most)
        program.at_most(np.array([most, -least]), (stretch.repeat(2), np.array([1.0, -1.0])))
        price = self._time_price(_LATE_PRICE * self._problem.controls.mean_acceleration_m_s2)
        price = min(price, _MISS_PRICE / 2)  # To be late is better than not to arrive.
        spare = min((objective.latest_s - end_s) / rest_s, 2 * most + 1)
        return _soft_limit(program, price, np.array([spare]), (stretch, 1.0)), price

    def _add_height_limits(self, program: ConeProgram, changes: IntArray) -> None:
        """The perigee stays out of the air, and a does not leap beyond the linear model."""
        terminal, states = self._terminal, self._about.states[1:]
        ends_m = (orbit.perigee_altitude_m - _DIP_M for orbit in (terminal.own, terminal.desired))
        ratios = (EARTH_RADIUS_M + min(_SAFE_HEIGHT_M, *ends_m)) / np.exp(states[:, LOG_A, None])
        shapes = states[:, EX, None] + 1j * states[:, EY, None]
        sides = _SIDES * np.exp(1j * np.angle(shapes))
        margins = (1 - ratios - (shapes * sides.conj()).real) / self._size
        node, side = np.nonzero(margins < 10)  # Any further limit is out of one step's reach.
        slopes = np.c_[-ratios[node], sides[node, side].real, sides[node, side].imag]
        low = _slack(program, len(states), _MISS_PRICE / len(states))
        program.at_most(margins[node, side], (changes[node, :HX], slopes), (low[node], -1.0))
        if self._size > _LONGEST_STEP / 10:
            for sign in 1.0, -1.0:
                most = np.full(len(states), _LONGEST_STEP / self._size)
                program.at_most(most, (changes[:, LOG_A], sign), (low, -1.0))


def _slack(
    program: ConeProgram, count: int, price: Array | float, most: Array | None = None
) -> IntArray:
    """Variables from zero up, by which a limit may be broken at a price."""
    variables = program.variables(count, price)
    program.at_most(np.zeros(count), (variables, -1.0))
    if most is not None:
        program.at_most(most, (variables, 1.0))
    return variables


def _soft_limit(program: ConeProgram, price: float, most: Array, term: Term) -> IntArray:
    """The term is at most `most` in each row, or else the largest excess is paid for."""
    excess = _slack(program, 1, price)
    program.at_most(most, term, (excess.repeat(len(most)), -1.0))
    return excess
