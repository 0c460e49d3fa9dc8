"""An approach at its own scale: the corridor, the error ellipse and the free drift."""

import math

import numpy as np

from groundsim import outlines
from groundsim.console.forms import Json
from groundsim.console.moment import Moment
from groundsim.console.paths import mean_orbit, path
from groundsim.console.views.charts import dots, line, plane
from groundsim.console.views.places import in_hill_frame, trail
from interfaces.astro.arrays import Array
from interfaces.messages.targets import HillTarget
from interfaces.messages.telemetry import Telemetry
from interfaces.timebase import to_s

_FURTHEST_KEEP_OUTS = 4.0  # Beyond, the relative orbit says more.
_REACH_RANGES, _DRIFT_POINTS = 1.6, 240


def approach_charts(moment: Moment, own: Telemetry) -> list[Json]:
    """The view narrows as it closes in. Empty unless it is near."""
    chief = own.approach and moment.telemetry.get(own.approach.chief)
    if not (own.approach and chief and chief.time_ns == own.time_ns):
        return []
    corridor, keep_out_m = own.approach.corridor, own.approach.keep_out_m
    if (range_m := math.dist(own.position_m, chief.position_m)) > _FURTHEST_KEEP_OUTS * keep_out_m:
        return []
    reach_m, end_s = _REACH_RANGES * range_m, to_s(own.time_ns) + mean_orbit(own).period_s
    # Samples are dense at first, since it may be out of the view within minutes.
    soon, later = (
        in_hill_frame(*(path(each, (), last_s, _DRIFT_POINTS)[1] for each in (chief, own)))
        for last_s in (to_s(own.time_ns) + (end_s - to_s(own.time_ns)) / 16, end_s)
    )
    drift_m = outlines.within(np.vstack([soon, later[_DRIFT_POINTS // 16 + 1 :]]), reach_m)
    flown_m = outlines.within(trail(moment, own.spacecraft, chief.spacecraft)[1][::-1], reach_m)
    goal, here_m = moment.goals.get(own.spacecraft), drift_m[0]
    is_aimed = goal and goal.state in ("flying", "holding")
    points_m = (
        [goal.target.position_m]
        if goal and is_aimed and isinstance(goal.target, HillTarget)
        else []
    )
    sigmas_m, charts = _relative_sigmas_m(own, chief), []
    for view in outlines.views(corridor):
        ring_m = outlines.ellipse((0, 0), keep_out_m) if keep_out_m < reach_m else np.empty((0, 2))
        cone_m = outlines.cone(corridor, min(reach_m, keep_out_m), view) if corridor else ring_m[:0]
        error_m = outlines.ellipse(here_m[view.axes], 3 * sigmas_m[view.axes])
        series = [
            line("Corridor", "target", *cone_m.T) | {"isFilled": True},
            line("Keep-out", "limit", *ring_m.T),
            dots("", "other", 0.0, 0.0, chief.spacecraft),
            dots("", "target", *np.reshape(points_m, (-1, 3)).T[view.axes]),
            line("Flown", "flown", *flown_m[::-1].T[view.axes]),
            line("Free drift", "before", *drift_m.T[view.axes]),
            dots("", "flown", here_m[view.axes[0]], here_m[view.axes[1]], own.spacecraft),
            line("3σ", "planned", *error_m.T) | {"isFilled": True},
        ]
        across, up = (f"{outlines.AXES[k]}, m" for k in view.axes)
        charts.append(plane(view.title, across, up, series))
    return charts


def _relative_sigmas_m(own: Telemetry, chief: Telemetry) -> Array:
    for one, other in (own, chief), (chief, own):
        if one.base == other.spacecraft and one.relative_position_sigma_rtn_m:
            return np.array(one.relative_position_sigma_rtn_m)
    return np.hypot(own.position_sigma_rtn_m, chief.position_sigma_rtn_m)
