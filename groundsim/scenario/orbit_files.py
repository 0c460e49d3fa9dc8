"""Turns orbits given as files and TLEs into states at the scenario's epoch."""

from datetime import datetime
from pathlib import Path

import numpy as np

from groundsim.scenario.model import Scenario, Spacecraft
from groundsim.scenario.orbits import FileOrbit, TleOrbit
from groundsim.scenario.start import body_of
from groundsim.truth.world import World
from interfaces.astro.arrays import State
from interfaces.config.placement import StateOrbit
from interfaces.files import InputError

MAX_COAST_DAYS = 30


def with_orbits_read(scenario: Scenario, source: str, folder: Path) -> Scenario:
    """With no epoch of its own, the scenario takes that of the first file or TLE."""
    epoch = scenario.epoch if "epoch" in scenario.model_fields_set else None
    fleet = list(scenario.spacecraft)
    for index, craft in enumerate(fleet):
        if not isinstance(craft.orbit, FileOrbit | TleOrbit):
            continue
        try:
            moment, state = _read(craft.orbit, folder, epoch)
            epoch = epoch or moment
            state = _coasted(World(scenario.environment, epoch), craft, moment, state)
        except (InputError, ValueError) as error:
            raise InputError(f"{source}: spacecraft[{index}].orbit: {error}") from None
        x, y, z, vx, vy, vz = state.tolist()
        orbit = StateOrbit(position_m=(x, y, z), velocity_m_s=(vx, vy, vz))
        fleet[index] = craft.model_copy(update={"orbit": orbit})
    return scenario.model_copy(
        update={"epoch": epoch or scenario.epoch, "spacecraft": tuple(fleet)}
    )


def _read(orbit: FileOrbit | TleOrbit, folder: Path, at: datetime | None) -> tuple[datetime, State]:
    from groundsim import formats  # Its libraries are slow to import.

    if isinstance(orbit, FileOrbit):
        return formats.read_orbit_file(folder / orbit.file.strip(), at)
    return formats.read_tle(orbit.tle.splitlines() if isinstance(orbit.tle, str) else orbit.tle, at)


def _coasted(world: World, craft: Spacecraft, moment: datetime, state: State) -> State:
    """An OPM holds one state, so the scenario's own forces carry it to the epoch."""
    offset_s = (moment - world.epoch).total_seconds()
    if abs(offset_s) > MAX_COAST_DAYS * 86400:
        raise ValueError(
            f"its state is of {moment:%Y-%m-%d}, over {MAX_COAST_DAYS} days from the scenario's"
            " epoch; move the epoch or leave it out"
        )
    if not offset_s:
        return state
    return world.coast(body_of(craft, state), offset_s, np.array([-offset_s]))[0]
