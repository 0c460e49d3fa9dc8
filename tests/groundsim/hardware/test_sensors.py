import numpy as np
import pytest

from groundsim.hardware.sensors import Sensors
from groundsim.scenario.hardware import Navigation
from interfaces.astro.earth_orientation import to_itrf, tt_since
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


def errors(count, **keys):
    """Of two spacecraft whose radial, along-track and normal axes are x, y and z."""
    truth = np.tile([7e6, 0, 0, 0, 7500, 0], (count, 2, 1))
    sensors = Sensors(Navigation(**keys), ["a", "b"], 1, cycle_s=30)
    return sensors.measure(0, truth) - truth, sensors.sigmas


def autocorrelation(values, lag):
    return np.corrcoef(values[lag:], values[:-lag])[0, 1]


def test_the_gnss_preset_errs_as_grace_bs_fixes_do():
    position_m = errors(100_000, preset="gnss")[0][:, 0, :3]
    assert position_m.std(axis=0) == pytest.approx([2.92, 1.04, 0.88], rel=0.13)
    lagged = [autocorrelation(position_m[:, 0], lag_s // 30) for lag_s in (30, 120, 300, 1200)]
    assert lagged == pytest.approx([0.9, 0.71, 0.38, -0.03], abs=0.12)


@pytest.mark.parametrize("scale", [1, 0.2])
def test_stated_sigmas_are_the_true_rms_times_their_scale(scale):
    keys = {"jump_m": 1.5, "jump_every_s": 90, "velocity_bias_m_s": [0.125, 0, 0], "position_m": 3}
    samples, stated = errors(50_000, preset="gnss", stated_sigma_scale=scale, **keys)
    both = np.c_[samples[:, 0], samples[:, 0] - samples[:, 1]].reshape(-1, 4, 3)
    rms = np.sqrt((both**2).mean(axis=(0, 2)))
    assert list(stated.values()) == pytest.approx(scale * rms, rel=0.04)
    assert samples[:, 1, 3:].mean(axis=0) == pytest.approx([0.125, 0, 0], abs=1e-3)


def test_jumps_hold_between_times():
    steps_m = np.diff(errors(40_000, jump_m=2, jump_every_s=3000)[0][:, 0, 0])
    assert np.count_nonzero(steps_m) == pytest.approx(400, rel=0.15)


@pytest.mark.parametrize("latency_s", [0.4, 10, 23.5])
def test_a_late_fix_is_the_truth_at_its_time_tag(latency_s):
    run = Scripted(pair({"navigation.latency_s": latency_s}), {0: [fire(5, 100)]})
    fixes = [(c.time_ns, s) for c in run.inputs for s in c.navigation if s.spacecraft == "deputy"]
    assert len(fixes) == 61 - np.ceil(latency_s / 10)
    assert {now_ns - fix.time_ns for now_ns, fix in fixes} == {latency_s * 1e9}
    truth = run.history.states(1, [fix.time_ns for _, fix in fixes])
    assert np.array_equal([fix.position_m for _, fix in fixes], truth[:, :3])


def test_a_fast_clock_tags_an_earlier_state():
    run = Scripted(pair({"navigation.time_tag_error_s": 0.017}))
    truth = run.history.states(1, [100 * 10**9 - 17_000_000])[0, :6]
    assert seen(run)[100] == pytest.approx(truth, abs=1e-5)


def test_a_receiver_is_on_for_part_of_each_orbit():
    times_s = list(seen(Scripted(pair({"navigation.on_s": 30, "duration_s": 7000}))))
    assert times_s == [0, 10, 20, 5960, 5970, 5980]  # The period at 7,100 km is 5,954 s.


def test_earth_fixed_fixes_are_the_truth_in_itrf_and_can_lack_a_velocity():
    scenario = pair({"duration_s": 20, "navigation.frame": "itrf"})
    run = Scripted(scenario)
    fix = run.inputs[-1].navigation[0]
    expected = to_itrf(tt_since(scenario.epoch, 20.0), run.results.states("chief", [20]))[0]
    assert fix.frame == "itrf"
    assert fix.position_m == pytest.approx(expected[:3], abs=0.01)
    assert fix.velocity_m_s == pytest.approx(expected[3:], abs=1e-4)
    bare = Scripted(pair({"duration_s": 20, "navigation.position_only": True}))
    assert bare.inputs[-1].navigation[0].velocity_m_s is None
