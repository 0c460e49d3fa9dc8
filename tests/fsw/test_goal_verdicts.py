"""How a goal ends, and what is said of it."""

import re

import numpy as np
import pytest

from tests.support.bench import GROW, Bench

DOCK = {
    "kind": "goal",
    "target": {"kind": "hill", "chief": "chief", "position_m": [150, 300, 50]},
    "by_ns": 3000 * 10**9,
}


def started():
    bench = Bench()
    bench.step()
    return bench


def ending(bench):
    return bench.until(lambda reply: reply.goals and reply.goals[0].state != "flying").goals[0]


def fly_through(goal):
    """The thruster rejects every burn of the last 300 s. Returns the Δv that was to brake."""
    bench = started()
    bench.rejects = lambda fire: fire.start_ns > 2700e9
    bench.command(goal)
    burns = bench.until(lambda reply: reply.plans).plans[0].burns
    braking = [burn.dv_rtn_m_s for burn in burns if burn.start_ns > 2700e9]
    return ending(bench), np.linalg.norm(np.sum(braking, axis=0))


def test_a_fly_through_is_missed_for_its_velocity():
    status, braking_m_s = fly_through(DOCK | {"tolerance_m": 100})
    assert (status.state, status.error_m < 100) == ("missed", True)
    said_m_s = float(re.search(r"velocity is (\S+) m/s off", status.reason)[1])
    assert said_m_s == pytest.approx(braking_m_s, rel=0.1)
    assert "was rejected: no pressure" in status.reason


def test_a_fly_through_is_met_if_its_velocity_is_allowed():
    status, _ = fly_through(DOCK | {"tolerance_m": 100, "velocity_tolerance_m_s": 2})
    assert status.state == "met"


def test_a_kept_goal_that_is_given_up_does_not_quote_its_error_at_arrival():
    bench = started()
    bench.command(GROW | {"keep": True})
    assert ending(bench).state == "holding"
    assert "m from the target" in bench.events("goal-met")[0].text
    bench.command({"kind": "abort"})
    assert bench.events("goal-aborted")[0].text == "goal command-1: by telecommand"


def test_a_deadline_too_near_for_a_burn_gives_both_times():
    bench = started()
    bench.command(GROW | {"by_ns": 60 * 10**9, "law": "optimal"})
    words = "before 2026-01-01T00:01:30Z, and the deadline, by_s, is at 2026-01-01T00:01:00Z"
    assert words in ending(bench).reason
