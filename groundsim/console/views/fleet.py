"""The fleet at a glance."""

import math

import numpy as np

from groundsim.console.forms import Json
from groundsim.console.moment import Moment
from groundsim.console.views.bodies import area_text
from groundsim.console.views.events import event_rows
from groundsim.console.views.places import longitudes_and_latitudes_deg
from groundsim.console.views.query import Query
from groundsim.console.views.states import State, is_outside, states
from interfaces import wording
from interfaces.messages.telemetry import Telemetry
from interfaces.timebase import to_s

_EVENTS_SHOWN = 8
_BOXED = "geo-slot", "ground-track"  # While one is kept, its error is the distance outside its box.


def view(moment: Moment, _: Query) -> Json:
    rows = [row(moment, name, state) for name, state in states(moment).items()]
    tracked = moment.status.telemetry
    times_s = np.array([to_s(each.time_ns) for each in tracked])
    positions_m = np.reshape([each.position_m for each in tracked], (-1, 3))
    places = longitudes_and_latitudes_deg(moment.epoch, times_s, positions_m).round(2).tolist()
    health = moment.status.health
    return {
        "rows": sorted(rows, key=lambda row: -row["level"]),
        "places": [[each.spacecraft, *place] for each, place in zip(tracked, places, strict=True)],
        "events": event_rows(reversed(moment.logbook.entries), _EVENTS_SHOWN),
        "service": health.cycles
        and f"99 % of cycles within {wording.number(1e3 * health.cycle_p99_s, 2)} ms, "
        + wording.counted(health.overruns, "overrun"),
    }


def row(moment: Moment, name: str, state: State) -> Json:
    goal, telemetry = moment.goals.get(name), moment.telemetry.get(name)
    shown: Json = {
        "name": name,
        "level": state.level,
        "reason": state.reason,
        "mode": moment.status.modes.get(name, "tracked"),
        "goal": goal and goal.target.kind,
        "goalState": goal and goal.state,
        "burn": _next_burn(moment, name),
    }
    if not telemetry:
        return shown
    left_kg, age_s = telemetry.propellant_kg, round(max(to_s(moment.now_ns - telemetry.time_ns), 0))
    return shown | {
        "error": _error(moment, telemetry),
        "area": area_text(telemetry),
        "fuel": None if left_kg is None else f"{wording.number(left_kg)} kg",
        "spent": wording.speed(telemetry.dv_m_s) if telemetry.mode else None,
        "navigationAge": wording.span(round(to_s(telemetry.navigation_age_ns), 1)),
        "linkAge": "no link" if moment.link.state == "lost" else wording.span(age_s),
    }


def _error(moment: Moment, telemetry: Telemetry) -> Json | None:
    if (error_m := telemetry.error_m) is None:
        return None
    tolerance_m, name = telemetry.tolerance_m, telemetry.spacecraft
    if (goal := moment.goals.get(name)) and goal.state == "holding" and goal.target.kind in _BOXED:
        size = f"{wording.length(error_m)} outside its box" if error_m else "in its box"
        return {"size": size, "isOutside": is_outside(moment, name)}
    return {
        "size": wording.length(error_m),
        "tolerance": tolerance_m and wording.length(tolerance_m),
        "share": tolerance_m and round(error_m / tolerance_m, 2),
        "isOutside": is_outside(moment, name),
    }


def _next_burn(moment: Moment, name: str) -> Json | None:
    burn = next(iter(moment.burns(name)), None)
    if not burn or burn.start_ns is None:
        return None
    when = f"in {moment.to_go(burn.start_ns)}" if burn.start_ns > moment.now_ns else "firing"
    return {"size": wording.speed(math.hypot(*burn.dv_rtn_m_s)), "when": when}
