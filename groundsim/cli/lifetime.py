"""`groundsim lifetime`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from groundsim.cli.run import setting
from groundsim.cli.scenarios import ScenarioArgument


def register(app: typer.Typer) -> None:
    app.command()(lifetime)


def lifetime(
    scenario: ScenarioArgument,
    fit: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="One object's element sets or states, to fit the drag to."
        ),
    ] = None,
    spacecraft: Annotated[
        str | None, typer.Option(metavar="NAME", help="Estimate only this one.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="Change a key, as in spacecraft.0.mass_kg=4."
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of words.")] = False,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The page that draws height against date. Default: runs/NAME-lifetime.html, or"
            " none with --json.",
        ),
    ] = None,
) -> None:
    """Estimate when each spacecraft re-enters with no thrust, and whether that meets the rules."""
    from groundsim.decay import lifetime, sentences
    from groundsim.formats.names import file_stem

    found = lifetime(scenario, fit, spacecraft, dict(map(setting, settings or ())))
    if as_json:
        typer.echo(json.dumps(found.to_data(), indent=2))
    else:
        typer.echo("\n".join(sentences.summary(found)))
        out = out or Path("runs", f"{file_stem(found.name)}-lifetime.html")
    if out:
        from groundsim.decay.page import page

        page(found).write(out)
        typer.echo(f"Wrote {out}", err=as_json)
