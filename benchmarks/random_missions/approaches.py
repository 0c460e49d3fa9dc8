"""A glideslope down a corridor and a hold at its end, with what Hill's equations say it costs."""

import math

import numpy as np

from benchmarks.random_missions.mission import Mission, Tables
from benchmarks.random_missions.orbits import CIRCULAR, add_orbit
from benchmarks.random_missions.sizing import Cost

SHARE = 0.04  # of all missions
_AXES = {"V-bar": (0, 1, 0), "R-bar": (1, 0, 0), "H-bar": (0, 0, 1)}
_TRIM_S = 120.0  # A hold trims what it has strayed by about this often.
_STRAY_M = {False: 0.01, True: 0.35}  # with exact states, and with a real receiver


def approach(rng: np.random.Generator, seed: int) -> tuple[Tables, list[str], Cost]:
    sat: Tables = {"name": "sat"}
    tables = {"seed": seed, "spacecraft": [sat]}
    m = Mission(rng, tables, ["approach", "chemical"], 0.0, False)
    sat["mass_kg"] = mass_kg = m.scale(100, 3000)
    sat["drag_area_m2"] = sat["srp_area_m2"] = round(mass_kg * m.uniform(0.003, 0.01), 3)
    add_orbit(m, m.pick(CIRCULAR[1:]))
    m.add_spacecraft("client", sat["orbit"], radius_m=2)
    m.features.append(bar := m.pick(list(_AXES)))
    axis = m.pick([1, -1]) * np.array(_AXES[bar])
    keep_out_m, closing_m_s = m.scale(50, 200), m.scale(0.05, 0.3)
    start_m, end_m = keep_out_m * m.uniform(1.1, 2), keep_out_m * m.uniform(0.3, 0.7)
    sat |= {
        "radius_m": 1,
        "orbit": {"chief": "client", "hill_position_m": (start_m * axis).tolist()},
        "thruster": {"thrust_n": round(mass_kg * m.scale(3e-3, 2e-2), 3), "isp_s": 220},
        "limits": {"keep_out_m": keep_out_m},
        "errors": {"thrust_sigma": m.uniform(0, 0.03), "pointing_sigma_deg": m.uniform(0, 1)},
    }
    glide_s = round(600 + (start_m - end_m) / closing_m_s * m.uniform(1.6, 2.5))
    keep_s, is_noisy = round(m.uniform(600, 2000)), "navigation" in tables
    corridor = {"axis": axis.tolist(), "half_angle_deg": m.uniform(8, 20)}
    goal = {
        "spacecraft": "sat",
        "target": {"kind": "hill", "chief": "client", "position_m": (end_m * axis).tolist()},
        "corridor": corridor | {"max_closing_m_s": closing_m_s},
        "by_s": glide_s,
        "tolerance_m": m.scale(2, 5) if is_noisy else m.scale(0.5, 3),
        "keep": True,
    }
    tables |= {"goal": [goal], "cycle_s": 10, "duration_s": glide_s + keep_s}

    # It starts and stops, and on the way balances the Coriolis force and the tide.
    rate_rad_s, length_m = m.rate_rad_s, start_m - end_m
    coriolis_m_s = 2 * rate_rad_s * length_m * (bar != "H-bar")
    tide_m_s = (
        {"V-bar": 0, "R-bar": 3, "H-bar": 1}[bar] * rate_rad_s**2 * (start_m + end_m) / 2 * glide_s
    )
    transfer_m_s = 2 * length_m / glide_s * math.sqrt(start_m / end_m) + math.hypot(
        coriolis_m_s, tide_m_s
    )
    allowance_m_s = 0.02 + (glide_s + keep_s) * _STRAY_M[is_noisy] / _TRIM_S**2
    return tables, m.features, Cost(transfer_m_s, 0.0, allowance_m_s, 0.0, keep_out_m, keep_s)
