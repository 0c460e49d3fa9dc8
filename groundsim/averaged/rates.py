"""The mean rates of the angular momentum h and the eccentricity vector e (Milankovitch's elements).

Gauss's equations are averaged over a revolution by quadrature. J2 turns both vectors at Brouwer's
rates, and lifts or lowers the path on which the air is met.
"""

import cmath
import math
from typing import NamedTuple

from groundsim.averaged.density import BASE_M, TOP_M, Conditions, density
from groundsim.truth.drag import drag
from groundsim.truth.thermosphere import FLATTENING
from groundsim.truth.third_body import third_body
from groundsim.truth.tides import solid_tide
from groundsim.truth.vectors import Vector, add, cross, dot, norm, scaled
from interfaces.astro.arrays import Array
from interfaces.astro.compiled import inlined, subroutine
from interfaces.astro.constants import (
    AU_M,
    EARTH_RADIUS_M,
    MOON_MU_M3_S2,
    MU_M3_S2,
    SOLAR_PRESSURE_PA,
    SUN_MU_M3_S2,
)

# The columns of `settings`. The areas are per unit mass, AIR starts the three figures of an
# exponential atmosphere, and from ZONALS to the end they hold J0, J1, J2 and so on.
DRAG_AREA, SUNLIT_AREA, SUN_MU, MOON_MU, TIDES, AIR, ZONALS = 0, 1, 2, 3, 4, 5, 8

_NODES = 16
_RING = tuple(
    (math.cos(math.tau * k / _NODES), math.sin(math.tau * k / _NODES)) for k in range(_NODES)
)
_ZERO = (0.0, 0.0, 0.0)
_DEPTH = 20.0  # Drag is summed up to so many scale heights above the perigee.

Pair = tuple[Vector, Vector]


class Ellipse(NamedTuple):
    a_m: float
    e: float
    eta: float  # √(1 − e²)
    towards_perigee: Vector
    ahead: Vector
    normal: Vector


@subroutine
def ellipse_of(h: Vector, e_vector: Vector) -> Ellipse:
    normal = scaled(h, 1 / norm(h))
    apse = add(e_vector, scaled(normal, -dot(e_vector, normal)))
    e = norm(apse)
    if e < 1e-12:
        apse = cross(normal, (1.0, 0.0, 0.0) if abs(normal[0]) < 0.5 else (0.0, 1.0, 0.0))
    apse = scaled(apse, 1 / norm(apse))
    a_m = dot(h, h) / MU_M3_S2 / (1 - e * e)
    return Ellipse(a_m, e, math.sqrt(1 - e * e), apse, cross(normal, apse), normal)


@subroutine
def precession(orbit: Ellipse, j2: float) -> tuple[float, float]:
    """Of the node and of the perigee, in rad/s, to the second order (Brouwer 1959)."""
    eta, c, rate = orbit.eta, orbit.normal[2], math.sqrt(MU_M3_S2 / orbit.a_m**3)
    gamma = j2 / 2 * (EARTH_RADIUS_M / (orbit.a_m * eta**2)) ** 2
    node = -5 + 12 * eta + 9 * eta**2 - (35 + 36 * eta + 5 * eta**2) * c**2
    perigee = -35 + 24 * eta + 25 * eta**2 + (90 - 192 * eta - 126 * eta**2) * c**2
    perigee += (385 + 360 * eta + 45 * eta**2) * c**4
    return (
        rate * gamma * c * (-3 + 3 / 8 * gamma * node),
        rate * gamma * (1.5 * (5 * c**2 - 1) + 3 / 32 * gamma * perigee),
    )


