"""Station keeping by model-predictive control.

The horizon holds three burn opportunities, each followed by a coast. One cone program minimises
their Δv plus a penalty on the squared miss in the middle of each coast, and only the first is
flown. Δv is a norm and the penalty a square, so a small miss is never worth a burn.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from fsw.dynamics.gauss import DRIFT_PER_ORBIT, gauss_effects
from fsw.guidance.constraints import open_spans_s
from fsw.guidance.law import Law
from fsw.guidance.plan import Burn, NoPlanError, Plan, rows_of
from fsw.guidance.problem import Problem
from fsw.guidance.targeting.fuel_program import FuelProgram
from fsw.guidance.targeting.impulse_grid import Grid, lay_grid
from fsw.guidance.targeting.merge_impulses import merged_burns, runs_of
from fsw.guidance.targeting.scheduling import keep_in_place
from fsw.guidance.targets.mean_elements import ElementError
from interfaces.astro.arrays import Array

# The control box is how large each axis of the miss may grow.
_TRIGGER_BOXES = 0.35  # A miss that is growing calls for a plan from here,
_URGENT_BOXES = 0.8  # and one that is shrinking from here.
_CAPTURE_BOXES = 8.0  # Further off, a full transfer is cheaper and more exact.
_SWING_BOXES = 0.75  # The drift from one burn to the next, which leaves the rest for errors.
_DEAD_BAND_BOXES = 0.15  # The miss whose penalty, at the margin, just pays for its fuel.
_LEAST_EFFECT_BOXES = 0.15  # A burn that moves no miss by more than this is not fired.
_LEAST_BOX_SIGMAS = 4  # A box narrower than the estimate's noise would chase that noise.
_LONGEST_COAST_ORBITS = 14  # about a day in low orbit, as far as drag can be predicted well
_NODES_PER_ORBIT = 18, 6, 6  # for each opportunity; only the first is flown, so it is finest
_OFF_CENTRE_COASTS = 0.2  # A burn this far from the middle of its opportunity is planned again,
_DENSE_SAMPLES = 4  # with so many samples of the miss in each coast.
_APART_S = 1e-3  # so that an opportunity cannot mend the miss at which it opens
_EDGE_PRICE_SHARE = 0.05  # added at the ends of an opportunity, so that ties go to its middle
_AXIS_WEIGHTS = np.array([0.3, 0.5, 1.0, 1.0, 1.0, 1.0])  # Along-track is cheap to mend, through a.


class OutOfReachError(NoPlanError):
    """The target is too far off for station keeping. A transfer must bring it back first."""


class StationKeeping(Law):
    """No goal names it: `optimal` hands over to it on arrival."""

    def plan(self, problem: Problem) -> Plan:
        return _next_burns(problem)

    def revise(self, problem: Problem, plan: Plan) -> Plan:
        return plan  # The next plan corrects this one.

    def keep(self, problem: Problem) -> Plan:
        return self.plan(problem)


def _next_burns(problem: Problem) -> Plan:
    """The burns of the next orbit, if any."""
    start_s, period_s = problem.earliest_s, problem.period_s
    rows, box_m = rows_of(problem.target_model.axes), _box_m(problem)
    error_at = cache(lambda time_s: problem.element_aim((), time_s))
    is_set = np.array([row in rows for row in range(6)])
    soon, later = (error_at(start_s + k * period_s).miss_m / box_m * is_set for k in (1, 2))
    drift = later - soon
    if np.abs(soon - drift).max() > _CAPTURE_BOXES:
        raise OutOfReachError("the target is too far off for station keeping")
    if not (
        np.abs(soon + drift / 2) > np.where(soon * drift > 0, _TRIGGER_BOXES, _URGENT_BOXES)
    ).any():
        return Plan((), start_s + period_s / 2)

    coast = _coast_orbits(drift, box_m, is_set)
    opportunity = min(coast, 1.0)
    opportunity_s = opportunity * period_s
    if is_set[1]:  # An error in a carries the spacecraft along the track for a whole coast.
        box_m[0] = min(box_m[0], box_m[1] / (DRIFT_PER_ORBIT * coast / 4))
    samples_s = [
        start_s + (opportunity + (2 * k + 1) * coast) / 2 * period_s
        for k in range(len(_NODES_PER_ORBIT))
    ]
    coast_s = coast * period_s
    horizon = _Horizon(problem, rows, box_m, samples_s, [error_at(t) for t in samples_s])
    burns = _first_burns(horizon, opportunity_s, coast_s)
    off_centre_s = [abs(burn.time_s - start_s - opportunity_s / 2) for burn in burns]
    if max(off_centre_s, default=0.0) > _OFF_CENTRE_COASTS * coast_s:
        # The samples then miss the middles of the coasts, and would leave the swing lopsided.
        count = _DENSE_SAMPLES * len(samples_s)
        samples_s = [start_s + (k + 1) * coast_s / _DENSE_SAMPLES for k in range(count)]
        horizon = _Horizon(problem, rows, box_m, samples_s, [error_at(t) for t in samples_s])
        burns = _first_burns(horizon, opportunity_s, coast_s)
    if not burns:
        return Plan((), start_s + opportunity_s / 2)
    burns = keep_in_place(problem, Plan(burns), burns)
    # Asking again half an opportunity after the main burn centres the next one in its own.
    main = max(burns, key=lambda burn: problem.thruster.cost(burn.dv_rtn_m_s))
    again_s = main.time_s + opportunity_s / 2 - problem.request.lead_s
    return Plan(
        burns, max(again_s, problem.propulsion.firings(burns)[-1].end_s + opportunity_s / 10)
    )


def _box_m(problem: Problem) -> Array:
    """How large each component of the miss may grow."""
    if (box_m := problem.target_model.keeping_box_m) is not None:
        return box_m
    noise_m = (
        _LEAST_BOX_SIGMAS * problem.request.a_sigma_m * np.array([2, DRIFT_PER_ORBIT, 2, 2, 2, 2])
    )
    return np.maximum(problem.goal.tolerance_m, noise_m)


def _coast_orbits(drift: Array, box_m: Array, is_set: Array) -> float:
    """The longest coast in which this drift, in boxes an orbit, swings no axis too far."""
    drift = np.abs(drift) + 1e-9
    shape = math.hypot(*drift[2:4])
    orbits = _SWING_BOXES / max(drift[0], shape, math.hypot(*drift[4:]))
    if is_set[1]:
        # A pair of burns that mends the eccentricity shifts the place along the track as well,
        orbits = min(orbits, _SWING_BOXES * box_m[1] / (DRIFT_PER_ORBIT / 4 * shape * box_m[2]))
        # and a steady loss of height draws a parabola along it.
        orbits = min(
            orbits, math.sqrt(6 * _SWING_BOXES * box_m[1] / (DRIFT_PER_ORBIT * drift[0] * box_m[0]))
        )
    return 0.5 if orbits < 0.75 else min(max(math.floor(orbits), 1), _LONGEST_COAST_ORBITS)


def _first_burns(horizon: "_Horizon", opportunity_s: float, coast_s: float) -> tuple[Burn, ...]:
    problem = horizon.problem
    grids = [
        _opportunity_grid(
            problem, problem.earliest_s + k * (coast_s + _APART_S), opportunity_s, nodes
        )
        for k, nodes in enumerate(_NODES_PER_ORBIT)
    ]
    if grids[0] is None:
        return ()
    first, grid = grids[0], Grid.of([each for each in grids if each])
    gains = horizon.gains(grid.times_s)
    off_centre = (grid.times_s - problem.earliest_s) % coast_s / opportunity_s * 2 - 1
    program = horizon.program(1 + _EDGE_PRICE_SHARE * np.minimum(off_centre**2, 1.0))
    grid.limit(program, problem)
    dv_m_s = horizon.solve(program, gains)[: len(first.times_s)]

    runs = runs_of(problem, first, dv_m_s, 1e-4 * program.unit_m_s, aligned=0.5)
    least_m_s = problem.propulsion.least_dv_m_s
    worthy = [
        run
        for run in runs
        if horizon.moves(gains[run], dv_m_s[run]) > _LEAST_EFFECT_BOXES
        and problem.propulsion.loads_m_s(dv_m_s[run].sum(axis=0)) > least_m_s / 2
    ]
    burns = _apart(problem, merged_burns(problem, first, dv_m_s, worthy))
    too_small = any(problem.thruster.load(burn.dv_rtn_m_s) < 1.01 * least_m_s for burn in burns)
    if burns and (too_small or len(burns) != len(runs)):
        return _resized(horizon, burns, gains[len(first.times_s) :])
    return tuple(burns)


def _opportunity_grid(
    problem: Problem, start_s: float, opportunity_s: float, in_an_orbit: int
) -> Grid | None:
    spans_s = [
        (max(first_s, start_s), last_s)
        for first_s, last_s in open_spans_s(
            problem, start_s + opportunity_s - len(_NODES_PER_ORBIT) * _APART_S
        )
        if last_s > start_s
    ]
    return lay_grid(problem, spans_s, in_an_orbit) if spans_s else None


def _apart(problem: Problem, burns: list[Burn]) -> list[Burn]:
    """Leave out any burn that is far inside the gap around a larger one."""
    reach_s = problem.thruster.min_gap_s - problem.period_s / 12
    kept: list[Burn] = []
    for burn in sorted(burns, key=lambda burn: -problem.thruster.cost(burn.dv_rtn_m_s)):
        if all(abs(burn.time_s - other.time_s) >= reach_s for other in kept):
            kept.append(burn)
    return sorted(kept, key=lambda burn: burn.time_s)


def _resized(horizon: "_Horizon", burns: list[Burn], later_gains: Array) -> tuple[Burn, ...]:
    """The best sizes for just these burns, none of them under the minimum impulse."""
    problem, count = horizon.problem, len(burns)
    gains = np.concatenate([horizon.gains(np.array([b.time_s for b in burns])), later_gains])
    program = horizon.program(np.ones(len(gains)))
    dv_m_s = np.array([burn.dv_rtn_m_s for burn in burns])
    propulsion = problem.propulsion
    least_m_s = np.full(count, 1.002 * propulsion.least_dv_m_s)
    most_m_s = np.minimum(
        1.5 * np.maximum(problem.propulsion.loads_m_s(dv_m_s), least_m_s),
        0.999 * propulsion.acceleration_m_s2 * propulsion.longest_burn_s,
    )
    ways = problem.propulsion.load_gradients(dv_m_s)[:, program.axes]
    program.at_most(
        -np.minimum(least_m_s, most_m_s) / program.unit_m_s, (program.dv[:count], -ways)
    )
    program.at_most(most_m_s / program.unit_m_s, (program.load[:count], 1.0))
    dv_m_s = horizon.solve(program, gains)[:count]
    return tuple(
        replace(burn, dv_rtn_m_s=tuple(dv))
        for burn, dv in zip(burns, dv_m_s.tolist(), strict=True)
        if problem.thruster.load(dv) > max(propulsion.least_dv_m_s, 1e-4 * program.unit_m_s)
    )


class _Horizon:
    """The misses to come, and their prices."""

    def __init__(
        self,
        problem: Problem,
        rows: list[int],
        box_m: Array,
        samples_s: list[float],
        errors: list[ElementError],
    ) -> None:
        self.problem, self._rows, self._samples_s = problem, rows, np.array(samples_s)
        self._desired = [error.desired for error in errors]
        self._misses_m = np.concatenate([error.miss_m[rows] for error in errors])
        self._box_m = np.tile(box_m[rows], len(errors))
        self._rate_rad_s = problem.mean.rate_rad_s
        weights = np.tile(_AXIS_WEIGHTS[rows], len(errors))
        self._curvature = (
            weights * self._rate_rad_s / (len(errors) * _DEAD_BAND_BOXES * self._box_m)
        )

    def gains(self, times_s: Array) -> Array:
        states = self.problem.path((), times_s)
        effects = gauss_effects(times_s, states, self._samples_s, self._desired)
        return effects[:, :, self._rows].reshape(len(times_s), -1, 3)

    def moves(self, gains: Array, dv_m_s: Array) -> float:
        """The largest share of its box by which these impulses move a miss in two coasts."""
        shares = np.einsum("nij,nj->i", gains, dv_m_s) / self._box_m
        return float(np.abs(shares[: 2 * len(shares) // len(_NODES_PER_ORBIT)]).max())

    def program(self, prices: Array) -> FuelProgram:
        unit_m_s = self._rate_rad_s * float(self._box_m.min())
        return FuelProgram(self.problem, unit_m_s, self._rate_rad_s, prices)

    def solve(self, program: FuelProgram, gains: Array) -> Array:
        return program.trade(self._curvature, self._misses_m, gains)
