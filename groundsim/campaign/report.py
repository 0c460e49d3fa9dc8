"""The campaign's report: the verdict, the spread, what drives it, and the worst runs."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from groundsim.campaign import wording
from groundsim.campaign.analysis import (
    FAILURE,
    LESS_IS_WORSE,
    PERCENTILES,
    Driver,
    Flown,
    Summary,
    by_case,
    distinct,
    figures,
    worst,
)
from groundsim.campaign.design import Design
from groundsim.campaign.wording import TITLES, with_unit
from groundsim.report import markup
from groundsim.report.markup import Html, table, tile
from groundsim.report.page import Page
from groundsim.report.plots import BAD, Trace, colour, plot, plot_text
from interfaces.wording import counted, percent

_MOST_POINTS = 5000
_MOST_CURVES = 10
_DRIVERS_PLOTTED = 4
_WORST_SHOWN = 10
_WILD = 20
_ALIKE = "To make the draws differ, add sensor noise, thruster errors or dispersions."
_PERCENTILE_TITLES = {0: "least", 50: "median", 100: "most"}


def write_report(path: Path, design: Design, flown: Sequence[Flown], summary: Summary) -> None:
    page = Page(summary.name, f"A campaign of {counted(len(flown), 'run')}, seed {summary.seed}")
    page.section("Verdict", *_verdict(summary))
    page.section("Cases", _cases(summary), lead="Every case flies the same draws.")
    page.section(
        "Spread",
        *_spread(design, flown, summary),
        lead="Of the runs that were flown to their end. Δv is that of all spacecraft together,"
        " and the error is the worst of all goals.",
    )
    page.section(
        "Drivers",
        *_drivers(design, flown, summary.drivers),
        lead="The share is how much of the spread in a figure's ranks one key explains by itself."
        " Keys whose effect could be chance are left out. Runs that did not pass are red crosses.",
    )
    page.section(
        "Worst runs",
        _worst(flown, summary, path.parent),
        lead="Each command flies its run again, with a recording and a report of its own.",
    )
    rows = [
        (", ".join(map(design.label, dispersion.keys)), wording.distribution(dispersion))
        for dispersion in design.spec.disperse
    ]
    page.section("Dispersions", table(("Key", "Drawn"), [("seed", "new in each draw"), *rows]))
    page.write(path)


def _verdict(summary: Summary) -> list[Html]:
    total = summary.total
    items, advice = [], markup.note(_ALIKE)
    if total.success_interval:
        rate = tile("Success rate", percent(total.success_rate), wording.interval(total))
        items, advice = [rate], Html()
    for label, runs in (
        ("Missed a goal", total.runs_with_missed_goals),
        ("Broke a keep-out", total.runs_with_keep_out_violations),
    ):
        items.append(tile(label, counted(runs, "run"), tone="bad" if runs else "plain"))
    medians = []
    for name, spread in total.percentiles.items():
        end = 0 if name in LESS_IS_WORSE else 100
        spell = partial(wording.spelled, name)
        label, detail = f"Median {TITLES[name]}", f"{_PERCENTILE_TITLES[end]} {spell(spread[end])}"
        if spread[0] == spread[100]:
            label, detail = _capital(TITLES[name]), "in every run"
        medians.append(tile(label, spell(spread[50]), detail))
    tiles = (markup.tiles(*row) for row in (items, medians) if row)
    word = "All passed" if summary.passed else "Not all passed"
    tone: markup.Tone = "good" if summary.passed else "bad"
    return [markup.verdict(word, wording.success(total), tone), *tiles, advice]


def _cases(summary: Summary) -> str:
    names = list(summary.total.percentiles)
    rows = [
        (
            wording.case(tally.case),
            f"{tally.statuses.get('passed', 0):,} of {tally.runs:,}",
            wording.interval(tally),
            *(wording.spelled(name, tally.percentiles.get(name, {}).get(50)) for name in names),
        )
        for tally in summary.cases
    ]
    titles = "Case", "Passed", "Success rate", *(f"Median {TITLES[name]}" for name in names)
    return table(titles, rows, range(1, len(titles))) if rows else ""


def _spread(design: Design, flown: Sequence[Flown], summary: Summary) -> list[Html]:
    if not summary.total.percentiles or len(distinct(flown)) == 1:
        return []
    is_split = 0 < len(summary.cases) <= _MOST_CURVES
    tallies = summary.cases if is_split else [summary.total]
    groups = by_case(design, flown) if is_split else [list(flown)]
    plots, rows = [], []
    for name in summary.total.percentiles:
        curves = []
        for place, (tally, runs) in enumerate(zip(tallies, groups, strict=True)):
            if spread := tally.percentiles.get(name):
                label = wording.case(tally.case)
                curves.append(_curve(figures(runs, name), label, colour(place)))
                cells = (wording.spelled(name, value) for value in spread.values())
                rows.append((_capital(TITLES[name]), label, *cells))
        layout = {
            "xaxis": _axis(flown, name),
            "yaxis": {"title": {"text": "% of runs at or below"}, "range": [0, 102]},
            "showlegend": is_split,
        }
        if worst(flown, name):
            plots.append(plot(_capital(TITLES[name]), curves, layout, 280))
    titles = "Figure", "Case", *(_PERCENTILE_TITLES.get(p, f"{p} %") for p in PERCENTILES)
    return [
        table(titles, rows, range(2, len(titles))),
        markup.grid(*plots, columns=3),
    ]


def _curve(values: Sequence[float], label: str, ink: str) -> Trace:
    ranks = np.linspace(0, len(values) - 1, min(len(values), _MOST_POINTS)).round().astype(int)
    return {
        "x": np.sort(values)[ranks],
        "y": 100 * (ranks + 1) / len(values),
        "name": plot_text(label),
        "mode": "lines" if len(values) > 1 else "markers",
        "line": {"shape": "hv", "color": ink},
    }


def _drivers(design: Design, flown: Sequence[Flown], drivers: Sequence[Driver]) -> list[Html]:
    if len(distinct(flown)) == 1:
        return []
    if not drivers:
        few = "No key stands out from chance. More runs may show one."
        return [markup.note(few if design.keys else "Only the noise seed was dispersed.")]
    panels = []
    for figure, title in TITLES.items():
        if own := [driver for driver in drivers if driver.figure == figure]:
            rows = [(_capital(wording.effect(d)), percent(d.share)) for d in own]
            plots = (_scatter(flown, driver) for driver in own[:_DRIVERS_PLOTTED])
            body = markup.join([table(("Effect", "Share"), rows, [1]), markup.grid(*plots)])
            panels.append((_capital(title), body))
    return [markup.tabs(panels)]


def _scatter(flown: Sequence[Flown], driver: Driver) -> Html:
    key, figure = driver.key, "error_m" if driver.figure == FAILURE else driver.figure
    traces = []
    for passed, symbol, ink in ((True, "circle", colour(0)), (False, "x", BAD)):
        runs = [each for each in flown if (each.outcome.status == "passed") == passed]
        runs = runs[:_MOST_POINTS]
        values = (each.run.values[key] for each in runs)
        traces.append(
            {
                "x": [plot_text(wording.value(v)) if type(v) in (str, bool) else v for v in values],
                "y": [each.figure(figure) for each in runs],
                "customdata": [each.run.index for each in runs],
                "hovertemplate": "run %{customdata}<extra>%{x}, %{y}</extra>",
                "mode": "markers",
                "marker": {"size": 5 if passed else 7, "symbol": symbol, "color": ink},
                "opacity": 0.65,
            }
        )
    layout = {
        "xaxis": {"title": {"text": plot_text(key)}},
        "yaxis": _axis(flown, figure),
    }
    return plot(driver.label, traces, layout, 280)


def _worst(flown: Sequence[Flown], summary: Summary, folder: Path) -> Html:
    names = list(summary.total.percentiles)
    titles = "Run", "Status", *(_capital(TITLES[name]) for name in names), "What happened"
    panels = []
    for by, label in (
        (FAILURE, "Did not pass"),
        ("dv_m_s", "Most fuel"),
        ("error_m", "Largest error"),
        ("time_in_tolerance", "Least time in tolerance"),
        ("closest_m", "Closest"),
    ):
        rows = [
            (
                str(each.run.index),
                markup.badge(each.outcome.status, "bad" if each.figure(FAILURE) else "good"),
                *(wording.spelled(name, each.figure(name)) for name in names),
                _story(each, folder),
            )
            for each in worst(flown, by)[: None if by == FAILURE else _WORST_SHOWN]
        ]
        if rows:
            panels.append((label, table(titles, rows, range(2, 2 + len(names)))))
    return markup.tabs(panels)


def _story(each: Flown, folder: Path) -> Html:
    alarms = each.outcome.alarms.replace(" ", ", ")
    said = ". ".join(filter(None, [each.outcome.reason, alarms and f"Alarms: {alarms}"]))
    values = {"seed": each.run.seed} | each.run.values
    drawn = (f"{key} = {wording.value(v)}" for key, v in values.items() if v is not None)
    command = markup.command(wording.rerun_command(folder, each.run.index))
    return markup.join([said, command, markup.folded("Its values", "; ".join(drawn))])


def _axis(flown: Sequence[Flown], name: str) -> dict[str, object]:
    """Logarithmic where a few wild runs would flatten the rest."""
    values = figures(flown, name)
    is_wild = bool(values) and min(values) > 0 and max(values) > _WILD * np.median(values)
    axis = {"title": {"text": with_unit(name)}, "type": "log" if is_wild else "linear"}
    return {**axis, "tickformat": ",~f" if name in wording.UNITS else "~%"}


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]
