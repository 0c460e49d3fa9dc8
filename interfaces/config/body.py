"""A spacecraft's shape, and how it turns."""

import math
from typing import Annotated, Literal

from pydantic import Field

from interfaces.schema import Flag, Model, NotNegative, Number, Seconds


class RigidBody(Model):
    """A box. Along a unit vector u on its axes it shows the area Σ faces·|u|.

    In `nadir` pointing x is along the track and z is to the Earth. In `sun` pointing z is to the
    Sun, and x is in the orbit's plane, along z × N.
    """

    faces_m2: tuple[NotNegative, NotNegative, NotNegative] = Field(
        description="The area seen along x, y and z."
    )
    pointing: Literal["nadir", "sun"] = Field("nadir", description="What it does when left alone.")
    slew_deg_s: Annotated[Number, Field(ge=1e-3, le=1e4)] = 1.0
    settle_s: Annotated[Seconds, Field(le=86400)] = Field(
        30.0, description="What a turn takes beyond its angle over `slew_deg_s`."
    )
    tolerance_deg: Annotated[Number, Field(ge=0.01, le=45)] = Field(
        2.0, description="It counts as pointed within this angle of an attitude."
    )
    steer_drag: Flag = Field(False, description="It may turn to change its drag.")

    @property
    def drag_area_m2(self) -> float:
        """The mean in its own pointing, in still air; with the Sun at any angle to the orbit."""
        x_m2, y_m2, z_m2 = self.faces_m2
        return x_m2 if self.pointing == "nadir" else (2 * x_m2 + y_m2) / math.pi + z_m2 / 2

    @property
    def srp_area_m2(self) -> float:
        """The mean in its own pointing, likewise."""
        return self.faces_m2[2] if self.pointing == "sun" else self.tumbling_area_m2

    @property
    def tumbling_area_m2(self) -> float:
        """The mean over all directions: a quarter of the surface (Cauchy)."""
        return sum(self.faces_m2) / 2
