"""What a law returns."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntFlag
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fsw.dynamics.forces import Three
from fsw.dynamics.onboard import Hold
from fsw.guidance.drag.state import SteeringState
from fsw.guidance.far.state import DriftState
from fsw.guidance.impulsive.state import TransferState
from fsw.guidance.keeping.state import KeepingState
from fsw.guidance.spiral.state import LegState
from interfaces.astro.arrays import Array

ORBITS_FOR_A_PASS = 2.5  # The usual two orbits of burns, and the wait for a verdict.
_AIR_KNOWN_S = 2 * 86400.0  # A forecast that counts on the air is firm only after this long.


class NoPlanError(Exception):
    """No plan meets the goal. The message is for the user, and names the limit in the way."""


class Free(IntFlag):
    """What differential correction may change in a burn."""

    NOTHING = 0
    RADIAL = 1
    TRANSVERSE = 2
    NORMAL = 4
    SIZE = 8  # along the burn's own direction
    TIME = 16
    VECTOR = RADIAL | TRANSVERSE | NORMAL


class Axis(IntFlag):
    """The components of a miss in mean elements, in order. All are lengths.

    A `hill` target's are instead its position, then its velocity over the mean motion.
    """

    A = 1
    ALONG_TRACK = 2
    ECCENTRICITY = 4  # the eccentricity vector, along the desired perigee
    PERIGEE = 8  # and across it
    INCLINATION = 16  # the inclination vector, along the desired node
    NODE = 32  # and across it
    ALL = 63


def rows_of(axes: int) -> list[int]:
    """The indices in a miss of these axes."""
    return [row for row in range(6) if axes >> row & 1]


@dataclass(frozen=True)
class Burn:
    """A Δv on the spacecraft's own RTN axes, flown as a finite burn centred on `time_s`."""

    time_s: float
    dv_rtn_m_s: Three
    free: int = Free.VECTOR
    span_s: float = 0.0  # A throttled thruster spreads the burn over this long.

    def with_dv(self, dv_rtn_m_s: ArrayLike) -> Self:
        radial, transverse, normal = map(float, dv_rtn_m_s)  # type: ignore[arg-type]
        return replace(self, dv_rtn_m_s=(radial, transverse, normal))


@dataclass(frozen=True)
class Plan:
    burns: tuple[Burn, ...]
    """In order of time."""

    arrival_s: float | None = None
    """When the target is met, or a keeping plan runs out. None: at the end of the last burn."""

    axes: int = Axis.ALL
    """The components of the miss that the plan takes to zero."""

    bound_m_s: float | None = None
    """A lower bound on the cost, if the law proves one."""

    review_s: float | None = None
    """An extra check point, with no burn of its own."""

    too_small: tuple[Burn, ...] = ()
    """Burns left out for being under the minimum impulse. The sequencer reports them."""

    memory: tuple[float, ...] = ()
    """Whatever numbers the law wants back at the next check point."""

    outlook: tuple[Burn, ...] = ()
    """The burns that it expects after this plan. They are told in telemetry, and never flown."""

    warning: str = ""
    """Why the tolerance cannot be kept, if it cannot."""

    error_m: float | None = None
    """The law's own estimate of the error now, if it knows better than one state can tell."""

    remark: str = ""
    """For the operator: what the whole transfer takes, and what waiting would save."""

    holds: tuple[Hold, ...] = ()
    """A body's attitudes between its burns, in order. They last until a plan replaces them."""

    transfer: TransferState | None = None
    """Set if the default law planned it burn by burn,"""

    leg: LegState | None = None
    """or as one leg of a long transfer."""

    keeping: KeepingState | None = None
    """What the default law wants back in its later plans, while the goal is kept."""

    departure_m_s: Three | None = None
    """In a corridor: the velocity on the chief's Hill axes with which a retreat would begin."""

    drift: DriftState | None = None
    """Set if it is one leg of the far approach to an object that is only seen."""

    steering: SteeringState | None = None
    """Set if it is one step of a group's motion along the track."""

    @property
    def rest_m_s(self) -> float:
        """The Δv that the goal is expected to take after these burns."""
        return whole.rest_m_s if (whole := self.leg or self.drift or self.steering) else 0.0

    @property
    def end_s(self) -> float | None:
        """When the whole transfer is expected to end, if this is one leg of it."""
        return whole.end_s if (whole := self.leg or self.drift) else None

    def is_firm(self, now_s: float) -> bool:
        """Whether it knows what the whole will take, so that later plans can be held to that."""
        if self.steering:
            return now_s >= self.steering.since_s + _AIR_KNOWN_S
        return not self.drift or self.drift.is_final

    @property
    def turned_s(self) -> list[tuple[float, float]]:
        """When it holds an attitude, and then when it asks its chief to."""
        asked = self.steering and self.steering.chief_share
        spans_s = [(hold.start_s, hold.end_s) for hold in self.holds]
        return [*spans_s, (asked.start_s, asked.end_s)] if asked and asked.share else spans_s


def as_rows(burns: Iterable[Burn]) -> Array:
    """[burn, 4]: the time, then the Δv."""
    return np.array([(burn.time_s, *burn.dv_rtn_m_s) for burn in burns]).reshape(-1, 4)


def as_burns(rows: Array) -> tuple[Burn, ...]:
    return tuple(Burn(row[0], tuple(row[1:])) for row in rows.tolist())
