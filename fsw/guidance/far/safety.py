"""Passive safety as linear constraints on the relative elements, with margins from the covariance.

A coast is safe if it stays to one side along the track, or if it winds round the chief's track on
parallel e and i vectors (D'Amico 2010). The second needs no knowledge of the range. A drift keeps
the first while it can, and the second from then on.
"""

import math
from typing import NamedTuple

import numpy as np

from fsw.guidance.constraints.abort import CONFIDENCE_SIGMAS, safe_for_s
from fsw.guidance.far.elements import ALONG, E_VECTOR, I_VECTOR, A, RelativeOrbit
from fsw.guidance.problem import Problem
from interfaces.astro.arrays import Array

_LEAST_RADIUS_M = 10.0  # With no keep-out distance, it still does not aim to hit.
_SPARE_SHARE = 0.1  # of the radius, for the errors of burns and for the mean elements' own
_LEAST_SAFE_ORBITS = 2.0  # No plan is left alone for longer.
_PHASES_RAD = np.arange(12) * math.tau / 12
_EARLY_RATIO = 1.3  # The spiral begins when a coast this much longer would be unsafe without it.
SETTING_UP_ORBITS = 0.55  # Every direction of both vectors can be had in this time.
_LEAST_ERROR_SHARE = 0.1


class Rows(NamedTuple):
    """Rows of `normals · elements ≥ least_m`, after a coast of `coasts_s`."""

    normals: Array
    least_m: Array
    coasts_s: Array


def radius_m(problem: Problem) -> float:
    """An eccentric orbit squeezes a relative one at one of its apsides."""
    keep_out_m = max(problem.limits.keep_out_m, _LEAST_RADIUS_M)
    return (1 + _SPARE_SHARE) * keep_out_m / (1 - problem.mean.e)


def winding(elements_m: Array) -> Array:
    """[phase, element]: how far outside the track these vectors' spiral puts some elements."""
    e_m, i_m = complex(*elements_m[E_VECTOR]), complex(*elements_m[I_VECTOR])
    e_m = e_m or i_m or 1j
    sense = math.copysign(1.0, (i_m * e_m.conjugate()).real)
    places_rad = _PHASES_RAD + math.atan2(e_m.imag, e_m.real)
    down, aside = np.cos(_PHASES_RAD), sense * np.sin(_PHASES_RAD)
    cos, sin = np.cos(places_rad), np.sin(places_rad)
    return np.transpose([-down, 0 * down, down * cos, down * sin, aside * sin, -aside * cos])


class Safety:
    """For a drift from the present elements to `wanted_m`, which takes `span_s`."""

    def __init__(
        self, problem: Problem, orbit: RelativeOrbit, wanted_m: Array, span_s: float
    ) -> None:
        self._now_m, self._wanted_m, self._span_s = orbit.now_m, wanted_m, span_s
        self._period_s, self._radius_m = problem.period_s, radius_m(problem)
        self._safe_s = safe_s = max(safe_for_s(problem), _LEAST_SAFE_ORBITS * problem.period_s)
        side, swing_m = math.copysign(1.0, orbit.now_m[ALONG]), _swing_m(orbit.now_m, wanted_m)
        coasts_s, normals = safe_s * np.linspace(0, 1, 3), np.zeros((3, 6))
        normals[:, ALONG] = side * (1 - problem.mean.e)
        self._beside = Rows(normals, np.full(3, self._radius_m + swing_m), coasts_s)
        # The spiral changes slowly, so what a coast takes from it is added to its radius.
        normals = winding(wanted_m)
        lost_m = np.maximum(normals @ (orbit.now_m - orbit.coasted_m([safe_s])[0]), 0.0)
        self._round = Rows(normals, self._radius_m + lost_m, np.zeros(len(normals)))
        self._beside_m = _margins_m(orbit, self._beside)
        self._round_m = _margins_m(
            orbit, self._round._replace(coasts_s=self._round.coasts_s + safe_s)
        )
        # An error of scale cannot put the chief on the other side, however large its σ.
        self._beside_m -= max(self._beside_m[0] - abs(orbit.now_m[ALONG]) / 2, 0.0)
        self.spiral_s = self._spiral_s(orbit)
        """From when it winds round the track."""

    def after(self, span_s: float) -> Rows:
        """For the burns up to then. A later one rests on a nearer, and so better, estimate."""
        is_round = span_s >= self.spiral_s
        rows, margins_m = (
            (self._round, self._round_m) if is_round else (self._beside, self._beside_m)
        )
        return rows._replace(least_m=rows.least_m + self._error_share(span_s) * margins_m)

    def _spiral_s(self, orbit: RelativeOrbit) -> float:
        beside_m, round_m = (
            float(
                (
                    np.einsum("ri,ri->r", r.normals, orbit.coasted_m(r.coasts_s)) - r.least_m - m
                ).min()
            )
            for r, m in ((self._beside, self._beside_m), (self._round, self._round_m))
        )
        # A metre of δa mends a metre of the spiral, or this many along the track.
        lever = 3 * math.pi * self._safe_s / self._period_s
        if beside_m < 0 and round_m > beside_m / lever:
            return 0.0
        if (winding(self._wanted_m) @ self._wanted_m).min() < self._radius_m:
            return math.inf
        spans_s = np.linspace(0, self._span_s, 50)
        gaps_m = self._beside.normals[0, ALONG] * self._along_m(
            spans_s + _EARLY_RATIO * self._safe_s
        )
        needed_m = self._beside.least_m[-1] + self._beside_m[-1] * self._error_share(spans_s)
        first_s = spans_s[gaps_m < needed_m].min(initial=math.inf)
        return max(float(first_s), SETTING_UP_ORBITS * self._period_s)

    def _along_m(self, spans_s: Array | float) -> Array:
        """At an even pace."""
        first_m, last_m = self._now_m[ALONG], self._wanted_m[ALONG]
        return np.asarray(first_m + (last_m - first_m) * np.divide(spans_s, self._span_s))

    def _error_share(self, spans_s: Array | float) -> Array:
        seen_m = self._along_m(np.maximum(spans_s - self._period_s, 0.0))
        return np.clip(np.abs(seen_m) / max(abs(self._now_m[ALONG]), 1.0), _LEAST_ERROR_SHARE, 1.0)


def _swing_m(*elements_m: Array) -> float:
    """How far a relative ellipse reaches along the track. A burn for δa makes one as large."""
    return 2 * max(math.hypot(*each[E_VECTOR]) + abs(each[A]) for each in elements_m)


def _margins_m(orbit: RelativeOrbit, rows: Rows) -> Array:
    variances = np.einsum(
        "ri,rij,rj->r", rows.normals, orbit.covariances_m2(rows.coasts_s), rows.normals
    )
    return np.asarray(CONFIDENCE_SIGMAS * np.sqrt(np.abs(variances)))
