"""Missions in the real world in which nothing goes wrong, and burns that nobody announces."""

from collections import Counter
from itertools import product

from benchmarks.manual import Table
from groundsim.results import Results

CALM = Table("calm", "Receiver", "Cycle", "Missions", "Alarms", keys=2)
LEAST = Table("least-burns", "Orbit", "Smallest burn found")
ORBITS = {
    "270 km": {"a_km": 6648, "e": 0.001, "i_deg": 96.6},
    "350 km": {"a_km": 6728, "e": 0.001, "i_deg": 35},
    "420 km": {"a_km": 6798, "e": 0.0005, "i_deg": 51.6, "raan_deg": 100},
    "550 km": {"a_km": 6928, "e": 0.001, "i_deg": 97.6, "raan_deg": 280},
    "800 km": {"a_km": 7178, "e": 0.001, "i_deg": 98.6},
    "e = 0.2": {"a_km": 8500, "e": 0.2, "i_deg": 40},
    "GTO": {"a_km": 24400, "e": 0.727, "i_deg": 7},
    "Molniya": {"a_km": 26560, "e": 0.72, "i_deg": 63.4, "argp_deg": 270},
    "MEO": {"a_km": 26560, "e": 0.005, "i_deg": 55},
    "GEO": {"a_km": 42164, "e": 0.0002, "i_deg": 0.05},
}
RECEIVERS = {"Exact": {}, "`gnss`": {"preset": "gnss"}}
CYCLES_S = 10, 60
_BURN_S = 30_000
_VEHICLE = {"mass_kg": 150, "drag_area_m2": 0.6, "srp_area_m2": 2}
_THRUSTER = {
    "thruster": {"thrust_n": 1, "isp_s": 220, "min_impulse_n_s": 0.01},
    "errors": {"thrust_sigma": 0.015, "pointing_sigma_deg": 0.5},
}


def mission(orbit: str, kind: str = "coasting", **keys) -> dict:
    """A day at an equinox, when every orbit has eclipses."""
    fleet, goals = [{"name": "sat", "orbit": ORBITS[orbit] | {"mean": True}} | _VEHICLE], []
    if kind == "keeping":
        fleet[0] |= _THRUSTER
        target = {"kind": "elements", "a_km": ORBITS[orbit]["a_km"] + 0.3}
        goals = [{"spacecraft": "sat", "target": target, "tolerance_m": 100, "keep": True}]
    if kind == "pair":
        slot = {"chief": "sat", "shape": "pco", "radius_m": 1000}
        fleet += [{"name": "other", "orbit": slot} | _VEHICLE | _THRUSTER | {"drag_area_m2": 0.65}]
        target = {"kind": "formation"} | slot
        goals = [{"spacecraft": "other", "target": target, "tolerance_m": 20, "keep": True}]
    world = {"epoch": "2024-03-18T00:00:00Z", "environment": {"preset": "real"}}
    return world | {"duration_s": 86400, "spacecraft": fleet, "goal": goals} | keys


def calm(flown) -> None:
    cases = [*product(ORBITS, ("coasting", "keeping"))]
    cases += product(("350 km", "550 km", "GEO"), ("pair",))
    for (label, navigation), cycle_s in product(RECEIVERS.items(), CYCLES_S):
        alarms: Counter[str] = Counter()
        for orbit, kind in cases:
            results = flown(mission(orbit, kind, navigation=navigation, cycle_s=cycle_s))
            alarms.update(f"{orbit}, {kind}: {event.name}" for event in _alarms(results))
            if not results.passed:
                alarms[f"{orbit}, {kind}: failed"] += 1
        found = "; ".join(f"{what} ({count})" for what, count in alarms.items())
        CALM.write(label, f"{cycle_s} s", len(cases), found or "None")


def least_burns(flown) -> None:
    """The smallest of a series of burns of 1 s along the track that exact states show."""
    for orbit in ORBITS:
        for dv_m_s in 2e-4, 5e-4, 1e-3, 2e-3, 5e-3, 1e-2, 2e-2:
            burn = {"kind": "unannounced-burn", "at_s": _BURN_S, "dv_rtn_m_s": [0, dv_m_s, 0]}
            results = flown(mission(orbit, fault=[burn], duration_s=_BURN_S + 4000))
            if any(event.name == "manoeuvre-detected" for event in results.events):
                LEAST.write(orbit, f"{dv_m_s * 1e3:g} mm/s")
                break
        else:
            LEAST.write(orbit, "None")


def _alarms(results: Results) -> list:
    return [event for event in results.events if event.severity != "info"]
