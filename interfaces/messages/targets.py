"""What a goal can ask for. People type these, so scenarios and messages use the same keys."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.schema import MAX_SPACECRAFT, Count, Degrees, Flag, Model, Name, Number, Vector

Length = Annotated[Number, Field(ge=-1e6, le=1e6)]
PhaseOrigin = Literal["node", "x-axis"]

REENTRY_PERIGEE_KM = 200.0
_GEOSTATIONARY_ALTITUDE_KM, _GRAVEYARD_KM = 35_786.0, (200.0, 2000.0)
_MOST_E = 0.95
_Axis = Annotated[Number, Field(gt=EARTH_RADIUS_M / 1e3, le=1e6)]
_Altitude = Annotated[Number, Field(gt=0, le=1e6)]
_Eccentricity = Annotated[Number, Field(ge=0, lt=_MOST_E)]
_Width = Annotated[Number, Field(gt=0, le=1e6)]
_LocalTime = Annotated[Number, Field(ge=0, le=24)]
_LocalTimeTolerance = Annotated[Number, Field(ge=1, le=3600)]
_Inclination = Annotated[Number, Field(ge=0, le=180)]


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
    a_km: _Axis | None = None
    e: _Eccentricity | None = None
    i_deg: _Inclination | None = None
    raan_deg: Degrees | None = None
    argp_deg: Degrees | None = None
    perigee_altitude_km: _Altitude | None = Field(None, description="In place of `a_km` and `e`.")
    apogee_altitude_km: _Altitude | None = None

    @model_validator(mode="after")
    def _is_an_orbit(self) -> Self:
        _require_clearance(self.a_km, self.e)
        low_km, high_km = self.perigee_altitude_km, self.apogee_altitude_km
        if (low_km is None) != (high_km is None):
            raise ValueError("perigee_altitude_km and apogee_altitude_km go together; give both")
        if low_km and high_km:
            if (self.a_km, self.e) != (None, None):
                raise ValueError("the altitudes take the place of a_km and e; drop one pair")
            if high_km < low_km:
                raise ValueError("apogee_altitude_km is under perigee_altitude_km; swap them")
            if high_km - low_km >= _MOST_E * (high_km + low_km + 2 * EARTH_RADIUS_M / 1e3):
                raise ValueError(f"the altitudes make e over {_MOST_E}; bring them closer")
        _require_an_element(self)
        return self


class DifferencesTarget(_Deltas):
    """The deputy's mean elements minus the chief's; those left out are zero."""

    kind: Literal["differences"] = "differences"
    chief: Name
    j2_invariant: Flag = Field(False, description="Choose `da_km` and `de` to cancel J2's drift.")

    @model_validator(mode="after")
    def _leaves_a_choice(self) -> Self:
        if self.j2_invariant and None not in (self.da_km, self.de):
            raise ValueError("j2_invariant has nothing to choose; leave out da_km, de or both")
        return self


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
    """This state in the chief's rotating frame, at the goal's deadline, and after it if kept."""

    kind: Literal["hill"] = "hill"
    chief: Name
    position_m: Vector
    velocity_m_s: Vector = (0.0, 0.0, 0.0)


class GeoSlotTarget(Model):
    """A geostationary box, the same half width in longitude and in latitude."""

    kind: Literal["geo-slot"] = "geo-slot"
    longitude_deg: Degrees = Field(description="East of Greenwich.")
    half_width_deg: Annotated[Number, Field(ge=0.01, le=5)] = 0.05


class SunSynchronousTarget(Model):
    """A height, and a local time of the node. What is left out is the spacecraft's own."""

    kind: Literal["sun-synchronous"] = "sun-synchronous"
    a_km: _Axis | None = None
    local_time_h: _LocalTime | None = Field(None, description="Mean solar, of the ascending node.")
    local_time_tolerance_s: _LocalTimeTolerance = 60.0
    max_e: _Eccentricity | None = Field(None, description="What a transfer aims to stay within.")


class GroundTrackTarget(Model):
    """An orbit whose track repeats after so many orbits and days."""

    kind: Literal["ground-track"] = "ground-track"
    orbits: Annotated[Count, Field(ge=1, le=20_000)]
    days: Annotated[Count, Field(ge=1, le=1000)]
    half_width_m: _Width | None = Field(None, description="Sideways, on the ground.")
    tube_radius_m: _Width | None = Field(None, description="Sideways and in height, in orbit.")
    longitude_deg: Degrees | None = Field(None, description="Of an ascending node, east.")
    local_time_h: _LocalTime | None = Field(
        None, description="Mean solar, of the ascending node. It makes the orbit sun-synchronous."
    )
    local_time_tolerance_s: _LocalTimeTolerance = 60.0
    i_deg: _Inclination | None = Field(None, description="Mean, to the equator of date.")
    e: _Eccentricity | None = Field(None, description="Nil or 0: the frozen, nearly circular one.")
    argp_deg: Degrees | None = Field(None, description="From the node on the equator of date.")

    @model_validator(mode="after")
    def _has_one_width(self) -> Self:
        if (self.half_width_m is None) == (self.tube_radius_m is None):
            raise ValueError("give either half_width_m, for a band, or tube_radius_m")
        return self

    @property
    def width_m(self) -> float:
        return self.half_width_m or self.tube_radius_m or 0.0


