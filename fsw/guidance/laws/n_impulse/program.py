"""The least sum of impulses that makes a change (equation 92), as a second-order cone program."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fsw.guidance.targeting.cone_program import ConeProgram
from interfaces.astro.arrays import Array

_PRICE_OF_A_MISS = 50.0  # It keeps the program feasible when the nodes cannot do everything.
_PRICE_OF_WAITING = 1e-4  # The last node is this much dearer than the first, which breaks ties.
_UNUSED = 1e-5  # of the largest impulse
_A_TIE = 1e-5  # of the cost
_A_SLIVER, _NOT_WORTH_A_SLIVER = 0.01, 2e-4  # of the largest impulse, and of the cost
_MOST_TO_THIN = 12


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
    gimballed: bool
    radial: bool

    def solve(self) -> Solution:
        nodes, first_axis = np.flatnonzero(self.most_m_s > 0), 0 if self.radial else 1
        impulses_m_s = np.zeros((len(self.effects), 3))
        unit_m_s = float(np.linalg.norm(self.change_m_s))
        if unit_m_s == 0 or len(nodes) == 0:
            return Solution(impulses_m_s, _PRICE_OF_A_MISS * unit_m_s, unit_m_s)

        # Each cone holds a size and what it bounds: a whole impulse, or one thruster's part.
        axes, rows = 3 - first_axis, len(self.change_m_s)
        width = axes if self.gimballed else 1
        owners = np.repeat(nodes, axes // width)
        effects = self.effects[nodes, :, first_axis:].transpose(1, 0, 2).reshape(rows, -1, width)

        cone = ConeProgram()
        sizes = cone.variables(len(owners), 1 + _PRICE_OF_WAITING * owners / len(self.effects))
        parts = cone.variables((len(owners), width))
        miss, undone = cone.variables(1, _PRICE_OF_A_MISS), cone.variables((1, rows))
        made = parts.reshape(1, -1), effects.reshape(rows, -1)
        cone.equal(self.change_m_s / unit_m_s, made, (undone[0], 1.0))
        most = np.minimum(self.most_m_s[owners] / unit_m_s, 2 * _PRICE_OF_A_MISS)
        cone.at_most(most, (sizes, 1.0))
        cone.norms_within(parts, sizes)
        cone.norms_within(undone, miss)

        values_m_s = unit_m_s * cone.solve().values
        impulses_m_s[nodes, first_axis:] = values_m_s[parts].reshape(-1, axes)
        miss_m_s = float(values_m_s[miss[0]])
        cost_m_s = float(values_m_s[sizes].sum()) + _PRICE_OF_A_MISS * miss_m_s
        return Solution(impulses_m_s, cost_m_s, miss_m_s)

    def solve_with_few(self, least_m_s: float) -> Solution:
        """Drop, smallest first, the impulses that others can stand in for.

        One under `least_m_s` goes at any price in fuel, if the rest can still make the change.
        """
        best = self.solve()
        sizes_m_s = self._loads_m_s(best)
        used = sizes_m_s > _UNUSED * sizes_m_s.max()
        program = replace(self, most_m_s=np.where(used, self.most_m_s, 0.0))
        best = program.solve()
        bar_m_s = best.cost_m_s
        for rank, node in enumerate(n for n in np.argsort(sizes_m_s, kind="stable") if used[n]):
            is_dust = self._loads_m_s(best)[node] < least_m_s
            if rank >= _MOST_TO_THIN and not is_dust:
                break
            fewer = replace(program, most_m_s=program.most_m_s * (np.arange(len(used)) != node))
            trial = fewer.solve()
            is_sliver = self._loads_m_s(best)[node] < _A_SLIVER * sizes_m_s.max()
            if trial.cost_m_s <= bar_m_s * (1 + (_NOT_WORTH_A_SLIVER if is_sliver else _A_TIE)):
                program, best = fewer, trial
            elif is_dust and trial.miss_m_s < best.miss_m_s + least_m_s / 100:
                program, best, bar_m_s = fewer, trial, trial.cost_m_s
        return best

    def _loads_m_s(self, solution: Solution) -> Array:
        return np.linalg.norm(solution.impulses_m_s, 2 if self.gimballed else np.inf, axis=1)
