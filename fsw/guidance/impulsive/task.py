"""What a goal asks of the planner in one window of time, as prices on the miss."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fsw.dynamics.gauss import DRIFT_PER_ORBIT
from fsw.guidance.constraints import open_spans_s
from fsw.guidance.constraints.passive_safety import Safety, preferring
from fsw.guidance.impulsive.half_spaces import Clearance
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
_HELD_IN_BAND_PRICE = 0.03  # An element that is only held is mended if that is nearly free,
_HELD_OUT_OF_BAND_PRICE = 3.0  # or beyond its band, at a fair price.
_BAND_TOLERANCES = 0.25  # The rest of the tolerance is for errors of thrust and navigation.
_ARRIVAL_TOLERANCES = 0.7  # A plan that misses by more is not taken as arriving.
HILL_BURN_ORBITS = 48  # before the deadline; a far one is no reason to start now
_FINEST_TOLERANCE_M = 0.02  # One pass is held to no less than this,
_FINEST_SHARE = 1e-4  # nor than this share of the change. Another takes up the rest.
_BOX_TOLERANCE_SHARE = 0.1  # A transfer into a box aims this near its centre.
_LARGEST_DISTURBANCE_M = 20.0  # that a `change` leaves to save fuel
_NEAR_VECTOR_SHARE = 1 / 3  # of an e or i vector: nearer than this, its size is linear in a burn
_SHORT_WINDOW_ORBITS = 0.3  # In less time, the time itself sets what a metre costs.
_ARRIVAL_DELAY_ORBITS = 1 / 24  # after the last burn, so that correction can move it
_SMALLEST_UNIT_BANDS = 0.01  # so that a program with nothing to do still has a scale


@dataclass(frozen=True)
class Trial:
    """Some burns, and how they do on the onboard model."""

    burns: tuple[Burn, ...]
    arrival_s: float
    miss_m: Array
    """On the task's rows."""

    cost_m_s: float
    merit_m_s: float
    """The cost, plus the price of the miss and of passing too near a neighbour."""

    arrives: bool
    is_clear: bool

    @property
    def succeeds(self) -> bool:
        return self.arrives and self.is_clear


