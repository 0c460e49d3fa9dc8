"""Random conjunctions, crossed with goals, late approval, outages, a reserve and single faults.

python -m benchmarks.random_conjunctions [DRAWS [FIRST [FOLDER]]]

A draw fails if the object hits, or passes above the limit, and no `avoidance-failed` alarm came in
time. Each one that is not clear is printed, and written to FOLDER as a scenario.
"""

import math
import sys
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tomli_w

from benchmarks.manual import Table
from groundsim.results import Results
from groundsim.run import FlightProcess, fly
from groundsim.scenario import parse_scenario
from interfaces.astro.constants import MU_M3_S2
from interfaces.timebase import to_s
from tests.support.conjunctions import crossing

Tables = dict[str, Any]

TABLE = Table("random-conjunctions", "Outcome", "Draws")
DRAWS = 500
IN_TIME_S = 1200.0  # An alarm must leave an operator this long.
GOALS = "no goal", "transfer", "electric transfer", "keeping", "formation"
FAULTS = [
    *["no fault", "outage"] * 2,
    *["part-time receiver", "link loss", "restart", "freeze", "kick"],
    *["misfire", "weak", "dead", "dead branch", "stuck"],
]


class Draw(NamedTuple):
    tables: Tables
    features: tuple[str, ...]


