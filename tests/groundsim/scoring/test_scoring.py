"""Scores of scripted flights, against what Gauss's and Hill's equations say."""

import math

import numpy as np
import pytest

from groundsim.scoring.log import FlightLog
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.sky import earth_rotation
from interfaces.messages.session import ModeChange
from interfaces.messages.telecommands import Result
from interfaces.messages.telemetry import Event, GoalStatus
from interfaces.timebase import to_ns
from tests.support.scenarios import PAIR, PCO, goal, pair
from tests.support.scripted import Scripted, fire

RATE_RAD_S = math.sqrt(MU_M3_S2 / 7100e3**3)
RAISE_M = 2 * (10 / 150) / RATE_RAD_S  # by 10 s of 1 N along the track
RAISE = {"kind": "change", "da_km": RAISE_M / 1e3}
SLOT = PCO | {"kind": "formation"}
BURN = {0: [fire(100, 10)]}
LIMITS = "spacecraft.deputy.limits"


def status(state, target=RAISE, arrival_s=None, spacecraft="deputy", reason=""):
    arrival_ns = None if arrival_s is None else to_ns(arrival_s)
    about = {"time_ns": 0, "spacecraft": spacecraft, "goal": "goal-1", "reason": reason}
    return GoalStatus(**about, state=state, target=target, arrival_ns=arrival_ns)


def judged(goals, script=None, statuses=(), overrides=None):
    scenario = pair({"goal": goals} | (overrides or {}))
    return Scripted(scenario, script, FlightLog(goals=list(statuses))).summary


def test_a_change_is_judged_against_the_coast_so_drag_does_not_count():
    air = {"density_kg_m3": 1e-10, "altitude_km": 720, "scale_height_km": 60}
    overrides = {"environment.atmosphere": air, "spacecraft.deputy.drag_area_m2": 2}
    summary = judged([goal(RAISE, tolerance_m=0.1)], BURN, overrides=overrides)
    assert summary.passed
    assert summary.goals[0].dv_m_s == pytest.approx(10 / 150, rel=1e-4)
    absolute = {"kind": "elements", "a_km": 7100 + RAISE_M / 1e3}
    assert judged([goal(absolute)], BURN, overrides=overrides).goals[0].error_m > 50


def test_the_flight_side_saying_so_does_not_meet_a_goal():
    summary = judged([goal(RAISE)], statuses=[status("met", arrival_s=300)])
    assert not summary.passed
    assert summary.goals[0].error_m == pytest.approx(RAISE_M, abs=1e-3)


@pytest.mark.parametrize("state", ["refused", "missed"])
def test_a_refused_or_missed_goal_is_never_met_but_can_be_expected(state):
    said = [status(state, reason="no fuel")]
    summary = judged([goal(RAISE)], BURN, said)
    assert (summary.passed, summary.problems) == (False, (f"goal 1 was {state}: no fuel",))
    assert judged([goal(RAISE)], BURN, said, {"expect": [{"outcome": state}]}).passed
    assert not judged([goal(RAISE)], BURN, [], {"expect": [{"outcome": state}]}).passed


def test_a_rejected_telecommand_is_a_refusal():
    log = FlightLog(rejections=[Result(id="goal-1", time_ns=0, accepted=False, reason="safe mode")])
    (score,) = Scripted(pair({"goal": [goal(RAISE)]}), BURN, log).summary.goals
    assert (score.outcome, score.reason) == ("refused", "safe mode")


def test_a_target_that_is_no_orbit_is_missed_with_the_reason():
    (score,) = judged([goal({"kind": "change", "de": -0.1})]).goals
    assert (score.met, score.error_m) == (False, None)
    assert "below zero" in score.reason


@pytest.mark.parametrize(
    ("keys", "arrival_s", "judged_s", "met"),
    [
        ({}, 120, 120, True),
        ({"by_s": 90}, 120, 90, False),
        ({"by_s": 200}, None, 200, True),
        ({}, None, 600, False),
    ],
)
def test_when_a_goal_is_judged(keys, arrival_s, judged_s, met):
    overshoot = {0: [fire(100, 10), fire(300, 10, order=2)]}
    (score,) = judged([goal(RAISE, **keys)], overshoot, [status("flying", RAISE, arrival_s)]).goals
    assert (score.judged_s, score.met) == (judged_s, met)


def test_fuel_is_split_where_the_next_goal_takes_over():
    first, second = judged([goal(RAISE), goal(RAISE, at_s=104)], BURN).goals
    assert (first.dv_m_s, second.dv_m_s) == pytest.approx((4 / 150, 6 / 150), rel=1e-4)


def test_a_hill_goal_is_judged_at_its_deadline():
    angle = math.radians(30) + RATE_RAD_S * 500
    sine, cosine = 1000 * math.sin(angle), 1000 * math.cos(angle)
    target = {"kind": "hill", "chief": "chief", "position_m": [sine / 2, cosine + 30, sine]}
    (score,) = judged([goal(target, by_s=500)], statuses=[status("met", target, 100)]).goals
    assert score.error_m == pytest.approx(30, abs=0.3)
    speed_m_s = RATE_RAD_S * math.hypot(cosine / 2, sine, cosine)
    assert score.velocity_error_m_s == pytest.approx(speed_m_s, abs=1e-3)


