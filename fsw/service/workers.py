"""Processes that do jobs, so that none can stall the cycle or bring the service down."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, NamedTuple

from fsw.planning.planner import Job, Urgency

# A fork has the service's kernels loaded, and is ready in milliseconds. It is safe only on Linux.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"

CORES = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1

_WORKERS_PER_URGENCY = min(max(CORES, 2), 8)  # At least two, so that a hung job holds up no other.
_NICENESS_PER_URGENCY = 2  # With too few cores, an escape gets twice a routine job's share or more.
_LONGEST_JOB_S, _GRACE_S = 10**8, 2  # For a worker's own timer, which outlasts the service's.


class Finished(NamedTuple):
    name: str
    result: Any
    failure: str
    took_s: float


class WorkerPool:
    """Workers are started when needed, and kept. No call waits for one, except `wait`."""

    def __init__(self) -> None:
        self._queue: dict[str, Job[Any]] = {}
        self._workers: list[_Worker] = []

    def add(self, name: str, job: Job[Any]) -> None:
        self._queue[name] = job

    def remove(self, name: str) -> None:
        self._queue.pop(name, None)
        for worker in self._workers:
            if worker.job and worker.name == name:
                worker.stop()

    def collect(self, limit_s: float) -> list[Finished]:
        """The jobs that have ended since the last call, well or badly."""
        return [done for worker in self._workers if worker.job and (done := worker.look(limit_s))]

    def hand_out(self, limit_s: float, is_wanted: Callable[[Job[Any]], bool]) -> None:
        """Give those of the waiting jobs that are wanted to free workers, oldest first."""
        if not (waiting := [name for name, job in self._queue.items() if is_wanted(job)]):
            return
        self._workers = [worker for worker in self._workers if worker.is_usable()]
        urgencies = {name: self._queue[name].urgency for name in waiting}
        for urgency in Urgency:
            own = [worker for worker in self._workers if worker.urgency is urgency]
            idle = [worker for worker in own if not worker.job]
            room = _WORKERS_PER_URGENCY - len(own) + len(idle)
            for name in [name for name in waiting if urgencies[name] is urgency][:room]:
                if not idle:
                    idle.append(_Worker(urgency))
                    self._workers += idle
                idle.pop(0).begin(name, self._queue.pop(name), limit_s)

    def wait(self, timeout_s: float) -> None:
        wait([worker.link for worker in self._workers if worker.job], timeout_s)

    def close(self) -> None:
        for worker in self._workers:
            worker.stop()
        self._workers.clear()
        self._queue.clear()


class _Worker:
    def __init__(self, urgency: Urgency) -> None:
        self.urgency, self.name = urgency, ""
        self.job: Job[Any] | None = None
        self._began_s, self._is_ready = 0.0, False
        context: Any = multiprocessing.get_context(START_METHOD)
        self.link, far_end = context.Pipe()
        with far_end:
            self._process = context.Process(target=_work, args=(far_end, urgency), daemon=True)
            self._process.start()

    def is_usable(self) -> bool:
        """One that has died with a job is kept until `look` has reported that."""
        return bool(self.job or (not self.link.closed and self._process.is_alive()))

    def begin(self, name: str, job: Job[Any], limit_s: float) -> None:
        self.name, self.job, self._began_s = name, job, time.monotonic()
        if self._is_ready:  # Until it reads, sending could block.
            self._send(limit_s)

    def look(self, limit_s: float) -> Finished | None:
        took_s = time.monotonic() - self._began_s
        try:
            if self.link.poll():
                result = self.link.recv()
                if self._is_ready:
                    self.job = None
                    return Finished(self.name, result, "", took_s)
                self._is_ready = True
                self._send(limit_s)
            if took_s < limit_s:
                return None
            failure = f"planning was stopped after {limit_s:g} s, its planning_limit_s"
        except (EOFError, OSError):
            self._process.join(0.05)
            code = self._process.exitcode or 0
            how = f"was killed by signal {-code}" if code < 0 else f"stopped with exit code {code}"
            failure = f"the planner's process {how}"
        self.stop()
        return Finished(self.name, None, failure, took_s)

    def stop(self) -> None:
        self.job = None
        self._process.kill()
        self.link.close()

    def _send(self, limit_s: float) -> None:
        with suppress(OSError):  # It has died, as `look` will find.
            self.link.send((self.job, limit_s))


def _work(link: Connection, urgency: Urgency) -> None:
    parent = multiprocessing.parent_process()
    assert parent
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the service, which ends this.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    os.dup2(2, 1)  # The service's standard output may be a line to its parent.
    if START_METHOD == "fork":
        _let_go_of_files(but={link.fileno(), parent.sentinel})
    if hasattr(os, "nice"):
        os.nice(_NICENESS_PER_URGENCY * urgency)

    def end_with_parent() -> None:
        parent.join()
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    with suppress(EOFError, ConnectionError):
        link.send(None)
        while True:
            job, limit_s = link.recv()
            # That thread cannot run while a job holds the interpreter, but the kernel's timer does.
            _end_in(int(min(2 * limit_s, _LONGEST_JOB_S)) + _GRACE_S)
            result = job()
            _end_in(0)
            link.send(result)


def _end_in(seconds: int) -> None:
    """0 calls it off."""
    if hasattr(signal, "alarm"):
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(seconds)


def _let_go_of_files(but: set[int]) -> None:
    """The service's sockets and locks must end with it. Their numbers stay taken, by nothing."""
    gc.freeze()  # Nor may anything of the service's be finalised here.
    nothing = os.open(os.devnull, os.O_RDWR)
    held = {int(path.name) for path in Path("/proc/self/fd").iterdir()}
    for descriptor in held - but - {1, 2, nothing}:
        os.dup2(nothing, descriptor)
