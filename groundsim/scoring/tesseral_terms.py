"""The periodic terms that the Earth's tesseral harmonics leave in mean elements.

Gauss's equations give the elements' rates all over the torus of the spacecraft's place and the
Earth's angle. Each Fourier term of those rates, over its frequency, is a wave in the elements: the
daily ones, and the resonances that take a few days.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from groundsim.scoring.earth import earth_axes
from groundsim.scoring.geometry import (
    POLE,
    X_AXIS,
    Elements,
    Orbits,
    angle_rad,
    dot,
    gauss_matrices,
    on_axes,
    times,
    turned,
)
from groundsim.scoring.truth_metrics import Times
from groundsim.truth import gravity
from groundsim.truth.world import World
from interfaces.astro.arrays import Array
from interfaces.astro.constants import EARTH_RADIUS_M, EARTH_RATE_RAD_S
from interfaces.config.environment import Environment

_SLOWEST_RAD_S = math.tau / (12 * 86400)  # A slower wave is a drift, and keeping must meet it.
_FASTEST_PER_ORBIT = 2  # Averaging over the orbit leaves nothing of a quicker one.
_FAINTEST = 1e-4  # Degrees that the height weakens by more than this are left out.
# Orbits share a spectrum if they round to the same steps, which errs by under 1 % of the terms.
_A_STEP_M, _I_STEP_RAD, _E_STEP = 4e3, 2e-3, 0.004
# A turning perigee calls for spectrum after spectrum, so an eccentric orbit gets coarser ones.
_ECCENTRIC, _ECCENTRIC_DEGREE = 0.02, 20


def without_tesseral_terms(world: World, orbits: Orbits, times_ns: Times) -> Orbits:
    return _less(world, orbits, times_ns, _terms)


def after_resonances(world: World, orbits: Orbits, times_ns: Times, span_s: float) -> Orbits:
    """Moved for a short time by the terms that are too slow to count as waves."""

    def backwards(environment: Environment, orbit: Orbits) -> Array:
        rates, wave_rad_s, phase_rad = _waves(environment, orbit)
        slow = _SLOWEST_RAD_S**8 / (wave_rad_s**8 + _SLOWEST_RAD_S**8)
        return -2 * span_s * (rates @ (slow * np.exp(1j * phase_rad))).real

    return _less(world, orbits, times_ns, backwards)


def _less(
    world: World, orbits: Orbits, times_ns: Times, terms: Callable[[Environment, Orbits], Array]
) -> Orbits:
    if not world.environment.gravity_order:
        return orbits
    fixed = orbits.on(axes := earth_axes(world, times_ns))
    rows = (Orbits(*(part[k : k + 1] for part in fixed)) for k in range(len(axes)))
    a, ex, ey, ix, iy, along = np.array([terms(world.environment, row) for row in rows]).T
    node, ahead = fixed.node(), np.cross(fixed.normal, fixed.node())
    level = Orbits(
        fixed.a_m * (1 - a),
        fixed.eccentricity - times(ex, node) - times(ey, ahead),
        fixed.normal,
        turned(fixed.place, fixed.normal, -along),
    )
    return level.tilted_to(turned(turned(fixed.normal, node, -ix), ahead, -iy)).on(axes.mT)


def _waves(environment: Environment, orbit: Orbits) -> tuple[NDArray[np.complex128], Array, Array]:
    """Of one orbit on the Earth's axes: each wave's part of the six rates, frequency and phase."""
    node = orbit.node()
    e_step = _E_STEP if orbit.e[0] < _ECCENTRIC else _ECCENTRIC
    values = orbit.a_m, orbit.i_rad, *on_axes(orbit.eccentricity, node, orbit.normal)
    steps = _A_STEP_M, _I_STEP_RAD, e_step, e_step
    key = (step * round(value[0] / step) for value, step in zip(values, steps, strict=True))
    per_orbit, per_day, rates = _spectrum(environment, *key)

    (node_rad_s,), (latitude_rad_s,) = orbit.j2_rates_rad_s(environment.j2)
    wave_rad_s = per_orbit * latitude_rad_s + per_day * (EARTH_RATE_RAD_S - node_rad_s)
    phase_rad = per_orbit * angle_rad(node, orbit.place, orbit.normal)
    return rates, wave_rad_s, phase_rad + per_day * angle_rad(node, X_AXIS, POLE)


def _terms(environment: Environment, orbit: Orbits) -> Array:
    """Of one orbit on the Earth's axes: the columns of a miss, over a."""
    rates, wave_rad_s, phase_rad = _waves(environment, orbit)
    (sin_i,), cos_i = orbit.sin_i, orbit.normal[0, 2]
    summed_s = -1j * wave_rad_s**7 / (wave_rad_s**8 + _SLOWEST_RAD_S**8)
    a, ex, ey, ix, iy, along = rates * summed_s
    # A wave in a or i is one in the secular rates too, and J2 turns the eccentricity vector.
    j2_rad_s = 1.5 * environment.j2 * orbit.rate_rad_s * (EARTH_RADIUS_M / orbit.a_m) ** 2
    j2_rad_s /= (1 - orbit.e**2) ** 2
    perigee_rad_s = j2_rad_s * (2 - 2.5 * sin_i**2)
    waves = (
        a,
        ex - perigee_rad_s * ey * summed_s,
        ey + perigee_rad_s * ex * summed_s,
        ix,
        iy + j2_rad_s * sin_i * (sin_i * ix + 3.5 * cos_i * a) * summed_s,
        along - (1.5 * orbit.rate_rad_s * a + 7 * j2_rad_s * sin_i * cos_i * ix) * summed_s,
    )
    averaged = np.sinc(wave_rad_s / orbit.j2_rates_rad_s(environment.j2)[1][0]) ** 2
    return 2 * (np.array(waves) @ (averaged * np.exp(1j * phase_rad))).real


