"""What one leg of a long transfer hands on to the next."""

from dataclasses import dataclass

from fsw.guidance.law_state import LawState
from fsw.guidance.spiral.trajectory import ReferenceTrajectory


@dataclass(frozen=True, eq=False)
class LegState(LawState):
    end_s: float
    """When the whole transfer is expected to end."""

    rest_m_s: float = 0.0
    """The Δv expected after this leg."""

    trajectory: ReferenceTrajectory | None = None
    """None once the air does the rest of a descent."""

    sense: float = 1.0
    durations_s: tuple[float, ...] = ()
    """Of the leg's burns, which keep their times when the thrust is calibrated anew."""