def test_flying_through_a_hill_point_does_not_meet_it():
    passing = {"chief": "chief", "hill_position_m": [0, 100, 0], "hill_velocity_m_s": [0, 0, 0.26]}
    at_s = math.pi / RATE_RAD_S
    overrides = {"spacecraft.deputy.orbit": passing, "duration_s": 3000}
    target = {"kind": "hill", "chief": "chief", "position_m": [0, 100, 0]}
    (score,) = judged([goal(target, by_s=at_s)], overrides=overrides).goals
    assert score.error_m < 1
    assert score.reason == "the error in velocity is 0.26 m/s, over 0.05 m/s"
    assert judged(
        [goal(target, by_s=at_s, velocity_tolerance_m_s=0.27)], None, (), overrides
    ).passed


@pytest.mark.parametrize(("safe_s", "broken"), [(3000, []), (30_000, ["passive-safety"])])
def test_passive_safety_is_scored_on_the_coast_that_a_failed_burn_would_leave(safe_s, broken):
    """A hop of 1 km from 3 km behind. With no braking burn, the third hop ends at the chief."""
    period_s, firing_s = math.tau / RATE_RAD_S, 150 * 1000 * RATE_RAD_S / (6 * math.pi)
    hop = [fire(100, firing_s, (0, -1, 0)), fire(100 + period_s, firing_s, order=2)]
    overrides = {
        "spacecraft.deputy.orbit": {"chief": "chief", "shape": "along-track", "offset_m": -3000},
        LIMITS: {"keep_out_m": 150, "passive_safety_s": safe_s},
        "duration_s": 7000,
    }
    summary = Scripted(pair(overrides), {0: hop}).summary
    assert summary.closest_approach.distance_m > 1900
    assert [breach.limit for breach in summary.broken_limits] == broken
    if broken:
        assert summary.broken_limits[0].t_s == pytest.approx(100 + period_s)


def test_the_flight_side_may_choose_only_what_the_goal_leaves_open():
    said = [status("met", SLOT, 0)]
    assert judged([goal(SLOT | {"phase_deg": None})], statuses=said).passed
    assert not judged([goal(SLOT | {"phase_deg": 90})], statuses=said).passed
    assert not judged([goal(SLOT | {"phase_deg": None, "radius_m": 1100})], statuses=said).passed


@pytest.mark.parametrize(("phase_deg", "met"), [(180, True), (90, False)])
def test_a_groups_slots_must_be_evenly_spaced(phase_deg, met):
    other = PAIR["spacecraft"][1] | {"name": "other", "orbit": PCO | {"phase_deg": phase_deg}}
    group = goal(SLOT | {"phase_deg": None}, spacecraft=["deputy", "other"])
    said = [status("met", SLOT, 0), status("met", SLOT | other["orbit"], 0, "other")]
    (score,) = judged([group], BURN, said, {"spacecraft": [*PAIR["spacecraft"], other]}).goals
    assert [(member.met, member.dv_m_s > 0) for member in score.members] == [(1, 1), (1, 0)]
    assert (score.met, score.dv_m_s) == (met, score.members[0].dv_m_s)


def test_keeping_reports_the_error_the_slot_and_the_fuel_since_arrival():
    target = SLOT | {"offset_m": 7}
    there_and_back = {0: [fire(6000, 1, (0, 0, 1)), fire(6001, 1, (0, 0, -1), order=2)]}
    overrides = {"duration_s": 43_200 + 600, "cycle_s": 600}
    said = [status("holding", target, 600), status("holding", target, 40_000)]
    (score,) = judged([goal(target, keep=True)], there_and_back, said, overrides).goals
    assert (score.error_m, score.slot_rms_m) == pytest.approx((7, 7), abs=0.05)
    assert score.dv_per_day_m_s == pytest.approx(4 / 150, rel=1e-4)


@pytest.mark.parametrize(("i_deg", "met"), [(0.04, True), (0.06, False)])
def test_a_kept_geo_slot_is_judged_by_its_time_in_the_box(i_deg, met):
    axes = earth_rotation(pair().epoch, 0.0)
    speed_m_s, tilt = math.sqrt(MU_M3_S2 / 42_164_170), math.radians(i_deg)
    velocity = speed_m_s * (math.cos(tilt) * axes[1] + math.sin(tilt) * axes[2])
    orbit = {"position_m": (42_164_170 * axes[0]).tolist(), "velocity_m_s": velocity.tolist()}
    overrides = {"spacecraft.deputy.orbit": orbit, "duration_s": 86_164, "cycle_s": 3600}
    box = {"kind": "geo-slot", "longitude_deg": 0}
    (score,) = judged([goal(box, keep=True)], None, [status("holding", box, 0)], overrides).goals
    inside = math.asin(min(0.05 / i_deg, 1)) / (math.pi / 2)
    assert score.time_in_tolerance == pytest.approx(inside, abs=2e-3)
    assert score.met == met
    assert score.error_m == pytest.approx(42_164e3 * tilt, rel=2e-3)


