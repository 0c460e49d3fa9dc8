"""The pytest fixture `fly`. pytest finds it wherever Orbitkeeper is installed.

This module is loaded by every pytest run, so it imports the simulator only when asked.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any, Protocol

import pytest

if TYPE_CHECKING:
    from groundsim.results import Results
    from groundsim.run import FlightProcess
    from groundsim.scenario import Scenario

    Source = str | PathLike[str] | Mapping[str, Any] | Scenario


class Fly(Protocol):
    def __call__(
        self, scenario: Source, overrides: Mapping[str, Any] | None = None, **options: Any
    ) -> Results: ...


@pytest.fixture(scope="session")
def flight_process() -> Iterator[FlightProcess]:
    """The flight process that `fly` keeps warm."""
    from groundsim.run import FlightProcess

    with FlightProcess() as process:
        yield process


@pytest.fixture(scope="session")
def fly(flight_process: FlightProcess, tmp_path_factory: pytest.TempPathFactory) -> Fly:
    """`fly(scenario, overrides=None, **options)` flies in closed loop and returns the `Results`.

    The scenario is a path, a bundled name, TOML text or a dict. `overrides` maps paths such as
    "goal.0.law" to values. Options are those of `groundsim.run.fly`.
    """
    from groundsim import run

    def fly_one(
        scenario: Source, overrides: Mapping[str, Any] | None = None, **options: Any
    ) -> Results:
        if "out" not in options:
            options["out"] = tmp_path_factory.mktemp("run")
        return run.fly(_scenario(scenario, overrides), **{"process": flight_process, **options})

    return fly_one


def _scenario(source: Source, overrides: Mapping[str, Any] | None) -> Scenario:
    from groundsim.scenario import Scenario, load_scenario, parse_scenario
    from interfaces.files import parse_toml

    if isinstance(source, Scenario):
        source = source.to_data()
    if isinstance(source, str) and "\n" in source:
        source = parse_toml(source, "scenario")
    if isinstance(source, Mapping):
        return parse_scenario(source, overrides=overrides)
    return load_scenario(source, overrides)
