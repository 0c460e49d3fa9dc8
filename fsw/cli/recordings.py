"""`fsw replay` and `fsw export`."""

import math
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from interfaces.files import InputError

if TYPE_CHECKING:
    from fsw.service.replay.compare import Difference
    from interfaces.recording import Recording

RecordingPath = Annotated[Path, typer.Argument(help="An MCAP file, or a run's folder.")]


def register(app: typer.Typer) -> None:
    app.command()(replay)
    app.command()(export)


def replay(
    recording: RecordingPath,
    tolerance: Annotated[
        float,
        typer.Option(
            help="How far numbers may differ: relative above 1, absolute below. Try 1e-6."
        ),
    ] = 0.0,
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="What if? A parameter, or a path like spacecraft.deputy.mass_kg. Repeatable.",
        ),
    ] = None,
) -> None:
    """Feed a recording's inputs to today's flight core and compare the outputs, bit for bit.

    Exits with 0 if they agree and 1 if they differ.
    """
    if not (math.isfinite(tolerance) and tolerance >= 0):
        raise InputError(f"--tolerance is {tolerance}; give 0 or a small number like 1e-6")
    source = _open(recording)

    from fsw.service.replay import run
    from interfaces.compiled import is_compiled

    if not is_compiled("fsw"):
        typer.echo("fsw: compiling the flight kernels; this takes a while, but only once", err=True)
    outcome = run.replay(source, tolerance, changes or ())
    _warn_if_cut_off(source)
    if not outcome.first_difference:
        closeness = f"within {tolerance:g}" if tolerance else "bit for bit"
        end = _seconds(outcome.end_ns)
        typer.echo(f"The replay agrees {closeness}: {outcome.exchanges} exchanges, up to {end} s.")
        return
    _print_difference("The replay differs", outcome.first_difference)
    if not changes:
        typer.echo(f"Recorded by Orbitkeeper {source.version} on {source.platform}.")
    elif not outcome.first_command_difference:
        typer.echo("Every thruster command is the same.")
    elif outcome.first_command_difference != outcome.first_difference:
        _print_difference("The thruster commands differ", outcome.first_command_difference)
    raise typer.Exit(1)


def export(
    recording: RecordingPath,
    out: Annotated[Path | None, typer.Option(help="The file to write. Default: print.")] = None,
    topic: Annotated[
        list[str] | None, typer.Option(help="Only this topic, like /core/output. Repeatable.")
    ] = None,
) -> None:
    """Write a recording as JSON Lines: the configuration, then one message a line."""
    from interfaces.recording import Topic
    from interfaces.recording.export import json_lines

    try:
        topics = [Topic(name) for name in topic or ()]
    except ValueError:
        raise InputError(f"--topic must be one of {', '.join(Topic)}") from None
    source = _open(recording)
    lines = (line + "\n" for line in json_lines(source, topics))
    if out:
        try:
            file = out.open("x", encoding="utf-8")
        except OSError as error:
            raise InputError(f"{out}: {error.strerror}; choose another name") from None
        with file:
            file.writelines(lines)
    else:
        try:
            sys.stdout.writelines(lines)
            sys.stdout.flush()
        except BrokenPipeError:  # The reader, perhaps `head`, has had enough.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    _warn_if_cut_off(source)


def _open(path: Path) -> "Recording":
    from interfaces.recording import read_recording

    return read_recording(path / "recording.mcap" if path.is_dir() else path)


def _warn_if_cut_off(recording: "Recording") -> None:
    if recording.is_cut_off:
        typer.echo(f"fsw: warning: {recording.path} is cut off; read as far as it goes", err=True)


def _print_difference(headline: str, difference: "Difference") -> None:
    typer.echo(f"{headline}, first in the cycle at {_seconds(difference.time_ns)} s.")
    typer.echo(f"  message:  {difference.message}")
    typer.echo(f"  field:    {difference.field}")
    for side, value in (("recorded", difference.recorded), ("replayed", difference.replayed)):
        typer.echo(f"  {side}: {'nothing' if value is None else repr(value)}")


def _seconds(time_ns: int) -> str:
    return f"{time_ns / 1e9:.15g}"
