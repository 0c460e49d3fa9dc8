"""The report of a flight on real states: a day's work, or an open loop."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from groundsim.daily.day import Assessment, Day
from groundsim.daily.display import concerns, oddity
from groundsim.daily.folder import RESIDUALS
from groundsim.report import markup, plots
from groundsim.report.markup import Html
from groundsim.report.page import Page
from groundsim.results import folder as files
from groundsim.results.reader import Table, read_tables
from groundsim.results.results import damaged
from groundsim.results.tracking import Tracking
from interfaces import wording
from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.messages.telemetry import Event, GoalStatus
from interfaces.timebase import to_s

_AXES = {"r": "radial", "t": "along-track", "n": "cross-track"}
_DV = [f"{axis} (mm/s)" for axis in "RTN"]
_MOST_POINTS = 6000


def write_tracking_report(folder: Path, path: Path | None = None) -> Path:
    """By default to `report.html` in the folder. Gives the path."""
    tracking = Tracking.load(folder)
    day = Day.load(folder) if tracking.shows_the_burns else None
    scenario, tables = tracking.scenario, tracking.estimates
    times_s = np.concatenate([[]] + [table["t_s"] for table in tables.values()])
    first_s, last_s = (times_s.min(), times_s.max()) if len(times_s) else (0.0, 0.0)
    time = plots.TimeAxis(scenario.epoch, first_s, last_s, "fixes")
    page = Page(scenario.name, f"Fixes from {time.date(first_s)} to {time.date(last_s)}")
    if day:
        _day(page, tracking, day, time)
    else:
        page.section("Burns", _commanded(tracking, time), lead="As the service commanded them.")
        goals = {status.spacecraft: status for status in tracking.log.goals}
        page.section("Goals", _goals(tracking, goals.values(), None, time))
    page.section(
        "Orbit",
        markup.tabs([(name, _orbit(table, time)) for name, table in tables.items()]),
        lead="As the filter estimated it at each time. The drag is over that of the onboard model.",
    )
    page.section("Events", _events(tracking.log.events, time))
    page.write(path := path or folder / files.REPORT)
    return path


def _day(page: Page, tracking: Tracking, day: Day, time: plots.TimeAxis) -> None:
    findings = day.findings
    try:
        residuals = read_tables(tracking.folder / RESIDUALS)
    except (OSError, ValueError, StopIteration) as error:
        raise damaged(tracking.folder / RESIDUALS, error) from None
    page.section("Summary", _summary(day))
    page.section(
        "Burns to fly",
        _table(
            ["spacecraft", "start", "lasts (s)", *_DV],
            (
                [
                    b.spacecraft,
                    time.cell(to_s(b.start_ns)),
                    f"{to_s(b.duration_ns):.3f}",
                    *_mm_s(b.dv_rtn_m_s),
                ]
                for b in findings.sheet
            ),
        ),
        lead="Command those that start before the next sheet. The ephemeris includes them all.",
    )
    page.section(
        "Burns flown",
        _assessments(findings.assessments, time),
        lead="From a batch fit through the fixes on both sides of each, with its 1σ.",
    )
    page.section("Conjunctions", _conjunctions(day, time))
    page.section(
        "Goals",
        _goals(tracking, findings.goals, day, time),
        lead="The distance from the target, or from the centre of a kept box.",
    )
    page.section(
        "Outlook",
        _table(
            ["spacecraft", "about", *_DV],
            (
                [name, time.cell(to_s(burn.nominal_ns)), *_mm_s(burn.dv_rtn_m_s)]
                for name, outlook in findings.outlooks.items()
                for burn in outlook.burns
            ),
        ),
        _events(findings.expected_events, time),
        lead="The burns after the sheet's, which will move with the weather, and what the service"
        " expects to happen meanwhile.",
    )
    page.section(
        "Residuals",
        markup.tabs([(name, _residuals(table, time)) for name, table in residuals.items()]),
        lead="Each fix less the filter's estimate of up to six minutes before.",
    )


def _summary(day: Day) -> Html:
    findings, troubles = day.findings, [*concerns(day), *day.findings.warnings]
    is_bad = any(event.severity == "error" for event in findings.alarms)
    word = wording.counted(len(findings.sheet), "burn") if findings.sheet else "No burn"
    sentence = f"to fly by {day.date(findings.end_ns)}."
    fixes = (
        markup.tile(f"Last fix of {n}", day.date(t)) for n, t in findings.last_fixes_ns.items()
    )
    flown = [entry.as_achieved.dv_rtn_m_s for entry in day.ledger if entry.is_commanded]
    spent = wording.speed(float(sum(map(np.linalg.norm, flown))))
    since = f"in {wording.counted(len(flown), 'burn')} since {day.date(0)}"
    return markup.join(
        [
            markup.verdict(word, sentence, "bad" if is_bad else "warn" if troubles else "good"),
            markup.bullets(troubles, "bad" if is_bad else "warn"),
            markup.tiles(*fixes, markup.tile("Δv achieved", spent, since)),
        ]
    )


def _assessments(entries: Sequence[Assessment], time: plots.TimeAxis) -> Html:
    def row(entry: Assessment) -> list[str]:
        burn, achieved, sigmas = entry.burn, entry.achieved_rtn_m_s, entry.sigma_rtn_m_s
        remarks = [oddity(entry) if entry.is_commanded else "unannounced"]
        remarks += ["more fixes will refine it"] * (not entry.is_final)
        commanded, found, share = [wording.NONE] * 3, [wording.NONE] * 3, wording.NONE
        if achieved and sigmas:
            found = [f"{a} ± {s}" for a, s in zip(_mm_s(achieved), _mm_s(sigmas), strict=True)]
        if entry.is_commanded:
            commanded = _mm_s(burn.dv_rtn_m_s)
        if entry.is_commanded and achieved:
            along = np.dot(achieved, burn.dv_rtn_m_s) / np.dot(burn.dv_rtn_m_s, burn.dv_rtn_m_s)
            share = wording.percent(float(along))
        start = time.cell(to_s((burn if entry.is_commanded else entry.as_achieved).start_ns))
        return [burn.spacecraft, start, *commanded, *found, share, "; ".join(filter(None, remarks))]

    titles = ["spacecraft", "start", *(f"commanded {dv}" for dv in _DV)]
    titles += [*(f"achieved {dv}" for dv in _DV), "delivered", "remark"]
    return _table(titles, map(row, entries), last_numeric=8)


def _conjunctions(day: Day, time: plots.TimeAxis) -> Html:
    rows = (
        [
            each.spacecraft,
            each.coasting.other or "",
            time.cell(to_s(each.coasting.closest_ns or 0)),
            *(
                text
                for figures in (each.coasting, each.planned)
                for text in (
                    wording.length(figures.miss_m if figures else None),
                    wording.probability(figures.probability if figures else None),
                )
            ),
        ]
        for each in day.findings.encounters
    )
    titles = ["spacecraft", "object", "closest approach", "miss, coasting", "probability, coasting"]
    return _table([*titles, "miss, with the sheet", "probability, with the sheet"], rows, 3)


def _goals(
    tracking: Tracking, statuses: Iterable[GoalStatus], day: Day | None, time: plots.TimeAxis
) -> Html:
    panels, end_s = [], to_s(day.findings.end_ns) if day else time.last_s
    time = plots.TimeAxis(time.epoch, time.first_s, end_s, "goals")
    for status in statuses:
        name, traces = status.spacecraft, []
        if table := tracking.estimates.get(name):
            is_new = np.diff(table["error_m"], prepend=np.inf) != 0
            measured = table["t_s"][is_new], table["error_m"][is_new]
            traces += [
                plots.line(*measured, "estimated"),
                plots.dots(*measured, "estimated", size=5),
            ]
        if day and (errors_m := day.findings.outlooks[name].errors_m):
            times_ns, sizes_m = np.array(errors_m).T
            traces.append(
                plots.line(times_ns / 1e9, sizes_m, "expected", plots.colour(1), dash="dot")
            )
        for goal in tracking.scenario.goals:
            if name in goal.members and goal.target.kind == status.target.kind:
                limit_m = getattr(goal.target, "width_m", None) or min(goal.axis_tolerances_m)
                if goal.target.kind != "geo-slot":
                    traces.append(
                        plots.limit([time.first_s, end_s], [limit_m] * 2) | {"meta": None}
                    )
                break
        terms = status.target.model_dump(exclude_none=True, exclude={"kind"})
        facts = ", ".join(
            f"{key} = {wording.number(value, 7) if isinstance(value, float) else value}"
            for key, value in terms.items()
        )
        keys = (
            markup.line_key("estimated", plots.colour(0)),
            markup.line_key("expected", plots.colour(1), "dotted"),
        )
        parts = [
            markup.note(f"{status.goal}, {status.target.kind}, is {status.state}: {facts}."),
            markup.legend(*keys[: 1 + bool(day)], markup.line_key("limit", plots.BAD, "dashed")),
            time.plot("Error", traces, "m", 240, rangemode="tozero"),
        ]
        panels.append((name, markup.join(parts)))
    return markup.tabs(panels) if panels else Html()


def _residuals(table: Table, time: plots.TimeAxis) -> Html:
    rows, parts = _sample(table), []
    for k, (axis, title) in enumerate(_AXES.items()):
        misses_m = table[f"{axis}_m"]
        dots = plots.dots(table["t_s"][rows], misses_m[rows], title, plots.colour(k))
        size = wording.length(float(np.sqrt(np.mean(misses_m**2))))
        parts.append(time.plot(f"{title.capitalize()}, {size} RMS", [dots], "m", 160))
    return markup.join(parts)


def _orbit(table: Table, time: plots.TimeAxis) -> Html:
    rows = _sample(table)

    def lines(*columns: tuple[str, np.ndarray]) -> list[plots.Trace]:
        return [
            plots.line(table["t_s"][rows], values[rows], name, plots.colour(k))
            for k, (name, values) in enumerate(columns)
        ]

    sigmas = ((title, table[f"sigma_{axis}_m"]) for axis, title in _AXES.items())
    return markup.grid(
        time.plot("Mean height", lines(("height", (table["a_m"] - EARTH_RADIUS_M) / 1e3)), "km"),
        time.plot("Mean inclination", lines(("i", table["i_deg"])), "°"),
        time.plot("Drag", lines(("drag", table["drag_scale"])), "ratio"),
        time.plot("Position 1σ: radial, along-track, cross-track", lines(*sigmas), "m"),
    )


def _commanded(tracking: Tracking, time: plots.TimeAxis) -> Html:
    rows = (
        [b.spacecraft, time.cell(b.start_s), f"{b.duration_s:.3f}", *_mm_s(b[3:6])]
        for b in tracking.burns
    )
    return _table(["spacecraft", "start", "lasts (s)", *_DV], rows)


def _events(events: Iterable[Event], time: plots.TimeAxis) -> Html:
    def rows() -> Iterator[list[str]]:
        for event in events:
            name: str = markup.unbroken(event.name)
            if event.severity != "info":
                name = markup.badge(event.name, "bad" if event.severity == "error" else "warn")
            yield [event.spacecraft, time.cell(to_s(event.time_ns)), name, event.text]

    return _table(["spacecraft", "time", "event", "what"], rows(), last_numeric=0)


def _table(
    titles: list[str], rows: Iterable[list[str]], first_numeric: int = 2, last_numeric: int = 99
) -> Html:
    listed, numeric = list(rows), range(first_numeric, last_numeric + 1)
    return markup.table(titles, listed, numeric=numeric) if listed else Html()


def _mm_s(values_m_s: Iterable[float]) -> list[str]:
    return [f"{1e3 * value:z,.2f}" for value in values_m_s]


def _sample(table: Table) -> slice:
    return slice(None, None, len(table["t_s"]) // _MOST_POINTS + 1)
