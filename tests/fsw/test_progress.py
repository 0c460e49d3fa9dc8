"""The progress monitor: a goal that is failing says so, with the cause, and no other does."""

import pytest

from interfaces.timebase import to_ns, to_s
from tests.support.bench import CHIEF, CONFIG, Bench, with_deputy

ORBIT_S = CHIEF.period_s
KEEP = {"kind": "goal", "target": {"kind": "elements", "a_km": 7100}, "keep": True}
RAISE = {"kind": "goal", "target": {"kind": "change", "da_km": 1}}


def bench_of(config=CONFIG):
    bench = Bench(config.model_copy(update={"cycle_s": 120.0}))
    bench.until(lambda reply: reply.time_ns >= to_ns(240))
    return bench


def alarms(bench, orbits):
    bench.until(lambda reply: to_s(reply.time_ns) >= orbits * ORBIT_S)
    return bench.events("goal-at-risk")


@pytest.mark.parametrize("can_burn", [True, False])
def test_a_kept_goal_that_is_knocked_out_of_its_box(can_burn):
    bench = bench_of(with_deputy(no_burn_s=[] if can_burn else [[0, 1e6]]))
    bench.command(KEEP | {"tolerance_m": 50})
    bench.push("deputy", ORBIT_S, 0, (0, 0.1, 0))  # That raises a by 2 Δv / n, which is 190 m.
    found = alarms(bench, 7)
    assert len(found) == (not can_burn)
    for alarm in found:
        assert alarm.severity == "warning"
        assert "m outside its tolerance, and not coming back" in alarm.text
        assert float(alarm.text.split("it is ")[1].split()[0]) == pytest.approx(140, abs=5)


@pytest.mark.parametrize(("orbits", "is_too_long"), [(8, True), (2000, False)])
def test_an_orbit_outside_counts_against_the_whole_time_of_keeping(orbits, is_too_long):
    bench = bench_of(with_deputy(no_burn_s=[[0, 2 * ORBIT_S]]))
    bench.command(KEEP | {"tolerance_m": 50, "until_ns": to_ns(orbits * ORBIT_S)})
    bench.push("deputy", 1.2 * ORBIT_S, 0, (0, 0.04, 0))  # It raises a by 76 m.
    assert bool(alarms(bench, 5)) == is_too_long


def test_a_transfer_that_waits_past_its_deadline_names_what_it_waits_for():
    bench = bench_of()
    bench.is_blind = True
    bench.until(lambda _: bench.events("nav-stale"))
    bench.command(RAISE | {"by_ns": to_ns(1.2 * ORBIT_S)})
    (alarm,) = alarms(bench, 3)
    assert "its deadline was at" in alarm.text
    assert "the estimate of deputy is" in alarm.text


def test_a_transfer_that_stalls_does_not_wait_for_a_far_deadline_to_say_so():
    bench = bench_of()
    bench.command(RAISE | {"by_ns": to_ns(100 * ORBIT_S)})
    bench.until(lambda _: bench.fires())
    bench.is_blind = True
    assert "it was planned to arrive at" in alarms(bench, 7)[0].text


def test_a_transfer_that_is_pushed_back_says_what_it_now_costs():
    bench = bench_of(with_deputy(keep_out_m=0.0, no_burn_s=[[0, 3 * ORBIT_S]]))
    bench.command({"kind": "goal", "target": {"kind": "elements", "a_km": 7101}})
    bench.push("deputy", ORBIT_S / 2, 0, (0, -0.6, 0))
    (alarm,) = alarms(bench, 3)
    assert "it was planned at 0.52" in alarm.text  # n Δa / 2
    assert "will now take 1.1" in alarm.text
    bench.assert_replays_through_restarts()
