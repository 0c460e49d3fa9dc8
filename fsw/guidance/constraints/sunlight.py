"""`sunlit_only`: no part of a burn is in the Earth's umbra or penumbra."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fsw.dynamics.onboard import FiniteBurn, OnboardModel, SpacecraftState
from fsw.guidance.constraints.base import Constraint, Spans
from fsw.guidance.problem import Problem
from interfaces.astro.arrays import Array
from interfaces.astro.constants import AU_M, EARTH_RADIUS_M, SUN_RADIUS_M
from interfaces.astro.sky import SUN, TIME, sky_table

# How far the Sun must be from the Earth's limb. In a low orbit a degree takes 16 s or more.
_CLEARANCE_RAD = math.radians(0.15)  # for the sampling, and for errors of the estimate
_SPARE_CLEARANCE_RAD = math.radians(0.5)  # and in a plan, for errors of the burns before
_STEP_RAD = 0.4  # between propagated states, at the perigee; a cubic then errs by 70 ppm
_POINTS_IN_A_STEP = 16  # so that a grazing eclipse does not fall between two
_GRAVITY_DEGREE = 4  # The rest of the field moves an eclipse by a tenth of a second an orbit.
_HORIZON_ORBITS = 16  # after the last burn, for a law that does not say how far it looks


class Sunlight(Constraint):
    window_name = "the eclipse from {} to {}, and sunlit_only is true"

    def closed_spans_s(
        self, problem: Problem, until_s: float, firings: Sequence[FiniteBurn], spare: bool
    ) -> Spans:
        if not problem.limits.sunlit_only:
            return ()
        own, e = problem.request.own, problem.mean.e
        if math.isinf(until_s):
            last_s = max([problem.earliest_s, *(firing.end_s for firing in firings)])
            until_s = last_s + _HORIZON_ORBITS * problem.period_s
        step_s = _STEP_RAD / problem.mean.rate_rad_s * math.sqrt((1 - e) ** 3 / (1 + e))
        steps = max(math.ceil((min(until_s, problem.deadline_s) - own.time_s) / step_s), 0) + 1
        model = problem.model.truncated(_GRAVITY_DEGREE, 0)
        times_s, gaps_rad = _sun_from_limb(model, own, tuple(firings), step_s, steps)
        return _below_zero(times_s, gaps_rad - (_SPARE_CLEARANCE_RAD if spare else _CLEARANCE_RAD))

    def relaxations(self, problem: Problem) -> dict[str, object]:
        return {"sunlit_only": False} if problem.limits.sunlit_only else {}


@lru_cache(maxsize=4)
def _sun_from_limb(
    model: OnboardModel,
    own: SpacecraftState,
    firings: tuple[FiniteBurn, ...],
    step_s: float,
    steps: int,
) -> tuple[Array, Array]:
    """Times along the path, and the angle between the discs of the Sun and the Earth."""
    states = model.path(own, own.time_s + step_s * np.arange(steps + 1), firings)
    x = np.arange(_POINTS_IN_A_STEP) / _POINTS_IN_A_STEP
    hermite = [(1 + 2 * x) * (1 - x) ** 2, x * (1 - x) ** 2, x * x * (3 - 2 * x), x * x * (x - 1)]
    ends = np.hstack([states[:-1], states[1:]]).reshape(-1, 4, 3) * [[1], [step_s], [1], [step_s]]
    positions_m = (np.transpose(hermite) @ ends).reshape(-1, 3)
    times_s = own.time_s + step_s / _POINTS_IN_A_STEP * np.arange(len(positions_m))

    sky = sky_table(model.epoch, times_s[0], times_s[-1])
    suns_m = np.column_stack([np.interp(times_s, sky[:, TIME], sky[:, SUN + k]) for k in range(3)])
    to_sun_m, radii_m = suns_m - positions_m, np.linalg.norm(positions_m, axis=1)
    cosines = -(to_sun_m * positions_m).sum(axis=1) / radii_m / np.linalg.norm(to_sun_m, axis=1)
    discs_rad = np.arcsin(np.minimum(EARTH_RADIUS_M / radii_m, 1.0)) + SUN_RADIUS_M / AU_M
    return times_s, np.arccos(np.clip(cosines, -1.0, 1.0)) - discs_rad


def _below_zero(times_s: Array, values: Array) -> list[tuple[float, float]]:
    is_below = values < 0
    k = np.flatnonzero(is_below[:-1] != is_below[1:])
    crossings_s = times_s[k] + (times_s[1] - times_s[0]) * values[k] / (values[k] - values[k + 1])
    edges_s = np.concatenate([times_s[:1][is_below[:1]], crossings_s, times_s[-1:][is_below[-1:]]])
    return list(zip(edges_s[::2].tolist(), edges_s[1::2].tolist(), strict=True))
