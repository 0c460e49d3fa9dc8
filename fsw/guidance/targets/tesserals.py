"""The tesseral periodic terms of a low orbit's mean elements: which are taken out, what is left."""

import numpy as np

from fsw.dynamics.onboard import OnboardModel, onboard_model
from fsw.dynamics.tesseral_terms import LONGEST_PERIOD_S
from fsw.guidance.request import PlanningRequest
from interfaces.astro.arrays import Array
from interfaces.astro.elements import Orbit
from interfaces.astro.relative import relative_elements

# The 1σ of each component of a miss at 700 km in 20×20 gravity, and how it falls with height.
_SIGMAS_M, _AT_A_M, _FALL = np.array([2.5, 490.0, 115.0, 60.0, 155.0, 87.0]), 7078e3, 2.5
_FELT_MODEL_ERROR_M_S2 = 1e-6  # With less left out of the model, the world has no such terms.
_ALIKE_M = 500e3  # A chief that is nearer has nearly its deputy's terms.
_WAVES = 5  # in a radian of orbit: two spacecraft a fifth of a radian apart share none


def whole_model(model: OnboardModel, request: PlanningRequest) -> OnboardModel:
    """With the harmonics that are too dear to propagate a plan with."""
    environment = request.whole_environment
    return onboard_model(environment, model.epoch) if environment else model


def about_the_true_pole(model: OnboardModel, request: PlanningRequest) -> OnboardModel:
    """An Earth with tesserals turns about its own pole, whether or not the model has them."""
    if not _has_tesserals(model, request):
        return model
    oriented = model.environment.model_copy(update={"earth_orientation": True})
    return onboard_model(oriented, model.epoch)


def exposure(request: PlanningRequest, own: Orbit, reference: Orbit) -> float:
    """The share of the perturbations that a chief, or a coasting orbit, does not feel as well."""
    if request.reference is None:
        return 1.0
    apart_m = max(map(abs, relative_elements(own, reference, 0.0)))
    return min(_WAVES * apart_m / own.a_m, 1.0)


def tesseral_sigmas_m(
    model: OnboardModel, request: PlanningRequest, own: Orbit, reference: Orbit
) -> Array:
    """For each component of a kept target's miss."""
    order, share = (
        whole_model(model, request).environment.gravity_order,
        exposure(request, own, reference),
    )
    if not _has_tesserals(model, request) or own.period_s > LONGEST_PERIOD_S:
        return np.zeros(6)
    daily_m = _SIGMAS_M * (_AT_A_M / own.a_m) ** _FALL
    if order and is_steadied(request, own, reference):
        daily_m = daily_m * min(2 / order, 1.0)
    # Averaging on the model also leaves in the short waves of the harmonics that it lacks.
    short_m = 2 * request.model_error_m_s2 / own.rate_rad_s**2 / (order + 3)
    return share * np.hypot(daily_m, short_m)


def is_steadied(request: PlanningRequest, own: Orbit, reference: Orbit) -> bool:
    """Whether the model's terms are taken out. Near a chief they are part of the real distance."""
    return bool(request.goal and request.goal.keep) and (
        request.reference is None
        or max(map(abs, relative_elements(own, reference, 0.0))) > _ALIKE_M
    )


def _has_tesserals(model: OnboardModel, request: PlanningRequest) -> bool:
    return (
        bool(model.environment.gravity_order) or request.model_error_m_s2 > _FELT_MODEL_ERROR_M_S2
    )
