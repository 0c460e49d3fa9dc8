"""An operator's own burns."""

import pytest

from interfaces.timebase import to_ns
from tests.support.bench import GROW, Bench, is_met, with_deputy


def burn(dv_rtn_m_s=(0, 0, 0.1), start_s=500):
    return {"kind": "burn", "dv_rtn_m_s": dv_rtn_m_s, "start_ns": start_s and to_ns(start_s)}


def test_it_is_flown_at_its_time(bench):
    assert bench.command(burn()).accepted
    bench.until(lambda reply: reply.modes == {"deputy": "standby"})
    (fire,) = bench.fires()
    assert (fire.start_ns, fire.force_rtn_n) == (to_ns(500), (0, 0, 1))
    assert fire.duration_ns == pytest.approx(150 * 0.1 / 1 * 1e9)
    bench.assert_replays_through_restarts()


def test_with_no_time_it_is_flown_after_one_check_lead(bench):
    result = bench.command(burn(start_s=None))
    (fire,) = bench.until(lambda reply: reply.commands).commands
    assert fire.start_ns == result.time_ns + to_ns(60)


@pytest.mark.parametrize(
    ("limits", "action", "reason"),
    [
        ({"max_burn_s": 10}, burn(), "max_burn_s"),
        ({"min_impulse_n_s": 20}, burn(), "min_impulse_n_s"),
        ({"dv_budget_m_s": 0.05}, burn(), "dv_budget_m_s"),
        ({"radial_thrust": False}, burn((0.1, 0, 0)), "radial"),
        ({"no_burn_s": [(510, 520)]}, burn(), "no_burn_s"),
        ({"keep_out_m": 900}, burn((0, 0.05, 0)), "keep_out_m"),
        ({"thrust_n": 1e5}, burn((0, -500, 0)), "perigee"),
        ({}, burn((0, 0, 0)), "under a microsecond"),
        ({}, burn((1e10, 0, 0)), "last over a day"),
        ({}, burn(start_s=30), "no burn can start before"),
        ({}, burn(start_s=1e6), "over a day ahead"),
    ],
)
def test_it_passes_the_checks_of_any_plan(limits, action, reason):
    bench = Bench(with_deputy(**limits))
    bench.step()
    assert reason in bench.command(action).reason


def test_the_goal_stays_and_makes_up_for_it(bench):
    bench.command(GROW | {"law": "optimal"})
    bench.command(burn((0, 0.01, 0)))
    assert bench.until(is_met).goals[0].error_m < 1
    assert to_ns(500) in [fire.start_ns for fire in bench.fires()]


def test_a_new_goal_leaves_it_ordered(bench):
    bench.command(burn())
    bench.until(lambda reply: reply.commands)
    bench.command(GROW)
    assert not bench.replies[-1].commands


@pytest.mark.parametrize(
    "stop", [{"kind": "abort"}, {"kind": "safe"}, {"kind": "veto", "burn_ns": to_ns(500)}]
)
def test_it_can_be_stopped(bench, stop):
    bench.command(burn())
    assert bench.command(stop).accepted
    bench.until(lambda reply: reply.time_ns > to_ns(600))
    assert not bench.fires()


def test_it_is_not_flown_on_a_stale_estimate(bench):
    bench.command(burn(start_s=50_000))
    bench.time_ns = to_ns(49_900)
    for _ in range(12):
        bench.step(navigation=[])
    assert not bench.fires()
    assert "manual burn" in bench.events("burn-cancelled")[0].text
