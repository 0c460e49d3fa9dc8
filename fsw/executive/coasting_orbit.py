"""The orbit that a spacecraft would have flown with no burns, which a `change` counts from.

Nobody measures it. But it meets the same air as the spacecraft, so whatever the spacecraft sinks
by beyond the onboard model, it sinks by too. Across a burn, that surprise is shared between the
air and the thruster by their variances.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from fsw.dynamics.onboard import OnboardModel, SpacecraftState, period_s
from fsw.guidance.request import PlanningRequest
from fsw.vehicle.propulsion import delta_v_m_s
from interfaces.astro.relative import relative_elements

_THRUST_SIGMA = 0.03  # of a burn, with what calibration has yet to find


class Coast(NamedTuple):
    orbit: SpacecraftState
    compared: SpacecraftState | None  # The spacecraft when last compared with its prediction.
    a_sigma_m: float = 0.0  # What this step has added to the orbit's uncertainty.


def advanced(
    model: OnboardModel,
    coasting: SpacecraftState,
    compared: SpacecraftState | None,
    request: PlanningRequest,
) -> Coast:
    """At the request's time."""
    own = request.own
    step = Coast(model.advanced(coasting, own.time_s), compared)
    if not (own.drag_m2_kg and model.environment.atmosphere == "standard"):
        return Coast(_with_drag_of(own, step.orbit), None)
    if compared and compared.time_s < own.time_s:
        step = _with_weather(model, step.orbit, compared, request)
        if step.compared is compared:
            return step
    return step._replace(orbit=_with_drag_of(own, step.orbit), compared=replace(own, firings=()))


def _with_weather(
    model: OnboardModel, craft: SpacecraftState, compared: SpacecraftState, request: PlanningRequest
) -> Coast:
    own = request.own
    firings = [f for f in request.fired if f.end_s > compared.time_s and f.start_s < own.time_s]
    predicted = model.mean(model.advanced(compared, own.time_s, firings))
    da_m, along_m, *_ = relative_elements(model.mean(own), predicted, 0.0)
    if not firings:
        return Coast(_moved(model, craft, da_m, along_m), None)

    airless = model.advanced(replace(compared, drag_m2_kg=0.0), own.time_s, firings)
    air_m = abs(model.mean(airless).a_m - predicted.a_m)  # The weather may double it, or end it.
    if request.a_sigma_m > air_m and own.time_s < compared.time_s + period_s(own.state):
        return Coast(craft, compared)  # Navigation gains more by the wait than the air takes.
    thrust_m = _THRUST_SIGMA * sum(map(delta_v_m_s, firings)) * 2 / predicted.rate_rad_s
    share = air_m**2 / (air_m**2 + thrust_m**2)
    share = min(share, air_m / max(abs(da_m), air_m, 1e-9))  # The rest is a thruster's fault.
    sigma_m = math.hypot(share * thrust_m, (1 - share) * air_m)
    return Coast(_moved(model, craft, share * da_m, share * along_m), None, sigma_m)


def _with_drag_of(own: SpacecraftState, craft: SpacecraftState) -> SpacecraftState:
    return replace(craft, drag_m2_kg=own.drag_m2_kg, mean_drag_m2_kg=own.mean_drag_m2_kg)


def _moved(
    model: OnboardModel, craft: SpacecraftState, da_m: float, along_m: float
) -> SpacecraftState:
    """In height and along the track."""
    mean = model.mean(craft)
    state = craft.state + mean._replace(a_m=mean.a_m + da_m).to_state() - mean.to_state()
    raised = replace(craft, state=tuple(state.tolist()))
    state = model.path(raised, [craft.time_s + along_m / (mean.a_m * mean.rate_rad_s)])[0]
    return replace(craft, state=tuple(state.tolist()))
