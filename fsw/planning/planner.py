"""Jobs: work that may take long, so that a cycle only starts it and a later one takes the result.

Where a job runs is the service's affair. The core sees only whether it was late or lost, and those
are among a cycle's inputs.
"""

import math
from collections.abc import Iterable
from enum import IntEnum
from typing import Protocol, TypeVar

from interfaces.messages.cycles import LateJob

LARGE_FLEET = 32
"""From this many spacecraft on, there are jobs enough to keep several cores busy."""

Result_co = TypeVar("Result_co", covariant=True)


class Urgency(IntEnum):
    """A job never waits behind a less urgent one."""

    ESCAPE = 0
    CHECK_POINT = 1
    ROUTINE = 2


class Job(Protocol[Result_co]):
    """Plain data that pickles. Its result depends on nothing else, and is never None."""

    @property
    def urgency(self) -> Urgency: ...

    @property
    def is_built_in(self) -> bool:
        """False if it runs code from another package."""

    def __call__(self) -> Result_co: ...

    def lost(self, cause: str) -> Result_co:
        """What stands for the result if the job crashed or ran out of time."""


class Planner:
    """Does each job when its result is taken, as a replay does. The service's own works ahead."""

    def __init__(self) -> None:
        self.late_jobs: dict[tuple[str, int], LateJob] = {}
        self.limit_s = math.inf

    def begin_step(self, late_jobs: Iterable[LateJob], limit_s: float) -> None:
        """`limit_s` is the wall time that a job may take."""
        self.late_jobs = {(late.name, late.time_ns): late for late in late_jobs}
        self.limit_s = limit_s

    def start(self, name: str, job: Job[object]) -> None:
        """Its result will be wanted."""

    def cancel(self, name: str) -> None:
        """Its result is no longer wanted."""

    def take(self, name: str, job: Job[Result_co], now_ns: int) -> Result_co | None:
        """None if the job is late: ask again in the next cycle."""
        if not (late := self.late_jobs.get((name, now_ns))):
            self.cancel(name)
            return job()
        if not late.failure:
            return None
        self.cancel(name)
        return job.lost(late.failure)
