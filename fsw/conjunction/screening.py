"""Conjunction screening: a quick sieve, so that only near neighbours cost a closer look."""

import math

import numpy as np

from fsw.conjunction.closest_approach import nearest_points
from interfaces.astro.arrays import Array
from interfaces.astro.compiled import kernel

# Over at most this many samples, two paths close at no more than twice their present speed, plus
# this share of their distance in each sample as the orbit turns.
_MOST_SKIPPED, _TURN_SHARE = 6.0, 0.05


def screen(paths_m: Array, own: int, count: int, reach_m: float) -> Array:
    """[path, 2]: the least distance from path `own` in its first `count` samples, and where.

    A distance over `reach_m` is given as infinite.
    """
    found = np.full((len(paths_m), 2), math.inf)
    if len(near := np.flatnonzero(_may_come_near(paths_m, own, count, reach_m))):
        gaps_m = paths_m[near, :count] - paths_m[own, :count]
        found[near, 1], distances_m = nearest_points(np.arange(float(count)), gaps_m)
        found[near, 0] = np.where(distances_m < reach_m, distances_m, math.inf)
    return found


@kernel
def _may_come_near(paths_m: Array, own: int, count: int, reach_m: float) -> Array:
    near = np.zeros(len(paths_m))
    for other in range(len(paths_m)):
        sample = 0
        while other != own and sample < count - 1 and not near[other]:
            gap_m2 = step_m2 = 0.0
            for i in range(3):
                part_m = paths_m[other, sample, i] - paths_m[own, sample, i]
                gap_m2 += part_m**2
                step_m2 += (
                    paths_m[other, sample + 1, i] - paths_m[own, sample + 1, i] - part_m
                ) ** 2
            gap_m, step_m = math.sqrt(gap_m2), math.sqrt(step_m2)
            spare_m = gap_m - step_m - reach_m
            near[other] = not spare_m > 0
            if spare_m > 0:
                sample += int(min(spare_m / (2 * step_m + _TURN_SHARE * gap_m), _MOST_SKIPPED)) + 1
    return near
