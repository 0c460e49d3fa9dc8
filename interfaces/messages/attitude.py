"""Where a body is told to point, and where it does point. They need a `body`."""

import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from interfaces.schema import Count, Model, Name, Nanoseconds, Number, Text

UNIT_TOLERANCE = 1e-3  # Of a quaternion's length. Single precision passes, and a blunder does not.


def _of_unit_length(quaternion: tuple[float, ...]) -> tuple[float, ...]:
    if not abs(math.hypot(*quaternion) - 1) <= UNIT_TOLERANCE:
        raise ValueError("a quaternion must have a length of 1")
    return quaternion


Quaternion = Annotated[
    tuple[Number, Number, Number, Number],
    AfterValidator(_of_unit_length),
    Field(description="Hamilton's (w, x, y, z). It turns a vector on the body's axes into RTN."),
]


class Point(Model):
    """Turn to an attitude, and hold it in the spacecraft's own RTN frame. A repeat does nothing.

    Of the commands in force, the one with the highest id rules. With none, the body turns back
    to its own `pointing`.
    """

    kind: Literal["point"] = "point"
    spacecraft: Name
    id: Count = Field(description="Unique among the spacecraft's attitude commands.")
    start_ns: Nanoseconds = Field(description="When the turn begins; at once, if that is past.")
    expires_ns: Nanoseconds = Field(description="When the turn back begins.")
    quaternion: Quaternion

    @model_validator(mode="after")
    def _has_time(self) -> Self:
        if self.expires_ns <= self.start_ns:
            raise ValueError("expires_ns must be after start_ns")
        return self


class Withdraw(Model):
    """This attitude command expires now, whether or not it has arrived."""

    kind: Literal["withdraw"] = "withdraw"
    spacecraft: Name
    id: Count


class PointStatus(Model):
    """Answers every `Point` and `Withdraw`, repeats too. It does not say that the body turned."""

    kind: Literal["point"] = "point"
    spacecraft: Name
    id: Count
    state: Literal["accepted", "withdrawn", "expired", "rejected"]
    reason: Text = ""


class Attitude(Model):
    """How one body was measured to lie."""

    spacecraft: Name
    time_ns: Nanoseconds = Field(description="When it held; not later than its cycle.")
    quaternion: Quaternion


AttitudeCommand = Point | Withdraw
