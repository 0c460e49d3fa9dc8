"""The flight core by its messages alone."""

import pytest

from fsw.executive.phase_runner import PhaseRunner
from interfaces.messages.cycles import Cycle
from interfaces.messages.thrusters import BurnStatus, Cancel, Fire, Isolate, ValveStatus
from tests.support.bench import GROW, Bench, is_met


@pytest.fixture
def bench():
    bench = Bench()
    bench.step()
    return bench


def test_a_repeated_telecommand_gets_the_same_result_and_is_carried_out_once(bench):
    first, second = (bench.command(GROW, identifier="grow") for _ in range(2))
    assert first.accepted
    assert second == first
    assert len(bench.events("goal-accepted")) == 1


@pytest.mark.parametrize(
    ("action", "spacecraft", "reason"),
    [
        (GROW, ["nobody"], "no spacecraft is named 'nobody'"),
        (GROW, ["chief"], "chief has no thruster"),
        (GROW, ["deputy", "deputy"], "named twice"),
        (GROW | {"law": "magic"}, ["deputy"], "no law named 'magic'"),
        (GROW | {"law": "rendezvous"}, ["deputy"], "needs a hill target"),
        (GROW | {"by_ns": 1}, ["deputy"], "deadline has passed"),
        (GROW | {"target": GROW["target"] | {"chief": "deputy"}}, ["deputy"], "its own chief"),
        ({"kind": "resume"}, ["deputy"], "not in safe mode"),
        ({"kind": "parameter", "name": "gain", "value": 1}, [], "no parameter is named 'gain'"),
        ({"kind": "parameter", "name": "dead_after", "value": 1.5}, [], "dead_after"),
    ],
)
def test_a_refusal_says_why_and_leaves_the_goal_in_hand(bench, action, spacecraft, reason):
    bench.command(GROW)
    result = bench.command(action, spacecraft)
    assert not result.accepted
    assert reason in result.reason
    assert bench.until(is_met)


def test_a_parameter_takes_effect(bench):
    assert bench.command({"kind": "parameter", "name": "check_lead_s", "value": 200}, []).accepted
    bench.command(GROW)
    reply = bench.until(lambda reply: reply.commands)
    assert reply.commands[0].start_ns - reply.time_ns == pytest.approx(185e9, abs=6e9)


def test_an_abort_cancels_the_ordered_burn(bench):
    bench.command(GROW)
    (fire,) = bench.until(lambda reply: reply.commands).commands
    bench.command({"kind": "abort"})
    assert bench.replies[-1].commands == (Cancel(spacecraft="deputy", id=fire.id),)
    assert bench.replies[-1].goals[0].state == "aborted"
    assert bench.step().modes == {"deputy": "standby"}


def test_only_a_resume_leaves_safe_mode(bench):
    bench.command({"kind": "safe"})
    assert bench.replies[-1].commands == (Isolate(spacecraft="deputy", closed=True),)
    assert "safe mode" in bench.command(GROW).reason
    bench.command({"kind": "abort"})
    assert [reply.modes for reply in bench.replies if reply.modes] == [{"deputy": "safe"}]
    bench.command({"kind": "resume"})
    assert bench.replies[-1].commands == (Isolate(spacecraft="deputy", closed=False),)
    assert bench.command(GROW).accepted
    assert bench.until(is_met)


def test_an_order_is_repeated_unchanged_until_it_is_answered(bench):
    bench.command(GROW)
    bench.answers = False
    first = bench.until(lambda reply: reply.commands)
    assert bench.step().commands == first.commands
    bench.answers = True
    assert bench.step().commands == first.commands
    assert not bench.step().commands


def test_no_command_comes_while_the_core_has_promised_quiet(bench):
    bench.command(GROW)
    bench.until(is_met)
    pairs = zip(bench.replies[1:], bench.replies[2:], strict=False)
    promises_ns = [
        (before.quiet_until_ns, reply.time_ns) for before, reply in pairs if reply.commands
    ]
    assert promises_ns
    assert all(promise_ns <= time_ns for promise_ns, time_ns in promises_ns)
    assert max(r.quiet_until_ns - r.time_ns for r in bench.replies[1:-1]) > 1000e9


