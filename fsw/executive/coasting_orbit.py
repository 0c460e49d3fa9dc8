"""The orbit that a spacecraft would have flown with no burns, which a `change` counts from.

Nobody measures it. But it began as the spacecraft's orbit, and it meets the same air. So a small
Kalman filter follows the mean a and the place along the track of both, and the drag that they
share. Only the spacecraft gets the errors of thrust. The navigation filter forgets the past so as
to follow forces that it does not model. Those largely cancel over an orbit, and this one remembers.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from fsw.dynamics.onboard import FiniteBurn, OnboardModel, SpacecraftState, period_s
from fsw.guidance.request import PlanningRequest
from fsw.vehicle.propulsion import delta_v_m_s
from interfaces.astro.arrays import Array
from interfaces.astro.relative import relative_elements

_OWN, _COAST, _DRAG = slice(0, 2), slice(2, 4), 4  # Each pair is a and the place, in metres.
_OWN_ONLY, _BOTH = np.eye(5, 2), np.eye(5, 2) + np.eye(5, 2, -2)

_THRUST_SIGMA = 0.05  # of a burn, with what calibration has yet to find
_DRAG_SIGMA, _DRAG_CHANGE_S = 1.5, 86400.0  # of the drag: at first, and again after this time
_CORRELATION_ORBITS = 0.25  # of navigation's errors, and of the air's changes from night to day
_LEAST_SIGMA_M, _OUTLIER_SIGMAS = 1e-3, 3


@dataclass(frozen=True)
class OriginFilter:
    own: SpacecraftState
    """The spacecraft, with this filter's a, place and drag."""

    covariance: Array

    @classmethod
    def start(cls, request: PlanningRequest) -> "OriginFilter":
        covariance = _BOTH @ _noise_m2(request) @ _BOTH.T
        covariance[_DRAG, _DRAG] = (_DRAG_SIGMA * request.own.drag_m2_kg) ** 2
        return cls(replace(request.own, firings=()), covariance)

    @property
    def sigmas_m(self) -> Array:
        """Of the coasting orbit's a and place."""
        return np.sqrt(np.diag(self.covariance)[_COAST].clip(0))

    def advanced(
        self, model: OnboardModel, coast: SpacecraftState, request: PlanningRequest
    ) -> tuple["OriginFilter", SpacecraftState]:
        """The filter and the coasting orbit, at the request's time."""
        seen, step_s = request.own, request.own.time_s - self.own.time_s
        if step_s <= 0:
            return self, coast
        since_s, drag_m2_kg = self.own.time_s, self.own.drag_m2_kg
        firings = [f for f in request.fired if f.end_s > since_s and f.start_s < seen.time_s]
        own, own_sink = _predicted(model, self.own, request, firings)
        coast, coast_sink = _predicted(model, replace(coast, drag_m2_kg=drag_m2_kg), request, [])
        predicted, orbit_s = model.mean(own), period_s(seen.state)
        rate_rad_s, correlation_s = predicted.rate_rad_s, _CORRELATION_ORBITS * orbit_s

        def spread(sigma_m: float, span_s: float, ago_s: float = 0.0) -> Array:
            """Of a and the place, for an error in a that gathered over a span."""
            drift = np.array([1, -1.5 * rate_rad_s * (ago_s + span_s / 2)])
            unevenness = np.diag([0, (1.5 * rate_rad_s * span_s) ** 2 / 12])
            return sigma_m**2 * (np.outer(drift, drift) + unevenness)

        transition = np.eye(5)
        transition[1, 0] = transition[3, 2] = -1.5 * rate_rad_s * step_s
        transition[:4, _DRAG] = np.kron([own_sink, coast_sink], [1, -0.75 * rate_rad_s * step_s])
        covariance, scale_m2_kg = self.covariance.copy(), max(drag_m2_kg, seen.drag_m2_kg)
        covariance[_DRAG, _DRAG] += (_DRAG_SIGMA * scale_m2_kg) ** 2 * step_s / _DRAG_CHANGE_S
        covariance = transition @ covariance @ transition.T
        weather = np.kron([[own_sink], [coast_sink], [0]], np.eye(2))[:5]
        share = math.sqrt(min(correlation_s / step_s, 1)) / 2
        covariance += weather @ spread(share * scale_m2_kg, step_s) @ weather.T
        for firing in firings:
            end_s = min(firing.end_s, seen.time_s)
            span_s = end_s - max(firing.start_s, since_s)
            sigma_m = _THRUST_SIGMA * delta_v_m_s(firing) * 2 / rate_rad_s
            sigma_m *= math.sqrt(span_s / firing.duration_s)
            radial_m2 = np.diag([0, sigma_m**2])
            covariance[_OWN, _OWN] += spread(sigma_m, span_s, seen.time_s - end_s) + radial_m2

        residual_m = np.array(relative_elements(model.mean(seen), predicted, 0.0)[:2])
        noise_m2 = _noise_m2(request)
        if residual_m[0] ** 2 > _OUTLIER_SIGMAS**2 * (covariance[0, 0] + noise_m2[0, 0]):
            # A thruster's fault moves the spacecraft alone. A storm or a push moves both.
            has_fired = any(since_s - correlation_s < f.end_s < seen.time_s for f in request.fired)
            moved = _OWN_ONLY if firings or has_fired else _BOTH
            covariance += moved @ spread(abs(residual_m[0]), step_s) @ moved.T
        noise_m2 *= max(correlation_s / step_s, 1)
        gain = np.linalg.solve(covariance[_OWN, _OWN] + noise_m2, covariance[_OWN]).T
        kept = np.eye(5) - gain @ _OWN_ONLY.T
        correction = gain @ residual_m
        own = _moved(model, seen, *(correction[_OWN] - residual_m))
        own = replace(own, firings=(), drag_m2_kg=max(drag_m2_kg + correction[_DRAG], 0.0))
        covariance = kept @ covariance @ kept.T + gain @ noise_m2 @ gain.T
        coast = replace(_moved(model, coast, *correction[_COAST]), firings=())
        return OriginFilter(own, covariance), coast


