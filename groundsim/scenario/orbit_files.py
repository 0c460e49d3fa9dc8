"""Turns orbits given as files and TLEs into states at the scenario's epoch."""

from datetime import datetime
from functools import partial
from pathlib import Path

from groundsim.scenario.model import Scenario, Spacecraft
from groundsim.scenario.start import body_of
from groundsim.truth.fleet import Body
from groundsim.truth.world import World
from interfaces.astro.arrays import Array, State
from interfaces.config.environment import Environment
from interfaces.config.placement import FileOrbit, TleOrbit


def with_orbits_read(scenario: Scenario, source: str, folder: Path) -> Scenario:
    """With no epoch of its own, the scenario takes that of the first file or TLE."""
    epoch, fleet = scenario.epoch, list(scenario.spacecraft)
    if any(isinstance(craft.orbit, FileOrbit | TleOrbit) for craft in fleet):
        from interfaces.ephemeris.start import first_states  # Its libraries are slow to import.

        found, states = first_states(
            ((craft.orbit, partial(truth_propagator, craft=craft)) for craft in fleet),
            epoch if "epoch" in scenario.model_fields_set else None,
            scenario.environment,
            folder,
            source,
        )
        epoch = found or epoch
        for index, state in states.items():
            fleet[index] = fleet[index].model_copy(update={"orbit": state})
    return scenario.model_copy(update={"epoch": epoch, "spacecraft": tuple(fleet)})


def truth_propagator(
    forces: Environment,
    epoch: datetime,
    start_s: float,
    state: State,
    spans_s: Array,
    craft: Spacecraft | None = None,
) -> Array:
    """The truth's coasts, for the readers of orbit files. With no `craft`, gravity alone acts."""
    body = body_of(craft, state) if craft else Body(state, 1.0)
    return World(forces, epoch).coast(body, start_s, spans_s)
