"""Reads a request's orbit files and TLEs, with the onboard model for any coast that they need."""

from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import AwareDatetime

from fsw.dynamics.onboard import SpacecraftState, onboard_model
from interfaces.astro.arrays import Array, State
from interfaces.config.environment import Environment
from interfaces.config.placement import FileOrbit, Placement, TleOrbit
from interfaces.config.vehicle import Vehicle
from interfaces.files import validate
from interfaces.instants import without_instants
from interfaces.schema import Model


class _Described(Vehicle):
    orbit: Placement | FileOrbit | TleOrbit


class _Start(Model):
    epoch: AwareDatetime | None = None
    environment: Environment = Environment()
    spacecraft: tuple[_Described, ...]


def with_orbits_read(data: dict[str, Any], source: str, folder: Path) -> dict[str, Any]:
    """With no epoch of its own, the request takes that of the first file or TLE."""
    tables = without_instants(data)
    start = validate(_Start, {k: tables[k] for k in _Start.model_fields if k in tables}, source)
    if all(isinstance(vehicle.orbit, Placement) for vehicle in start.spacecraft):
        return data
    from interfaces.ephemeris.start import first_states  # The flight service never needs it.

    fleet = ((vehicle.orbit, partial(_coast, vehicle)) for vehicle in start.spacecraft)
    epoch, states = first_states(fleet, start.epoch, start.environment, folder, source)
    for index, state in states.items():
        data["spacecraft"][index]["orbit"] = state.model_dump()
    return data | {"epoch": epoch}


def _coast(
    vehicle: Vehicle,
    forces: Environment,
    epoch: datetime,
    start_s: float,
    state: State,
    spans_s: Array,
) -> Array:
    craft = SpacecraftState(
        vehicle.name, start_s, tuple(state.tolist()), vehicle.drag_m2_kg, vehicle.solar_m2_kg
    )
    return onboard_model(forces, epoch).path(craft, start_s + spans_s)
