"""The drift from a target: what the forces add to a miss, beyond its own linear dynamics.

A stand-in coasts on a light model with no drag, and is put back on the target when it strays. Drag
and the rest of the model enter as steady rates, which the estimator then learns.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fsw.dynamics.onboard import OnboardModel, SpacecraftState, onboard_model
from fsw.dynamics.tesseral_wobble import LONGEST_PERIOD_S
from fsw.guidance.keeping.dynamics import BIAS, MISS, MissDynamics
from fsw.guidance.plan import rows_of
from fsw.guidance.request import PlanningRequest
from fsw.guidance.targets.box import Bound
from fsw.guidance.targets.mean_elements import ElementError, MeanElementTarget
from fsw.guidance.targets.wobble import about_the_true_pole
from interfaces.astro.arrays import Array

_DAY_S = 86400.0
_LIGHT_DEGREE = 6
_STEP_SHARE, _LONGEST_STEP_S = 0.4, 2 * _DAY_S  # of the time ahead; the Moon's fortnight needs 7
_STRAY_LIMITS = 10.0  # Within so many of the box's limits, the forces are those on the target.
_WOBBLE_SPAN_S = 28 * _DAY_S


class Forecast:
    """Times are in s from now. It is extended as far as it is asked."""

    def __init__(
        self,
        target: MeanElementTarget[Any],
        model: OnboardModel,
        request: PlanningRequest,
        dynamics: MissDynamics,
        box: tuple[Bound, ...],
        step_s: float,
    ) -> None:
        self._target, self._model, self._dynamics, self._box = target, model, dynamics, box
        self._step_s = step_s
        self.is_measured = ~np.isin(range(6), rows_of(target.free_axes))
        self._start = self._end = request, *self._miss_m(request)
        self._knots_s, self._drifts_m = [0.0], [np.zeros(6)]

    def look_back(self, span_s: float) -> None:
        """Let it reach this far into the past as well."""
        self._knots_s.insert(0, -span_s)
        self._drifts_m.insert(0, self._coast(self._start, np.zeros(6), -span_s)[1])

    def drifts_m(self, times_s: ArrayLike) -> Array:
        """[time, 6]: the miss that grows from none now, by parabolas through the nearest knots."""
        times_s = np.asarray(times_s, dtype=np.float64)
        while len(self._knots_s) < 3 or self._knots_s[-1] + self._step_s / 4 < times_s.max():
            ahead_s = self._knots_s[-1]
            step_s = max(min(_STEP_SHARE * ahead_s, _LONGEST_STEP_S), self._step_s)
            self._end, drift_m = self._coast(self._on_target(), self._drifts_m[-1], step_s)
            self._knots_s.append(ahead_s + step_s)
            self._drifts_m.append(drift_m)
        knots_s = np.array(self._knots_s)
        nearest = np.searchsorted((knots_s[1:] + knots_s[:-1]) / 2, times_s)
        three = np.clip(nearest, 1, len(knots_s) - 2)[:, None] + np.arange(-1, 2)
        own_s = knots_s[three]
        others_s = own_s[:, [[1, 2], [0, 2], [0, 1]]]
        weights = ((times_s[:, None, None] - others_s) / (own_s[..., None] - others_s)).prod(axis=2)
        return np.einsum("tk,tkr->tr", weights, np.array(self._drifts_m)[three])

    def rates_m_s(self, edges_s: Array) -> Array:
        """[step, 6]: the steady rates that give the drift in each of these equal steps."""
        drifts_m, step = self.drifts_m(edges_s), self._dynamics.transitions(np.diff(edges_s[:2]))[0]
        added_m = drifts_m[1:] - drifts_m[:-1] @ step[MISS, MISS].T
        return np.linalg.solve(step[MISS, BIAS], added_m.T).T

    def wobble_m(self) -> Array:
        """The amplitude of what comes back by itself within a month, such as the Moon's part."""
        edges_s = np.linspace(0.0, _WOBBLE_SPAN_S, 29)
        step = self._dynamics.transitions(edges_s[1:2])[0]
        misses_m = [np.zeros(6)]
        for rate_m_s in _detrended(self.rates_m_s(edges_s), 3):
            misses_m.append(step[MISS, MISS] @ misses_m[-1] + step[MISS, BIAS] @ rate_m_s)
        return np.ptp(_detrended(np.array(misses_m), 2), axis=0) / 2 * self.is_measured

    def _miss_m(self, request: PlanningRequest) -> tuple[Array, ElementError]:
        own = request.own
        whole = onboard_model(request.environment, request.epoch)
        error = ElementError(
            self._target, whole, request, own.time_s, np.array(own.state), self._model
        )
        miss_m = self._target.keeping_miss_m(error.own, error.desired)
        miss_m[4] -= self._target.pole_tilt_m(whole, request, error.own)
        return miss_m, error

    def _coast(
        self, start: tuple[PlanningRequest, Array, ElementError], drift_m: Array, step_s: float
    ) -> tuple[tuple[PlanningRequest, Array, ElementError], Array]:
        request, before_m, _ = start
        time_s, reference = request.own.time_s + step_s, request.reference
        request = replace(
            request,
            own=self._model.advanced(request.own, time_s),
            reference=reference and self._model.advanced(reference, time_s),
        )
        miss_m, error = self._miss_m(request)
        carried_m = self._dynamics.transition(step_s)[MISS, MISS] @ (drift_m - before_m)
        return (request, miss_m, error), (miss_m + carried_m) * self.is_measured

    def _on_target(self) -> tuple[PlanningRequest, Array, ElementError]:
        request, _, error = self._end
        miss_m = self._target.keeping_miss_m(error.own, error.desired)
        if len(self._knots_s) < 3 or all(
            bound.spreads_m(miss_m) < _STRAY_LIMITS * bound.limit_m for bound in self._box
        ):
            return self._end
        state = request.own.state + error.desired.to_state() - error.own.to_state()
        request = replace(request, own=replace(request.own, state=tuple(state.tolist())))
        return request, *self._miss_m(request)


def light_model(
    model: OnboardModel, request: PlanningRequest, orbit_s: float, degree: int = _LIGHT_DEGREE
) -> OnboardModel:
    """A low orbit feels tesserals as a wobble, which is left out; a high one may resonate."""
    if orbit_s > LONGEST_PERIOD_S:
        return model.truncated(degree, degree)
    # Beside a chief the pole's tilt cancels, and a model that needs no sky is far quicker.
    model = model if request.reference else about_the_true_pole(model, request)
    return model.truncated(degree, 0)


def coasting(request: PlanningRequest, with_drag: bool = False) -> PlanningRequest:
    def bare(craft: SpacecraftState) -> SpacecraftState:
        mean_m2_kg = craft.drag_m2_kg if craft.mean_drag_m2_kg is None else craft.mean_drag_m2_kg
        return replace(craft, firings=(), drag_m2_kg=mean_m2_kg if with_drag else 0.0)

    reference = request.reference and bare(request.reference)
    return replace(request, own=bare(request.own), reference=reference)


def _detrended(rows: Array, degree: int) -> Array:
    powers = np.vander(np.linspace(-1.0, 1.0, len(rows)), degree + 1)
    return rows - powers @ np.linalg.lstsq(powers, rows, rcond=None)[0]
