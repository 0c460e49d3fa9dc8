"""Holds one job at a time, and decides which cycle takes its result."""

from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from fsw.planning.job import PlanningJob
from fsw.planning.planner import Job, Planner

AnyJob = TypeVar("AnyJob", bound=Job[Any])


class JobInHand(Protocol[AnyJob]):
    """What a scheduler stores. Each type of job has a dataclass like `SchedulerState`."""

    job: AnyJob | None
    due_ns: int
    late_ns: int


@dataclass
class SchedulerState:
    job: PlanningJob | None = None
    due_ns: int = 0  # of this job, or of the last
    late_ns: int = 0  # How long the job in hand has kept the core waiting.


class JobScheduler(Generic[AnyJob]):
    """No two schedulers may have the same `name`, under which a late job is recorded."""

    def __init__(self, planner: Planner, name: str, state: JobInHand[AnyJob]) -> None:
        self._planner, self._name, self.state = planner, name, state
        if state.job:
            planner.start(name, state.job)

    def start(self, job: AnyJob, due_ns: int) -> None:
        self.state.job, self.state.due_ns, self.state.late_ns = job, due_ns, 0
        self._planner.start(self._name, job)

    def take(self, now_ns: int) -> tuple[AnyJob, Any] | None:
        """The job and its result: never before it is due, and later only in real time."""
        state, job = self.state, self.state.job
        if job is None or now_ns < state.due_ns:
            return None
        if (result := self._planner.take(self._name, job, now_ns)) is None:
            state.late_ns = now_ns - state.due_ns + 1
            return None
        state.job, state.late_ns = None, 0
        return job, result

    def cancel(self) -> None:
        if self.state.job:
            self._planner.cancel(self._name)
        self.state.job, self.state.late_ns = None, 0