def crossing(overrides):
    """Circular orbits 40 m apart in radius, which cross at right angles after 333.3 s."""
    anomaly_deg = -math.degrees(RATE_RAD_S * 333.3)
    orbits = {
        "spacecraft.chief.orbit": {"a_km": 7100, "mean_anomaly_deg": anomaly_deg},
        "spacecraft.deputy.orbit": {
            "a_km": 7100.04,
            "i_deg": 90,
            "mean_anomaly_deg": anomaly_deg * (7100 / 7100.04) ** 1.5,
        },
    }
    return Scripted(pair(orbits | overrides)).summary


def test_closest_approach_is_found_between_samples_at_10_km_s():
    closest = crossing({}).closest_approach
    assert (closest.distance_m, closest.t_s) == pytest.approx((40, 333.3), abs=0.02)


def test_a_keep_out_breach_fails_the_run_unless_it_is_expected():
    assert crossing({f"{LIMITS}.keep_out_m": 39}).passed
    (problem,) = crossing({f"{LIMITS}.keep_out_m": 41}).problems
    assert "deputy came within 40" in problem
    assert crossing({f"{LIMITS}.keep_out_m": 41, "expect": [{"broken_limit": "keep-out"}]}).passed


def test_separating_from_the_chief_is_no_breach_but_coming_back_is():
    release = {"chief": "chief", "hill_position_m": [0, 0, 0], "hill_velocity_m_s": [0, 0, 1]}
    overrides = {"spacecraft.deputy.orbit": release, f"{LIMITS}.keep_out_m": 100}
    assert Scripted(pair(overrides)).summary.passed
    broken = Scripted(pair(overrides | {"duration_s": 3100})).summary.broken_limits
    assert [each.limit for each in broken] == ["collision", "collision", "keep-out"]
    assert [each.t_s for each in broken] == pytest.approx([math.pi / RATE_RAD_S] * 3, abs=1)


@pytest.mark.parametrize(
    ("limits", "broken"),
    [
        ({"no_burn_s": [[0, 100], [110, 200]], "dv_budget_m_s": 0.067}, []),
        ({"no_burn_s": [[109, 200]]}, ["no-burn"]),
        ({"dv_budget_m_s": 0.066, "radial_thrust": False}, ["radial-thrust", "dv-budget"]),
    ],
)
def test_limits_on_burns(limits, broken):
    summary = Scripted(pair({LIMITS: limits}), {0: [fire(100, 10, (0.6, 0.8, 0.0))]}).summary
    assert [breach.limit for breach in summary.broken_limits] == broken


@pytest.mark.parametrize(
    ("holds", "fails"),
    [
        ({"max_dv_m_s": 0.07}, {"max_dv_m_s": 0.06}),
        ({"min_dv_m_s": 0.06, "goal": 1}, {"min_dv_m_s": 0.06, "spacecraft": "chief"}),
        ({"max_error_m": 1}, {"max_error_m": 0}),
        ({"min_distance_m": 900}, {"min_distance_m": 1100}),
        ({"mode": "safe"}, {"mode": "safe", "spacecraft": "chief"}),
        (
            {"event": "safe-mode", "between_s": [0, 50]},
            {"event": "safe-mode", "between_s": [0, 49]},
        ),
        ({"event": "nav-stale", "absent": True}, {"event": "safe-mode", "absent": True}),
        ({"event": "safe-mode"}, {"event": "safe-mode", "spacecraft": "chief"}),
        ({"outcome": "met"}, {"max_slot_rms_m": 1e9}),  # What is not measured does not hold.
    ],
)
def test_expectations_decide_the_verdict(holds, fails):
    about = {"time_ns": to_ns(50), "spacecraft": "deputy"}
    log = FlightLog(
        events=[Event(**about, severity="error", name="safe-mode", text="")],
        modes=[ModeChange(**about, mode="safe")],
    )
    summary = Scripted(pair({"goal": [goal(RAISE)], "expect": [holds, fails]}), BURN, log).summary
    assert [check.passed for check in summary.expectations] == [True, False]
    assert summary.problems == (summary.expectations[1].text,)


def test_scoring_sees_the_very_states_that_were_flown():
    run = Scripted(pair({"environment.gravity_degree": 6, "duration_s": 3000}), BURN)
    flown = [cycle.navigation[1].position_m for cycle in run.inputs]
    times_ns = [cycle.time_ns for cycle in run.inputs]
    assert np.array_equal(run.history.states(1, times_ns[200:])[:, :3], flown[200:])
    assert run.results.states("deputy", [3000])[0, :3] == pytest.approx(flown[-1], abs=1e-6)


def test_in_any_format_a_failed_burns_approach_is_reported_and_fails_nothing():
    changes = {LIMITS: {"keep_out_m": 100}}
    old, new = (Scripted(pair(changes | {"format": k}), BURN).summary for k in (1, 2))
    assert old == new
    assert 0 < new.spacecraft["deputy"].passive_approach.distance_m < 1200
    assert new.passed