@subroutine
def lift_m(orbit: Ellipse, j2: float, position: Vector) -> float:
    """J2's short-period term in the radius (Kozai 1959), about elements averaged over time."""
    e, eta, radius_m = orbit.e, orbit.eta, norm(position)
    sin2_i = 1 - orbit.normal[2] ** 2
    cos_anomaly = dot(position, orbit.towards_perigee) / radius_m
    steady = 1 + e * cos_anomaly / (1 + eta) + 2 * radius_m / (orbit.a_m * eta)
    twice_a_turn = sin2_i - 2 * (position[2] / radius_m) ** 2
    by_perigee = (sin2_i - 2 * orbit.towards_perigee[2] ** 2) * e * (1 + 2 * eta) / (1 + eta) ** 2
    total = (3 * sin2_i - 2) * steady + twice_a_turn + by_perigee * cos_anomaly
    return j2 * EARTH_RADIUS_M**2 / (4 * orbit.a_m * eta**2) * total


@subroutine
def scale_height_m(settings: Array, orbit: Ellipse) -> float:
    """At the perigee. That of the thermosphere is rough, and rather too small."""
    if settings[AIR]:
        return float(settings[AIR + 2])
    return 0.15 * max(orbit.a_m * (1 - orbit.e) - EARTH_RADIUS_M - BASE_M, 20e3)


@subroutine
def drag_rates(
    settings: Array, usual: Array, change: Array, now: Conditions, noon_rad: float, orbit: Ellipse
) -> tuple[Pair, float]:
    """Also the mean deceleration along the track. `noon_rad` is the mean Sun's right ascension."""
    total, braking_m_s2, a_m, e = (_ZERO, _ZERO), 0.0, orbit.a_m, orbit.e
    has_air = settings[AIR] or (len(usual) and a_m * (1 - e) < EARTH_RADIUS_M + TOP_M)
    if not (has_air and settings[DRAG_AREA]):
        return total, braking_m_s2
    reach_rad = math.acos(max(1 - _DEPTH * scale_height_m(settings, orbit) / (a_m * e), -1.0))
    for k in range(_NODES):
        anomaly_rad = reach_rad * ((2 * k + 1) / _NODES - 1)
        position, velocity = _state(orbit, math.cos(anomaly_rad), math.sin(anomaly_rad))
        radius_m = norm(position)
        height_m = radius_m + lift_m(orbit, settings[ZONALS + 2], position) - EARTH_RADIUS_M
        if settings[AIR]:
            kg_m3 = settings[AIR] * math.exp((settings[AIR + 1] - height_m) / settings[AIR + 2])
        else:
            sine = position[2] / radius_m
            hour = ((math.atan2(position[1], position[0]) - noon_rad) / math.tau + 0.5) % 1
            height_m += EARTH_RADIUS_M * FLATTENING * sine**2
            kg_m3 = density(usual, change, now, height_m, math.asin(sine), hour)
        share = reach_rad / math.pi * radius_m / a_m / _NODES
        push = scaled(drag(settings[DRAG_AREA], kg_m3, position, velocity), share)
        total = _pushed(total, position, velocity, push)
        braking_m_s2 -= dot(push, velocity) / norm(velocity)
    return _about_the_true_perigee(total, orbit, settings[ZONALS + 2]), braking_m_s2


@subroutine
def sky_rates(total: Pair, settings: Array, sun: Vector, moon: Vector, orbit: Ellipse) -> Pair:
    """Adds the pull of the Sun and the Moon, and sunlight outside a cylindrical shadow."""
    sunwards = scaled(sun, 1 / norm(sun))
    light_m_s2 = settings[SUNLIT_AREA] * SOLAR_PRESSURE_PA * (AU_M / norm(sun)) ** 2
    node_s = math.tau / _NODES * math.sqrt(orbit.a_m**3 / MU_M3_S2)
    for cosine, sine in _RING:
        position, velocity = _state(orbit, cosine, sine)
        share = 1 - orbit.e * cosine
        # A node has the lit part of its arc. Were it all or nothing, sunlight would do false work.
        to_limb_m = math.sqrt(max(dot(position, position) - EARTH_RADIUS_M**2, 1.0))
        clear_m = dot(position, sunwards) + to_limb_m
        clearing_m_s = dot(velocity, sunwards) + dot(position, velocity) / to_limb_m
        lit = min(max(0.5 + clear_m / (abs(clearing_m_s) * node_s * share + 1.0), 0.0), 1.0)
        push = add(scaled(sunwards, -lit * light_m_s2), third_body(settings[SUN_MU], sun, position))
        push = add(push, third_body(settings[MOON_MU], moon, position))
        total = _pushed(total, position, velocity, scaled(push, share / _NODES))
    return total


