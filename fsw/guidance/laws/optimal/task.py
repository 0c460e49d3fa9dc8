"""What a goal asks of the planner in one window of time, as prices on the miss."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fsw.guidance.laws.optimal.clearance import Clearance
from fsw.guidance.laws.optimal.program import Demands
from fsw.guidance.plan import Axis, Burn
from fsw.guidance.problem import Problem
from fsw.guidance.targeting.scheduling import open_spans_s
from fsw.guidance.targets.target_error import (
    ElementError,
    TargetError,
    axes_set,
    box_half_width_m,
    rows_of,
)
from interfaces.astro.arrays import Array
from interfaces.astro.averaging import secular_rates
from interfaces.messages.targets import ChangeTarget, DifferencesTarget, ElementsTarget, HillTarget

# Prices are in units of the mean motion: a metre usually costs about that many m/s.
_EXACT, _EXACT_IN_HILL, _AT_ANY_COST = 4.0, 10.0, 100.0
_IF_FREE, _IF_FAIR = 0.03, 3.0
_BAND, _NEAR_ENOUGH = 0.25, 0.7  # of the tolerance
_MOST_HILL_ORBITS = 48
# What one pass can be held to; another takes up the rest.
_FINEST_M, _PRECISION = 0.02, 1e-4
_SHARE_OF_A_BOX = 0.1
_LARGEST_DISTURBANCE_M = 20.0  # that a `change` leaves to save fuel
_DRIFT = 3 * math.pi  # An error in a moves a spacecraft this many times as far in an orbit.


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
    ) -> None:
        """Arrive by `end_s`, with the burns over by `burns_end_s` if that is sooner."""
        self.problem, self.end_s, self.burns_end_s = problem, end_s, min(burns_end_s, end_s)
        self._at_any_cost = at_any_cost
        self.spans_s = open_spans_s(problem, self.burns_end_s)
        self.is_hill = isinstance(problem.target, HillTarget)
        if self.is_hill:  # A far deadline is no reason to start now.
            first_s = end_s - _MOST_HILL_ORBITS * problem.period_s
            self.spans_s = [(max(a, first_s), b) for a, b in self.spans_s if b > first_s]
        self.orbits = (end_s - problem.earliest_s) / problem.period_s
        self.rate_rad_s = problem.mean.rate_rad_s * max(1.0, 0.3 / max(self.orbits, 1e-4))
        self.axes = axes_set(problem.target)
        self.rows = rows_of(self.axes | _axes_held(problem))
        self.is_set = np.array([bool(self.axes >> row & 1) for row in self.rows])
        box_m = box_half_width_m(problem.goal) or 0.0
        self.tolerance_m = max(problem.goal.tolerance_m, _SHARE_OF_A_BOX * box_m, _FINEST_M)
        self.demands = self._demands()
        self.clearance = Clearance(problem, self.rate_rad_s)

    @property
    def may_arrive_early(self) -> bool:
        """Not if the target is for one instant, or sets both a place and a drift from it."""
        target = self.problem.target
        if isinstance(target, ChangeTarget | DifferencesTarget):
            return not (target.da_km and self.axes & Axis.ALONG_TRACK)
        return not self.is_hill

    def ignoring_neighbours(self) -> "Task":
        if not (self.problem.limits.keep_out_m and self.problem.situation.neighbours):
            return self
        return Task(
            self.problem.without(keep_out_m=0.0), self.end_s, self.burns_end_s, self._at_any_cost
        )

    def judge(self, burns: Sequence[Burn], arrival_s: float) -> Trial:
        problem = self.problem
        miss_m = self.miss_of(problem.aim(burns, arrival_s))
        cost_m_s = problem.engine.cost_m_s(burns)
        intrusion_m_s, is_clear = self.clearance.judge(burns, arrival_s)
        merit_m_s = cost_m_s + self.demands.price_m_s(miss_m) + intrusion_m_s
        near_m = max(_NEAR_ENOUGH * self.tolerance_m, _PRECISION * cost_m_s / self.rate_rad_s)
        arrives = self.error_m(miss_m) <= near_m
        return Trial(tuple(burns), arrival_s, miss_m, cost_m_s, merit_m_s, arrives, is_clear)

    def miss_of(self, aim: TargetError) -> Array:
        """The task's rows. That of a is in terms of energy, which is far more linear in a burn."""
        miss_m = aim.miss_m.copy()
        if isinstance(aim, ElementError):
            own, desired = aim.own, aim.desired
            miss_m[0] *= desired.a_m / own.a_m
            # Where a vector may turn, it is its size that must be right, not its projection.
            for row, size, excess in (
                (2, desired.e, own.e - desired.e),
                (4, math.sin(desired.i_rad), own.i_rad - desired.i_rad),
            ):
                is_alone = self.axes >> row & 3 == 1
                if is_alone and math.hypot(*miss_m[row : row + 2]) < size * desired.a_m / 3:
                    miss_m[row] = desired.a_m * excess
        return miss_m[self.rows]

    def error_m(self, miss_m: Array) -> float:
        return float(np.abs(miss_m[self.is_set]).max())

    def unit_m_s(self, lengths_m: Array) -> float:
        """The size of the burns that these lengths call for, to scale a program by."""
        smallest_m = 0.01 * self.demands.band_m.min()
        return self.rate_rad_s * max(float(np.abs(lengths_m).max()), smallest_m)

    def _demands(self) -> Demands:
        band_m = _BAND * self.tolerance_m
        unset_m = min(2 * band_m, _LARGEST_DISTURBANCE_M) + self._drift_m()[self.rows]
        bands_m = np.where(self.is_set, band_m, unset_m)
        inside = np.where(self.is_set, _EXACT_IN_HILL if self.is_hill else _EXACT, _IF_FREE)
        outside = np.where(self.is_set, _AT_ANY_COST, _IF_FAIR)
        if not self.is_hill and self.axes & Axis.ALONG_TRACK and self.axes & Axis.A:
            bands_m[0] /= _DRIFT
            inside[0] *= _DRIFT / 2
        if not self._at_any_cost:
            inside = outside = np.minimum(inside, _IF_FAIR)
        rate = self.rate_rad_s
        return Demands(bands_m, inside * rate, outside * rate, np.ones(len(self.rows)))

    def _drift_m(self) -> Array:
        """How far J2 turns the node and perigee in the window because of a `change` itself."""
        target, orbit = self.problem.target, self.problem.mean
        if not isinstance(target, ChangeTarget):
            return np.zeros(6)
        j2 = self.problem.model.environment.j2
        a_m = max(orbit.a_m + 1e3 * (target.da_km or 0.0), orbit.a_m / 10)
        e = min(max(orbit.e + (target.de or 0.0), 0.0), 0.99)
        i_rad = orbit.i_rad + math.radians(target.di_deg or 0.0)
        before = secular_rates(orbit.a_m, orbit.e, math.cos(orbit.i_rad), j2)
        after = secular_rates(a_m, e, math.cos(i_rad), j2)
        span_m_s = a_m * (self.end_s - self.problem.earliest_s)
        node_m, perigee_m = (abs(after[k] - before[k]) * span_m_s for k in (0, 1))
        apse_m = max(e, orbit.e) * (perigee_m + node_m * abs(math.cos(i_rad)))
        return np.array([0, 0, 0, apse_m, 0, node_m * max(math.sin(i_rad), math.sin(orbit.i_rad))])


def _axes_held(problem: Problem) -> Axis:
    """Components that the target does not set, but that the plan should leave as they are."""
    target, held = problem.target, Axis(0)
    if isinstance(target, ChangeTarget):
        return Axis.ALL & ~Axis.ALONG_TRACK
    if isinstance(target, ElementsTarget) and (target.argp_deg, target.raan_deg) != (None, None):
        # A vector that points the opposite way has no miss across it either.
        aim = problem.element_aim((), problem.earliest_s)
        if aim.miss_m[2] < -aim.own.a_m * aim.own.e / 2:
            held |= Axis.ECCENTRICITY
        if abs(aim.miss_m[4]) > aim.own.a_m * math.sin(aim.own.i_rad) / 2:
            held |= Axis.INCLINATION
    return held
