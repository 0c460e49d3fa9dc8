"""The changes of the primary's state that leave an encounter dangerous, as a set of ellipsoids.

This is the quick, approximate form of the probability that searches use. What they find is then
put to `assess`.
"""

import math
from typing import NamedTuple

import numpy as np

from fsw.conjunction.encounter import Encounter
from fsw.conjunction.overlap import CurvedEncounter, Overlaps
from interfaces.astro.arrays import Array


class Hazard(NamedTuple):
    """A change x of the state is dangerous if |offset + gain x| < 1 for any row."""

    offsets: Array  # [row, 3]
    gains: Array  # [row, 3, 6]

    def dangerous_sizes(self, changes: Array, scales: Array | float = 1.0) -> tuple[Array, Array]:
        """[..., row] twice: from and to which multiple each change [..., 6] is dangerous.

        The ellipsoids are taken `scales` times as large.
        """
        moves = np.tensordot(changes, self.gains, (-1, 2))
        squares = np.maximum((moves * moves).sum(axis=-1), 1e-30)
        middles = -(moves * self.offsets).sum(axis=-1) / squares
        widths = middles**2 - ((self.offsets**2).sum(axis=1) - scales**2) / squares
        halves = np.sqrt(np.maximum(widths, 0.0))
        return middles - halves, middles + halves


def hazard(encounter: Encounter, limit: float) -> Hazard:
    """A brief encounter gives a row for its plane. Another gives one for each stretch of time."""
    curved = CurvedEncounter(encounter)
    reach_s = math.inf if curved.is_brief else curved.step_s / 2
    return _ellipsoids(curved.outline, reach_s, encounter.radius_m, limit)


def least_safe_sizes(starts: Array, ends: Array) -> Array:
    """The least size, from zero up, that lies in none of the intervals [..., interval]."""
    sizes = np.zeros(starts.shape[:-1])
    while (is_inside := (starts < sizes[..., None]) & (sizes[..., None] < ends)).any():
        sizes = np.maximum(sizes, np.where(is_inside, ends, 0.0).max(axis=-1))
    return sizes


def _ellipsoids(rows: Overlaps, reach_s: float, radius_m: float, limit: float) -> Hazard:
    """Each is where the density, times the hard body's cross-section, passes the limit."""
    whiten = np.linalg.inv(np.linalg.cholesky(rows.blurred_m2))
    rates = (whiten @ rows.velocities_m_s[..., None])[..., 0]  # sigmas a second
    squares = np.maximum((rates * rates).sum(axis=1), 1e-30)
    speeds_m_s = np.linalg.norm(rows.velocities_m_s, axis=1)
    peaks = radius_m**2 / 2 * np.linalg.det(whiten) * speeds_m_s / np.sqrt(squares)
    # Within its stretch of time a row slides along the relative velocity, which draws it out.
    shrink = (1 - 1 / np.sqrt(1 + squares * reach_s**2)) / squares
    whiten -= shrink[:, None, None] * rates[:, :, None] * rates[:, None] @ whiten
    matters = peaks > limit
    whiten = whiten[matters] / np.sqrt(2 * np.log(peaks[matters] / limit))[:, None, None]
    return Hazard(
        (whiten @ rows.means[matters, :3, None])[..., 0], whiten @ rows.sensitivities[matters]
    )
