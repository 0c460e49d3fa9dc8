"""A scenario that starts at a later moment of a mission."""

import math
from collections.abc import Sequence
from datetime import timedelta

from groundsim.scenario.model import Scenario, Spacecraft
from groundsim.scenario.start import first_bodies
from groundsim.scoring.geometry import Orbits
from groundsim.scoring.tesseral_terms import without_tesseral_terms
from groundsim.sizing.course import axis_of, displaced, offsets_m
from groundsim.sizing.satellite import Satellite
from interfaces.config.placement import ElementsOrbit, StateOrbit
from interfaces.timebase import to_ns


def scenario_at(fleet: Sequence[Satellite], time_s: float) -> Scenario:
    """With these spacecraft as they then are, and nothing to do."""
    scenario = fleet[0].forces.scenario
    changes = {
        "epoch": scenario.epoch + timedelta(seconds=time_s),
        "spacecraft": tuple(_as_it_is(satellite, time_s) for satellite in fleet),
    }
    return scenario.model_copy(update=changes | dict.fromkeys(("goals", "faults"), ()))


def elements_deg(orbit: Orbits) -> dict[str, float]:
    """In a scenario's keys."""
    a_m, e, *angles_rad = orbit.as_list()[0].to_classical()
    keys = "i_deg", "raan_deg", "argp_deg", "mean_anomaly_deg"
    return {"a_km": a_m / 1e3, "e": e} | dict(zip(keys, map(math.degrees, angles_rad), strict=True))


def _as_it_is(satellite: Satellite, time_s: float) -> Spacecraft:
    craft, forces = satellite.craft, satellite.forces
    if time_s:
        steady = satellite.at(time_s)
        less, axis = without_tesseral_terms(forces.world, steady, [to_ns(time_s)]), axis_of(steady)
        mean = displaced(steady, -offsets_m(less, steady, axis), axis)
        orbit: StateOrbit | ElementsOrbit = ElementsOrbit(**elements_deg(mean), mean=True)
    else:
        state = first_bodies(forces.scenario)[forces.scenario.names.index(craft.name)].state
        orbit = StateOrbit(position_m=state[:3].tolist(), velocity_m_s=state[3:].tolist())
    mass_kg = float(satellite.mass_kg(time_s))
    errors = craft.errors.model_copy(update={"mass_scale": 1.0})
    changes = {"orbit": orbit, "mass_kg": mass_kg, "errors": errors}
    if craft.propellant_kg is not None:
        changes["propellant_kg"] = max(craft.propellant_kg - craft.true_mass_kg + mass_kg, 0.0)
    return craft.model_copy(update=changes)
