"""Where the miss is and where it will go, and the walls that it must stay within."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from fsw.dynamics.onboard import FiniteBurn, OnboardModel
from fsw.guidance.keeping.dynamics import BIAS, GUST, MISS, MissDynamics
from fsw.guidance.keeping.estimator import DriftFilter, Noise
from fsw.guidance.keeping.forecast import Forecast, coasting, light_model
from fsw.guidance.keeping.state import KeepingState
from fsw.guidance.plan import Burn, as_rows
from fsw.guidance.problem import Problem, revolution_s
from fsw.guidance.request import PlanningRequest
from fsw.guidance.targets.mean_elements import MeanElementTarget
from fsw.guidance.targets.wobble import exposure, whole_model, wobble_sigmas_m
from interfaces.astro.arrays import Array

LONGEST_REVIEW_S = 3.25 * 3600  # Out of step with the daily wobble, which then averages out.
LONE_EXPOSURE = 0.1  # With less, the spacecraft and its chief feel the Sun and Moon alike.

_NOISE_SIGMAS = 2.0  # A wall nearer than this to the centre would chase the estimate's noise.
_SWING_ORBITS = 0.29  # Burns can be placed well twice an orbit, so a quarter's drift is left.
_BURN_MISMATCH_SHARE = 0.2  # Beyond this, what was fired is not what was planned.
_UNTRIMMED_SHARE = 0.8  # of a wobble that nearly fits. To trim its peaks costs little.
_EASY_DRIFT_M_S = 3e-3  # To start and stop a drift of this speed takes 2 mm/s.
_LONGEST_TIME_SCALE_S = 4 * 86400.0


class Prediction:
    """It takes in the newest estimate. Times are in s since the epoch."""

    def __init__(self, problem: Problem) -> None:
        self.problem, request = problem, problem.request
        target = self.target = cast(MeanElementTarget[Any], problem.target_model)
        self.now_s = request.own.time_s
        error = self._error = target.error(
            problem.model if request.reference else whole_model(problem.model, request),
            request,
            self.now_s,
            np.array(request.own.state),
        )
        desired, j2 = error.desired, problem.model.environment.j2
        self.dynamics = MissDynamics(desired, target.keeping_axes_rad(desired), j2)
        self.box = target.own_share(target.keeping_box(desired), problem.model, request, error)
        self.is_lone = exposure(request, error.own, error.reference) > LONE_EXPOSURE
        self.period_s = revolution_s(error.own, j2)

        self._ordered = _still_to_fire(request.own.firings, self.now_s)
        self.leaders = _still_to_fire(
            request.reference.firings if request.reference else (), self.now_s
        )
        self._estimate(request.keeping)

    @property
    def miss_m(self) -> Array:
        return self.filter.state[MISS]

    def misses_m(self, times_s: ArrayLike, with_leader: bool = True) -> Array:
        """[time, 6], with no burns but those that are ordered already."""
        times_s = np.asarray(times_s, dtype=np.float64)
        spans_s = times_s - self.now_s
        misses_m = self.dynamics.transitions(spans_s)[:, MISS] @ self.filter.state
        misses_m += self.forecast.drifts_m(spans_s) + self.moved_m(self._ordered, times_s)
        return misses_m - self.moved_m(self.leaders, times_s) if with_leader else misses_m

    def moved_m(self, burns: Array, times_s: Array) -> Array:
        """[time, 6]: what these burns, as rows of `KeepingState`, add to the miss."""
        moved_m = np.zeros((len(times_s), 6))
        for burn, gain in zip(burns, self.gains(burns[:, 0]), strict=True):
            after = times_s >= burn[0]
            if after.any():
                carry = self.dynamics.transitions(times_s[after] - burn[0])[:, MISS, MISS]
                moved_m[after] += carry @ (gain @ burn[1:])
        return moved_m

    def gains(self, times_s: Array, lengths_s: ArrayLike = 0.0) -> Array:
        """[burn, 6, 3] for 1 m/s on each axis, in burns of these lengths about these times."""
        if not len(times_s):
            return np.zeros((0, 6, 3))
        spread = np.array([-1, 0, 1]) / math.sqrt(8) if np.any(lengths_s) else np.zeros(1)
        spans_s = (times_s - self.now_s)[:, None] + np.reshape(lengths_s, (-1, 1)) * spread
        lead_rad = self.miss_m[1] / self._error.desired.a_m
        gains = self.dynamics.gains(lead_rad + math.tau * spans_s.ravel() / self.period_s)
        return gains.reshape(len(times_s), -1, 6, 3).mean(axis=1)  # Chebyshev's quadrature

    def sizes_m(self, misses_m: Array) -> Array:
        """[..., bound]"""
        return np.stack([bound.sizes_m(misses_m) for bound in self.box], axis=-1)

    def spreads_m(self, offsets_m: Array) -> Array:
        return np.stack([bound.spreads_m(offsets_m) for bound in self.box], axis=-1)

    @cached_property
    def limits_m(self) -> Array:
        return np.array([bound.limit_m - bound.hidden_m for bound in self.box])

    @cached_property
    def wobbles_m(self) -> Array:
        """For each bound, the room left for what comes back by itself."""
        return self.spreads_m(self.memory.wobble_m) * [not each.is_steerable for each in self.box]

    @cached_property
    def noises_m(self) -> Array:
        """For each bound, the room that noise and the drift within an orbit take."""
        ahead = self.dynamics.transition(self.period_s / 2)[MISS]
        sigmas_m = np.sqrt(np.abs(np.diag(ahead @ self.filter.covariance @ ahead.T)))
        swing_m = _SWING_ORBITS * self.period_s * self._rate_m_s * (np.arange(6) > 1)
        return np.maximum(self.spreads_m(_NOISE_SIGMAS * sigmas_m), self.spreads_m(swing_m))

    @cached_property
    def walls_m(self) -> Array:
        """What plans aim to stay within."""
        floors_m = self.noises_m + _UNTRIMMED_SHARE * self.wobbles_m
        return np.maximum([bound.aim_m for bound in self.box], floors_m)

    @cached_property
    def headrooms_m(self) -> Array:
        """What to leave for the wobble's peaks where they are not looked at, if there is room."""
        return np.clip(self.walls_m - 2 * self.wobbles_m, 0.0, self.wobbles_m)

    @cached_property
    def crossing_s(self) -> float:
        """How long the present drift would take from the centre to a wall."""
        spans_s = self.period_s * 2 ** np.arange(-1.0, 12.0, 0.5)
        drifts_m = self.dynamics.transitions(spans_s)[:, MISS, BIAS] @ self._rate_m_s
        is_out = (self.spreads_m(drifts_m) > self.walls_m).any(axis=1)
        return float(spans_s[is_out.argmax() if is_out.any() else -1])

    @cached_property
    def time_scale_s(self) -> float:
        """The time in which a miss matters: short if the drift is quick or the box is small."""
        reaches_m = self.walls_m / np.maximum(self.spreads_m(np.eye(6)[1]), 1e-12)
        shortest_s = min(self.crossing_s, reaches_m.min() / _EASY_DRIFT_M_S, _LONGEST_TIME_SCALE_S)
        return max(shortest_s, self.period_s)

    def state_after(self, burns: Sequence[Burn]) -> KeepingState:
        burn_rows = np.vstack([self._ordered, as_rows(burns)])
        return replace(self.memory, burns=burn_rows, leaders=self.leaders, **vars(self.filter))

    def _estimate(self, memory: KeepingState | None) -> None:
        problem, request, error = self.problem, self.problem.request, self._error
        since_s = 0.0 if memory is None else max(self.now_s - memory.time_s, 0.0)
        self._step_s = self.period_s + max(min(since_s, LONGEST_REVIEW_S), self.period_s / 2)
        self.forecast = self._forecast(
            light_model(problem.model, request, self.period_s), coasting(request)
        )
        self.forecast.look_back(max(since_s, self.period_s / 2))
        past_m, next_m = self.forecast.drifts_m([-since_s, self._step_s])

        sigma_m = max(request.a_sigma_m, request.position_sigma_m / 2)
        noise = Noise(
            np.array([request.a_sigma_m, request.position_sigma_m, *[sigma_m] * 4]),
            wobble_sigmas_m(problem.model, request, error.own, error.reference),
            self.period_s,
            self.is_lone,
        )
        tilt_m = self.target.pole_tilt_m(problem.model, request, error.own)
        miss_m = self.target.keeping_miss_m(error.own, error.desired)
        fired_m_s = request.spent_m_s - self._cost_m_s(self._ordered)
        step = self.dynamics.transition(self._step_s)
        forecast_m_s = np.linalg.solve(step[MISS, BIAS], next_m)
        if memory is None:
            self.filter = DriftFilter.start(miss_m, *self._left_out_m_s(step, next_m), noise)
            wobble_m = self.forecast.wobble_m() if self.is_lone else np.zeros(6)
            memory = KeepingState(
                **vars(self.filter), wobble_m=wobble_m, roomy_s=self.now_s, pole_tilt_m=tilt_m
            )
        else:
            memory = replace(memory)  # The filter changes its arrays in place.
            self.filter = DriftFilter(memory.state, memory.covariance, memory.innovations)
            transition = self.dynamics.transition(since_s)
            self.filter.predict(transition, -transition[MISS, MISS] @ past_m, since_s, noise)
            memory = self._take_in_burns(memory, fired_m_s - memory.fired_m_s)
            miss_m[4] -= tilt_m - memory.pole_tilt_m
            self.filter.update(
                miss_m, np.flatnonzero(self.forecast.is_measured).tolist(), since_s, noise
            )

        # A free component that has a bound counts what the burns have done to it.
        is_bounded = self.spreads_m(np.eye(6)).any(axis=1)
        counted_m = self.miss_m * (is_bounded & ~self.forecast.is_measured)
        self.filter.forget(np.flatnonzero(~self.forecast.is_measured))
        self.filter.state[MISS] += counted_m
        self._rate_m_s = forecast_m_s + self.filter.state[BIAS]
        self._rate_m_s[0] += self.filter.state[GUST]
        self.tilt_rad = (tilt_m - memory.pole_tilt_m) / error.own.a_m
        self.memory = replace(memory, time_s=self.now_s, fired_m_s=fired_m_s)

    def _forecast(self, model: OnboardModel, request: PlanningRequest) -> Forecast:
        return Forecast(self.target, model, request, self.dynamics, self.box, self._step_s)

    def _left_out_m_s(self, step: Array, light_m: Array) -> tuple[Array, float]:
        """The rates that drag and the higher zonals add, and the spacecraft's own rate of decay."""
        model = whole_model(self.problem.model, self.problem.request)
        model = light_model(
            model, self.problem.request, self.period_s, model.environment.gravity_degree
        )
        request = coasting(self.problem.request, with_drag=True)
        whole = self._forecast(model, request)
        added_m = whole.drifts_m([self._step_s])[0] - light_m
        sunk_m = model.mean(model.advanced(request.own, self.now_s + self._step_s)).a_m
        decay_m_s = (sunk_m - model.mean(request.own).a_m) / self._step_s
        has_drag = bool(request.own.drag_m2_kg and model.environment.atmosphere)
        return np.linalg.solve(step[MISS, BIAS], added_m), decay_m_s * has_drag

    def _take_in_burns(self, memory: KeepingState, fired_m_s: float) -> KeepingState:
        """Those of the last plan, if they cost what was spent; else the miss is in doubt."""
        leaders = memory.leaders[memory.leaders[:, 0] <= self.now_s]
        self._kick(leaders * [1, -1, -1, -1], np.zeros(len(leaders)))
        burns = memory.burns[memory.burns[:, 0] <= self.now_s]
        planned_m_s = self._cost_m_s(burns)
        if fired_m_s > 1e-9:
            memory = replace(memory, last_burn_s=burns[-1, 0] if len(burns) else self.now_s)
        if abs(fired_m_s - planned_m_s) > _BURN_MISMATCH_SHARE * planned_m_s + 1e-9:
            times_s = memory.time_s + self.period_s * np.array([0.0, 0.25])
            for effects in self._effects_now(np.minimum(times_s, self.now_s), self.gains(times_s)):
                self.filter.doubt(effects, max(fired_m_s, planned_m_s))
        else:
            propulsion = self.problem.propulsion
            self._kick(burns, propulsion.loads_m_s(burns[:, 1:]) / propulsion.acceleration_m_s2)
        return memory

    def _kick(self, burns: Array, lengths_s: Array) -> None:
        if len(burns):
            each = self._effects_now(burns[:, 0], self.gains(burns[:, 0], lengths_s))
            for effects, burn in zip(each, burns, strict=True):
                self.filter.kick(effects, burn[1:], self.problem.propulsion.error_share)

    def _effects_now(self, times_s: Array, gains: Array) -> Array:
        return self.dynamics.transitions(self.now_s - times_s)[:, MISS, MISS] @ gains

    def _cost_m_s(self, burns: Array) -> float:
        return sum(self.problem.thruster.cost(burn[1:]) for burn in burns.tolist())


def _still_to_fire(firings: Sequence[FiniteBurn], now_s: float) -> Array:
    rows = []
    for firing in firings:
        if (left_s := min(firing.end_s - now_s, firing.duration_s)) > 0:
            dv_m_s = np.multiply(firing.force_rtn_n, left_s / firing.mass_kg)
            rows.append((firing.end_s - left_s / 2, *dv_m_s))
    return np.array(rows).reshape(-1, 4)
