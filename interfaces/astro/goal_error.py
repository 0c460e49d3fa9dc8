"""What a target in mean elements asks for, and how far an orbit is from it.

`reference` is the mean orbit that the target is stated against, at the same instant as `own`:
the coasting orbit for `change`, the chief's for the kinds that have one, `geostationary_orbit`
for `geo-slot`, and `own` itself for `elements`.
"""

import cmath
import math

from interfaces.astro.elements import Classical, Orbit, wrap
from interfaces.astro.relative import displaced, relative_elements
from interfaces.astro.slots import slot_orbit
from interfaces.messages.targets import (
    ChangeTarget,
    DifferencesTarget,
    ElementsTarget,
    ElementTarget,
    GeoSlotTarget,
    Target,
)

# An eccentricity or inclination under this has a direction that noise or J3 turns at will.
_NO_DIRECTION = 1e-5
# So has one that is this small a share of the change asked of it.
_NEGLIGIBLE_SHARE = 0.02
_PLAINLY_ECCENTRIC = 0.005


def desired_orbit(
    target: ElementTarget, own: Orbit, reference: Orbit, j2: float, placed_ago_s: float = 0.0
) -> Orbit:
    """The mean orbit that meets the target. Raises ValueError if there is none.

    For a target that `drifts`, `placed_ago_s` is the time since its first pass arrived.
    """
    match target:
        case ChangeTarget():
            orbit = _changed(target, own, reference)
            if not drifts(target):
                return orbit
            gained_rad = (orbit.rate_rad_s - reference.rate_rad_s) * max(placed_ago_s, 0.0)
            return orbit._replace(mean_longitude_rad=orbit.mean_longitude_rad + gained_rad)
        case ElementsTarget():
            return _completed(target, own)
        case DifferencesTarget():
            return _differing(target, reference)
        case GeoSlotTarget():
            return reference
        case _:
            return slot_orbit(target, reference, j2)


def drifts(target: Target) -> bool:
    """Whether it is a change of both the period and the place, which can hold at one instant only.

    That instant is the first pass's arrival. Later passes follow the orbit that had the change
    then; undoing its drift would take burns as large as the first, with errors as large.
    """
    if not isinstance(target, ChangeTarget):
        return False
    return bool(target.da_km) and target.dmean_anomaly_deg is not None


def elements_set(target: ElementTarget) -> tuple[bool, ...]:
    """Whether the target sets a, e, i, the node, the perigee and the place along the track."""
    match target:
        case ChangeTarget():
            return tuple(delta is not None for delta in _deltas(target))
        case ElementsTarget():
            values = target.a_km, target.e, target.i_deg, target.raan_deg, target.argp_deg, None
            return tuple(value is not None for value in values)
        case _:
            return (True,) * 6


def error_m(target: ElementTarget, own: Orbit, desired: Orbit) -> float:
    """The largest of |δa|, a|δe|, a|δi| and along-track, over the elements that the target sets."""
    sets_a, sets_e, sets_i, sets_node, sets_perigee, sets_place = elements_set(target)
    miss = relative_elements(own, desired, desired.perigee_rad)
    errors_m = [abs(miss.a_m) * sets_a, abs(miss.along_track_m) * sets_place]

    if sets_e and sets_perigee:
        errors_m.append(abs(miss.eccentricity_m))
    elif sets_e:
        errors_m.append(desired.a_m * abs(own.e - desired.e))
    elif sets_perigee:
        own_m = desired.a_m * desired.e + miss.eccentricity_m
        errors_m.append(abs(own_m * cmath.phase(own_m)))

    if sets_i and sets_node:
        errors_m.append(abs(miss.inclination_m))
    elif sets_i:
        errors_m.append(desired.a_m * abs(own.i_rad - desired.i_rad))
    elif sets_node:
        turn_rad = wrap(own.to_classical().raan_rad - desired.to_classical().raan_rad)
        errors_m.append(desired.a_m * math.sin(own.i_rad) * abs(turn_rad))
    return max(errors_m)


