"""Runs the core's planning jobs: in line for lock-step, beside the cycle for real time."""

import importlib
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Plan = TypeVar("Plan")

# The cycle waits this long for the interpreter each time that it has let go of it.
_SWITCH_INTERVAL_S = 1e-4
# Guidance imports these on first use, for a quick start. In real time that would be an overrun.
_SOLVERS = ("clarabel", "scipy.optimize")


class Planner:
    """A thread, not a process: the kernels release the interpreter, and are already loaded."""

    def __init__(self) -> None:
        self._pool: ThreadPoolExecutor | None = None
        self._usual_interval_s = sys.getswitchinterval()

    def submit(self, job: Callable[[], Plan]) -> Future[Plan]:
        if self._pool:
            return self._pool.submit(job)
        future: Future[Plan] = Future()
        try:
            future.set_result(job())
        except Exception as error:
            future.set_exception(error)
        return future

    def leave_the_cycle(self) -> None:
        """From now on, plan on a thread."""
        if not self._pool:
            for name in _SOLVERS:
                importlib.import_module(name)
            self._pool = ThreadPoolExecutor(max_workers=1, thread_name_prefix="planner")
            sys.setswitchinterval(_SWITCH_INTERVAL_S)

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
            sys.setswitchinterval(self._usual_interval_s)
