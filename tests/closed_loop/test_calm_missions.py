"""The real world differs from any onboard model, and that is no cause for an alarm."""

import numpy as np
import pytest

from groundsim.results.folder import config_text
from groundsim.run.process import FlightFiles
from groundsim.scenario import parse_scenario
from groundsim.scenario.flight import flight_configs

SAT = {"name": "sat", "mass_kg": 150, "drag_area_m2": 1, "srp_area_m2": 2}
REAL = {"epoch": "2024-03-15T00:00:00Z", "environment": {"preset": "real"}}
ORBITS = {
    "low": {"a_km": 6728, "e": 0.001, "i_deg": 35},
    "sun-synchronous": {"a_km": 6928, "e": 0.001, "i_deg": 97.6, "raan_deg": 280},
    "eccentric": {"a_km": 8500, "e": 0.2, "i_deg": 40, "mean_anomaly_deg": 180},
    "gto": {"a_km": 24400, "e": 0.727, "i_deg": 7, "mean_anomaly_deg": 180},
}
FLEET = [SAT | {"name": name, "orbit": orbit} for name, orbit in ORBITS.items()]


def alarms(results):
    return [(event.spacecraft, event.name) for event in results.events if event.severity != "info"]


@pytest.mark.parametrize("cycle_s", [10, 60])
def test_exact_states_raise_no_alarm_but_for_a_true_burn(fly, cycle_s):
    burn = {"kind": "unannounced-burn", "spacecraft": "sun-synchronous", "at_s": 20000}
    burn |= {"dv_rtn_m_s": [0, 0, 0.005]}
    keys = {"duration_s": 26000, "cycle_s": cycle_s, "spacecraft": FLEET, "fault": [burn]}
    assert alarms(fly(REAL | keys)) == [("sun-synchronous", "manoeuvre-detected")]


@pytest.mark.slow
def test_a_transfer_orbit_keeps_its_size_though_each_perigee_takes_200_m(fly):
    sat = SAT | {"name": "gto", "drag_area_m2": 0.6, "orbit": ORBITS["gto"] | {"mean": True}}
    sat |= {"thruster": {"thrust_n": 1, "isp_s": 220}}
    goal = {"spacecraft": "gto", "target": {"kind": "elements", "a_km": 24400}}
    goal |= {"tolerance_m": 300, "keep": True}
    keys = {"duration_s": 6 * 86400, "cycle_s": 60, "spacecraft": [sat], "goal": [goal]}
    results = fly(REAL | keys)
    assert results.passed, results
    assert not alarms(results)
    assert results.goals[0].keeping_dv_m_s < 1.1 * results.goals[0].needed_dv_m_s


@pytest.mark.parametrize(("height_km", "area_m2_kg"), [(300, 0.002), (450, 0.05)])
def test_a_service_that_is_told_no_area_keeps_its_height(
    fly, flight_process, tmp_path, height_km, area_m2_kg
):
    a_km = 6378 + height_km
    sat = SAT | {
        "drag_area_m2": 150 * area_m2_kg,
        "orbit": {"a_km": a_km, "e": 0.001, "i_deg": 53, "mean": True},
        "thruster": {"thrust_n": 1, "isp_s": 220},
    }
    goal = {"spacecraft": "sat", "target": {"kind": "elements", "a_km": a_km}}
    goal |= {"tolerance_m": 100, "keep": True}
    keys = {"duration_s": 60000, "navigation": {"preset": "gnss"}, "output_s": 600}
    scenario = parse_scenario(REAL | keys | {"spacecraft": [sat], "goal": [goal]})
    lines = config_text(flight_configs(scenario)[0]).splitlines()
    config = tmp_path / "flight.toml"
    config.write_text("\n".join(line for line in lines if not line.startswith("drag_area_m2")))
    assert "drag_area_m2" not in config.read_text()
    flight_process.begin(FlightFiles(config))
    results = fly(scenario, connect=flight_process.await_endpoint())
    flight_process.finish()

    assert not alarms(results)
    assert results.passed, results
    assert results.burns
    true_m = [orbit.a_m for orbit in results.mean_orbits("sat", np.arange(0, 60000, 3000))]
    assert np.abs(np.subtract(true_m, 1e3 * a_km)).max() < 150
