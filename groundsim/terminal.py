"""What a run shows in the terminal."""

import logging
import sys
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.table import Table
from rich.text import Text

from groundsim.results import Results, folder
from groundsim.scenario import Scenario
from groundsim.scoring.doubts import passive_approaches
from groundsim.scoring.summary import GoalScore, Score
from groundsim.wording import reentry
from interfaces import wording
from interfaces.terminal import FigureTable, plain_console

_BURNS_SHOWN = 12
_ROWS_SHOWN = 24
_COLOURS = {"met": "green", "missed": "red", "refused": "yellow"}


@contextmanager
def progress_bar(scenario: Scenario) -> Iterator[Callable[[float], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress

    with progress.Progress(
        progress.SpinnerColumn(),
        progress.TextColumn("Flying {task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
    ) as bar:
        task = bar.add_task(scenario.name, total=scenario.duration_s)
        yield lambda time_s: bar.update(task, completed=time_s)


@contextmanager
def logged_warnings() -> Iterator[list[str]]:
    """Gathers what is logged meanwhile, as of an orbit file or the weather, and shows it too."""
    texts: list[str] = []

    def gather(record: logging.LogRecord) -> bool:
        texts.append(record.getMessage().removesuffix("."))
        return True

    handler = logging.StreamHandler()
    handler.addFilter(gather)
    logging.root.addHandler(handler)
    try:
        yield texts
    finally:
        logging.root.removeHandler(handler)


def show_results(results: Results, already_shown: Container[str] = ()) -> None:
    console = plain_console()
    for table in (_burns(results), _goals(results), _keeping(results)):
        if table.row_count:
            console.print(table, "")
    for line in _remarks(results):
        console.print(line, soft_wrap=True)
    for warning in results.warnings:
        if warning not in already_shown:
            console.print(f"Warning: {warning}.", style="yellow", soft_wrap=True)
    for problem in results.summary.problems:
        console.print(f"{problem}.", style="red", soft_wrap=True)
    verdict = ("passed", "bold green") if results.passed else ("failed", "bold red")
    place = f" Results: {results.folder}" if results.folder else ""
    if results.folder and (results.folder / folder.REPORT).exists():
        place = f" Report: {results.folder / folder.REPORT}"
    console.print(Text.assemble(f"{results.scenario.name} ", verdict, f".{place}"), soft_wrap=True)


def _burns(results: Results) -> Table:
    figures = "start", "lasts s", "Δv R m/s", "Δv T m/s", "Δv N m/s", "fuel g"
    table = FigureTable(["spacecraft"], figures, "Burns")
    for burn in results.burns[:_BURNS_SHOWN]:
        dv_m_s = (f"{part:z.4f}" for part in (burn.dv_r_m_s, burn.dv_t_m_s, burn.dv_n_m_s))
        times = wording.date(results.scenario.epoch, burn.start_s), f"{burn.duration_s:.2f}"
        table.add_row(burn.spacecraft, *times, *dv_m_s, wording.number(1e3 * burn.propellant_kg))
    if (more := len(results.burns) - _BURNS_SHOWN) > 0:
        table.caption = f"and {more} more in {folder.BURNS}"
    return table


def _goals(results: Results) -> Table:
    words = "#", "spacecraft", "law", "target", "result"
    table = FigureTable(words, ("error m", "Δv m/s", "bound m/s"), "Goals")
    for number, goal in enumerate(results.goals[:_ROWS_SHOWN], start=1):
        who = (
            goal.members[0].spacecraft
            if len(goal.members) == 1
            else f"group of {len(goal.members)}"
        )
        table.add_row(str(number), who, goal.law, _target(goal), *_figures(goal))
        for member in goal.members[:_ROWS_SHOWN] if len(goal.members) > 1 else ():
            phase_deg = getattr(member.target, "phase_deg", None)
            slot = "" if phase_deg is None else f"at {phase_deg % 360:.0f}°"
            table.add_row("", f"  {member.spacecraft}", "", slot, *_figures(member), style="dim")
    if (more := len(results.goals) - _ROWS_SHOWN) > 0:
        table.caption = f"and {more} more in {folder.SUMMARY}"
    return table


def _target(goal: GoalScore) -> str:
    return getattr(goal.target, "shape", goal.target.kind) + (", kept" if goal.keep else "")


def _figures(score: Score) -> list[Text | str]:
    fuel = _number(score.dv_m_s, 4), _number(score.bound_m_s, 4)
    return [Text(score.outcome, _COLOURS[score.outcome]), _number(score.largest_error_m, 2), *fuel]


def _keeping(results: Results) -> Table:
    errors = "time kept", "since arrival", "worst m", "RMS m", "slot RMS m"
    table = FigureTable(["#"], (*errors, "spent m/s", "needed m/s", "m/s a day"), "Keeping")
    for number, goal in enumerate(results.goals[:_ROWS_SHOWN], start=1):
        if goal.time_in_tolerance is not None:
            errors_m = goal.worst_error_m, goal.rms_error_m, goal.slot_rms_m
            fuel_m_s = goal.keeping_dv_m_s, goal.needed_dv_m_s, goal.dv_per_day_m_s
            figures = *(_number(m, 2) for m in errors_m), *(_number(dv, 4) for dv in fuel_m_s)
            shares = map(wording.percent, (goal.time_kept or 0.0, goal.time_in_tolerance))
            table.add_row(str(number), *shares, *figures)
    return table


def _number(value: float | None, decimals: int) -> str:
    return "" if value is None else f"{value:z,.{decimals}f}"


def _remarks(results: Results) -> Iterator[str]:
    summary = results.summary
    for number, goal in enumerate(results.goals[:_ROWS_SHOWN], start=1):
        if goal.velocity_error_m_s is not None:
            yield f"Goal {number} ended {wording.speed(goal.velocity_error_m_s)} from its velocity."
    for name, time_s in summary.reentries_s.items():
        yield f"{reentry(name, results.scenario.epoch, time_s)}."
    if closest := summary.closest_approach:
        pair = " and ".join(closest.spacecraft)
        when = wording.date(results.scenario.epoch, closest.t_s)
        yield f"Closest approach: {wording.length(closest.distance_m)}, {pair}, at {when}."
    for closest, _ in passive_approaches(results.scenario, summary)[:1]:
        yield f"Closest approach had a burn failed: {wording.length(closest.distance_m)}."
    for health in summary.realtime:
        yield (
            f"Real time: {health.overruns} overruns in {health.cycles} cycles;"
            f" 99 % of them took under {1e3 * health.cycle_p99_s:.1f} ms."
        )
    if checks := summary.expectations:
        yield f"Expectations: {sum(check.passed for check in checks)} of {len(checks)} hold."
