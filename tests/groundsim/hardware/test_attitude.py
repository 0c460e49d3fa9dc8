"""The true attitude, and the forces that follow it. scipy's rotations are the reference."""

import math

import numpy as np
import pytest

from groundsim.scenario import parse_scenario
from groundsim.scenario.start import first_fleet
from groundsim.scoring.truth_metrics import TruthMetrics
from interfaces.astro.constants import EARTH_RATE_RAD_S
from interfaces.astro.frames import rtn_basis
from interfaces.astro.sky import SUN, sky_table, vector_at
from interfaces.messages.attitude import PointStatus, Withdraw
from tests.support.bodies import CUBESAT, FACES_M2, ScriptedFlight, cubesat, fire, point, rotation

AIR = {"density_kg_m3": 1e-12, "altitude_km": 500, "scale_height_km": 60}
SUN_POINTING = {"spacecraft.0.body.pointing": "sun", "spacecraft.0.orbit.i_deg": 50}


def flown(script, overrides=None, **keys):
    return ScriptedFlight(cubesat(overrides), script, **keys)


def fault(kind, at_s, **keys):
    return {"fault": [{"kind": kind, "at_s": at_s, **keys}]}


def dv_rtn_m_s(flight):
    return np.sum([segment.dv_rtn_m_s for segment in flight.history.burns[0]], axis=0)


def test_a_turn_takes_its_angle_over_the_rate_then_settles_and_ends_with_its_command():
    flight = flown({0: [point(100, 1000)]})
    off_deg = flight.off_nadir_deg(100, 200, 340, 1000, 1100, 1240)
    assert off_deg == pytest.approx([0, 50, 90, 90, 40, 0], abs=1e-6)
    assert 85 < flight.off_nadir_deg(280)[0] < 88  # It is there, but not yet within tolerance.


def test_the_highest_id_rules_and_a_withdrawal_gives_way_to_the_one_before():
    withdrawal = Withdraw(spacecraft="cube", id=2)
    flight = flown({0: [point(500, 2000, 30, 2), point(0, 1500)], 1000: [withdrawal]})
    assert flight.off_nadir_deg(490, 990, 1490, 1800) == pytest.approx([90, 30, 90, 0], abs=1e-6)


def test_every_command_is_answered_and_none_is_obeyed_twice_or_after_its_time():
    first, gone, late = point(0, 600), point(0, 3000, 10, 2), point(0, 50, 10, 3)
    script = {0: [first, Withdraw(spacecraft="cube", id=2)], 100: [first, gone, late]}
    flight = flown(script)
    states = [each.state for each in flight.statuses if isinstance(each, PointStatus)]
    assert states == ["accepted", "withdrawn", "accepted", "withdrawn", "expired"]
    assert flight.attitudes == flown({0: [first]}).attitudes


def test_a_command_that_renews_the_last_causes_no_turn_between():
    flight = flown({0: [point(0, 500), point(500, 900, number=2)]})
    assert flight.off_nadir_deg(*range(240, 901, 10)) == pytest.approx(90)


@pytest.mark.parametrize("latency_s", [0, 4])
def test_sun_pointing_has_z_to_the_sun_and_x_in_the_plane_and_turns_have_no_jump(latency_s):
    scenario = cubesat(SUN_POINTING | {"navigation.latency_s": latency_s})
    flight = ScriptedFlight(scenario, {0: [point(500, 1500)]})
    sky = sky_table(scenario.epoch, 0, 3000)
    for time_s in 0, 400, 2500:
        state = flight.history.states(0, [time_s * 10**9])[0]
        to_sun = rtn_basis(state) @ (vector_at(sky, SUN, time_s) - state[:3])
        x, _, z = rotation(flight.attitudes[time_s]).apply(np.eye(3))
        assert z == pytest.approx(to_sun / np.linalg.norm(to_sun), abs=1e-9)
        assert x == pytest.approx(np.cross(z, [0, 0, 1]) / math.hypot(*z[:2]), abs=1e-9)
    path = rotation(list(flight.attitudes.values()))
    assert np.degrees((path[:-1].inv() * path[1:]).magnitude()).max() < 10 * (0.5 + 0.07)
    assert flight.off_nadir_deg(1400) == pytest.approx(90)


