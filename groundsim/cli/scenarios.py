"""`groundsim list`, `show` and `check`."""

from typing import Annotated

import typer

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A TOML file, or a name from `groundsim list`.")
]


def register(app: typer.Typer) -> None:
    app.command("list")(list_bundled)
    app.command()(show)
    app.command()(check)


def list_bundled() -> None:
    """List the bundled scenarios."""
    from groundsim.bundled import bundled_scenarios, description

    bundled = bundled_scenarios()
    width = max(map(len, bundled), default=0)
    for name, path in bundled.items():
        typer.echo(f"{name:{width}}  {description(path)}")


def show(
    scenario: ScenarioArgument,
    flight: Annotated[
        bool, typer.Option("--flight", help="Print its flight configuration, for `fsw serve`.")
    ] = False,
) -> None:
    """Print a scenario, to start your own from: groundsim show demo > mine.toml"""
    from groundsim.bundled import find_scenario
    from interfaces.files import read_text

    if flight:
        from groundsim.results.folder import config_text
        from groundsim.scenario import load_scenario
        from groundsim.scenario.flight import flight_configs

        text = config_text(flight_configs(load_scenario(scenario, {"flight.processes": "one"}))[0])
    else:
        text = read_text(find_scenario(scenario))
    typer.echo(text.encode(), nl=False)  # TOML is UTF-8, whatever the terminal is.


def check(scenario: ScenarioArgument) -> None:
    """Validate a scenario without flying it."""
    from groundsim.campaign.design import Design
    from groundsim.scenario import load_scenario
    from interfaces.wording import span

    loaded = load_scenario(scenario)
    if loaded.campaign:
        Design(loaded, scenario)
    counts = {"goal": loaded.goals, "fault": loaded.faults, "expectation": loaded.expectations}
    parts = [f"{len(items)} {noun}{'s' * (len(items) != 1)}" for noun, items in counts.items()]
    typer.echo(
        f"{scenario} is valid: {len(loaded.spacecraft)} spacecraft for"
        f" {span(loaded.duration_s)}, {', '.join(parts)}."
    )
