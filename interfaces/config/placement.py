"""The ways of writing down where a spacecraft is, and the state that each stands for."""

import math
from typing import Annotated, Protocol, Self

import numpy as np
from pydantic import Field, model_validator

from interfaces.astro.arrays import State
from interfaces.astro.averaging import MAX_ECCENTRICITY, osculating_state
from interfaces.astro.constants import EARTH_RADIUS_M, REENTRY_ALTITUDE_M
from interfaces.astro.elements import Classical, Orbit, mean_anomaly
from interfaces.astro.frames import from_hill
from interfaces.astro.slots import slot_orbit
from interfaces.messages.targets import Slot
from interfaces.schema import Count, Degrees, Flag, Model, Name, Number, Text, Vector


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
    object: Text | Count | None = Field(None, description="A name or a catalogue number.")
    frame: Text | None = Field(None, description="Picks or names the frame of a table.")


class TleOrbit(Model):
    tle: Text | Annotated[tuple[Text, ...], Field(min_length=2, max_length=3)]


Placement = ElementsOrbit | StateOrbit | Slot | HillOrbit


class Dynamics(Protocol):
    """What placing asks of one side's force model, for one spacecraft at the epoch."""

    def mean_orbit(self, state: State) -> Orbit: ...

    def normal_acceleration_m_s2(self, state: State) -> float: ...


def placed(
    orbit: Placement, own: Dynamics, chief: tuple[State, Dynamics] | None, j2: float
) -> State:
    """Raises ValueError for an orbit that is open or meets the ground."""
    if isinstance(orbit, StateOrbit):
        return _checked(np.array(orbit.position_m + orbit.velocity_m_s))
    if isinstance(orbit, ElementsOrbit):
        given = _from_elements(orbit)
        return _checked(osculating_state(given, own.mean_orbit) if orbit.mean else given.to_state())
    if chief is None:
        raise ValueError(f"its chief, {orbit.chief!r}, has no orbit; give it one")
    chief_state, dynamics = chief
    if isinstance(orbit, HillOrbit):
        hill = np.array(orbit.hill_position_m + orbit.hill_velocity_m_s)
        return _checked(
            from_hill(chief_state, hill, dynamics.normal_acceleration_m_s2(chief_state))
        )
    slot = slot_orbit(orbit, dynamics.mean_orbit(chief_state), j2)
    return _checked(osculating_state(slot, own.mean_orbit))


def _from_elements(orbit: ElementsOrbit) -> Orbit:
    anomaly_rad = math.radians(orbit.mean_anomaly_deg or 0.0)
    if orbit.true_anomaly_deg is not None:
        anomaly_rad = mean_anomaly(math.radians(orbit.true_anomaly_deg), orbit.e)
    i_rad, raan_rad, argp_rad = map(math.radians, (orbit.i_deg, orbit.raan_deg, orbit.argp_deg))
    return Orbit.from_classical(
        Classical(orbit.a_km * 1e3, orbit.e, i_rad, raan_rad, argp_rad, anomaly_rad)
    )


def _checked(state: State) -> State:
    units = "check that positions are in m and velocities in m/s"
    try:
        orbit = Orbit.from_state(state)
    except ValueError:
        raise ValueError(f"this is not a closed orbit; {units}") from None
    if orbit.perigee_altitude_m <= 0:
        depth_km = -orbit.perigee_altitude_m / 1e3
        raise ValueError(f"the perigee is {depth_km:.0f} km under the ground; {units}")
    if orbit.e >= MAX_ECCENTRICITY:
        raise ValueError(f"e is {orbit.e:.3f}, and the limit is {MAX_ECCENTRICITY}; {units}")
    if (altitude_m := math.hypot(*state[:3]) - EARTH_RADIUS_M) <= REENTRY_ALTITUDE_M:
        raise ValueError(
            f"it starts {altitude_m / 1e3:.0f} km up, which counts as re-entered; raise it above"
            f" {REENTRY_ALTITUDE_M / 1e3:.0f} km"
        )
    return state
