"""The avoidance burn, and probability as a limit on every plan. The judge's code checks both."""

import math
from dataclasses import replace

import numpy as np
import pytest

from fsw.guidance.problem import Problem
from fsw.guidance.request import Intervention, Priority
from fsw.planning.conjunction_review import ReviewJob
from fsw.planning.job import PlanningJob
from interfaces.config.environment import Environment
from interfaces.config.vehicle import Limits, Thruster
from interfaces.messages.targets import ChangeTarget
from interfaces.messages.telecommands import Goal
from interfaces.timebase import to_ns
from tests.support.conjunctions import crossing, judged
from tests.support.situations import J2_ONLY, TWO_BODY, craft, orbit, situation

LIMIT, DAY_S = 1e-5, 86400.0
HEAD_ON = {"crossing_deg": 179, "miss_rtn_m": (0, 0, 0), "sigmas_m": (40, 300, 400)}


def request(start=orbit(7078, 0.001, 98), limits=(), thruster=(), **fields):  # noqa: B008
    made = situation(
        start,
        {"kind": "change", "da_km": 0},
        environment=J2_ONLY,
        limits=Limits(max_collision_probability=LIMIT, **dict(limits)),
        thruster=Thruster(**{"thrust_n": 1.0, "isp_s": 220.0} | dict(thruster)),
    )
    purpose = (
        {} if "goal" in fields else {"goal": None, "intervention": Intervention(Priority.COLLISION)}
    )
    return replace(made, **purpose | {"commit_lead_s": 2400.0} | fields)


def own_at(asked, time_s, firings=()):
    return Problem(asked).model.path(asked.own, [time_s], firings)[0]


def warned(asked, closest_s=DAY_S, firings=(), **keys):
    message = crossing(own_at(asked, closest_s, firings), closest_s, **keys)
    return replace(asked, conjunctions=(*asked.conjunctions, message))


def probabilities(asked, firings):
    return [judged(m, own_at(asked, m.closest_ns / 1e9, firings)) for m in asked.conjunctions]


def avoided(asked):
    """A review chooses the time, and the avoidance is planned for it."""
    review = ReviewJob(asked)()
    asked = replace(asked, earliest_s=max(review.burns[0].time_s - 200, asked.earliest_s))
    avoidance = Intervention(Priority.COLLISION, to_ns(review.burns[0].time_s + 100))
    result = PlanningJob(replace(asked, intervention=avoidance))()
    assert result.plan, result.reason
    assert min(probabilities(asked, ())[:1]) > 10 * LIMIT
    assert max(probabilities(asked, result.firings)) < LIMIT
    return result


def cost_m_s(result):
    return sum(math.hypot(*burn.dv_rtn_m_s) for burn in result.plan.burns)


def test_head_on_only_height_helps_so_it_waits_for_the_last_half_orbit():
    asked = warned(request(orbit(7078, 0, 98), environment=TWO_BODY), **HEAD_ON)
    result, rate_rad_s = avoided(asked), Problem(asked).mean.rate_rad_s
    sigma_m = math.hypot(40, 3)
    height_m = sigma_m * math.sqrt(2 * math.log(100 / (2 * sigma_m * 400) / LIMIT))
    assert 1 < cost_m_s(result) / (rate_rad_s * height_m / 4) < 1.15
    assert (DAY_S - result.plan.burns[0].time_s) * rate_rad_s == pytest.approx(math.pi, abs=0.3)


def test_across_the_track_an_early_burn_is_cheap_so_it_does_not_wait_long():
    asked = warned(request(), miss_rtn_m=(0, 0, 0), sigmas_m=(100, 100, 100))
    result = avoided(asked)
    sigma_m = math.sqrt(100**2 + 30**2 / 2)
    miss_m = sigma_m * math.sqrt(2 * math.log(100 / (2 * 100 * sigma_m) / LIMIT))
    assert 1 < cost_m_s(result) / (math.sqrt(2) * miss_m / (3 * DAY_S)) < 1.15


