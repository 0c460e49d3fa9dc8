"""Keeping two formations at 500 km with real receivers and thrusters.

The flight side has J2 to J6, an exponential atmosphere and honest sigmas, and no other hint.
"""

from collections import Counter

import numpy as np

from benchmarks.manual import Table
from interfaces.wording import span

KEPT = Table("formations", "With", "1 km", "100 m")
YEAR = Table("false-alarms", "Days", "Error, and fuel over the need", "Alarms")
THRUSTERS = Table("thruster-faults", "Receiver", "Dead", "Stuck")
DAY_S = 86400
GNSS = {"preset": "gnss"}
SLOW = {
    "position_m": 2.0,
    "relative_position_m": 0.1,
    "correlation_s": 1200,
    "velocity_m_s": 0.05,
    "relative_velocity_m_s": 0.05,
}
ODD = GNSS | {"jump_m": 0.5, "velocity_bias_m_s": [0.125, -0.013, 0.011], "time_tag_error_s": 0.017}
PART_TIME = GNSS | {"on_s": 600}

_CIRCLE = {"chief": "chief", "shape": "pco", "radius_m": 1000, "phase_deg": 0}
_ELLIPSE = {"chief": "chief", "eccentricity_m": [0, 100], "inclination_m": [0, 100]}
FORMATIONS = {
    "1 km": (_CIRCLE, {"kind": "formation"} | _CIRCLE),
    "100 m": (
        {
            "chief": "chief",
            "hill_position_m": [0, -200, -100],
            "hill_velocity_m_s": [-0.1107, 0, 0],
        },
        {"kind": "ei-vectors"} | _ELLIPSE,
    ),
}

WHEELS = {"kind": "wheel-unloading", "every_s": 6 * 3600, "value": 0.001}
STORM = {"kind": "density-scale", "at_s": 1.5 * DAY_S, "duration_s": 0.5 * DAY_S, "value": 4}
CHIEFS_BURN = {
    "kind": "unannounced-burn",
    "spacecraft": "chief",
    "at_s": 0.9 * DAY_S,
    "dv_rtn_m_s": [0, 0.02, 0],
}
DRAG = {"spacecraft.deputy.errors.drag_scale": 1.2}
THRUST = {
    "spacecraft.deputy.errors.thrust_scale": 0.9,
    "spacecraft.deputy.errors.misalignment_deg": 3,
}
TESSERALS = {"environment.gravity_degree": 20, "environment.gravity_order": 20}
ALL = DRAG | THRUST | TESSERALS | {"fault": [WHEELS, STORM, CHIEFS_BURN]}
EFFECTS = {
    "Nothing else": {},
    "Errors that last 20 minutes, and velocity to 5 cm/s": {"navigation": SLOW},
    "Jumps, a velocity bias and wrong time tags": {"navigation": ODD},
    "(a) Wheel unloadings of 1 mm/s on both, every 6 hours": {"fault": [WHEELS]},
    "(b) An unannounced 2 cm/s burn by the chief": {"fault": [CHIEFS_BURN]},
    "(c) A storm of ×4 for 12 hours": {"fault": [STORM]},
    "(d) Drag 20 % off": DRAG,
    "(e) Thrust 10 % weak and 3° off": THRUST,
    "(f) Tesserals to degree 20 that the onboard model lacks": TESSERALS,
    "The receiver on for 10 minutes an orbit": {"navigation": PART_TIME},
    "That, with (a) to (f)": ALL | {"navigation": PART_TIME},
}


