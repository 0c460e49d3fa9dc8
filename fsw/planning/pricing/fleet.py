"""The spacecraft of a request, carried from goal to goal on the onboard model."""

from dataclasses import dataclass, replace

import numpy as np

from fsw.dynamics.onboard import OnboardModel, SpacecraftState
from fsw.planning.pricing.request import PlacedVehicle, Request
from interfaces.astro.arrays import State
from interfaces.astro.elements import Orbit
from interfaces.config.placement import placed
from interfaces.config.vehicle import Vehicle


@dataclass(frozen=True)
class Member:
    vehicle: Vehicle
    craft: SpacecraftState  # with the firings that earlier goals have planned
    mass_kg: float  # after those
    spent_m_s: float = 0.0
    is_kept_up: bool = False  # A kept goal makes up for its drag, at a cost that is not priced.

    def at(self, model: OnboardModel, time_s: float) -> "Member":
        drag_m2_kg = self.craft.drag_m2_kg
        craft = replace(self.craft, drag_m2_kg=0.0) if self.is_kept_up else self.craft
        craft = model.advanced(craft, time_s)
        to_come = tuple(firing for firing in craft.firings if firing.end_s > time_s)
        return replace(self, craft=replace(craft, firings=to_come, drag_m2_kg=drag_m2_kg))


@dataclass(frozen=True)
class _AtTheEpoch:
    model: OnboardModel
    craft: SpacecraftState

    def mean_orbit(self, state: State) -> Orbit:
        return self.model.mean_of(state, 0.0, self.craft.solar_m2_kg)

    def normal_acceleration_m_s2(self, state: State) -> float:
        return self.model.normal_acceleration_m_s2(replace(self.craft, state=tuple(state)))


def first_fleet(model: OnboardModel, request: Request) -> dict[str, Member]:
    """Raises ValueError, naming the spacecraft, for an orbit that cannot be."""
    fleet: dict[str, Member] = {}
    waiting = list(request.spacecraft)
    while waiting:  # Chiefs first.
        ready = next(
            (v for v in waiting if getattr(v.orbit, "chief", None) in (None, *fleet)), None
        )
        vehicle = ready or waiting[0]
        waiting.remove(vehicle)
        try:
            fleet[vehicle.name] = _member(model, vehicle, fleet)
        except ValueError as error:
            index = request.spacecraft.index(vehicle)
            raise ValueError(f"spacecraft[{index}].orbit: {error}") from None
    return fleet


def _member(model: OnboardModel, vehicle: PlacedVehicle, fleet: dict[str, Member]) -> Member:
    craft = SpacecraftState(
        vehicle.name, 0.0, (0, 0, 0, 0, 0, 0), vehicle.drag_m2_kg, vehicle.solar_m2_kg
    )
    leader = None
    if chief := fleet.get(getattr(vehicle.orbit, "chief", "")):
        leader = np.array(chief.craft.state), _AtTheEpoch(model, chief.craft)
    state = placed(vehicle.orbit, _AtTheEpoch(model, craft), leader, model.environment, model.epoch)
    craft = replace(craft, state=tuple(state.tolist()))
    craft = model.with_body(craft, vehicle.body) if vehicle.body else craft
    return Member(vehicle, craft, vehicle.mass_kg)