@pytest.mark.parametrize(
    ("pitch_deg", "area_m2"), [(0, 0.037), (90, 0.195), (-45, (0.037 + 0.195) / math.sqrt(2))]
)
def test_a_box_sinks_as_a_sphere_of_the_area_that_it_shows(pitch_deg, area_m2):
    world = {"environment.atmosphere": AIR}
    quick = {"spacecraft.0.body.slew_deg_s": 1e4, "spacecraft.0.body.settle_s": 0}
    flight = flown({0: [point(0, 4000, pitch_deg)]}, world | quick)
    craft = {key: CUBESAT["spacecraft"][0][key] for key in ("name", "mass_kg", "orbit")}
    sphere, free = (
        first_fleet(
            parse_scenario(
                CUBESAT | {"spacecraft": [craft | {"drag_area_m2": m2}]}, overrides=world
            )
        ).advance(np.array([3000 * 10**9]))[0, 0, :3]
        for m2 in (area_m2, 0)
    )
    assert math.dist(flight.states[3000][:3], sphere) < 1e-4 * math.dist(free, sphere)


def test_sunlight_acts_on_the_face_that_it_meets():
    world = {"environment.solar_pressure": True, "spacecraft.0.orbit.altitude_km": 30_000}
    boxed = flown({}, world | SUN_POINTING).states[3000]
    sphere = {"spacecraft.0.body": None, "spacecraft.0.thruster": None}
    rest = world | sphere | {"spacecraft.0.orbit.i_deg": 50}
    lit, dark = (
        flown({}, rest | {"spacecraft.0.srp_area_m2": m2}).states[3000] for m2 in (0.195, 0)
    )
    assert math.dist(boxed[:3], lit[:3]) < 1e-4 * math.dist(dark[:3], lit[:3])


def test_the_drag_area_has_the_cross_wind_of_air_that_turns_with_the_earth():
    scenario = cubesat({"spacecraft.0.orbit.i_deg": 90})
    row = TruthMetrics(scenario, ScriptedFlight(scenario, {}).history).table("cube", [0])[0]
    slip_rad = math.atan(EARTH_RATE_RAD_S * math.hypot(*row[:3]) / math.hypot(*row[3:6]))
    assert row[7] == pytest.approx(np.dot(FACES_M2[:2], [math.cos(slip_rad), math.sin(slip_rad)]))


def test_thrust_follows_the_true_attitude_whatever_was_ordered():
    dv_m_s = 0.001 * 100 / 5
    pointed = flown({0: [point(0, 1000), fire(300, 100)]})
    assert dv_rtn_m_s(pointed) == pytest.approx([0, dv_m_s, 0], abs=1e-7)
    assert dv_rtn_m_s(flown({0: [fire(300, 100)]})) == pytest.approx([-dv_m_s, 0, 0], abs=1e-7)
    # Withdrawn at ignition, it turns back by 50° while it fires.
    script = {0: [point(0, 1000), fire(300, 100)], 300: [Withdraw(spacecraft="cube", id=1)]}
    angle_rad = math.radians(50)
    mean = np.array([math.cos(angle_rad) - 1, math.sin(angle_rad), 0]) / angle_rad
    assert dv_rtn_m_s(flown(script)) == pytest.approx(dv_m_s * mean, abs=1e-4 * dv_m_s)


