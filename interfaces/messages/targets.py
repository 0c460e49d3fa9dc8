"""What a goal can ask for. People type these, so scenarios and messages use the same keys."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.schema import Degrees, Model, Name, Number, Vector

Length = Annotated[Number, Field(ge=-1e6, le=1e6)]
PhaseOrigin = Literal["node", "x-axis"]


class _Deltas(Model):
    da_km: Annotated[Number, Field(ge=-1e6, le=1e6)] | None = None
    de: Annotated[Number, Field(gt=-1, lt=1)] | None = None
    di_deg: Annotated[Number, Field(ge=-180, le=180)] | None = None
    draan_deg: Degrees | None = None
    dargp_deg: Degrees | None = None
    dmean_anomaly_deg: Degrees | None = None


class ChangeTarget(_Deltas):
    """Change mean elements against the coasting orbit, and disturb the rest as little as can be."""

    kind: Literal["change"] = "change"

    @model_validator(mode="after")
    def _sets_something(self) -> Self:
        _require_an_element(self)
        return self


class ElementsTarget(Model):
    """Reach these mean elements; those left out are free."""

    kind: Literal["elements"] = "elements"
    a_km: Annotated[Number, Field(gt=EARTH_RADIUS_M / 1e3, le=1e6)] | None = None
    e: Annotated[Number, Field(ge=0, lt=0.95)] | None = None
    i_deg: Annotated[Number, Field(ge=0, le=180)] | None = None
    raan_deg: Degrees | None = None
    argp_deg: Degrees | None = None

    @model_validator(mode="after")
    def _is_an_orbit(self) -> Self:
        if self.a_km and self.e and self.a_km * 1e3 * (1 - self.e) <= EARTH_RADIUS_M:
            raise ValueError("the perigee is under the ground; raise a_km or lower e")
        _require_an_element(self)
        return self


class DifferencesTarget(_Deltas):
    """The deputy's mean elements minus the chief's; those left out are zero."""

    kind: Literal["differences"] = "differences"
    chief: Name


class Slot(Model):
    """A place on a formation about a chief (Vaddi and others 2005, equations 1 to 3)."""

    chief: Name
    shape: Literal["pco", "gco", "along-track"]
    radius_m: Annotated[Number, Field(ge=0, le=1e6)] = 0.0
    phase_deg: Degrees | None = Field(None, description="Left out: the cheapest slot.")
    offset_m: Length = Field(0.0, description="Of the formation's centre, ahead of the chief.")
    phase_origin: PhaseOrigin | None = Field(
        None, description="Left out: the node, or the x axis if the chief is equatorial."
    )

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if self.shape != "along-track" and self.radius_m == 0:
            raise ValueError(f"a {self.shape} needs a radius_m above 0")
        if self.shape == "along-track" and self.radius_m and self.offset_m:
            raise ValueError("an along-track slot has one distance; keep offset_m, drop radius_m")
        return self


class FormationTarget(Slot):
    """A slot on a formation about a chief."""

    kind: Literal["formation"] = "formation"


class VectorsTarget(Model):
    """Relative eccentricity and inclination vectors, times a, as flown formations state them."""

    kind: Literal["ei-vectors"] = "ei-vectors"
    chief: Name
    eccentricity_m: tuple[Length, Length]
    inclination_m: tuple[Length, Length]
    offset_m: Length = Field(0.0, description="The mean distance ahead of the chief.")
    phase_origin: PhaseOrigin | None = Field(None, description="Where the vectors' x axis points.")


class HillTarget(Model):
    """This state in the chief's rotating frame, at the goal's deadline."""

    kind: Literal["hill"] = "hill"
    chief: Name
    position_m: Vector
    velocity_m_s: Vector = (0.0, 0.0, 0.0)


class GeoSlotTarget(Model):
    """A geostationary box, the same half width in longitude and in latitude."""

    kind: Literal["geo-slot"] = "geo-slot"
    longitude_deg: Degrees = Field(description="East of Greenwich.")
    half_width_deg: Annotated[Number, Field(ge=0.01, le=5)] = 0.05


ElementTarget = (
    ChangeTarget
    | ElementsTarget
    | DifferencesTarget
    | FormationTarget
    | VectorsTarget
    | GeoSlotTarget
)
Target = Annotated[ElementTarget | HillTarget, Field(discriminator="kind")]


def chief_of(target: Target) -> str | None:
    return getattr(target, "chief", None)


def _require_an_element(target: Model) -> None:
    keys = [key for key in type(target).model_fields if key != "kind"]
    if all(getattr(target, key) is None for key in keys):
        raise ValueError(f"the target sets nothing; give at least one of {', '.join(keys)}")
