"""The orbit that a spacecraft would have flown with no burns, which a `change` counts from.

Nobody measures it. But it meets the same air as the spacecraft, so whatever the spacecraft sinks
by during a coast, beyond the onboard model, it sinks by too.
"""

from dataclasses import replace

from fsw.dynamics.onboard import OnboardModel, SpacecraftState, period_s
from fsw.guidance.request import PlanningRequest
from interfaces.astro.relative import relative_elements

_SETTLING_ORBITS = 0.5  # after a burn, for navigation to know what it did


def advanced(
    model: OnboardModel,
    coasting: SpacecraftState,
    settled: SpacecraftState | None,
    request: PlanningRequest,
) -> tuple[SpacecraftState, SpacecraftState | None]:
    """It and `settled` at the request's time. That is the spacecraft, if it is in a quiet coast."""
    own = request.own
    coasting = model.advanced(coasting, own.time_s)
    begun = [firing for firing in request.fired if firing.start_s < own.time_s]
    last_burn_s = begun[-1].end_s if begun else -float("inf")
    if settled and last_burn_s < settled.time_s < own.time_s:
        coasting = _sunk(model, coasting, model.advanced(settled, own.time_s), own)
    coasting = replace(coasting, drag_m2_kg=own.drag_m2_kg, mean_drag_m2_kg=own.mean_drag_m2_kg)

    has_weather = own.drag_m2_kg and model.environment.atmosphere == "standard"
    is_settled = own.time_s > last_burn_s + _SETTLING_ORBITS * period_s(own.state)
    return coasting, replace(own, firings=()) if has_weather and is_settled else None


def _sunk(
    model: OnboardModel, craft: SpacecraftState, predicted: SpacecraftState, own: SpacecraftState
) -> SpacecraftState:
    """Moved in height and along the track as the spacecraft is from its prediction."""
    da_m, along_m, *_ = relative_elements(model.mean(own), model.mean(predicted), 0.0)
    mean = model.mean(craft)
    state = craft.state + mean._replace(a_m=mean.a_m + da_m).to_state() - mean.to_state()
    raised = replace(craft, state=tuple(state.tolist()))
    state = model.path(raised, [craft.time_s + along_m / (mean.a_m * mean.rate_rad_s)])[0]
    return replace(craft, state=tuple(state.tolist()))
