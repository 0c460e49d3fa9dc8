"""The sensors with which a spacecraft sees an object that sends no fixes."""

import math
from typing import Annotated

from pydantic import Field, field_validator

from interfaces.schema import Flag, Model, Number, Positive, Seconds, Vector

_Angle = Annotated[Number, Field(ge=0, le=5)]
_Length = Annotated[Number, Field(ge=0, le=1000)]
_Interval = Annotated[Seconds, Field(gt=0, le=3600)]


class Sensor(Model):
    sigma_deg: _Angle = Field(0.02, description="A bearing's noise on each axis, far off (1σ).")
    max_range_m: Positive = 60_000.0
    every_s: _Interval = 60.0
    boresight: Vector = Field((1.0, 0.0, 0.0), description="On the axes of a `body`.")
    field_deg: Annotated[Number, Field(ge=1, le=180)] = Field(
        30.0, description="The whole cone. With no `body`, it is always on the object."
    )
    sun_exclusion_deg: Annotated[Number, Field(ge=0, le=120)] = 30.0
    false_share: Annotated[Number, Field(ge=0, le=1)] = Field(
        0.0, description="The share of its sightings that are of something else."
    )

    @field_validator("boresight")
    @classmethod
    def _points_somewhere(cls, boresight: Vector) -> Vector:
        if math.hypot(*boresight) < 1e-9:
            raise ValueError("it has no length; write one such as [1, 0, 0]")
        return boresight


class Camera(Sensor):
    """It gives bearings of an object that the Sun lights."""

    bias_deg: _Angle = Field(0.0, description="The size of its lasting error on each axis (1σ).")


class Ranger(Sensor):
    """A lidar, which has its own light. It gives ranges, and if it `scans`, coarse bearings."""

    sigma_m: _Length = 0.05
    bias_m: _Length = Field(0.0, description="The size of its lasting error (1σ).")
    scans: Flag = True
    sigma_deg: _Angle = 0.1
    max_range_m: Positive = 500.0
    every_s: _Interval = 10.0
    sun_exclusion_deg: Annotated[Number, Field(ge=0, le=120)] = 0.0
