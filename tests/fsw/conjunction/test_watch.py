"""What the flight core decides about conjunctions, cycle by cycle."""

import numpy as np
import pytest

from fsw.core import FlightCore
from fsw.executive import watch_list
from interfaces.messages.thrusters import Fire, ValveStatus
from interfaces.timebase import to_ns, to_s
from tests.support.bench import CONFIG, Bench, with_deputy
from tests.support.conjunctions import crossing, judged, with_covariance

CLOSEST_S, LIMIT = 12_000.0, 1e-4
HEAD_ON = {"crossing_deg": 179, "miss_rtn_m": (0, 0, 0), "sigmas_m": (20, 300, 200)}


@pytest.fixture
def bench():
    return started(CONFIG)


def started(config):
    bench = Bench(config.model_copy(update={"cycle_s": 30.0}))
    bench.until(lambda reply: reply.time_ns >= to_ns(200))
    return bench


def true_state(bench, time_s=CLOSEST_S):
    state = bench.state("deputy", to_ns(time_s))
    return np.array(state.position_m + state.velocity_m_s)


def warning(bench, closest_s=CLOSEST_S, **keys):
    return crossing(true_state(bench, closest_s), closest_s, **HEAD_ON | keys)


def flown(bench, until_s=CLOSEST_S):
    bench.until(lambda reply: reply.time_ns >= to_ns(until_s))
    fires = (c for reply in bench.replies for c in reply.commands if isinstance(c, Fire))
    return list({fire.id: fire for fire in fires}.values())


def told(bench):
    names = (event.name for reply in bench.replies for event in reply.events)
    return [name.removeprefix("conjunction-") for name in names if name.startswith("conjunction-")]


def test_it_waits_then_burns_once_and_says_why(bench):
    bench.command({"kind": "parameter", "name": "commit_lead_s", "value": 2400}, ())
    assert bench.command(message := warning(bench)).accepted
    (fire,) = flown(bench)
    assert CLOSEST_S - 3300 < to_s(fire.start_ns) < CLOSEST_S - 2400
    assert LIMIT / 10 < judged(message, true_state(bench)) < LIMIT
    assert told(bench) == ["assessed", "waiting", "avoiding", "cleared", "passed"]

    assessed, waiting = (bench.events(f"conjunction-{n}")[0] for n in ("assessed", "waiting"))
    assert f"{message.secondary.label} at 2026-01-01T03:20:00Z" in assessed.text
    assert (assessed.figures.closest_ns, assessed.figures.miss_m < 1) == (to_ns(CLOSEST_S), True)
    assert waiting.figures.start_ns == pytest.approx(fire.start_ns, abs=300e9)
    rows = [row for reply in bench.replies for row in reply.telemetry]
    first, *_, last = (held for row in rows for held in row.conjunctions)
    assert (first.is_dangerous, first.probability) == (True, assessed.figures.probability)
    assert (last.is_dangerous, last.other) == (False, message.secondary.label)
    assert last.probability == pytest.approx(judged(message, true_state(bench)), rel=0.2)


def test_a_newer_message_stands_it_down_and_an_older_one_does_not(bench):
    bench.command(warning(bench, created_ns=0))
    flown(bench, 600)
    late = bench.command(warning(bench, created_ns=-1, miss_rtn_m=(900, 0, 0)))
    assert "a newer message" in late.reason
    bench.command(warning(bench, CLOSEST_S + 1, created_ns=1, miss_rtn_m=(900, 0, 0)))
    assert not flown(bench)
    assert "a newer message has taken the risk away" in bench.events("conjunction-cleared")[0].text


@pytest.mark.slow
def test_the_operator_sets_the_commit_time(bench):
    bench.command(warning(bench))
    bench.command({"kind": "parameter", "name": "commit_lead_s", "value": 7200}, ())
    (fire,) = flown(bench, 6000)
    assert to_s(fire.start_ns) <= CLOSEST_S - 7200


def test_by_default_a_lost_burn_leaves_time_for_another(bench):
    bench.misfires = lambda fire: fire.id == 1
    bench.command(message := warning(bench, 22_000))
    first, second = flown(bench, 22_000)
    assert to_s(first.start_ns) <= 22_000 - 14_400
    assert to_s(second.start_ns) <= 22_000 - 7200
    assert judged(message, true_state(bench, 22_000)) < LIMIT


