"""What the judge must know of a kind of target."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import ClassVar, Generic, TypeVar, cast

import numpy as np

from groundsim.scoring.geometry import Miss, Orbits, Sets, miss, size
from groundsim.scoring.tesseral_terms import without_tesseral_terms
from groundsim.scoring.truth_metrics import Times, TruthMetrics
from interfaces.astro.arrays import Array
from interfaces.messages.targets import Target, chief_of
from interfaces.messages.telecommands import GoalTerms
from interfaces.messages.telemetry import GoalStatus

T = TypeVar("T", bound=Target)

_ALIKE_M = 500e3  # A chief that is nearer than this has its deputy's tesseral terms.


class TargetJudge(ABC, Generic[T]):
    """Measures one spacecraft against one target. A method raises ValueError if there is no
    such orbit. The defaults suit a target in mean elements.
    """

    holds_at_deadline: ClassVar[bool] = False
    """The target is for the goal's deadline, whenever the flight side says that it arrived."""

    position_step_s: ClassVar[float] = 0.0
    """How often to look, if the kept error is of the true position and not of mean elements."""

    def __init__(
        self,
        target: T,
        truth: TruthMetrics,
        name: str,
        given_ns: int,
        statuses: Iterable[GoalStatus] = (),
        goal: GoalTerms | None = None,
    ) -> None:
        self.target, self.truth, self.name, self.given_ns = target, truth, name, given_ns
        self.statuses = list(statuses)
        self.asked = cast(T, goal.target) if goal else target  # with its open keys still open
        self.is_kept = bool(goal and goal.keep)
        self.tolerances_m = goal.tolerances_m if goal else None

    @classmethod
    def open_keys(cls, target: T, group_size: int) -> list[str]:
        """The target's keys that the flight side may choose."""
        return []

    @classmethod
    def unfair_share(cls, asked: T, targets: Sequence[T]) -> str | None:
        """What is wrong with the targets that the flight side gave to a group's members."""
        return None

    @property
    def sets(self) -> Sets:
        return Sets()

    @abstractmethod
    def desired(self, own: Orbits, times_ns: Times) -> Orbits:
        """The mean orbits that meet the target, with what it leaves free taken from `own`."""

    def arrivals_ns(self) -> list[int]:
        """When the flight side says that it got there."""
        return [status.arrival_ns for status in self.statuses if status.arrival_ns is not None]

    @cached_property
    def ignores_tesseral_terms(self) -> bool:
        """Whether the tesserals' periodic terms are taken out of the mean elements."""
        if not (self.is_kept and (chief := chief_of(self.target))):
            return self.is_kept
        at_ns = self.arrivals_ns()[:1] or [self.given_ns]
        own, other = (self.truth.states(name, at_ns)[0, :3] for name in (self.name, chief))
        return bool(size(own - other) > _ALIKE_M)

    def mean(self, name: str, times_ns: Times) -> Orbits:
        orbits = Orbits.of(self.truth.mean_orbits(name, times_ns))
        return (
            without_tesseral_terms(self.truth.world, orbits, times_ns)
            if self.ignores_tesseral_terms
            else orbits
        )

    def miss(self, own: Orbits, times_ns: Times) -> Miss:
        return miss(own, self.desired(own, times_ns), self.sets)

    def errors_m(self, times_ns: Times) -> Array:
        return self.miss(self.mean(self.name, times_ns), times_ns).error_m

    def velocity_error_m_s(self, time_ns: int) -> float | None:
        """None unless the target sets a velocity."""
        return None

    def box_half_width_m(self) -> float | None:
        """Set by a target that is kept in a box of its own, in place of the tolerance."""
        return None

    def kept_errors_m(self, times_ns: Times) -> Array:
        """With a tolerance for each axis, an error at its own counts as the widest of them."""
        if not self.tolerances_m:
            return self.errors_m(times_ns)
        return max(self.tolerances_m) * (self.reach_m(times_ns) / self.tolerances_m).max(axis=1)

    def reach_m(self, times_ns: Times) -> Array:
        """[time, RTN axis]: how far the spacecraft is off, or gets in an orbit."""
        return self.miss(self.mean(self.name, times_ns), times_ns).reach_m

    def slack_m(self, tolerance_m: float) -> Array:
        """How far a, and each part of the two vectors, may stray while it is kept."""
        if not self.tolerances_m:
            return np.full(5, tolerance_m)
        radial_m, along_m, normal_m = self.tolerances_m
        return np.repeat([radial_m, min(radial_m, along_m / 2), normal_m], [1, 2, 2])

    def pulls_m_s2(self, times_ns: Times) -> Array | None:
        """[time, RTN axis]: what pulls a spacecraft off the target, if that is no orbit."""
        return None

    def shortfall(self, first_ns: int, last_ns: int) -> str:
        """Why the target was not met in this span, for all that its error was small."""
        return ""

    def remark(self) -> str:
        """What a reader might not expect of this target."""
        return ""

    def slot_distances_m(self, times_ns: Times) -> Array | None:
        """From the ideal two-body figure about the chief, if the target has one."""
        return None
