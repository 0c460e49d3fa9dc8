"""`groundsim budget`."""

import json
from typing import Annotated

import typer

from groundsim.cli.run import setting
from groundsim.cli.scenarios import ScenarioArgument
from groundsim.errors import EXIT_MISSED


def register(app: typer.Typer) -> None:
    app.command()(budget)


def budget(
    scenario: ScenarioArgument,
    avoidances_a_year: Annotated[
        float, typer.Option(help="Allow for so many in a low orbit, and a quarter as many above.")
    ] = 4.0,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in duration_s=3e8."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the budget as JSON.")] = False,
) -> None:
    """How much propellant does it take? Δv by goal and by year, against the tank, with no flight.

    Exits with 1 if a goal cannot be priced.
    """
    from groundsim import sizing
    from groundsim.sizing.display import show

    found = sizing.budget(scenario, avoidances_a_year, dict(map(setting, settings or ())))
    if as_json:
        print(json.dumps(found.to_data(), indent=2))
    else:
        show(found)
    if any(own.dv_m_s is None for own in found.spacecraft.values()):
        raise typer.Exit(EXIT_MISSED)
