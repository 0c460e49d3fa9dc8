"""The probability of an encounter if the primary's own predicted state is off, the worst way."""

import numpy as np

from fsw.conjunction.encounter import Encounter
from fsw.conjunction.overlap import FAR_SIGMAS, CurvedEncounter
from fsw.conjunction.probability import assess
from interfaces.astro.arrays import Array, Mask

_SIEVE_SIGMAS = 6.0  # Beyond this many, the probability is under 2e-8 of its peak.
_OTHER_EVENT_M = 500e3  # Objects that miss by more than this do not have this encounter.


def worst_probability(encounter: Encounter, errors: Array, is_best: bool = False) -> float:
    """Any sum of the columns of `errors` [6, error] with weights of unit norm may come true."""
    curved = CurvedEncounter(encounter)
    rows = curved.outline
    row = rows.take(np.argmin(rows.distances_squared, keepdims=True))
    whiten = np.linalg.inv(np.linalg.cholesky(row.blurred_m2[0]))
    if curved.is_fast:  # An error along the relative velocity only changes when they meet.
        whiten = np.linalg.svd((whiten @ row.velocities_m_s[0])[None])[2][1:] @ whiten
    moves = whiten @ row.sensitivities[0] @ errors
    weights = -moves.T @ whiten @ row.means[0, :3]
    if size := np.linalg.norm(weights):  # As far as it can go, but not through the peak.
        weights *= (
            -1 / size if is_best else min(1 / size, size**2 / np.square(moves @ weights).sum())
        )
    left_sigmas = np.linalg.norm(whiten @ row.means[0, :3] + moves @ weights)
    if len(rows.times_s) == 1 and left_sigmas > FAR_SIGMAS:  # one brief meeting, out of reach
        return 0.0
    found = assess(encounter.with_primary_at(encounter.primary.state + errors @ weights))
    return max(found.probability, found.curved)


class Sieve:
    """Tells at once, of many encounters, which are too far apart to be worth a probability."""

    def __init__(self, encounters: list[Encounter]) -> None:
        self._others = np.reshape([each.secondary.state for each in encounters], (-1, 6))
        self._radii_m = np.array([each.radius_m for each in encounters])
        covariances = [each.primary.covariance + each.secondary.covariance for each in encounters]
        self._shapes_m2 = _SIEVE_SIGMAS**2 * np.reshape(covariances, (-1, 6, 6))[:, :3, :3]

    def may_matter(self, states: Array, errors_m: Array) -> Mask:
        """With the primary at these states, give or take these distances."""
        gaps_m, closing_m_s = np.split(self._others - states, 2, axis=1)
        radii_m, distances_m = np.linalg.norm([states[:, :3], gaps_m], axis=2)
        own_m_s, speeds_m_s = np.linalg.norm([states[:, 3:], closing_m_s], axis=2) + 1e-9
        longest_m = np.sqrt(np.trace(self._shapes_m2, axis1=1, axis2=2))
        reach_m = distances_m + longest_m + self._radii_m + errors_m
        # Neither the relative motion nor the uncertainty is quite straight.
        turns_rad = np.minimum(own_m_s / radii_m * reach_m / speeds_m_s, 1.0)
        slack_m = self._radii_m + errors_m + reach_m * (2 * turns_rad**2 + longest_m / radii_m)
        shapes_m2 = 2 * (self._shapes_m2 + slack_m[:, None, None] ** 2 * np.eye(3))
        motion = np.stack([gaps_m, closing_m_s], axis=2)
        products = motion.swapaxes(1, 2) @ np.linalg.solve(shapes_m2, motion)
        least = products[:, 0, 0] - products[:, 0, 1] ** 2 / np.maximum(products[:, 1, 1], 1e-300)
        misses_m = np.linalg.norm(np.cross(gaps_m, closing_m_s), axis=1) / speeds_m_s
        return ~(least > 1) & ~(misses_m > _OTHER_EVENT_M + longest_m + errors_m)
