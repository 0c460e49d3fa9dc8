"""Navigation and fault protection with real receivers and thrusters, given only honest sigmas."""

import re

import numpy as np
import pytest

from tests.support.scenarios import NOISE, PAIR, PCO, fault, goal

GNSS = {"preset": "gnss"}
SLOW = NOISE | {"correlation_s": 1200, "velocity_m_s": 0.05, "relative_velocity_m_s": 0.05}
AIR = {"density_kg_m3": 8e-13, "altitude_km": 500, "scale_height_km": 62}
WORLD = {
    "duration_s": 30000,
    "output_s": 300,
    "environment": {"gravity_degree": 6, "atmosphere": AIR},
    "navigation": GNSS,
    "flight.model_error_m_s2": 0.0,
    "spacecraft.chief.orbit.a_km": 6878,
    "spacecraft.chief.drag_area_m2": 1.0,
    "spacecraft.deputy.drag_area_m2": 1.05,
}
KEEP = {"goal": [goal({"kind": "formation", **PCO}, keep=True, tolerance_m=20)]}


def alarms(results):
    return [(e.spacecraft, e.name) for e in results.events if e.severity != "info"]


def misses_m(results, name):
    estimates, truth = results.estimates(name), results.truth(name)
    rows = np.searchsorted(truth["t_s"], estimates["t_s"][-60:])
    return np.array([estimates[key][-60:] - truth[key][rows] for key in ("x_m", "y_m", "z_m")])


def rms_m(misses):
    return np.sqrt(np.mean(np.sum(misses**2, axis=0)))


@pytest.mark.parametrize(
    "receiver",
    [
        GNSS,
        SLOW,
        GNSS | {"frame": "itrf", "position_only": True},
        GNSS | {"jump_m": 0.5, "velocity_bias_m_s": [0.125, -0.013, 0.011]},
        pytest.param(GNSS | {"latency_s": 13}, marks=pytest.mark.slow),
    ],
    ids=["gnss", "slow", "positions", "jumps", "late"],
)
def test_lasting_errors_are_filtered_and_the_sigmas_are_honest(fly, receiver):
    results = fly(PAIR, WORLD | {"navigation": receiver})
    estimates, chief_m = results.estimates("chief"), misses_m(results, "chief")
    keys = [key for key in estimates if re.fullmatch(r"(?!relative|a_).*sigma.*_m", key)]
    stated_m = rms_m(np.array([estimates[key][-60:] for key in keys]))
    assert rms_m(chief_m) < 2.5  # The fixes are 3.2 to 3.5 m off.
    assert 1 / 2.5 < rms_m(chief_m) / stated_m < 2
    assert rms_m(misses_m(results, "deputy") - chief_m) < 0.5
    assert not alarms(results)


@pytest.mark.parametrize("receiver", [GNSS, SLOW, {}], ids=["gnss", "slow", "exact"])
@pytest.mark.parametrize(("who", "dv_m_s"), [("chief", 0.02), ("deputy", -0.3)])
def test_an_unannounced_burn_is_sized_and_laid_at_the_right_door(fly, receiver, who, dv_m_s):
    burn = fault("unannounced-burn", 9003, dv_rtn_m_s=[0, dv_m_s, 0]) | {"spacecraft": who}
    results = fly(
        PAIR, WORLD | KEEP | {"navigation": receiver, "fault": [burn], "duration_s": 12000}
    )
    replanned = {("deputy", "burn-corrected"), ("deputy", "burn-cancelled")}
    if dv_m_s == -0.3:  # If that falls in the first transfer, it costs several times its plan.
        replanned.add(("deputy", "goal-at-risk"))
    assert set(alarms(results)) - replanned == {(who, "manoeuvre-detected")}
    (event,) = (e for e in results.events if e.name == "manoeuvre-detected")
    assert event.figures.dv_m_s == pytest.approx(abs(dv_m_s), rel=0.1)
    assert any(e.name == "plan-made" and 9003e9 < e.time_ns < 9300e9 for e in results.events)


def test_a_storm_is_followed_and_is_no_manoeuvre(fly):
    storm = {"kind": "density-scale", "at_s": 12000, "value": 4}
    results = fly(PAIR, WORLD | {"fault": [storm], "duration_s": 40000})
    assert results.estimates("chief")["drag_scale"][-1] == pytest.approx(4, rel=0.15)
    assert not alarms(results)


def test_a_weak_and_tilted_thruster_is_measured(fly):
    errors = {"thrust_scale": 0.85, "misalignment_deg": [4, 0, 0]}
    raise_it = goal({"kind": "change", "da_km": 2.0}, law="ipm", tolerance_m=50)
    results = fly(PAIR, WORLD | {"goal": [raise_it], "spacecraft.deputy.errors": errors})
    text = [event.text for event in results.events if event.name == "thrust-calibrated"][-1]
    assert float(re.search(r"([\d.]+) %", text)[1]) == pytest.approx(85, abs=2)
    assert float(re.search(r"([\d.]+)°", text)[1]) == pytest.approx(4, abs=0.8)


def test_pulses_too_short_to_judge_move_no_calibration(fly):
    """Each 0.05 s pulse loses most of its length to ignition."""
    nudge = goal({"kind": "change", "da_km": 0.0012}, law="ipm", passes=1, tolerance_m=0.1)
    errors = {"spacecraft.deputy.errors.ignition_loss_s": 0.04}
    results = fly(PAIR, WORLD | errors | {"navigation": NOISE, "goal": [nudge]})
    assert results.burns
    assert set(results.estimates("deputy")["thrust_scale"]) == {1.0}
    assert not {name for _, name in alarms(results)} & {"burn-no-effect", "thruster-dead"}


@pytest.mark.parametrize(
    ("keys", "event"),
    [({"kind": "thrust-scale", "value": 0}, "thruster-dead"), ({}, "valve-stuck")],
)
def test_thruster_faults_are_caught_through_slow_errors(fly, keys, event):
    failure = fault("thruster-stuck-on", 8000) | keys
    results = fly(
        PAIR, WORLD | KEEP | {"navigation": SLOW, "fault": [failure], "duration_s": 45000}
    )
    assert ("deputy", event) in alarms(results)
    assert results.spacecraft["deputy"].mode == "safe"


@pytest.mark.slow
def test_keeping_goes_on_with_a_receiver_that_is_mostly_off(fly):
    results = fly(PAIR, WORLD | KEEP | {"navigation": GNSS | {"on_s": 600}, "duration_s": 86400})
    assert results.goals[0].rms_error_m < 15
    assert alarms(results).count(("deputy", "nav-stale")) == 2  # Until it knows the pattern.
    assert not [e for e in results.events if e.severity != "info" and e.time_ns > 12000e9]
