"""The isolation valve after a burn that navigation cannot watch."""

from interfaces.messages.thrusters import Isolate
from interfaces.timebase import to_ns
from tests.support.bench import GROW, Bench, is_met


def valve_orders(bench):
    return [(r.time_ns, c.closed) for r in bench.replies for c in r.commands if type(c) is Isolate]


def test_a_burn_that_is_watched_moves_no_valve():
    bench = Bench()
    bench.command(GROW)
    bench.until(is_met)
    assert bench.fires()
    assert not valve_orders(bench)


def test_it_is_shut_within_four_cycles_and_opened_for_the_next_burn():
    bench = Bench()
    bench.command(GROW)
    bench.until(lambda _: bench.fires())
    bench.is_blind, (first,) = True, bench.fires()
    end_ns = first.start_ns + first.duration_ns
    bench.until(lambda reply: reply.time_ns > end_ns + to_ns(300))
    bench.is_blind = False
    bench.until(is_met)
    (shut_ns, shut), (opened_ns, opened) = valve_orders(bench)
    assert (shut, opened) == (True, False)
    assert end_ns < shut_ns <= end_ns + to_ns(40)
    assert 0 < bench.fires()[1].start_ns - opened_ns <= to_ns(60)
    assert not bench.events("safe-mode")
    bench.assert_replays_through_restarts()


def test_a_valve_that_an_earlier_flight_left_shut_is_opened():
    bench = Bench()
    bench.rejects = lambda fire: not valve_orders(bench)
    bench.command(GROW)
    bench.until(is_met)
    assert [closed for _, closed in valve_orders(bench)] == [False]