def drawn(seed: int, process: FlightProcess) -> Draw:
    rng = np.random.default_rng([21, seed])
    goal, fault = GOALS[seed % len(GOALS)], FAULTS[seed // len(GOALS) % len(FAULTS)]
    closest_s = float(rng.uniform(20_000, 60_000))
    at_s = closest_s - float(math.exp(rng.uniform(math.log(5000), math.log(closest_s - 600))))
    tables, features = _mission(rng, goal, closest_s), [goal, fault]
    tables["seed"] = seed
    if goal != "no goal" and rng.random() < 0.35:
        features.append("late approval")
        _add_approval(rng, tables, closest_s)
    if rng.random() < 0.25:
        features.append("reserve")
        _add_disposal(tables, closest_s)
    _add_fault(rng, tables, fault, at_s, closest_s)

    other = true_object(rng, closest_s)
    table: Tables = {"spacecraft": "sat", "at_s": at_s}
    if goal != "no goal" and rng.random() < 0.5:
        # An object on the coast is missed by any transfer. This one is where the flight would go.
        features.append("on the flown path")
        own = fly(parse_scenario(tables), process=process).states("sat", [closest_s])[0, :6]
        miss_m = other["miss_m"][0], 0, other["miss_m"][1]
        message = crossing(own, closest_s, miss_m, other["crossing_deg"], other["sigma_rtn_m"])
        table["message"] = message.model_dump(mode="json", exclude_none=True)
    else:
        table["object"] = other
    return Draw(tables | {"conjunction": [table]}, tuple(features))


def true_object(rng: np.random.Generator, closest_s: float) -> Tables:
    sigmas_m = np.multiply([15, 300, 15], np.exp(rng.uniform(-0.7, 1.4, 3))).tolist()
    miss_m, angle_deg = rng.normal(0, rng.choice([2, 30]), 2).tolist(), rng.uniform(5, 178)
    terms = {"miss_m": miss_m, "crossing_deg": angle_deg, "sigma_rtn_m": sigmas_m}
    return {"closest_s": closest_s, "every_s": 4 * 3600.0} | terms


def approvals(contacts_s: np.ndarray, notice_s: float) -> list[Tables]:
    """At each contact, of every plan that may have been published by then."""
    return [
        {"spacecraft": "sat", "at_s": time_s, "action": {"kind": "approve", "plan": number}}
        for time_s in contacts_s.tolist()
        for number in range(1, math.ceil(2 * time_s / notice_s) + 8)
    ]


def _mission(rng: np.random.Generator, goal: str, closest_s: float) -> Tables:
    a_km, mass_kg = float(rng.uniform(6800, 7400)), float(rng.uniform(30, 600))
    angles_deg = dict(zip(("raan_deg", "mean_anomaly_deg"), rng.uniform(0, 360, 2), strict=True))
    is_electric = goal == "electric transfer" or (goal != "formation" and rng.random() < 0.2)
    thrust_n = mass_kg * (rng.uniform(5e-5, 3e-4) if is_electric else rng.uniform(1e-3, 2e-2))
    areas_m2 = dict.fromkeys(("drag_area_m2", "srp_area_m2"), mass_kg * rng.uniform(0.004, 0.012))
    sat = {
        "name": "sat",
        "mass_kg": mass_kg,
        "propellant_kg": mass_kg / 10,
        "orbit": {"a_km": a_km, "e": 0.001, "i_deg": rng.uniform(20, 100), "mean": True}
        | angles_deg,
        "thruster": {"thrust_n": thrust_n, "isp_s": 1500 if is_electric else 220},
        "limits": {"max_collision_probability": float(rng.choice([1e-4, 1e-5]))},
        "errors": {"thrust_sigma": 0.015, "pointing_sigma_deg": 0.5, "drag_scale": 1.1},
    } | areas_m2
    fleet, start_s = [sat], float(rng.uniform(0, closest_s - 4000))
    rate_rad_s = math.sqrt(MU_M3_S2 / (a_km * 1e3) ** 3)
    electric_km = thrust_n / mass_kg * rng.uniform(0.5, 1.5) * closest_s * 2 / rate_rad_s / 1e3
    ring = {"chief": "chief", "shape": "pco", "radius_m": rng.uniform(500, 2000)}
    terms = {
        "transfer": {"target": {"kind": "change", "da_km": rng.uniform(-3, 3)}, "at_s": start_s},
        "electric transfer": {"target": {"kind": "elements", "a_km": a_km + electric_km}},
        "keeping": {"target": {"kind": "elements", "a_km": a_km}, "keep": True, "tolerance_m": 30},
        "formation": {"target": {"kind": "formation"} | ring, "keep": True, "tolerance_m": 50},
    }
    if goal == "formation":
        fleet.append({"name": "chief", "mass_kg": mass_kg, "orbit": sat["orbit"]} | areas_m2)
        sat["orbit"], sat["limits"]["keep_out_m"] = ring, 100
    goals = [{"spacecraft": "sat", "tolerance_m": 100} | terms[goal]] if goal in terms else []
    return {
        "epoch": datetime(int(rng.integers(2012, 2025)), 5, 9, tzinfo=UTC),
        "duration_s": closest_s + 300,
        "cycle_s": float(rng.choice([10, 30])),
        "output_s": 600,
        "environment": {"preset": "real", "gravity_degree": 8},
        "onboard": {"gravity_degree": 8, "gravity_order": 8},
        "navigation": {"preset": "gnss"},
        "spacecraft": fleet,
        "goal": goals,
        "telecommand": [],
    }


def _add_approval(rng: np.random.Generator, tables: Tables, closest_s: float) -> None:
    """The operator turns up at any time, and from then on approves what waits, once a contact."""
    notice_s = float(rng.choice([1800, 3600, 7200]))
    tables["goal"][0] |= {"notice_s": notice_s, "needs_approval": True}
    contacts_s = np.arange(rng.uniform(0, closest_s), closest_s, 1700.0)
    tables["telecommand"] += approvals(contacts_s, notice_s)


def _add_disposal(tables: Tables, closest_s: float) -> None:
    """The tank holds less than the disposal's reserve."""
    sat = tables["spacecraft"][0]
    sat["propellant_kg"] = sat["mass_kg"] * 60 / (9.81 * sat["thruster"]["isp_s"])
    target = {"kind": "elements", "perigee_altitude_km": 120, "apogee_altitude_km": 120}
    sent = {"sent_s": 0, "at_s": closest_s + 200}
    tables["goal"].append({"spacecraft": "sat", "target": target} | sent)


def _add_fault(
    rng: np.random.Generator, tables: Tables, fault: str, at_s: float, closest_s: float
) -> None:
    sat, start_s = tables["spacecraft"][0], float(rng.uniform(at_s - 500, closest_s - 1000))
    span_s = float(rng.uniform(600, 15_000))
    faults: dict[str, Tables] = {
        "outage": {"kind": "nav-outage", "at_s": max(start_s - span_s, 3000)},
        "link loss": {"kind": "link-loss", "at_s": start_s, "duration_s": span_s / 3},
        "restart": {"kind": "restart", "at_s": start_s},
        "freeze": {"kind": "nav-freeze", "at_s": start_s, "duration_s": span_s},
        "weak": {"kind": "thrust-scale", "value": rng.uniform(0.3, 0.8), "at_s": at_s},
        "dead": {"kind": "thrust-scale", "value": 0, "at_s": at_s},
        "dead branch": {"kind": "thrust-scale", "value": 0, "at_s": at_s, "branch": 0},
        "stuck": {"kind": "thruster-stuck-on", "at_s": at_s},
        "kick": {"kind": "unannounced-burn", "at_s": start_s, "spacecraft": "sat"}
        | {"dv_rtn_m_s": rng.normal(0, 0.005, 3).tolist()},
    }
    tables["fault"] = [faults[fault]] if fault in faults else []
    if fault == "dead branch":
        sat["thruster"]["branches"] = 2
    elif fault == "misfire":
        sat["errors"]["misfire_probability"] = 0.3
    elif fault == "part-time receiver":
        tables["navigation"]["on_s"] = 900


def outcome(results: Results) -> str:
    """One of `clear`, `alarmed` and `failed`."""
    scores = results.summary.conjunctions
    if all(s.after.probability <= s.limit and s.after.miss_m > s.radius_m for s in scores):
        return "clear"
    alarms_s = [to_s(event.time_ns) for event in results.events if event.name == "avoidance-failed"]
    return "alarmed" if alarms_s and alarms_s[0] <= scores[0].closest_s - IN_TIME_S else "failed"


def main(draws: str = str(DRAWS), first: str = "0", folder: str = "") -> None:
    counts: Counter[tuple[str, str]] = Counter()
    with FlightProcess() as process, suppress(KeyboardInterrupt):
        for seed in range(int(first), int(first) + int(draws)):
            tables, features = drawn(seed, process)
            results = fly(scenario := parse_scenario(tables), process=process)
            found, names = outcome(results), {event.name for event in results.events}
            for feature in ("all", *dict.fromkeys(features)):
                counts[feature, found] += 1
                counts[feature, "avoided"] += "conjunction-avoiding" in names
                counts[feature, "needless"] += found == "clear" and "avoidance-failed" in names
            if found != "clear":
                after = results.summary.conjunctions[0].after
                figures = f"{after.probability:.1e} at {after.miss_m:.0f} m"
                print(f"draw {seed} {found}: {figures}; {', '.join(features)}", flush=True)
            if found != "clear" and folder:
                Path(folder, f"{seed}.toml").write_text(tomli_w.dumps(scenario.to_data()))
    print("| With | Started an avoidance | Clear | Of those, with an alarm | Alarmed | Failed |")
    for feature in dict.fromkeys(feature for feature, _ in counts):
        columns = "avoided", "clear", "needless", "alarmed", "failed"
        print(f"| {feature} | {' | '.join(str(counts[feature, key]) for key in columns)} |")
    outcomes = {
        "clear": "Under the limit, and no hit",
        "needless": "Of those, cleared after an `avoidance-failed`",
        "alarmed": "Not avoided, with `avoidance-failed` at least 20 minutes before",
    }
    rows = [(title, counts["all", key]) for key, title in outcomes.items()]
    rows.append(("Of those, with a dead thruster", counts["dead", "alarmed"]))
    rows.append(("Not avoided, and no such alarm", counts["all", "failed"]))
    flown = sum(counts["all", key] for key in ("clear", "alarmed", "failed"))
    TABLE.replace(rows, publish=(flown, int(first)) == (DRAWS, 0))


if __name__ == "__main__":
    main(*sys.argv[1:])