@pytest.mark.parametrize(
    ("lag_ns", "text"), [(10**10, "repeats"), (2 * 10**10, "older"), (-(10**11), "future")]
)
def test_a_state_out_of_order_is_ignored(bench, lag_ns, text):
    bench.step()
    bench.step(navigation=[bench.state("deputy", bench.time_ns + 10**10 - lag_ns)])
    assert text in bench.events("nav-out-of-order")[0].text
    assert bench.until(lambda reply: reply.telemetry).telemetry[1].navigation_age_ns == 0


def test_states_that_always_come_late_serve_as_well(bench):
    bench.command(GROW)
    for _ in range(1200):
        taken_ns = bench.time_ns + 6 * 10**9
        reply = bench.step(navigation=[bench.state(name, taken_ns) for name in ("chief", "deputy")])
        if is_met(reply):
            break
    assert reply.goals[0].error_m < 0.1
    assert not bench.events("nav-outlier")


def test_a_sensor_that_stays_off_is_believed_in_the_end(bench):
    for _ in range(40):
        bench.step()
    for _ in range(31):
        state = bench.state("deputy", bench.time_ns + 10**10)
        x, y, z = state.position_m
        bench.step(navigation=[state.model_copy(update={"position_m": (x + 5, y, z)})])
    assert len(bench.events("filter-restarted")) == 1


def test_a_cycle_that_goes_back_in_time_changes_nothing(bench):
    bench.step()
    reply = bench.core.step(Cycle(time_ns=5))
    assert (reply.time_ns, reply.events[0].name) == (10**10, "cycle-out-of-order")


def test_a_status_that_no_thruster_could_give_is_ignored(bench):
    burn = {"id": 1, "state": "accepted", "start_ns": 10**10, "duration_ns": 10**10}
    bench.step(thrusters=[BurnStatus(spacecraft="deputy", force_rtn_n=(0, 1e6, 0), **burn)])
    bench.until(lambda reply: reply.telemetry)
    assert bench.events("status-ignored")
    assert not bench.events("nav-outlier")


def test_a_broken_executive_goes_safe_and_the_cycle_goes_on(bench, monkeypatch):
    monkeypatch.setattr(PhaseRunner, "step", lambda *_: 1 / 0)
    bench.command(GROW)
    assert "ZeroDivisionError" in bench.events("safe-mode")[0].text
    assert bench.until(lambda reply: reply.telemetry).telemetry[1].mode == "safe"


def test_a_core_restored_at_any_cycle_goes_on_bit_for_bit(bench):
    bench.command(GROW | {"keep": True})
    bench.until(lambda reply: reply.goals and reply.goals[0].state == "holding")
    for _ in range(20):
        bench.step()
    bench.assert_replays_through_restarts()


def foreign_burn(bench):
    start_ns = bench.time_ns + 200 * 10**9
    terms = {"id": 7, "start_ns": start_ns, "duration_ns": 10**10, "force_rtn_n": (0, 1, 0)}
    return Fire(spacecraft="deputy", expires_ns=start_ns, **terms)


def test_an_order_of_an_earlier_process_takes_the_place_of_one_never_sent(bench):
    bench.command(GROW)
    bench.answers = False
    (unsent,) = bench.until(lambda reply: reply.commands).commands
    bench.core.amend_orders([unsent], [sent := foreign_burn(bench)])
    bench.answers = True
    assert bench.step().commands == (sent,)
    assert bench.until(lambda reply: reply.commands).commands[0].id == 8
    assert bench.until(is_met)


def test_a_burn_that_only_its_status_tells_of_is_planned_around(bench):
    bench.command(GROW)
    bench.step(thrusters=[bench.obey(foreign_burn(bench))])
    assert bench.until(is_met).goals[0].passes == 1
    assert any("burn 7" in event.text for event in bench.events("burn-ended"))


def test_a_valve_that_closes_unasked_means_safe_mode(bench):
    closed = ValveStatus(spacecraft="deputy", closed=True, since_ns=0)
    assert bench.step(thrusters=[closed]).modes == {"deputy": "safe"}
