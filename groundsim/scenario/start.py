"""Where each spacecraft truly is when the run starts."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from groundsim.scenario.disturbances import disturbances_of
from groundsim.scenario.model import Scenario, Spacecraft
from groundsim.truth.fleet import Body, Fleet
from groundsim.truth.world import World
from interfaces.astro.arrays import State
from interfaces.astro.elements import Orbit
from interfaces.config.placement import HillOrbit, Placement, placed
from interfaces.files import InputError
from interfaces.messages.targets import Slot


def world_of(scenario: Scenario) -> World:
    return World(scenario.environment, scenario.epoch)


def body_of(craft: Spacecraft, state: State, mass_kg: float | None = None) -> Body:
    drag_area_m2 = craft.mean_drag_area_m2 * craft.drag_coefficient * craft.errors.drag_scale
    return Body(
        state,
        mass_kg or craft.true_mass_kg,
        drag_area_m2,
        craft.mean_srp_area_m2 * craft.reflectivity,
    )


def first_fleet(scenario: Scenario, floor_m: float = 0.0) -> Fleet:
    pairs = zip(first_bodies(scenario), scenario.names, strict=True)
    bodies = [body._replace(disturbances=disturbances_of(scenario, name)) for body, name in pairs]
    return Fleet(scenario.environment, scenario.epoch, bodies, floor_m=floor_m)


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
                bodies[name] = body_of(craft, _first_state(world, craft, chief))
            except ValueError as error:
                raise InputError(f"spacecraft[{indices[name]}].orbit: {error}") from None
        return bodies[name]

    return tuple(place(name) for name in indices)


def _first_state(world: World, craft: Spacecraft, chief: Body | None) -> State:
    if not isinstance(craft.orbit, Placement):
        raise ValueError("its file has not been read; get the scenario from load_scenario")
    own = _AtTheEpoch(world, body_of(craft, np.zeros(6)))
    leader = (chief.state, _AtTheEpoch(world, chief)) if chief else None
    return placed(craft.orbit, own, leader, world.environment, world.epoch)


@dataclass(frozen=True)
class _AtTheEpoch:
    world: World
    body: Body

    def mean_orbit(self, state: State) -> Orbit:
        return self.world.mean_orbit(self.body._replace(state=state), 0.0)

    def normal_acceleration_m_s2(self, state: State) -> float:
        return self.world.normal_acceleration_m_s2(self.body._replace(state=state), 0.0)
