"""The cone program: the least fuel that holds the miss within its control limits over a horizon."""

import math
from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

import numpy as np

from fsw.guidance.constraints.half_spaces import HalfSpaces
from fsw.guidance.keeping.box_cost import LAST_PRICE, LATER_PRICE, BoxCost
from fsw.guidance.keeping.dynamics import MISS
from fsw.guidance.problem import Problem
from fsw.guidance.solver.fuel_program import FuelProgram
from fsw.guidance.solver.impulse_grid import Grid
from interfaces.astro.arrays import Array, IntArray

_ACCURACY = 1e-6
_LARGEST_CAP_UNITS = 1e3  # A larger cap on a node cannot bind, and would only slow the solver.

KeepOutRows = Callable[[Array], tuple[HalfSpaces, Array]]
"""For impulses at these times: the keep-out's rows, and their clearances with no burn."""


class FixedBurns(NamedTuple):
    """Burns whose times are settled, with their rough Δv and the bounds on their loads."""

    times_s: Array
    dv_m_s: Array
    least_m_s: Array
    most_m_s: Array


class Execution(Enum):
    """How a plan treats the errors of its first burns."""

    EXACT = 0
    UNTRIMMED = 1
    """The coast must hold with them."""

    TRIMMED = 2
    """A trim will follow anyway, so the burns take on all the Δv that later ones would need."""


class FirstBurns(NamedTuple):
    """What binds the first opportunity, the only one that is flown."""

    fixed: FixedBurns | None = None
    execution: Execution = Execution.EXACT
    keep_out: KeepOutRows | None = None


class Optimum(NamedTuple):
    parts_m_s: list[Array]
    """For each real opportunity, [direction, node, 3]."""

    fuel_m_s: float
    """Of the real opportunities, or their time's share of all the fuel if that is more."""

    merit_m_s: float
    """All the fuel, and the price of all violations and inaccuracy."""


class KeepingProgram(FuelProgram):
    def __init__(self, cost: BoxCost, first: FirstBurns = FirstBurns()) -> None:  # noqa: B008
        horizon = self._horizon = cost.horizon
        problem = self._problem = horizon.prediction.problem
        self._cost = cost
        times_s = [grid.times_s for grid in horizon.grids]
        gains = [horizon.gains] * len(times_s)
        first_price = LAST_PRICE**2 if first.execution is Execution.TRIMMED else 1.0
        prices = [first_price, *np.linspace(LATER_PRICE, LAST_PRICE, len(times_s) - 1)]
        order = list(range(len(times_s)))
        if fixed := first.fixed:  # They go last, since `Grid.limit` counts from the first node.
            propulsion = problem.propulsion
            lengths_s = propulsion.loads_m_s(fixed.dv_m_s) / propulsion.acceleration_m_s2
            times_s[0], gains[0] = fixed.times_s, horizon.prediction.gains(fixed.times_s, lengths_s)
            order = [*order[1:], 0]
        owners = np.repeat(order, [len(times_s[k]) for k in order])
        self._nodes = [np.flatnonzero(owners == k) for k in range(len(order))]

        super().__init__(
            problem, cost.unit_m_s, cost.rate_rad_s, np.take(prices, owners), base=cost
        )
        self._limit_thrust(fixed)
        self._carry(*(np.concatenate([each[k] for k in order]) for each in (times_s, gains)))
        dv = self.dv[self._nodes[0]]
        if len(dv) and first.execution is Execution.UNTRIMMED:
            self._count_errors(dv)
        if len(dv) and first.keep_out:
            rows, clearances_m = first.keep_out(times_s[0])
            by_node = np.zeros((len(self.dv), len(rows), 3))
            by_node[self._nodes[0]] = rows.gains
            rows.add_to(self, self.unit_m_s, clearances_m, self.lengths_m(by_node))

    def optimum(self) -> Optimum:
        """Raises SolverError if there is none."""
        horizon, solution = self._horizon, self.solve(_ACCURACY)
        parts_m_s = self.parts_m_s(solution)
        costs_m_s = self._problem.propulsion.costs_m_s(parts_m_s).sum(axis=0)
        real, total_m_s = self._nodes[: horizon.real_count], float(costs_m_s.sum())
        share_m_s = total_m_s * min(horizon.real_s / horizon.span_s, 1.0)
        return Optimum(
            [parts_m_s[:, nodes] for nodes in real],
            max(float(costs_m_s[np.concatenate(real)].sum()), share_m_s),
            total_m_s + self._cost.penalty_m_s(solution.values),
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

    def _count_errors(self, dv: IntArray) -> None:
        shares, errors = error_shares(self._problem)[self.axes], self.variables(len(dv))
        self.images_within(dv, np.diag(shares) / shares.max(), np.zeros(dv.shape), errors)
        self.at_most(np.zeros(1), (errors[None], shares.max()), (self._cost.error, -1.0))

    def _carry(self, times_s: Array, gains: Array) -> None:
        """Tie the miss at each sample to the one before, and to the nodes between them."""
        horizon, scales_m, moved = self._horizon, self._cost.scales_m, self._cost.moved
        samples_s, count = horizon.start_s + horizon.ahead_s, len(horizon.ahead_s)
        nodes = np.argsort(times_s, kind="stable")[: (times_s <= samples_s[-1]).sum()]
        slots = np.searchsorted(samples_s, times_s[nodes])
        carried = horizon.prediction.dynamics.transitions(samples_s[slots] - times_s[nodes])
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
            (np.roll(moved, 1, axis=0).repeat(6, axis=0), _sparse(steps).reshape(-1, 6)),
            (columns.reshape(6 * count, -1), _sparse(values).reshape(6 * count, -1)),
        )


def error_shares(problem: Problem) -> Array:
    """The 1σ error along the track that 1 m/s on each RTN axis brings."""
    pointing_rad = math.radians(problem.thruster.pointing_sigma_deg)
    return np.array([pointing_rad, problem.thruster.thrust_sigma, pointing_rad])


def _sparse(coefficients: Array) -> Array:
    """Without those under the solver's accuracy, which would only slow it."""
    return coefficients * (np.abs(coefficients) > _ACCURACY)
