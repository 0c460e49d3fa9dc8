"""Avoiding a collision from safe mode."""

from itertools import pairwise

import pytest

from interfaces.messages.thrusters import Isolate, ValveStatus
from interfaces.timebase import to_ns
from tests.support.bench import Bench, with_deputy

SHUT = ValveStatus(spacecraft="deputy", closed=True, since_ns=0)


def threatened(is_allowed, *causes):
    """The deputy circles at 1 km. The chief drifts into its way."""
    bench = Bench(with_deputy(keep_out_m=900, avoid_in_safe_mode=is_allowed))
    bench.push("chief", 0, 0, (0, 0.02, 0))
    bench.time_ns = 0
    for cause in causes:
        bench.step(thrusters=[SHUT]) if cause == "fault" else bench.command({"kind": "safe"})
    bench.until(lambda reply: reply.time_ns > to_ns(1500))
    assert bench.events("keep-out-predicted")
    return bench


def test_after_a_fault_it_opens_the_valve_for_the_manoeuvre_alone():
    bench = threatened(True, "fault")
    valves = [c.closed for r in bench.replies for c in r.commands if isinstance(c, Isolate)]
    assert bench.fires()
    assert valves[-2:] == [False, True]
    assert [reply.modes for reply in bench.replies if reply.modes] == [{"deputy": "safe"}]
    bench.assert_replays_through_restarts()


@pytest.mark.parametrize(
    ("is_allowed", "causes"),
    [
        (False, ["fault"]),
        (True, ["operator"]),
        (True, ["fault", "operator"]),
        (True, ["operator", "fault"]),
    ],
)
def test_it_never_fires_unless_allowed_nor_after_an_operators_safe(is_allowed, causes):
    assert not threatened(is_allowed, *causes).fires()


def test_a_lasting_threat_is_tried_again_within_minutes_however_long_it_has_lasted():
    bench = Bench(with_deputy(keep_out_m=900))
    bench.push("chief", 0, 0, (0, 0.02, 0))
    bench.rejects = lambda fire: True
    bench.until(lambda reply: reply.time_ns > to_ns(6000))
    starts_ns = [fire.start_ns for fire in bench.fires()]
    assert len(starts_ns) > 10
    assert max(b - a for a, b in pairwise(starts_ns)) < to_ns(500)
