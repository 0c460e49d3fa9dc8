"""Telecommands that wait onboard for a time or for a goal."""

import numpy as np
import pytest

from fsw.command.timeline import MOST_WAITING
from interfaces.messages.cycles import Coast
from interfaces.messages.telecommands import Telecommand
from interfaces.timebase import to_ns
from tests.support.bench import EXACT, GROW, is_met

SAFE, ABORT = {"kind": "safe"}, {"kind": "abort"}
SHRINK = GROW | {"target": GROW["target"] | {"radius_m": 1000}}


def listed(bench):
    return [waiting.id for waiting in bench.command({"kind": "timeline"}).timeline]


def test_it_is_answered_at_once_and_carried_out_once_in_the_first_cycle_from_its_time(bench):
    first = bench.command(SAFE, identifier="x", at_ns=to_ns(205))
    assert (first.accepted, first.time_ns) == (True, to_ns(20))
    assert bench.command(SAFE, identifier="x", at_ns=to_ns(205)) == first
    assert bench.replies[-1].quiet_until_ns == to_ns(205)
    assert bench.until(lambda reply: reply.commands).time_ns == to_ns(210)
    assert bench.command(SAFE, identifier="x", at_ns=to_ns(205)) == first
    assert len(bench.events("command-due")) == 1
    bench.assert_replays_through_restarts()


def test_a_coast_stops_at_it(bench):
    bench.command(SAFE, at_ns=to_ns(205))
    names, times_ns = ("chief", "deputy"), range(to_ns(30), to_ns(500), to_ns(10))
    states = [bench.state(name, time_ns) for time_ns in times_ns for name in names]
    packed = np.array([(*s.position_m, *s.velocity_m_s) for s in states]).tobytes()
    reply = bench.core.coast(Coast(time_ns=times_ns[0], spacecraft=names, states=packed, **EXACT))
    assert (reply.time_ns, reply.modes) == (to_ns(210), {"deputy": "safe"})


def test_those_due_in_one_cycle_go_in_order_of_time(bench):
    bench.command({"kind": "resume"}, at_ns=to_ns(108))
    bench.command(SAFE, at_ns=to_ns(102))
    names = [event.name for event in bench.until(lambda reply: reply.events).events]
    assert names == ["command-due", "safe-mode", "command-due", "resumed"]


def test_a_time_that_has_passed_means_now(bench):
    bench.command(SAFE, at_ns=1)
    assert bench.replies[-1].modes == {"deputy": "safe"}


def test_it_is_listed_soonest_first_and_removed_with_its_followers(bench):
    bench.command(GROW, identifier="late", at_ns=to_ns(900))
    bench.command(SHRINK, identifier="next", after="late")
    bench.command(ABORT, identifier="last", after="next")
    bench.command(ABORT, identifier="soon", at_ns=to_ns(800))
    assert listed(bench) == ["soon", "late", "next", "last"]
    assert bench.command({"kind": "remove", "telecommand": "late"}).accepted
    assert [status.state for status in bench.replies[-1].goals] == ["aborted"] * 2
    assert listed(bench) == ["soon"]
    assert "no telecommand" in bench.command({"kind": "remove", "telecommand": "late"}).reason


def test_a_goal_follows_another_on_its_arrival(bench):
    bench.command(GROW, identifier="out", at_ns=to_ns(100))
    bench.command(SHRINK, identifier="back", after="out")
    arrival_ns = bench.until(is_met).time_ns
    assert bench.until(is_met).goals[0].goal == "back"
    assert bench.events("goal-accepted")[1].time_ns == arrival_ns + to_ns(10)
    assert bench.command(SAFE, after="out").accepted
    assert bench.replies[-1].modes == {"deputy": "safe"}
    bench.assert_replays_through_restarts()


@pytest.mark.parametrize("stop", [ABORT, SAFE, SHRINK])
def test_a_follower_is_dropped_if_its_goal_never_arrives(bench, stop):
    bench.command(GROW, identifier="out")
    bench.command(SHRINK, identifier="back", after="out")
    bench.command(stop)
    assert "did not arrive" in bench.events("command-dropped")[0].text
    assert not listed(bench)


def test_what_cannot_be_done_at_its_time_is_refused_then(bench):
    bench.command(GROW, identifier="out", at_ns=to_ns(100))
    bench.command(SHRINK, after="out")
    bench.command(SAFE)
    reply = bench.until(lambda reply: reply.goals)
    assert [status.state for status in reply.goals] == ["refused", "aborted"]
    assert "safe mode" in reply.goals[0].reason


@pytest.mark.parametrize(
    ("action", "when", "reason"),
    [
        (GROW | {"law": "magic"}, {"at_ns": 10**12}, "no law named"),
        (GROW | {"by_ns": 10**11}, {"at_ns": 10**12}, "not after at_ns"),
        ({"kind": "parameter", "name": "gain", "value": 1}, {"at_ns": 10**12}, "no parameter"),
        ({"kind": "timeline"}, {"at_ns": 10**12}, "cannot wait"),
        (SAFE, {"after": "nothing"}, "no goal 'nothing'"),
        (GROW, {"after": "self"}, "no goal 'self'"),
    ],
)
def test_what_could_never_be_done_is_refused_at_once(bench, action, when, reason):
    assert reason in bench.command(action, identifier="self", **when).reason
    assert not listed(bench)


def test_a_full_timeline_refuses_more_but_not_what_is_for_now(bench):
    many = [Telecommand(id=str(k), action=ABORT, at_ns=10**15) for k in range(MOST_WAITING)]
    assert all(result.accepted for result in bench.step(telecommands=many).results)
    assert "timeline is full" in bench.command(ABORT, at_ns=10**15).reason
    assert bench.command(SAFE).accepted


def test_many_that_are_due_together_are_spread_over_cycles(bench):
    bench.step(
        telecommands=[Telecommand(id=str(k), action=ABORT, at_ns=3 * 10**10) for k in range(99)]
    )
    assert [len(bench.step().events) for _ in range(3)] == [64, 35, 0]
