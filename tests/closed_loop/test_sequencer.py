"""Check points, limits and passes, judged from truth."""

import itertools
import math
from types import SimpleNamespace

import pytest

from fsw.dynamics.onboard import SpacecraftState
from fsw.executive.goal_progress import GoalProgress
from fsw.planning.passes import Arrival
from fsw.telemetry.outbox import Outbox
from interfaces.config.environment import DEFAULT_EPOCH
from interfaces.messages.targets import ChangeTarget
from interfaces.messages.telecommands import Goal
from tests.support.scenarios import NOISE, PAIR, fault, goal

SPEED_M_S, A_M = 7492.7, 7100e3


def tilt(dv_m_s, **keys):
    """A goal that takes one normal burn of this size."""
    return goal({"kind": "change", "di_deg": math.degrees(dv_m_s / SPEED_M_S)}, law="opm", **keys)


def named(results, name):
    return [event for event in results.events if event.name == name]


def test_a_burn_has_a_check_point_a_beginning_and_an_end(fly):
    results = fly("opm")
    (planned,), (burn,) = results.plans[0].burns, results.burns
    times_ns = [named(results, f"burn-{n}")[0].time_ns for n in ("confirmed", "started", "ended")]
    assert planned.check_ns < times_ns[0] < planned.start_ns <= times_ns[1] < planned.nominal_ns
    assert planned.end_ns <= times_ns[2] < planned.end_ns + 10e9
    assert burn.start_s == pytest.approx(planned.start_ns / 1e9, abs=0.01)
    assert [change.mode for change in results.modes][-4:] == ["coast", "burn", "coast", "standby"]


@pytest.mark.parametrize("wrong_m", [200, 5e3, 3e5])
def test_a_wrong_first_estimate_is_caught_and_the_burn_flown_is_right(fly, wrong_m):
    results = fly("ipm", {"fault": [{"kind": "nav-outlier", "value": wrong_m}]})
    assert results.passed, results
    assert named(results, "filter-restarted")
    assert "was wrong by" in named(results, "burn-corrected")[0].text
    assert results.goals[0].dv_m_s == pytest.approx(4.908, abs=0.002)  # Recomputed from the paper.


def test_a_noisy_first_estimate_is_corrected_at_the_check_point(fly):
    rough = {"position_m": 100.0, "velocity_m_s": 0.3}
    results = fly("ipm", {"navigation": rough, "goal.0.tolerance_m": 100, "expect": []})
    assert named(results, "burn-corrected")
    assert results.goals[0].error_m < 100


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_noise_does_not_miscalibrate_a_true_thruster(fly, seed):
    results = fly("ipm", {"navigation": NOISE, "seed": seed, "expect": []})
    assert results.goals[0].error_m < 2


def test_a_small_burn_calibrates_the_thruster_for_a_large_one(fly):
    hot = {"spacecraft.0.errors.thrust_scale": 1.02}
    _, large = fly("ipm", hot | {"navigation": NOISE, "expect": []}).burns
    assert large.duration_s == pytest.approx(156.96 / 1.02, rel=0.006)  # Recomputed from the paper.


def test_a_later_pass_does_not_chase_the_drift_that_a_change_asks_for(fly):
    target = {"kind": "change", "da_km": 1.0, "dmean_anomaly_deg": -0.01}
    overrides = {
        "duration_s": 30000,
        "spacecraft.deputy.errors": {"thrust_scale": 1.05},
        "goal": [goal(target, law="schaub-alfriend", tolerance_m=2)],
    }
    results = fly(PAIR, overrides)
    (score,) = results.goals
    assert score.met, results
    assert score.passes > 1
    assert score.dv_m_s < 1.25 * results.plans[0].dv_m_s

    # Two-body: from the first arrival, a kilometre higher falls behind at 1.5 n δa / a.
    first_s, last_s = results.goal_statuses[1].arrival_ns / 1e9, score.arrival_s
    before, after = results.mean_orbits("deputy", [0, last_s])
    coasted_rad = before.mean_longitude_rad + before.rate_rad_s * last_s
    wanted_rad = math.radians(-0.01) - 1.5 * before.rate_rad_s * 1e3 / A_M * (last_s - first_s)
    miss_rad = math.remainder(after.mean_longitude_rad - coasted_rad - wanted_rad, math.tau)
    assert abs(miss_rad) * A_M < 5


def test_a_change_allows_for_the_doubt_in_the_orbit_that_it_left():
    own = SpacecraftState("deputy", 0.0, (7e6, 0, 0, 0, 7546, 0))

    def is_over(sigma_then_m):
        progress = GoalProgress("g", "deputy", Goal(target=ChangeTarget(da_km=1.0)))
        progress.leave(None, SimpleNamespace(own=own, a_sigma_m=sigma_then_m, position_sigma_m=0.0))
        return bool(
            progress.arrive(
                Outbox(DEFAULT_EPOCH, {}), Arrival(0, 8, 0, 0, period_s=6000, sigma_m=0.1)
            )
        )

    assert (is_over(0.1), is_over(2.0)) == (True, False)  # 8 m off, and the tolerance is 10 m.


