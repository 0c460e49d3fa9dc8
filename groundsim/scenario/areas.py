"""A scenario that asks for drag or sunlight must give the area that it acts on, if it matters."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from groundsim.scenario.model import Scenario, Spacecraft
from groundsim.scenario.start import first_bodies
from groundsim.truth.space_weather import AVERAGE_AP, AVERAGE_F107
from groundsim.truth.thermosphere import model_density
from interfaces.astro.constants import (
    EARTH_RADIUS_M,
    EARTH_RATE_RAD_S,
    MU_M3_S2,
    REENTRY_ALTITUDE_M,
    SOLAR_PRESSURE_PA,
)
from interfaces.astro.elements import Orbit
from interfaces.config.environment import DEFAULT_EPOCH, Atmosphere, Environment, Nrlmsise
from interfaces.files import InputError
from interfaces.messages import targets

# A force matters if it moves a spacecraft of the usual size by more than this during the run,
_NOTICEABLE_M = 0.1
# unless it is under this share of the other one, which is never known so well.
_NEGLIGIBLE_SHARE = 0.01
_AVERAGE_AIR = Nrlmsise(model="nrlmsise00", f107=AVERAGE_F107, ap=AVERAGE_AP)
_TOP_OF_THE_AIR_KM = 3000.0
_KEYS = "drag_area_m2", "srp_area_m2"
_FAULTS_SHOWN = 8

Apsides = tuple[float, float]
"""The radii of perigee and apogee, in m."""


def require_areas(scenario: Scenario, source: str) -> None:
    """Raises InputError, which names each spacecraft and key."""
    if not (scenario.environment.atmosphere or scenario.environment.solar_pressure):
        return
    faults = [
        f"{source}: spacecraft[{index}].{key}: it is missing, and {force} would move"
        f" {craft.name!r}; give the area, or 0 to fly without that force"
        for index, (craft, orbits) in enumerate(
            zip(scenario.spacecraft, _orbits(scenario).values(), strict=True)
        )
        for key, force in _missing(scenario, craft, orbits)
    ]
    if faults:
        raise InputError("\n".join(faults[:_FAULTS_SHOWN]))


def with_areas_stated(tables: Mapping[str, Any]) -> dict[str, Any]:
    """A scenario's tables, with 0 for each area that they leave out."""
    fleet, zeros = tables.get("spacecraft"), dict.fromkeys(_KEYS, 0.0)
    if isinstance(fleet, list):
        fleet = [zeros | craft if isinstance(craft, dict) else craft for craft in fleet]
    return {**tables, "spacecraft": fleet}


def _missing(
    scenario: Scenario, craft: Spacecraft, orbits: list[Apsides]
) -> Iterator[tuple[str, str]]:
    world, left_out = scenario.environment, set(_KEYS) - craft.model_fields_set
    if craft.body or not left_out:
        return
    lowest_m, highest_m = min(map(min, orbits)), max(map(max, orbits))
    most_drag_pa, least_drag_pa = (
        craft.drag_coefficient * _dynamic_pressure_pa(world, radius_m)
        for radius_m in (lowest_m, highest_m)
    )
    sunlight_pa = world.solar_pressure * craft.reflectivity * SOLAR_PRESSURE_PA

    def matters(pressure_pa: float, other_n: float) -> bool:
        force_n = pressure_pa * craft.typical_side_m**2
        drift_m = 1.5 * force_n / craft.mass_kg * scenario.duration_s**2  # along the track, by Hill
        return drift_m > _NOTICEABLE_M and force_n > _NEGLIGIBLE_SHARE * other_n

    if "drag_area_m2" in left_out and matters(most_drag_pa, sunlight_pa * craft.srp_area_m2):
        yield "drag_area_m2", f"the air at {max(lowest_m - EARTH_RADIUS_M, 0) / 1e3:.0f} km"
    if "srp_area_m2" in left_out and matters(sunlight_pa, least_drag_pa * craft.drag_area_m2):
        yield "srp_area_m2", "sunlight"


def _dynamic_pressure_pa(world: Environment, radius_m: float) -> float:
    """On a circular orbit, in average weather."""
    radius_m = max(radius_m, EARTH_RADIUS_M + REENTRY_ALTITUDE_M)
    air, height_km, density_kg_m3 = world.atmosphere, (radius_m - EARTH_RADIUS_M) / 1e3, 0.0
    if isinstance(air, Atmosphere):
        depth = (air.altitude_km - height_km) / air.scale_height_km
        density_kg_m3 = air.density_kg_m3 * math.exp(min(depth, 100))
    elif air and height_km < _TOP_OF_THE_AIR_KM:
        zeros, longitudes_deg = np.zeros(4), np.arange(0.0, 360, 90)
        place = zeros, longitudes_deg, zeros, zeros + height_km
        density_kg_m3 = float(model_density(_AVERAGE_AIR, DEFAULT_EPOCH.date(), *place).mean())
    return 0.5 * density_kg_m3 * MU_M3_S2 / radius_m


def _orbits(scenario: Scenario) -> dict[str, list[Apsides]]:
    """Each spacecraft's first orbit, and those to which its goals or its chief's take it."""
    starts = (Orbit.from_state(body.state) for body in first_bodies(scenario))
    found = {n: [_apsides(o.a_m, o.e)] for n, o in zip(scenario.names, starts, strict=True)}
    goals = sorted(scenario.goals, key=lambda goal: bool(targets.chief_of(goal.target)))
    for goal in goals:  # Those with a chief come last, when its orbits are known.
        chief = targets.chief_of(goal.target)
        for name in goal.members:
            bases = found[chief] if chief else found[name][-1:]
            found[name] = found[name] + [_aimed_at(goal.target, base) for base in set(bases)]
    return found


def _aimed_at(target: targets.Target, base: Apsides) -> Apsides:
    """`base` is the chief's orbit, or else the spacecraft's own before the goal."""
    a_m, e = sum(base) / 2, (base[1] - base[0]) / sum(base)
    match target:
        case targets.ElementsTarget(perigee_altitude_km=low, apogee_altitude_km=high) if (
            low and high
        ):
            return EARTH_RADIUS_M + 1e3 * low, EARTH_RADIUS_M + 1e3 * high
        case targets.ElementsTarget() | targets.ConstellationTarget():
            a_m, e = 1e3 * (target.a_km or 0) or a_m, e if target.e is None else target.e
        case targets.ChangeTarget() | targets.DifferencesTarget():
            a_m, e = max(a_m + 1e3 * (target.da_km or 0), 1.0), e + (target.de or 0)
        case targets.GroundTrackTarget():
            a_m = math.cbrt(MU_M3_S2 / (EARTH_RATE_RAD_S * target.orbits / target.days) ** 2)
            e = target.e or (0 if target.argp_deg is None else e)
        case targets.SunSynchronousTarget():
            a_m = 1e3 * (target.a_km or 0) or a_m
        case targets.GeoSlotTarget():
            a_m, e = math.cbrt(MU_M3_S2 / EARTH_RATE_RAD_S**2), 0
    return _apsides(a_m, e)


def _apsides(a_m: float, e: float) -> Apsides:
    return a_m * (1 - e), a_m * (1 + e)
