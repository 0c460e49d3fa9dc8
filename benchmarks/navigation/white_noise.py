"""The filter and the fault responses with white noise and an exact model."""

import numpy as np

from benchmarks.manual import Table
from interfaces.wording import length

WANDER = Table("wander", "Orbit", "Range of mean a in a day")
NOISE = Table("white-noise", "Error after one orbit in", "RMS", "Worst", "Stated σ")
COSTS = Table("fault-costs", "Fault", "Error", "Δv")
ORBITS = {
    "Circular and equatorial": {"a_km": 7000},
    "LEO at 50°": {"a_km": 7000, "e": 0.001, "i_deg": 50},
    "At the critical inclination": {"a_km": 7500, "e": 0.02, "i_deg": 63.43495, "argp_deg": 270},
    "i = 180°": {"a_km": 7000, "i_deg": 180},
    "e = 0.2": {"a_km": 8500, "e": 0.2, "i_deg": 50, "argp_deg": 24},
    "GTO": {"a_km": 24400, "e": 0.73, "i_deg": 7, "argp_deg": 178},
    "GEO": {"a_km": 42164},
}
FAULTS = {
    "None": None,
    "Outage, 900 s": {"kind": "nav-outage", "duration_s": 900},
    "Outlier, 500 m": {"kind": "nav-outlier", "value": 500},
    "Freeze, 900 s": {"kind": "nav-freeze", "duration_s": 900},
    "Link loss, 900 s": {"kind": "link-loss", "duration_s": 900},
    "80 % thrust": {"kind": "thrust-scale", "value": 0.8},
}
SEEDS = 40


def wander(flown) -> None:
    fleet = [{"name": name, "mass_kg": 100, "orbit": orbit} for name, orbit in ORBITS.items()]
    day = {"duration_s": 86400, "output_s": 300, "environment": {"gravity_degree": 6}}
    results = flown(day | {"spacecraft": fleet})
    for name in ORBITS:
        WANDER.write(name, length(np.ptp(results.estimates(name)["a_m"])))


def noise(flown) -> None:
    errors_m, sigmas_m = [], []
    for seed in range(SEEDS):
        orbit = {"goal": [], "duration_s": 5960, "output_s": 5960, "seed": seed}
        results = flown("reconfigure", orbit)
        chief, deputy = (results.estimates(name) for name in ("chief", "deputy"))
        true_m = [results.mean_orbits(name, [5960])[0].a_m for name in ("chief", "deputy")]
        chief_m = chief["a_m"][-1] - true_m[0]
        errors_m.append([chief_m, deputy["a_m"][-1] - true_m[1] - chief_m])
        sigmas_m.append([chief["a_sigma_m"][-1], deputy["relative_a_sigma_m"][-1]])
    names = "Mean a", "The difference of two spacecraft's mean a"
    for name, error_m, sigma_m in zip(
        names, np.transpose(errors_m), np.mean(sigmas_m, axis=0), strict=True
    ):
        figures_m = np.sqrt(np.mean(error_m**2)), np.abs(error_m).max(), sigma_m
        NOISE.write(name, *(f"{1e3 * figure_m:.1f} mm" for figure_m in figures_m))


def faults(flown) -> None:
    at_s = flown("reconfigure").burns[0].start_s - 300
    for name, fault in FAULTS.items():
        struck = [fault | {"spacecraft": "deputy", "at_s": at_s}] if fault else []
        (goal,) = flown("reconfigure", {"fault": struck}).goals
        error = f"{goal.error_m:.1f} m" + ("" if goal.met else f"; **{goal.outcome}**")
        COSTS.write(name, error, f"{goal.dv_m_s:.3f} m/s")
