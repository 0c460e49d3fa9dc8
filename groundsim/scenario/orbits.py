"""The ways in which a scenario can give a spacecraft's first orbit."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from interfaces.constants import EARTH_RADIUS_M
from interfaces.schema import Degrees, Flag, Model, Name, Number, Text, Vector
from interfaces.targets import Slot


class ElementsOrbit(Model):
    a_km: Annotated[Number, Field(gt=0, le=1e6)]
    e: Annotated[Number, Field(ge=0, lt=0.95)] = 0.0
    i_deg: Annotated[Number, Field(ge=0, le=180)] = 0.0
    raan_deg: Degrees = 0.0
    argp_deg: Degrees = 0.0
    mean_anomaly_deg: Degrees | None = None
    true_anomaly_deg: Degrees | None = None
    mean: Flag = False

    @model_validator(mode="after")
    def _is_one_orbit(self) -> Self:
        if self.mean_anomaly_deg is not None and self.true_anomaly_deg is not None:
            raise ValueError("mean_anomaly_deg and true_anomaly_deg say the same thing; drop one")
        depth_km = EARTH_RADIUS_M / 1e3 - self.a_km * (1 - self.e)
        if depth_km >= 0:
            raise ValueError(
                f"the perigee is {depth_km:.0f} km under the ground; raise a_km, which counts"
                " from the Earth's centre, or lower e"
            )
        return self


class StateOrbit(Model):
    position_m: Vector
    velocity_m_s: Vector


class HillOrbit(Model):
    chief: Name
    hill_position_m: Vector
    hill_velocity_m_s: Vector = (0.0, 0.0, 0.0)


class FileOrbit(Model):
    file: Text


class TleOrbit(Model):
    tle: Text | Annotated[tuple[Text, ...], Field(min_length=2, max_length=3)]


FirstOrbit = ElementsOrbit | StateOrbit | Slot | HillOrbit | FileOrbit | TleOrbit
