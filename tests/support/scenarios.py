"""Small scenarios as plain tables, for tests to vary with overrides."""

from groundsim.scenario import parse_scenario

NOISE = {
    "position_m": 2.0,
    "velocity_m_s": 0.005,
    "relative_position_m": 0.1,
    "relative_velocity_m_s": 0.0005,
}
PCO = {"chief": "chief", "shape": "pco", "radius_m": 1000, "phase_deg": 0}
PAIR = {
    "name": "pair",
    "duration_s": 600,
    "seed": 1,
    "spacecraft": [
        {
            "name": "chief",
            "mass_kg": 150,
            "orbit": {"a_km": 7100, "i_deg": 70, "raan_deg": 10, "mean_anomaly_deg": 30},
        },
        {
            "name": "deputy",
            "mass_kg": 150,
            "propellant_kg": 10,
            "orbit": PCO,
            "thruster": {"thrust_n": 1, "isp_s": 220, "min_impulse_n_s": 0.01, "max_burn_s": 300},
        },
    ],
}


def pair(overrides=None):
    """A chief, and a deputy on a 1 km projected circle: two-body, with exact navigation."""
    return parse_scenario(PAIR, "pair.toml", overrides=overrides)


def goal(target, **keys):
    return {"spacecraft": "deputy", "target": target, **keys}


def fault(kind, at_s, **keys):
    return {"kind": kind, "spacecraft": "deputy", "at_s": at_s, **keys}
