"""What a scenario can expect of its run."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from interfaces.instants import InstantS
from interfaces.messages.telemetry import Mode
from interfaces.schema import Count, Flag, Model, Name, NotNegative, Positive

Outcome = Literal["met", "missed", "refused"]
LimitName = Literal[
    "collision",
    "keep-out",
    "passive-safety",
    "closing-speed",
    "retreat",
    "no-burn",
    "radial-thrust",
    "dv-budget",
    "direction",
    "slew",
    "warm-up",
    "sunlight",
    "duty",
    "collision-probability",
    "off-pointing",
    "not-pointed",
]

_QUALIFIERS = {"spacecraft", "goal", "between_s", "absent"}


class Expectation(Model):
    """Each key is one check. `spacecraft` and `goal` narrow what the others look at."""

    spacecraft: Name | None = None
    goal: Annotated[Count, Field(ge=1)] | None = Field(None, description="1 is the first.")

    outcome: Outcome | None = None
    max_dv_m_s: NotNegative | None = None
    min_dv_m_s: NotNegative | None = None
    max_dv_over_bound: Positive | None = None
    max_dv_per_day_m_s: NotNegative | None = None
    max_dv_over_need: Positive | None = None
    max_error_m: NotNegative | None = None
    max_worst_error_m: NotNegative | None = None
    max_rms_error_m: NotNegative | None = None
    min_time_in_tolerance: Annotated[NotNegative, Field(le=1)] | None = None
    min_time_kept: Annotated[NotNegative, Field(le=1)] | None = None
    max_velocity_error_m_s: NotNegative | None = None
    max_slot_rms_m: NotNegative | None = None
    min_distance_m: NotNegative | None = None
    min_reentry_s: InstantS | None = None
    max_reentry_s: InstantS | None = None
    mode: Mode | None = None
    broken_limit: LimitName | None = None

    event: Name | None = None
    between_s: tuple[InstantS, InstantS] | None = None
    absent: Flag = False

    @model_validator(mode="after")
    def _checks_something(self) -> Self:
        if (self.between_s or self.absent) and self.event is None:
            raise ValueError("between_s and absent are about an event; add event")
        if self.between_s and self.between_s[1] < self.between_s[0]:
            raise ValueError("between_s ends before it starts; write [start, end]")
        if self.max_reentry_s is not None and self.max_reentry_s < (self.min_reentry_s or 0):
            raise ValueError("max_reentry_s is before min_reentry_s; swap them")
        if not self.checks:
            keys = ", ".join(key for key in type(self).model_fields if key not in _QUALIFIERS)
            raise ValueError(f"this expects nothing; give at least one of {keys}")
        return self

    @property
    def checks(self) -> list[str]:
        return [key for key, value in self if value is not None and key not in _QUALIFIERS]
