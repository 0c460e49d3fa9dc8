"""How each body lay, the area that it showed the air, and its time away from its pointing."""

import numpy as np

from groundsim.report import markup, plots, sampling
from groundsim.report.markup import Html, join
from groundsim.report.plots import Trace
from groundsim.report.run import Run
from groundsim.report.sampling import single, with_gaps
from groundsim.scoring.pointing import DAY_S, OffPointing
from groundsim.truth.attitude import AttitudeLeg
from interfaces import wording
from interfaces.astro.arrays import Array
from interfaces.timebase import to_ns, to_s

_POINTS = 6000  # in a plot, shared by its spacecraft
_MOST_TURNS = 300  # in a plot. More would fill it, so each part of the run gets its mean area.


def pointing(run: Run) -> Html:
    if not (names := [name for name in run.plotted if run.crafts[name].body]):
        return Html()
    legs = {name: list(run.results.legs[run.scenario.names.index(name)]) for name in names}
    away = {
        name: OffPointing(body, legs[name], to_ns(run.results.last_s(name)))
        for name in names
        if (body := run.crafts[name].body)
    }
    is_busy = sum(len(each.spans_s) for each in away.values()) > _MOST_TURNS
    # The area of one that follows the Sun swings twice in each revolution.
    sunny = [name for name in names if (body := run.crafts[name].body) and body.pointing == "sun"]
    is_busy |= sum(2 * run.end_s / run.period_s(name) for name in sunny) > _MOST_TURNS
    areas = [_area(run, name, legs[name], _POINTS // len(names), is_busy) for name in names]
    title = "Area that meets the air" + ", as a mean over each part of the run" * is_busy
    parts = [run.legend(names), run.time.plot(title, areas, "m²", 220, rangemode="tozero")]
    if any(len(each.spans_s) for each in away.values()):
        shares = [t for name in names for t in _share(run, name, away[name], _POINTS // len(names))]
        title = "Time off pointing in the last 24 hours"
        parts.append(run.time.plot(title, shares, "%", 200, rangemode="tozero"))
    return join([*parts, _totals(run, away)])


def _area(run: Run, name: str, legs: list[AttitudeLeg], count: int, is_busy: bool) -> Trace:
    last_s = run.results.last_s(name)
    edges_s = np.array([to_s(leg.start_ns) for leg in legs])
    times_s = np.unique(
        np.r_[0, sampling.scattered(count) * last_s, edges_s, last_s].clip(0, last_s)
    )
    areas_m2 = run.results.drag_areas_m2(name, times_s)
    if is_busy:
        totals = np.r_[0, np.cumsum(np.diff(times_s) * (areas_m2[1:] + areas_m2[:-1]) / 2)]
        parts_s = np.linspace(0, last_s, int(np.clip(last_s / DAY_S, 20, count)) + 1)
        areas_m2 = np.diff(np.interp(parts_s, times_s, totals)) / np.diff(parts_s)
        times_s = (parts_s[1:] + parts_s[:-1]) / 2
    return plots.line(times_s, single(areas_m2), name, run.colour(name))


def _share(run: Run, name: str, away: OffPointing, count: int) -> list[Trace]:
    last_s = run.results.last_s(name)
    times_s = np.unique(np.r_[0, away.spans_s.flat, away.spans_s.flat[:] + DAY_S].clip(0, last_s))
    times_s = np.union1d(times_s, [last_s])
    shares = 100 * away.share_of_day(times_s)
    rows = sampling.extremes(shares, count // 2)
    traces = [plots.line(times_s[rows], single(shares[rows]), name, run.colour(name))]
    limits: list[tuple[Array, Array]] = [
        (np.minimum([to_s(first_ns), to_s(last_ns)], last_s), np.full(2, 100 * most))
        for first_ns, last_ns, limits in run.limits[name].spans()
        if (most := limits.max_off_pointing) < 1
    ]
    if limits:
        spans_s, levels = zip(*limits, strict=True)
        traces.append(plots.limit(with_gaps(spans_s), with_gaps(levels)))
    return traces


def _totals(run: Run, away: dict[str, OffPointing]) -> Html:
    rows = []
    for name, own in away.items():
        body, most = run.crafts[name].body, run.crafts[name].limits.max_off_pointing
        assert body
        rows.append(
            [
                run.swatch(name),
                body.pointing,
                f"{own.departures:,}",
                wording.span(round(np.diff(own.spans_s).sum())),
                wording.number(100 * own.worst()[0], 3),
                wording.number(100 * most if most < 1 else None),
            ]
        )
    titles = ["Spacecraft", "Pointing", "Times away", "Time away", "Worst day (%)", "Limit (%)"]
    return markup.sparse_table(titles, rows, 2)
