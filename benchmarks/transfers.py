"""Fly the long transfers of docs/transfers.md in closed loop, and write their rows.

python -m benchmarks.transfers [CASE ...]

With no case it flies the manual's, which are all but `node-chemical` and `polar`.
"""

import math
import sys
from typing import Any

import numpy as np

from benchmarks import cells
from benchmarks.manual import Table
from groundsim.results import Results
from groundsim.run import fly
from groundsim.scenario import Scenario
from interfaces.astro.constants import EARTH_RADIUS_M, EARTH_RATE_RAD_S, MU_M3_S2
from interfaces.wording import number

Tables = dict[str, Any]

TABLE = Table("transfers", "Case", "Δv, m/s", "Over the spiral and drag", "Days", "Other figures")
DAY_S = 86400
AIR = {"density_kg_m3": 7e-13, "altitude_km": 500, "scale_height_km": 63.8}
LOW_ORBIT = {"gravity_degree": 6, "atmosphere": AIR}
POINT_MASS = {"gravity_degree": 0}
ERRORS = {"thrust_sigma": 0.02, "pointing_sigma_deg": 0.5}
SUN_SYNCHRONOUS = {"a_km": 6878.137, "e": 0.001, "i_deg": 97.4, "raan_deg": 78, "argp_deg": 90}
ION = {"thrust_n": 0.0011, "isp_s": 2100}
HALL = {"thrust_n": 0.015, "isp_s": 1500}
STRONG_HALL = {"thrust_n": 0.04, "isp_s": 1500}


def craft(orbit: Tables, mass_kg: float, thruster: Tables, **more: Any) -> Tables:
    keys = {"orbit": orbit | {"mean": True}, "mass_kg": mass_kg, "thruster": thruster}
    return {"name": "sat", "errors": ERRORS, "drag_area_m2": 0, "srp_area_m2": 0} | keys | more


def scenario(days: float, forces: Tables, fleet: list[Tables], **goal: Any) -> Tables:
    return {
        "duration_s": days * DAY_S,
        "cycle_s": 60,
        "output_s": 1000,
        "environment": forces,
        "navigation": {"position_m": 2.0, "velocity_m_s": 0.005},
        "spacecraft": fleet,
        "goal": [{"spacecraft": [each["name"] for each in fleet] if fleet[1:] else "sat"} | goal],
    }


def rise(days: float, mass_kg: float, thruster: Tables, **more: Any) -> Tables:
    fleet = [craft(SUN_SYNCHRONOUS, mass_kg, thruster, propellant_kg=1.5, **more)]
    target = {"kind": "elements", "a_km": 6978.137}
    return scenario(days, LOW_ORBIT, fleet, target=target, tolerance_m=200)


def to_high_orbit(days: float, spacecraft: Tables, **elements: float) -> Tables:
    target, by_s = {"kind": "elements"} | elements, days * DAY_S
    return scenario(days + 0.1, POINT_MASS, [spacecraft], target=target, tolerance_m=1e4, by_s=by_s)


def node(thruster: Tables) -> Tables:
    fleet = [craft({"a_km": 6928.137, "e": 0.001, "i_deg": 53}, 150, thruster)]
    target = {"kind": "change", "draan_deg": 10}
    return scenario(90.1, LOW_ORBIT, fleet, target=target, tolerance_m=1000, by_s=90 * DAY_S)


def launch(count: int, i_deg: float, node_gain_deg: float, days: float) -> Tables:
    """They leave the launcher 2 km apart. The slots' plane lies where the climb's drift leads."""
    shape = {"e": 0.001, "i_deg": i_deg, "argp_deg": 90}
    keys = {"drag_area_m2": 1, "propellant_kg": 5, "limits": {"keep_out_m": 200}}
    low = shape | {"a_km": 6728.137, "raan_deg": 40}
    fleet = [
        craft(low | {"mean_anomaly_deg": 0.017 * k}, 150, STRONG_HALL, name=f"sat{k + 1}", **keys)
        for k in range(count)
    ]
    slots = {"a_km": 6928.137, "raan_deg": 40 + node_gain_deg, "mean_anomaly_deg": 0}
    target = {"kind": "constellation"} | shape | slots
    goal = {"target": target, "tolerance_m": 2000, "by_s": days * DAY_S}
    return scenario(days + 0.1, LOW_ORBIT, fleet, **goal) | {"cycle_s": 120}


def in_the_real_world(days: float, spacecraft: Tables, **goal: Any) -> Tables:
    tables = scenario(days, {"preset": "real"}, [spacecraft], **goal)
    return tables | {"epoch": "2023-02-01T00:00:00Z", "navigation": {"preset": "gnss"}}


