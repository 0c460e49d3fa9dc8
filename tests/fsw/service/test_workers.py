"""The service's planner, on jobs that misbehave."""

import os
import signal
import socket
import time
from contextlib import suppress

import pytest

from fsw.planning.planner import LARGE_FLEET, Planner, Urgency
from fsw.service import workers
from fsw.service.planner import ServicePlanner
from tests.support.toy_jobs import Toy


@pytest.fixture
def planner():
    planner = ServicePlanner()
    planner.begin_step((), limit_s=60)
    yield planner
    planner.reset()


def result_of(planner, name, job):
    """With the cycle, counted from 0, that took it."""
    for now_ns in range(3000):
        if (result := planner.take(name, job, now_ns)) is not None:
            return result, now_ns
        planner.tend()
        time.sleep(0.01)
    raise AssertionError("the job never ended")


def done(planner, job):
    planner.start("job", job)
    return result_of(planner, "job", job)[0]


@pytest.mark.parametrize("method", sorted({workers.START_METHOD, "spawn"}))
def test_a_late_job_is_taken_in_the_same_cycle_by_a_replay(planner, method, monkeypatch):
    monkeypatch.setattr(workers, "START_METHOD", method)
    planner.is_real_time = True
    planner.start("job", job := Toy(sleep_s=0.1))
    worker, cycle = result_of(planner, "job", job)
    assert (worker != os.getpid(), cycle > 0) == (True, True)
    replay = Planner()
    replay.begin_step(planner.late_jobs.values(), 60)
    taken = [replay.take("job", job, now_ns) for now_ns in range(cycle + 1)]
    assert taken == [None] * cycle + [os.getpid()]


def test_lock_step_waits_and_keeps_only_its_own_code_in_line(planner):
    assert done(planner, Toy(is_built_in=True)) == os.getpid()
    assert done(planner, Toy(sleep_s=0.05)) != os.getpid()
    assert not planner.late_jobs


def test_a_large_fleet_in_lock_step_gives_away_only_its_routine_jobs(monkeypatch):
    monkeypatch.setattr("fsw.service.planner.CORES", 2)
    planner = ServicePlanner(LARGE_FLEET)
    planner.begin_step((), limit_s=60)
    try:
        own = [done(planner, Toy(urgency=u, is_built_in=True)) == os.getpid() for u in Urgency]
    finally:
        planner.reset()
    assert own == [True, True, False]


@pytest.mark.parametrize("is_real_time", [False, True])
@pytest.mark.parametrize(
    ("job", "cause"), [(Toy(signal=signal.SIGTERM), "killed by signal 15"), (Toy(99), "after 1 s")]
)
def test_a_crash_or_a_hang_costs_that_job_alone(planner, is_real_time, job, cause):
    planner.is_real_time = is_real_time
    planner.begin_step((), limit_s=1 if job.sleep_s else 60)
    assert cause in done(planner, job)
    assert cause in list(planner.late_jobs.values())[-1].failure
    planner.begin_step((), limit_s=60)
    assert isinstance(done(planner, Toy()), int)


def test_an_escape_waits_for_no_plan_and_a_cancelled_job_frees_its_worker(planner):
    planner.is_real_time = True
    for number in range(9):  # More than there are workers.
        planner.start(f"hung {number}", Toy(99))
    assert isinstance(done(planner, Toy(urgency=Urgency.ESCAPE)), int)
    planner.begin_step((), limit_s=60)
    for number in range(1, 9):
        planner.cancel(f"hung {number}")
    assert isinstance(done(planner, Toy()), int)


def test_a_worker_that_died_while_idle_is_replaced(planner):
    os.kill(first := done(planner, Toy()), signal.SIGKILL)
    with suppress(ChildProcessError):
        os.waitid(os.P_PID, first, os.WEXITED | os.WNOWAIT)
    assert isinstance(done(planner, Toy()), int)


def test_a_worker_does_not_keep_the_services_port(planner):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = listener.getsockname()
        done(planner, Toy())
    socket.create_server(address).close()


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(signal, "alarm"), reason="needs POSIX")
def test_a_hung_worker_ends_by_itself_if_nobody_looks(planner):
    done(planner, Toy())
    planner.is_real_time = True
    planner.begin_step((), limit_s=0.1)
    planner.start("job", job := Toy(99))
    planner.tend()
    time.sleep(4)
    assert f"signal {signal.SIGALRM.value}" in planner.take("job", job, 0)
