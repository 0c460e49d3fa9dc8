"""What the judge must know of a kind of target."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import ClassVar, Generic, TypeVar

from groundsim.scoring.geometry import Miss, Orbits, Sets, miss
from groundsim.scoring.truth_metrics import Times, TruthMetrics
from interfaces.astro.arrays import Array
from interfaces.messages.targets import Target
from interfaces.messages.telemetry import GoalStatus

T = TypeVar("T", bound=Target)


class TargetJudge(ABC, Generic[T]):
    """Measures one spacecraft against one target. A method raises ValueError if there is no
    such orbit. The defaults suit a target in mean elements.
    """

    holds_at_deadline: ClassVar[bool] = False
    """The target is for the goal's deadline, whenever the flight side says that it arrived."""

    def __init__(
        self,
        target: T,
        truth: TruthMetrics,
        name: str,
        given_ns: int,
        statuses: Iterable[GoalStatus] = (),
    ) -> None:
        self.target, self.truth, self.name, self.given_ns = target, truth, name, given_ns
        self.statuses = list(statuses)

    @classmethod
    def open_keys(cls, target: T, group_size: int) -> list[str]:
        """The target's keys that the flight side may choose."""
        return []

    @classmethod
    def unfair_share(cls, targets: Sequence[T]) -> str | None:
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

    def mean(self, name: str, times_ns: Times) -> Orbits:
        return Orbits.of(self.truth.mean_orbits(name, times_ns))

    def miss(self, own: Orbits, times_ns: Times) -> Miss:
        return miss(own, self.desired(own, times_ns), self.sets)

    def errors_m(self, times_ns: Times) -> Array:
        return self.miss(self.mean(self.name, times_ns), times_ns).error_m

    def velocity_error_m_s(self, time_ns: int) -> float | None:
        """None unless the target sets a velocity."""
        return None

    def box_half_width_m(self) -> float | None:
        """Set by a target that is kept as a box about the true position, not in mean elements."""
        return None

    def kept_errors_m(self, times_ns: Times) -> Array:
        return self.errors_m(times_ns)

    def slot_distances_m(self, times_ns: Times) -> Array | None:
        """From the ideal two-body figure about the chief, if the target has one."""
        return None
