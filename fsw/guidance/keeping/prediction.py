"""Where the miss is, and where it will go."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from fsw.dynamics.averaged import DRAG_CELLS, LOG_A, Averaged
from fsw.dynamics.onboard import FiniteBurn, OnboardModel, SpacecraftState
from fsw.guidance.keeping.control_box import ControlBox, clear_of_others
from fsw.guidance.keeping.dynamics import BIAS, MISS, TRANSIENT_LIFE_S
from fsw.guidance.keeping.estimator import DriftFilter, Measurement
from fsw.guidance.keeping.forecast import Forecast, coasting, light_model
from fsw.guidance.keeping.state import KeepingState
from fsw.guidance.plan import Burn, as_rows, rows_of
from fsw.guidance.problem import Problem, revolution_s
from fsw.guidance.targets.box import Bound
from fsw.guidance.targets.mean_elements import MeanElementTarget
from fsw.guidance.targets.tesserals import exposure, tesseral_sigmas_m, whole_model
from interfaces.astro.arrays import Array
from interfaces.astro.elements import Orbit

USUAL_REVIEW_S = 3.25 * 3600  # Out of step with the daily tesseral terms, which then average out.

_LONE_EXPOSURE = 0.1  # With less, the spacecraft and its chief feel the Sun and Moon alike.
_BURN_MISMATCH_SHARE = 0.2  # Beyond this, what was fired is not what was planned.
_STORM_RATIO = 3.0  # A storm can triple the drag.
_AIR_DEPTH_M = 100e3  # Two scale heights: nearly all the drag acts within this of the perigee.


class Prediction:
    """It takes in the newest estimate. Times are in s since the epoch."""

    def __init__(self, problem: Problem) -> None:
        self.problem, request, model = problem, problem.request, problem.model
        target = self.target = cast(MeanElementTarget[Any], problem.target_model)
        now_s = self.now_s = request.own.time_s
        averaging = model if request.reference else whole_model(model, request)
        error = self._error = target.error(averaging, request, now_s, np.array(request.own.state))
        self._bounds = error.box if target.box_half_width_m else clear_of_others(problem, error)
        self.is_lone = exposure(request, error.own, error.reference) > _LONE_EXPOSURE
        self.period_s = revolution_s(error.own, model.environment.j2)
        self._is_free = np.zeros(6, dtype=np.bool_)
        self._is_free[rows_of(target.free_axes)] = True
        self._ordered = _still_to_fire(request.own.firings, now_s)
        chief = request.reference
        self.chief_burns = _still_to_fire(chief.firings if chief else (), now_s)

        since_s = max(now_s - request.keeping.time_s, 0.0) if request.keeping else 0.0
        self._step_s = self.period_s + max(min(since_s, USUAL_REVIEW_S), self.period_s / 2)
        light = light_model(model, request, self.period_s)
        self._forecast = Forecast(target, light, coasting(request), self._bounds, self._step_s)
        self._forecast.look_back(max(since_s, self.period_s / 2))
        self.dynamics = self._forecast.dynamics

        seen = self._measurement()
        self._estimate(seen, since_s)
        thrust_m_s2 = problem.controls.rated_duty * problem.propulsion.acceleration_m_s2
        storm_m_s = _STORM_RATIO * abs(seen.decay_m_s) - 2 * thrust_m_s2 / error.own.rate_rad_s
        unanswered_m_s = (_STORM_RATIO - 1) * abs(seen.decay_m_s)
        self.box = ControlBox(
            self._bounds,
            self.dynamics,
            self.period_s,
            self.filter.covariance,
            self._forecast.rates_m_s + self.filter.rates_m_s,
            self.memory.long_period_m,
            max(storm_m_s, 0.0) * self._decayed_s(TRANSIENT_LIFE_S),
            unanswered_m_s * self._decayed_s(request.reaction_s),
        )

    @property
    def miss_m(self) -> Array:
        return self.filter.state[MISS]

    def is_set(self, bound: Bound) -> bool:
        """Whether it bounds something that the goal sets."""
        return bool(np.vstack(bound.terms)[:, ~self._is_free].any())

    def misses_m(self, times_s: ArrayLike, with_chief: bool = True) -> Array:
        """[time, 6], with no burns but those that are ordered already."""
        times_s = np.asarray(times_s, dtype=np.float64)
        spans_s = times_s - self.now_s
        misses_m = self.dynamics.transitions(spans_s)[:, MISS] @ self.filter.state
        misses_m += self._forecast.drifts_m(spans_s) + self.moved_m(self._ordered, times_s)
        return misses_m - self.moved_m(self.chief_burns, times_s) if with_chief else misses_m

    def moved_m(self, burns: Array, times_s: Array) -> Array:
        """[time, 6]: what these burns, as rows of `KeepingState`, add to the miss."""
        if not len(burns):
            return np.zeros((len(times_s), 6))
        spans_s = times_s[:, None] - burns[:, 0]
        carried = self.dynamics.transitions(spans_s.ravel())[:, MISS, MISS]
        steps_m = self.gains(burns[:, 0]) @ burns[:, 1:, None]
        each_m = carried.reshape(*spans_s.shape, 6, 6) @ steps_m
        return np.asarray((each_m[..., 0] * (spans_s >= 0)[..., None]).sum(axis=1))

    def gains(self, times_s: Array, lengths_s: ArrayLike = 0.0) -> Array:
        """[burn, 6, 3] for 1 m/s on each axis, in burns of these lengths about these times."""
        spread = np.array([-1, 0, 1]) / math.sqrt(8) if np.any(lengths_s) else np.zeros(1)
        spans_s = (times_s - self.now_s)[:, None] + np.reshape(lengths_s, (-1, 1)) * spread
        lead_rad = self.miss_m[1] / self._error.desired.a_m
        gains = self.dynamics.gains(lead_rad + math.tau * spans_s.ravel() / self.period_s)
        return gains.reshape(len(times_s), len(spread), 6, 3).mean(axis=1)  # Chebyshev's rule

    def state_after(self, burns: Sequence[Burn]) -> KeepingState:
        rows = np.vstack([self._ordered, as_rows(burns)])
        return replace(self.memory, burns=rows, chief_burns=self.chief_burns, **vars(self.filter))

    def _decayed_s(self, span_s: float) -> Array:
        """What a decay of 1 m/s does to the miss in that time."""
        return self.dynamics.transition(span_s)[MISS, BIAS.start]

    def _measurement(self) -> Measurement:
        model, request, error = self.problem.model, self.problem.request, self._error
        sigma_m = max(request.a_sigma_m, request.position_sigma_m / 2)
        own_m_s = _decay_m_s(model, request.own, error.own)
        decay_m_s = own_m_s - _decay_m_s(model, request.reference, error.reference)
        return Measurement(
            error.residual_m,
            np.array([request.a_sigma_m, request.position_sigma_m, *[sigma_m] * 4]),
            tesseral_sigmas_m(model, request, error.own, error.reference),
            decay_m_s,
            own_m_s,
            request.drag_sigma_m2_kg / (request.own.drag_m2_kg or math.inf),
            self.period_s,
            self.is_lone,
            decay_m_s * self.period_s * _share_above_the_air(error.own),
        )

    def _estimate(self, seen: Measurement, since_s: float) -> None:
        request = self.problem.request
        fired_m_s = request.spent_m_s - self._cost_m_s(self._ordered)
        is_free = self._is_free
        if (memory := request.keeping) is None:
            self.filter = DriftFilter.start(seen, self._left_out_m_s())
            long_period_m = self._forecast.long_period_m() if self.is_lone else np.zeros(6)
            memory = KeepingState(
                **vars(self.filter),
                long_period_m=long_period_m * ~is_free,
                last_feasible_s=self.now_s,
                pole_tilt_m=self._error.pole_tilt_m,
            )
        else:
            learnt = memory.innovations.copy(), memory.tesseral_share
            self.filter = DriftFilter(memory.state, memory.covariance, *learnt)
            transition = self.dynamics.transition(since_s)
            drift_m = -transition[MISS, MISS] @ self._forecast.drifts_m([-since_s])[0]
            self.filter.predict(transition, drift_m, since_s, seen)
            memory = self._take_in_burns(memory, fired_m_s - memory.fired_m_s)
            self.filter.update(seen, np.flatnonzero(~is_free), since_s)

        # A free component that has a bound counts what the burns have done to it.
        is_bounded = np.vstack([term for bound in self._bounds for term in bound.terms]).any(axis=0)
        counted_m = self.miss_m * (is_bounded & is_free)
        self.filter.forget(np.flatnonzero(is_free))
        self.filter.state[MISS] += counted_m
        self.memory = replace(memory, time_s=self.now_s, fired_m_s=fired_m_s)

    def _left_out_m_s(self) -> Array:
        """The rates that drag and the higher zonals add to the forecast."""
        request = coasting(self.problem.request, with_drag=True)
        model = whole_model(self.problem.model, request)
        model = light_model(model, request, self.period_s, model.environment.gravity_degree)
        whole = Forecast(self.target, model, request, self._bounds, self._step_s)
        return whole.rates_m_s - self._forecast.rates_m_s

    def _take_in_burns(self, memory: KeepingState, fired_m_s: float) -> KeepingState:
        """Those of the last plan, if they cost what was spent; else the miss is in doubt."""
        propulsion, share = self.problem.propulsion, self.problem.propulsion.error_share
        for burn in memory.chief_burns[memory.chief_burns[:, 0] <= self.now_s]:
            self._add_burn(burn[0], -burn[1:], share * math.hypot(*burn[1:]))
        burns = memory.burns[memory.burns[:, 0] <= self.now_s]
        planned_m_s = self._cost_m_s(burns)
        if abs(fired_m_s - planned_m_s) > _BURN_MISMATCH_SHARE * planned_m_s + 1e-9:
            for time_s in memory.time_s, memory.time_s + self.period_s / 4:
                self._add_burn(time_s, np.zeros(3), max(fired_m_s, planned_m_s))
        else:
            for burn in burns:
                length_s = propulsion.thruster.load(burn[1:]) / propulsion.acceleration_m_s2
                self._add_burn(burn[0], burn[1:], share * math.hypot(*burn[1:]), length_s)
        if fired_m_s <= 1e-9:
            return memory
        return replace(memory, last_burn_s=burns[-1, 0] if len(burns) else self.now_s)

    def _add_burn(
        self, time_s: float, dv_m_s: Array, sigma_m_s: float, length_s: float = 0.0
    ) -> None:
        carried = self.dynamics.transition(max(self.now_s - time_s, 0.0))[MISS, MISS]
        effects = carried @ self.gains(np.array([time_s]), length_s)[0]
        self.filter.add_burn(effects, dv_m_s, sigma_m_s)

    def _cost_m_s(self, burns: Array) -> float:
        return sum(self.problem.thruster.cost(burn[1:]) for burn in burns.tolist())


def _decay_m_s(model: OnboardModel, craft: SpacecraftState | None, orbit: Orbit) -> float:
    """The rate of a under the drag that navigation finds now."""
    if not (craft and craft.drag_m2_kg and model.environment.atmosphere):
        return 0.0
    averaged = Averaged(model, orbit.sense, DRAG_CELLS, craft.drag_m2_kg)
    return float(averaged.effects(averaged.state(orbit))[1][LOG_A] * orbit.a_m)


def _share_above_the_air(orbit: Orbit) -> float:
    """The share of the period that has almost no drag."""
    eccentric_rad = math.acos(1 - _AIR_DEPTH_M / max(orbit.a_m * orbit.e, _AIR_DEPTH_M / 2))
    return 1 - (eccentric_rad - orbit.e * math.sin(eccentric_rad)) / math.pi


def _still_to_fire(firings: Sequence[FiniteBurn], now_s: float) -> Array:
    rows = []
    for firing in firings:
        if (left_s := min(firing.end_s - now_s, firing.duration_s)) > 0:
            dv_m_s = np.multiply(firing.force_rtn_n, left_s / firing.mass_kg)
            rows.append((firing.end_s - left_s / 2, *dv_m_s))
    return np.array(rows).reshape(-1, 4)
