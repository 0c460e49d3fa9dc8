"""Keeping two formations at 500 km with real receivers and thrusters.

The flight side has J2 to J6, an exponential atmosphere and honest sigmas, and no other hint.
"""

from collections import Counter

import numpy as np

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
    "the gnss receiver": {},
    "errors of 20 minutes, velocity to 5 cm/s": {"navigation": SLOW},
    "jumps, velocity bias, time tags": {"navigation": ODD},
    "wheel unloadings": {"fault": [WHEELS]},
    "the chief's burn": {"fault": [CHIEFS_BURN]},
    "a storm": {"fault": [STORM]},
    "drag 20 % off": DRAG,
    "thrust 10 % weak and 3° off": THRUST,
    "tesserals": TESSERALS,
    "on for 10 minutes an orbit": {"navigation": PART_TIME},
    "all, on for 10 minutes an orbit": ALL | {"navigation": PART_TIME},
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


def _line(runs) -> str:
    goals = [results.goals[0] for results in runs]
    rms_m = [goal.rms_error_m or np.nan for goal in goals]
    fuel = [(goal.keeping_dv_m_s or np.nan) / (goal.needed_dv_m_s or np.nan) for goal in goals]
    closest_m = min(results.summary.closest_approach.distance_m for results in runs)
    alarms = Counter(e.name for results in runs for e in results.events if e.severity != "info")
    worst = f" (worst {max(rms_m):.1f} m, {max(fuel):.2f})" if len(runs) > 1 else ""
    return (
        f"{np.mean(rms_m):.1f} m RMS, fuel {np.mean(fuel):.2f} of the need{worst},"
        f" closest {closest_m:.0f} m; {dict(alarms)}"
    )


def effects(flown) -> None:
    for label, changes in EFFECTS.items():
        for name in FORMATIONS:
            print(f"{name}, {label}: {_line([flown(formation(name), changes)])}", flush=True)


def together(flown, seeds: int) -> None:
    for name in FORMATIONS:
        runs = [flown(formation(name), ALL | {"seed": seed}) for seed in range(seeds)]
        print(f"{name}, all at once, {seeds} seeds: {_line(runs)}", flush=True)


def thrusters(flown) -> None:
    faults = {
        "thruster-dead": {"kind": "thrust-scale", "value": 0},
        "valve-stuck": {"kind": "thruster-stuck-on"},
    }
    for label, receiver in ("gnss", GNSS), ("slow", SLOW), ("part-time", PART_TIME):
        for event, fault in faults.items():
            changes = {"navigation": receiver, "fault": [fault | {"at_s": 20000}]}
            events = flown(formation("1 km", 1), changes).events
            ends_s = [e.time_ns / 1e9 for e in events if e.name == "burn-ended"]
            caught_s = next((e.time_ns / 1e9 for e in events if e.name == event), np.inf)
            ends_s = [end_s for end_s in ends_s if 20000 < end_s <= caught_s]
            print(f"{event}, {label}: {caught_s - ends_s[0]:.0f} s and {len(ends_s)} burns in")


def alarms(flown, days: float) -> None:
    """With nothing unannounced, so that every alarm is false."""
    changes = DRAG | THRUST | TESSERALS | {"output_s": 6 * 3600}
    changes["environment.gravity_degree"] = changes["environment.gravity_order"] = 8
    print(f"{days:g} days: {_line([flown(formation('1 km', days), changes)])}")
