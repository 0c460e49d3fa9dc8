"""The times at which the planner may place an impulse, and how much thrust each can take."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fsw.guidance.constraints.off_pointing import away_s
from fsw.guidance.problem import Problem
from fsw.guidance.solver.fuel_program import FuelProgram
from fsw.vehicle.control_set import Allowance
from fsw.vehicle.time_away import away_in_the_day_s
from interfaces.astro.arrays import Array, IntArray, Mask
from interfaces.astro.elements import eccentric_anomaly

_LARGEST_CAP_UNITS = 100.0  # of the program's Δv: a larger cap would only slow the solver
_MOST_DAY_ROWS = 32
_USABLE_DUTY_SHARE = 0.97  # The rest is for the burns to grow as they leave the grid.


@dataclass(frozen=True)
class Grid:
    times_s: Array
    widths_s: Array
    """The time that each node stands for."""

    spans: IntArray
    """Which open span each node is in. A span has nodes at both its ends."""

    @classmethod
    def of(cls, grids: Sequence["Grid"]) -> "Grid":
        """These grids, one after another."""
        firsts = np.cumsum([0] + [grid.spans[-1] + 1 for grid in grids[:-1]])
        return cls(
            np.concatenate([grid.times_s for grid in grids]),
            np.concatenate([grid.widths_s for grid in grids]),
            np.concatenate([grid.spans + first for grid, first in zip(grids, firsts, strict=True)]),
        )

    def limit(self, program: FuelProgram, problem: Problem, closed: Mask | None = None) -> None:
        """Hold the impulses to what the thruster delivers, given its longest burn, gap and duty.

        `closed` [direction, node] leaves some out.
        """
        per_s = problem.propulsion.acceleration_m_s2 / program.unit_m_s
        longest_s = problem.propulsion.longest_burn_s
        repeat_s = longest_s + problem.thruster.min_gap_s
        caps_s = self.widths_s.copy()
        if problem.thruster.min_gap_s and math.isfinite(longest_s):
            caps_s = np.minimum(caps_s, longest_s * np.maximum(caps_s / repeat_s, 1.0))
            self._limit_stretches(program, repeat_s, longest_s * per_s)
        if allowed := problem.controls.allowance():
            self._limit_duty(program, problem, allowed, per_s)
        if problem.controls.is_rationed and (allowed := problem.controls.off_pointing()):
            self._limit_time_away(program, problem, allowed, per_s)
        binding = np.flatnonzero(caps_s * per_s < _LARGEST_CAP_UNITS)
        program.at_most(caps_s[binding] * per_s, (program.load[binding], 1.0))
        if closed is not None:
            unused = program.part_loads.ravel()[closed.ravel()]
            program.at_most(np.zeros(len(unused)), (unused, 1.0))

    def _limit_duty(
        self, program: FuelProgram, problem: Problem, allowed: Allowance, per_s: float
    ) -> None:
        """The orbit from each node, and from each burn already fired, keeps to the allowance."""
        # A node's place comes round once in such an orbit; a true window also holds its edge.
        orbit_s = problem.period_s - np.median(self.widths_s) / 2
        edge_s = min(allowed.window_s - problem.period_s, allowed.firing_s / 2)
        fired_s = np.cumsum([firing.duration_s for firing in reversed(problem.fired)])
        starts_s = np.append([firing.start_s for firing in reversed(problem.fired)], self.times_s)
        left_s = allowed.firing_s - edge_s - np.append(fired_s, np.zeros(len(self.times_s)))
        members, within = self._stretches(starts_s, orbit_s)
        caps = _USABLE_DUTY_SHARE * np.maximum(left_s, 0.0) * per_s
        binding = (caps < _LARGEST_CAP_UNITS) & within.any(axis=1)
        ones = within[binding].astype(np.float64)
        program.at_most(caps[binding], (program.load[members[binding]], ones))

    def _limit_time_away(
        self, program: FuelProgram, problem: Problem, allowed: Allowance, per_s: float
    ) -> None:
        """In the day up to each of some nodes. Two turns in each orbit take up to half of it."""
        ends_s = self.times_s[:: -max(len(self.times_s) // _MOST_DAY_ROWS, 1)] + 1e-3
        before_s = away_s(problem, problem.fired)
        left_s = allowed.firing_s - np.array([away_in_the_day_s(before_s, s) for s in ends_s])
        orbits = np.minimum(ends_s - self.times_s[0], allowed.window_s) / problem.period_s
        left_s -= np.minimum(np.ceil(2 * orbits) * problem.controls.round_trip_s, left_s / 2)
        members, within = self._stretches(ends_s - allowed.window_s, allowed.window_s)
        caps = np.maximum(left_s, 0.0) * per_s
        binding = (caps < _LARGEST_CAP_UNITS) & (left_s < (self.widths_s[members] * within).sum(1))
        loads = program.turned_load[members[binding]]
        program.at_most(caps[binding], (loads, 1.0 * within[binding]))

    def _stretches(self, starts_s: Array, length_s: float) -> tuple[IntArray, Mask]:
        """[stretch, member]: the nodes in each stretch, and which of them are not just padding."""
        firsts, ends = np.searchsorted(self.times_s, [starts_s, starts_s + length_s])
        members = firsts[:, None] + np.arange((ends - firsts).max())
        return np.minimum(members, len(self.times_s) - 1), members < ends[:, None]

    def _limit_stretches(self, program: FuelProgram, repeat_s: float, longest: float) -> None:
        """No stretch as long as a burn and a gap holds more than one burn's worth of thrust."""
        members, within = self._stretches(self.times_s, repeat_s)
        caps = longest * np.maximum((self.widths_s[members] * within).sum(axis=1) / repeat_s, 1.0)
        binding = (caps < _LARGEST_CAP_UNITS) & (within.sum(axis=1) > 1)
        program.at_most(caps[binding], (program.load[members[binding]], 1.0 * within[binding]))


def lay_grid(problem: Problem, spans_s: Sequence[tuple[float, float]], in_an_orbit: float) -> Grid:
    """Nodes evenly spaced in eccentric anomaly, and closer together on an eccentric orbit."""
    orbit, rate_rad_s = problem.mean, math.tau / problem.period_s
    e, anomaly_rad = orbit.e, orbit.mean_longitude_rad - orbit.perigee_rad
    step_rad = math.tau / in_an_orbit * ((1 - e) / (1 + e)) ** 0.25
    times_s, widths_s, spans = [], [], []
    for index, span_s in enumerate(spans_s):
        ends_rad = anomaly_rad + rate_rad_s * (np.array(span_s) - problem.earliest_s)
        first_rad, last_rad = (eccentric_anomaly(end_rad, e) for end_rad in ends_rad.tolist())
        count = max(math.ceil((last_rad - first_rad) / step_rad - 1e-6), 3)
        # The odd points are the borders between nodes.
        points_rad = np.linspace(first_rad, last_rad, 2 * count + 1)
        points_s = span_s[0] + (points_rad - e * np.sin(points_rad) - ends_rad[0]) / rate_rad_s
        points_s[[0, -1]] = span_s
        times_s.append(points_s[::2])
        widths_s.append(np.diff(np.concatenate([span_s[:1], points_s[1::2], span_s[1:]])))
        spans.append(np.full(count + 1, index))
    return Grid(np.concatenate(times_s), np.concatenate(widths_s), np.concatenate(spans))