def test_with_the_receiver_silent_it_goes_by_its_prediction(bench):
    bench.is_blind = True
    flown(bench, 600)
    bench.command(message := warning(bench, 5000))
    assert flown(bench, 5000)
    assert bench.events("nav-stale")
    assert judged(message, true_state(bench, 5000)) < LIMIT


def test_with_no_estimate_at_all_it_says_that_it_cannot_act():
    bench = Bench()
    bench.is_blind, bench.time_ns = True, 0
    bench.command(warning(bench, 5000))
    flown(bench, 600)
    (alarm,) = bench.events("avoidance-failed")
    assert "there is no estimate of deputy" in alarm.text


def test_orders_that_go_unanswered_raise_the_alarm_by_the_commit_time(bench):
    bench.is_blind, bench.answers = True, False
    bench.command(warning(bench, 6000, commit_ns=to_ns(3200)))
    flown(bench, 3200)
    assert "the thruster has not answered" in bench.events("avoidance-failed")[0].text


def test_no_budget_or_reserve_stands_in_its_way():
    bench = started(with_deputy(dv_budget_m_s=0.0))
    target = {"kind": "elements", "perigee_altitude_km": 100, "apogee_altitude_km": 100}
    assert bench.command({"kind": "goal", "target": target}, at_ns=to_ns(1e6)).accepted
    bench.command(message := warning(bench, 4000))
    assert flown(bench, 4000)
    assert judged(message, true_state(bench, 4000)) < LIMIT


def test_a_plan_that_waits_for_approval_hides_nothing_and_a_late_warning_shortens_the_notice(bench):
    terms = {"notice_s": 7200, "needs_approval": True}
    bench.command({"kind": "goal", "target": {"kind": "change", "da_km": 20}, **terms})
    bench.until(lambda reply: reply.plans)
    bench.command(warning(bench, 6000))
    plan = bench.until(lambda reply: reply.plans).plans[0]
    assert bench.events("conjunction-assessed")[0].severity == "warning"
    assert (plan.law, plan.needs_approval) == ("collision-avoidance", True)
    assert to_ns(1800) < plan.decide_by_ns - plan.time_ns < to_ns(4500)
    assert not flown(bench, to_s(plan.decide_by_ns) + 900)
    assert "approved" in bench.events("avoidance-failed")[0].text


def test_another_object_soon_after_an_avoidance_needs_no_more_evidence_than_any(bench):
    bench.is_blind = True
    bench.command(warning(bench, 4000, name="one"))
    flown(bench, 3000)
    bench.command(second := warning(bench, 6500, name="two"))
    flown(bench, 6500)
    assert judged(second, true_state(bench, 6500)) < LIMIT


def test_the_same_object_can_be_met_sooner_while_an_avoidance_waits(bench):
    target = {"kind": "elements", "a_km": 7100}
    bench.command({"kind": "goal", "target": target, "keep": True, "notice_s": 7200})
    bench.command(warning(bench, 24_000))
    bench.until(lambda _: bench.events("conjunction-avoiding"))
    closest_s = to_s(bench.time_ns) + 5000
    bench.command(sooner := warning(bench, closest_s))
    flown(bench, closest_s)
    assert judged(sooner, true_state(bench, closest_s)) < LIMIT


def test_an_event_that_cannot_be_cleared_does_not_hold_up_another():
    bench = started(with_deputy(thrust_n=0.01))
    bench.command(warning(bench, 700, name="too soon"))
    bench.command(later := warning(bench, 4000))
    flown(bench, 4000)
    assert "too soon" in bench.events("avoidance-failed")[0].text
    assert judged(later, true_state(bench, 4000)) < LIMIT


def test_a_long_burn_that_leads_into_an_object_is_stopped():
    bench = started(with_deputy(thrust_n=0.01, keep_out_m=0.0))
    bench.command({"kind": "burn", "dv_rtn_m_s": (0, 0.5, 0)})
    flown(bench, 900)
    bench.command(message := warning(bench, 6000))
    flown(bench, 6000)
    assert judged(message, true_state(bench, 6000)) < LIMIT
    assert not bench.events("avoidance-failed")


def test_a_message_dated_ahead_does_not_shut_out_true_ones(bench):
    assert bench.command(warning(bench, created_ns=to_ns(1e7))).accepted
    assert bench.command(warning(bench, created_ns=0)).accepted


