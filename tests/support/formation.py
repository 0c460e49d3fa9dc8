"""A short, noisy formation flight whose names try every file that they land in."""

CHIEF = "</script><img src=x onerror=alert(1)>"
DEPUTY = '=../é, "b" [km] %{x}'

SCENARIO = {
    "name": "<b>ring</b> & $title",
    "duration_s": 9000,
    "seed": 3,
    "environment": {"gravity_degree": 2},
    "navigation": {
        "position_m": 2,
        "velocity_m_s": 0.005,
        "relative_position_m": 0.1,
        "relative_velocity_m_s": 0.0005,
    },
    "spacecraft": [
        {"name": CHIEF, "mass_kg": 150, "orbit": {"a_km": 7100, "e": 0, "i_deg": 70, "mean": True}},
        {
            "name": DEPUTY,
            "mass_kg": 150,
            "orbit": {"chief": CHIEF, "shape": "pco", "radius_m": 1000, "phase_deg": 0},
            "thruster": {"thrust_n": 1, "isp_s": 220},
            "limits": {"keep_out_m": 100, "no_burn_s": [[100, 200]]},
        },
    ],
    "goal": [
        {
            "spacecraft": DEPUTY,
            "law": "two-impulse",
            "at_s": 600,
            "passes": 1,
            "tolerance_m": 20,
            "target": {
                "kind": "formation",
                "chief": CHIEF,
                "shape": "pco",
                "radius_m": 2000,
                "phase_deg": 0,
            },
        }
    ],
    "fault": [
        {"kind": "nav-outlier", "spacecraft": DEPUTY, "at_s": 300, "value": 500},
        {"kind": "thrust-scale", "spacecraft": DEPUTY, "at_s": 0, "duration_s": 60, "value": 0.5},
    ],
}
