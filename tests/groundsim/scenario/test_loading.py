import codecs
import math
import re
import tomllib
from pathlib import Path

import pytest
import tomli_w

from groundsim.bundled import description
from groundsim.results.folder import config_text
from groundsim.scenario import bundled_scenarios, checks, load_scenario, parse_scenario
from groundsim.scenario.flight import flight_configs
from groundsim.scenario.telecommands import telecommands
from interfaces.config.flight import FlightConfig
from interfaces.files import InputError
from tests.support.scenarios import NOISE, PAIR, PCO, fault, goal, pair

RAISE = {"kind": "change", "da_km": 1}
CHIEF_ORBIT, DEPUTY = "spacecraft.chief.orbit", "spacecraft.deputy"
AIR = {"density_kg_m3": 3.725e-12, "altitude_km": 400, "scale_height_km": 58.515}
FULL = {
    "gravity_degree": 20,
    "gravity_order": 20,
    "third_bodies": ["sun", "moon"],
    "solar_pressure": True,
    "atmosphere": AIR,
}


def state(position_m, velocity_m_s):
    return {CHIEF_ORBIT: {"position_m": position_m, "velocity_m_s": velocity_m_s}}


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"durration_s": 5, "duration_s": None}, ["durration_s", "did you mean duration_s"]),
        ({CHIEF_ORBIT: {"a_m": 7100e3}}, ["spacecraft[0].orbit.a_m", "a_km = 7100"]),
        ({CHIEF_ORBIT: {"a_km": 7100e3}}, ["spacecraft[0].orbit.a_km", "the unit is km"]),
        ({CHIEF_ORBIT: {"a_km": 700}}, ["spacecraft[0].orbit", "under the ground", "raise a_km"]),
        ({f"{CHIEF_ORBIT}.e": 0.2}, ["spacecraft[0].orbit", "under the ground"]),
        ({f"{CHIEF_ORBIT}.a_km": 6440}, ["spacecraft[0].orbit", "re-entered"]),
        ({f"{CHIEF_ORBIT}.i_deg": math.nan}, ["orbit.i_deg", "finite"]),
        ({f"{CHIEF_ORBIT}.true_anomaly_deg": 1}, ["spacecraft[0].orbit", "drop one"]),
        (state([7100, 0, 0], [0, 7.5, 0]), ["spacecraft[0].orbit", "in m"]),
        (state([7.1e6, 0, 0], [0, 7.5, 0]), ["under the ground", "m/s"]),
        (state([7.1e6, 0, 0], [0, 12e3, 0]), ["not a closed orbit"]),
        (state([0, 0, 0], [0, 0, 0]), ["not a closed orbit"]),
        ({CHIEF_ORBIT: PCO | {"chief": "deputy"}}, ["orbit.chief", "by way of itself"]),
        ({CHIEF_ORBIT: {"file": "absent.oem"}}, ["spacecraft[0].orbit", "absent.oem"]),
        ({f"{DEPUTY}.orbit.chief": "cheif"}, ["spacecraft[1].orbit.chief", "did you mean 'chief'"]),
        ({f"{DEPUTY}.name": "chief"}, ["spacecraft[1].name", "rename"]),
        ({"goal": [goal(RAISE, law="optimum")]}, ["goal[0].law", "did you mean 'optimal'"]),
        ({"goal": [goal(RAISE, spacecraft="chief")]}, ["goal[0].spacecraft", "no thruster"]),
        ({"goal": [goal(RAISE, spacecraft=["deputy", "x"])]}, ["goal[0].spacecraft", "'x'"]),
        ({"goal": [goal(RAISE, at_s=600)]}, ["goal[0].at_s", "raise duration_s"]),
        ({"goal": [goal(RAISE, at_s=60, by_s=50)]}, ["goal[0]", "by_s"]),
        ({"goal": [goal(RAISE), goal(RAISE)]}, ["goal[1].at_s", "already"]),
        ({"goal": [goal(PCO | {"kind": "formation", "chief": "deputy"})]}, ["own chief"]),
        ({"goal": [goal({"kind": "hill", "chief": "chief", "position_m": [0, 1, 0]})]}, ["by_s"]),
        ({"fault": [fault("nav-outlier", 5)]}, ["fault[0]", "needs a value"]),
        ({"fault": [fault("nav-outage", 5, value=1)]}, ["fault[0]", "takes no value"]),
        ({"fault": [fault("thruster-stuck-on", 5, spacecraft="chief")]}, ["no thruster"]),
        ({"expect": [{"spacecraft": "deputy"}]}, ["expect[0]", "expects nothing"]),
        ({"expect": [{"goal": 1, "max_error_m": 1}]}, ["expect[0].goal", "0 goals"]),
        ({"onboard.gravity_order": 4}, ["onboard", "gravity_order"]),
        ({"cycle_s": 0.001, "duration_s": 1e7}, ["cycle_s", "limit"]),
        ({"output_s": 0.001, "duration_s": 1e5}, ["output_s", "limit"]),
        ({"epoch": "0026-01-01"}, ["epoch", "1970"]),
        ({"format": 3}, ["format", "upgrade"]),
        ({"goal.3.law": "opm"}, ["goal"]),
    ],
)
def test_bad_input_names_the_file_the_key_and_the_mend(overrides, words):
    with pytest.raises(InputError) as caught:
        pair(overrides)
    for word in ["pair.toml", *words]:
        assert word in str(caught.value)


