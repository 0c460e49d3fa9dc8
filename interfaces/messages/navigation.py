"""Navigation states."""

from typing import Annotated, Literal

from pydantic import Field

from interfaces.schema import Model, Name, Nanoseconds, NotNegative, Vector

Frame = Literal["gcrf", "itrf"]
Sigma = Annotated[NotNegative | None, Field(description="Nil: unknown. 0: exact.")]


class NavigationState(Model):
    """Where one spacecraft was. A sigma is the size of the error on an axis, white or not."""

    spacecraft: Name
    time_ns: Nanoseconds = Field(description="When the state held; not later than its cycle.")
    position_m: Vector
    velocity_m_s: Vector | None = Field(None, description="Nil in a fix of the position alone.")
    position_sigma_m: Sigma = None
    velocity_sigma_m_s: Sigma = None
    relative_position_sigma_m: NotNegative | None = Field(
        None, description="Of the difference from another state of that time. Nil: no shared noise."
    )
    relative_velocity_sigma_m_s: NotNegative | None = None
    frame: Frame = Field("gcrf", description="In `itrf`, velocity is against the turning Earth.")