@subroutine
def earth_rates(total: Pair, settings: Array, sun: Vector, moon: Vector, orbit: Ellipse) -> Pair:
    """Adds J3 and above, and the tides. Even steps of the true anomaly average them exactly."""
    degree = len(settings) - ZONALS - 1
    nodes = 2 * degree + 2
    turn, node = cmath.rect(1.0, math.tau / nodes), 1 + 0j
    for _ in range(nodes):
        node *= turn
        cosine, sine = node.real, node.imag
        nearness = 1 + orbit.e * cosine
        position, velocity = _state(
            orbit, (orbit.e + cosine) / nearness, orbit.eta * sine / nearness
        )
        radius_m = orbit.a_m * orbit.eta**2 / nearness
        u, ratio = position[2] / radius_m, EARTH_RADIUS_M / radius_m
        before, legendre, slope, scale = u, 1.5 * u * u - 0.5, 3 * u, ratio**2
        outwards = northwards = 0.0
        for n in range(3, degree + 1):
            slope, scale = n * legendre + u * slope, scale * ratio
            before, legendre = legendre, ((2 * n - 1) * u * legendre - (n - 1) * before) / n
            outwards += settings[ZONALS + n] * scale * ((n + 1) * legendre + u * slope)
            northwards -= settings[ZONALS + n] * scale * slope
        push = add(scaled(position, outwards / radius_m), (0.0, 0.0, northwards))
        push = scaled(push, MU_M3_S2 / radius_m**2)
        if settings[TIDES]:
            push = add(push, solid_tide(SUN_MU_M3_S2, sun, position))
            push = add(push, solid_tide(MOON_MU_M3_S2, moon, position))
        share = (radius_m / orbit.a_m) ** 2 / (orbit.eta * nodes)
        total = _pushed(total, position, velocity, scaled(push, share))
    return total


@subroutine
def _about_the_true_perigee(rates: Pair, orbit: Ellipse, j2: float) -> Pair:
    """Braking leaves the true perigee in place, so the mean one gives way as J2's lift changes.

    That is 5 km over the decay of a transfer orbit, or a third of a scale height.
    """
    a_m, e, eta, first, second, normal = orbit
    perigee, other_e = scaled(first, a_m * (1 - e)), e + 1e-6
    other_a_m, other_eta = a_m * (1 - e) / (1 - other_e), math.sqrt(1 - other_e**2)
    other = Ellipse(other_a_m, other_e, other_eta, first, second, normal)
    slope_m = (lift_m(other, j2, perigee) - lift_m(orbit, j2, perigee)) / (other_e - e)
    e_rate = slope_m * dot(rates[1], first) / a_m
    h_rate = -math.sqrt(MU_M3_S2 * a_m) * e * e_rate / eta
    return add(rates[0], scaled(normal, h_rate)), add(rates[1], scaled(first, e_rate))


@inlined
def _state(orbit: Ellipse, cosine: float, sine: float) -> Pair:
    """At an eccentric anomaly."""
    a_m, e, eta, first, second, _ = orbit
    speed_m_s = math.sqrt(MU_M3_S2 / a_m) / (1 - e * cosine)
    return (
        add(scaled(first, a_m * (cosine - e)), scaled(second, a_m * eta * sine)),
        add(scaled(first, -speed_m_s * sine), scaled(second, speed_m_s * eta * cosine)),
    )


@inlined
def _pushed(total: Pair, position: Vector, velocity: Vector, push: Vector) -> Pair:
    torque = cross(position, push)
    turn = add(cross(push, cross(position, velocity)), cross(velocity, torque))
    return add(total[0], torque), add(total[1], scaled(turn, 1 / MU_M3_S2))
