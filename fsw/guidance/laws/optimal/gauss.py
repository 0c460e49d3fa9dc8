"""Gauss's equations on the axes of a miss: far cheaper than `Problem.linearise`, and without J2."""

from collections.abc import Sequence

import numpy as np

from interfaces.astro.arrays import Array
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.elements import Orbit


def gauss_effects(
    times_s: Array, states: Array, samples_s: Array, desired: Sequence[Orbit]
) -> Array:
    """[time, sample, 6, 3]: what 1 m/s on each RTN axis at each time does to each later miss."""
    positions_m, velocities_m_s = states[:, :3], states[:, 3:]
    radii_m = np.linalg.norm(positions_m, axis=1)
    climbs_m_s = (positions_m * velocities_m_s).sum(axis=1) / radii_m
    speeds_m_s = np.sqrt((velocities_m_s**2).sum(axis=1) - climbs_m_s**2)
    radius, climb, speed = radii_m[:, None], climbs_m_s[:, None], speeds_m_s[:, None]

    axes = np.array([orbit.basis()[:2] for orbit in desired])
    places = positions_m @ (axes[:, 0] + 1j * axes[:, 1]).T
    places /= np.abs(places)
    from_perigee = places * np.exp([-1j * orbit.perigee_rad for orbit in desired])
    from_node = places * np.exp([-1j * orbit.node_rad for orbit in desired])
    a_m, e, rate_rad_s = desired[0].a_m, desired[0].e, desired[0].rate_rad_s
    coasts_s = samples_s - times_s[:, None]

    effects = np.zeros((*places.shape, 6, 3))
    shapes = -1j * speed, 2 * speed - 1j * climb
    for axis, (shape, along_m_s) in enumerate(zip(shapes, (climb, speed), strict=True)):
        raise_m = 2 * a_m**2 * along_m_s / MU_M3_S2
        shape_m = a_m * radius * shape * from_perigee / MU_M3_S2
        effects[..., 0, axis] = raise_m
        effects[..., 1, axis] = e / (1 + (1 - e * e) ** 0.5) * shape_m.imag
        effects[..., 1, axis] -= 1.5 * rate_rad_s * coasts_s * raise_m
        effects[..., 2, axis], effects[..., 3, axis] = shape_m.real, shape_m.imag
    effects[..., 1, 0] -= 2 * radius / (rate_rad_s * a_m)
    plane_m = a_m / speed * from_node
    effects[..., 4, 2], effects[..., 5, 2] = plane_m.real, plane_m.imag
    return effects * (coasts_s >= 0)[..., None, None]
