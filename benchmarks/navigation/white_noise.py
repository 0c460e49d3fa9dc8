"""The filter and the fault responses with white noise and an exact model."""

import numpy as np

ORBITS = {
    "circular equatorial": {"a_km": 7000},
    "LEO at 50°": {"a_km": 7000, "e": 0.001, "i_deg": 50},
    "critical inclination": {"a_km": 7500, "e": 0.02, "i_deg": 63.43495, "argp_deg": 270},
    "i = 180°": {"a_km": 7000, "i_deg": 180},
    "e = 0.2": {"a_km": 8500, "e": 0.2, "i_deg": 50, "argp_deg": 24},
    "GTO": {"a_km": 24400, "e": 0.73, "i_deg": 7, "argp_deg": 178},
    "GEO": {"a_km": 42164},
}
FAULTS = {
    "none": None,
    "outage, 900 s": {"kind": "nav-outage", "duration_s": 900},
    "outlier, 500 m": {"kind": "nav-outlier", "value": 500},
    "freeze, 900 s": {"kind": "nav-freeze", "duration_s": 900},
    "link loss, 900 s": {"kind": "link-loss", "duration_s": 900},
    "80 % thrust": {"kind": "thrust-scale", "value": 0.8},
}
SEEDS = 40


def wander(flown) -> None:
    fleet = [{"name": name, "mass_kg": 100, "orbit": orbit} for name, orbit in ORBITS.items()]
    day = {"duration_s": 86400, "output_s": 300, "environment": {"gravity_degree": 6}}
    results = flown(day | {"spacecraft": fleet})
    for name in ORBITS:
        print(f"mean a over a day, {name}: {np.ptp(results.estimates(name)['a_m']):.4f} m")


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
    for name, error_m, sigma_m in zip(
        ("mean a", "its difference"), np.transpose(errors_m), np.mean(sigmas_m, axis=0), strict=True
    ):
        rms_m, worst_m = np.sqrt(np.mean(error_m**2)), np.abs(error_m).max()
        print(f"{name} after an orbit: {rms_m:.4f} m RMS, {worst_m:.4f} m worst, σ {sigma_m:.4f} m")


def faults(flown) -> None:
    at_s = flown("reconfigure").burns[0].start_s - 300
    for name, fault in FAULTS.items():
        struck = [fault | {"spacecraft": "deputy", "at_s": at_s}] if fault else []
        (goal,) = flown("reconfigure", {"fault": struck}).goals
        print(f"{name}: {goal.outcome}, {goal.error_m:.1f} m, {goal.dv_m_s:.3f} m/s")
    stuck = flown("stuck-valve")
    extra_m_s = stuck.spacecraft["deputy"].dv_m_s - flown("reconfigure").burns[0].dv_m_s
    print(f"stuck valve: {extra_m_s:.3f} m/s more than the burn")
