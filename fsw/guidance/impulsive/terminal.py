"""The target's terms: the rows of the miss at arrival, and what a metre of each costs."""

import math
from collections.abc import Sequence

import numpy as np

from fsw.dynamics.gauss import DRIFT_PER_ORBIT
from fsw.dynamics.rough_transition import rough_linear_path
from fsw.dynamics.transition import LinearPath, difference_steps
from fsw.guidance.plan import Axis, Burn, rows_of
from fsw.guidance.problem import Problem
from fsw.guidance.solver.fuel_program import SoftConstraints
from fsw.guidance.targets.base import TargetError
from fsw.guidance.targets.mean_elements import ElementError
from interfaces.astro.arrays import Array

# What a metre of miss costs, in m/s over the mean motion. Mending one usually takes about 1.
_IN_BAND_PRICE = 4.0  # More than the fuel, so that a set element is met exactly.
_HILL_IN_BAND_PRICE = 10.0  # A state at a set time is dearer to mend.
_OUT_OF_BAND_PRICE = 100.0  # in effect a hard limit, which leaves the program feasible
_NEARLY_FREE_PRICE = 0.03  # An element that is only held is mended if that is nearly free,
_FAIR_PRICE = 3.0  # or beyond its band, at a fair price.

_BAND_TOLERANCES = 0.25  # The rest of the tolerance is for errors of thrust and navigation.
_ARRIVAL_TOLERANCES = 0.7  # A plan that misses by more is not taken as arriving.
_FINEST_TOLERANCE_M = 0.02  # One pass is held to no less than this,
_FINEST_SHARE = 1e-4  # nor than this share of the change. Another takes up the rest.
_BOX_TOLERANCE_SHARE = 0.1  # A transfer into a box aims this near its centre.
_LARGEST_DISTURBANCE_M = 20.0  # that a `change` leaves to save fuel


class TerminalConstraint:
    """Its rows are the axes that the target sets, and those that it only holds where they were."""

    def __init__(self, problem: Problem, end_s: float, rate_rad_s: float, is_hard: bool) -> None:
        """Unless it `is_hard`, the target is approached only as far as the price is fair."""
        target = problem.target_model
        self._problem, self.axes, self._rate_rad_s = problem, target.axes, rate_rad_s
        self.rows = rows_of(self.axes | target.held_axes(problem.model, problem.request))
        self.is_set = np.isin(self.rows, rows_of(self.axes))
        box_m = _BOX_TOLERANCE_SHARE * target.box_half_width_m
        self.tolerance_m = max(problem.goal.tolerance_m, box_m, _FINEST_TOLERANCE_M)
        self.band_m = _BAND_TOLERANCES * self.tolerance_m

        held_m = min(2 * self.band_m, _LARGEST_DISTURBANCE_M)
        drift_m = self._drift_m(end_s)
        bands_m = np.where(self.is_set, self.band_m, held_m + drift_m)
        in_band = _IN_BAND_PRICE if problem.orbit_target else _HILL_IN_BAND_PRICE
        inside = np.where(self.is_set, in_band, _NEARLY_FREE_PRICE * held_m / (held_m + drift_m))
        outside = np.where(self.is_set, _OUT_OF_BAND_PRICE, _FAIR_PRICE)
        if problem.orbit_target and self.axes & Axis.ALONG_TRACK and self.axes & Axis.A:
            bands_m[0] /= DRIFT_PER_ORBIT
            inside[0] *= DRIFT_PER_ORBIT / 2
        if not is_hard:
            inside = outside = np.minimum(inside, _FAIR_PRICE)
        self.prices = SoftConstraints(bands_m, inside * rate_rad_s, outside * rate_rad_s)

    def miss_m(self, error: TargetError) -> Array:
        """That of a is in terms of energy, which is far more linear in a burn."""
        miss_m = error.miss_m.copy()
        if isinstance(error, ElementError):
            own, desired = error.own, error.desired
            miss_m[0] *= desired.a_m / own.a_m
            # Where a vector may turn, it is its size that must be right, not its projection.
            for row, size, excess in (
                (2, desired.e, own.e - desired.e),
                (4, math.sin(desired.i_rad), own.i_rad - desired.i_rad),
            ):
                is_near = math.hypot(*miss_m[row : row + 2]) < size * desired.a_m / 3
                if self.axes >> row & 3 == 1 and is_near:
                    miss_m[row] = desired.a_m * excess
        return miss_m[self.rows]

    def linearised(
        self, burns: Sequence[Burn], times_s: Array, arrival_s: float
    ) -> tuple[TargetError, Array, LinearPath]:
        """The error that these burns leave, the gains of its miss, and the path at these times.

        The gains [time, row, RTN] are for an impulse at each time.
        """
        problem, own = self._problem, self._problem.request.own
        firings = problem.propulsion.firings(burns)
        path = rough_linear_path(problem.model, own, np.append(times_s, arrival_s), firings)
        final, steps = path.states[-1], difference_steps(own.state)
        error = problem.aim_from(final, arrival_s)
        slopes = np.array([error.miss_of(final + step) - error.miss_m for step in np.diag(steps)]).T
        if isinstance(error, ElementError):
            slopes[0] *= (error.desired.a_m / error.own.a_m) ** 2
        before = LinearPath(path.states[:-1], path.transitions[:-1])
        return error, slopes[self.rows] / steps @ path.transitions[-1] @ before.impulses(), before

    def error_m(self, miss_m: Array) -> float:
        return float(np.abs(miss_m[self.is_set]).max())

    def is_met(self, miss_m: Array, cost_m_s: float) -> bool:
        finest_m = _FINEST_SHARE * cost_m_s / self._rate_rad_s
        return self.error_m(miss_m) <= max(_ARRIVAL_TOLERANCES * self.tolerance_m, finest_m)

    def unit_m_s(self, miss_m: Array) -> float:
        """The size of the burns that this miss calls for, to scale a program by."""
        sizes_m = np.abs(miss_m) - self.prices.band_m * ~self.is_set
        return self._rate_rad_s * max(float(sizes_m.max()), self.prices.band_m.min() / 100)

    def _drift_m(self, end_s: float) -> Array:
        """A held axis may keep all that J2 does to it because of the manoeuvre, from its start."""
        problem = self._problem
        request, j2 = problem.request, problem.model.environment.j2
        start_s = request.origin_s if request.reference else problem.earliest_s
        return problem.target_model.induced_drift_m(problem.mean, j2, end_s - start_s)[self.rows]