def test_days_ahead_it_waits_for_the_last_day():
    result = avoided(warned(request(), 4 * DAY_S))
    assert 3 * DAY_S <= result.plan.burns[0].time_s < 3.2 * DAY_S


def test_the_burn_is_by_the_commit_time():
    asked = warned(request(commit_lead_s=DAY_S / 2), **HEAD_ON)
    assert 0.4 * DAY_S < avoided(asked).plan.burns[0].time_s <= DAY_S / 2
    asked = warned(request(), commit_ns=10_000 * 10**9, **HEAD_ON)
    assert avoided(asked).plan.burns[0].time_s <= 10_000


def test_a_burn_that_is_5_percent_off_still_clears_it():
    result = avoided(asked := warned(request()))
    for scale in (0.95, 1.05):
        firings = [
            replace(f, force_rtn_n=np.multiply(scale, f.force_rtn_n)) for f in result.firings
        ]
        assert max(probabilities(asked, firings)) < LIMIT


def test_one_burn_clears_two_events_and_steers_clear_of_a_third():
    asked = warned(warned(request()), 1.5 * DAY_S, name="second", crossing_deg=40)
    asked = warned(asked, 1.2 * DAY_S, avoided(asked).firings, name="in the way")
    assert len(avoided(asked).plan.burns) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("terms", "closest_s"),
    [
        ({"thruster": {"directions": [(0, 1, 0)]}}, DAY_S),
        ({"thruster": {"min_impulse_n_s": 6.0}}, DAY_S),
        ({"thruster": {"thrust_n": 0.001, "max_burn_s": 200}}, DAY_S),
        ({"thruster": {"layout": "three-axis"}, "limits": {"radial_thrust": False}}, 1500),
        ({"limits": {"no_burn_s": [(0, 84_500)]}}, DAY_S),
        ({"limits": {"sunlit_only": True}}, DAY_S),
        ({}, 400),
        ({"start": orbit(42164)}, 2 * DAY_S),
        ({"start": orbit(24400, 0.72, 7)}, DAY_S),
    ],
    ids=lambda value: str(value)[:40],
)
def test_it_finds_a_burn_within_the_vehicles_limits(terms, closest_s):
    avoided(warned(request(**terms), closest_s))


def test_with_too_little_fuel_it_does_what_it_can_and_says_so():
    enough_m_s = cost_m_s(avoided(warned(request())))
    asked = warned(request(limits={"dv_budget_m_s": 0.7 * enough_m_s}))
    result = PlanningJob(asked)()
    assert "no burn reaches max_collision_probability" in result.plan.warning
    assert LIMIT < probabilities(asked, result.firings)[0] < probabilities(asked, ())[0] / 3
    assert "no burn lowers" in PlanningJob(warned(request(limits={"dv_budget_m_s": 0})))().reason


def test_a_plan_that_would_run_into_an_object_is_made_later():
    asked = request(goal=Goal(target=ChangeTarget(da_km=0.2)))
    free = PlanningJob(asked)()
    asked = warned(asked, DAY_S, free.firings)
    result = PlanningJob(asked)()
    assert (
        probabilities(asked, free.firings)[0]
        > 100 * LIMIT
        > LIMIT
        > probabilities(asked, result.firings)[0]
    )
    assert cost_m_s(result) == pytest.approx(cost_m_s(free), 0.05)
    assert result.arrival_s < DAY_S / 2


def test_a_review_blames_the_planned_burns_and_offers_no_avoidance():
    planned = PlanningJob(request(goal=Goal(target=ChangeTarget(da_km=0.2))))().firings
    review = ReviewJob(asked := warned(request(), DAY_S, planned), planned)()
    assert review.risks[0].is_due_to_plan
    assert review.risks[0].probability == pytest.approx(probabilities(asked, planned)[0], 0.01)
    assert not review.burns


