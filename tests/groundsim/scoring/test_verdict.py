"""Collisions, and goals and limits that change during a run. Values are from Hill's equations."""

import math

import pytest

from groundsim.scoring.log import FlightLog
from interfaces.astro.constants import MU_M3_S2
from interfaces.messages.telemetry import GoalStatus, PlanReport
from interfaces.timebase import to_ns
from tests.support.scenarios import PCO, goal, pair
from tests.support.scripted import Scripted, fire

HALF_ORBIT_S = math.pi * math.sqrt(7100e3**3 / MU_M3_S2)
SLOT = PCO | {"kind": "formation"}
DOCK = {"kind": "hill", "chief": "chief", "position_m": [0, 0, 0]}


def swinging(ahead_m, across_m=100.0, **overrides):
    """It swings across the track, and is `ahead_m` from the chief at each odd quarter orbit."""
    orbit = {"chief": "chief", "hill_position_m": [0, ahead_m, across_m]}
    return {"spacecraft.deputy.orbit": orbit, "duration_s": 2000, "cycle_s": 100} | overrides


def broken(overrides, script=None):
    summary = Scripted(pair(overrides), script).summary
    return {each.limit for each in summary.broken_limits}


def said(state, time_s, arrival_s=None):
    arrival_ns = None if arrival_s is None else to_ns(arrival_s)
    about = {"spacecraft": "deputy", "goal": "goal-1", "target": SLOT, "arrival_ns": arrival_ns}
    return GoalStatus(time_ns=to_ns(time_s), state=state, **about)


def kept(statuses, script=None, plans=(), overrides=None, **keys):
    tables = {"goal": [goal(SLOT, keep=True, **keys)], "duration_s": 4000, "cycle_s": 100}
    log = FlightLog(goals=statuses, plans=list(plans))
    return Scripted(pair(tables | (overrides or {})), script, log).summary


@pytest.mark.parametrize(
    ("overrides", "collides"),
    [
        (swinging(0.86), True),
        (swinging(4), False),
        (swinging(4) | {"spacecraft.chief.drag_area_m2": 64}, True),
        (swinging(0.86) | {f"spacecraft.{k}.radius_m": 0.4 for k in (0, 1)}, False),
        (swinging(0.86) | {"spacecraft.deputy.limits.keep_out_m": 0.5}, True),
        (swinging(0.5, across_m=1), False),  # They start together, and never part.
        (swinging(0.5, across_m=4), True),
    ],
)
def test_hard_bodies_that_meet_have_collided(overrides, collides):
    assert broken(overrides) == ({"collision"} if collides else set())


def test_a_pass_within_reach_of_their_arrays_is_a_warning():
    near, clear = (Scripted(pair(swinging(ahead_m))).summary for ahead_m in (4, 6))
    assert "deputy may have touched chief" in near.warnings[0]
    assert (near.passed, clear.warnings) == (True, ())
    assert Scripted(pair(swinging(2, across_m=2))).summary.warnings == ()  # They start so.


@pytest.mark.parametrize(
    ("across_m", "target", "by_s", "collides"),
    [
        (100, DOCK, HALF_ORBIT_S / 2, False),
        (100, DOCK, 1.5 * HALF_ORBIT_S, True),  # It first goes through at 0.1 m/s,
        (20, DOCK, 1.5 * HALF_ORBIT_S, False),  # or only touches, at 0.02 m/s.
        (100, DOCK | {"position_m": [0, -20, 0]}, 1000, True),
        (20, {"kind": "differences", "chief": "chief"}, 4000, False),
        (20, SLOT, 4000, True),
    ],
)
def test_only_a_docking_that_was_asked_for_is_no_collision(across_m, target, by_s, collides):
    overrides = swinging(0.5, across_m, goal=[goal(target, by_s=by_s)], duration_s=5000)
    assert broken(overrides) == ({"collision"} if collides else set())


@pytest.mark.parametrize(
    ("first_m", "then_m", "at_s", "breaks"),
    [(60, 10, 1400, True), (60, 10, 300, False), (10, 60, 300, True), (10, 60, 2700, False)],
)
def test_a_keep_out_is_judged_as_it_was_at_each_time(first_m, then_m, at_s, breaks):
    """It is within 60 m from 930 s to 2050 s, and at 20 m at 1488 s."""
    change = {"kind": "configure", "limits": {"keep_out_m": then_m}}
    overrides = swinging(20, duration_s=3000) | {
        "spacecraft.deputy.limits.keep_out_m": first_m,
        "telecommand": [{"spacecraft": "deputy", "at_s": at_s, "action": change}],
    }
    assert broken(overrides) == ({"keep-out"} if breaks else set())


def test_a_late_arrival_shows_in_the_time_kept():
    summary = kept([said("holding", 3800, 3800)])
    (score,) = summary.goals
    assert (score.met, score.time_in_tolerance, score.time_kept) == (True, 1, pytest.approx(0.05))
    assert "kept for only 5 % of its time" in summary.warnings[0]
    assert not kept(
        [said("holding", 3800, 3800)], overrides={"expect": [{"min_time_kept": 0.5}]}
    ).passed


@pytest.mark.parametrize(("by_s", "met"), [(230, False), (450, True)])
def test_a_kept_goal_must_be_there_at_its_deadline(by_s, met):
    """It goes 35 m out of the plane by 230 s, and is back by 450 s."""
    burns = [fire(10, 30, (0, 0, 1)), fire(200, 60, (0, 0, -1), 2), fire(420, 30, (0, 0, 1), 3)]
    statuses = [said("holding", 500, 500)]
    (score,) = kept(
        statuses, {0: burns}, (), {"cycle_s": 500, "duration_s": 8000}, by_s=by_s, tolerance_m=15
    ).goals
    assert score.time_in_tolerance > 0.95
    assert score.met == met


@pytest.mark.parametrize("state", ["aborted", "replaced"])
def test_a_goal_is_judged_until_an_operator_ends_it(state):
    script = {1000: [fire(1100, 10)]}
    assert not kept([said("holding", 0, 0)], script).passed
    (score,) = kept([said("holding", 0, 0), said(state, 1000)], script).goals
    assert (score.met, score.judged_s, score.dv_m_s) == (True, 1000, 0)


@pytest.mark.parametrize("law", ["avoidance", "collision-avoidance"])
def test_an_avoidance_is_not_booked_as_keeping(law):
    about = {"spacecraft": "deputy", "law": law, "burns": (), "arrival_ns": 0, "dv_m_s": 0}
    plans = [PlanReport(time_ns=to_ns(t), goal=g, **about) for t, g in ((0, law), (500, "goal-1"))]
    script = {0: [fire(100, 6), fire(600, 3, order=2)]}
    (score,) = kept([said("holding", 0, 0)], script, plans).goals
    assert (score.avoidance_dv_m_s, score.keeping_dv_m_s) == pytest.approx((0.04, 0.02), rel=1e-3)