@lru_cache(maxsize=64)
def _spectrum(
    environment: Environment, a_m: float, i_rad: float, ex: float, ey: float
) -> tuple[Array, Array, NDArray[np.complex128]]:
    """Each wave's cycles in an orbit and in a day, and its part of the six rates."""
    e, argp_rad = math.hypot(ex, ey), math.atan2(ey, ex)
    perigee_m = max(a_m * (1 - e), 1.01 * EARTH_RADIUS_M)
    felt = math.ceil(math.log(_FAINTEST) / math.log(EARTH_RADIUS_M / perigee_m))
    degree = min(environment.gravity_degree, felt, _ECCENTRIC_DEGREE if e > _ECCENTRIC else felt)
    order = min(environment.gravity_order, degree)
    places = gravity.LANES * math.ceil((2 * degree + 6) / (1 - e) ** 1.5 / gravity.LANES)

    anomalies_rad = np.linspace(0, math.tau, places, endpoint=False) - argp_rad
    elements = np.broadcast_arrays(a_m, e, i_rad, 0.0, argp_rad, anomalies_rad)
    orbits = Orbits.from_elements(Elements(*elements))
    position = np.array([orbit.to_state()[:3] for orbit in orbits.as_list()])
    earth_rad = np.linspace(0, math.tau, 2 * order + 1, endpoint=False)[:, None]
    pull = _pull(environment, degree, order, turned(position, POLE, -earth_rad))
    radial, normal = times(dot(position, position) ** -0.5, position), orbits.normal
    rtn = dot(
        turned(pull, POLE, earth_rad), np.array([[radial], [np.cross(normal, radial)], [normal]])
    )
    effects = gauss_matrices(orbits, radial, X_AXIS, X_AXIS) / a_m
    rates = np.fft.fft2(np.einsum("pij,jdp->idp", effects, rtn)) / rtn[0].size

    per_day, per_orbit = np.meshgrid(range(1, order + 1), np.fft.fftfreq(places, 1 / places))
    cycles = per_orbit + per_day * EARTH_RATE_RAD_S / orbits.rate_rad_s[0]
    is_left = np.abs(cycles) < _FASTEST_PER_ORBIT
    return per_orbit[is_left], per_day[is_left], rates[:, 1 : order + 1].mT[:, is_left]


def _pull(environment: Environment, degree: int, order: int, positions: Array) -> Array:
    """The harmonics' in m/s², at Earth-fixed positions that fill the truth's lanes."""
    field = environment.gravity_field, environment.solid_tides
    table = gravity.harmonics_table(degree, order, *field)
    batches = positions.reshape(-1, gravity.LANES, 3).mT
    work = np.zeros((len(batches), gravity.WORK))
    work[:, : batches[0].size] = batches.reshape(len(batches), -1)
    for row in work:
        gravity.harmonics(table, degree, order, row)
    return work[:, : batches[0].size].reshape(batches.shape).mT.reshape(positions.shape)
