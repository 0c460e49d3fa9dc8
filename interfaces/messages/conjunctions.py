"""A warning of a close approach, as a telecommand: what a Conjunction Data Message says."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, Strict

from interfaces.instants import InstantNs
from interfaces.schema import Model, Name, Number, Vector, _whole
from interfaces.timebase import NEVER_NS

MAX_RADIUS_M = 10_000.0
MAX_VARIANCE = 1e20  # in SI; the usual placeholder for an unknown one is (10 Earth radii)², 4e15

# A time that may precede the epoch.
Instant = Annotated[int, Strict(), Field(ge=-NEVER_NS, le=NEVER_NS), BeforeValidator(_whole)]
Variance = Annotated[Number, Field(ge=-MAX_VARIANCE, le=MAX_VARIANCE)]


class ConjunctionObject(Model):
    """One of the two objects, in GCRF at the time of closest approach."""

    designator: Name = Field(description="Its catalogue number.")
    name: Name | None = None
    position_m: Vector
    velocity_m_s: Vector
    covariance_rtn: Annotated[tuple[Variance, ...], Field(min_length=21, max_length=21)] = Field(
        description="Of position and velocity on its own RTN axes: the lower triangle, by rows."
    )

    @property
    def label(self) -> str:
        return self.name or self.designator


class Conjunction(Model):
    """Keep this close approach under `max_collision_probability`. Replaces an older message."""

    kind: Literal["conjunction"] = "conjunction"
    closest_ns: Instant = Field(description="The time of closest approach.")
    created_ns: Instant | None = Field(None, description="Nil: newer than any before it.")
    primary: ConjunctionObject = Field(description="The spacecraft itself.")
    secondary: ConjunctionObject
    radius_m: Annotated[Number, Field(gt=0, le=MAX_RADIUS_M)] = Field(
        description="The hard-body radius of the two together."
    )
    commit_ns: InstantNs | None = Field(
        None, description="Burn by this time. Nil: `commit_lead_s` before the closest approach."
    )
