"""Warm-up, slews and redundant branches."""

import pytest

from interfaces.messages.thrusters import Isolate, ValveStatus
from interfaces.timebase import to_ns
from tests.support.bench import GROW, Bench, is_met, with_deputy

SHUT = ValveStatus(spacecraft="deputy", closed=True, since_ns=0, branch=0)


def redundant():
    bench = Bench(with_deputy(branches=2))
    bench.step()
    bench.command(GROW)
    return bench


def valve_orders(bench):
    orders = (c for reply in bench.replies for c in reply.commands if isinstance(c, Isolate))
    return [(order.branch, order.closed) for order in orders]


@pytest.mark.parametrize(
    ("key", "value", "ahead_s"), [("warm_up_s", 600, 600), ("slew_deg_s", 0.5, 360)]
)
def test_an_order_leaves_time_to_get_ready(key, value, ahead_s):
    bench = Bench(with_deputy(**{key: value}))
    bench.step()
    bench.command(GROW)
    bench.until(is_met)
    leads_ns = [fire.start_ns - r.time_ns for r in bench.replies for fire in r.commands]
    assert min(leads_ns) >= to_ns(ahead_s + 10)


def test_a_lost_branch_is_isolated_and_the_goal_goes_on_with_the_other():
    bench = redundant()
    bench.step(thrusters=[SHUT])
    bench.until(is_met)
    assert valve_orders(bench) == [(None, True), (None, False)]
    assert {fire.branch for fire in bench.fires()} == {1}
    last = SHUT.model_copy(update={"branch": 1})
    assert bench.step(thrusters=[last]).modes == {"deputy": "safe"}
    bench.assert_replays_through_restarts()


def test_the_main_valve_stays_shut_if_the_branch_does_not_answer():
    bench = redundant()
    bench.is_mute = True
    bench.step(thrusters=[SHUT])
    bench.until(lambda reply: reply.modes == {"deputy": "safe"}, most=10)
    assert (None, False) not in valve_orders(bench)


def test_an_operator_chooses_the_branch():
    bench = redundant()
    assert "2 thruster branches" in bench.command({"kind": "branch", "branch": 2}).reason
    assert bench.command({"kind": "branch", "branch": 1}).accepted
    assert bench.until(lambda _: bench.fires()).commands[0].branch == 1
