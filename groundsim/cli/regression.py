"""`groundsim test`."""

import signal
import textwrap
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from groundsim.errors import EXIT_BAD_INPUT, EXIT_BROKE, EXIT_MISSED

_EXIT_CODES = {"failed": EXIT_MISSED, "bad input": EXIT_BAD_INPUT, "broke": EXIT_BROKE}


def register(app: typer.Typer) -> None:
    app.command("test")(run_tests)


def run_tests(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Searched with its subfolders.")],
    junit: Annotated[Path, typer.Option(help="Where to write JUnit XML.")] = Path("junit.xml"),
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep each scenario's results under here.")
    ] = None,
    tolerance: Annotated[
        float | None, typer.Option(min=0, help="Passed to `fsw replay`, for another platform.")
    ] = None,
) -> None:
    """Fly every scenario (.toml) and replay every recording (.mcap) in a folder.

    The exit code is that of the worst case.
    """
    from groundsim.regression.cases import run_cases
    from groundsim.regression.junit import claim, write_junit
    from interfaces.files import InputError

    claim(junit)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    cases = []
    for case in run_cases(folder, out, tolerance):
        cases.append(case)
        typer.echo(f"{case.verdict:9}  {case.name}  ({case.wall_s:.1f} s)")
        if case.text:
            typer.echo(textwrap.indent(case.text, " " * 11), err=case.verdict == "bad input")
    write_junit(junit, cases)
    counts = Counter(case.verdict for case in cases)
    if set(counts) == {"skipped"}:
        raise InputError(f"{folder}: none of its TOML files is a scenario; check the path")
    typer.echo(
        f"{', '.join(f'{n} {verdict}' for verdict, n in counts.items())}. JUnit XML: {junit}"
    )
    raise typer.Exit(max(_EXIT_CODES.get(verdict, 0) for verdict in counts))
