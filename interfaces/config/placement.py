"""The ways of writing down where a spacecraft is, and the state that each stands for."""

import math
from datetime import datetime
from typing import Annotated, Protocol, Self

import numpy as np
from pydantic import Field, field_serializer, model_validator

from interfaces.astro.arrays import Array, State
from interfaces.astro.averaging import MAX_ECCENTRICITY, osculating_state
from interfaces.astro.constants import EARTH_RADIUS_M, REENTRY_ALTITUDE_M
from interfaces.astro.elements import Classical, Orbit, mean_anomaly
from interfaces.astro.frames import from_hill
from interfaces.astro.sky import earth_rotation
from interfaces.astro.slots import geostationary_orbit, slot_orbit
from interfaces.astro.sun_synchronous import midnight_axes, sun_synchronous_i_rad
from interfaces.config.environment import Environment
from interfaces.messages.targets import Slot
from interfaces.schema import Count, Degrees, Flag, Model, Name, Number, Text, Vector

_ALTERNATIVES = (
    ("a_km", "altitude_km"),
    ("raan_deg", "local_time_h"),
    ("mean_anomaly_deg", "true_anomaly_deg"),
)


class ElementsOrbit(Model):
    a_km: Annotated[Number, Field(gt=0, le=1e6)] | None = None
    altitude_km: Annotated[Number, Field(gt=0, le=99e4)] | None = Field(
        None, description="In place of `a_km`: a less the equatorial radius."
    )
    e: Annotated[Number, Field(ge=0, lt=0.95)] = 0.0
    i_deg: Annotated[Number, Field(ge=0, le=180)] = 0.0
    raan_deg: Degrees = 0.0
    local_time_h: Annotated[Number, Field(ge=0, le=24)] | None = Field(
        None, description="In place of `raan_deg`. With no `i_deg`, it is sun-synchronous."
    )
    argp_deg: Degrees = 0.0
    mean_anomaly_deg: Degrees | None = None
    true_anomaly_deg: Degrees | None = None
    longitude_deg: Degrees | None = Field(None, description="Alone: geostationary, this far east.")
    mean: Flag | None = Field(None, description="Left out: only with a local time or a longitude.")

    @model_validator(mode="after")
    def _is_one_orbit(self) -> Self:
        given = self.model_dump(exclude_unset=True, exclude_none=True).keys()
        if self.longitude_deg is not None:
            if others := sorted(given - {"longitude_deg", "mean" if self.mean else ""}):
                raise ValueError(
                    f"longitude_deg is a whole geostationary orbit; drop it, or {', '.join(others)}"
                )
            return self
        for one, other in _ALTERNATIVES:
            if given >= {one, other}:
                raise ValueError(f"{one} and {other} say the same thing; drop one")
        if self.a_km is self.altitude_km is None:
            raise ValueError("it has no size; give a_km or altitude_km, or only a longitude_deg")
        if self.local_time_h is not None and "i_deg" in given and self.i_deg in (0, 180):
            raise ValueError("an equatorial orbit has no node; drop local_time_h or i_deg")
        if self.is_sun_synchronous and self.mean is False:
            raise ValueError("only a mean orbit is sun-synchronous; drop mean, or give i_deg")
        if (depth_km := (EARTH_RADIUS_M - self.a_m * (1 - self.e)) / 1e3) >= 0:
            size = "a_km, which counts from the Earth's centre," if self.a_km else "altitude_km"
            raise ValueError(
                f"the perigee is {depth_km:.0f} km under the ground; raise {size} or lower e"
            )
        return self

    @field_serializer("i_deg")
    def _unless_worked_out(self, i_deg: float) -> float | None:
        """Or a campaign would disperse a sun-synchronous inclination about the default."""
        return None if self.is_sun_synchronous else i_deg

    @property
    def is_sun_synchronous(self) -> bool:
        return self.local_time_h is not None and "i_deg" not in self.model_fields_set

    @property
    def a_m(self) -> float:
        return 1e3 * self.a_km if self.a_km else EARTH_RADIUS_M + 1e3 * (self.altitude_km or 0.0)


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
    orbit: Placement,
    own: Dynamics,
    chief: tuple[State, Dynamics] | None,
    forces: Environment,
    epoch: datetime,
) -> State:
    """Raises ValueError for an orbit that is open or meets the ground."""
    if isinstance(orbit, StateOrbit):
        return _checked(np.array(orbit.position_m + orbit.velocity_m_s))
    if isinstance(orbit, ElementsOrbit):
        return _checked(_from_elements(orbit, own, forces, epoch))
    if chief is None:
        raise ValueError(f"its chief, {orbit.chief!r}, has no orbit; give it one")
    chief_state, dynamics = chief
    if isinstance(orbit, HillOrbit):
        hill = np.array(orbit.hill_position_m + orbit.hill_velocity_m_s)
        return _checked(
            from_hill(chief_state, hill, dynamics.normal_acceleration_m_s2(chief_state))
        )
    slot = slot_orbit(orbit, dynamics.mean_orbit(chief_state), forces.j2)
    return _checked(osculating_state(slot, own.mean_orbit))


def _from_elements(
    orbit: ElementsOrbit, own: Dynamics, forces: Environment, epoch: datetime
) -> State:
    if orbit.longitude_deg is not None:
        earth = earth_rotation(epoch, 0.0, forces.earth_orientation)
        slot = geostationary_orbit(orbit.longitude_deg, earth, forces.j2, forces.third_bodies)
        return osculating_state(slot, own.mean_orbit)
    anomaly_rad = math.radians(orbit.mean_anomaly_deg or 0.0)
    if orbit.true_anomaly_deg is not None:
        anomaly_rad = mean_anomaly(math.radians(orbit.true_anomaly_deg), orbit.e)
    i_rad, raan_rad, argp_rad = map(math.radians, (orbit.i_deg, orbit.raan_deg, orbit.argp_deg))
    elements = Classical(orbit.a_m, orbit.e, i_rad, raan_rad, argp_rad, anomaly_rad)
    if orbit.local_time_h is None:
        given, is_mean = Orbit.from_classical(elements), orbit.mean
    else:
        if orbit.is_sun_synchronous:
            i_rad = sun_synchronous_i_rad(orbit.a_m, orbit.e, zonals(forces))
        elements = elements._replace(i_rad=i_rad, raan_rad=math.tau * orbit.local_time_h / 24)
        # A model with neither of these has its bulge on the equator of GCRF.
        axes = midnight_axes(epoch, bool(forces.gravity_order or forces.earth_orientation))
        state = Orbit.from_classical(elements).to_state().reshape(2, 3) @ axes
        given, is_mean = Orbit.from_state(state.ravel()), orbit.mean is not False
    return osculating_state(given, own.mean_orbit) if is_mean else given.to_state()


def zonals(forces: Environment) -> Array:
    """Jn at index n. About a point mass no node turns, so it gets the inclination for J2."""
    degrees = np.arange(max(forces.gravity_degree, 2) + 1)
    return -forces.coefficients[0][degrees, 0] * np.sqrt(2 * degrees + 1)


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
