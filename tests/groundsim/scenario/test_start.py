import math
from datetime import UTC, datetime

import numpy as np
import pytest

from groundsim.scenario import parse_scenario
from groundsim.scenario.start import first_bodies, world_of
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.frames import rtn_basis
from tests.support.scenarios import PAIR, pair

CHIEF_ORBIT = "spacecraft.chief.orbit"
SPEED_M_S = math.sqrt(MU_M3_S2 / 7e6)
OPM = f"""CCSDS_OPM_VERS = 2.0
CREATION_DATE = 2026-01-01T00:00:00
ORIGINATOR = TEST
OBJECT_NAME = CHIEF
OBJECT_ID = 2026-001A
CENTER_NAME = EARTH
REF_FRAME = GCRF
TIME_SYSTEM = UTC
EPOCH = 2026-02-03T04:00:00
X = 7000.0
Y = 0.0
Z = 0.0
X_DOT = 0.0
Y_DOT = {SPEED_M_S / 1e3!r}
Z_DOT = 0.0
"""
# Satellite 00005 of Vallado and others (2006), "Revisiting Spacetrack Report #3".
TLE = [
    "1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753",
    "2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667",
]


def hill_positions(scenario, times_s):
    world = world_of(scenario)
    chief, deputy = (world.coast(body, 0.0, np.array(times_s)) for body in first_bodies(scenario))
    return np.einsum("kij,kj->ki", rtn_basis(chief), (deputy - chief)[:, :3])


def test_a_true_anomaly():
    chief = first_bodies(pair({CHIEF_ORBIT: {"a_km": 8000, "e": 0.1, "true_anomaly_deg": 90}}))[0]
    assert chief.state[:3] == pytest.approx([0, 8e6 * 0.99, 0], abs=1e-6)


def test_mean_elements_are_the_average_of_the_osculating_ones():
    scenario = pair({f"{CHIEF_ORBIT}.mean": True, "environment.gravity_degree": 2})
    times_s = np.arange(1200) * 5963 / 300
    states = world_of(scenario).coast(first_bodies(scenario)[0], 0.0, times_s)
    radii_m, speeds_m_s = np.linalg.norm(states.reshape(-1, 2, 3), axis=2).T
    a_m = 1 / (2 / radii_m - speeds_m_s**2 / MU_M3_S2)
    assert abs(a_m[0] - 7100e3) > 3000
    assert a_m.mean() == pytest.approx(7100e3, abs=10)


def test_a_slot_follows_vaddis_equations():
    times_s = np.linspace(0, 6000, 13)
    angle = math.radians(30 + 45) + math.sqrt(MU_M3_S2 / 7100e3**3) * times_s
    ideal = 1000 * np.c_[np.sin(angle) / 2, np.cos(angle), np.sin(angle)]
    scenario = pair({"spacecraft.deputy.orbit.phase_deg": 45})
    assert hill_positions(scenario, times_s) == pytest.approx(ideal, abs=0.5)


def test_a_hill_velocity_is_the_rate_of_the_hill_position_even_under_j2():
    hill = {"hill_position_m": [100, 5000, -2000], "hill_velocity_m_s": [0.1, -0.2, 0.3]}
    scenario = pair(
        {"spacecraft.deputy.orbit": {"chief": "chief"} | hill, "environment.gravity_degree": 2}
    )
    behind, (now, ahead) = hill_positions(scenario, [-0.5])[0], hill_positions(scenario, [0, 0.5])
    assert now == pytest.approx(hill["hill_position_m"], abs=1e-7)
    assert ahead - behind == pytest.approx(hill["hill_velocity_m_s"], abs=1e-6)


def test_a_deputy_may_come_before_its_chief():
    swapped = parse_scenario(PAIR | {"spacecraft": PAIR["spacecraft"][::-1]})
    assert first_bodies(swapped)[0].state.tolist() == first_bodies(pair())[1].state.tolist()


@pytest.mark.parametrize(("epoch", "offset_s"), [(None, 0), ("04:10", 600), ("03:50", -600)])
def test_an_opm_gives_the_epoch_or_is_coasted_to_it(tmp_path, epoch, offset_s):
    (tmp_path / "chief.opm").write_text(OPM)
    overrides = {CHIEF_ORBIT: {"file": "chief.opm"}, "epoch": epoch and f"2026-02-03T{epoch}:00Z"}
    scenario = parse_scenario(PAIR, "s.toml", tmp_path, overrides)
    angle = offset_s * SPEED_M_S / 7e6
    assert (scenario.epoch - datetime(2026, 2, 3, 4, tzinfo=UTC)).total_seconds() == offset_s
    expected_m = [7e6 * math.cos(angle), 7e6 * math.sin(angle), 0]
    assert first_bodies(scenario)[0].state[:3] == pytest.approx(expected_m, abs=1e-3)


@pytest.mark.parametrize("lines", [TLE, "\n".join(TLE)])
def test_a_tle_gives_the_epoch_and_the_published_radius(lines):
    scenario = pair({CHIEF_ORBIT: {"tle": lines}})
    assert f"{scenario.epoch:%Y-%m-%d %H:%M}" == "2000-06-27 18:50"
    radius_m = 1e3 * math.hypot(7022.46529266, -1400.08296755, 0.03995155)
    assert np.linalg.norm(first_bodies(scenario)[0].state[:3]) == pytest.approx(radius_m, abs=0.1)
