"""What the flight side is told of a scenario: nothing of truth's states, errors or faults."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from groundsim.scenario.model import Scenario
from groundsim.scenario.start import first_bodies
from groundsim.truth.fleet import Body
from interfaces.astro import constants
from interfaces.astro.elements import Orbit
from interfaces.astro.gravity_fields import MAX_DEGREE
from interfaces.config.environment import Atmosphere, Environment, Nrlmsise
from interfaces.config.flight import FlightConfig, Parameters
from interfaces.config.onboard import DEFAULT_ONBOARD
from interfaces.config.vehicle import Vehicle
from interfaces.files import validate
from interfaces.messages.targets import chief_of

_HIGH_ORBIT_M = 20_000e3
_TYPICAL_AIR = Atmosphere(density_kg_m3=7e-13, altitude_km=500, scale_height_km=64)
_TIDES_S2 = {
    "sun": constants.SUN_MU_M3_S2 / constants.AU_M**3,
    "moon": constants.MOON_MU_M3_S2 / 3.844e8**3,
}


def flight_configs(scenario: Scenario) -> list[FlightConfig]:
    """One for each flight process."""
    bodies = first_bodies(scenario)
    onboard = onboard_model(scenario, bodies)
    parameters = scenario.flight.model_dump(exclude={"processes"})
    is_stated = "model_error_m_s2" in scenario.flight.model_fields_set
    if onboard and not is_stated and not scenario.environment.preset:
        parameters["model_error_m_s2"] = _model_error_m_s2(scenario, onboard, bodies)
    config = FlightConfig(
        epoch=scenario.epoch,
        cycle_s=scenario.cycle_s,
        telemetry_s=scenario.output_s,
        spacecraft=tuple(
            Vehicle(**{key: getattr(craft, key) for key in Vehicle.model_fields})
            for craft in scenario.spacecraft
        ),
        parameters=Parameters(**parameters),
    )
    if onboard:
        config = config.model_copy(update={"onboard": onboard})
    if scenario.flight.processes == "one" or not config.controlled:
        return [config]
    return [config.model_copy(update={"controls": (own.name,)}) for own in config.controlled]


def onboard_model(scenario: Scenario, bodies: Sequence[Body]) -> Environment | None:
    """In the real world the flight side gets no hint: None leaves the choice to it."""
    truth = scenario.environment
    given = {key: value for key, value in scenario.onboard if value is not None}
    if truth.preset and not given:
        return None
    model = DEFAULT_ONBOARD.model_dump() if truth.preset else _part_of_the_truth(scenario, bodies)
    model["gravity_order"] = min(model["gravity_order"], given.get("gravity_degree", MAX_DEGREE))
    model |= given
    return validate(Environment, model | {"atmosphere": model["atmosphere"] or None}, "onboard")


def _part_of_the_truth(scenario: Scenario, bodies: Sequence[Body]) -> dict[str, Any]:
    truth, kinds = scenario.environment, {goal.target.kind for goal in scenario.goals}
    is_high = any(Orbit.from_state(body.state).a_m > _HIGH_ORBIT_M for body in bodies)
    is_high = is_high or "geo-slot" in kinds
    keeps_alone = any(goal.keep and not chief_of(goal.target) for goal in scenario.goals)
    degree, order, keys = 6, 0, set()
    # With no chief to cancel them, forces that are left out would pass for drift from the target.
    if kinds & {"sun-synchronous", "ground-track", "constellation", "phasing"} or (
        keeps_alone and not is_high
    ):
        degree = order = DEFAULT_ONBOARD.gravity_degree
        keys = {"gravity_field", "earth_orientation", "third_bodies", "solar_pressure"}
    elif is_high:
        order, keys = 4, {"third_bodies", "solar_pressure"}
    return truth.model_dump(include=keys) | {
        "gravity_degree": min(truth.gravity_degree, degree),
        "gravity_order": min(truth.gravity_order, order),
        "atmosphere": "standard" if isinstance(truth.atmosphere, Nrlmsise) else truth.atmosphere,
    }


def _model_error_m_s2(scenario: Scenario, onboard: Environment, bodies: Sequence[Body]) -> float:
    """The rough size of the forces that only one of the two models has, to two digits."""
    truth, largest_m_s2 = scenario.environment, 0.0
    for craft, body in zip(scenario.spacecraft, bodies, strict=True):
        orbit = Orbit.from_state(body.state)
        perigee_m = orbit.a_m * (1 - orbit.e)
        sizes_m_s2 = [_gravity_gap_m_s2(truth, onboard, perigee_m)]
        for name in sorted(set(truth.third_bodies) ^ set(onboard.third_bodies)):
            sizes_m_s2.append(_TIDES_S2[name] * orbit.a_m * (1 + orbit.e))
        if truth.solar_pressure != onboard.solar_pressure:
            sizes_m_s2.append(constants.SOLAR_PRESSURE_PA * body.sunlit_area_m2 / craft.mass_kg)
        density_gap = _density(truth, perigee_m) - _density(onboard, perigee_m)
        ballistic_m2_kg = craft.drag_coefficient * craft.mean_drag_area_m2 / craft.mass_kg
        sizes_m_s2.append(0.5 * density_gap * ballistic_m2_kg * constants.MU_M3_S2 / perigee_m)
        largest_m_s2 = max(largest_m_s2, math.hypot(*sizes_m_s2))
    return min(float(f"{largest_m_s2:.1e}"), 1.0)


def _gravity_gap_m_s2(truth: Environment, onboard: Environment, radius_m: float) -> float:
    """The RMS over a sphere of the harmonics that only one model has."""
    n, m = np.indices((MAX_DEGREE + 1, MAX_DEGREE + 1))
    in_truth, on_board = (
        (n <= e.gravity_degree) & (m <= e.gravity_order) for e in (truth, onboard)
    )
    cosine, sine = truth.coefficients
    power = (n + 1) * (2 * n + 1) * (constants.EARTH_RADIUS_M / radius_m) ** (2 * n)
    total = (power * (cosine**2 + sine**2))[in_truth != on_board].sum()
    return math.sqrt(total) * constants.MU_M3_S2 / radius_m**2


def _density(environment: Environment, radius_m: float) -> float:
    if not (air := environment.atmosphere):
        return 0.0
    air = air if isinstance(air, Atmosphere) else _TYPICAL_AIR
    depth_km = air.altitude_km - (radius_m - constants.EARTH_RADIUS_M) / 1e3
    return air.density_kg_m3 * math.exp(min(depth_km / air.scale_height_km, 100))
