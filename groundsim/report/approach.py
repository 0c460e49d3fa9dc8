"""Each approach at its own scale, with its corridor, its error ellipses and its free drifts."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from groundsim import outlines
from groundsim.report import markup, plots
from groundsim.report.markup import Html, join
from groundsim.report.plots import BAD, COLOURS, GOOD, GREY, INK, Trace
from groundsim.report.run import Run
from groundsim.scoring.targets.hill import hill_position_m
from interfaces.astro.arrays import Array
from interfaces.messages.targets import chief_of
from interfaces.wording import NONE, length, number, span, speed

_REACH_KEEP_OUTS, _CLOSE_RANGES = 1.8, 2.0
_MOST_POINTS, _MARKS, _DRIFT_POINTS = 1500, 7, 120
_DRIFT_ORBITS = 0.5
_RETREAT_COLOUR = COLOURS[4]


def approaches(run: Run) -> Html:
    pairs = dict.fromkeys(each.spacecraft for each in run.summary.corridors)
    pairs |= dict.fromkeys(each.spacecraft for each in run.summary.retreats)
    return markup.tabs([(" to ".join(pair), _Approach(run, *pair).shown()) for pair in pairs])


class _Approach:
    def __init__(self, run: Run, name: str, chief: str) -> None:
        self._run, self._pair = run, (name, chief)
        self._corridors = {
            run.summary.goals[index].id: (goal.corridor, first_s, last_s)
            for index, _, first_s, last_s in run.goals_of(name)
            if (goal := run.scenario.goals[index]).corridor and chief_of(goal.target) == chief
        }
        self._retreats = [each for each in run.summary.retreats if each.spacecraft == self._pair]
        starts_s = [each.start_s for each in self._retreats]
        starts_s += [first_s for _, first_s, _ in self._corridors.values()]
        self._keep_out_m = max(run.keep_out_m([name], time_s) for time_s in starts_s)
        self._reach_m = _REACH_KEEP_OUTS * self._keep_out_m

        coarse_s = np.linspace(0.0, min(map(run.results.last_s, self._pair)), _MOST_POINTS)
        near = np.flatnonzero(np.linalg.norm(self._places_m(coarse_s), axis=1) < self._reach_m)
        span_s = (
            coarse_s[np.clip([near[0] - 1, near[-1] + 1], 0, _MOST_POINTS - 1)]
            if len(near)
            else coarse_s[[0, -1]]
        )
        self._times_s = np.linspace(span_s[0], span_s[1], _MOST_POINTS)
        self._path_m = self._places_m(self._times_s)
        self._ranges_m = np.linalg.norm(self._path_m, axis=1)
        self._is_retreating = np.zeros(_MOST_POINTS, dtype=bool)
        for each in self._retreats:
            end_s = math.inf if each.end_s is None else each.end_s
            self._is_retreating |= (each.start_s <= self._times_s) & (self._times_s <= end_s)

    def shown(self) -> Html:
        keys = [
            markup.line_key("corridor", GOOD),
            markup.line_key("keep-out", BAD, "dashed"),
            markup.line_key("retreat", _RETREAT_COLOUR),
            markup.line_key("free drift", GREY, "dotted"),
            markup.line_key("3σ of the estimate", INK),
        ]
        close_m = _CLOSE_RANGES * self._ranges_m.min()
        radii_m = [self._reach_m, *[close_m] * bool(close_m < self._keep_out_m)]
        views = [view for radius_m in radii_m for view in self._views(radius_m)]
        return join(
            [
                *self._tables(),
                self._run.legend([self._pair[0]], *keys),
                markup.grid(*views, *self._limits()),
            ]
        )

    def _places_m(self, times_s: Array) -> Array:
        return hill_position_m(*(self._run.results.states(name, times_s) for name in self._pair))

    def _tables(self) -> Iterator[Html]:
        run, rows = self._run, []
        for score in (each for each in run.summary.corridors if each.spacecraft == self._pair):
            corridor = self._corridors[score.goal][0]
            angle = f"{number(score.off_axis_deg, 2)}° of {corridor.half_angle_deg:g}°"
            closing = f"{speed(score.closing_m_s)} of {speed(corridor.max_closing_m_s)}"
            breached = span(score.breached_s) if score.breached_s else NONE
            rows.append([score.goal, length(score.closest_m), angle, closing, breached])
        if rows:
            titles = "Inside the keep-out", "Closest", "Off the axis", "Closing speed", "In breach"
            yield markup.sparse_table(titles, rows, 1)
        rows = [
            [
                *map(run.time.cell, (each.start_s, each.left_s, each.end_s)),
                markup.stressed(each.reason, "bad") if each.reason else NONE,
                *map(length, (each.range_m, each.closest_m, each.passive_m)),
                speed(each.dv_m_s),
            ]
            for each in self._retreats
        ]
        if rows:
            times = "Retreat began", "Outside from", "Ended", "Fault"
            yield markup.sparse_table((*times, "From", "Closest", "Closest after", "Δv"), rows, 4)

    @cached_property
    def _marks(self) -> list[tuple[Array, Array, Array]]:
        """At instants spread over the ranges: the estimate, its σ, and the true free drift."""
        results, (name, chief) = self._run.results, self._pair
        own, other = results.estimates(name), results.estimates(chief)
        times_s, *rows = np.intersect1d(own["t_s"], other["t_s"], return_indices=True)
        ranges_m = np.interp(times_s, self._times_s, self._ranges_m, math.inf, math.inf)
        ranges_m[np.interp(times_s, self._times_s, self._is_retreating) > 0] = math.inf
        if not len(usable := np.flatnonzero(ranges_m < self._reach_m)):
            return []
        wanted_m = np.geomspace(ranges_m[usable].min(), ranges_m[usable].max(), _MARKS)
        marks, ahead = [], np.linspace(0.0, 1.0, _DRIFT_POINTS) ** 2
        for k in {int(np.abs(ranges_m - each_m).argmin()) for each_m in wanted_m}:
            lines = [
                {key: column[row[k]] for key, column in table.items()}
                for table, row in zip((own, other), rows, strict=True)
            ]
            states = (
                [line[f"{key}_m"] for key in "xyz"] + [line[f"v{key}_m_s"] for key in "xyz"]
                for line in lines
            )
            based = [
                line
                for line, base in zip(lines, (chief, name), strict=True)
                if line["base"] == base
            ]
            prefix = "relative_" * bool(based)
            sigmas_m = [
                [line[f"{prefix}sigma_{key}_m"] for key in "rtn"] for line in based or lines
            ]
            spans_s = times_s[k] + _DRIFT_ORBITS * self._run.period_s(name) * ahead
            drift_m = hill_position_m(*(results.coast(each, spans_s) for each in self._pair))
            estimate_m = hill_position_m(*(np.array([state]) for state in states))[0]
            marks.append((estimate_m, np.linalg.norm(sigmas_m, axis=0), drift_m))
        return marks

    def _views(self, radius_m: float) -> Iterator[Html]:
        name, chief = self._pair
        corridors = list(dict.fromkeys(corridor for corridor, _, _ in self._corridors.values()))
        body_m = self._run.crafts[chief].hard_body_radius_m
        points_m = np.vstack([self._path_m, *(drift_m for _, _, drift_m in self._marks)])
        points_m = points_m[np.linalg.norm(points_m, axis=1) <= radius_m]
        shown_m = np.vstack([np.outer([-1, 1], [body_m] * 3), points_m])
        reach_m = (
            np.array([shown_m.min(axis=0), shown_m.max(axis=0)]).T
            + np.array([-1, 1]) * radius_m / 8
        )
        ring_m = outlines.ellipse((0, 0), self._keep_out_m)
        is_closing = ~self._is_retreating | ~np.roll(self._is_retreating, 1)
        for view in outlines.views(corridors[-1] if corridors else None):
            axes = view.axes
            traces: list[Trace] = [
                _filled(outlines.cone(corridor, self._keep_out_m, view), "corridor", GOOD)
                for corridor in corridors
            ]
            traces.append(_curve(ring_m, "keep-out", BAD, width=1, dash="dash"))
            traces.append(_filled(outlines.ellipse((0, 0), body_m), chief, GREY))
            for _, _, drift_m in self._marks:
                drift_m = outlines.within(drift_m, 2 * self._reach_m)
                traces.append(_curve(drift_m[:, axes], "free drift", GREY, width=1, dash="dot"))
            parts = (
                (is_closing, name, self._run.colour(name)),
                (self._is_retreating, "retreat", _RETREAT_COLOUR),
            )
            for is_drawn, label, colour in parts:
                path_m = np.where(is_drawn[:, None], self._path_m, math.nan)
                traces.append(_curve(path_m[:, axes], label, colour))
            for estimate_m, sigmas_m, _ in self._marks:
                traces.append(
                    _filled(outlines.ellipse(estimate_m[axes], 3 * sigmas_m[axes]), "3σ", INK)
                )
            titles = [f"{outlines.AXES[k].lower()} (m)" for k in axes]
            title = f"{view.title}, within {length(float(f'{radius_m:.2g}'))}"
            yield plots.plane(title, traces, titles[0], titles[1], 300, reach_m[axes].tolist())

    def _limits(self) -> Iterator[Html]:
        """Against the range, as a glideslope is drawn."""
        if not self._corridors:
            return
        name, times_s, ranges_m = self._pair[0], self._times_s, self._ranges_m
        closing_m_s, limits = -np.gradient(ranges_m, times_s), np.full((3, len(times_s)), math.nan)
        for corridor, first_s, last_s in self._corridors.values():
            own = (first_s <= times_s) & (times_s <= last_s) & (ranges_m < self._reach_m)
            cosines = self._path_m[own] @ corridor.axis / ranges_m[own] / math.hypot(*corridor.axis)
            limits[0, own] = np.degrees(np.arccos(cosines.clip(-1, 1)))
            limits[1:, own] = [[corridor.half_angle_deg], [corridor.max_closing_m_s]]
        closing_m_s[np.isnan(limits[0])] = math.nan
        inside_m = np.where(ranges_m < self._keep_out_m, ranges_m, math.nan)
        curves = (
            ("Off the axis", "degrees", *limits[:2]),
            ("Closing speed", "m/s", closing_m_s, limits[2]),
        )
        for title, unit, values, most in curves:
            traces = [
                plots.line(ranges_m, values, name, self._run.colour(name)),
                plots.limit(inside_m, most),
            ]
            layout = {
                "xaxis": {"title": {"text": "range (m)"}, "rangemode": "tozero"},
                "yaxis": {"title": {"text": unit}, "rangemode": "tozero"},
            }
            yield plots.plot(title, traces, layout, 220)


def _curve(points_m: Array, name: str, colour: str, **style: object) -> Trace:
    return plots.line(points_m[:, 0], points_m[:, 1], name, colour, **style)


def _filled(outline_m: Array, name: str, colour: str) -> Trace:
    return _curve(outline_m, name, colour, width=1) | {
        "fill": "toself",
        "fillcolor": f"{colour}22",
    }
