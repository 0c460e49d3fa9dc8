"""Does the flight core's jobs, and notes those that were late or lost."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from fsw.planning.planner import LARGE_FLEET, Job, Planner, Urgency
from fsw.service.workers import CORES, Finished, WorkerPool
from interfaces.messages.cycles import LateJob

_LOOK_S = 0.1  # While lock-step waits for a worker, between looks at the time limit.


class OutOfPatience(BaseException):
    """No `Exception`, since the core outlives those. It leaves the core half way."""


class ServicePlanner(Planner):
    """In real time, every job goes to a worker process, and the cycle never waits for it.

    Lock-step has no clock to keep, so it waits. It saves the trip to a worker, except for code
    from another package, which may crash or hang, and for the routine jobs of a large fleet, which
    are not wanted at once and fill several cores.
    """

    def __init__(self, fleet_size: int = 1) -> None:
        super().__init__()
        self.is_real_time = False
        self._is_busy = fleet_size >= LARGE_FLEET and CORES > 1
        self.work_s = 0.0
        """The wall time of the jobs that were taken. A restart from the journal spends it again."""
        self._patience_s: float | None = None
        self._pool = WorkerPool()
        self._finished: dict[str, Finished] = {}

    @property
    def works_ahead(self) -> bool:
        return self.is_real_time or self._is_busy

    def start(self, name: str, job: Job[Any]) -> None:
        self.cancel(name)
        self._pool.add(name, job)  # Even if it is for in line, since real time may yet begin.
        if not self.is_real_time:  # One exchange may hold many cycles.
            self.tend()

    def cancel(self, name: str) -> None:
        self._pool.remove(name)
        self._finished.pop(name, None)

    def take(self, name: str, job: Job[Any], now_ns: int) -> Any:
        if self._is_for_a_worker(job) and (name, now_ns) not in self.late_jobs:
            done = self._result_of(name)
            if done and not done.failure:
                self.work_s += done.took_s
                return done.result
            late = LateJob(time_ns=now_ns, name=name, failure=done.failure if done else "")
            self.late_jobs[name, now_ns] = late
        began_s = time.monotonic()
        result = super().take(name, job, now_ns)
        self.work_s += time.monotonic() - began_s
        return result

    @contextmanager
    def with_patience(self, total_s: float) -> Iterator[None]:
        """In here, a wait for a job raises `OutOfPatience` once all waits come to this long."""
        self._patience_s = total_s
        try:
            yield
        finally:
            self._patience_s = None

    def tend(self) -> None:
        """Between cycles: take in what the workers have finished, and give them more."""
        if not self.works_ahead:
            return
        self._collect()
        with suppress(OSError):  # No process can be started just now, so the jobs are late.
            self._pool.hand_out(self.limit_s, self._is_for_a_worker)

    def reset(self) -> None:
        """Forget every job, and end the workers."""
        self._pool.close()
        self._finished.clear()

    def _is_for_a_worker(self, job: Job[Any]) -> bool:
        has_time = self._is_busy and job.urgency is Urgency.ROUTINE
        may_be_stopped = self._patience_s is not None
        return self.is_real_time or has_time or may_be_stopped or not job.is_built_in

    def _result_of(self, name: str) -> Finished | None:
        self._collect()
        while not (self.is_real_time or name in self._finished):
            began_s = time.monotonic()
            self._pool.hand_out(self.limit_s, self._is_for_a_worker)
            self._pool.wait(_LOOK_S)
            self._collect()
            if self._patience_s is not None:
                self._patience_s -= time.monotonic() - began_s
                if self._patience_s < 0:
                    raise OutOfPatience
        return self._finished.pop(name, None)

    def _collect(self) -> None:
        self._finished |= {done.name: done for done in self._pool.collect(self.limit_s)}
