"""How a goal ends, and what is said of it."""

import re

import numpy as np
import pytest

from tests.support.bench import Bench

DOCK = {
    "kind": "goal",
    "target": {"kind": "hill", "chief": "chief", "position_m": [0, 300, 0]},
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
    status, braking_m_s = fly_through(DOCK | {"tolerance_m": 40})
    assert (status.state, status.error_m < 40) == ("missed", True)
    said_m_s = float(re.search(r"velocity is (\S+) m/s off", status.reason)[1])
    assert said_m_s == pytest.approx(braking_m_s, rel=0.1)


def test_a_fly_through_is_met_if_its_velocity_is_allowed():
    status, _ = fly_through(DOCK | {"tolerance_m": 40, "velocity_tolerance_m_s": 2})
    assert status.state == "met"
