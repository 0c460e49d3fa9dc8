"""The way in to a point that is inside the keep-out distance."""

import math
from typing import Annotated

from pydantic import Field, field_validator

from interfaces.messages.targets import HillTarget, Target
from interfaces.schema import Model, Number, Vector

_LEAST_RANGE_M = 0.01


class Corridor(Model):
    """A cone from the chief. Inside the keep-out distance, the spacecraft may be only there."""

    axis: Vector = Field(description="From the chief outwards, on its Hill axes. Of any length.")
    half_angle_deg: Annotated[Number, Field(gt=0, lt=90)]
    max_closing_m_s: Annotated[Number, Field(ge=1e-4, le=100)]

    @field_validator("axis")
    @classmethod
    def _points_somewhere(cls, axis: Vector) -> Vector:
        if not 1e-9 < math.hypot(*axis) < math.inf:
            raise ValueError("the axis has no length; write one such as [0, -1, 0]")
        return axis

    def unsuited(self, target: Target, law: str) -> str | None:
        """Why it does not go with a goal's other keys, if it does not."""
        if not isinstance(target, HillTarget):
            return f"a corridor leads to a hill target, and this is {target.kind}; drop corridor"
        if law != "optimal":
            return f"only the optimal law flies a corridor; drop law = {law!r}"
        if any(target.velocity_m_s):
            return "a corridor leads to a point at rest; drop velocity_m_s"
        if (range_m := math.hypot(*target.position_m)) < _LEAST_RANGE_M:
            return "position_m is the chief's own centre, where a corridor has no width"
        along_m = sum(a * p for a, p in zip(self.axis, target.position_m, strict=True))
        cosine = max(min(along_m / math.hypot(*self.axis) / range_m, 1.0), -1.0)
        if (off_deg := math.degrees(math.acos(cosine))) >= self.half_angle_deg:
            return (
                f"position_m is outside the corridor: {off_deg:.3g}° from its axis, which points"
                f" away from the chief, and half_angle_deg is {self.half_angle_deg:g}"
            )
        return None
