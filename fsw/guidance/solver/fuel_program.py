"""The fuel problem as a cone program: Δv vectors, what they cost, and what they must bring about.

Every constraint on the result is soft. A program therefore always has a solution, and one that
cannot meet a constraint shows by how much.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fsw.guidance.problem import Problem
from fsw.guidance.solver.cone_program import FINEST_ACCURACY, ConeProgram, PrimalDual, Term
from interfaces.astro.arrays import Array, IntArray

ROUNDING_UNITS = 1e-6  # of a program's Δv: a smaller one is the solver's rounding
_TURNED_PRICE = 0.02  # beside the fuel, so that a body turns only for a real gain
_SIGNS = np.array([1.0, -1.0, 1.0, -1.0])


@dataclass(frozen=True)
class SoftConstraints:
    """The prices, in m/s for a metre, of some lengths that should be zero."""

    band_m: Array
    inside: Array
    outside: Array
    """For the part of a length beyond its band."""

    def price_m_s(self, lengths_m: Array) -> float:
        within_m = np.minimum(np.abs(lengths_m), self.band_m)
        return float(self.inside @ within_m + self.outside @ (np.abs(lengths_m) - within_m))


class FuelOptimum(NamedTuple):
    dv_m_s: Array
    """[burn, 3]"""

    parts_m_s: Array
    """[direction, burn, 3]: each Δv as burns along `directions`; whole if there are none."""

    lengths_m: Array
    """What is left of each length."""

    multipliers: Array
    """The fuel that a metre of each length costs at the margin, in m/s."""

    solution: PrimalDual


class FuelProgram(ConeProgram):
    """Its variables count Δv in `unit_m_s`, and lengths in that over `rate_rad_s`."""

    def __init__(
        self,
        problem: Problem,
        unit_m_s: float,
        rate_rad_s: float,
        prices: Array,
        about_m_s: Array | None = None,
        damping: Array | float = 0.0,
        base: ConeProgram | None = None,
        unturned: Array | None = None,
    ) -> None:
        """One vector for each of `prices`. `damping` draws them towards `about_m_s`.

        With `directions`, a vector is a sum of burns along them, each paid for by itself; or
        given `about_m_s`, one burn along the direction nearest to that. With `unturned` directions,
        it is a sum of burns along those and of one that the body turns for.
        """
        super().__init__(base)
        self.unit_m_s, self._rate_rad_s = unit_m_s, rate_rad_s
        self._per_m = rate_rad_s / unit_m_s
        self.axes = problem.controls.axes
        count, width = len(prices), 3 - self.axes.start
        pull = 0.0 if about_m_s is None else -damping * about_m_s[:, self.axes] / unit_m_s
        self.dv = self.variables((count, width), pull, damping)
        self._ways: Array | None = None  # [burn, direction, 3]
        self._unturned = unturned
        if problem.controls.directions is not None:
            self._ways = np.tile(problem.controls.directions, (count, 1, 1))
            if about_m_s is not None:
                self._ways = problem.controls.directions[
                    (about_m_s @ problem.controls.directions.T).argmax(1), None
                ]
            self._sum_of_burns(self._ways, prices)
            return
        if unturned is not None:
            self._turned_or_not(unturned, prices)
            return
        if problem.propulsion.axes_per_thruster > 1:
            self.load = self.variables(count, prices)
            self.norms_within(self.dv, self.load)
        else:
            sizes = self.variables((count, width), prices[:, None]).ravel()
            self.load = self.variables(count)
            zeros = np.zeros(len(sizes))
            self.at_most(zeros, (self.dv.ravel(), 1.0), (sizes, -1.0))
            self.at_most(zeros, (self.dv.ravel(), -1.0), (sizes, -1.0))
            self.at_most(zeros, (sizes, 1.0), (self.load.repeat(width), -1.0))
        self.part_loads = self.load[None]  # [direction, burn]
        self.turned_load = self.load

    def _sum_of_burns(self, ways: Array, prices: Array) -> None:
        self.load = self.variables(len(ways), prices)
        sizes = self.variables((len(ways), ways.shape[1]))
        self.part_loads, self.turned_load, zeros = sizes.T, self.load, np.zeros(len(ways))
        self.at_most(np.zeros(sizes.size), (sizes.ravel(), -1.0))
        self.equal(zeros, (sizes, 1.0), (self.load, -1.0))
        for dv, parts in zip(self.dv.T, np.moveaxis(ways, 2, 0)[self.axes], strict=True):
            self.equal(zeros, (sizes, parts), (dv, -1.0))

    def _turned_or_not(self, ways: Array, prices: Array) -> None:
        self.load, zeros = self.variables(len(prices), prices), np.zeros(len(prices))
        self.turned_load = self.variables(len(prices), _TURNED_PRICE * prices)
        self._sizes, rest = self.variables((len(prices), len(ways))), self.variables(self.dv.shape)
        self.part_loads = np.vstack([self._sizes.T, self.turned_load])
        self.norms_within(rest, self.turned_load)
        self.at_most(np.zeros(self._sizes.size), (self._sizes.ravel(), -1.0))
        self.equal(zeros, (self._sizes, 1.0), (self.turned_load, 1.0), (self.load, -1.0))
        for dv, other, parts in zip(self.dv.T, rest.T, ways.T[self.axes], strict=True):
            along = np.tile(parts, (len(prices), 1))
            self.equal(zeros, (self._sizes, along), (other, 1.0), (dv, -1.0))

    def hold_directions(self, burns: IntArray, dv_m_s: Array) -> None:
        """With `directions`, each of these vectors is one burn, along the nearest to its Δv."""
        if self._ways is not None:
            cosines = np.einsum("bdi,bi->db", self._ways[burns], dv_m_s)
            others = self.part_loads[:, burns][cosines < cosines.max(axis=0)]
            self.at_most(np.zeros(len(others)), (others, 1.0))

    def meet(
        self,
        soft: SoftConstraints,
        offsets_m: Array,
        gains: Array,
        *others_m: Term,
        accuracy: float = FINEST_ACCURACY,
    ) -> FuelOptimum:
        """Solve, where the lengths are the offsets plus `gains` [burn, length, 3] times the Δv."""
        count, per_m = len(offsets_m), self._per_m
        sides = np.ones(2) / self._rate_rad_s
        within = self.variables((count, 2), sides * soft.inside[:, None])
        beyond = self.variables((count, 2), sides * soft.outside[:, None])
        parts = np.hstack([within, beyond])
        self.at_most(np.zeros(parts.size), (parts.ravel(), -1.0))
        self.at_most(soft.band_m.repeat(2) * per_m, (within.ravel(), 1.0))
        terms_m = self.lengths_m(gains), *others_m
        rows = self.equal(
            -offsets_m * per_m,
            (parts, -_SIGNS),
            *((columns, np.multiply(values, per_m)) for columns, values in terms_m),
        )
        solution = self.solve(accuracy)
        lengths_m = solution.values[parts] @ _SIGNS / per_m
        multipliers = -solution.duals[rows] * self._rate_rad_s
        parts_m_s = self.parts_m_s(solution)
        return FuelOptimum(parts_m_s.sum(axis=0), parts_m_s, lengths_m, multipliers, solution)

    def lengths_m(self, gains: Array) -> Term:
        """What the Δv add to some lengths, given the gains [burn, length, 3]."""
        by_length = gains[:, :, self.axes].transpose(1, 0, 2).reshape(gains.shape[1], self.dv.size)
        return self.dv.ravel(), by_length * self.unit_m_s

    def parts_m_s(self, solution: PrimalDual) -> Array:
        if self._ways is not None:
            sizes_m_s = np.maximum(solution.values[self.part_loads], 0.0) * self.unit_m_s
            return sizes_m_s[..., None] * self._ways.transpose(1, 0, 2)
        dv_m_s = np.zeros((len(self.dv), 3))
        dv_m_s[:, self.axes] = solution.values[self.dv] * self.unit_m_s
        if self._unturned is None:
            return dv_m_s[None]
        sizes_m_s = np.maximum(solution.values[self._sizes.T], 0.0) * self.unit_m_s
        parts_m_s = sizes_m_s[..., None] * self._unturned[:, None]
        return np.concatenate([parts_m_s, dv_m_s[None] - parts_m_s.sum(axis=0)])
