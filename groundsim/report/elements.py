"""Osculating, mean and estimated elements against the target, and the error that is left."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from groundsim.report import markup, plots
from groundsim.report.markup import Html, join, line_key
from groundsim.report.plots import BAD, COLOURS, INK, REFERENCE, Trace
from groundsim.report.sampling import single, with_gaps
from groundsim.report.series import Fleetwide
from groundsim.scoring.geometry import Orbits, Sets, miss
from groundsim.scoring.targets.formation import EQUATORIAL_SIN_I
from interfaces.astro.arrays import Array
from interfaces.astro.elements import Orbit

_STYLES: dict[str, Trace] = {
    "osculating": {"mode": "lines", "line": {"color": "#c3ccd6", "width": 1}} | REFERENCE,
    "estimated": {"mode": "lines", "line": {"color": "#fbc9a3", "width": 7}},
    "mean": {"mode": "lines", "line": {"color": COLOURS[0], "width": 2}},
    "target": {"mode": "lines", "line": {"color": INK, "width": 1.2, "dash": "dash"}} | REFERENCE,
}
_SCATTERED = {"mode": "markers", "marker": {"color": "#c3ccd6", "size": 2.5}} | REFERENCE
_NO_DIRECTION = 1e-4
_SMALLEST_ERROR_M = 1e-3


class _Panel(NamedTuple):
    title: str
    unit: str


_CLASSICAL = (
    _Panel("Semi-major axis", "km"),
    _Panel("Eccentricity", ""),
    _Panel("Inclination", "deg"),
    _Panel("Ascending node", "deg"),
    _Panel("Argument of perigee", "deg"),
    _Panel("Perigee height", "km"),
)
_RELATIVE = (
    _Panel("Semi-major axis, δa", "m"),
    _Panel("Eccentricity vector, a δex", "m"),
    _Panel("Inclination vector, a δix", "m"),
    _Panel("Along-track, a δλ", "m"),
    _Panel("Eccentricity vector, a δey", "m"),
    _Panel("Inclination vector, a δiy", "m"),
)
_NODE, _PERIGEE = 3, 4

Curves = dict[str, tuple[Array, Array]]  # times, and a column for each panel


def errors(fleet: Fleetwide) -> Html:
    """How far the truth is from each goal's target."""
    run = fleet.run
    traces: list[Trace] = []
    tolerances = set()
    names = [name for name in run.plotted if fleet[name].goals]
    for name in names:
        goals = fleet[name].goals
        errors_m = np.maximum(with_gaps(p.errors_m for p in goals), _SMALLEST_ERROR_M)
        every_s = with_gaps(goal.times_s for goal in goals)
        traces.append(plots.line(every_s, single(errors_m), name, run.colour(name)))
        judged = []
        for goal in goals:
            score = goal.score
            tolerances.add((goal.times_s[0], score.judged_s, score.tolerance_m))
            # A kept goal is judged all along, and one that re-entered has no error.
            if score.worst_error_m is None and score.error_m is not None:
                judged.append((score.judged_s, score.error_m))
        if judged:
            times_s, errors_m = np.array(judged).T
            errors_m = np.maximum(errors_m, _SMALLEST_ERROR_M)
            label = f"{name}, as judged"
            traces.append(plots.dots(times_s, errors_m, label, run.colour(name), size=8))
    spans = sorted(tolerances)
    limits = with_gaps(span[:2] for span in spans), with_gaps([span[2]] * 2 for span in spans)
    traces.append(plots.limit(*limits, "tolerance"))
    if not names:
        return Html()
    figure = run.time.plot("", traces, "error (m)", 300, type="log", tickformat=",.4~r")
    remark = markup.note(f"The run is long, so these are {len(fleet.times_s)} samples of it.")
    legend = run.legend(names, line_key("tolerance", BAD, "dashed") if tolerances else Html())
    return join([legend, figure, "" if fleet.is_dense(names[0]) else remark])


def elements(fleet: Fleetwide) -> Html:
    return markup.tabs([(name, _of(fleet, name)) for name in fleet.run.by_interest])