def test_a_file_saved_on_windows_gives_the_same_scenario(tmp_path):
    data = PAIR | {"epoch": "2026-03-01 12:00", "goal": [goal(RAISE, law="two-impulse")]}
    text = tomli_w.dumps(data).replace("pco", "PCO").replace("two-impulse", " Two Impulse")
    text = text.replace('spacecraft = "deputy"', 'spacecraft = "Deputy "')
    text = text.replace('chief = "chief"', 'chief = "CHIEF"')
    path = tmp_path / "s.toml"
    path.write_bytes(codecs.BOM_UTF16_LE + text.replace("\n", "\r\n").encode("utf-16-le"))
    assert load_scenario(path) == parse_scenario(data)


def test_a_law_from_another_package_is_known_by_name(monkeypatch):
    monkeypatch.setattr(checks, "installed_laws", lambda: ("My_Law",))
    assert pair({"goal": [goal(RAISE, law="My_Law")]}).goals[0].law == "My_Law"


@pytest.mark.parametrize("name", bundled_scenarios())
def test_every_bundled_scenario_loads_is_described_and_survives_being_saved(name):
    scenario = load_scenario(name)
    assert description(bundled_scenarios()[name])
    assert parse_scenario(tomllib.loads(tomli_w.dumps(scenario.to_data()))) == scenario


def test_the_flight_side_learns_nothing_of_errors_faults_noise_or_orbits():
    common = {"environment": FULL, f"{DEPUTY}.drag_area_m2": 1.5, "onboard.atmosphere": False}
    secrets = {
        f"{DEPUTY}.errors": {"thrust_scale": 0.5, "drag_scale": 3.0},
        "fault": [fault("thrust-scale", 5, value=0)],
        "navigation": NOISE,
        f"{CHIEF_ORBIT}.raan_deg": 77,
        "seed": 9,
    }
    (config,) = flight_configs(pair(common | secrets))
    assert [config] == flight_configs(pair(common))
    assert FlightConfig(**tomllib.loads(config_text(config))) == config


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ({}, (6, 0, 0, False, True)),
        ({"onboard.gravity_degree": 2}, (2, 0, 0, False, True)),
        ({"onboard.atmosphere": False}, (6, 0, 0, False, False)),
        ({f"{CHIEF_ORBIT}.a_km": 42164}, (6, 4, 2, True, True)),
        ({f"{CHIEF_ORBIT}.a_km": 42164, "onboard.gravity_degree": 2}, (2, 2, 2, True, True)),
    ],
)
def test_the_onboard_default(overrides, expected):
    model = flight_configs(pair({"environment": FULL} | overrides))[0].onboard
    bodies, has_air = len(model.third_bodies), model.atmosphere is not None
    found = model.gravity_degree, model.gravity_order, bodies, model.solar_pressure, has_air
    assert found == expected


def test_the_model_error_is_the_size_of_what_is_left_out():
    def model_error(overrides):
        return flight_configs(pair(overrides))[0].parameters.model_error_m_s2

    assert model_error({"environment.gravity_degree": 6}) == 0
    j2_m_s2 = 1.5 * 1.083e-3 * 7.9 * (6378 / 7100) ** 2
    no_j2 = {"environment.gravity_degree": 2, "onboard.gravity_degree": 0}
    assert model_error(no_j2) == pytest.approx(j2_m_s2, rel=0.3)
    assert model_error(no_j2 | {"flight.model_error_m_s2": 0.0}) == 0


def test_goals_are_sent_in_order_and_lapse_at_the_next():
    sent = telecommands(pair({"goal": [goal(RAISE, at_s=200), goal(RAISE, by_s=100)]}))
    found = [(command.id, time_ns, command.action.until_ns) for time_ns, command in sent]
    assert found == [("goal-2", 0, 200 * 10**9), ("goal-1", 200 * 10**9, 600 * 10**9)]


def test_the_manuals_examples_are_a_valid_scenario():
    pages = (Path(__file__).parents[3] / "docs" / name for name in ("scenarios.md", "testing.md"))
    blocks = re.findall(r"```toml\n(.*?)```", "".join(p.read_text("utf-8") for p in pages), re.S)
    scenario = parse_scenario(tomllib.loads("\n".join(blocks)))
    assert (len(scenario.goals), len(scenario.expectations)) == (1, 3)
