"""What a campaign shows in the terminal."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rich import progress
from rich.console import Console
from rich.table import Table

from groundsim.campaign import wording
from groundsim.campaign.analysis import FAILURE, Flown, Summary, worst
from groundsim.campaign.outcome import RunOutcome
from groundsim.campaign.store import REPORT, TABLE
from interfaces.terminal import FigureTable, plain_console
from interfaces.wording import counted, percent

_CASES_SHOWN = 12
_LINES_SHOWN = 5
_PERCENTILES_SHOWN = {0: "least", 5: "5 %", 50: "median", 95: "95 %", 100: "most"}


@contextmanager
def progress_bar(done: int, total: int) -> Iterator[Callable[[RunOutcome], None]]:
    with progress.Progress(
        progress.SpinnerColumn(),
        progress.MofNCompleteColumn(),
        progress.BarColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.description}"),
        console=Console(stderr=True),
        transient=True,
        disable=not sys.stderr.isatty(),
    ) as bar:
        task, failures = bar.add_task("", total=total, completed=done), 0

        def advance(outcome: RunOutcome) -> None:
            nonlocal failures
            failures += outcome.status != "passed"
            bar.update(task, advance=1, description=f"{failures} did not pass" if failures else "")

        yield advance


def show_summary(summary: Summary, flown: Sequence[Flown], folder: Path) -> None:
    console = plain_console()
    console.print(_spread(summary))

    def say(line: str, style: str = "") -> None:
        console.print(line, style=style, soft_wrap=True)

    for driver in summary.drivers[:_LINES_SHOWN]:
        say(f"Driver: {wording.effect(driver)} ({percent(driver.share)} of its spread).")
    for tally in summary.cases[:_CASES_SHOWN]:
        say(f"{wording.case(tally.case)}: {wording.success(tally)}")
    failures = worst(flown, FAILURE)
    for run, outcome in failures[:_LINES_SHOWN]:
        say(f"Run {run.index}, {outcome.status}: {outcome.reason}.", "red")
        say(f"  {wording.rerun_command(folder, run.index)}")
    if rest := failures[_LINES_SHOWN:]:
        say(f"And {counted(len(rest), 'more run')} did not pass.", "red")
    if len(summary.releases) > 1:
        say(f"Releases {' and '.join(summary.releases)} each flew some of the runs.", "yellow")
    total = summary.total
    say(
        f"Runs that missed a goal: {total.runs_with_missed_goals:,}."
        f" Runs that broke a keep-out: {total.runs_with_keep_out_violations:,}."
    )
    say(f"{summary.name}: {wording.success(total)}", "bold green" if summary.passed else "bold red")
    say(f"Results: {folder / (REPORT if (folder / REPORT).exists() else TABLE)}")


def _spread(summary: Summary) -> Table:
    table = FigureTable(["", "case"], list(_PERCENTILES_SHOWN.values()))
    tallies = summary.cases if 0 < len(summary.cases) <= _CASES_SHOWN else [summary.total]
    for name in summary.total.percentiles:
        for tally in tallies:
            if spread := tally.percentiles.get(name):
                values = (wording.spelled(name, spread[p]) for p in _PERCENTILES_SHOWN)
                table.add_row(wording.TITLES[name], wording.case(tally.case), *values)
    return table
