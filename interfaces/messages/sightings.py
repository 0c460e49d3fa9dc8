"""What a spacecraft's sensors see of an object that sends no fixes."""

from typing import Annotated, Literal

from pydantic import Field

from interfaces.schema import Model, Name, Nanoseconds, NotNegative, Vector


class _Sighting(Model):
    spacecraft: Name = Field(description="The observer.")
    object: Name
    time_ns: Nanoseconds = Field(description="When it was seen; not later than its cycle.")


class Bearing(_Sighting):
    """The direction from the observer's centre of mass to the object's."""

    kind: Literal["bearing"] = "bearing"
    direction: Vector = Field(description="In GCRF, of any length.")
    sigma_rad: NotNegative = Field(description="Its noise, on each axis.")
    sensor: Literal["camera", "ranger"] = "camera"


class Range(_Sighting):
    """The distance between the two centres of mass."""

    kind: Literal["range"] = "range"
    range_m: NotNegative
    sigma_m: NotNegative = Field(description="Its noise.")


Sighting = Annotated[Bearing | Range, Field(discriminator="kind")]
