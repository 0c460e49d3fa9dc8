"""A scenario's receivers, and how its true spacecraft differ from their descriptions."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from interfaces.messages.navigation import Frame
from interfaces.schema import Flag, Model, Number, Seconds

PositionSigma = Annotated[Number, Field(ge=0, le=1e6)]
VelocitySigma = Annotated[Number, Field(ge=0, le=1e3)]
PositionBias = Annotated[Number, Field(ge=-1e6, le=1e6)]
VelocityBias = Annotated[Number, Field(ge=-1e3, le=1e3)]
Share = Annotated[Number, Field(ge=0, le=1)]
Tilt = Annotated[Number, Field(ge=-45, le=45)]
Span = Annotated[Seconds, Field(ge=0.001)]

# Positions are as good as GRACE-B's single-frequency fixes. Velocities scatter as GRACE-FO's
# onboard solutions do, and two receivers differ about as the mean errors of its two do.
_GNSS = {
    "position_m": 1.85,
    "relative_position_m": 0.35,
    "correlation_s": 300.0,
    "white_share": 0.1,
    "vertical_ratio": 3.0,
    "velocity_m_s": 0.012,
    "relative_velocity_m_s": 0.002,
}


class Navigation(Model):
    """Sigmas are the RMS over the three axes. What is left out is exact."""

    position_m: PositionSigma = 0.0
    velocity_m_s: VelocitySigma = 0.0
    relative_position_m: PositionSigma = 0.0
    relative_velocity_m_s: VelocitySigma = 0.0
    preset: Literal["gnss"] | None = None
    correlation_s: Seconds = 0.0
    velocity_correlation_s: Seconds = 0.0
    white_share: Share = 0.0
    vertical_ratio: Annotated[Number, Field(ge=0.01, le=100)] = 1.0
    jump_m: PositionSigma = 0.0
    jump_every_s: Span = 600.0
    position_bias_m: tuple[PositionBias, PositionBias, PositionBias] = (0.0, 0.0, 0.0)
    velocity_bias_m_s: tuple[VelocityBias, VelocityBias, VelocityBias] = (0.0, 0.0, 0.0)
    latency_s: Annotated[Seconds, Field(le=3600)] = 0.0
    time_tag_error_s: Annotated[Number, Field(ge=-1, le=1)] = 0.0
    time_tag_sigma_s: Annotated[Number, Field(ge=0, le=0.1)] = 0.0
    on_s: Span | None = None
    on_every_s: Span | None = Field(None, description="Left out: the first spacecraft's period.")
    stated_sigma_scale: Annotated[Number, Field(ge=0, le=1000)] = 1.0
    frame: Frame = "gcrf"
    position_only: Flag = False

    @model_validator(mode="before")
    @classmethod
    def _with_preset(cls, keys: Any) -> Any:
        return _GNSS | keys if isinstance(keys, dict) and keys.get("preset") == "gnss" else keys

    @model_validator(mode="after")
    def _has_a_window(self) -> Self:
        if self.on_every_s and not self.on_s:
            raise ValueError("on_every_s needs on_s, the time for which the receiver is on; add it")
        return self


class Errors(Model):
    """How the true spacecraft differs from its description. The flight side is never told."""

    thrust_scale: Annotated[Number, Field(ge=0, le=10)] = 1.0
    thrust_sigma: Annotated[Number, Field(ge=0, le=0.5)] = 0.0
    pointing_sigma_deg: Annotated[Number, Field(ge=0, le=45)] = 0.0
    drag_scale: Annotated[Number, Field(ge=0, le=1000)] = 1.0
    misalignment_deg: Tilt | tuple[Tilt, Tilt, Tilt] = 0.0
    attitude_sigma_deg: Annotated[Number, Field(ge=0, le=45)] = 0.0
    blow_down_ratio: Annotated[Number, Field(ge=1, le=20)] = 1.0
    ignition_loss_s: Annotated[Seconds, Field(le=3600)] = 0.0
    misfire_probability: Share = 0.0
    delay_s: Annotated[Seconds, Field(le=3600)] = 0.0
    mass_scale: Annotated[Number, Field(ge=0.1, le=10)] = 1.0
    isp_scale: Annotated[Number, Field(ge=0.1, le=10)] = 1.0
