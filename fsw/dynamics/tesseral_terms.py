"""The waves that the Earth's tesseral harmonics leave in mean elements, and an orbit without them.

They are Kaula's m-daily terms and shallow resonances. Their sizes come from the Fourier series of
Gauss's equations in two angles: the spacecraft's latitude, and Greenwich's angle from the node.
"""

import cmath
import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fsw.dynamics.equator import earth_axes, on_axes
from fsw.dynamics.forces import gravity
from fsw.dynamics.gauss import gauss_effects
from fsw.dynamics.onboard import OnboardModel
from interfaces.astro.arrays import Array
from interfaces.astro.averaging import secular_rates
from interfaces.astro.constants import EARTH_RADIUS_M, EARTH_RATE_RAD_S
from interfaces.astro.elements import Classical, Orbit
from interfaces.astro.frames import rtn_basis
from interfaces.astro.relative import RelativeElements, displaced

LONGEST_PERIOD_S = 4 * 3600.0
"""On a slower orbit the waves are small, and a resonance is a drift."""

_SLOWEST_WAVE_RAD_S = math.tau / (12 * 86400)  # A slower one is left in, to be met as a drift.
_QUICKEST_WAVE_PER_ORBIT = 2  # Mean elements hold nothing of a quicker one.
# One series serves all orbits that round to these steps, to 1 % of the waves.
_A_STEP_M, _I_STEP_RAD, _E_STEP = 4e3, 2e-3, 0.004
_COARSE_E_STEP = 0.02  # From this e on, or a turning perigee would need a new series every day.


def without_tesseral_terms(model: OnboardModel, mean: Orbit, time_s: float) -> Orbit:
    """The mean orbit that the spacecraft would have under the zonal harmonics alone."""
    if not model.environment.gravity_order or mean.period_s > LONGEST_PERIOD_S:
        return mean
    axes, j2 = earth_axes(model, time_s), model.environment.j2
    fixed = on_axes(mean, axes)
    a_m, e, i_rad, node_rad, argp_rad, anomaly_rad = fixed.to_classical()
    e_step = _E_STEP if e < _COARSE_E_STEP else _COARSE_E_STEP
    shape = cmath.rect(e / e_step, argp_rad)
    per_orbit, per_day, rates_m_s = _series(
        model,
        _A_STEP_M * round(a_m / _A_STEP_M),
        _I_STEP_RAD * round(i_rad / _I_STEP_RAD),
        e_step * complex(round(shape.real), round(shape.imag)),
    )

    sin_i, cos_i = math.sin(i_rad), math.cos(i_rad)
    node_rad_s, perigee_rad_s, anomaly_rad_s = secular_rates(a_m, e, cos_i, j2)
    latitude_rad_s = perigee_rad_s + anomaly_rad_s
    wave_rad_s = per_orbit * latitude_rad_s + per_day * (EARTH_RATE_RAD_S - node_rad_s)
    integral_s = -1j * wave_rad_s**7 / (wave_rad_s**8 + _SLOWEST_WAVE_RAD_S**8)
    phase_rad = per_orbit * (argp_rad + anomaly_rad) - per_day * node_rad
    waves = 2 * np.sinc(wave_rad_s / latitude_rad_s) ** 2 * np.exp(1j * phase_rad) * integral_s
    a, along, ex, ey, ix, iy = (rates_m_s @ waves).real

    # The waves change the secular rates, and so have integrals of their own.
    a_s, _, ex_s, ey_s, ix_s, _ = (rates_m_s @ (waves * integral_s)).real
    turning_rad_s = -secular_rates(a_m, e, 1.0, j2)[0]
    along -= 1.5 * fixed.rate_rad_s * a_s + 7 * turning_rad_s * sin_i * cos_i * ix_s
    iy += turning_rad_s * sin_i * (sin_i * ix_s + 3.5 * cos_i * a_s)
    shape_m = complex(ex, ey) + 1j * perigee_rad_s * complex(ex_s, ey_s)
    back = RelativeElements(-a, -along, -shape_m, -complex(ix, iy))
    return on_axes(displaced(fixed, back, fixed.node_rad), axes.T)


@lru_cache(maxsize=32)
def _series(
    model: OnboardModel, a_m: float, i_rad: float, shape: complex
) -> tuple[Array, Array, NDArray[np.complex128]]:
    """Each wave's cycles in an orbit and in a day, and its rates of a miss about the node."""
    degree, order = model.environment.gravity_degree, model.environment.gravity_order
    e, argp_rad = cmath.polar(shape)
    places = math.ceil((2 * degree + 6) / (1 - e) ** 1.5)
    orbits = [
        Orbit.from_classical(Classical(a_m, e, i_rad, 0.0, argp_rad, latitude_rad - argp_rad))
        for latitude_rad in np.linspace(0, math.tau, places, endpoint=False)
    ]
    states = np.array([orbit.to_state() for orbit in orbits])
    effects = gauss_effects(np.zeros(places), states, np.zeros(1), orbits[:1])[:, 0]
    shapes = (effects[:, 2] + 1j * effects[:, 3]) * cmath.rect(1, argp_rad)
    effects[:, 2], effects[:, 3] = shapes.real, shapes.imag
    effects = effects @ rtn_basis(states)

    # Rounding may have put a perigee under the ground, where the harmonics diverge.
    radii_m = np.linalg.norm(states[:, :3], axis=1, keepdims=True)
    positions_m = states[:, :3] * np.maximum(EARTH_RADIUS_M / radii_m, 1)
    rates_m_s = []
    for greenwich_rad in np.linspace(0, math.tau, 2 * order + 1, endpoint=False):
        cosine, sine = math.cos(greenwich_rad), math.sin(greenwich_rad)
        turn = np.array([[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]])
        pulls = [gravity(model.field, *fixed) for fixed in (positions_m @ turn.T).tolist()]
        rates_m_s.append(np.einsum("pij,pj->ip", effects, pulls @ turn))
    series = np.fft.fft2(np.stack(rates_m_s, axis=2), norm="forward")[..., 1 : order + 1]

    per_day, per_orbit = np.meshgrid(range(1, order + 1), np.fft.fftfreq(places, 1 / places))
    cycles = per_orbit + per_day * EARTH_RATE_RAD_S / orbits[0].rate_rad_s
    is_slow = np.abs(cycles) < _QUICKEST_WAVE_PER_ORBIT
    return per_orbit[is_slow], per_day[is_slow], series[:, is_slow]
