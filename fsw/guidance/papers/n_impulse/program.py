"""The least sum of impulses that makes a change (equation 92), as a second-order cone program."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fsw.guidance.solver.cone_program import ConeProgram
from fsw.vehicle.propulsion import PropulsionModel
from interfaces.astro.arrays import Array

_MISS_PRICE_RATIO = 50.0  # to fuel: the program stays feasible if the nodes fall short
_DELAY_PRICE_SHARE = 1e-4  # The last node is this much dearer than the first, to break ties.
_IDLE_SHARE = 1e-5  # of the largest impulse: what the solver leaves on idle nodes
_TIE_COST_SHARE = 1e-5  # An impulse that saves less than this is dropped.
_MINOR_IMPULSE_SHARE = 0.01  # of the largest impulse: one so small is hardly worth a burn,
_MINOR_COST_SHARE = 2e-4  # so it is dropped unless it saves this much.
_MOST_PRUNING_TRIALS = 12  # Each is a program to solve.


class Solution(NamedTuple):
    impulses_m_s: Array
    cost_m_s: float
    """With the price of whatever it leaves undone."""

    miss_m_s: float


@dataclass(frozen=True)
class Program:
    """Changes are lengths times the mean motion, so that 1 m/s changes them by about 1."""

    effects: Array  # [node, row, RTN axis]
    change_m_s: Array
    most_m_s: Array  # at each node, on its busiest thruster; 0 leaves the node out
    propulsion: PropulsionModel
    radial: bool

    def solve(self) -> Solution:
        nodes, first_axis = np.flatnonzero(self.most_m_s > 0), 0 if self.radial else 1
        impulses_m_s = np.zeros((len(self.effects), 3))
        unit_m_s = float(np.linalg.norm(self.change_m_s))
        if unit_m_s == 0 or len(nodes) == 0:
            return Solution(impulses_m_s, _MISS_PRICE_RATIO * unit_m_s, unit_m_s)

        # Each cone holds a size and what it bounds: a whole impulse, or one thruster's part.
        axes, rows = 3 - first_axis, len(self.change_m_s)
        width = min(axes, self.propulsion.axes_per_thruster)
        owners = np.repeat(nodes, axes // width)
        effects = self.effects[nodes, :, first_axis:].transpose(1, 0, 2).reshape(rows, -1, width)

        cone = ConeProgram()
        sizes = cone.variables(len(owners), 1 + _DELAY_PRICE_SHARE * owners / len(self.effects))
        parts = cone.variables((len(owners), width))
        miss, undone = cone.variables(1, _MISS_PRICE_RATIO), cone.variables((1, rows))
        made = parts.reshape(1, -1), effects.reshape(rows, -1)
        cone.equal(self.change_m_s / unit_m_s, made, (undone[0], 1.0))
        most = np.minimum(self.most_m_s[owners] / unit_m_s, 2 * _MISS_PRICE_RATIO)
        cone.at_most(most, (sizes, 1.0))
        cone.norms_within(parts, sizes)
        cone.norms_within(undone, miss)

        values_m_s = unit_m_s * cone.solve().values
        impulses_m_s[nodes, first_axis:] = values_m_s[parts].reshape(-1, axes)
        miss_m_s = float(values_m_s[miss[0]])
        cost_m_s = float(values_m_s[sizes].sum()) + _MISS_PRICE_RATIO * miss_m_s
        return Solution(impulses_m_s, cost_m_s, miss_m_s)

    def solve_with_few(self, least_m_s: float) -> Solution:
        """Drop, smallest first, the impulses that others can stand in for.

        One under `least_m_s` goes at any price in fuel, if the rest can still make the change.
        """
        best = self.solve()
        sizes_m_s = self._loads_m_s(best)
        used = sizes_m_s > _IDLE_SHARE * sizes_m_s.max()
        program = replace(self, most_m_s=np.where(used, self.most_m_s, 0.0))
        best = program.solve()
        bar_m_s = best.cost_m_s
        for rank, node in enumerate(n for n in np.argsort(sizes_m_s, kind="stable") if used[n]):
            is_too_small = self._loads_m_s(best)[node] < least_m_s
            if rank >= _MOST_PRUNING_TRIALS and not is_too_small:
                break
            fewer = replace(program, most_m_s=program.most_m_s * (np.arange(len(used)) != node))
            trial = fewer.solve()
            is_minor = self._loads_m_s(best)[node] < _MINOR_IMPULSE_SHARE * sizes_m_s.max()
            if trial.cost_m_s <= bar_m_s * (
                1 + (_MINOR_COST_SHARE if is_minor else _TIE_COST_SHARE)
            ):
                program, best = fewer, trial
            elif is_too_small and trial.miss_m_s < best.miss_m_s + least_m_s / 100:
                program, best, bar_m_s = fewer, trial, trial.cost_m_s
        return best

    def _loads_m_s(self, solution: Solution) -> Array:
        return self.propulsion.loads_m_s(solution.impulses_m_s)
