"""Which forces a model includes. The truth and the flight side each have their own."""

from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, Strict, model_validator

from interfaces.astro.arrays import Array
from interfaces.astro.constants import J2
from interfaces.astro.gravity_fields import MAX_DEGREE, FieldName, normalised_coefficients
from interfaces.schema import Count, Flag, Model, Number, Text

DEFAULT_EPOCH = datetime(2026, 1, 1, tzinfo=UTC)
MAX_WEATHER_CHARACTERS = 8_000_000  # CelesTrak's whole record, from 1957, has 3 million.

Degree = Annotated[int, Strict(), Field(ge=0, le=MAX_DEGREE)]

_REAL = {
    "gravity_field": "itu-grace16",
    "gravity_degree": MAX_DEGREE,
    "solid_tides": True,
    "earth_orientation": True,
    "third_bodies": ("sun", "moon"),
    "solar_pressure": True,
    "atmosphere": {"model": "nrlmsise00"},
}


class Atmosphere(Model):
    """Exponential, over a spherical Earth, and turning with it."""

    density_kg_m3: Annotated[Number, Field(gt=0, le=2)]
    altitude_km: Annotated[Number, Field(ge=0, le=5000)]
    scale_height_km: Annotated[Number, Field(ge=1, le=2000)]


class Nrlmsise(Model):
    """NRLMSISE-00, on the bundled space weather unless other weather is given."""

    model: Literal["nrlmsise00"]
    f107: Annotated[Number, Field(ge=50, le=400)] | None = None
    ap: Annotated[Number, Field(ge=0, le=400)] | None = None
    activity: Literal["low", "median", "high", "smooth"] = Field(
        "median", description="Of the days to come. `smooth` is a forecast with no storms."
    )
    seed: Count | None = Field(None, description="Draws the days to come at random.")
    file: Text | None = Field(None, description="Space weather as CelesTrak or NASA writes it.")
    weather: Annotated[str, Strict(), Field(max_length=MAX_WEATHER_CHARACTERS)] | None = Field(
        None, description="The days of `file` that a scenario needs. Loading puts them here."
    )

    @model_validator(mode="after")
    def _has_one_weather(self) -> Self:
        if (self.f107 is None) != (self.ap is None):
            raise ValueError("steady weather needs both f107 and ap; give both or neither")
        if sum(source is not None for source in (self.f107, self.file, self.weather)) > 1:
            raise ValueError("the weather is given twice; keep either f107 and ap, or the file")
        choices = self.f107 is not None, self.seed is not None, self.activity in ("low", "high")
        if sum(choices) > 1:
            raise ValueError("the weather is given twice; keep one of f107, activity and seed")
        return self


class Environment(Model):
    gravity_field: FieldName = "egm96"
    gravity_degree: Degree = 0
    gravity_order: Degree = 0
    solid_tides: Flag = False
    earth_orientation: Flag = False
    third_bodies: tuple[Literal["sun", "moon"], ...] = ()
    solar_pressure: Flag = False
    atmosphere: Atmosphere | Nrlmsise | Literal[False, "standard"] | None = Field(
        None, description="`standard` is the flight side's own profile, which needs no weather."
    )
    preset: Literal["real"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _with_preset(cls, keys: Any) -> Any:
        if not isinstance(keys, dict) or keys.get("preset") != "real":
            return keys
        keys = _REAL | keys
        return {"gravity_order": keys["gravity_degree"]} | keys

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
    def coefficients(self) -> tuple[Array, Array]:
        """The whole field's normalised C and S, in the tide system that suits this model."""
        return normalised_coefficients(self.gravity_field, tide_free=self.solid_tides)

    @property
    def exponential_atmosphere(self) -> Atmosphere | None:
        return self.atmosphere if isinstance(self.atmosphere, Atmosphere) else None

    @property
    def needs_sky(self) -> bool:
        return bool(
            self.gravity_order
            or self.third_bodies
            or self.solar_pressure
            or self.solid_tides
            or self.earth_orientation
            or isinstance(self.atmosphere, Nrlmsise)
            or self.atmosphere == "standard"
        )


def _known_on_board(environment: Environment) -> Environment:
    if environment.preset:
        raise ValueError("a preset describes the simulator's world; give the onboard model's keys")
    if isinstance(environment.atmosphere, Nrlmsise):
        raise ValueError(
            'the flight side cannot know the space weather; write "standard", or give'
            " density_kg_m3, altitude_km and scale_height_km"
        )
    return environment


OnboardEnvironment = Annotated[Environment, AfterValidator(_known_on_board)]
