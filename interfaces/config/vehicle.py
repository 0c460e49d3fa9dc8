"""A spacecraft as both sides know it: its mass, areas, thruster and operating limits."""

import math
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    Strict,
    field_validator,
    model_serializer,
    model_validator,
)

from interfaces.astro.constants import STANDARD_GRAVITY_M_S2
from interfaces.config.body import RigidBody
from interfaces.config.sensors import Camera, Ranger
from interfaces.instants import NumberOrDate
from interfaces.schema import (
    MAX_TIME_S,
    Flag,
    Model,
    Name,
    NotNegative,
    Number,
    Positive,
    Seconds,
    Vector,
)

MAX_DIRECTIONS = 32
_TYPICAL_AREA_M2_KG = 0.01  # Most spacecraft are within a factor of five of it.


class Thruster(Model):
    """A gimballed thruster points anywhere. A three-axis one has `thrust_n` on each RTN axis.

    With `directions`, in RTN and of any length, each burn is along exactly one of them and has
    the whole of `thrust_n`, whatever the layout. `body_directions` are the same, but fixed in the
    spacecraft's `body`, which must turn to aim them.
    """

    thrust_n: Annotated[Number, Field(ge=1e-9, le=1e8)]
    isp_s: Annotated[Number, Field(ge=1, le=1e9)]
    min_impulse_n_s: NotNegative = 0.0
    max_burn_s: Annotated[Seconds, Field(gt=0)] | None = None
    min_gap_s: Seconds = 0.0
    layout: Literal["gimballed", "three-axis"] = "gimballed"
    throttle: Flag = False
    directions: tuple[Vector, ...] | None = None
    body_directions: tuple[Vector, ...] | None = None
    slew_deg_s: Annotated[Number, Field(ge=1e-3, le=1e4)] | None = None
    warm_up_s: Annotated[Seconds, Field(le=86400)] = 0.0
    branches: Annotated[int, Strict(), Field(ge=1, le=8)] = 1
    thrust_sigma: Annotated[Number, Field(ge=0, le=1)] = Field(
        0.015, description="How much a burn's size is believed to scatter, as a share of it (1σ)."
    )
    pointing_sigma_deg: Annotated[Number, Field(ge=0, le=30)] = Field(
        0.5, description="How much a burn's direction is believed to scatter, on each axis (1σ)."
    )

    @field_validator("directions", "body_directions")
    @classmethod
    def _point_somewhere(cls, directions: tuple[Vector, ...] | None) -> tuple[Vector, ...] | None:
        if directions is not None and not 1 <= len(directions) <= MAX_DIRECTIONS:
            raise ValueError(f"give 1 to {MAX_DIRECTIONS} directions, or leave the key out for any")
        if any(math.hypot(*direction) < 1e-9 for direction in directions or ()):
            raise ValueError("a direction has no length; write one such as [0, 1, 0]")
        return directions

    @model_validator(mode="after")
    def _can_fire(self) -> Self:
        if self.max_burn_s and self.min_impulse_n_s > self.thrust_n * self.max_burn_s:
            raise ValueError("min_impulse_n_s is more than the longest burn delivers; lower it")
        return self

    @model_validator(mode="after")
    def _is_aimed_one_way(self) -> Self:
        others = {
            "directions, which are fixed in the orbit's frame": self.directions,
            'layout = "three-axis", whose axes are the orbit\'s': self.layout == "three-axis",
            "slew_deg_s, since body.slew_deg_s turns them": self.slew_deg_s,
        }
        for other, is_given in others.items():
            if self.body_directions and is_given:
                raise ValueError(f"body_directions do not go with {other}; drop one of the two")
        return self

    @property
    def exhaust_speed_m_s(self) -> float:
        return self.isp_s * STANDARD_GRAVITY_M_S2

    @property
    def notice_s(self) -> float:
        """How long before ignition a burn must be known: to warm up, and to turn from anywhere."""
        return max(self.warm_up_s, 180 / self.slew_deg_s if self.slew_deg_s else 0.0)

    @property
    def is_one_nozzle(self) -> bool:
        """Whether one nozzle gives the whole of a burn."""
        return self.layout == "gimballed" or self.directions is not None

    def cost(self, vector: Iterable[float]) -> float:
        """The size of a force or Δv that propellant pays for: its 2-norm or its 1-norm."""
        return math.hypot(*vector) if self.is_one_nozzle else sum(map(abs, vector))

    def propellant_kg(self, mass_kg: float, dv_m_s: Iterable[float]) -> float:
        """What this Δv takes, from that mass."""
        return -mass_kg * math.expm1(-self.cost(dv_m_s) / self.exhaust_speed_m_s)

    def load(self, vector: Iterable[float]) -> float:
        """The size of a force or Δv on the busiest thruster, which `thrust_n` bounds."""
        return math.hypot(*vector) if self.is_one_nozzle else max(map(abs, vector))


_Edge = Annotated[NumberOrDate, Field(ge=-MAX_TIME_S, le=MAX_TIME_S)]  # It may precede the epoch.


