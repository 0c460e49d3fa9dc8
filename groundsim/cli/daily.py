"""`groundsim daily`."""

import gc
from pathlib import Path
from typing import Annotated

import typer

from groundsim.errors import EXIT_MISSED
from groundsim.run import FlightProcess


def register(app: typer.Typer) -> None:
    app.command()(daily)


def daily(
    scenario: Annotated[
        str, typer.Argument(metavar="SCENARIO", help="The vehicles, goals and conjunctions.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the day's files.")],
    fixes: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FIXES...", help="Tables of states or positions, in any order."),
    ] = None,
    after: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Go on from this folder, which is only read.")
    ] = None,
    burns: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="The burns that were commanded, as in manoeuvres.csv."),
    ] = None,
    days: Annotated[float, typer.Option(help="The span of the prediction and the sheet.")] = 3.0,
    frame: Annotated[
        str, typer.Option(help="The ephemeris's frame: GCRF, EME2000 or ITRF.")
    ] = "EME2000",
    not_before: Annotated[
        str | None,
        typer.Option(metavar="UTC", help="Plan no burn before this. Default: the last fix."),
    ] = None,
    fixes_frame: Annotated[
        str | None, typer.Option(help="The frame of a CSV table that names none, or two.")
    ] = None,
    fixes_epoch: Annotated[
        str | None,
        typer.Option(metavar="UTC", help="When a table's t_s is 0. Default: the scenario's epoch."),
    ] = None,
) -> None:
    """Turn a day's fixes into a state, a burn report, a manoeuvre sheet and an ephemeris.

    Exits with 1 if a goal cannot be flown or a collision cannot be avoided.
    """
    with FlightProcess() as process:
        process.preload()
        from groundsim.daily.display import describe
        from groundsim.daily.run import run_day

        gc.freeze()  # Or each full collection, and the exit, searches all that was imported.
        day = run_day(
            scenario,
            fixes or (),
            out,
            process,
            after=after,
            burns=burns or (),
            days=days,
            frame=frame,
            not_before=not_before,
            fixes_frame=fixes_frame,
            fixes_epoch=fixes_epoch,
        )
    for line in describe(day):
        typer.echo(line)
    typer.echo(f"Wrote {out}")
    if any(event.severity == "error" for event in day.findings.alarms):
        raise typer.Exit(EXIT_MISSED)
