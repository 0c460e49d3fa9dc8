"""Mean elements for SGP4, from a TLE or an OMM."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from sgp4.api import SGP4_ERRORS, WGS72, Satrec

from interfaces.astro.arrays import State
from interfaces.astro.constants import EARTH_RADIUS_M, MU_M3_S2, REENTRY_ALTITUDE_M
from interfaces.config.environment import Environment
from interfaces.ephemeris.entries import MAX_AGE_DAYS
from interfaces.ephemeris.fields import Record
from interfaces.ephemeris.fitting import Propagator
from interfaces.ephemeris.frames import to_gcrf
from interfaces.ephemeris.notes import CENTRE, FRAME, SCALE
from interfaces.ephemeris.timescales import utc_julian, utc_text
from interfaces.timebase import NS_PER_S

_MINUTE_NS = 60 * NS_PER_S
_MINUTES_A_DAY = 1440
_SGP4_ORIGIN_JD = 2433281.5
_SGP4_THEORIES = ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "TLE")
_OTHER_TYPES = {1: "SGP", 4: "SGP4-XP", 5: "SDP8", 6: "special perturbations"}
_REVOLUTIONS_A_DAY = 0.01, 17.0  # from beyond the Moon to the ground
_LARGEST_BSTAR = 100.0  # per Earth radius; the lightest debris has about 1
_MOST_GROWTH = 1.1  # of the semi-major axis, which no force in SGP4 can raise so much


@dataclass(frozen=True)
class ElementSet:
    first_ns: int
    satellite: Satrec

    @classmethod
    def from_record(cls, record: Record) -> Self:
        """The keys are an OMM's. Raises ValueError, naming the field that is out of range."""
        _check_is_for_sgp4(record)
        instant_ns = record["EPOCH"].instant_ns(SCALE.among(record) or "UTC")
        day, fraction = utc_julian(np.array([instant_ns]))

        def angle_rad(key: str, low_deg: float = -360, high_deg: float = 360) -> float:
            if record[key].unit.strip().lower() not in ("", "deg"):
                record[key].refuse("is not in degrees; give it in deg")
            return math.radians(record[key].number(low_deg, high_deg))

        if (e := record["ECCENTRICITY"].number(0, 1)) == 1:
            record["ECCENTRICITY"].refuse("is out of range; it must be below 1")
        satellite = Satrec()
        satellite.sgp4init(
            *(WGS72, "i", 0, float(day[0] - _SGP4_ORIGIN_JD + fraction[0])),
            record["BSTAR"].number(-_LARGEST_BSTAR, _LARGEST_BSTAR),
            *(0.0, 0.0),  # SGP4 makes no use of the mean motion's derivatives.
            e,
            angle_rad("ARG_OF_PERICENTER"),
            angle_rad("INCLINATION", 0, 180),
            angle_rad("MEAN_ANOMALY"),
            record["MEAN_MOTION"].number(*_REVOLUTIONS_A_DAY) * math.tau / _MINUTES_A_DAY,
            angle_rad("RA_OF_ASC_NODE"),
        )
        if (depth_m := -satellite.altp * EARTH_RADIUS_M) > 0:
            raise ValueError(
                f"{record['ECCENTRICITY'].place}: ECCENTRICITY and MEAN_MOTION put the perigee"
                f" {depth_m / 1e3:.0f} km under the ground; check both"
            )
        return cls(instant_ns, satellite)

    def state_at(self, instant_ns: int, propagate: Propagator, forces: Environment) -> State:
        """SGP4 has forces of its own."""
        minutes = (instant_ns - self.first_ns) / _MINUTE_NS
        if abs(minutes) > MAX_AGE_DAYS * _MINUTES_A_DAY:
            raise ValueError(
                f"the element set is for {utc_text(self.first_ns)[:10]}, more than {MAX_AGE_DAYS}"
                f" days from the epoch {utc_text(instant_ns)[:10]}; use a nearer one, or leave"
                " the epoch out"
            )
        self._check_lasts(minutes)
        _, position_km, velocity_km_s = self.satellite.sgp4_tsince(minutes)
        teme = 1e3 * np.array([[*position_km, *velocity_km_s]])
        return to_gcrf("TEME", np.array([instant_ns]), teme)[0]

    def _check_lasts(self, minutes: float) -> None:
        """Long after a decay SGP4 gives orbits again, of any size, so look at all the way there."""
        satellite = self.satellite
        way = np.linspace(0, minutes, math.ceil(abs(minutes)) + 1)
        codes, positions_km, velocities_km_s = satellite.sgp4_array(
            np.full(len(way), satellite.jdsatepoch), satellite.jdsatepochF + way / _MINUTES_A_DAY
        )
        radii_m = 1e3 * np.linalg.norm(positions_km, axis=1)
        per_a = 2 / radii_m - 1e6 * (velocities_km_s**2).sum(axis=1) / MU_M3_S2
        is_low = (radii_m < EARTH_RADIUS_M + REENTRY_ALTITUDE_M) | (codes == 6)
        is_sane = (codes == 0) & (per_a * satellite.a * EARTH_RADIUS_M * _MOST_GROWTH > 1)
        for row in np.flatnonzero(is_low | ~is_sane):
            when = utc_text(self.first_ns + int(way[row] * _MINUTE_NS))[:16]
            cause = SGP4_ERRORS.get(int(codes[row]), "its orbit grows without bound")
            cause = "the satellite has decayed" if is_low[row] else cause
            raise ValueError(
                f"SGP4 cannot carry this element set to the epoch: by {when}Z {cause};"
                " use another set, or an epoch nearer to its own"
            )


def _check_is_for_sgp4(record: Record) -> None:
    CENTRE.among(record)
    mend = "which is not supported; use an SGP4 set, or states such as an OEM's"
    if record.text("MEAN_ELEMENT_THEORY", "SGP4").upper() not in _SGP4_THEORIES:
        record["MEAN_ELEMENT_THEORY"].refuse(f"is a theory {mend}")
    if "EPHEMERIS_TYPE" in record and record.text("EPHEMERIS_TYPE").upper() != "SGP4":
        kind = record["EPHEMERIS_TYPE"].number()
        if kind not in (0, 2, 3):
            theory = _OTHER_TYPES.get(int(kind), "a theory")
            record["EPHEMERIS_TYPE"].refuse(f"means ephemeris type {kind:g}, {theory}, {mend}")
    if "BTERM" in record:
        record["BTERM"].refuse(f"belongs to SGP4-XP, {mend}")
    if FRAME.among(record) not in (None, "TEME"):
        frame = next(field for field in record.values() if FRAME.is_titled(field.key))
        frame.refuse("does not fit SGP4, whose elements are in TEME")
