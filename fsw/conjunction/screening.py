"""The compiled search for close approaches."""

import math

import numpy as np

from interfaces.astro.arrays import Array
from interfaces.astro.compiled import kernel


@kernel
def screen(paths_m: Array, own: int, count: int, reach_m: float) -> Array:
    """[path, 2]: the least distance from path `own` in its first `count` samples, and where.

    A distance over `reach_m` is given as infinite, which lets most samples be skipped.
    """
    found = np.zeros((len(paths_m), 2))
    for other in range(len(paths_m)):
        found[other, 0] = math.inf
        sample = 0
        while other != own and sample < count - 1:
            gap_m2 = step_m2 = closing_m2 = 0.0
            for i in range(3):
                gap_m = paths_m[other, sample, i] - paths_m[own, sample, i]
                step_m = paths_m[other, sample + 1, i] - paths_m[own, sample + 1, i] - gap_m
                gap_m2 += gap_m * gap_m
                step_m2 += step_m * step_m
                closing_m2 -= gap_m * step_m
            share = min(max(closing_m2 / max(step_m2, 1e-18), 0.0), 1.0)
            distance_m = math.sqrt(max(gap_m2 + share * (share * step_m2 - 2 * closing_m2), 0.0))
            if distance_m < min(reach_m, found[other, 0]):
                found[other, 0], found[other, 1] = distance_m, sample + share
            # Over a few samples, the two close at no more than twice their present speed.
            spare = (distance_m - reach_m) / (2 * math.sqrt(step_m2) + 0.05 * distance_m + 1e-9)
            sample += int(min(spare, 6.0)) + 1 if spare > 0 else 1
    return found