@pytest.mark.parametrize(("share", "fired"), [(0.5, 0), (1.01, 1)])
def test_a_burn_under_the_minimum_impulse_is_reported_and_not_fired(fly, share, fired):
    least = {"spacecraft.deputy.thruster.min_impulse_n_s": 1.5, "duration_s": 7000}
    results = fly(PAIR, least | {"goal": [tilt(share * 0.01, tolerance_m=1)]})
    assert len(results.burns) == fired
    assert bool(named(results, "burn-too-small")) != bool(fired)
    assert results.goals[0].met == bool(fired)


def test_a_long_burn_is_split_over_orbits_with_the_gap_kept(fly):
    thruster = {
        "spacecraft.deputy.thruster.max_burn_s": 60,
        "spacecraft.deputy.thruster.min_gap_s": 4000,
    }
    results = fly(PAIR, thruster | {"duration_s": 30000, "goal": [tilt(1.0, tolerance_m=1)]})
    assert results.passed, results
    assert results.goals[0].dv_m_s == pytest.approx(1.0, rel=1e-3)
    assert max(burn.duration_s for burn in results.burns) <= 60
    for before, after in itertools.pairwise(results.burns):
        assert after.start_s - before.start_s - before.duration_s >= 4000


def test_the_same_burn_is_flown_whatever_the_cycle(fly):
    changes = {"duration_s": 3000, "goal": [tilt(0.002, tolerance_m=0.01)]}
    burns = [fly(PAIR, changes | {"cycle_s": cycle_s}).burns for cycle_s in (0.1, 1, 10)]
    for (burn,) in burns:
        assert burn.duration_s == pytest.approx(0.3, rel=1e-3)
        assert burn.start_s == pytest.approx(burns[0][0].start_s, abs=1)


@pytest.mark.parametrize(("key", "value"), [("propellant_kg", 0.01), ("limits.dv_budget_m_s", 0.5)])
def test_a_goal_beyond_the_fuel_is_refused_by_name(fly, key, value):
    results = fly(PAIR, {f"spacecraft.deputy.{key}": value, "goal": [tilt(1.0)]})
    assert results.goals[0].outcome == "refused"
    assert key.removeprefix("limits.") in results.goals[0].reason
    assert not results.burns


def test_another_pass_mends_what_a_strong_thruster_left(fly):
    strong = {"spacecraft.deputy.errors.thrust_scale": 1.04, "duration_s": 15000}
    once, again = (fly(PAIR, strong | {"goal": [tilt(1.0, **k)]}) for k in ({"passes": 1}, {}))
    assert once.goals[0].outcome == "missed"
    assert once.goals[0].error_m == pytest.approx(0.04 / SPEED_M_S * A_M, rel=0.02)
    assert (again.goals[0].met, again.goals[0].passes) == (True, 2)


def test_a_new_goal_stops_the_burn_of_the_old_one(fly):
    start_s = fly(PAIR, {"duration_s": 4000, "goal": [tilt(1.5)]}).burns[0].start_s
    at_s = 10 * math.ceil(start_s / 10) + 50
    results = fly(PAIR, {"duration_s": 12000, "goal": [tilt(1.5), tilt(0.1, at_s=at_s)]})
    assert results.burns[0].start_s + results.burns[0].duration_s == pytest.approx(at_s)
    assert [g.met for g in results.goals] == [False, True]


def test_a_goal_that_comes_before_any_navigation_waits_for_it(fly):
    slot = {"kind": "formation", "chief": "chief", "shape": "pco", "radius_m": 1200}
    changes = {"goal": [goal(slot)], "fault": [fault("nav-outage", 0, duration_s=500)]}
    results = fly(PAIR, changes | {"duration_s": 16000, "navigation": NOISE})
    assert results.passed, results
    assert results.plans[0].time_ns > 500e9


def test_a_deadline_that_an_outage_takes_is_reported_as_missed(fly):
    changes = {"goal": [tilt(1.0, by_s=4000)], "fault": [fault("nav-outage", 100, duration_s=4000)]}
    results = fly(PAIR, changes | {"duration_s": 9000})
    assert not results.burns
    assert results.goal_statuses[-1].state == "missed"
    assert results.spacecraft["deputy"].mode == "standby"


def test_a_group_lines_up_along_the_track(fly):
    fleet = [PAIR["spacecraft"][0]] + [
        PAIR["spacecraft"][1]
        | {"name": name, "orbit": {"chief": "chief", "shape": "along-track", "offset_m": offset_m}}
        for name, offset_m in (("far", 900), ("near", 300))
    ]
    line = {"kind": "formation", "chief": "chief", "shape": "along-track", "offset_m": 500}
    together = goal(line) | {"spacecraft": ["far", "near"]}
    results = fly(PAIR, {"spacecraft": fleet, "goal": [together], "duration_s": 30000})
    assert results.passed, results
    assert [member.target.offset_m for member in results.goals[0].members] == [1000, 500]
