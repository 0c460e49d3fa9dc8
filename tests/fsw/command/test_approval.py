"""Plans that are published ahead, approved and vetoed."""

import math
from dataclasses import replace

import pytest

from fsw.api import Burn, Plan
from fsw.guidance.registry import find_law
from interfaces.timebase import to_ns
from tests.support.bench import GROW, is_met

NOTICE_NS = to_ns(1500)
WITH_NOTICE = GROW | {"notice_s": 1500}


def published(bench, goal):
    bench.command(goal)
    return bench.until(lambda reply: reply.plans).plans[0]


def overlaps(fire, burn):
    return fire.start_ns < burn.end_ns and fire.start_ns + fire.duration_ns > burn.start_ns


def test_a_plan_flies_after_its_notice_unless_vetoed(bench):
    plan = published(bench, WITH_NOTICE)
    assert plan.decide_by_ns >= plan.time_ns + NOTICE_NS
    assert bench.until(lambda reply: reply.commands).time_ns >= plan.decide_by_ns
    bench.until(is_met)
    assert all(overlaps(*pair) for pair in zip(bench.fires(), plan.burns, strict=True))


def test_a_plan_that_needs_approval_lapses_without_it_and_the_next_flies_with_it(bench):
    first = published(bench, WITH_NOTICE | {"needs_approval": True})
    assert bench.until(lambda reply: reply.telemetry).telemetry[1].awaits_approval == first.number
    second = bench.until(lambda reply: reply.plans).plans[0]
    assert bench.events("plan-lapsed")
    assert "plan in hand is 2" in bench.command({"kind": "approve", "plan": first.number}).reason
    assert not bench.fires()
    assert bench.command({"kind": "approve", "plan": second.number}).accepted
    bench.until(is_met)
    assert len(bench.fires()) == len(second.burns)
    bench.assert_replays_through_restarts()


@pytest.mark.parametrize(("asked", "flown"), [(1.05, 1.05), (1.5, 1.0)])
def test_a_check_point_may_change_a_published_burn_only_a_little(bench, monkeypatch, asked, flown):
    def revise(problem, plan):
        first, *rest = plan.burns
        return replace(plan, burns=(first.with_dv([asked * dv for dv in first.dv_rtn_m_s]), *rest))

    monkeypatch.setattr(find_law("two-impulse"), "revise", revise)
    burn = published(bench, WITH_NOTICE).burns[0]
    (fire,) = bench.until(lambda reply: reply.commands).commands
    dv_m_s = math.hypot(*fire.force_rtn_n) * fire.duration_ns / 1e9 / 150
    assert dv_m_s == pytest.approx(flown * math.hypot(*burn.dv_rtn_m_s), rel=1e-6)


@pytest.mark.parametrize(("asked", "plans"), [(1.05, 1), (1.5, 2)])
def test_with_time_for_a_notice_a_large_change_is_a_new_plan(bench, monkeypatch, asked, plans):
    def plan(problem):
        return Plan((Burn(9000, (0, 0, 0.01)),), review_s=1000)

    def revise(problem, plan):
        return Plan((Burn(9000, (0, 0, 0.01 * asked)),))

    monkeypatch.setattr(find_law("two-impulse"), "plan", plan)
    monkeypatch.setattr(find_law("two-impulse"), "revise", revise)
    published(bench, WITH_NOTICE | {"needs_approval": True, "tolerance_m": 1e4})
    bench.command({"kind": "approve", "plan": 1})
    telemetry = bench.until(lambda r: r.time_ns > to_ns(1100) and r.telemetry).telemetry[1]
    assert telemetry.coming_burns[0].dv_rtn_m_s[2] == 0.01 * asked
    assert (len(bench.plans()), telemetry.awaits_approval) == (plans, 2 if plans == 2 else None)


@pytest.mark.parametrize("which", [0, 1])
def test_a_vetoed_burn_is_not_flown_and_the_goal_is_still_met(bench, which):
    burn = published(bench, GROW | {"law": "optimal"}).burns[which]
    assert bench.command({"kind": "veto", "burn_ns": burn.nominal_ns}).accepted
    bench.until(is_met)
    assert not any(overlaps(fire, burn) for fire in bench.fires())
    bench.assert_replays_through_restarts()


def test_the_plan_after_a_veto_has_a_notice_of_its_own(bench):
    first = published(bench, WITH_NOTICE)
    bench.command({"kind": "veto", "plan": first.number})
    second = bench.until(lambda reply: reply.plans).plans[0]
    assert second.decide_by_ns >= second.time_ns + NOTICE_NS
    assert not any(abs(a.start_ns - b.start_ns) < 3e11 for a in first.burns for b in second.burns)


def test_a_veto_cancels_a_burn_that_is_ordered(bench):
    bench.command(GROW)
    (fire,) = bench.until(lambda reply: reply.commands).commands
    bench.command({"kind": "veto", "burn_ns": fire.start_ns})
    assert [(order.kind, order.id) for order in bench.replies[-1].commands] == [("cancel", fire.id)]
    assert not bench.replies[-1].goals


@pytest.mark.parametrize(
    ("action", "reason"),
    [
        ({"kind": "veto", "burn_ns": 10**15}, "no burn is planned"),
        ({"kind": "veto", "plan": 7}, "plan in hand is 1"),
        ({"kind": "approve", "plan": 1}, "waits for no approval"),
    ],
)
def test_a_decision_on_something_else_is_refused(bench, action, reason):
    published(bench, WITH_NOTICE)
    assert reason in bench.command(action).reason
    assert not bench.events("burn-cancelled")