def _of(fleet: Fleetwide, name: str) -> Html:
    run, chief = fleet.run, fleet.run.chief(name)
    try:
        curves = _relative(fleet, name, chief) if chief else _classical(fleet, name)
    except ValueError as error:
        return markup.note(f"{name} has no mean elements for part of the run: {error}.")
    panels = dict(enumerate(_RELATIVE if chief else _CLASSICAL))
    if not chief:
        mean = curves["mean"][1]
        if mean[:, 1].max() < _NO_DIRECTION:
            del panels[_PERIGEE]
        if np.sin(np.radians(mean[:, 2])).max() < _NO_DIRECTION:
            del panels[_NODE]

    styles = _STYLES if fleet.is_dense(name) else _STYLES | {"osculating": _SCATTERED}
    figures = []
    for column, panel in panels.items():
        traces = [
            {"x": times_s, "y": values[:, column], "name": kind} | styles[kind]
            for kind, (times_s, values) in curves.items()
        ]
        axis: Trace = {"hoverformat": ".10~g", "exponentformat": "none"}
        if chief:
            axis |= _at_least_a_metre(values[:, column] for _, values in curves.values())
        figures.append(run.time.plot(panel.title, traces, panel.unit, 210, **axis))
    keys = (
        line_key(kind, style["line"]["color"], "dashed" if kind == "target" else "solid")
        for kind, style in _STYLES.items()
    )
    about = markup.aside(f"Relative to {chief}" if chief else "")
    return join([markup.legend(*keys, about), markup.grid(*figures, columns=3)])


def _at_least_a_metre(columns: Iterable[Array]) -> dict[str, list[float]]:
    """Or an element that stays put would fill its plot with rounding noise."""
    values = np.concatenate(list(columns))
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    return {"range": [(low + high - 1) / 2, (low + high + 1) / 2]} if high - low < 1 else {}


def _classical(fleet: Fleetwide, name: str) -> Curves:
    series = fleet[name]

    def rows(orbits: Iterable[Orbit]) -> Array:
        table = [(*orbit.to_classical()[:5], orbit.perigee_altitude_m) for orbit in orbits]
        return np.reshape(table, (-1, 6)) * [1e-3, 1, *[180 / math.pi] * 3, 1e-3]

    mean = rows(series.mean)
    mean[:, [_NODE, _PERIGEE]] = np.unwrap(mean[:, [_NODE, _PERIGEE]], period=360, axis=0)

    def near_the_mean(times_s: Array, table: Array) -> Array:
        for column in _NODE, _PERIGEE:
            turns = (np.interp(times_s, series.times_s, mean[:, column]) - table[:, column]) / 360
            table[:, column] += 360 * np.rint(turns)
        return table

    targets = []
    for _, times_s, desired, _, sets in series.goals:
        if desired:
            is_set = sets.a, sets.e, sets.i, sets.node, sets.perigee, sets.a and sets.e
            targets.append(
                (times_s, np.where(is_set, near_the_mean(times_s, rows(desired)), np.nan))
            )
    estimated_s = series.estimates["t_s"]
    return {
        "osculating": (series.times_s, near_the_mean(series.times_s, rows(series.osculating))),
        "estimated": (estimated_s, near_the_mean(estimated_s, rows(series.estimated.values()))),
        "mean": (series.times_s, mean),
        "target": _joined(targets),
    }


def _relative(fleet: Fleetwide, name: str, chief_name: str) -> Curves:
    own, chief = fleet[name], fleet[chief_name]
    least_sin_i = math.inf if math.sin(chief.mean[0].i_rad) < EQUATORIAL_SIN_I else 0.0

    def curve(triples: Iterable[tuple[int, Orbit, Orbit]]) -> tuple[Array, Array]:
        if not (columns := list(zip(*triples, strict=True))):
            return np.empty(0), np.empty((0, 6))
        orbits, chiefs = Orbits.of(columns[1]), Orbits.of(columns[2])
        lengths_m = miss(orbits, chiefs, Sets(), chiefs.node(least_sin_i)).lengths_m
        return fleet.times_s[list(columns[0])], single(lengths_m[:, [0, 1, 3, 5, 2, 4]])

    every = range(min(len(own.times_s), len(chief.times_s)))
    both = sorted(own.estimated.keys() & chief.estimated.keys())
    targets = []
    for goal in own.goals:
        rows = np.searchsorted(fleet.times_s, goal.times_s).tolist()
        pairs = zip(rows, goal.desired, strict=False)
        targets.append(curve((row, orbit, chief.mean[row]) for row, orbit in pairs if row in every))
    return {
        "osculating": curve(zip(every, own.osculating, chief.osculating, strict=False)),
        "estimated": curve((row, own.estimated[row], chief.estimated[row]) for row in both),
        "mean": curve(zip(every, own.mean, chief.mean, strict=False)),
        "target": _joined(targets),
    }


def _joined(curves: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    columns = [with_gaps(table[:, column] for _, table in curves) for column in range(6)]
    return with_gaps(times_s for times_s, _ in curves), np.array(columns).T
