"""The times at which the planner may place an impulse, and how much thrust each can take."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fsw.guidance.problem import Problem
from fsw.guidance.targeting.fuel_program import FuelProgram
from interfaces.astro.arrays import Array, IntArray, Mask
from interfaces.astro.elements import eccentric_anomaly

_LARGEST_CAP_UNITS = 100.0  # of the program's Δv: a larger cap would only slow the solver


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
        """Hold the impulses to what the thruster delivers, given its longest burn and its gap."""
        per_s = problem.propulsion.acceleration_m_s2 / program.unit_m_s
        longest_s = problem.propulsion.longest_burn_s
        repeat_s = longest_s + problem.thruster.min_gap_s
        caps_s = self.widths_s.copy()
        if problem.thruster.min_gap_s and math.isfinite(longest_s):
            caps_s = np.minimum(caps_s, longest_s * np.maximum(caps_s / repeat_s, 1.0))
            self._limit_stretches(program, repeat_s, longest_s * per_s)
        caps = caps_s * per_s if closed is None else np.where(closed, 0.0, caps_s * per_s)
        binding = np.flatnonzero(caps < _LARGEST_CAP_UNITS)
        program.at_most(caps[binding], (program.load[binding], 1.0))

    def _limit_stretches(self, program: FuelProgram, repeat_s: float, longest: float) -> None:
        """No stretch as long as a burn and a gap holds more than one burn's worth of thrust."""
        nodes = np.arange(len(self.times_s))
        ends = np.searchsorted(self.times_s, self.times_s + repeat_s)
        members = nodes[:, None] + np.arange((ends - nodes).max())
        within = members < ends[:, None]
        members = np.minimum(members, nodes[-1])
        caps = longest * np.maximum((self.widths_s[members] * within).sum(axis=1) / repeat_s, 1.0)
        binding = (caps < _LARGEST_CAP_UNITS) & (ends - nodes > 1)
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
