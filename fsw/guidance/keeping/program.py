"""The cone program: the least fuel that holds the miss within its walls over a horizon."""

from typing import NamedTuple

import numpy as np

from fsw.guidance.keeping.dynamics import MISS
from fsw.guidance.keeping.walls import LAST_PRICE, LATER_PRICE, Walls
from fsw.guidance.solver.fuel_program import FuelProgram
from fsw.guidance.solver.impulse_grid import Grid
from interfaces.astro.arrays import Array, IntArray

_ACCURACY = 1e-6
_LARGEST_CAP_UNITS = 1e3  # A larger cap on a node cannot bind, and would only slow the solver.


class Solution(NamedTuple):
    parts_m_s: list[Array]
    """For each real opportunity, [direction, node, 3]."""

    fuel_m_s: float
    """Of the real opportunities."""

    merit_m_s: float
    """All the fuel, and the price of all trespassing and inaccuracy."""


class FixedBurns(NamedTuple):
    """Burns whose times are settled, with their rough Δv and the bounds on their loads."""

    times_s: Array
    dv_m_s: Array
    least_m_s: Array
    most_m_s: Array


def solved(walls: Walls, fixed: FixedBurns | None = None) -> Solution:
    """`fixed` takes the place of the first opportunity. Raises SolverError if there is none."""
    return _KeepingProgram(walls, fixed).solution()


class _KeepingProgram(FuelProgram):
    def __init__(self, walls: Walls, fixed: FixedBurns | None) -> None:
        horizon = self._horizon = walls.horizon
        self._walls, self._prediction = walls, horizon.prediction
        problem = self._problem = horizon.prediction.problem
        times_s = [grid.times_s for grid in horizon.grids]
        gains = [horizon.gains] * len(times_s)
        prices = [1.0, *np.linspace(LATER_PRICE, LAST_PRICE, len(times_s) - 1)]
        order = list(range(len(times_s)))
        if fixed:  # They go last, since `Grid.limit` counts its nodes from the first.
            lengths_s = (
                problem.propulsion.loads_m_s(fixed.dv_m_s) / problem.propulsion.acceleration_m_s2
            )
            times_s[0], gains[0] = fixed.times_s, horizon.prediction.gains(fixed.times_s, lengths_s)
            order = [*order[1:], 0]
        owners = np.repeat(order, [len(times_s[k]) for k in order])
        self._nodes = [np.flatnonzero(owners == k) for k in range(len(order))]

        super().__init__(
            problem, walls.unit_m_s, walls.rate_rad_s, np.take(prices, owners), base=walls
        )
        self._limit_thrust(fixed)
        self._carry(*(np.concatenate([each[k] for k in order]) for each in (times_s, gains)))

    def solution(self) -> Solution:
        solution = self.solve(_ACCURACY)
        parts_m_s = self._parts_m_s(solution)
        costs_m_s = self._problem.propulsion.costs_m_s(parts_m_s).sum(axis=0)
        real = self._nodes[: self._horizon.real_count]
        return Solution(
            [parts_m_s[:, nodes] for nodes in real],
            float(costs_m_s[np.concatenate(real)].sum()),
            float(costs_m_s.sum()) + self._walls.penalty_m_s(solution.values),
        )

    def _limit_thrust(self, fixed: FixedBurns | None) -> None:
        horizon, propulsion = self._horizon, self._problem.propulsion
        if whole := horizon.grids[bool(fixed) : horizon.real_count]:
            Grid.of(whole).limit(self, self._problem)
        duty = self._problem.controls.duty
        for k in range(horizon.real_count, len(horizon.grids)):
            firing_s = duty * horizon.orbits[k] * horizon.grids[k].widths_s
            self._cap(self._nodes[k], propulsion.acceleration_m_s2 * firing_s)
        if fixed:
            self.hold_directions(self._nodes[0], fixed.dv_m_s)
            self._cap(self._nodes[0], fixed.most_m_s)
            ways = propulsion.load_gradients(fixed.dv_m_s)[:, self.axes]
            self.at_most(-fixed.least_m_s / self.unit_m_s, (self.dv[self._nodes[0]], -ways))

    def _cap(self, nodes: IntArray, most_m_s: Array) -> None:
        binding = most_m_s < _LARGEST_CAP_UNITS * self.unit_m_s
        self.at_most(most_m_s[binding] / self.unit_m_s, (self.load[nodes[binding]], 1.0))

    def _carry(self, times_s: Array, gains: Array) -> None:
        """Tie the miss at each sample to the one before, and to the nodes between them."""
        horizon, scales_m, moved = self._horizon, self._walls.scales_m, self._walls.moved
        samples_s, count = horizon.start_s + horizon.ahead_s, len(horizon.ahead_s)
        nodes = np.argsort(times_s, kind="stable")[: (times_s <= samples_s[-1]).sum()]
        slots = np.searchsorted(samples_s, times_s[nodes])
        carried = self._prediction.dynamics.transitions(samples_s[slots] - times_s[nodes])
        effects_m = carried[:, MISS, MISS] @ gains[nodes][:, :, self.axes] * self.unit_m_s

        ranks = np.arange(len(nodes)) - np.searchsorted(slots, slots)
        shape = count, 6, ranks.max(initial=0) + 1, self.dv.shape[1]
        columns, values = np.zeros(shape, dtype=np.int64), np.zeros(shape)
        columns[slots, :, ranks] = self.dv[nodes][:, None]
        values[slots, :, ranks] = effects_m / scales_m[:, None]
        steps = horizon.steps * scales_m / scales_m[:, None]
        steps[0] = 0.0
        self.equal(
            np.zeros(6 * count),
            (moved.ravel(), -1.0),
            (np.roll(moved, 1, axis=0).repeat(6, axis=0), steps.reshape(-1, 6)),
            (columns.reshape(6 * count, -1), values.reshape(6 * count, -1)),
        )
