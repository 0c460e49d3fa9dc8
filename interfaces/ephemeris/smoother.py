"""Refines a fitted orbit for forces that its model lacks, and says how good the result is.

The fit's residuals are taken as a sum of Gaussian processes: the receiver's white and slow errors,
a white acceleration, and a drag that wanders. The size of each is found by restricted maximum
likelihood. So the sigmas hold for a receiver whose errors last, and in a storm.
"""

from typing import NamedTuple

import numpy as np

from interfaces.astro.arrays import Array, IntArray
from interfaces.astro.frames import rtn_basis
from interfaces.ephemeris.orbit_fit import Burn, Fit, inliers, moved, radian_of, useful_width
from interfaces.timebase import NS_PER_S

_CORRELATIONS_S = 1e-3, 300.0, 1500.0  # A mixture of these stands for any receiver.
_MOST_NORMAL_POINTS, _MOST_STEPS = 110, 100
_STEPS_A_RADIAN = 2
_DRAG_SIGMA_M_S2 = 1e-5
_LEAST_SIGMAS = np.repeat([1e-3, 1e-6], 3)  # m and m/s, which keep an exact table well posed
_ITERATIONS = 12
_INERTIA = 0.3  # degrees of freedom: a size that the fixes say little of stays large
_MOST_ROUNDS = 3  # of leaving out outliers


class Smoothed(NamedTuple):
    states: Array
    """At the fit's nodes."""

    burns: tuple[Burn, ...]
    burn_covariance: Array
    """Of all their Δv's components, burn by burn."""

    position_noise_m: float
    velocity_noise_m_s: float
    """The receiver's error on an axis; 0 if it gives no velocity."""


def smooth(fit: Fit) -> Smoothed:
    trajectory, nodes_ns, width = fit.trajectory, fit.trajectory.nodes_ns, fit.residuals.shape[1]
    every, radian_ns = np.arange(len(nodes_ns)), radian_of(trajectory.states)
    count = int(np.clip(_STEPS_A_RADIAN * np.ptp(nodes_ns) / radian_ns, 2, _MOST_STEPS))
    edges_ns = nodes_ns[0] + np.ptp(nodes_ns) // count * np.arange(count + 1)
    pushes = trajectory.responses(np.c_[edges_ns[:-1], edges_ns[1:]], every)
    drags = np.cumsum(pushes[:, :, ::-1, 1], axis=2) * (edges_ns[1] - edges_ns[0]) / NS_PER_S
    forces = pushes.reshape(len(every), 6, -1), drags[..., :-1]
    slopes = np.concatenate([fit.slopes, drags[..., -1:]], axis=2)
    priors = np.r_[fit.priors[0], 0.0], np.r_[fit.priors[1], _DRAG_SIGMA_M_S2]

    kept = inliers(fit.residuals)
    for _ in range(_MOST_ROUNDS):
        points = _NormalPoints(fit, np.flatnonzero(kept))
        change, covariance, wanders, slow_m2 = _solved(points, slopes, priors, forces)
        correction = slopes @ change + sum(map(np.matmul, forces, wanders))
        residuals = fit.residuals - correction[fit.rows, :width]
        if not (kept & ~inliers(residuals)).any():
            break
        kept &= inliers(residuals)

    burns, dvs = moved(fit.burns, change[:-1]), np.arange(6, len(change) - 1).reshape(-1, 4)[:, :3]
    covariance = covariance[np.ix_(dvs.ravel(), dvs.ravel())]
    squares = np.mean(residuals[kept] ** 2, axis=0) * kept.sum() / max(kept.sum() - 2, 1)
    position_m, velocity_m_s = np.sqrt([max(squares[:3].mean(), slow_m2), squares[3:].sum() / 3])
    states = trajectory.states + correction
    return Smoothed(states, burns, covariance, position_m, velocity_m_s)