def _changed(target: ChangeTarget, own: Orbit, coasting: Orbit) -> Orbit:
    a_m, e, i_rad, raan_rad, argp_rad, anomaly_rad = coasting.to_classical()
    change = _change(target)
    if e + change.e < -0.1 * abs(change.e):
        raise ValueError(f"de = {change.e:g} would take the eccentricity of {e:.6f} below zero")
    if not -_NO_DIRECTION <= i_rad + change.i_rad <= math.pi + _NO_DIRECTION:
        raise ValueError(f"di_deg = {target.di_deg} would take the inclination out of 0° to 180°")

    # An angle counted from a node or perigee that is only noise counts from 0 instead.
    if target.draan_deg is not None and change.i_rad and math.sin(i_rad) < _NO_DIRECTION:
        raan_rad, argp_rad = 0.0, argp_rad + coasting.sense * raan_rad
    if target.dargp_deg is not None and change.e and e < _NO_DIRECTION:
        argp_rad, anomaly_rad = 0.0, anomaly_rad + argp_rad

    # Where the coasting orbit has no node or perigee, the one that the manoeuvre makes will do.
    if target.draan_deg is None and _lacks_direction(math.sin(i_rad), change.i_rad):
        turn_rad = _open_node_rad(own, change.i_rad) - raan_rad
        raan_rad, argp_rad = raan_rad + turn_rad, argp_rad - coasting.sense * turn_rad
    if target.dargp_deg is None and _lacks_direction(e, change.e):
        # By geometry, since two polar orbits may count their angles in opposite senses.
        shift_m = relative_elements(own, coasting, coasting.perigee_rad).eccentricity_m
        turn_rad = cmath.phase(a_m * e + shift_m)
        argp_rad, anomaly_rad = argp_rad + turn_rad, anomaly_rad - turn_rad
    if target.dargp_deg is None:
        argp_rad -= math.cos(i_rad) * change.raan_rad  # The line of apsides stays put in space.
    return _sum(Classical(a_m, e, i_rad, raan_rad, argp_rad, anomaly_rad), change)


def _lacks_direction(size: float, change: float) -> bool:
    return change != 0 and size < max(_NO_DIRECTION, _NEGLIGIBLE_SHARE * abs(change))


def _open_node_rad(own: Orbit, tilt_rad: float) -> float:
    """The orbit's own node. If it has none, the line of apsides, since a tilt is cheapest there."""
    now = own.to_classical()
    if now.e > _PLAINLY_ECCENTRIC and _lacks_direction(math.sin(now.i_rad), tilt_rad):
        return now.raan_rad + own.sense * now.argp_rad
    return now.raan_rad


def _completed(target: ElementsTarget, own: Orbit) -> Orbit:
    now = own.to_classical()
    raan_rad = now.raan_rad if target.raan_deg is None else math.radians(target.raan_deg)
    if target.i_deg is not None and target.raan_deg is None and target.argp_deg is None:
        raan_rad = _open_node_rad(own, math.radians(target.i_deg) - now.i_rad)
    same_apsides_rad = now.argp_rad - math.cos(now.i_rad) * wrap(raan_rad - now.raan_rad)
    argp_rad = same_apsides_rad if target.argp_deg is None else math.radians(target.argp_deg)
    return Orbit.from_classical(
        Classical(
            now.a_m if target.a_km is None else target.a_km * 1e3,
            now.e if target.e is None else target.e,
            now.i_rad if target.i_deg is None else math.radians(target.i_deg),
            raan_rad,
            argp_rad,
            now.mean_anomaly_rad + same_apsides_rad - argp_rad,
        )
    )


def _differing(target: DifferencesTarget, chief: Orbit) -> Orbit:
    """Take the differences about a chief whose missing node and perigee are 0 by convention."""
    plain = chief
    if chief.e < _NO_DIRECTION:
        plain = plain._replace(ex=0.0, ey=0.0)
    if math.sin(chief.i_rad) < _NO_DIRECTION:
        plain = plain._replace(hx=0.0, hy=0.0)
    deputy = _sum(plain.to_classical(), _change(target))
    if plain is chief:
        return deputy
    return displaced(chief, relative_elements(deputy, plain, 0.0), 0.0)


def _sum(elements: Classical, change: Classical) -> Orbit:
    total = Classical(*(value + delta for value, delta in zip(elements, change, strict=True)))
    if total.a_m <= 0 or abs(total.e) >= 1:
        raise ValueError("the target is not a closed orbit")
    return Orbit.from_classical(total)


def _deltas(target: ChangeTarget | DifferencesTarget) -> tuple[float | None, ...]:
    angles_deg = target.di_deg, target.draan_deg, target.dargp_deg, target.dmean_anomaly_deg
    return target.da_km, target.de, *angles_deg


def _change(target: ChangeTarget | DifferencesTarget) -> Classical:
    da_km, de, *angles_deg = (delta or 0.0 for delta in _deltas(target))
    return Classical(da_km * 1e3, de, *map(math.radians, angles_deg))