@pytest.mark.parametrize(
    ("is_approved", "commit_lead_s", "is_relied_on"),
    [(True, 2400, True), (False, 2400, False), (True, DAY_S, False)],
)
def test_a_plan_clears_a_threat_only_if_it_is_approved_and_flies_by_the_commit_time(
    is_approved, commit_lead_s, is_relied_on
):
    planned = PlanningJob(request(goal=Goal(target=ChangeTarget(da_km=2))))().firings
    asked = warned(request(commit_lead_s=commit_lead_s))
    review = ReviewJob(asked, planned, is_approved)()
    (risk,) = review.risks
    assert (risk.mismatch, risk.doubt, risk.is_due_to_plan) == ("", "", False)
    assert risk.rests_on_plan == is_relied_on != risk.is_dangerous == bool(review.burns)
    if not is_relied_on:
        assert risk.probability == pytest.approx(probabilities(asked, ())[0], 0.01)


def test_no_plan_leaves_a_late_burn_whose_loss_would_be_a_collision():
    asked = request(goal=Goal(target=ChangeTarget(da_km=0.2)), commit_lead_s=14_400.0)
    first, _ = PlanningJob(asked)().firings
    asked = warned(asked, 12_000, [first])
    firings = PlanningJob(asked)().firings
    assert probabilities(asked, [first])[0] > 100 * LIMIT
    assert max(probabilities(asked, firings[:k])[0] for k in (1, 2)) < LIMIT


def test_a_message_from_before_a_large_burn_is_held_with_a_doubt():
    stale = warned(request(orbit(7068, 0.001, 98))).conjunctions
    (risk,) = ReviewJob(request(conjunctions=stale, spent_m_s=6.0))().risks
    assert not risk.mismatch
    assert "if no burn explains that" in risk.doubt
    assert "about another object" in ReviewJob(request(conjunctions=stale))().risks[0].mismatch


def kept_against_drag(behind_deg, high_km):
    """20 km along the track is allowed, and the orbit sinks by about 20 m a day."""
    air = Environment(
        atmosphere={"density_kg_m3": 2e-13, "altitude_km": 700, "scale_height_km": 80}
    )
    place = {"a_km": 7078, "e": 0, "i_deg": 98, "raan_deg": 0, "argp_deg": 0, "mean_anomaly_deg": 0}
    goal = Goal(target={"kind": "constellation", **place}, keep=True, tolerance_m=20e3)
    own = craft("own", orbit(7078 + high_km, 0, 98, 0, 0, -behind_deg), drag_m2_kg=0.02)
    return request(own, environment=air, suspended=goal, holding=True)


def test_against_drag_it_speeds_up_even_where_slowing_down_would_be_the_smaller_burn():
    asked = warned(kept_against_drag(0, 0), miss_rtn_m=(0, -60, -60), sigmas_m=(100, 100, 100))
    (alone,) = avoided(replace(asked, suspended=None, holding=False)).plan.burns
    (kept,) = avoided(asked).plan.burns
    assert 0 < -alone.dv_rtn_m_s[1] < kept.dv_rtn_m_s[1]


def test_a_make_up_burn_that_is_due_is_moved_to_do_the_job():
    asked = kept_against_drag(-0.085, -0.04)
    plan = PlanningJob(replace(asked, goal=asked.suspended, intervention=None))().plan
    due = plan.outlook[0]
    assert 0.5 * DAY_S < due.time_s < 2 * DAY_S
    moved = avoided(warned(replace(asked, keeping=plan.keeping), DAY_S / 2))
    assert moved.plan.burns[0].dv_rtn_m_s[1] == pytest.approx(due.dv_rtn_m_s[1], 0.3)
    assert cost_m_s(moved) > 2 * cost_m_s(avoided(warned(replace(asked, holding=False), DAY_S / 2)))
