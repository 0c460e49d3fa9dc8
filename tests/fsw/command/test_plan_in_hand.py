"""An operator can see every burn, and events carry their numbers."""

import math

import pytest

from interfaces.timebase import to_ns
from tests.support.bench import GROW, Bench

PUSH = {"kind": "burn", "dv_rtn_m_s": (0, 0, 0.02)}


@pytest.fixture
def bench():
    bench = Bench()
    for _ in range(5):
        bench.step()
    return bench


def in_hand(bench):
    return bench.command({"kind": "plan"}).plan


def test_with_nothing_to_fly_the_plan_is_empty(bench):
    plan = in_hand(bench)
    assert (plan.goal, plan.number, plan.burns, bench.core.plans_in_hand(12)) == (
        None,
        None,
        (),
        (),
    )


def test_the_burns_are_seen_before_they_are_approved_with_the_manual_ones(bench):
    bench.command(GROW | {"notice_s": 3000, "needs_approval": True}, identifier="grow")
    bench.command(PUSH | {"start_ns": to_ns(1000)}, identifier="soon")
    bench.command(PUSH | {"start_ns": to_ns(200_000)}, identifier="late", at_ns=to_ns(199_000))
    bench.until(lambda _: bench.time_ns > to_ns(200))
    report = [report for report in bench.plans() if report.goal == "grow"][-1]

    plan = in_hand(bench)
    assert (plan.goal, plan.number, plan.awaits_approval) == ("grow", report.number, True)
    assert plan.decide_by_ns == report.decide_by_ns
    first, *own, last = plan.burns
    assert (first.telecommand, first.state, first.is_manual) == ("soon", "planned", True)
    assert (first.start_ns, first.end_ns) == pytest.approx((1000e9, 1003e9), abs=1e6)  # 1 N, 150 kg
    assert (last.telecommand, last.state, last.start_ns) == ("late", "timeline", to_ns(200_000))
    assert [burn.state for burn in own] == ["unapproved"] * 2
    for listed, published in zip(own, report.burns, strict=True):
        assert listed.dv_rtn_m_s == pytest.approx(published.dv_rtn_m_s, abs=1e-4)

    assert bench.command({"kind": "approve", "plan": plan.number}).accepted
    assert [burn.state for burn in in_hand(bench).burns[1:3]] == ["planned"] * 2
    (short,) = bench.core.plans_in_hand(2)
    assert (len(short.burns), short.burn_count) == (2, 4)


def test_a_burn_is_listed_until_it_is_over(bench):
    bench.command({"kind": "burn", "dv_rtn_m_s": (0, 0, 0.2), "start_ns": to_ns(300)})
    bench.until(lambda reply: reply.commands)
    (burn,) = in_hand(bench).burns
    assert (burn.state, burn.is_manual) == ("ordered", True)
    assert burn.dv_rtn_m_s == pytest.approx((0, 0, 0.2), abs=1e-6)
    bench.until(lambda _: bench.events("burn-started"))
    assert [burn.state for burn in in_hand(bench).burns] == ["firing"]
    bench.until(lambda _: bench.events("burn-ended"))
    assert not in_hand(bench).burns

    (ended,) = bench.events("burn-ended")
    assert ended.text == "burn 1 ended at 2026-01-01T00:05:30Z, after 30 s"
    assert (ended.figures.order, ended.figures.start_ns) == (1, pytest.approx(300e9, abs=1e3))
    assert ended.figures.end_ns == pytest.approx(330e9, abs=1e6)


def test_events_carry_the_numbers_of_the_plan_and_the_verdict(bench):
    bench.command(GROW, identifier="grow")
    bench.until(lambda _: bench.events("goal-met"))
    made, confirmed, met = (
        bench.events(name)[0].figures for name in ("plan-made", "burn-confirmed", "goal-met")
    )
    first = bench.fires()[0]
    flown_m_s = [math.hypot(*f.force_rtn_n) * f.duration_ns / 1e9 / 150 for f in bench.fires()]
    assert (made.goal, made.plan, met.goal) == ("grow", 1, "grow")
    assert made.dv_m_s == pytest.approx(sum(flown_m_s), rel=0.01)
    assert confirmed.dv_m_s == pytest.approx(flown_m_s[0], rel=1e-3)
    assert confirmed.start_ns == pytest.approx(first.start_ns, abs=1e3)
    assert 0 <= met.error_m < 10
