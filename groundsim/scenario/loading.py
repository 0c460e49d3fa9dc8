"""From a bundled name, a file or plain tables to a checked scenario."""

from collections.abc import Mapping
from functools import cache
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

from groundsim.bundled import find_scenario
from groundsim.scenario.areas import require_areas, with_areas_stated
from groundsim.scenario.checks import BUILT_IN_LAWS, faults_in
from groundsim.scenario.conjunctions import conjunctions_read
from groundsim.scenario.flight import onboard_model
from groundsim.scenario.model import Scenario
from groundsim.scenario.orbit_files import with_orbits_read
from groundsim.scenario.start import first_bodies
from groundsim.scenario.telecommands import LimitHistory, telecommands
from groundsim.scenario.weather import (
    with_weather_as_flown,
    with_weather_read,
    with_weather_trimmed,
)
from interfaces.files import InputError, parse_toml, read_text, validate
from interfaces.files.launches import expand_launches
from interfaces.files.references import respell
from interfaces.files.toml import MAX_DEPTH, plain
from interfaces.instants import without_instants

_FAULTS_SHOWN = 8


def scenario_data(source: str | PathLike[str]) -> tuple[dict[str, Any], Path]:
    """The tables of a file or bundled scenario, not yet checked, and the file's path."""
    path = find_scenario(source)
    stem = "".join(c for c in path.stem if c.isprintable())[:64] or "scenario"
    return {"name": stem} | parse_toml(read_text(path), str(path)), path


def load_scenario(
    source: str | PathLike[str], overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Load a file or a bundled name. Raises InputError, which names the key and the mend."""
    data, path = scenario_data(source)
    scenario = parse_scenario(data, str(path), path.parent, overrides)
    require_areas(scenario, str(path))
    return scenario


def load_as_flown(path: Path) -> Scenario:
    """The scenario in the folder of a run or a campaign, with the defaults that it was flown on."""
    tables = with_areas_stated(scenario_data(path)[0])
    return with_weather_as_flown(parse_scenario(tables, str(path), path.parent), tables)


def parse_scenario(
    data: Mapping[str, Any],
    source: str = "scenario",
    folder: Path = Path(),
    overrides: Mapping[str, Any] | None = None,
) -> Scenario:
    """Check plain tables. Orbit and weather files are sought in `folder`.

    An override's key is a path such as `goal.0.law` or `spacecraft.deputy.mass_kg`, and a value
    of None removes that key.
    """
    data = overridden(data, overrides, source)
    if isinstance(data.get("format"), int) and data["format"] > 2:
        raise InputError(f"{source}: format: {data['format']} is too new; upgrade Orbitkeeper")
    expand_launches(data, source)
    respell(data, BUILT_IN_LAWS)
    scenario = _started(data, source, folder)
    if scenario.conjunctions:
        object_ids = {craft.name: craft.object_id for craft in scenario.spacecraft}
        read = conjunctions_read(scenario.conjunctions, object_ids, scenario.epoch, source, folder)
        scenario = scenario.model_copy(update={"conjunctions": read})
    if faults := list(islice(faults_in(scenario), _FAULTS_SHOWN)):
        raise InputError("\n".join(f"{source}: {fault}" for fault in faults))

    try:
        onboard_model(scenario, first_bodies(scenario))
        if scenario.telecommands:
            telecommands(scenario)
            for name in scenario.names:
                LimitHistory(scenario, name)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return with_weather_trimmed(scenario)


def overridden(
    data: Mapping[str, Any], overrides: Mapping[str, Any] | None, source: str
) -> dict[str, Any]:
    """A copy of the tables, with these changes."""
    tables = plain(data)
    for path, value in (overrides or {}).items():
        if path.count(".") >= MAX_DEPTH:
            raise InputError(f"{source}: cannot set a key of more than {MAX_DEPTH} dotted parts")
        _override(tables, path, plain(value), source)
    return tables


def _started(data: dict[str, Any], source: str, folder: Path) -> Scenario:
    """Dates need the epoch. If only an orbit file gives that, the file is read for it first."""

    def read(scenario: Scenario) -> Scenario:
        return with_orbits_read(with_weather_read(scenario, source, folder), source, folder)

    epoch = cache(lambda: read(validate(Scenario, without_instants(data), source)).epoch)
    return read(validate(Scenario, data, source, epoch))


def _override(data: Any, path: str, value: Any, source: str) -> None:
    head, _, rest = path.partition(".")
    key: Any = head
    if isinstance(data, list):
        names = [item.get("name") if isinstance(item, dict) else None for item in data]
        key = names.index(head) if head in names else int(head) if head.isdecimal() else len(data)
        if key >= len(data):
            raise InputError(f"{source}: cannot set {path}: give a name, or a place from 0")
    elif not isinstance(data, dict):
        raise InputError(f"{source}: cannot set {path}: what comes before it is not a table")
    if rest:
        _override(
            data.setdefault(key, {}) if isinstance(data, dict) else data[key], rest, value, source
        )
    elif value is not None:
        data[key] = value
    elif isinstance(data, list) or key in data:
        del data[key]
