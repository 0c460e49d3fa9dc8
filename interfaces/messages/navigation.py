"""Navigation states."""

from pydantic import Field

from interfaces.schema import Model, Name, Nanoseconds, NotNegative, Vector


class NavigationState(Model):
    """Where one spacecraft was, in GCRF. Uncertainties are white noise, 1σ an axis."""

    spacecraft: Name
    time_ns: Nanoseconds = Field(description="When the state held; not later than its cycle.")
    position_m: Vector
    velocity_m_s: Vector
    position_sigma_m: NotNegative = 0.0
    velocity_sigma_m_s: NotNegative = 0.0
    relative_position_sigma_m: NotNegative | None = Field(
        None, description="Of the difference from another state of that time. Nil: no shared noise."
    )
    relative_velocity_sigma_m_s: NotNegative | None = None
