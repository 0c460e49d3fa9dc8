"""Where a mission starts, and in what world."""

from collections.abc import Callable
from datetime import UTC, datetime

from benchmarks.random_missions.mission import Mission, Tables

# A few dates, so that the tables of the air are made once: solar minima, maxima and storms.
_DATES = (2009, 3, 18), (2014, 6, 20), (2017, 9, 6), (2019, 12, 21), (2024, 5, 9), (2024, 10, 1)


def _low(m: Mission, lowest_km: float, highest_km: float, **plane: float) -> Tables:
    return {"altitude_km": m.uniform(lowest_km, highest_km), "e": m.uniform(5e-4, 2e-3)} | plane


def _eccentric(m: Mission) -> Tables:
    molniya = {"a_km": 26_560, "e": 0.72, "i_deg": 63.4, "argp_deg": 270}
    transfer = {"a_km": 24_600, "e": 0.7, "i_deg": m.uniform(5, 28)}
    science = {"a_km": m.uniform(8800, 12_000), "e": m.uniform(0.05, 0.2), "i_deg": 80}
    return m.pick([molniya, transfer, science])


ORBITS: dict[str, Callable[[Mission], Tables]] = {
    "VLEO": lambda m: _low(m, 280, 380, i_deg=m.uniform(30, 98)),
    "LEO": lambda m: _low(m, 420, 1200, i_deg=m.uniform(5, 95)),
    "SSO": lambda m: _low(m, 480, 820, local_time_h=m.pick([6.0, 13.5, 18.0, 22.5])),
    "equatorial": lambda m: _low(m, 500, 1200, i_deg=0),
    "retrograde": lambda m: _low(m, 450, 1200, i_deg=m.uniform(105, 150)),
    "MEO": lambda m: _low(m, 8000, 23_000, i_deg=m.uniform(45, 65)),
    "GEO": lambda m: {"longitude_deg": m.uniform(-180, 180)},
    "eccentric": _eccentric,
}
LOW = "VLEO", "LEO", "LEO", "SSO", "SSO", "retrograde"
INCLINED = *LOW, "MEO"
CIRCULAR = *INCLINED, "equatorial", "GEO"
ANY = *CIRCULAR, "eccentric"


def add_orbit(m: Mission, name: str) -> None:
    orbit = ORBITS[name](m)
    if "longitude_deg" not in orbit:
        keys = ["argp_deg", "mean_anomaly_deg"] + ["raan_deg"] * bool(orbit.get("i_deg"))
        orbit = {key: m.uniform(0, 360) for key in keys} | orbit | {"mean": True}
    m.sat["orbit"] = orbit
    m.features.append(name)
    _add_world(m, name)
    m.period_s = m.coast().mean(0.0).period_s
    m.tables["cycle_s"] = 60 if m.period_s < 20_000 else 120 if name == "eccentric" else 300


def _add_world(m: Mission, orbit: str) -> None:
    m.tables["epoch"] = datetime(*m.pick(_DATES), int(m.rng.integers(24)), tzinfo=UTC)
    if orbit == "VLEO" or m.chance(0.6):
        m.features.append("real weather")
        field = {"gravity_degree": 4, "gravity_order": 4 if orbit == "GEO" else m.pick([0, 4])}
        m.features += ["tesserals"] * bool(field["gravity_order"])
        m.tables["environment"], m.tables["onboard"] = {"preset": "real"} | field, field
    else:
        m.tables["environment"] = {"gravity_degree": 4}
    if m.chance(0.7):
        m.features.append("real receiver")
        m.tables["navigation"] = {"preset": "gnss"}
