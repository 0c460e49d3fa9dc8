"""What the far approach is told of the object, and what it wants back in its next plan."""

from dataclasses import dataclass

from interfaces.astro.arrays import Array


@dataclass(frozen=True)
class Sighted:
    """How well a chief that sends no fixes is known."""

    covariance: Array
    """Of its position and velocity less the spacecraft's, in GCRF, and of their drags."""

    acquired_s: float
    is_range_known: bool
    is_blind: bool
    """It is lost. Only what keeps the spacecraft safe may be flown."""

    doubted_s: float | None
    """Since when a range that was known has been in doubt."""

    own_sigma_m: float
    """Of the spacecraft's own position, against which a burn is measured."""


@dataclass(frozen=True)
class DriftState:
    probes: int = 0
    end_s: float | None = None
    """When the drift is to end, once it has begun."""

    wanted_m: tuple[float, ...] = ()
    """The relative orbital elements then."""

    is_final: bool = False
    """They are the goal's own. Else the goal's law takes over there."""

    rest_m_s: float = 0.0
    """The Δv expected after this plan."""
