"""Turns a fleet's orbits that are given as files and TLEs into states at one epoch."""

from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

from interfaces.config.environment import Environment
from interfaces.config.placement import FileOrbit, StateOrbit, TleOrbit
from interfaces.ephemeris.fitting import Propagator
from interfaces.ephemeris.reading import read_orbit
from interfaces.files import InputError


def first_states(
    fleet: Iterable[tuple[object, Propagator]],
    epoch: datetime | None,
    forces: Environment,
    folder: Path,
    source: str,
) -> tuple[datetime | None, dict[int, StateOrbit]]:
    """Takes each spacecraft's orbit and propagator. Gives the states by place in the fleet.

    With no epoch, that of the first file or TLE is taken. Files are sought in `folder`.
    """
    states = {}
    for index, (orbit, propagate) in enumerate(fleet):
        if not isinstance(orbit, FileOrbit | TleOrbit):
            continue
        if isinstance(orbit, FileOrbit):
            orbit = orbit.model_copy(update={"file": str(folder / orbit.file.strip())})
        try:
            epoch, state = read_orbit(orbit, epoch, propagate, forces)
        except InputError as error:
            raise InputError(f"{source}: spacecraft[{index}].orbit: {error}") from None
        x, y, z, vx, vy, vz = state.tolist()
        states[index] = StateOrbit(position_m=(x, y, z), velocity_m_s=(vx, vy, vz))
    return epoch, states