class Task:
    def __init__(
        self,
        problem: Problem,
        end_s: float,
        burns_end_s: float = math.inf,
        at_any_cost: bool = True,
        safety: Safety = Safety.WEIGHED,
    ) -> None:
        """Arrive by `end_s`, with the burns over by `burns_end_s` if that is sooner."""
        problem = preferring(problem, safety)
        self.problem, self.end_s, self.burns_end_s = problem, end_s, min(burns_end_s, end_s)
        self._at_any_cost, self.safety = at_any_cost, safety
        target = self.target = problem.target_model
        self.spans_s = self.spans_about_s(())
        self.orbits = (end_s - problem.earliest_s) / problem.period_s
        self.rate_rad_s = problem.mean.rate_rad_s * max(
            1.0, _SHORT_WINDOW_ORBITS / max(self.orbits, 1e-4)
        )
        self.axes = problem.target_model.axes
        self.rows = rows_of(self.axes | target.held_axes(problem.model, problem.request))
        self.is_set = np.array([bool(self.axes >> row & 1) for row in self.rows])
        box_m = target.box_half_width_m
        self.tolerance_m = max(
            problem.goal.tolerance_m, _BOX_TOLERANCE_SHARE * box_m, _FINEST_TOLERANCE_M
        )
        self.demands = self._demands()
        # Only a limit is worth the fuel that it takes to stay safe through errors of thrust too.
        is_strict = problem.limits.passive_safety_s and safety > Safety.LIMITS_ONLY
        self.error_share = problem.propulsion.error_share if is_strict else 0.0
        held = preferring(problem, Safety.LIMITS_ONLY) if safety is Safety.WEIGHED else problem
        self.clearance = Clearance(held, self.rate_rad_s, self.error_share)

    def spans_about_s(self, burns: Sequence[Burn]) -> list[tuple[float, float]]:
        """The time that is open to burn in. Burns change the period, and so move the eclipses."""
        spans_s = open_spans_s(self.problem, self.burns_end_s, burns)
        if self.target.due_s is None:
            return spans_s
        first_s = self.end_s - HILL_BURN_ORBITS * self.problem.period_s
        return [(max(a, first_s), b) for a, b in spans_s if b > first_s]

    def ignoring_neighbours(self) -> "Task":
        if not (self.problem.limits.keep_out_m and self.problem.request.neighbours):
            return self
        return Task(
            self.problem.without(keep_out_m=0.0), self.end_s, self.burns_end_s, self._at_any_cost
        )

    def preferring(self, safety: Safety) -> "Task":
        """The same task with the preferences above this level given up."""
        drops_errors = self.error_share and safety is Safety.LIMITS_ONLY
        is_same = preferring(self.problem, safety) is self.problem and not drops_errors
        if safety >= self.safety or (is_same and self.safety is not Safety.WEIGHED):
            return self
        return Task(self.problem, self.end_s, self.burns_end_s, self._at_any_cost, safety)

    def arrival_s(self, burns: Sequence[Burn]) -> float:
        if not burns:
            return self.end_s
        last_s = self.problem.propulsion.firings(burns)[-1].end_s
        ready_s = min(last_s + _ARRIVAL_DELAY_ORBITS * self.problem.period_s, self.end_s)
        return self.target.arrival_s(ready_s, self.end_s)

    def judge(self, burns: Sequence[Burn], arrival_s: float) -> Trial:
        problem = self.problem
        miss_m = self.miss_of(problem.aim(burns, arrival_s))
        cost_m_s = problem.propulsion.cost_m_s(burns)
        intrusion_m_s, is_clear = self.clearance.judge(burns, arrival_s)
        merit_m_s = cost_m_s + self.demands.price_m_s(miss_m) + intrusion_m_s
        near_m = max(
            _ARRIVAL_TOLERANCES * self.tolerance_m, _FINEST_SHARE * cost_m_s / self.rate_rad_s
        )
        arrives = self.error_m(miss_m) <= near_m
        return Trial(tuple(burns), arrival_s, miss_m, cost_m_s, merit_m_s, arrives, is_clear)

    def miss_of(self, error: TargetError) -> Array:
        """The task's rows. That of a is in terms of energy, which is far more linear in a burn."""
        miss_m = error.miss_m.copy()
        if isinstance(error, ElementError):
            own, desired = error.own, error.desired
            miss_m[0] *= desired.a_m / own.a_m
            # Where a vector may turn, it is its size that must be right, not its projection.
            for row, size, excess in (
                (2, desired.e, own.e - desired.e),
                (4, math.sin(desired.i_rad), own.i_rad - desired.i_rad),
            ):
                is_alone = self.axes >> row & 3 == 1
                if (
                    is_alone
                    and math.hypot(*miss_m[row : row + 2]) < size * desired.a_m * _NEAR_VECTOR_SHARE
                ):
                    miss_m[row] = desired.a_m * excess
        return miss_m[self.rows]

    def error_m(self, miss_m: Array) -> float:
        return float(np.abs(miss_m[self.is_set]).max())

    def unit_m_s(self, lengths_m: Array) -> float:
        """The size of the burns that these lengths call for, to scale a program by."""
        smallest_m = _SMALLEST_UNIT_BANDS * self.demands.band_m.min()
        return self.rate_rad_s * max(float(np.abs(lengths_m).max()), smallest_m)

    def _demands(self) -> SoftConstraints:
        band_m = _BAND_TOLERANCES * self.tolerance_m
        problem, in_elements = self.problem, self.problem.orbit_target
        span_s = self.end_s - problem.earliest_s
        drift_m = self.target.induced_drift_m(problem.mean, problem.model.environment.j2, span_s)
        unset_m = min(2 * band_m, _LARGEST_DISTURBANCE_M) + drift_m[self.rows]
        bands_m = np.where(self.is_set, band_m, unset_m)
        inside = np.where(
            self.is_set, _IN_BAND_PRICE if in_elements else _HILL_IN_BAND_PRICE, _HELD_IN_BAND_PRICE
        )
        outside = np.where(self.is_set, _OUT_OF_BAND_PRICE, _HELD_OUT_OF_BAND_PRICE)
        if in_elements and self.axes & Axis.ALONG_TRACK and self.axes & Axis.A:
            bands_m[0] /= DRIFT_PER_ORBIT
            inside[0] *= DRIFT_PER_ORBIT / 2
        if not self._at_any_cost:
            inside = outside = np.minimum(inside, _HELD_OUT_OF_BAND_PRICE)
        rate = self.rate_rad_s
        return SoftConstraints(bands_m, inside * rate, outside * rate, np.ones(len(self.rows)))
