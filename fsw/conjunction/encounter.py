"""Two objects near their closest approach, and the repair of their covariances."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from fsw.dynamics.onboard import period_s
from interfaces.astro.arrays import Array, State
from interfaces.astro.constants import EARTH_RADIUS_M, MU_M3_S2
from interfaces.astro.frames import rtn_basis
from interfaces.messages.conjunctions import Conjunction, ConjunctionObject

# How far below zero an eigenvalue of the correlation matrix may lie. A message printed to four
# digits can reach the first by rounding. Beyond the second, the numbers are no covariance at all.
_SILENT_DEFECT = 1e-9
_REPAIRABLE_DEFECT = 0.05
# Where each entry of a symmetric matrix lies in its lower triangle.
_TRIANGLE = np.array(
    [[max(i, j) * (max(i, j) + 1) // 2 + min(i, j) for j in range(6)] for i in range(6)]
)


@dataclass(frozen=True)
class Body:
    """An object's state, and its 6×6 covariance on its own RTN axes, as in a CDM."""

    state: State
    covariance_rtn: Array
    is_velocity_inferred: bool = False  # its covariance, that is

    @cached_property
    def covariance(self) -> Array:
        """In GCRF."""
        turn = np.kron(np.eye(2), rtn_basis(self.state))
        return turn.T @ self.covariance_rtn @ turn


@dataclass(frozen=True)
class Encounter:
    """Both bodies at one instant, which need not be exactly that of the closest approach."""

    primary: Body
    secondary: Body
    radius_m: float  # the hard-body radius: the sum of the two objects' radii

    @property
    def relative_state(self) -> State:
        return self.secondary.state - self.primary.state

    @property
    def period_s(self) -> float:
        return min(period_s(self.primary.state), period_s(self.secondary.state))

    def with_primary_at(self, state: State) -> Self:
        return replace(self, primary=replace(self.primary, state=state))


@lru_cache(maxsize=8192)
def encounter_of(message: Conjunction) -> tuple[Encounter, tuple[str, ...]]:
    """With a warning for each repair. Raises ValueError if the message is beyond repair."""
    if not any(message.primary.covariance_rtn[:6] + message.secondary.covariance_rtn[:6]):
        raise ValueError("neither object has a covariance, so there is no probability")
    (primary, own), (secondary, others) = map(_checked_body, (message.primary, message.secondary))
    return Encounter(primary, secondary, message.radius_m), (*own, *others)


def _checked_body(given: ConjunctionObject) -> tuple[Body, list[str]]:
    name, state = given.label, np.array(given.position_m + given.velocity_m_s)
    covariance, warnings = np.array(given.covariance_rtn)[_TRIANGLE], []
    if np.linalg.norm(state[:3]) < EARTH_RADIUS_M:
        raise ValueError(f"{name} is inside the Earth; give its position in metres")
    if not (np.isfinite(period_s(state)) and np.cross(state[:3], state[3:]).any()):
        raise ValueError(f"{name} is not on a closed orbit")
    if (np.diag(covariance) < 0).any():
        raise ValueError(f"the covariance of {name} is not positive: it has a negative variance")
    if not covariance.any():
        return Body(state, covariance), [f"{name} has no covariance; its orbit is taken as exact"]
    position_defect = _defect(covariance[:3, :3])
    if position_defect > _REPAIRABLE_DEFECT:
        raise ValueError(f"the covariance of {name} is not positive, and too far from it to repair")
    is_inferred = not covariance[3:].any() or _defect(covariance) > _REPAIRABLE_DEFECT
    if is_inferred:
        fault = "is not positive" if covariance[3:].any() else "is missing"
        warnings.append(
            f"the velocity covariance of {name} {fault}; it is inferred from the position's"
        )
        covariance = _with_inferred_velocity(state, covariance[:3, :3])
    if (defect := _defect(covariance)) > _SILENT_DEFECT:
        warnings.append(
            f"the covariance of {name} is not positive; it is repaired by raising an eigenvalue"
            f" of its correlations from {-defect:.1e} to zero"
        )
        root = square_root(covariance)
        position, covariance = covariance[:3, :3], root @ root.T
        if position_defect <= _SILENT_DEFECT:
            covariance = _with_position(covariance, position)
    return Body(state, covariance, is_inferred), warnings


def square_root(covariance: Array) -> Array:
    """L such that L Lᵀ is the covariance, with negative eigenvalues of its correlations at zero."""
    sigmas, correlations = _correlations(covariance)
    values, vectors = np.linalg.eigh(correlations)
    return sigmas[:, None] * vectors * np.sqrt(np.maximum(values, 0.0))


def _correlations(covariance: Array) -> tuple[Array, Array]:
    sigmas = np.sqrt(np.maximum(np.diag(covariance), 1e-30))
    return sigmas, covariance / np.outer(sigmas, sigmas)


def _defect(covariance: Array) -> float:
    return -float(np.linalg.eigvalsh(_correlations(covariance)[1])[0])


def _with_position(covariance: Array, position: Array) -> Array:
    """Puts a sound position block back, and keeps the velocity's regression on the position."""
    gain = np.vstack([np.eye(3), covariance[3:, :3] @ np.linalg.pinv(covariance[:3, :3], 1e-14)])
    return covariance + gain @ (position - covariance[:3, :3]) @ gain.T


def _with_inferred_velocity(state: State, position: Array) -> Array:
    """An error along the track is one of timing, so the velocity is off by that much gravity."""
    radius_m = np.linalg.norm(state[:3])
    gain = np.eye(6, 3)
    gain[3, 1] = -MU_M3_S2 / radius_m**2 / (rtn_basis(state)[1] @ state[3:])
    return gain @ position @ gain.T
