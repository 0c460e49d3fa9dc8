"""`groundsim report`."""

from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command()(report)


def report(
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="DIR", help="Folders of `run`, or one of `open-loop` or `daily`."),
    ],
    out: Annotated[
        Path | None,
        typer.Option(help="The file to write. Default: DIR/report.html, or comparison.html."),
    ] = None,
) -> None:
    """Rebuild a run's report, or set up to six runs side by side.

    The report is one HTML file that opens with no network.
    """
    from groundsim.report import write_comparison, write_report
    from groundsim.report.tracking import write_tracking_report
    from groundsim.results.tracking import Tracking

    if len(folders) == 1 and Tracking.is_in(folders[0]):
        path = write_tracking_report(folders[0], out)
    elif len(folders) == 1:
        path = write_report(folders[0], out)
    else:
        path = write_comparison(folders, out or Path("comparison.html"))
    typer.echo(f"Wrote {path}")
