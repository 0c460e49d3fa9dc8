"""`fsw serve` and `fsw keygen`."""

import os
import signal
from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command()(serve)
    app.command()(keygen)


def serve(
    config: Annotated[
        Path,
        typer.Argument(
            metavar="FLIGHT.toml",
            help="From `groundsim show SCENARIO --flight`, or a run's folder.",
        ),
    ],
    endpoint: Annotated[
        str | None,
        typer.Option(help="Where to listen, like tcp://127.0.0.1:5555. Default: a free port."),
    ] = None,
    telemetry_endpoint: Annotated[
        str | None, typer.Option(help="Where to publish. Default: a free port.")
    ] = None,
    record: Annotated[
        Path | None, typer.Option(help="Record every message to this MCAP file.")
    ] = None,
    checkpoint: Annotated[
        Path | None,
        typer.Option(
            help="Keep the state in this file, and go on from it after any stop. Default: a file"
            " in the user's state folder, which a clean stop removes."
        ),
    ] = None,
    child: Annotated[
        bool,
        typer.Option(
            "--child", help="Print the endpoints as JSON, and stop when standard input closes."
        ),
    ] = False,
) -> None:
    """Run the flight service until it gets SIGTERM or Ctrl-C.

    The simulator that connects chooses lock-step or real time. Options override the
    configuration's `link` and `storage` tables.
    """
    # Until it serves there is nothing to finish, and the compiler could swallow an exception.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: os._exit(0))

    from fsw.service import process
    from fsw.service.launch import Launch

    launch = Launch(
        config=config,
        endpoint=endpoint,
        telemetry_endpoint=telemetry_endpoint,
        record=record,
        checkpoint=checkpoint,
    )
    (process.serve_parent if child else process.serve)(launch)


def keygen(
    key_file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The file to make, like service.key.")
    ],
) -> None:
    """Make a CURVE key pair for a service or a client, and print its public key."""
    from interfaces.link.keys import create_key_file

    pair = create_key_file(key_file)
    typer.echo(f"Wrote {key_file}; keep it secret. Its public key, to hand out, is:", err=True)
    typer.echo(pair.public_key)