def test_a_message_that_counts_on_a_goal_still_to_come_is_heeded_by_that_goal(bench):
    goal, twin = {"kind": "goal", "target": {"kind": "change", "da_km": 5}}, started(CONFIG)
    flown(twin, 600)
    twin.command(goal)
    flown(twin, 15_000)
    bench.command(message := warning(twin, 15_000))
    flown(bench, 600)
    assert "another object" in bench.events("conjunction-refused")[0].text
    bench.command(goal)
    assert flown(bench, 15_000)
    assert judged(message, true_state(bench, 15_000)) < LIMIT


def swapped(message):
    return message.model_copy(update={"primary": message.secondary, "secondary": message.primary})


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda b: warning(b, 100.0), "is past"),
        (lambda b: warning(b).model_copy(update={"closest_ns": to_ns(2e6)}), "14 days ahead"),
        (lambda b: with_covariance(warning(b, 2000), CR_R=-1.0), "covariance of debris is not pos"),
        (lambda b: crossing(closest_s=2000), "it is about another object"),
        (lambda b: swapped(warning(b, 2000)), "this spacecraft is its second object"),
    ],
)
def test_a_bad_message_is_refused_by_name_and_causes_no_burn(bench, make, reason):
    result = bench.command(make(bench))
    assert not flown(bench, 2000)
    assert reason in (result.reason or bench.events("conjunction-refused")[0].text)


@pytest.mark.slow
def test_a_bad_update_leaves_the_good_message_in_force(bench):
    bench.command(message := warning(bench, 4000))
    bench.command(crossing(closest_s=4000))
    assert flown(bench, 4000)
    assert bench.events("conjunction-refused")
    assert judged(message, true_state(bench, 4000)) < LIMIT


def test_a_burn_that_is_rejected_is_planned_again(bench):
    bench.rejects = lambda fire: fire.id == 1
    bench.command(message := warning(bench, 4000))
    assert len(flown(bench, 4000)) == 2
    assert judged(message, true_state(bench, 4000)) < LIMIT


def test_safe_mode_by_telecommand_never_fires(bench):
    bench.command({"kind": "safe"})
    assert bench.command(warning(bench, 4000)).accepted
    assert not flown(bench, 4000)
    assert "safe mode" in bench.events("avoidance-failed")[0].text


def test_a_safe_mode_of_its_own_still_avoids_by_default(bench):
    bench.step(thrusters=[ValveStatus(spacecraft="deputy", closed=True, since_ns=0)])
    bench.command(message := warning(bench, 4000))
    assert flown(bench, 4000)
    assert [reply.modes for reply in bench.replies if reply.modes] == [{"deputy": "safe"}]
    assert judged(message, true_state(bench, 4000)) < LIMIT


@pytest.mark.parametrize("is_approved", [True, False])
@pytest.mark.slow
def test_the_goals_approval_applies(bench, is_approved):
    target = {"kind": "elements", "a_km": 7100}
    terms = {"keep": True, "tolerance_m": 5000, "notice_s": 600, "needs_approval": True}
    bench.command({"kind": "goal", "target": target, **terms})
    bench.command(message := warning(bench, 6000))
    while bench.time_ns < to_ns(6000):
        for plan in bench.step().plans if is_approved else bench.step().plans[:0]:
            assert plan.burns[0].start_ns - plan.time_ns >= to_ns(600)
            bench.command({"kind": "approve", "plan": plan.number})
    assert (
        bool(flown(bench, 6000))
        == is_approved
        == (judged(message, true_state(bench, 6000)) < LIMIT)
    )


@pytest.mark.slow
def test_a_restart_at_any_cycle_changes_nothing(bench):
    bench.command(warning(bench, 3600))
    while bench.time_ns < to_ns(1400):
        twin = FlightCore.restore(bench.config, bench.core.snapshot())
        assert bench.step() == twin.step(bench.cycles[-1])
    assert flown(bench, 1400)


def test_a_full_table_refuses_more_events_but_takes_updates(bench, monkeypatch):
    monkeypatch.setattr(watch_list, "MOST_CONJUNCTIONS", 3)
    results = [bench.command(warning(bench, name=name, miss_rtn_m=(900, 0, 0))) for name in "abcda"]
    assert [result.accepted for result in results] == [True, True, True, False, True]
