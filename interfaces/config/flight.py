"""The flight configuration: all that the flight side knows before its first message."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, AwareDatetime, Field, Strict, model_validator

from interfaces.config.environment import DEFAULT_EPOCH, OnboardEnvironment
from interfaces.config.onboard import DEFAULT_ONBOARD
from interfaces.config.safe_defaults import with_safe_defaults
from interfaces.config.service import LinkConfig, StorageConfig
from interfaces.config.vehicle import Vehicle
from interfaces.schema import MAX_SPACECRAFT, Model, Name, Number, Positive, Seconds

Period = Annotated[Number, Field(ge=0.001, le=1e7)]
Persistence = Annotated[int, Strict(), Field(ge=1, le=1000)]


class Parameters(Model):
    """The flight side's tuning. A telecommand can change any of these in flight."""

    check_lead_s: Seconds = Field(60.0, description="From a check point to its burn.")
    planning_s: Seconds = Field(2.0, description="Mission time that planning is given.")
    planning_limit_s: Period = Field(60.0, description="Wall time after which a plan is given up.")
    commit_lead_s: Seconds = Field(
        14400.0, description="A collision is avoided at least this long before it."
    )
    model_error_m_s2: Annotated[Number, Field(ge=0, le=1)] = Field(
        0.0, description="The size of the forces that the onboard model leaves out."
    )
    outlier_sigmas: Annotated[Number, Field(ge=4, le=1e6)] = Field(
        8.0, description="A navigation state further than this from the estimate is gated."
    )
    restart_after: Persistence = Field(
        3, description="Gated states in a row, agreeing with each other, that restart the filter."
    )
    stale_after_s: Seconds = Field(
        60.0, description="No goal burns on an older estimate. At least three cycles are allowed."
    )
    max_position_sigma_m: Positive = Field(
        1000.0, description="No goal burns on an estimate more uncertain than this."
    )
    dead_after: Persistence = Field(
        2, description="Burns in a row with no effect that declare the thruster dead."
    )
    stuck_after: Persistence = Field(
        2, description="Cycles of thrust after a burn's end that declare the valve stuck."
    )
    shadow: Annotated[int, Strict(), Field(ge=0, le=1)] = Field(
        0, description="1: somebody else commands the burns. Goals are followed, and not flown."
    )
    reaction_s: Annotated[Seconds, Field(le=30 * 86400)] = Field(
        0.0, description="How long a change of drag may go unanswered. Keeping leaves room for it."
    )


class FlightConfig(Model):
    format: Literal[1, 2] = 1
    epoch: AwareDatetime = DEFAULT_EPOCH
    cycle_s: Annotated[Period, Field(le=3600)]
    telemetry_s: Period = 60.0
    onboard: OnboardEnvironment = DEFAULT_ONBOARD
    spacecraft: Annotated[
        tuple[Vehicle, ...],
        Field(min_length=1, max_length=MAX_SPACECRAFT),
        AfterValidator(with_safe_defaults),
    ]
    controls: tuple[Name, ...] | None = None
    parameters: Parameters = Parameters()
    link: LinkConfig = LinkConfig()
    storage: StorageConfig = StorageConfig()

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        names = [vehicle.name for vehicle in self.spacecraft]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"two spacecraft are named {name!r}; rename one")
        able = [vehicle.name for vehicle in self.spacecraft if vehicle.can_manoeuvre]
        for name in self.controls or ():
            if name not in able:
                raise ValueError(
                    f"controls names {name!r}; choose from those with a thruster or steer_drag"
                )
        return self

    @property
    def controlled(self) -> tuple[Vehicle, ...]:
        """The spacecraft that get an executive: those in `controls`, or all that manoeuvre."""
        return tuple(
            vehicle
            for vehicle in self.spacecraft
            if vehicle.can_manoeuvre and (self.controls is None or vehicle.name in self.controls)
        )
