"""Puts a report's sections in order, for one run or for several side by side."""

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path

import tomli_w

from groundsim.report import markup, verdict
from groundsim.report.air import air
from groundsim.report.approach import approaches
from groundsim.report.boxes import boxes
from groundsim.report.burns import burns
from groundsim.report.conjunctions import conjunctions
from groundsim.report.elements import elements, errors
from groundsim.report.estimation import estimation
from groundsim.report.fuel import fuel
from groundsim.report.markup import Html, join
from groundsim.report.page import Page
from groundsim.report.phasing import phasing
from groundsim.report.pointing import pointing
from groundsim.report.run import Run
from groundsim.report.series import Fleetwide
from groundsim.report.timeline import timeline
from groundsim.report.tracks import orbits
from groundsim.results import Results
from groundsim.results import folder as files
from interfaces.files import InputError, read_text
from interfaces.wording import span

MAX_RUNS = 6

# Each section's title, how to read it, and what it shows of a run.
_SECTIONS: tuple[tuple[str, str, Callable[[Fleetwide], Html]], ...] = (
    (
        "Orbits",
        "True to scale. A bold tail leads to the last position. A diamond is a burn, sized by Δv,"
        " and a red ring is the closest pass to the chief. ⤢ enlarges a plot.",
        lambda fleet: orbits(fleet.run),
    ),
    (
        "Approach",
        "True to scale, on the chief's Hill axes. Each dotted line is the path that half an orbit"
        " with no thrust would have given, from the instant of its error ellipse.",
        lambda fleet: approaches(fleet.run),
    ),
    (
        "Error",
        "The truth's distance from the target: the largest mean-element error as a length, the"
        " miss of a Hill position, or the distance from a kept box's centre or track. A goal is"
        " judged at its dot, or if it is kept, all along. Times are UTC. Drag to zoom, and all"
        " plots against time follow.",
        errors,
    ),
    (
        "Keeping",
        "Each kept target within its limits. Mean elements are shown without the tesseral periodic"
        " terms. The vectors count from the target, and a dot is where they ended.",
        boxes,
    ),
    (
        "Phasing",
        "Each member's mean place along the orbit. The lower of two moves ahead.",
        phasing,
    ),
    (
        "Air",
        "What the truth flew through. Over many revolutions, the line is each one's mean and the"
        " band is its range.",
        lambda fleet: air(fleet.run),
    ),
    (
        "Pointing",
        "The area is the truth's, along the flow of the air. A body is off pointing while it is"
        " further than its tolerance from the attitude that it takes when left alone.",
        lambda fleet: pointing(fleet.run),
    ),
    (
        "Elements",
        "Osculating and mean elements are the truth's. The estimate is the flight side's.",
        elements,
    ),
    (
        "Timeline",
        "Each burn is confirmed, corrected or cancelled at its check point."
        " Hover over a mark for more.",
        lambda fleet: timeline(fleet.run),
    ),
    (
        "Burns",
        "Planned is what the flight side ordered at the check point, by its own mass and"
        " calibration. Delivered is the truth. R, T and N are radial, along-track and cross-track."
        " Click a title to sort.",
        lambda fleet: burns(fleet.run),
    ),
    (
        "Conjunctions",
        "The last message's object, seen from the spacecraft's true path. The spacecraft's hard"
        " body is at the origin. The two axes have scales of their own.",
        lambda fleet: conjunctions(fleet.run.summary.conjunctions, fleet.run.time),
    ),
    (
        "Estimation",
        "The estimate less the truth, in the 3σ band that the flight side claims.",
        estimation,
    ),
    (
        "Fuel",
        "Where a law proves a lower bound, no plan for the linearised problem in its time window"
        " costs less.",
        lambda fleet: fuel(fleet.run),
    ),
)


def write_report(folder: str | PathLike[str], path: Path | None = None) -> Path:
    """Writes a run's report, by default to `report.html` in its folder, and gives the path."""
    path = path or Path(folder) / files.REPORT
    page_of(Results.load(folder)).write(path)
    return path


def page_of(results: Results) -> Page:
    run, scenario = Run(results, results.scenario.name), results.scenario
    facts = (
        f"{len(scenario.spacecraft)} spacecraft",
        f"{span(run.end_s)}, from {run.time.date(0.0)} to {run.time.date(run.end_s)}",
        f"{scenario.cycle_s:g} s cycle",
        f"seed {scenario.seed}",
    )
    page = Page(scenario.name, " · ".join(facts))
    page.section("Verdict", verdict.verdict(run))
    return _finish(page, [run])


def write_comparison(folders: Sequence[str | PathLike[str]], path: Path) -> Path:
    """Writes one report with a column for each run, and gives the path."""
    if len(folders) > MAX_RUNS:
        raise InputError(f"{len(folders)} runs do not fit side by side; name at most {MAX_RUNS}")
    labels = [Path(folder).resolve().name for folder in folders]
    if len(set(labels)) < len(labels):
        labels = [str(folder) for folder in folders]
    runs = [Run(Results.load(f), label) for f, label in zip(folders, labels, strict=True)]
    names = dict.fromkeys(run.scenario.name for run in runs)
    page = Page(f"{len(runs)} runs side by side", " · ".join(names))
    page.section("Verdict", verdict.comparison(runs))
    _finish(page, runs).write(path)
    return path


def _finish(page: Page, runs: list[Run]) -> Page:
    fleets = [Fleetwide(run) for run in runs]
    for title, lead, show in _SECTIONS:
        page.section(title, _columns(runs, [show(fleet) for fleet in fleets]), lead=lead)
    page.section("Scenario", _columns(runs, [_scenario(run) for run in runs]))
    return page


def _columns(runs: list[Run], parts: list[Html]) -> Html:
    if len(runs) == 1 or not any(parts):
        return parts[0]
    headed = (
        join([markup.heading(run.label, "run"), part or markup.note("Nothing to show.")])
        for run, part in zip(runs, parts, strict=True)
    )
    return markup.grid(*headed, columns=min(len(runs), 3))


def _scenario(run: Run) -> Html:
    if folder := run.results.folder:
        text = read_text(folder / files.SCENARIO).partition("\n")[2]
    else:
        text = tomli_w.dumps(run.results.scenario.to_data())
    return markup.folded("As flown", markup.listing(text))
