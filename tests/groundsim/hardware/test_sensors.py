import numpy as np
import pytest

from groundsim.hardware.sensors import Sensors
from groundsim.scenario.model import Navigation
from tests.support.scenarios import NOISE, fault, goal, pair
from tests.support.scripted import Scripted, fire


def noise(names, count, seed=1, first=0, **sigmas):
    sensors = Sensors(Navigation(**NOISE | sigmas), names, seed)
    return sensors.measure(first, np.zeros((count, len(names), 7)))


def seen(run, name="deputy"):
    return {
        state.time_ns / 1e9: np.array(state.position_m + state.velocity_m_s)
        for cycle in run.inputs
        for state in cycle.navigation
        if state.spacecraft == name
    }


def test_noise_is_white_flat_and_mostly_shared():
    samples = noise(["a", "b"], 100_000)
    own, difference = samples[:, 0], samples[:, 0] - samples[:, 1]
    for tenth in np.split(np.c_[own, difference], 10):
        assert tenth.std(axis=0) == pytest.approx(np.repeat(list(NOISE.values()), 3), rel=0.04)
    correlations = np.corrcoef(np.c_[own[1:], own[:-1], (samples[1:, 0] - samples[1:, 1])].T)
    assert np.abs(correlations[:12, :12] - np.eye(12)).max() < 0.015
    assert np.abs(correlations[12:, 12:] - np.eye(6)).max() < 0.015


def test_each_spacecraft_and_source_has_its_own_stream():
    alone = noise(["a"], 500)[:, 0]
    assert (noise(["z", "a"], 500)[:, 1] == alone).all()
    assert (noise(["a"], 500, velocity_m_s=0.0)[:, 0, :3] == alone[:, :3]).all()
    assert (noise(["a"], 500, seed=2)[:, 0] != alone).all()


def test_samples_are_the_same_however_they_are_batched_or_taken_again():
    whole, sensors = noise(["a", "b"], 2000), Sensors(Navigation(**NOISE), ["a", "b"], 1)
    for first, count in [(0, 1), (1, 700), (5, 3), (8, 1000), (900, 1), (1500, 500)]:
        assert (sensors.measure(first, np.zeros((count, 2, 7))) == whole[first:][:count]).all()


@pytest.fixture(scope="module")
def calm():
    return seen(Scripted(pair({"navigation": NOISE})))


def faulty(*faults):
    return Scripted(pair({"navigation": NOISE, "fault": list(faults)}))


def test_an_outage_takes_its_samples_and_changes_no_other(calm):
    run = faulty(fault("nav-outage", 95, duration_s=35))
    assert calm.keys() - seen(run).keys() == {100, 110, 120}
    assert all((state == calm[time_s]).all() for time_s, state in seen(run).items())
    assert seen(run, "chief").keys() == calm.keys()


def test_an_outlier_is_one_sample_of_the_stated_size(calm):
    states = seen(faulty(fault("nav-outlier", 95, value=500)))
    jumps_m = {t: np.linalg.norm(states[t] - calm[t]) for t in calm if any(states[t] != calm[t])}
    assert jumps_m == {100: pytest.approx(500)}


def test_a_freeze_repeats_old_values_under_fresh_time_tags(calm):
    states = seen(faulty(fault("nav-freeze", 100, duration_s=30)))
    for time_s, state in states.items():
        assert (state == calm[90 if 100 <= time_s < 130 else time_s]).all()


def test_a_link_loss_cuts_both_ways_and_the_goal_comes_afterwards():
    overrides = {
        "fault": [fault("link-loss", 10, duration_s=90)],
        "goal": [goal({"kind": "change", "da_km": 1}, at_s=50)],
    }
    run = Scripted(pair(overrides), {0: [fire(20, 5)], 30: [fire(150, 5, order=2)]})
    assert [burn.order for burn in run.burns] == [1]
    lost, back = run.inputs[1:10], run.inputs[10]
    assert all(len(c.navigation) == 1 and not c.thrusters and not c.telecommands for c in lost)
    assert [status.state for status in back.thrusters] == ["accepted", "done"]
    assert all(cycle.telecommands[0].id == "goal-1" for cycle in run.inputs[10:]), "until answered"