class Limits(Model):
    dv_budget_m_s: NotNegative | None = None
    keep_out_m: NotNegative = 0.0
    no_burn_s: Annotated[tuple[tuple[_Edge, _Edge], ...], Field(max_length=10_000)] = ()
    radial_thrust: Flag = True
    passive_safety_s: Annotated[Seconds, Field(le=30 * 86400)] = 0.0
    sunlit_only: Flag = False
    max_duty: Annotated[Number, Field(gt=0, le=1)] = 1.0
    max_off_pointing: Annotated[Number, Field(ge=0, le=1)] = Field(
        1.0, description="The share of any day that a body may spend away from its `pointing`."
    )
    max_collision_probability: Annotated[Number, Field(gt=0, le=1)] = 1e-4
    # `interfaces.config.safe_defaults` gives these three their defaults.
    prefer_passive_safety_orbits: Annotated[NotNegative, Field(le=100)] = 0.0
    stuck_valve_s: Annotated[Seconds, Field(le=86400)] = 0.0
    keep_clear_m: NotNegative = 0.0
    avoid_in_safe_mode: Flag = True

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for place, (start_s, end_s) in enumerate(self.no_burn_s):
            if end_s <= start_s:
                raise ValueError(f"no_burn_s[{place}] must end after it starts; write [start, end]")
        if self.passive_safety_s and not self.keep_out_m:
            raise ValueError("passive_safety_s needs a distance; set keep_out_m too")
        return self


def _as_text(value: object) -> object:
    """A catalogue number needs no quotes."""
    return str(value) if type(value) is int else value


class Vehicle(Model):
    name: Name
    object_id: Annotated[Name | None, BeforeValidator(_as_text)] = Field(
        None, description="Its catalogue number or international designator, for exported files."
    )
    mass_kg: Annotated[Positive, Field(ge=1e-3)]
    propellant_kg: NotNegative | None = None
    drag_area_m2: NotNegative = Field(
        default_factory=float, description="Left out: the flight side estimates it. 0: no drag."
    )
    drag_coefficient: Annotated[Number, Field(ge=0, le=100)] = 2.2
    srp_area_m2: NotNegative = 0.0
    reflectivity: Annotated[Number, Field(ge=0, le=10)] = 1.0
    body: RigidBody | None = Field(None, description="Its faces take the place of both areas.")
    thruster: Thruster | None = None
    limits: Limits = Limits()
    cooperative: Flag = Field(True, description="False: it sends no fixes, and is only seen.")
    camera: Camera | None = None
    ranger: Ranger | None = None

    @model_validator(mode="after")
    def _is_passive_unless_it_cooperates(self) -> Self:
        if not self.cooperative and (self.can_manoeuvre or self.camera or self.ranger):
            raise ValueError(
                "with cooperative = false it takes no command and sends nothing;"
                " drop its thruster, steer_drag, camera and ranger"
            )
        return self

    @model_validator(mode="after")
    def _has_dry_mass(self) -> Self:
        if self.propellant_kg is not None and self.propellant_kg >= self.mass_kg:
            raise ValueError("propellant_kg must be less than mass_kg, which is the wet mass")
        return self

    @model_validator(mode="after")
    def _has_a_direction(self) -> Self:
        directions = self.thruster and self.thruster.directions
        if directions and not self.limits.radial_thrust and all(r for r, _, _ in directions):
            raise ValueError("each of directions has a radial part, and radial_thrust is false")
        return self

    @model_validator(mode="after")
    def _agrees_with_its_body(self) -> Self:
        for key in "drag_area_m2", "srp_area_m2":
            if self.body and getattr(self, key):
                raise ValueError(f"body.faces_m2 takes the place of {key}; drop one of the two")
        if not self.body and self.thruster and self.thruster.body_directions:
            raise ValueError(
                "thruster.body_directions are fixed in a body; add body, with faces_m2"
            )
        if not self.body and self.limits.max_off_pointing < 1:
            raise ValueError("limits.max_off_pointing needs a pointing; add body, with faces_m2")
        return self

    @model_serializer(mode="wrap")
    def _without_an_unknown_area(self, dump: SerializerFunctionWrapHandler) -> Any:
        """Written as 0, it would be read back as no drag."""
        keys = dump(self)
        if not self.is_drag_known:
            keys.pop("drag_area_m2", None)
        return keys

    @property
    def is_drag_known(self) -> bool:
        return self.body is not None or "drag_area_m2" in self.model_fields_set

    @property
    def can_manoeuvre(self) -> bool:
        """By thrust, or by turning to change its drag."""
        return bool(self.thruster or (self.body and self.body.steer_drag))

    @property
    def mean_drag_area_m2(self) -> float:
        """A body's is in its own pointing."""
        return (self.body or self).drag_area_m2

    @property
    def mean_srp_area_m2(self) -> float:
        return (self.body or self).srp_area_m2

    @property
    def drag_m2_kg(self) -> float:
        """Area times coefficient over mass; a typical spacecraft's if the area is left out."""
        if not self.is_drag_known:
            return _TYPICAL_AREA_M2_KG * self.drag_coefficient
        return self.mean_drag_area_m2 * self.drag_coefficient / self.mass_kg

    @property
    def solar_m2_kg(self) -> float:
        return self.mean_srp_area_m2 * self.reflectivity / self.mass_kg

    @property
    def dry_mass_kg(self) -> float:
        """With no `propellant_kg`, nine tenths of the mass may be burnt."""
        if self.propellant_kg is None:
            return 0.1 * self.mass_kg
        return self.mass_kg - self.propellant_kg
