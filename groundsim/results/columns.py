"""The columns of the CSV files."""

from typing import NamedTuple

TRUTH = (
    *("t_s", "spacecraft", "x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s", "mass_kg"),
    "drag_area_m2",
)
ATTITUDES = (
    *("t_s", "spacecraft", "frame", "q_w", "q_x", "q_y", "q_z"),
    *("rate_x_rad_s", "rate_y_rad_s", "rate_z_rad_s"),
)
ESTIMATES = (
    *("t_s", "spacecraft", "a_m", "e", "i_deg", "raan_deg", "argp_deg", "mean_anomaly_deg"),
    *("a_sigma_m", "x_m", "y_m", "z_m", "sigma_r_m", "sigma_t_m", "sigma_n_m"),
    *("relative_a_sigma_m", "relative_sigma_r_m", "relative_sigma_t_m", "relative_sigma_n_m"),
    *("navigation_age_s", "drag_scale", "thrust_scale", "mass_kg", "dv_m_s", "error_m"),
    *("mode", "base", "vx_m_s", "vy_m_s", "vz_m_s"),
)
EVENTS = ("t_s", "spacecraft", "severity", "name", "text")
MODES = ("t_s", "spacecraft", "mode")
TEXT = frozenset({"spacecraft", "mode", "base", "severity", "name", "text"})


class BurnRow(NamedTuple):
    """A stretch of constant thrust, as delivered."""

    spacecraft: str
    start_s: float
    duration_s: float
    dv_r_m_s: float
    dv_t_m_s: float
    dv_n_m_s: float
    propellant_kg: float
    dv_m_s: float
    """What the propellant paid for: the 2-norm, or the 1-norm for a three-axis thruster."""
    order: int
    """The id of the thruster command."""
