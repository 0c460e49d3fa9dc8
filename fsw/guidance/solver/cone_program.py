"""A second-order cone program, assembled from arrays and handed to Clarabel."""

from collections.abc import Sequence
from functools import cache
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from fsw.guidance.plan import NoPlanError
from interfaces.astro.arrays import Array, IntArray

Term = tuple[IntArray, Array | float]
"""Variables and their coefficients. They broadcast to [row] or to [row, term]."""

FINEST_ACCURACY = 1e-8  # relative: the solver's own default, near what doubles allow
_MOST_ITERATIONS = 80  # A limit of iterations, unlike one of time, lets a run repeat exactly.
_SUM_AND_DIFFERENCE = np.array([[1.0, 1.0], [1.0, -1.0]])


class SolverError(NoPlanError):
    """The program has no solution, or the solver did not find it."""


class PrimalDual(NamedTuple):
    values: Array
    duals: Array
    """Indexed by what `equal` returned."""


class ConeProgram:
    def __init__(self, base: "ConeProgram | None" = None) -> None:
        """It starts with the variables and constraints of `base`, which stays as it is."""
        self._prices: list[Array] = [*base._prices] if base else []
        self._curvatures: list[Array] = [*base._curvatures] if base else []
        self._entries: list[tuple[IntArray, IntArray, Array]] = [*base._entries] if base else []
        self._sides: list[Array] = [*base._sides] if base else []
        self._cones: list[Any] = [*base._cones] if base else []
        self._columns: int = base._columns if base else 0
        self._rows: int = base._rows if base else 0

    def variables(
        self,
        shape: int | tuple[int, int],
        price: Array | float = 0.0,
        curvature: Array | float = 0.0,
    ) -> IntArray:
        """New variables x, each of which adds price·x + curvature·x²/2 to the objective."""
        zeros = np.zeros(shape)
        self._prices.append((zeros + price).ravel())
        self._curvatures.append((zeros + curvature).ravel())
        self._columns += zeros.size
        return np.arange(self._columns - zeros.size, self._columns).reshape(shape)

    def equal(self, side: Array, *terms: Term) -> slice:
        """In each row, the terms add up to `side`."""
        self._cones.append(_clarabel().ZeroConeT(len(side)))
        return self._add(side, terms)

    def at_most(self, side: Array, *terms: Term) -> None:
        if len(side):
            self._cones.append(_clarabel().NonnegativeConeT(len(side)))
            self._add(side, terms)

    def norms_within(self, vectors: IntArray, lengths: IntArray) -> None:
        """Each row of `vectors` is no longer than its variable in `lengths`."""
        members = np.column_stack([lengths, vectors])
        self._cones += [_clarabel().SecondOrderConeT(members.shape[1])] * len(members)
        self._add(np.zeros(members.size), [(members.ravel(), -1.0)])

    def images_within(
        self, vectors: IntArray, matrix: Array, offsets: Array, lengths: IntArray
    ) -> None:
        """Each row's ‖matrix · vector + offset‖ is no more than its variable in `lengths`."""
        count, size = len(lengths), len(matrix) + 1
        weights, sides = np.zeros((size, vectors.shape[1] + 1)), np.zeros((count, size))
        weights[0, 0], weights[1:, 1:], sides[:, 1:] = -1.0, -matrix, offsets
        if size == 2:  # Two inequalities are quicker than a cone.
            weights, sides = _SUM_AND_DIFFERENCE @ weights, sides @ _SUM_AND_DIFFERENCE
            self._cones.append(_clarabel().NonnegativeConeT(sides.size))
        else:
            self._cones += [_clarabel().SecondOrderConeT(size)] * count
        members = np.column_stack([lengths, vectors]).repeat(size, axis=0)
        self._add(sides.ravel(), [(members, np.tile(weights, (count, 1)))])

    def solve(self, accuracy: float = FINEST_ACCURACY) -> PrimalDual:
        """Raises SolverError unless it finds a finite optimum."""
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        prices, sides = np.concatenate(self._prices), np.concatenate(self._sides)
        if not np.isfinite(values.sum() + prices.sum() + sides.sum()):
            raise SolverError("the cone program holds a number that is not finite")
        diagonal = np.arange(self._columns)
        data = (
            self._matrix(diagonal, diagonal, np.concatenate(self._curvatures), self._columns),
            prices.tolist(),
            self._matrix(rows, columns, values, self._rows),
            sides.tolist(),
            self._cones,
        )
        result = _clarabel().DefaultSolver(*data, _settings(accuracy)).solve()
        if accuracy > FINEST_ACCURACY and str(result.status) != "Solved":
            result = _clarabel().DefaultSolver(*data, _settings(FINEST_ACCURACY)).solve()
        solution = PrimalDual(np.array(result.x), np.array(result.z))
        solved = str(result.status) in ("Solved", "AlmostSolved")
        if not (solved and np.isfinite(solution.values.sum() + solution.duals.sum())):
            raise SolverError(f"the cone solver stopped with the status {result.status}")
        return solution

    def _add(self, side: Array, terms: Sequence[Term]) -> slice:
        first, self._rows = self._rows, self._rows + len(side)
        rows = np.arange(first, self._rows, dtype=np.int64)
        for columns, coefficients in terms:
            values = np.zeros(columns.shape) + coefficients
            used = np.nonzero(values)
            columns = np.zeros(values.shape, dtype=np.int64) + columns
            self._entries.append((rows[used[0]], columns[used], values[used]))
        self._sides.append(side)
        return slice(first, self._rows)

    def _matrix(self, rows: IntArray, columns: IntArray, values: Array, height: int) -> object:
        """What Clarabel reads of a scipy CSC matrix, which is slow to import and to build."""
        used = np.flatnonzero(values)
        order = used[np.argsort(columns[used] * height + rows[used])]
        return SimpleNamespace(
            shape=(height, self._columns),
            data=values[order].tolist(),
            indices=rows[order].tolist(),
            indptr=np.searchsorted(columns[order], np.arange(self._columns + 1)).tolist(),
            has_canonical_format=True,
        )


@cache
def _clarabel() -> Any:
    import clarabel

    return clarabel


@cache
def _settings(accuracy: float) -> Any:
    settings = _clarabel().DefaultSettings()
    settings.verbose = False
    settings.max_iter = _MOST_ITERATIONS
    settings.max_threads = 1
    settings.direct_solve_method = "qdldl"
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = accuracy
    # The programs are well scaled, so these safeguards matter only for the last digits.
    settings.iterative_refinement_enable = settings.equilibrate_enable = accuracy <= FINEST_ACCURACY
    settings.presolve_enable = False
    return settings
