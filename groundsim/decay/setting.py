"""The part of a scenario that a lifetime depends on, with real air where it names none."""

from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Any

from groundsim.scenario import Scenario, parse_scenario
from groundsim.scenario.weather import with_weather_read
from groundsim.truth.space_weather import bundled, table_of
from interfaces import wording
from interfaces.config.environment import Environment, Nrlmsise
from interfaces.files import validate

_OF_A_FLIGHT = "goal", "telecommand", "fault", "conjunction", "expect", "campaign"


def coasting_scenario(
    tables: Mapping[str, Any], source: str, folder: Path
) -> tuple[Scenario, list[str]]:
    """With no goals or duration, and with its whole weather file. Also what it assumes."""
    tables = {key: value for key, value in tables.items() if key not in _OF_A_FLIGHT}
    world, notes = tables.get("environment") or {}, []
    if isinstance(world, Mapping) and not (world.get("preset") or "atmosphere" in world):
        tables["environment"] = {"preset": "real", **world}
        kept = f", with its own {', '.join(world)}" if world else ""
        notes.append(f'The scenario names no air, so it is flown with preset = "real"{kept}.')
    scenario = parse_scenario(tables | {"duration_s": 1.0}, source, folder)
    whole = validate(Environment, tables["environment"], source)
    scenario = with_weather_read(scenario.model_copy(update={"environment": whole}), source, folder)
    return scenario, [*notes, *_left_out(whole)]


def weather_note(environment: Environment, has_future: bool) -> str:
    air = environment.atmosphere
    if not isinstance(air, Nrlmsise):
        return "The air is exponential and steady." if air else "There is no air."
    if air.f107 is not None:
        return f"The weather is steady, with F10.7 = {air.f107:g} and ap = {air.ap:g}."
    if not has_future:
        return "The weather is as recorded."
    table = table_of(air)
    future = f"draw {air.seed}" if air.seed is not None else f"the {air.activity} forecast"
    if air.weather is not None and table.forecast:
        day, whence = table.forecast.days[0], "the file's figures"
    else:
        day, whence = max(table.known_days.stop, bundled().known_days.stop), "the recorded cycles"
    basis = "" if future == "the smooth forecast" else f", built from {whence}"
    return f"From {date.fromordinal(int(day))} the weather is {future}{basis}."


def _left_out(world: Environment) -> Iterator[str]:
    forces = {
        "J2": world.j2,
        "the Sun's pull": "sun" in world.third_bodies,
        "the Moon's pull": "moon" in world.third_bodies,
        "sunlight": world.solar_pressure,
    }
    if missing := [name for name, is_there in forces.items() if not is_there]:
        yield (
            f"The scenario's environment leaves out {wording.counted(len(missing), 'force')}:"
            f' {", ".join(missing)}. With preset = "real" it has them all.'
        )
