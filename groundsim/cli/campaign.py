"""`groundsim campaign` and `rerun`."""

import os
import signal
from pathlib import Path
from typing import Annotated

import typer

from groundsim.cli.scenarios import ScenarioArgument
from groundsim.errors import EXIT_BROKE, EXIT_MISSED
from interfaces.files import InputError

_MOST_RUNS = 1_000_000
_MOST_WORKERS = 256


def register(app: typer.Typer) -> None:
    app.command()(campaign)
    app.command()(rerun)


def campaign(
    scenario: ScenarioArgument,
    runs: Annotated[
        int | None,
        typer.Option(min=1, max=_MOST_RUNS, help="Runs in all. Default: the scenario's, or 100."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The campaign's folder. Default: runs/NAME-campaign."),
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Replaces the scenario's seed.")] = None,
    laws: Annotated[
        list[str] | None,
        typer.Option("--law", metavar="LAW", help="Give it again to compare laws on each draw."),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(min=1, max=_MOST_WORKERS, help="Local workers. Default: one for each core."),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Fly on this Dask cluster, as in tcp://HOST:8786."),
    ] = None,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="A run with no progress for this long is hung.")
    ] = 300.0,
    retry: Annotated[
        bool, typer.Option("--retry", help="Fly the runs that crashed or hung again.")
    ] = False,
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
) -> None:
    """Fly many dispersed runs of a scenario, and report what they show together.

    Each draw has its own noise seed. The scenario's campaign table disperses any other value.

    The same command resumes a campaign that was interrupted, or extends it to more runs.
    """
    from groundsim.campaign import terminal
    from groundsim.campaign.design import Design
    from groundsim.campaign.dispatch import fly_missing
    from groundsim.campaign.findings import write_findings
    from groundsim.campaign.outcome import BROKEN
    from groundsim.campaign.store import Store
    from groundsim.formats.names import file_stem
    from groundsim.run.compiling import compile_kernels
    from groundsim.scenario import load_scenario
    from interfaces.astro.compiled import is_compiled

    if workers and scheduler:
        raise InputError("--workers is for this machine, and a cluster has its own; drop one")
    if not 1 <= timeout <= 1e6:
        raise InputError("--timeout must be from 1 to 1,000,000 seconds")
    signal.signal(signal.SIGTERM, signal.default_int_handler)

    if not (scheduler or all(map(is_compiled, ("fsw", "groundsim")))):
        compile_kernels()
    overrides = {"seed": seed, "campaign.laws": laws or None}
    loaded = load_scenario(scenario, {key: v for key, v in overrides.items() if v is not None})
    design = Design(loaded, scenario)
    folder = out or Path("runs", f"{file_stem(loaded.name)}-campaign")
    store = Store(folder, design, runs or design.default_runs, retry)
    if done := len(store.outcomes()):
        typer.echo(f"Resuming: {done:,} of {store.runs:,} runs are in {folder}.", err=True)
    if store.runs % design.cases:
        advice = f"Make --runs a multiple of {design.cases} to fly every case on every draw."
        typer.echo(advice, err=True)

    try:
        with terminal.progress_bar(done, store.runs) as advance:
            fly_missing(store, workers or _cores(), scheduler, timeout, advance)
    except KeyboardInterrupt:
        saved = f"{len(store.outcomes()):,} of {store.runs:,} runs are saved"
        typer.echo(f"Interrupted: {saved}. The same command resumes.", err=True)
        raise
    summary, flown = write_findings(store, report)
    terminal.show_summary(summary, flown, folder)
    if not summary.passed:
        raise typer.Exit(EXIT_BROKE if set(summary.total.statuses) <= {*BROKEN} else EXIT_MISSED)


def rerun(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a campaign.")],
    run: Annotated[
        int, typer.Argument(metavar="RUN", min=0, max=_MOST_RUNS, help="As in its runs.csv.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The result folder. Default: DIR/run-RUN.")
    ] = None,
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
) -> None:
    """Fly one run of a campaign again, with its recording, result files and report."""
    from groundsim import terminal
    from groundsim.campaign.outcome import RunOutcome
    from groundsim.campaign.store import read_design, read_journal
    from groundsim.run import fly
    from groundsim.scenario import parse_scenario

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    design, stored = read_design(folder), read_journal(folder).get(run)
    scenario = parse_scenario(design.tables, f"run {run}", overrides=design.run(run).overrides)
    out = out or folder / f"run-{run}"
    with terminal.logged_warnings() as warnings, terminal.progress_bar(scenario) as progress:
        results = fly(scenario, out, report=report, progress=progress, warnings=warnings)
    terminal.show_results(results, already_shown=warnings)
    if stored is None:
        typer.echo(f"The campaign has not flown run {run}.")
    elif stored == RunOutcome.of(run, results):
        typer.echo("The figures are the campaign's, to the last digit.")
    else:
        typer.echo(f"The figures differ from the campaign's, where it {stored.status}.")
    if not results.passed:
        raise typer.Exit(EXIT_MISSED)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
