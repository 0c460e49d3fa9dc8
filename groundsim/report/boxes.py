"""Each kept target as its operators watch it: the band, the tube, the box, the e and i vectors."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from groundsim.report import markup, plots
from groundsim.report.markup import Html, join, line_key
from groundsim.report.plots import BAD, Trace
from groundsim.report.run import Run
from groundsim.report.sampling import single, with_gaps
from groundsim.report.series import Fleetwide
from groundsim.scoring.geometry import Sets, miss
from groundsim.scoring.sampling import spread
from groundsim.scoring.targets.formation import EQUATORIAL_SIN_I
from groundsim.scoring.targets.geo_slot import GeoSlotJudge
from groundsim.scoring.targets.ground_track import GroundTrackJudge
from groundsim.scoring.targets.hill import HillJudge
from groundsim.scoring.targets.judge import TargetJudge
from groundsim.scoring.targets.local_time import LocalTimeJudge
from groundsim.scoring.targets.sun_synchronous import SunSynchronousJudge
from interfaces.astro.arrays import Array
from interfaces.messages.targets import chief_of
from interfaces.timebase import to_ns
from interfaces.wording import number

_POSITIONS = 2000
_TUBE_LATITUDES = 9  # Of the judge's, each time is drawn at every so-manyth.
_MOST_GOALS = 12
_CIRCLE = np.exp(1j * np.linspace(0, math.tau, 73))
_SQUARE = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j, 1 + 1j])


class _Panel(NamedTuple):
    title: str
    y_title: str
    x_title: str = ""
    """Empty for a plot against time."""


class _Curve(NamedTuple):
    """Points and limits are x + iy, with x in s against time."""

    panel: _Panel
    points: Any
    limits: tuple[Any, ...] = ()
    is_scattered: bool = False


def boxes(fleet: Fleetwide) -> Html:
    run, names = fleet.run, []
    traces: dict[_Panel, list[Trace]] = defaultdict(list)
    for name in run.plotted:
        for index, score, _, last_s in list(run.goals_of(name))[:_MOST_GOALS]:
            first_s = last_s if score.arrival_s is None else score.arrival_s
            if score.worst_error_m is None or first_s >= last_s:
                continue
            times_s = fleet.times_s[(fleet.times_s >= first_s) & (fleet.times_s <= last_s)]
            times_ns = [to_ns(time_s) for time_s in sorted({first_s, *times_s.tolist(), last_s})]
            names.append(name)
            for curve in _curves(run.results.judge(index, name), times_ns, score.tolerance_m):
                traces[curve.panel] += _traces(run, name, curve)
    if not traces:
        return Html()
    legend = run.legend(list(dict.fromkeys(names)), line_key("limit", BAD, "dashed"))
    strips = [_plot(run, panel, each) for panel, each in traces.items() if not panel.x_title]
    planes = [_plot(run, panel, each) for panel, each in traces.items() if panel.x_title]
    return join([legend, *strips, markup.grid(*planes, *[""] * (len(planes) == 1), columns=3)])


def _curves(judge: TargetJudge[Any], times_ns: list[int], limit_m: float) -> Iterator[_Curve]:
    often_ns = spread(times_ns[0], times_ns[-1], _POSITIONS)
    match judge:
        case HillJudge():
            limits_m, offsets_m = judge.tolerances_m or [limit_m] * 3, judge.offsets_m(often_ns)
            for k, title in enumerate(("Above", "Ahead of", "Left of")):
                yield _strip(f"{title} the point", "m", often_ns, offsets_m[:, k], limits_m[k])
        case GroundTrackJudge():
            yield from _track(judge, times_ns)
        case SunSynchronousJudge():
            above_m = judge.miss(judge.mean(judge.name, times_ns), times_ns).lengths_m[:, 0]
            yield _strip("Above the target", "m", times_ns, above_m, limit_m)
            yield _local_time(judge, times_ns)
        case GeoSlotJudge():
            east_deg, north_deg = np.degrees(judge.offsets_rad(often_ns))
            half_deg = judge.target.half_width_deg
            yield _strip("Longitude, east of the centre", "deg", often_ns, east_deg, half_deg, True)
            box = _Panel("The box", "north (deg)", "east (deg)")
            yield _Curve(box, east_deg + 1j * north_deg, (half_deg * _SQUARE,), True)
            own = judge.mean(judge.name, times_ns)
            wanted = judge.desired(own, times_ns)
            lengths_m = miss(own, wanted, Sets(), wanted.x_axis()).lengths_m
            yield from _vectors(lengths_m, limit_m / 2, limit_m)
        case _:
            yield from _elements(judge, times_ns, limit_m)


def _track(judge: GroundTrackJudge, times_ns: list[int]) -> Iterator[_Curve]:
    target, (up_m, left_m) = judge.target, judge.offsets(times_ns)
    yield _strip("East of the track at the equator", "m", times_ns, -left_m[0], target.width_m)
    north_m = left_m[len(left_m) // 4] * math.copysign(1, math.cos(judge.i_rad))
    yield _strip("North of the track at its top", "m", times_ns, north_m, target.width_m)
    if target.local_time_h is not None:
        yield _local_time(judge, times_ns)
    if target.tube_radius_m:
        points = (-left_m + 1j * up_m)[::_TUBE_LATITUDES].ravel()
        tube = _Panel("The tube, from behind", "up (m)", "right (m)")
        yield _Curve(tube, points, (target.tube_radius_m * _CIRCLE,), True)
    lengths_m = judge.miss(judge.mean(judge.name, times_ns), times_ns).lengths_m
    yield next(_vectors(lengths_m, judge.slack_m(target.width_m)[1], 0.0))


def _local_time(judge: LocalTimeJudge[Any], times_ns: list[int]) -> _Curve:
    late_s, most_s = judge.lateness_s(times_ns), judge.target.local_time_tolerance_s
    return _strip("Local time of the node, late by", "s", times_ns, late_s, most_s)


def _elements(judge: TargetJudge[Any], times_ns: list[int], limit_m: float) -> Iterator[_Curve]:
    """The vectors are on the axes of the chief, if there is one."""
    own, slack_m = judge.mean(judge.name, times_ns), judge.slack_m(limit_m)
    off = judge.miss(own, times_ns)
    if off.sets.place:
        along_m = judge.tolerances_m[1] if judge.tolerances_m else limit_m
        yield _strip("Ahead of the target", "m", times_ns, off.lengths_m[:, 5], along_m)
    elif off.sets.a:
        yield _strip("Above the target", "m", times_ns, off.lengths_m[:, 0], slack_m[0])
    lengths_m = off.lengths_m
    if chief := chief_of(judge.target):
        about = judge.mean(chief, times_ns)
        orbits, axis = (own, judge.desired(own, times_ns)), about.node(EQUATORIAL_SIN_I)
        lengths_m = np.subtract(*(miss(each, about, Sets(), axis).lengths_m for each in orbits))
    shape, plane = _vectors(lengths_m, slack_m[1], slack_m[3])
    yield from [shape] * (off.sets.e or off.sets.perigee) + [plane] * (off.sets.i or off.sets.node)


def _vectors(lengths_m: Array, shape_m: float, plane_m: float) -> Iterator[_Curve]:
    for name, x, radius_m in ("Eccentricity", 1, shape_m), ("Inclination", 3, plane_m):
        panel = _Panel(f"{name} vector", *(f"a δ{name[0].lower()}{axis} (m)" for axis in "yx"))
        yield _Curve(panel, lengths_m[:, x] + 1j * lengths_m[:, x + 1], (radius_m * _CIRCLE,))


def _strip(
    title: str, unit: str, times_ns: list[int], values: Array, limit: float, scatter: bool = False
) -> _Curve:
    times_s = np.divide(times_ns, 1e9)
    limits = tuple(times_s[[0, -1]] + 1j * side for side in (limit, -limit))
    return _Curve(_Panel(title, unit), times_s + 1j * values, limits, scatter)


def _traces(run: Run, name: str, curve: _Curve) -> list[Trace]:
    x, y, colour = curve.points.real, single(curve.points.imag), run.colour(name)
    limit = plots.limit(
        with_gaps(map(np.real, curve.limits)), with_gaps(map(np.imag, curve.limits))
    )
    if curve.is_scattered:
        return [plots.dots(x, y, name, colour, size=2.5), limit]
    if not curve.panel.x_title:
        return [plots.line(x, y, name, colour), limit]
    last = plots.dots(x[-1:], y[-1:], f"{name}, last", colour, size=8)
    return [plots.line(single(x), y, name, colour, width=1), limit, last]


def _plot(run: Run, panel: _Panel, traces: list[Trace]) -> Html:
    if not panel.x_title:
        return run.time.plot(panel.title, traces, panel.y_title)
    # Where the limits are far off, the plot shows the paths alone, or they would be specks.
    paths = np.hstack([[t["x"], t["y"]] for t in traces if "meta" not in t])
    limit = min(np.nanmax(t["x"]) for t in traces if "meta" in t)
    reach, title = max(1.2 * np.nanmax(np.abs(paths)), limit / 1000), panel.title
    if reach < 0.35 * limit:
        unit = panel.x_title.rpartition("(")[2].rstrip(")")
        title += markup.aside(f"the limit, {number(limit, 3)} {unit}, is outside this view")
        traces = [trace for trace in traces if "meta" not in trace]
    else:
        reach = max(reach, 1.1 * limit)
    ranges = [[-reach, reach]] * 2
    return plots.plane(title, traces, panel.x_title, panel.y_title, 380, ranges)