DUTY = ION | {"max_burn_s": 1800, "min_gap_s": 3900}
PART_TIME = STRONG_HALL | {"max_burn_s": 7200, "min_gap_s": 21600}
CASES = {
    "150kg": rise(100, 150, ION, drag_area_m2=1),
    "12u": rise(60, 24, DUTY, drag_area_m2=0.1),
    "12u-sunlit": rise(60, 24, DUTY, drag_area_m2=0.1, limits={"sunlit_only": True}),
    "petropoulos-a": to_high_orbit(
        16,
        craft({"a_km": 7000, "e": 0.01, "i_deg": 0.05}, 300, {"thrust_n": 1, "isp_s": 3100}),
        a_km=42000,
        e=0.01,
    ),
    "petropoulos-b": to_high_orbit(
        145,
        craft(
            {"a_km": 24505.9, "e": 0.725, "i_deg": 7.05}, 2000, {"thrust_n": 0.35, "isp_s": 2000}
        ),
        a_km=42165,
        e=0.001,
        i_deg=0.05,
    ),
    "node": node(HALL),
    "node-chemical": node({"thrust_n": 5, "isp_s": 220}),
    "launch": launch(20, 97.6, 0.35, 9),
    "polar": in_the_real_world(
        80,
        craft({"a_km": 6878, "i_deg": 87.4}, 147, HALL, drag_area_m2=2)
        | {"limits": {"sunlit_only": True}},
        target={"kind": "elements", "a_km": 7578, "e": 0.001, "i_deg": 87.9},
        tolerance_m=500,
    ),
    "stranded": in_the_real_world(
        70.1,
        craft({"a_km": 26190, "e": 0.23, "i_deg": 49.7}, 700, STRONG_HALL, srp_area_m2=15),
        target={"kind": "elements", "a_km": 27978, "e": 0.156},
        tolerance_m=2000,
        by_s=70 * DAY_S,
    )
    | {"cycle_s": 300},
    "graveyard": in_the_real_world(
        60,
        craft({"a_km": 42165, "i_deg": 1}, 3000, PART_TIME) | {"srp_area_m2": 60},
        target={"kind": "elements", "perigee_altitude_km": 36086, "apogee_altitude_km": 36086},
        tolerance_m=10_000,
        by_s=59 * DAY_S,
    )
    | {"cycle_s": 300},
}
IN_THE_MANUAL = [case for case in CASES if case not in ("node-chemical", "polar")]


def spiral_and_drag_m_s(results: Results, tables: Tables, name: str, end_s: float) -> float:
    """The difference of the circular speeds, and the drag on the true path until `end_s`."""
    vehicle = next(each for each in tables["spacecraft"] if each["name"] == name)
    first_m, last_m = 1e3 * vehicle["orbit"]["a_km"], 1e3 * tables["goal"][0]["target"]["a_km"]
    states = results.states(name, np.arange(500, end_s, 1000.0))
    winds_m_s = states[:, 3:] - np.cross([0, 0, EARTH_RATE_RAD_S], states[:, :3])
    heights_km = (np.linalg.norm(states[:, :3], axis=1) - EARTH_RADIUS_M) / 1e3
    falls = (heights_km - AIR["altitude_km"]) / AIR["scale_height_km"]
    pressures_pa = AIR["density_kg_m3"] * np.exp(-falls) * (winds_m_s**2).sum(axis=1) / 2
    drag_m2_kg = 2.2 * vehicle.get("drag_area_m2", 0) / vehicle["mass_kg"]
    spiral_m_s = math.sqrt(MU_M3_S2 / first_m) - math.sqrt(MU_M3_S2 / last_m)
    return spiral_m_s + drag_m2_kg * pressures_pa.mean() * end_s


def measure(case: str) -> None:
    results = fly(Scenario.model_validate(tables := CASES[case]))
    members = cells.members_of(results)
    ends_s = {member.spacecraft: member.arrival_s or results.summary.flown_s for member in members}
    scores, excess = [results.spacecraft[name] for name in ends_s], ""
    if tables["environment"] is LOW_ORBIT and "a_km" in tables["goal"][0]["target"]:
        ratios = (
            score.dv_m_s / spiral_and_drag_m_s(results, tables, *end)
            for score, end in zip(scores, ends_s.items(), strict=True)
        )
        excess = cells.share(max(ratios) - 1, 2, "+")
    others = [f"{number(max(score.propellant_kg for score in scores), 3)} kg"]
    if closest := results.summary.closest_approach:
        others.append(f"none closer than {closest.distance_m:.0f} m")
    TABLE.write(
        f"`{case}`",
        cells.spread((score.dv_m_s for score in scores), ",.2f"),
        excess,
        f"{max(ends_s.values()) / DAY_S:.1f}",
        "; ".join(others + cells.troubles(results)),
        publish=case in IN_THE_MANUAL,
    )


if __name__ == "__main__":
    if unknown := sorted(set(sys.argv[1:]) - set(CASES)):
        sys.exit(f"there is no case {unknown[0]}; choose from {', '.join(CASES)}")
    for chosen in sys.argv[1:] or IN_THE_MANUAL:
        measure(chosen)