class ConstellationTarget(Model):
    """The place of a satellite that feels no drag, and has these mean elements at the epoch."""

    kind: Literal["constellation"] = "constellation"
    a_km: _Axis
    e: _Eccentricity = 0.0
    i_deg: _Inclination
    raan_deg: Degrees = 0.0
    argp_deg: Degrees = 0.0
    mean_anomaly_deg: Degrees = Field(0.0, description="A group is spaced evenly from here.")
    planes: Annotated[Count, Field(ge=1, le=1000)] = Field(
        1, description="A group fills so many, spaced evenly from `raan_deg`."
    )
    phasing: Annotated[Count, Field(ge=0)] = Field(
        0, description="Walker's f: each plane leads the last by 360° f over the group's size."
    )

    @model_validator(mode="after")
    def _is_a_pattern(self) -> Self:
        _require_clearance(self.a_km, self.e)
        if self.phasing >= self.planes:
            raise ValueError(f"phasing runs from 0 to planes − 1, and planes is {self.planes}")
        if self.planes > 1 and self.i_deg in (0, 180):
            raise ValueError("equatorial orbits share one plane; drop planes, or change i_deg")
        return self


class PhasingTarget(Model):
    """A group in one plane, spread along its orbit at whatever height it shares."""

    kind: Literal["phasing"] = "phasing"
    spacing_deg: Annotated[Number, Field(gt=0, le=180)] | None = Field(
        None, description="From each to the next. Nil: evenly round the orbit."
    )
    order: Annotated[tuple[Name, ...], Field(min_length=2, max_length=MAX_SPACECRAFT)] | None = (
        Field(None, description="From the rear to the front. Nil: so that none overtakes.")
    )


ElementTarget = (
    ChangeTarget
    | ElementsTarget
    | DifferencesTarget
    | FormationTarget
    | VectorsTarget
    | GeoSlotTarget
    | SunSynchronousTarget
    | GroundTrackTarget
    | ConstellationTarget
)
Target = Annotated[ElementTarget | HillTarget | PhasingTarget, Field(discriminator="kind")]


def chief_of(target: Target) -> str | None:
    return getattr(target, "chief", None)


def asks_for_reentry(target: Target) -> bool:
    return _perigee_altitude_km(target) < REENTRY_PERIGEE_KM


def is_disposal(target: Target) -> bool:
    """Whether it ends a mission: in the atmosphere, or in the graveyard above the GEO belt."""
    above_km = _perigee_altitude_km(target) - _GEOSTATIONARY_ALTITUDE_KM
    return asks_for_reentry(target) or _GRAVEYARD_KM[0] <= above_km <= _GRAVEYARD_KM[1]


def unsuited(target: Target, keep: bool, has_deadline: bool, has_tolerances: bool) -> str | None:
    """Why a goal's other keys do not go with its target, if they do not."""
    if isinstance(target, HillTarget) and not (keep or has_deadline):
        return "a hill target holds at one instant; give the goal a deadline, by_s, or keep it"
    if isinstance(target, HillTarget) and keep and any(target.velocity_m_s):
        return "a hill point is kept at rest; drop velocity_m_s, or to circle use a formation"
    if has_tolerances and isinstance(
        target, GeoSlotTarget | SunSynchronousTarget | GroundTrackTarget
    ):
        return f"a {target.kind} target has a box of its own; drop tolerances_m"
    if has_tolerances and isinstance(target, PhasingTarget):
        return "phasing is along the track alone; give tolerance_m in place of tolerances_m"
    return None


def unfilled(target: Target, group: Sequence[str]) -> str | None:
    """Why these spacecraft do not make the target's pattern, if they do not."""
    count = len(group)
    if isinstance(target, PhasingTarget):
        if count < 2:
            return "phasing spaces a group; list at least two spacecraft"
        if target.order and sorted(target.order) != sorted(group):
            return "order must name each of the goal's spacecraft once; mend it, or leave it out"
        if (target.spacing_deg or 0) * (count - 1) >= 360:
            most = f"{360 / count:.6g}"
            return f"{count} spacecraft that far apart lap the orbit; lower spacing_deg to {most}"
    if isinstance(target, ConstellationTarget) and count % target.planes:
        return f"{count} spacecraft do not fill {target.planes} planes evenly; list a multiple"
    return None


def _perigee_altitude_km(target: Target) -> float:
    """Infinite unless the target sets one. An e that is left out counts as 0."""
    if isinstance(target, ElementsTarget) and target.a_km:
        return target.a_km * (1 - (target.e or 0)) - EARTH_RADIUS_M / 1e3
    return getattr(target, "perigee_altitude_km", None) or math.inf


def _require_clearance(a_km: float | None, e: float | None) -> None:
    if a_km and e and a_km * 1e3 * (1 - e) <= EARTH_RADIUS_M:
        raise ValueError("the perigee is under the ground; raise a_km or lower e")


def _require_an_element(target: Model) -> None:
    keys = [key for key in type(target).model_fields if key != "kind"]
    if all(getattr(target, key) is None for key in keys):
        raise ValueError(f"the target sets nothing; give at least one of {', '.join(keys)}")