def has_weather(model: OnboardModel, craft: SpacecraftState) -> bool:
    return bool(craft.drag_m2_kg) and model.environment.atmosphere == "standard"


def with_drag_of(own: SpacecraftState, craft: SpacecraftState) -> SpacecraftState:
    return replace(craft, drag_m2_kg=own.drag_m2_kg, mean_drag_m2_kg=own.mean_drag_m2_kg)


def _noise_m2(request: PlanningRequest) -> Array:
    a_m = max(request.a_sigma_m, _LEAST_SIGMA_M)
    return np.diag([a_m**2, a_m**2 + request.position_sigma_m**2])


def _predicted(
    model: OnboardModel, craft: SpacecraftState, request: PlanningRequest, firings: list[FiniteBurn]
) -> tuple[SpacecraftState, float]:
    """At the request's time, and the change in its a for each m²/kg more of drag."""
    time_s, more_m2_kg = request.own.time_s, request.own.drag_m2_kg
    later = model.advanced(craft, time_s, firings)
    if not more_m2_kg:
        return later, 0.0
    sunk = model.advanced(replace(craft, drag_m2_kg=craft.drag_m2_kg + more_m2_kg), time_s, firings)
    return later, (model.mean(sunk).a_m - model.mean(later).a_m) / more_m2_kg


def _moved(
    model: OnboardModel, craft: SpacecraftState, da_m: float, along_m: float
) -> SpacecraftState:
    """In height and along the track."""
    mean = model.mean(craft)
    state = craft.state + mean._replace(a_m=mean.a_m + da_m).to_state() - mean.to_state()
    raised = replace(craft, state=tuple(state.tolist()))
    state = model.path(raised, [craft.time_s + along_m / (mean.a_m * mean.rate_rad_s)])[0]
    return replace(craft, state=tuple(state.tolist()))
