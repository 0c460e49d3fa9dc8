"""From a seed to a mission that is steered by drag. It has a stream of its own."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np

from benchmarks.random_missions.drawing import Draw, stream
from benchmarks.random_missions.mission import Mission, Tables
from benchmarks.random_missions.sizing import Cost
from groundsim.truth.thermosphere import model_density
from interfaces.astro.constants import EARTH_RADIUS_M, MU_M3_S2
from interfaces.config.environment import Nrlmsise

_DAY_S = 86400.0
_AIR = {"model": "nrlmsise00"}
_TIME_MARGIN = 1.6  # over the least time in the thinnest air of the run
_LOOKED_AT_DAYS = 12
_NO_FUEL = Cost(0.0, 0.0, 0.005, 0.0, 0.0, 0.0)
_FAULTS = {
    "restart": {},
    "nav-outage": {"duration_s": 3000},
    "link-loss": {"duration_s": 1800},
    "attitude-outage": {"duration_s": 3000},
    "attitude-command-loss": {"duration_s": 1800},
    "density-scale": {"duration_s": 20_000, "value": 2.5},
}


def drawn_by_drag(seed: int) -> Draw:
    m = Mission(stream("drag", seed), {"seed": seed, "fault": []}, [], 0.0, False)
    epoch = datetime(2022, 3, 1, tzinfo=UTC) + timedelta(int(m.rng.integers(950)))
    altitude_km, kind = m.uniform(400, 540), m.pick(["phasing", "formation", "differences"])
    thin_m2, mass_kg = m.uniform(0.01, 0.05), m.uniform(3, 12)
    faces_m2 = m.rng.permutation([thin_m2, 2 * thin_m2, m.uniform(4, 8) * thin_m2]).round(4)
    body = {"faces_m2": faces_m2.tolist(), "pointing": m.pick(["nadir", "nadir", "sun"])}
    body |= {"slew_deg_s": m.scale(0.2, 2), "settle_s": m.pick([20, 120]), "steer_drag": True}
    share = m.uniform(0.3, 0.7) if m.chance(0.3) else 1.0
    build: Tables = {"mass_kg": mass_kg, "body": body, "limits": {"max_off_pointing": share}}
    m.features += [kind, body["pointing"], *["max_off_pointing"] * (share < 1)]
    if m.chance(0.2):
        build["thruster"] = {"thrust_n": 0.01, "isp_s": 70}
        m.features.append("thruster")

    # Two that do the opposite of each other part at this rate.
    area_m2 = share * (faces_m2.max() - faces_m2.min())
    gain_m_s2 = 3 * _least_pressure_pa(epoch, altitude_km) * 2.2 * area_m2 / mass_kg
    least_s, count = (
        m.uniform(1.5, 4) * _DAY_S,
        int(m.rng.integers(2, 5)) if kind == "phasing" else 2,
    )
    way_m, apart_m = gain_m_s2 * least_s**2 / 4, m.scale(1e3, 5e3)
    gap_m, a_m = apart_m + way_m / (count - 1), EARTH_RADIUS_M + 1e3 * altitude_km
    orbit = {"altitude_km": altitude_km, "i_deg": m.pick([28.5, 51.6, 97.4]), "mean": True}
    fleet = [{"name": "sat", "orbit": orbit | {"raan_deg": m.uniform(0, 360)}} | build]
    for k in range(1, count):
        slot = {"chief": "sat", "shape": "along-track", "offset_m": -k * apart_m}
        errors = {"drag_scale": m.uniform(0.93, 1.07)}
        fleet.append({"name": f"sat-{k}", "orbit": slot, "errors": errors} | build)

    gap_deg = math.degrees(gap_m / a_m)
    target = {
        "phasing": {"spacing_deg": gap_deg},
        "formation": {"chief": "sat", "shape": "along-track", "offset_m": -gap_m},
        "differences": {"chief": "sat", "dmean_anomaly_deg": -gap_deg},
    }[kind]
    members = [craft["name"] for craft in fleet[kind != "phasing" :]]
    goal = {"spacecraft": members, "target": {"kind": kind} | target, "keep": m.chance(0.7)}
    goal["tolerance_m"] = max(round(gap_m * m.uniform(0.05, 0.15)), 1000)
    by_s = round(_TIME_MARGIN * least_s + _DAY_S / 2)
    if m.chance(0.5) or "thruster" in build:
        goal["by_s"] = by_s
        m.features.append("deadline")
    m.tables |= {"epoch": epoch, "duration_s": by_s + 3 * _DAY_S, "cycle_s": m.pick([60, 120, 300])}
    m.tables |= {"output_s": _DAY_S / 4, "environment": {"gravity_degree": 4, "atmosphere": _AIR}}
    m.tables |= {"navigation": {"preset": "gnss"}, "spacecraft": fleet, "goal": [goal]}
    _add_troubles(m, members[-1], by_s)
    return Draw(m.tables, tuple(m.features), _NO_FUEL)


def _add_troubles(m: Mission, name: str, by_s: float) -> None:
    for kind, keys in _FAULTS.items():
        if m.chance(0.15):
            m.tables["fault"].append({"kind": kind, "at_s": round(m.uniform(0.1, 1) * by_s)} | keys)
            m.features.append(kind)
    if m.chance(0.3) and "thruster" not in m.sat:
        debris = {"closest_s": by_s + 2 * _DAY_S, "crossing_deg": m.uniform(30, 150)}
        m.tables["conjunction"] = [{"spacecraft": name, "at_s": by_s, "object": debris}]
        m.goal["min_time_in_tolerance"] = 0.6
        m.features.append("conjunction")
    if m.chance(0.1):
        m.tables["flight"] = {"processes": "each"}
        m.features.append("separate processes")


def _least_pressure_pa(epoch: datetime, altitude_km: float) -> float:
    """On the thinnest day, on average round the equator."""
    air, zeros = Nrlmsise.model_validate(_AIR), np.zeros(4)
    place = np.arange(0.0, 360, 90), zeros, zeros + altitude_km + 10
    days = ((epoch + timedelta(day)).date() for day in range(_LOOKED_AT_DAYS))
    density_kg_m3 = min(model_density(air, day, zeros, *place).mean() for day in days)
    return float(density_kg_m3) * MU_M3_S2 / (EARTH_RADIUS_M + 1e3 * altitude_km) / 2
