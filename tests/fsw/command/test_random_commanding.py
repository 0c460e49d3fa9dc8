"""Any telecommands, in any order, at any point of a flight."""

import random

import pytest

from interfaces.messages.telecommands import Telecommand
from interfaces.messages.thrusters import Fire
from interfaces.timebase import to_ns
from tests.support.bench import GROW, Bench, with_deputy


def random_action(rng, bench):
    soon_ns, plans = bench.time_ns + to_ns(rng.uniform(0, 400)), bench.plans()
    number = plans[-1].number if plans else 0
    terms = rng.choice([{}, {"notice_s": 60}, {"notice_s": 100, "needs_approval": True}])
    stay = {"keep": True, "target": GROW["target"] | {"radius_m": 1000}}
    return rng.choice(
        [
            GROW | terms,
            GROW | terms | stay,
            GROW | terms | {"law": "n-impulse", "impulses": 30},
            {"kind": rng.choice(["abort", "safe", "resume", "resume", "reset-calibration"])},
            {"kind": "approve", "plan": number},
            {"kind": "veto", "plan": rng.choice([None, number])},
            {"kind": "veto", "burn_ns": soon_ns},
            {"kind": "burn", "dv_rtn_m_s": (0, 0, 0.05), "start_ns": rng.choice([None, soon_ns])},
            {"kind": "branch", "branch": rng.randrange(2)},
            {"kind": "remove", "telecommand": f"command-{rng.randrange(len(bench.replies))}"},
            {"kind": "parameter", "name": "check_lead_s", "value": rng.choice([0, 60, 200])},
            {"kind": "configure", "thruster": {"warm_up_s": rng.choice([0, 90])}},
            {"kind": "notice", "start_ns": soon_ns, "sigma_m_s": 1e-3},
            {"kind": "ephemeris", "span_s": 600},
        ]
    )


def commanded_at_random(seed):
    rng, bench = random.Random(seed), Bench(with_deputy(branches=2, min_gap_s=20))
    bench.step()
    for _ in range(40):
        goals = [status.goal for reply in bench.replies for status in reply.goals] or [None]
        later = {"at_ns": bench.time_ns + to_ns(rng.uniform(0, 300))}, {"after": goals[-1]}
        terms = {"action": random_action(rng, bench), **rng.choice([{}, {}, *later])}
        name = f"command-{len(bench.replies)}"
        bench.step(telecommands=[Telecommand(id=name, spacecraft=["deputy"], **terms)])
        for _ in range(rng.choice([0, 0, 1, 3, 8, 20])):
            bench.step()
    bench.step()
    return bench


def check(bench):
    assert all("by telecommand" in event.text for event in bench.events("safe-mode"))
    assert not bench.events("law-failed")
    texts = [said.reason for reply in bench.replies for said in (*reply.results, *reply.goals)]
    assert not any("failed with" in text for text in texts)
    assert not any("failed with" in event.text for event in bench.events("command-refused"))
    results = [result.id for reply in bench.replies for result in reply.results]
    assert sorted(results) == sorted(sent.id for c in bench.cycles for sent in c.telecommands)
    mode, quiet_ns = "standby", 0
    for cycle, reply in zip(bench.cycles, bench.replies, strict=True):
        mode = reply.modes.get("deputy", mode)
        fires = [order for order in reply.commands if isinstance(order, Fire)]
        assert not (fires and mode == "safe")
        assert all(fire.start_ns > reply.time_ns for fire in fires)
        assert not fires or cycle.telecommands or reply.time_ns >= quiet_ns
        quiet_ns = reply.quiet_until_ns
    bench.assert_replays_through_restarts()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_nothing_breaks_and_all_replays(seed):
    check(commanded_at_random(seed))
