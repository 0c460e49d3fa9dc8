"""Orbits on the Earth's own axes: the equator of date, with the node counted from Greenwich."""

import numpy as np

from fsw.dynamics.onboard import OnboardModel
from interfaces.astro.arrays import Array
from interfaces.astro.elements import Classical, Orbit
from interfaces.astro.sky import earth_rotation


def earth_axes(model: OnboardModel, time_s: float) -> Array:
    """Rows, in GCRF: Greenwich, 90° east, and the pole about which the model's orbits precess."""
    forces = model.environment
    greenwich, _, pole = earth_rotation(model.epoch, time_s)
    if forces.earth_orientation:  # Polar motion is left out: orbits follow the axis of spin.
        greenwich = earth_rotation(model.epoch, time_s, oriented=True)[0]
    elif not forces.gravity_order:
        pole = np.array([0.0, 0.0, 1.0])
    (x, y, z), (u, v, w) = pole, greenwich - (greenwich @ pole) * pole
    axes = np.array([[u, v, w], [y * w - z * v, z * u - x * w, x * v - y * u], pole])
    return axes / np.linalg.norm(axes, axis=1, keepdims=True)


def on_axes(orbit: Orbit, axes: Array) -> Orbit:
    return Orbit.from_state((orbit.to_state().reshape(2, 3) @ axes.T).ravel())


def in_gcrf(elements: Classical, axes: Array) -> Orbit:
    return on_axes(Orbit.from_classical(elements), axes.T)