class _NormalPoints:
    """Means of neighbouring fixes, on the RTN axes, as one vector."""

    def __init__(self, fit: Fit, kept: IntArray) -> None:
        self._rows, self.width = fit.rows[kept], useful_width(fit.residuals[kept])
        times_s = (fit.trajectory.nodes_ns[self._rows] - fit.trajectory.nodes_ns[0]) / NS_PER_S
        is_new = np.diff(times_s // (times_s[-1] / _MOST_NORMAL_POINTS), prepend=-1) > 0
        self._firsts = np.flatnonzero(is_new | (len(kept) <= _MOST_NORMAL_POINTS))
        self._counts = np.diff(self._firsts, append=len(kept))
        self._times_s = np.add.reduceat(times_s, self._firsts) / self._counts
        self._axes = np.zeros((len(kept), 6, 6))
        self._axes[:, :3, :3] = self._axes[:, 3:, 3:] = rtn_basis(fit.trajectory.states[self._rows])
        self.residuals = self._means(fit.residuals[kept, :, None])[:, 0]
        self.floor = np.diag(np.tile(_LEAST_SIGMAS[: self.width] ** 2, len(self._firsts)))

    def of(self, slopes: Array) -> Array:
        """From [node, 6, parameter] to [observation, parameter]."""
        return self._means(slopes[self._rows])

    def receiver_kernels(self) -> list[Array]:
        """Radial errors have sizes of their own. Those of the velocity are white, and come last."""
        apart_s, axes = np.abs(self._times_s[:, None] - self._times_s), np.arange(self.width)
        white, *slow = (np.exp(-apart_s / lasts_s) for lasts_s in _CORRELATIONS_S)
        white = white / self._counts
        parts = [(each, on) for on in (axes == 0, np.isin(axes, (1, 2))) for each in (white, *slow)]
        parts += [(white, axes > 2)] * (self.width > 3)
        return [np.kron(in_time, np.diag(on)) for in_time, on in parts]

    def _means(self, values: Array) -> Array:
        turned = self._axes[:, : self.width, : self.width] @ values[:, : self.width]
        means = np.add.reduceat(turned, self._firsts) / self._counts[:, None, None]
        return means.reshape(len(means) * self.width, -1)


def _solved(
    points: _NormalPoints, slopes: Array, priors: tuple[Array, Array], forces: tuple[Array, ...]
) -> tuple[Array, Array, list[Array], float]:
    """The parameters, their covariance, the random forces, and the receiver's mean variance."""
    (means, sigmas), factors = priors, [points.of(force) for force in forces]
    design, misses = points.of(slopes) * sigmas, points.residuals - points.of(slopes) @ means
    kernels = np.array([*(f @ f.T for f in factors), *points.receiver_kernels()])
    # Each starts out large enough to explain the residuals alone, and the data then thin it out.
    diagonals = np.diagonal(kernels, axis1=1, axis2=2)
    sizes = (diagonals > 0) @ points.residuals**2 / np.maximum(diagonals.sum(axis=1), 1e-30)
    for _ in range(_ITERATIONS):
        used = sizes
        inverse = np.linalg.inv(np.tensordot(used, kernels, 1) + points.floor)
        weighted = inverse @ design
        normal = design.T @ weighted + np.eye(len(sigmas))
        scale = np.outer(*2 * [np.diag(normal) ** -0.5])
        covariance = scale * np.linalg.inv(normal * scale)
        change = covariance @ (weighted.T @ misses)
        pulls = inverse @ (misses - design @ change)
        traces = np.tensordot(kernels, inverse - weighted @ covariance @ weighted.T, 2)
        seen, expected = used**2 * (kernels @ pulls @ pulls), used * np.maximum(traces, 0)
        sizes = (seen + _INERTIA * used) / (expected + _INERTIA)
    wanders = [size * factor.T @ pulls for size, factor in zip(used, factors, strict=False)]
    radial, level = used[len(forces) :][: 2 * len(_CORRELATIONS_S)].reshape(2, -1).sum(axis=1)
    covariance *= np.outer(sigmas, sigmas)
    return means + sigmas * change, covariance, wanders, (radial + 2 * level) / 3