def test_thrust_in_sun_pointing_pushes_towards_the_sun():
    scenario = cubesat(SUN_POINTING)
    flight = ScriptedFlight(scenario, {0: [fire(0, 2999)]})
    dv_m_s = sum(
        each.dv_rtn_m_s @ rtn_basis(np.array(flight.states[round(each.start_ns / 1e9) + 30]))
        for each in flight.history.burns[0]
    )
    sun = np.array(vector_at(sky_table(scenario.epoch, 0, 3000), SUN, 1500.0))
    assert dv_m_s == pytest.approx(0.6 * sun / np.linalg.norm(sun), abs=1e-3)


@pytest.mark.parametrize("given_deg", [3, [3, 0, 0]])
def test_a_misalignment_is_fixed_in_the_body(given_deg):
    errors = {"spacecraft.0.errors.misalignment_deg": given_deg}
    flight = flown({0: [fire(0, 50), point(100, 1000), fire(500, 50, 2)]}, errors)
    first, second = (
        rotation(flight.attitudes[each.start_ns / 1e9]).inv().apply(each.force_rtn_n) / 0.001
        for each in flight.history.burns[0]
    )
    assert first == pytest.approx(second)
    assert math.degrees(math.acos(first[2])) == pytest.approx(3)


def test_an_order_for_a_nozzle_that_is_not_there_is_rejected():
    (status,) = flown({0: [fire(100, 10, nozzle=1)]}).statuses
    assert (status.state, status.reason) == ("rejected", "there is no nozzle 1; the last is 0")


@pytest.mark.parametrize("pointing", ["nadir", "sun"])
def test_coasts_single_cycles_and_the_history_agree_bit_for_bit(pointing):
    keys = {"environment.atmosphere": AIR, "spacecraft.0.errors.attitude_sigma_deg": 0.1}
    keys |= {"spacecraft.0.body.pointing": pointing} | fault("pointing-error", 2005, value=9)
    script = {0: [point(95, 700), fire(20, 2500)], 150: [point(0, 400, -60, 2)]}
    script |= {830: [point(0, 2200, 170, 3)], 1210: [Withdraw(spacecraft="cube", id=3)]}
    batched, single = flown(script, keys), flown(script, keys, most_cycles=1)
    assert (batched.states, batched.attitudes) == (single.states, single.attitudes)
    assert batched.history.states(0, [3000 * 10**9])[0, :6].tolist() == batched.states[3000]


def test_the_measured_attitude_scatters_by_its_sigma_on_each_axis():
    flight = flown({}, {"spacecraft.0.errors.attitude_sigma_deg": 0.2})
    rms_deg = math.sqrt(np.mean(flight.off_nadir_deg(*flight.attitudes) ** 2))
    assert rms_deg == pytest.approx(0.2 * math.sqrt(3), rel=0.07)


@pytest.mark.parametrize(
    ("faulty", "expected_deg"),
    [
        (fault("slew-scale", 0, value=0.1), [5, 25, 45]),
        (fault("slew-scale", 40, value=0), [20, 20, 20]),
        (fault("slew-scale", 40, value=0, duration_s=500), [20, 20, 90]),
        (fault("attitude-command-loss", 0, duration_s=10), [0, 0, 0]),
        (fault("link-loss", 0, duration_s=10), [0, 0, 0]),
    ],
)
def test_faults_slow_a_turn_stop_it_or_lose_its_command(faulty, expected_deg):
    off_deg = flown({0: [point(0, 2000)]}, faulty).off_nadir_deg(100, 500, 900)
    assert off_deg == pytest.approx(expected_deg, abs=1e-6)


def test_a_pointing_error_is_seen_while_it_lasts():
    flight = flown({}, fault("pointing-error", 100, value=7, duration_s=500))
    assert flight.off_nadir_deg(100, 500, 900) == pytest.approx([0, 7, 0], abs=1e-6)


def test_an_attitude_outage_loses_the_attitudes_and_no_fix():
    flight = flown({}, fault("attitude-outage", 100, duration_s=50))
    assert sorted(flight.states.keys() - flight.attitudes.keys()) == [100, 110, 120, 130, 140]
