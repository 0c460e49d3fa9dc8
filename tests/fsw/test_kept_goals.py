"""What the executive does for a law that keeps a goal."""

from dataclasses import replace
from itertools import pairwise

import msgpack
import numpy as np
import pytest

from fsw.api import Burn, Law, NoPlanError, Plan
from fsw.core import FlightCore
from fsw.guidance.keeping.state import KeepingState
from interfaces.config.flight import FlightConfig
from tests.support.bench import CONFIG, GROW, Bench

STAY = GROW | {"keep": True, "target": GROW["target"] | {"radius_m": 1000}}
STATE = KeepingState(np.ones(13), np.eye(13), np.zeros((3, 6)), np.arange(6.0))


class Counting(Law):
    """Gives a state in every second keeping plan."""

    def __init__(self):
        self.requests, self.fails = [], False

    def plan(self, problem):
        if problem.request.own.name == "chief":
            return Plan((Burn(problem.earliest_s + 900, (0, 0, 1e-3)),))
        return Plan(())

    def revise(self, problem, plan):
        return plan

    def keep(self, problem):
        self.requests.append(problem.request)
        if self.fails:
            raise NoPlanError("no way")
        count, later = len(self.requests), (Burn(1e6, (0, 0.5, 0)),)
        state = replace(STATE, time_s=float(count)) if count % 2 else None
        return Plan((), problem.earliest_s + 600, keeping=state, outlook=later, warning="ask 9")


@pytest.fixture
def law(monkeypatch):
    law = Counting()
    for module in ("fsw.planning.job", "fsw.command.goals"):
        monkeypatch.setattr(f"{module}.find_law", lambda _: law)
    return law


def keeping(law, config=CONFIG):
    bench = Bench(config)
    bench.step()
    bench.command(STAY)
    bench.until(lambda _: law.requests)
    return bench


def test_the_last_state_outlasts_plans_and_restarts_but_not_the_goal(law):
    bench = keeping(law)
    bench.core = FlightCore.restore(CONFIG, msgpack.unpackb(msgpack.packb(bench.core.snapshot())))
    bench.until(lambda _: len(law.requests) == 4)
    bench.command(STAY)
    bench.until(lambda _: len(law.requests) == 5)
    assert [request.keeping for request in law.requests] == [
        count and replace(STATE, time_s=count) for count in (None, 1, 1, 3, None)
    ]


def test_the_outlook_is_in_telemetry_and_the_warning_comes_once(law):
    bench = keeping(law)
    bench.until(lambda _: len(law.requests) == 3)
    (burn,) = bench.until(lambda reply: reply.telemetry).telemetry[1].outlook
    assert (burn.nominal_ns, burn.dv_rtn_m_s) == (10**15, (0, 0.5, 0))
    (warning,) = bench.events("tolerance-too-tight")
    assert "ask 9" in warning.text


def test_a_kept_goal_tries_ever_more_rarely_and_goes_on_when_it_can(law):
    law.fails = True
    bench = keeping(law)
    bench.until(lambda _: len(law.requests) == 10)
    waits_s = [b.own.time_s - a.own.time_s for a, b in pairwise(law.requests)]
    assert waits_s[-1] > 1.9 * waits_s[-2] > 3 * waits_s[0]
    law.fails = False
    bench.until(lambda _: bench.events("tolerance-too-tight"))
    assert not bench.events("goal-missed")


def test_a_follower_plans_afresh_on_its_leaders_new_plan(law):
    deputy = CONFIG.spacecraft[1].model_dump(exclude={"limits"})
    config = FlightConfig(**dict(CONFIG) | {"spacecraft": [deputy | {"name": "chief"}, deputy]})
    bench = keeping(law, config)
    bench.command({"kind": "goal", "target": {"kind": "change", "da_km": 1}}, ["chief"])
    for _ in range(4):
        bench.step()
    assert [len(request.reference.firings) for request in law.requests] == [0, 1]
    (burn,) = bench.until(lambda reply: reply.telemetry).telemetry[0].coming_burns
    assert burn.dv_rtn_m_s == (0, 0, 1e-3)
