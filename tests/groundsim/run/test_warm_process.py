"""The flight process that `fly` keeps from call to call."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from groundsim import InputError, RunError, fly
from groundsim.run import FlightProcess, spare
from groundsim.scenario import checks
from tests.support.scenarios import NOISE, goal, pair

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="forks, and sends signals")


def raising(seed=1, law="ipm"):
    higher = goal({"kind": "change", "da_km": 1}, law=law)
    return pair({"duration_s": 9000, "navigation": NOISE, "seed": seed, "goal": [higher]})


def warm_pid():
    (process,) = spare._spare
    assert process.is_alive()
    return process.pid


def interrupt(*_):
    raise KeyboardInterrupt


@pytest.fixture(scope="module")
def burns():
    return fly(raising()).burns


def test_it_outlasts_other_flights_bad_input_and_an_interruption(burns):
    fly(pair())
    pid = warm_pid()
    assert fly(raising(seed=2)).burns != burns
    with pytest.raises(InputError):
        fly({"duration_s": -1})
    with pytest.raises(KeyboardInterrupt):
        fly(raising(), progress=lambda time_s: time_s > 3000 and interrupt())
    assert fly(raising()).burns == burns
    assert warm_pid() == pid


def test_one_that_died_in_flight_is_replaced(burns):
    fly(pair())
    pid = warm_pid()
    with pytest.raises(RunError, match="signal 9"):
        fly(raising(), progress=lambda time_s: time_s == 0 and os.kill(pid, signal.SIGKILL))
    assert fly(raising()).burns == burns


def test_one_whose_last_order_was_cut_short_is_not_used_again(burns, monkeypatch):
    fly(pair())
    pid = warm_pid()
    with monkeypatch.context() as patch:
        patch.setattr(FlightProcess, "finish", interrupt)
        with pytest.raises(KeyboardInterrupt):
            fly(pair())
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)
    assert fly(raising()).burns == burns


def test_threads_fly_at_once_and_leave_one_process(burns):
    both = threading.Barrier(2, timeout=600)

    def flown(seed):
        return fly(raising(seed), progress=lambda time_s: time_s == 0 and both.wait()).burns

    with ThreadPoolExecutor(2) as threads:
        first, second = threads.map(flown, [1, 2])
    assert (first, second) == (burns, fly(raising(2)).burns)
    assert warm_pid()


def burns_and_pid():
    return fly(raising()).burns, warm_pid()


@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_a_fork_has_its_own_and_leaves_the_parents_alone(burns):
    _, pid = burns_and_pid()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        forks_burns, forks_pid = pool.apply(burns_and_pid)
    assert forks_burns == burns
    assert forks_pid != pid
    assert burns_and_pid() == (burns, pid)


def test_a_users_law_is_imported_anew_for_each_flight(monkeypatch):
    monkeypatch.setattr(checks, "installed_laws", lambda: ("mine",))
    fly(pair())
    flying = []
    (process,) = spare._spare
    fly(raising(law="mine"), progress=lambda _: flying.append(process.is_flying))
    assert set(flying) == {False}


SCRIPT = """
import os, sys
from groundsim import fly
fly("opm")
if not os.fork():
    os.close(2)
    sys.stdin.read()
os.kill(os.getpid(), 9)
"""


def test_it_ends_with_a_killed_parent_though_a_fork_of_that_lives_on():
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", SCRIPT], **pipes) as parent:
        reader = threading.Thread(target=parent.stderr.read)  # The flight process holds it open.
        reader.start()
        assert parent.wait(600) == -signal.SIGKILL
        reader.join(60)
        has_ended = not reader.is_alive()
        parent.stdin.close()
    assert has_ended
