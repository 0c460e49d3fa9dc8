"""What `fsw price` answers to `groundsim budget`: a line of JSON for each request of one goal."""

from typing import Any

from pydantic import Field

from interfaces.astro.elements import Orbit
from interfaces.schema import Model


class Waypoint(Model):
    time_s: float
    spent_m_s: float
    orbit: Orbit  # mean
    drag_m_s2: float  # What the plan took it to be, as a thrust that lowers a circle as fast.


class Transfer(Model):
    """One spacecraft's way to the target."""

    refusal: str | None = None
    is_met: bool = False
    trouble: str = ""  # Why one that is steered along the track is not met.
    target: dict[str, Any] = Field(default_factory=dict)  # Its keys, with the open ones filled in.
    waypoints: tuple[Waypoint, ...] = ()  # From the request's epoch to the arrival.


class Answer(Model):
    transfers: dict[str, Transfer] = Field(default_factory=dict)
    error: str | None = None  # The request was bad.
