"""Joins tables of states with a scenario."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from groundsim.open_loop.defaults import cycle_s_for, traits_of, with_defaults
from groundsim.open_loop.sampling import spacing_ns
from groundsim.scenario import Scenario, parse_scenario, scenario_data
from groundsim.scenario.orbit_files import truth_propagator
from interfaces.astro.arrays import State
from interfaces.config.environment import DEFAULT_EPOCH, Environment
from interfaces.config.placement import FileOrbit, TleOrbit
from interfaces.ephemeris.arcs import Ephemeris
from interfaces.ephemeris.entries import named, no_such_object
from interfaces.ephemeris.reading import blaming, own_epoch, read_entries, read_tables
from interfaces.ephemeris.timescales import datetime_of, instant_of, utc_text
from interfaces.files import InputError, suggestion
from interfaces.files.forgiving import as_utc
from interfaces.files.references import meant
from interfaces.messages.session import Welcome
from interfaces.timebase import to_s

_TYPICAL = {"mass_kg": 100, "srp_area_m2": 0.4}
_OF_TRUTH_ALONE = ("fault", "expect", "campaign")
_DATED_ORBIT: TypeAdapter[FileOrbit | TleOrbit] = TypeAdapter(FileOrbit | TleOrbit)


@dataclass(frozen=True)
class Feed:
    """An ephemeris for each of the scenario's spacecraft. Its time 0 is the instant `origin_ns`."""

    scenario: Scenario
    ephemerides: tuple[Ephemeris, ...]
    origin_ns: int
    first_ns: int = 0
    """The time of the first cycle."""


def load_feed(
    paths: Sequence[str | PathLike[str]],
    scenario: str | PathLike[str] | None = None,
    frame: str | None = None,
    epoch: str | None = None,
    objects: Sequence[str] = (),
    service: Welcome | None = None,
) -> Feed:
    """`epoch` is when a table's `t_s` is 0; by default the scenario's. Raises InputError.

    `objects` are the names or ids to take from the files; by default all. A running `service`
    sets the epoch and the cycle, and names the spacecraft if there is no scenario.
    """
    tables, source = scenario_data(scenario) if scenario else ({"name": "open-loop"}, paths[0])
    data = without_truth(({"epoch": service.epoch} if service else {}) | tables, str(source))
    found = _tables(paths, zero_of(data, epoch, str(source)), frame, objects)
    names = service.spacecraft if service else found
    fleet = data.get("spacecraft") or [{"name": name} | _TYPICAL for name in names]
    ephemerides = _matched(fleet, found, str(source))

    first_ns = max(ephemeris.first_ns for ephemeris in ephemerides)
    last_ns = min(ephemeris.last_ns for ephemeris in ephemerides)
    origin_ns = instant_of(datetime.fromisoformat(service.epoch)) if service else first_ns
    files = ", ".join(map(str, paths))
    arc = max(ephemerides[0].arcs, key=lambda arc: len(arc.states))
    if last_ns <= first_ns or len(arc.states) < 2:
        for name, ephemeris in found.items():
            if len(found) > 1 and ephemeris.first_ns == ephemeris.last_ns:
                raise InputError(f"{files}: {name!r} has only one state; check its name and rows")
        raise InputError(f"{files}: the states cover no common span of time; give longer ones")
    if first_ns < origin_ns:
        raise InputError(
            f"{files}: the states begin at {utc_text(first_ns)}, before the service's epoch;"
            " serve a configuration with an earlier one"
        )
    with blaming(files):
        states = (
            table.state_at(first_ns, truth_propagator, Environment()) for table in ephemerides
        )
        data["spacecraft"] = list(map(placed, fleet, states))
        data = with_defaults(data, traits_of(arc, data, str(source)), str(source))
    data = {"cycle_s": cycle_s_for(spacing_ns(arc))} | data
    data |= {"cycle_s": to_s(service.cycle_ns)} if service else {}
    data = {"output_s": data["cycle_s"]} | data
    data |= {"epoch": datetime_of(origin_ns), "duration_s": to_s(last_ns - origin_ns)}
    parsed = parse_scenario(data, str(source), Path(source).parent)
    return Feed(parsed, ephemerides, origin_ns, first_ns - origin_ns)


def without_truth(tables: dict[str, Any], source: str) -> dict[str, Any]:
    """A scenario's tables, less those that only a simulator could use."""
    fleet = tables.get("spacecraft", [])
    if not (isinstance(fleet, list) and all(isinstance(craft, dict) for craft in fleet)):
        raise InputError(f"{source}: spacecraft: start each table with [[spacecraft]]")
    return {key: value for key, value in tables.items() if key not in _OF_TRUTH_ALONE}


def zero_of(data: dict[str, Any], epoch: str | None, source: str) -> datetime:
    """When a table's `t_s` is 0."""
    if not (zero := as_utc(epoch or data.get("epoch") or _epoch_of_orbits(data, source))):
        raise InputError(f"{epoch or source}: write the epoch as 2026-01-31T12:00:00Z")
    return zero


def _epoch_of_orbits(data: dict[str, Any], source: str) -> datetime:
    """As a run of the scenario would have. Here the orbits may be missing, or out of date."""
    for craft in data.get("spacecraft", []):
        with suppress(ValidationError, InputError):
            orbit = _DATED_ORBIT.validate_python(craft.get("orbit"))
            if isinstance(orbit, FileOrbit):
                orbit = orbit.model_copy(update={"file": str(Path(source).parent / orbit.file)})
            return own_epoch(orbit)
    return DEFAULT_EPOCH


def placed(craft: dict[str, Any], state: State) -> dict[str, Any]:
    """A spacecraft's table, with this orbit and no true errors."""
    described = {key: value for key, value in craft.items() if key != "errors"}
    orbit = {"position_m": state[:3].tolist(), "velocity_m_s": state[3:].tolist()}
    return described | {"orbit": orbit}


def _tables(
    paths: Sequence[str | PathLike[str]], zero: datetime, frame: str | None, objects: Sequence[str]
) -> dict[str, Ephemeris]:
    listed = [(path, read_entries(path, zero, frame)) for path in paths]
    everything = [entry for _, entries in listed for entry in entries]
    for wanted in objects:
        if not named(everything, wanted):
            raise InputError(f"{', '.join(map(str, paths))}: {no_such_object(everything, wanted)}")
    chosen = [entry for wanted in objects for entry in named(everything, wanted)] or everything
    found: dict[str, Ephemeris] = {}
    for path, entries in listed:
        for ephemeris in read_tables(path, [each for each in entries if each in chosen], frame):
            if (name := (ephemeris.name or Path(path).stem)[:64]) in found:
                raise InputError(f"{path}: {name!r} is in an earlier file too; rename one")
            found[name] = ephemeris
    return found


def _matched(fleet: Any, found: dict[str, Ephemeris], source: str) -> tuple[Ephemeris, ...]:
    if len(fleet) == len(found) == 1:
        return tuple(found.values())
    names = [meant(str(craft.get("name", "")), found) for craft in fleet]
    for index, name in enumerate(names):
        if name not in found:
            raise InputError(
                f"{source}: spacecraft[{index}].name: the files have no states of {name!r};"
                f" {suggestion(name, found)}"
            )
    return tuple(found[name] for name in names)
