"""How a group spread along its orbit, and the height that this cost."""

import math
from contextlib import suppress

import numpy as np

from groundsim.report import markup, plots
from groundsim.report.markup import Html, join
from groundsim.report.sampling import single, with_gaps
from groundsim.report.series import Fleetwide
from groundsim.scoring.geometry import Orbits, angle_rad
from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.messages.targets import PhasingTarget

_MOST_GOALS = 4


def phasing(fleet: Fleetwide) -> Html:
    groups = [
        (target, goal.at_s, min(goal.until_s or math.inf, fleet.run.end_s))
        for goal in fleet.run.summary.goals
        if isinstance(target := goal.members[0].target, PhasingTarget) and target.order
    ]
    parts = []
    for group in groups[:_MOST_GOALS]:
        with suppress(ValueError):  # An orbit has no mean elements; the verdict says why.
            parts.append(_group(fleet, *group))
    return join(parts)


def _group(fleet: Fleetwide, target: PhasingTarget, first_s: float, last_s: float) -> Html:
    run, order = fleet.run, target.order or ()
    if len(names := [name for name in order if name in run.plotted]) < 2:
        return Html()
    spacing_deg, rear = target.spacing_deg or 360 / len(order), fleet[names[0]]
    leads, heights, slots = [], [], []
    for name in names:
        own = fleet[name]
        times_s = own.times_s[: len(rear.times_s)]
        if not len(rows := np.flatnonzero((first_s <= times_s) & (times_s <= last_s))):
            continue
        orbits, base = (Orbits.of([series.mean[row] for row in rows]) for series in (own, rear))
        ahead_rad = angle_rad(base.place, orbits.tilted_to(base.normal).place, base.normal)
        ahead_deg = np.degrees(np.unwrap(ahead_rad))
        slot_deg = spacing_deg * (order.index(name) - order.index(names[0]))
        slots.append([slot_deg + 360 * round((ahead_deg[-1] - slot_deg) / 360)] * 2)
        heights_km = (orbits.a_m - EARTH_RADIUS_M) / 1e3
        leads.append(plots.line(times_s[rows], single(ahead_deg), name, run.colour(name)))
        heights.append(plots.line(times_s[rows], single(heights_km), name, run.colour(name)))
    spans_s = with_gaps([[first_s, last_s]] * len(slots))
    marks = plots.line(spans_s, with_gaps(slots), "slot", plots.GREY, width=1, dash="dot")
    return join(
        [
            run.legend(names, markup.line_key("slot", plots.GREY, "dotted")),
            run.time.plot(f"Ahead of {names[0]}", [marks | plots.REFERENCE, *leads], "deg", 320),
            run.time.plot("Mean height", heights, "km", 220),
        ]
    )
