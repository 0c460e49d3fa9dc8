"""Runs one spacecraft's planning jobs off the cycle, and decides which cycle takes each result."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Protocol, TypeVar

from fsw.planning.job import PlanningJob, PlanningResult

T = TypeVar("T")


class Submit(Protocol):
    """Runs a job off the cycle, as `concurrent.futures.Executor.submit` does."""

    def __call__(self, job: Callable[[], T], /) -> Future[T]: ...


@dataclass
class SchedulerState:
    job: PlanningJob | None = None
    due_ns: int = 0  # of this job, or of the last


class JobScheduler:
    def __init__(self, submit: Submit | None, state: SchedulerState) -> None:
        self._submit, self.state = submit, state
        self._future: Future[PlanningResult] | None = None
        if state.job:
            self.start(state.job, state.due_ns)

    def start(self, job: PlanningJob, due_ns: int) -> None:
        self.state.job, self.state.due_ns = job, due_ns
        self._future = self._submit(job) if self._submit else None

    def take(self, now_ns: int) -> tuple[PlanningJob, PlanningResult] | None:
        """The result, at a fixed mission time however long the work really took."""
        job, future = self.state.job, self._future
        if job is None or now_ns < self.state.due_ns:
            return None
        self.state.job = self._future = None
        return job, job() if future is None else future.result()

    def cancel(self) -> None:
        if self._future:
            self._future.cancel()
        self.state.job = self._future = None
