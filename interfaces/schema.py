"""The base class and field types of everything that is read from a file or a socket."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, Strict

from interfaces.timebase import NEVER_NS

MAX_SPACECRAFT = 256
MAX_TIME_S = 1e9  # 31 years


class Model(BaseModel):
    """Immutable and finite, and refuses keys that it does not know."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        defer_build=True,
    )


def _whole(value: object) -> object:
    """JavaScript sends a large integer as a float; up to 2^53 nothing is lost."""
    if type(value) is float and value.is_integer() and abs(value) <= 2**53:
        return int(value)
    return value


Number = Annotated[float, Strict()]
Positive = Annotated[float, Strict(), Field(gt=0, le=1e12)]
NotNegative = Annotated[float, Strict(), Field(ge=0, le=1e12)]
Seconds = Annotated[float, Strict(), Field(ge=0, le=MAX_TIME_S)]
Degrees = Annotated[float, Strict(), Field(ge=-720, le=720)]
Component = Annotated[float, Strict(), Field(ge=-1e10, le=1e10)]
Vector = tuple[Component, Component, Component]
Flag = Annotated[bool, Strict()]
Count = Annotated[int, Strict(), Field(ge=0, le=NEVER_NS), BeforeValidator(_whole)]
Nanoseconds = Count
Name = Annotated[str, Strict(), Field(min_length=1, max_length=64, pattern=r"^[^\x00-\x1f\x7f]+$")]
Text = Annotated[str, Strict(), Field(max_length=2000)]
