"""`groundsim export` and `groundsim open-loop`."""

import gc
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from groundsim.cli.operate import KeyFile, ServiceKey
from groundsim.cli.run import client_keys


class Burns(StrEnum):
    flown = "flown"
    planned = "planned"


def register(app: typer.Typer) -> None:
    app.command()(export)
    app.command()(open_loop)


def export(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A folder of `run`, `open-loop` or `daily`.")
    ],
    out: Annotated[
        Path | None, typer.Option(help="The folder to write to. Default: DIR-ccsds, beside DIR.")
    ] = None,
    burns: Annotated[
        Burns, typer.Option(case_sensitive=False, help="Which burns go into the OPM.")
    ] = Burns.flown,
    xml: Annotated[bool, typer.Option("--xml", help="Write XML in place of KVN.")] = False,
) -> None:
    """Write each spacecraft's trajectory as a CCSDS OEM, and its burns as OPM manoeuvres.

    The frame is GCRF and the time system UTC. Each burn starts a new segment of the OEM, and is
    on the spacecraft's RTN axes in the OPM.
    """
    from groundsim.formats.export import export
    from groundsim.results import Results
    from groundsim.results.tracking import Tracking

    results = Tracking.load(folder) if Tracking.is_in(folder) else Results.load(folder)
    out = out or Path(f"{folder.resolve()}-ccsds")
    for path in export(results, out, planned=burns is Burns.planned, xml=xml):
        typer.echo(f"Wrote {path}")


def open_loop(
    states: Annotated[
        list[Path],
        typer.Argument(
            metavar="STATES",
            help="OEM, OCM, SP3, EOF, STK, Starlink or u-blox files, or CSV with the columns t_s"
            " (or utc), x_m, y_m, z_m and optionally vx_m_s, vy_m_s, vz_m_s and spacecraft.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    scenario: Annotated[
        str | None,
        typer.Option(
            help="A scenario with the vehicles and goals. The states replace its orbits, epoch"
            " and duration. Without one, nothing is planned."
        ),
    ] = None,
    frame: Annotated[
        str | None,
        typer.Option(
            help="The frame of a CSV table that names none, or two: GCRF (the default), EME2000,"
            " MOD, TOD, TEME or ITRF."
        ),
    ] = None,
    epoch: Annotated[
        str | None,
        typer.Option(help="When a CSV table's t_s is 0, in UTC. Default: the scenario's epoch."),
    ] = None,
    objects: Annotated[
        list[str] | None,
        typer.Option(
            "--object", metavar="NAME", help="Take only this object from the files. Repeatable."
        ),
    ] = None,
    connect: Annotated[
        str | None,
        typer.Option(metavar="ENDPOINT", help="Feed the `fsw serve` that is running there."),
    ] = None,
    key_file: KeyFile = None,
    service_key: ServiceKey = None,
) -> None:
    """Fly the flight service on your own states, for mean elements and the burns it commands.

    Nothing is simulated, so the burns do not change the states. The results are estimates.csv,
    burns.csv, plans.jsonl and events.csv, with times from the first state.
    """
    from rich.console import Console

    from groundsim.open_loop import fly_open_loop, load_feed
    from groundsim.open_loop.display import describe
    from groundsim.open_loop.feeder import TIMEOUT_S
    from groundsim.run.peer import LinkOptions, welcome_of

    keys = client_keys(connect, key_file, service_key)
    service = welcome_of(LinkOptions(connect, keys, None, TIMEOUT_S)) if connect else None
    feed = load_feed(states, scenario, frame, epoch, objects or (), service)
    gc.freeze()  # Or each full collection, and the exit, searches all that was imported.
    outcome = fly_open_loop(feed, out, connect, keys)
    console = Console(highlight=False)
    for part in describe(outcome, feed.scenario.epoch):
        console.print(part)
    typer.echo(f"Wrote {out}")
