"""`fsw replay` and `fsw export`."""

import math
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from interfaces.files import InputError
from interfaces.timebase import to_s

if TYPE_CHECKING:
    from fsw.service.replay.compare import Difference
    from interfaces.recording import Recording

RecordingPath = Annotated[
    Path, typer.Argument(metavar="RECORDING", help="An MCAP file, or a run's folder.")
]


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
    commands_only: Annotated[
        bool, typer.Option("--commands-only", help="Compare the thruster commands alone.")
    ] = False,
    since: Annotated[
        str,
        typer.Option(
            "--from",
            metavar="TIME",
            help="Begin at the first snapshot from then on: a date, or seconds since the epoch.",
        ),
    ] = "0",
) -> None:
    """Feed a recording's inputs to today's flight core and compare the outputs, bit for bit.

    Exits with 0 if they agree and 1 if they differ. Of a folder, each process's is replayed.
    """
    if not (math.isfinite(tolerance) and tolerance >= 0):
        raise InputError(f"--tolerance is {tolerance}; give 0 or a small number like 1e-6")
    from interfaces.instants import typed_time_ns
    from interfaces.recording import read_recording

    sources = [read_recording(path) for path in _recordings(recording)]
    try:
        from_ns = typed_time_ns(since, lambda: sources[0].config.epoch)
    except ValueError as error:
        raise InputError(f"--from is {since!r}; {error}") from None

    verdicts = []
    for source in sources:
        if len(sources) > 1:
            typer.echo(f"{source.path}:")
        verdicts.append(_agrees(source, tolerance, changes or [], commands_only, from_ns))
    if not all(verdicts):
        raise typer.Exit(1)


def _agrees(
    source: "Recording", tolerance: float, changes: list[str], commands_only: bool, from_ns: int
) -> bool:
    from fsw.service.replay import run

    if not source.is_of_this_build:
        typer.echo(
            f"Another version of Orbitkeeper ({source.version}, build {source.build or 'unnamed'})"
            " began this recording, and its flight core may have answered differently."
            " To reproduce it exactly, replay it with that version."
        )
    outcome = run.replay(source, tolerance, changes, commands_only, from_ns)
    _warn_if_cut_off(source)
    if not outcome.first_difference:
        closeness = f"within {tolerance:g}" if tolerance else "bit for bit"
        end = _date(source, outcome.end_ns)
        subject = "The thruster commands agree" if commands_only else "The replay agrees"
        typer.echo(f"{subject} {closeness}: {outcome.exchanges} exchanges, up to {end}.")
        return True
    _print_difference(source, "The replay differs", outcome.first_difference)
    if not changes:
        typer.echo(f"Recorded by Orbitkeeper {source.version} on {source.platform}.")
    elif not outcome.first_command_difference:
        typer.echo("Every thruster command is the same.")
    elif outcome.first_command_difference != outcome.first_difference:
        _print_difference(source, "The thruster commands differ", outcome.first_command_difference)
    return False


def export(
    recording: RecordingPath,
    out: Annotated[
        Path | None,
        typer.Option(help="The file to write; MCAP if it ends in .mcap. Default: print."),
    ] = None,
    topic: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only this topic, like /core/output. Repeatable."),
    ] = None,
) -> None:
    """Write a recording as JSON Lines, or as an MCAP file of JSON that viewers can plot."""
    from interfaces.recording import Topic, read_recording
    from interfaces.recording.export import json_lines
    from interfaces.recording.viewable import write_viewable

    try:
        topics = [Topic(name) for name in topic or ()]
    except ValueError:
        raise InputError(f"--topic must be one of {', '.join(Topic)}") from None
    path, *others = _recordings(recording)
    if others:
        raise InputError(f"{recording}: it holds a recording for each process; name one, as {path}")
    source = read_recording(path)
    lines = (line + "\n" for line in json_lines(source, topics))
    if out:
        try:
            file = out.open("xb")
        except OSError as error:
            raise InputError(f"{out}: {error.strerror}; choose another name") from None
        with file:
            if out.suffix.lower() == ".mcap":
                write_viewable(source, file, topics)
            else:
                file.writelines(line.encode() for line in lines)
    else:
        try:
            sys.stdout.writelines(lines)
            sys.stdout.flush()
        except BrokenPipeError:  # The reader, perhaps `head`, has had enough.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    _warn_if_cut_off(source)


def _recordings(path: Path) -> list[Path]:
    """The file itself, or those of a run's folder: one for each flight process."""
    if not path.is_dir():
        return [path]
    further = [each for each in path.glob("recording-*.mcap") if each.stem[10:].isdecimal()]
    return [path / "recording.mcap", *sorted(further, key=lambda each: int(each.stem[10:]))]


def _warn_if_cut_off(recording: "Recording") -> None:
    if recording.is_cut_off:
        typer.echo(f"fsw: warning: {recording.path} is cut off; read as far as it goes", err=True)


def _print_difference(source: "Recording", headline: str, difference: "Difference") -> None:
    typer.echo(f"{headline}, first in the cycle at {_date(source, difference.time_ns)}.")
    typer.echo(f"  message:  {difference.message}")
    typer.echo(f"  field:    {difference.field}")
    for side, value in (("recorded", difference.recorded), ("replayed", difference.replayed)):
        typer.echo(f"  {side}: {'nothing' if value is None else repr(value)}")


def _date(source: "Recording", time_ns: int) -> str:
    from interfaces import wording

    return wording.date(source.config.epoch, to_s(time_ns), 3)
