"""Where each spacecraft truly is when the run starts."""

import math
from functools import lru_cache

import numpy as np

from groundsim.scenario.model import Scenario, Spacecraft
from groundsim.scenario.orbits import ElementsOrbit, HillOrbit, StateOrbit
from groundsim.truth.fleet import Body, Fleet
from groundsim.truth.world import World
from interfaces.arrays import State
from interfaces.constants import EARTH_RADIUS_M, REENTRY_ALTITUDE_M
from interfaces.files import InputError
from interfaces.orbits.averaging import MAX_ECCENTRICITY
from interfaces.orbits.elements import Classical, Orbit, mean_anomaly
from interfaces.orbits.frames import from_hill
from interfaces.orbits.slots import slot_orbit
from interfaces.targets import Slot


def world_of(scenario: Scenario) -> World:
    return World(scenario.environment, scenario.epoch)


def body_of(craft: Spacecraft, state: State, mass_kg: float | None = None) -> Body:
    drag_area_m2 = craft.drag_area_m2 * craft.drag_coefficient * craft.errors.drag_scale
    return Body(
        state, mass_kg or craft.mass_kg, drag_area_m2, craft.srp_area_m2 * craft.reflectivity
    )


def first_fleet(scenario: Scenario, floor_m: float = 0.0) -> Fleet:
    return Fleet(scenario.environment, scenario.epoch, first_bodies(scenario), floor_m=floor_m)


def first_bodies(scenario: Scenario) -> tuple[Body, ...]:
    """Raises InputError for an orbit that is open or meets the ground."""
    return _placed(world_of(scenario), scenario.spacecraft)


@lru_cache(maxsize=4)
def _placed(world: World, fleet: tuple[Spacecraft, ...]) -> tuple[Body, ...]:
    indices = {craft.name: index for index, craft in enumerate(fleet)}
    bodies: dict[str, Body] = {}

    def place(name: str) -> Body:
        if name not in bodies:
            craft = fleet[indices[name]]
            chief = place(craft.orbit.chief) if isinstance(craft.orbit, Slot | HillOrbit) else None
            try:
                bodies[name] = body_of(craft, _checked(_first_state(world, craft, chief)))
            except ValueError as error:
                raise InputError(f"spacecraft[{indices[name]}].orbit: {error}") from None
        return bodies[name]

    return tuple(place(name) for name in indices)


def _first_state(world: World, craft: Spacecraft, chief: Body | None) -> State:
    match orbit := craft.orbit:
        case StateOrbit():
            return np.array(orbit.position_m + orbit.velocity_m_s)
        case HillOrbit() if chief:
            hill = np.array(orbit.hill_position_m + orbit.hill_velocity_m_s)
            return from_hill(chief.state, hill, world.normal_acceleration_m_s2(chief, 0.0))
        case Slot() if chief:
            mean = slot_orbit(orbit, world.mean_orbit(chief, 0.0), world.environment.j2)
        case ElementsOrbit():
            mean = _from_elements(orbit)
            if not orbit.mean:
                return mean.to_state()
        case _:
            raise ValueError("its file has not been read; get the scenario from load_scenario")
    return world.osculating_state(mean, body_of(craft, mean.to_state()), 0.0)


def _from_elements(orbit: ElementsOrbit) -> Orbit:
    anomaly_rad = math.radians(orbit.mean_anomaly_deg or 0.0)
    if orbit.true_anomaly_deg is not None:
        anomaly_rad = mean_anomaly(math.radians(orbit.true_anomaly_deg), orbit.e)
    i_rad, raan_rad, argp_rad = map(math.radians, (orbit.i_deg, orbit.raan_deg, orbit.argp_deg))
    return Orbit.from_classical(
        Classical(orbit.a_km * 1e3, orbit.e, i_rad, raan_rad, argp_rad, anomaly_rad)
    )


def _checked(state: State) -> State:
    units = "check that positions are in m and velocities in m/s"
    try:
        orbit = Orbit.from_state(state)
    except ValueError:
        raise ValueError(f"this is not a closed orbit; {units}") from None
    if orbit.perigee_altitude_m <= 0:
        depth_km = -orbit.perigee_altitude_m / 1e3
        raise ValueError(f"the perigee is {depth_km:.0f} km under the ground; {units}")
    if orbit.e >= MAX_ECCENTRICITY:
        raise ValueError(f"e is {orbit.e:.3f}, and the limit is {MAX_ECCENTRICITY}; {units}")
    if (altitude_m := math.hypot(*state[:3]) - EARTH_RADIUS_M) <= REENTRY_ALTITUDE_M:
        raise ValueError(
            f"it starts {altitude_m / 1e3:.0f} km up, which counts as re-entered; raise it above"
            f" {REENTRY_ALTITUDE_M / 1e3:.0f} km"
        )
    return state
