"""A thruster that sends no status, judged from where the bench's spacecraft truly are."""

import numpy as np
import pytest

from interfaces.astro.frames import to_hill
from interfaces.messages.thrusters import Fire, Isolate
from tests.support.bench import GROW, Bench


@pytest.fixture
def bench():
    bench = Bench()
    bench.step()
    return bench


def late_fires(bench):
    sent = ((reply.time_ns, command) for reply in bench.replies for command in reply.commands)
    return [fire for at_ns, fire in sent if isinstance(fire, Fire) and at_ns > fire.expires_ns]


def projected_radius_m(bench):
    states = (bench.state(name, bench.time_ns) for name in ("chief", "deputy"))
    chief, deputy = (np.array(state.position_m + state.velocity_m_s) for state in states)
    return np.hypot(*to_hill(chief, deputy, 0.0)[1:3])


def test_a_thruster_that_fires_in_silence_raises_one_alarm_and_keeps_the_formation(bench):
    bench.is_mute = True
    bench.command(GROW | {"keep": True})
    bench.until(lambda reply: reply.goals and reply.goals[0].state == "holding")
    for _ in range(600):
        bench.step()
    assert projected_radius_m(bench) == pytest.approx(1100, abs=3)
    alarms = [e.name for reply in bench.replies for e in reply.events if e.severity != "info"]
    assert alarms == ["command-unanswered"]
    assert not late_fires(bench)


def test_a_thruster_that_neither_fires_nor_answers_ends_in_safe_mode(bench):
    bench.answers = False
    bench.command(GROW)
    bench.until(lambda reply: reply.modes == {"deputy": "safe"})
    assert bench.events("thruster-dead")
    assert len(bench.events("command-unanswered")) == 1
    assert not late_fires(bench)
    for _ in range(10):
        assert Isolate(spacecraft="deputy", closed=True) in bench.step().commands


def test_a_silent_thruster_can_be_stopped_and_used_again(bench):
    bench.is_mute = True
    bench.rejects = lambda fire: fire.id == 1  # The bench cannot take a burn back.
    bench.command(GROW)
    bench.until(lambda reply: reply.commands)
    for action in ("safe", "resume"):
        bench.command({"kind": action})
    bench.command(GROW)
    assert bench.until(lambda reply: reply.goals).goals[0].state == "met"
    assert projected_radius_m(bench) == pytest.approx(1100, abs=3)


def test_while_the_link_is_down_an_order_waits_for_its_answer(bench):
    bench.command(GROW)
    bench.answers = False
    (fire,) = bench.until(lambda reply: reply.commands).commands
    for _ in range(30):
        assert bench.step(navigation=[]).commands == (fire,)
    assert bench.events("nav-stale")
    assert not bench.events("command-unanswered")
