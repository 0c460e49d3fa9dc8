"""Where each spacecraft truly is when the run starts."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from groundsim.scenario.disturbances import disturbances_of
from groundsim.scenario.model import Scenario, Spacecraft
from groundsim.truth.attitude import Box
from groundsim.truth.fleet import Body, Fleet
from groundsim.truth.world import World
from interfaces.astro.arrays import State
from interfaces.astro.elements import Orbit
from interfaces.config.placement import HillOrbit, Placement, placed
from interfaces.files import InputError
from interfaces.messages.targets import Slot

_EDGE_ON = 1e-9  # Of its largest area. With none at all, a plate would have no drag when it turned.


def world_of(scenario: Scenario) -> World:
    return World(scenario.environment, scenario.epoch)


def body_of(craft: Spacecraft, state: State, mass_kg: float | None = None) -> Body:
    drag_m2, sunlit_m2, box = craft.mean_drag_area_m2, craft.mean_srp_area_m2, None
    if craft.body:
        largest_m2 = craft.largest_drag_area_m2
        x, y, z = (face_m2 / (largest_m2 or 1.0) for face_m2 in craft.body.faces_m2)
        shares = (max(area_m2 / (largest_m2 or 1.0), _EDGE_ON) for area_m2 in (drag_m2, sunlit_m2))
        box = Box((x, y, z), craft.body.pointing == "sun", *shares)
        drag_m2, sunlit_m2 = largest_m2 * box.drag_share, largest_m2 * box.sunlit_share
    drag_m2 = drag_m2 * craft.drag_coefficient * craft.errors.drag_scale
    return Body(
        state, mass_kg or craft.true_mass_kg, drag_m2, sunlit_m2 * craft.reflectivity, box=box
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
