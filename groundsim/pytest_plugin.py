"""The pytest fixture `fly`. pytest finds it wherever Orbitkeeper is installed.

This module is loaded by every pytest run, so it imports the simulator only when asked.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Protocol

import pytest

if TYPE_CHECKING:
    from groundsim.results import Results
    from groundsim.run import FlightProcess
    from groundsim.scenario import Source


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
    "goal.0.law" to values. Options are those of `groundsim.fly`.
    """
    import groundsim

    def fly_one(
        scenario: Source, overrides: Mapping[str, Any] | None = None, **options: Any
    ) -> Results:
        if "out" not in options:
            options["out"] = tmp_path_factory.mktemp("run")
        loaded = groundsim.load(scenario, overrides)
        return groundsim.fly(loaded, **{"process": flight_process, **options})

    return fly_one
