"""The drift from a target: what the forces add to a miss, beyond its own linear dynamics.

A reference spacecraft coasts on a light model with no drag, and is put back on the target when it
strays. Drag and the rest of the model enter as steady rates, which the estimator learns.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fsw.dynamics.averaged import lasting_drag_m2_kg
from fsw.dynamics.onboard import OnboardModel, SpacecraftState, onboard_model
from fsw.dynamics.tesseral_terms import LONGEST_PERIOD_S
from fsw.guidance.keeping.dynamics import BIAS, MISS, MissDynamics
from fsw.guidance.request import PlanningRequest
from fsw.guidance.targets.box import Bound
from fsw.guidance.targets.mean_elements import ElementError, MeanElementTarget
from fsw.guidance.targets.tesserals import about_the_true_pole
from interfaces.astro.arrays import Array

_FORTNIGHT_S = 13.66 * 86400  # The period of the Moon's largest term.
_LIGHT_DEGREE = 6
_STEP_SHARE = 0.4  # of the time ahead
_STRAY_LIMITS = 10.0  # Within so many of the box's limits, the forces are those on the target.


class _Knot(NamedTuple):
    request: PlanningRequest
    error: ElementError
    miss_m: Array


class Forecast:
    """Times are in s from now. It is extended as far as it is asked."""

    def __init__(
        self,
        target: MeanElementTarget[Any],
        model: OnboardModel,
        request: PlanningRequest,
        bounds: tuple[Bound, ...],
        step_s: float,
    ) -> None:
        self._target, self._model, self._bounds, self._step_s = target, model, bounds, step_s
        self._start = self._knot(request)
        self._end = self._coast(self._start, step_s)
        desired = self._start.error.desired, self._end.error.desired
        self.dynamics = MissDynamics(model, target.residual_m, desired, step_s)
        self._times_s, self._drifts_m = [0.0, step_s], [np.zeros(6)]
        self._drifts_m.append(self._carried_m(self._start, self._end, np.zeros(6), step_s))

    def look_back(self, span_s: float) -> None:
        """Let it reach this far into the past as well."""
        past = self._coast(self._start, -span_s)
        self._times_s.insert(0, -span_s)
        self._drifts_m.insert(0, self._carried_m(self._start, past, np.zeros(6), -span_s))

    def drifts_m(self, times_s: ArrayLike) -> Array:
        """[time, 6]: the miss that grows from none now, by parabolas through the nearest knots."""
        times_s = np.asarray(times_s, dtype=np.float64)
        while len(self._times_s) < 3 or self._times_s[-1] + self._step_s / 4 < times_s.max():
            self._extend()
        knots_s = np.array(self._times_s)
        nearest = np.searchsorted((knots_s[1:-2] + knots_s[2:-1]) / 2, times_s)
        three = nearest[:, None] + np.arange(3)
        own_s = knots_s[three]
        others_s = own_s[:, [[1, 2], [0, 2], [0, 1]]]
        weights = ((times_s[:, None, None] - others_s) / (own_s[..., None] - others_s)).prod(axis=2)
        return np.einsum("tk,tkr->tr", weights, np.array(self._drifts_m)[three])

    @property
    def rates_m_s(self) -> Array:
        """The steady rates that would give the drift of the first step."""
        first_m = self._drifts_m[self._times_s.index(self._step_s)]
        by_rates_s = self.dynamics.transition(self._step_s)[MISS, BIAS]
        return np.asarray(np.linalg.solve(by_rates_s, first_m), dtype=np.float64)

    def long_period_m(self) -> Array:
        """The amplitude of what comes back by itself within a month, such as the Moon's part."""
        times_s = np.linspace(0.0, 2 * _FORTNIGHT_S, 29)
        drifts_m, step = self.drifts_m(times_s), self.dynamics.transition(times_s[1])[MISS, MISS]
        misses_m = [np.zeros(6)]
        for added_m in _detrended(drifts_m[1:] - drifts_m[:-1] @ step.T, 3):
            misses_m.append(step @ misses_m[-1] + added_m)
        return np.asarray(np.ptp(_detrended(np.array(misses_m), 2), axis=0) / 2)

    def _extend(self) -> None:
        """Seven knots follow the Moon's fortnight. Far ahead, one a fortnight skips it."""
        ahead_s = self._times_s[-1]
        longest_s = _FORTNIGHT_S / (7 if ahead_s < 4 * _FORTNIGHT_S else 1)
        step_s = max(min(_STEP_SHARE * ahead_s, longest_s), self._step_s)
        start = self._on_target(self._end) if len(self._times_s) > 2 else self._end
        self._end = self._coast(start, step_s)
        self._times_s.append(ahead_s + step_s)
        self._drifts_m.append(self._carried_m(start, self._end, self._drifts_m[-1], step_s))

    def _knot(self, request: PlanningRequest) -> _Knot:
        own = request.own
        whole = onboard_model(request.environment, request.epoch)
        error = ElementError(
            self._target, whole, request, own.time_s, np.array(own.state), self._model
        )
        miss_m = error.residual_m.copy()
        if not request.keeping:  # From the first review on, the desired orbit follows the pole.
            miss_m[4] -= error.pole_tilt_m
        return _Knot(request, error, miss_m)

    def _coast(self, start: _Knot, span_s: float) -> _Knot:
        request = start.request
        time_s, reference = request.own.time_s + span_s, request.reference
        own = self._model.advanced(request.own, time_s)
        reference = reference and self._model.advanced(reference, time_s)
        return self._knot(replace(request, own=own, reference=reference))

    def _carried_m(self, start: _Knot, end: _Knot, drift_m: Array, span_s: float) -> Array:
        """The drift at the end of a coast, given that at its start."""
        return end.miss_m + self.dynamics.transition(span_s)[MISS, MISS] @ (drift_m - start.miss_m)

    def _on_target(self, knot: _Knot) -> _Knot:
        request, error, _ = knot
        miss_m = error.residual_m
        if all(bound.spreads_m(miss_m) < _STRAY_LIMITS * bound.limit_m for bound in self._bounds):
            return knot
        state = request.own.state + error.desired.to_state() - error.own.to_state()
        return self._knot(replace(request, own=replace(request.own, state=tuple(state.tolist()))))


def light_model(
    model: OnboardModel, request: PlanningRequest, orbit_s: float, degree: int = _LIGHT_DEGREE
) -> OnboardModel:
    """In a low orbit the tesserals are periodic, and left out; a high one may resonate."""
    if orbit_s > LONGEST_PERIOD_S:
        return model.truncated(degree, degree)
    # Beside a chief the pole's tilt cancels, and a model that needs no sky is far quicker.
    model = model if request.reference else about_the_true_pole(model, request)
    return model.truncated(degree, 0)


def coasting(request: PlanningRequest, with_drag: bool = False) -> PlanningRequest:
    def bare(craft: SpacecraftState) -> SpacecraftState:
        return replace(craft, firings=(), drag_m2_kg=with_drag * lasting_drag_m2_kg(craft))

    reference = request.reference and bare(request.reference)
    return replace(request, own=bare(request.own), reference=reference)


def _detrended(rows: Array, degree: int) -> Array:
    powers = np.vander(np.linspace(-1.0, 1.0, len(rows)), degree + 1)
    return rows - powers @ np.linalg.lstsq(powers, rows, rcond=None)[0]
