"""The rate at which probability flows into the hard-body sphere (Coppola, AAS 12-247)."""

import math

import numpy as np
from scipy.special import ndtr

from fsw.conjunction.overlap import Overlaps
from interfaces.astro.arrays import Array

_LEAST_SIGMA_RADII = 0.02  # A thinner Gaussian would fall between the sphere's nodes.
_REACH_SIGMAS = 6.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)
_MERIDIANS = range(24, 193)
_MOST_POINTS_AT_ONCE = 200_000


def collision_rates_per_s(rows: Overlaps, radius_m: float) -> Array:
    """One for each row."""
    variances_m2, axes = np.linalg.eigh(rows.covariances[:, :3, :3])
    sigmas_m = np.sqrt(np.maximum(variances_m2, (_LEAST_SIGMA_RADII * radius_m) ** 2))
    wanted = math.ceil(math.tau * radius_m / sigmas_m[:, 1].min())
    meridians = min(max(wanted, _MERIDIANS[0]), _MERIDIANS[-1])
    turn = np.zeros_like(rows.covariances)
    turn[:, :3, :3] = turn[:, 3:, 3:] = axes
    means = (rows.means[:, None] @ turn)[:, 0]
    covariances = turn.swapaxes(1, 2) @ rows.covariances @ turn
    count = math.ceil(len(means) * meridians * len(_NODES) / _MOST_POINTS_AT_ONCE)
    return np.concatenate(
        [
            _flux(means[part], covariances[part], sigmas_m[part], radius_m, meridians)
            for part in np.array_split(np.arange(len(means)), count)
        ]
    )


def _flux(
    means: Array, covariances: Array, sigmas_m: Array, radius_m: float, meridians: int
) -> Array:
    """On the position's principal axes. The pole is the thinnest, so few latitudes are needed."""
    centres_m = np.clip(means[:, :1], -radius_m, radius_m)
    ends_m = centres_m + _REACH_SIGMAS * sigmas_m[:, :1] * np.array([-1, 1])
    low, high = np.arcsin(np.clip(ends_m / radius_m, -1, 1)).T[..., None]
    latitudes = (low + (high - low) * (_NODES + 1) / 2)[..., None]
    longitudes = (np.arange(meridians) + 0.5) * math.tau / meridians
    rings = np.cos(latitudes)
    parts = np.sin(latitudes), rings * np.cos(longitudes), rings * np.sin(longitudes)
    outward = np.stack(np.broadcast_arrays(*parts), axis=-1).reshape(len(means), -1, 3)
    areas_m2 = radius_m**2 * math.pi / meridians * (high - low) * _WEIGHTS * rings[..., 0]

    offsets = (radius_m * outward - means[:, None, :3]) / sigmas_m[:, None]
    densities = np.exp(-0.5 * (offsets**2).sum(axis=2))
    densities /= math.tau**1.5 * sigmas_m.prod(axis=1, keepdims=True)

    # The inward speed, given the position, is Gaussian; only its positive part enters.
    gains = covariances[:, :3, 3:] / sigmas_m[..., None]
    inward = -((means[:, None, 3:] + offsets @ gains) * outward).sum(axis=2)
    left = covariances[:, 3:, 3:] - gains.swapaxes(1, 2) @ gains
    spreads = np.sqrt(np.maximum(((outward @ left) * outward).sum(axis=2), 1e-24))
    ratios = inward / spreads
    entering = inward * ndtr(ratios) + spreads * np.exp(-0.5 * ratios**2) / math.sqrt(math.tau)
    fluxes = (densities * entering).reshape(len(means), -1, meridians)
    return (fluxes.sum(axis=2) * areas_m2).sum(axis=1)
