"""Telecommands, each of which gets exactly one result."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from interfaces.messages.targets import HillTarget, Target
from interfaces.schema import (
    MAX_SPACECRAFT,
    Count,
    Flag,
    Model,
    Name,
    Nanoseconds,
    Number,
    Positive,
    Seconds,
    Text,
)

# A spacecraft that is slower than a gentle docking has arrived, however tight its tolerance.
_DOCKING_SPEED_M_S = 0.05
# In a low orbit, an error in velocity swings the position by about this many seconds' worth.
_RADIAN_OF_LOW_ORBIT_S = 1000.0


class GoalTerms(Model):
    """What a goal says apart from its times, which files give in s and messages in ns."""

    target: Target
    law: Name = "optimal"
    tolerance_m: Positive = 10.0
    tolerances_m: tuple[Positive, Positive, Positive] | None = Field(
        None, description="While kept: radial, along-track, cross-track. Nil: `tolerance_m`."
    )
    velocity_tolerance_m_s: Positive | None = Field(
        None, description="For a `hill` target. Nil: 0.05, or `tolerance_m` / 1000 s if more."
    )
    keep: Flag = Field(False, description="Hold the target until the next goal.")
    min_interval_s: Seconds = Field(0.0, description="The least time between keeping manoeuvres.")
    passes: Annotated[Count, Field(ge=1, le=1000)] | None = Field(
        None, description="The most manoeuvres to fly in a row. Nil: until within tolerance."
    )
    impulses: Annotated[Count, Field(ge=2, le=720)] | None = Field(
        None, description="For `n-impulse`: how many in a revolution."
    )
    weights: tuple[Positive, Positive, Positive] | None = Field(
        None, description="For `rendezvous`: the price of thrust on each axis, radial first."
    )

    @property
    def axis_tolerances_m(self) -> tuple[float, float, float]:
        """The `tolerances_m`, or their default."""
        return self.tolerances_m or (self.tolerance_m,) * 3

    @property
    def allowed_velocity_error_m_s(self) -> float:
        """The `velocity_tolerance_m_s`, or its default."""
        default_m_s = max(_DOCKING_SPEED_M_S, self.tolerance_m / _RADIAN_OF_LOW_ORBIT_S)
        return self.velocity_tolerance_m_s or default_m_s


class Goal(GoalTerms):
    """Reach a target. Replaces the goal in hand."""

    kind: Literal["goal"] = "goal"
    by_ns: Nanoseconds | None = Field(None, description="The deadline.")
    until_ns: Nanoseconds | None = Field(
        None, description="When the goal will lapse, if known. Laws try to be done by then."
    )

    @model_validator(mode="after")
    def _fits_its_target(self) -> Self:
        if isinstance(self.target, HillTarget) and self.by_ns is None:
            raise ValueError("a hill target holds at one instant; give the goal a deadline")
        if isinstance(self.target, HillTarget) and self.keep:
            raise ValueError("a hill target holds at one instant; to keep one, use a formation")
        return self


class Abort(Model):
    """Drop the goal in hand and stop its burns."""

    kind: Literal["abort"] = "abort"


class Safe(Model):
    """Drop the goal, close the isolation valve and enter safe mode."""

    kind: Literal["safe"] = "safe"


class Resume(Model):
    """Leave safe mode and open the isolation valve."""

    kind: Literal["resume"] = "resume"


class SetParameter(Model):
    """Change one of the flight configuration's parameters, for the whole service."""

    kind: Literal["parameter"] = "parameter"
    name: Name
    value: Number


Action = Annotated[Goal | Abort | Safe | Resume | SetParameter, Field(discriminator="kind")]


class Telecommand(Model):
    """An action for one spacecraft or a group. A group shares out a formation's slots."""

    type: Literal["telecommand"] = "telecommand"
    id: Name = Field(description="Unique. A repeat is not carried out; it gets the same result.")
    spacecraft: Annotated[tuple[Name, ...], Field(max_length=MAX_SPACECRAFT)] = ()
    action: Action


class Result(Model):
    """Whether a telecommand was taken. What comes of a goal is told by `GoalStatus`."""

    type: Literal["result"] = "result"
    id: Name
    time_ns: Nanoseconds
    accepted: Flag
    reason: Text = ""
