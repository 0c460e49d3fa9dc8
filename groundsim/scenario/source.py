"""A scenario from whatever a program has in hand."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from groundsim.scenario.areas import require_areas
from groundsim.scenario.loading import parse_scenario, scenario_data
from groundsim.scenario.model import Scenario
from interfaces.files import InputError, parse_toml

Source = str | PathLike[str] | Mapping[str, Any] | Scenario


def load(source: Source, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Check a scenario, given as a path, a bundled name, TOML text, a dict or a loaded scenario.

    An override's key is a path through the tables, by place from 0 or by a spacecraft's name, as in
    `{"goal.0.law": "opm", "spacecraft.deputy.mass_kg": 90}`. A value of None removes the key.
    Raises `InputError`, which names the key and the mend.
    """
    if isinstance(source, Scenario) and not overrides:
        return source
    tables, label, folder = tables_of(source)
    scenario = parse_scenario(tables, label, folder, overrides)
    require_areas(scenario, label)
    return scenario


def tables_of(source: Source) -> tuple[Mapping[str, Any], str, Path]:
    """A scenario's tables, not yet checked; what errors call it; and the folder of its files."""
    if isinstance(source, Scenario):
        source = source.to_data()
    elif isinstance(source, str) and "\n" in source.strip():
        source = parse_toml(source, "scenario")
    if isinstance(source, Mapping):
        return source, "scenario", Path()
    if not isinstance(source, str | PathLike):
        raise InputError(
            f"this {type(source).__name__} is no scenario;"
            " give a path, a bundled name, a dict or a loaded scenario"
        )
    tables, path = scenario_data(source)
    return tables, str(path), path.parent
