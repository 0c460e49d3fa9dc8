"""One spacecraft in full."""

import math

import numpy as np

from groundsim.console.forms import Json
from groundsim.console.moment import Moment
from groundsim.console.views import fleet
from groundsim.console.views.approach import approach_charts
from groundsim.console.views.bodies import pointing
from groundsim.console.views.charts import line, over_time
from groundsim.console.views.events import event_rows
from groundsim.console.views.places import box_charts, ground_track
from groundsim.console.views.plans import burn_rows
from groundsim.console.views.query import Query
from groundsim.console.views.states import states
from groundsim.console.wording import target_text
from interfaces import wording
from interfaces.messages.telemetry import ListedBurn, Telemetry

_EVENTS_SHOWN, _BURNS_SHOWN = 8, 12
_LOG_RATIO = 20  # An error of so many tolerances would flatten the rest of a linear plot.
_LEAST_ERROR_SHARE = 1e-2


def view(moment: Moment, query: Query) -> Json:
    every = states(moment)
    name = query.item if query.item in every else next(iter(moment.status.modes or every))
    goal, telemetry = moment.goals.get(name), moment.telemetry.get(name)
    own = (entry for entry in reversed(moment.logbook.entries) if entry.event.spacecraft == name)
    shown = {
        "row": fleet.row(moment, name, every[name]),
        "target": goal and target_text(goal.target),
        "events": event_rows(own, _EVENTS_SHOWN),
    }
    if not telemetry:
        return shown
    outlook = [
        ListedBurn(state="planned", start_ns=b.nominal_ns, end_ns=None, dv_rtn_m_s=b.dv_rtn_m_s)
        for b in telemetry.outlook
        if b.nominal_ns > moment.now_ns
    ]
    burns = burn_rows(moment, moment.burns(name)[:_BURNS_SHOWN])
    return shown | {
        "boxes": approach_charts(moment, telemetry) or box_charts(moment, telemetry),
        "track": ground_track(moment, telemetry),
        "burns": burns + [row | {"state": "outlook"} for row in burn_rows(moment, outlook)],
        "pointing": pointing(moment, telemetry),
        "elements": _elements(telemetry),
        "calibration": _calibration(telemetry),
        **_trends(moment, name),
    }


def _elements(telemetry: Telemetry) -> list[tuple[str, str]]:
    mean = telemetry.mean
    angles_rad = {
        "Inclination": mean.i_rad,
        "Node": mean.raan_rad,
        "Argument of perigee": mean.argp_rad,
        "Mean anomaly": mean.mean_anomaly_rad,
    }
    return [
        ("Semi-major axis", f"{mean.a_m / 1e3:,.4f} km"),
        ("Eccentricity", f"{mean.e:.7f}"),
        *((key, f"{math.degrees(angle) % 360:.4f}°") for key, angle in angles_rad.items()),
    ]


def _calibration(telemetry: Telemetry) -> list[tuple[str, str]]:
    return [
        ("Thrust over rated", wording.number(telemetry.thrust_scale)),
        ("Drag over modelled", wording.number(telemetry.drag_scale, 3)),
        ("Mass", f"{wording.number(telemetry.mass_kg, 6)} kg"),
        ("Thruster branch", str(telemetry.branch)),
        ("Semi-major axis, 1σ", wording.length(telemetry.a_sigma_m)),
        ("Position, 1σ in RTN", f"{wording.vector(telemetry.position_sigma_rtn_m, 2)} m"),
    ]


def _trends(moment: Moment, name: str) -> Json:
    samples = moment.samples(name)
    times_s, errors_m, tolerances_m = samples["time_s"], samples["error_m"], samples["tolerance_m"]
    is_log = bool((errors_m > _LOG_RATIO * tolerances_m).any())
    errors_m = np.maximum(errors_m, _LEAST_ERROR_SHARE * tolerances_m) if is_log else errors_m
    errors = [
        line("Error", "flown", times_s, errors_m),
        line("Tolerance", "limit", times_s, tolerances_m),
    ]
    scales = [
        line("Thrust", "flown", times_s, samples["thrust_scale"]),
        line("Drag", "planned", times_s, samples["drag_scale"]),
    ]
    elements = {
        "Semi-major axis": ("km", samples["a_m"] / 1e3),
        "Eccentricity": ("", samples["e"]),
        "Inclination": ("degrees", np.degrees(samples["i_rad"])),
    }
    return {
        "error": over_time(
            moment, "Error against tolerance", "m", errors, isLog=is_log, hasZero=True
        ),
        "trends": [
            *(
                over_time(moment, title, unit, [line("", "flown", times_s, values)])
                for title, (unit, values) in elements.items()
            ),
            over_time(moment, "Calibration", "", scales),
        ],
    }