def formation(name: str, days: float = 3) -> dict:
    start, target = FORMATIONS[name]
    air = {"density_kg_m3": 8e-13, "altitude_km": 500, "scale_height_km": 62}
    chief = {"a_km": 6878, "e": 0.001, "i_deg": 97.4, "raan_deg": 10, "mean": True}
    deputy = {
        "name": "deputy",
        "mass_kg": 150,
        "propellant_kg": 20,
        "drag_area_m2": 1.05,
        "orbit": start,
        "thruster": {"thrust_n": 1, "isp_s": 220, "min_impulse_n_s": 0.01},
        "errors": {"thrust_sigma": 0.02, "pointing_sigma_deg": 0.5},
        "limits": {"keep_out_m": 30},
    }
    return {
        "name": "formation",
        "duration_s": days * DAY_S,
        "output_s": 600,
        "seed": 1,
        "environment": {"gravity_degree": 6, "atmosphere": air},
        "navigation": GNSS,
        "flight": {"model_error_m_s2": 0.0},
        "spacecraft": [
            {"name": "chief", "mass_kg": 150, "drag_area_m2": 1.0, "orbit": chief},
            deputy,
        ],
        "goal": [{"spacecraft": "deputy", "target": target, "keep": True}],
    }


def _cell(runs, statistic=np.mean) -> str:
    """The RMS error and the fuel over the need, and whatever must never happen."""
    goals = [results.goals[0] for results in runs]
    rms_m = statistic([goal.rms_error_m or np.nan for goal in goals])
    fuel = statistic([(g.keeping_dv_m_s or np.nan) / (g.needed_dv_m_s or np.nan) for g in goals])
    grave = {f"`{b.limit}`" for results in runs for b in results.summary.broken_limits}
    grave |= {"safe mode" for results in runs if results.spacecraft["deputy"].mode == "safe"}
    return "; ".join([f"{rms_m:.1f} m, {fuel:.2f}", *(f"**{each}**" for each in sorted(grave))])


def effects(flown) -> None:
    for label, changes in EFFECTS.items():
        KEPT.write(label, *(_cell([flown(formation(name), changes)]) for name in FORMATIONS))


def together(flown, seeds: int | None) -> None:
    runs = [
        [flown(formation(name), ALL | {"seed": seed}) for seed in range(seeds or 20)]
        for name in FORMATIONS
    ]
    for label, statistic in (
        (f"(a) to (f) at once, the mean of {seeds or 20} seeds", np.mean),
        ("The worst of those seeds", np.max),
    ):
        KEPT.write(label, *(_cell(own, statistic) for own in runs), publish=not seeds)


def thrusters(flown) -> None:
    faults = {
        "thruster-dead": {"kind": "thrust-scale", "value": 0},
        "valve-stuck": {"kind": "thruster-stuck-on"},
    }
    receivers = {
        "`gnss`": GNSS,
        "Errors that last 20 minutes, and velocity to 5 cm/s": SLOW,
        "`gnss`, on for 10 minutes an orbit": PART_TIME,
    }
    for label, receiver in receivers.items():
        row = []
        for event, fault in faults.items():
            changes = {"navigation": receiver, "fault": [fault | {"at_s": 20000}]}
            events = flown(formation("1 km", 1), changes).events
            ends_s = [e.time_ns / 1e9 for e in events if e.name == "burn-ended"]
            caught_s = next((e.time_ns / 1e9 for e in events if e.name == event), np.inf)
            ends_s = [end_s for end_s in ends_s if 20000 < end_s <= caught_s]
            found = f"{span(caught_s - ends_s[0])}, at burn {len(ends_s)}"
            row.append(found if caught_s < np.inf else "Not found")
        THRUSTERS.write(label, *row)


def alarms(flown, days: float | None) -> None:
    """With nothing unannounced, so that every alarm is false."""
    changes = DRAG | THRUST | TESSERALS | {"output_s": 6 * 3600}
    changes["environment.gravity_degree"] = changes["environment.gravity_order"] = 8
    results = flown(formation("1 km", days or 365), changes)
    counts = Counter(event.name for event in results.events if event.severity != "info")
    raised = ", ".join(f"{count} `{name}`" for name, count in counts.items()) or "None"
    YEAR.write(f"{days or 365:g}", _cell([results]), raised, publish=not days)
