"""Which forces a model includes. The truth and the flight side each have their own."""

from datetime import UTC, datetime
from typing import Annotated, Literal, Self

from pydantic import Field, Strict, model_validator

from interfaces.astro.constants import J2
from interfaces.schema import Flag, Model, Number

DEFAULT_EPOCH = datetime(2026, 1, 1, tzinfo=UTC)

Degree = Annotated[int, Strict(), Field(ge=0, le=20)]


class Atmosphere(Model):
    """Exponential, over a spherical Earth, and turning with it."""

    density_kg_m3: Annotated[Number, Field(gt=0, le=2)]
    altitude_km: Annotated[Number, Field(ge=0, le=5000)]
    scale_height_km: Annotated[Number, Field(ge=1, le=2000)]


class Environment(Model):
    gravity_degree: Degree = 0
    gravity_order: Degree = 0
    third_bodies: tuple[Literal["sun", "moon"], ...] = ()
    solar_pressure: Flag = False
    atmosphere: Atmosphere | None = None

    @model_validator(mode="after")
    def _order_fits(self) -> Self:
        if self.gravity_order > self.gravity_degree:
            raise ValueError("gravity_order is above gravity_degree; lower it or raise the degree")
        if len(set(self.third_bodies)) < len(self.third_bodies):
            raise ValueError("third_bodies names a body twice; name each once")
        return self

    @property
    def j2(self) -> float:
        return J2 if self.gravity_degree >= 2 else 0.0

    @property
    def needs_sky(self) -> bool:
        return bool(self.gravity_order or self.third_bodies or self.solar_pressure)
