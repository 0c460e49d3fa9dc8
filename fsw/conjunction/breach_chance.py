"""The chance that the coast after a failed thruster leads inside a neighbour's keep-out.

An error in a burn shows mostly as a drift along the track. So wherever the coast is too near the
neighbour's track, a range of errors is a breach, and the chance is that of their union.
"""

import math

import numpy as np

from interfaces.astro.arrays import Array
from interfaces.astro.compiled import kernel, subroutine

START, END, DRIFT_SIGMA, LENGTH_ORBITS, KICK, OVERRUN, COLUMNS = 0, 1, 2, 3, 4, 10, 16
"""A burn's row: the span of its coast, the 1σ rate of drift that it starts, its length, and the
changes of the present state that do the same as the burn and as its longest overrun."""

_BINS, _SIGMAS = 62, 4.0  # Each bit of an integer stands for a range of errors.
_EDGES = np.linspace(-_SIGMAS, _SIGMAS, _BINS + 1)
_BIN_CHANCES = np.diff([math.erf(edge / math.sqrt(2)) / 2 for edge in _EDGES])
_LEAST_SIGMA_M = 1.0

# Each failure: the share of the burn that is lost, the share of the overrun, and its chance.
_FAILURES = np.array(
    [
        (0.0, 0.0, 0.5),  # The thruster dies after the burn.
        # Its valve sticks, and is most often caught early.
        *((0.0, 0.25 + 0.15 * k, p) for k, p in enumerate((0.12, 0.14, 0.12, 0.06, 0.03, 0.03))),
        # It dies during the burn. This chance is for each orbit that the burn lasts.
        *((lost, 0.0, 0.15) for lost in (0.1, 0.3, 0.5, 0.7, 0.9)),
    ]
)
_BETWEEN_FAILURES_SHARE = 0.06  # Each also stands for the ones between it and the next.


@kernel
def breach_chances(
    times_s: Array, gaps_m: Array, transitions: Array, keep_m: Array, plans: Array, most: Array
) -> Array:
    """For each of the plans [plan, burn, column], the sum of its burns' chances.

    `gaps_m` [neighbour, time, RTN] is the path with no burns, and `transitions` [time, RTN, 6] is
    what a change of the present state does to it. A sum is left as soon as it passes `most`.
    """
    chances, kick = np.zeros(len(plans)), np.zeros(6)
    moves_m = np.zeros((len(times_s), 9))  # by all the burns so far, this one, and its overrun
    for plan in range(len(plans)):
        for column in range(6):
            kick[column] = 0.0
        for index in range(plans.shape[1]):
            burn = plans[plan, index]
            if chances[plan] > most[plan] or burn[END] <= burn[START]:
                continue
            for column in range(6):
                kick[column] += burn[KICK + column]
            first = last = 0
            while last < len(times_s) and times_s[last] < burn[END]:
                first = last if times_s[last] <= burn[START] else first
                last += 1
            for k in range(first, last):
                for axis in range(3):
                    all_m = own_m = overrun_m = 0.0
                    for column in range(6):
                        all_m += transitions[k, axis, column] * kick[column]
                        own_m += transitions[k, axis, column] * burn[KICK + column]
                        overrun_m += transitions[k, axis, column] * burn[OVERRUN + column]
                    moves_m[k, axis], moves_m[k, 3 + axis] = all_m, own_m
                    moves_m[k, 6 + axis] = overrun_m
            for case in range(len(_FAILURES)):
                lost, overrun, chance = _FAILURES[case, 0], _FAILURES[case, 1], _FAILURES[case, 2]
                chance *= burn[LENGTH_ORBITS] if lost else 1.0
                bins = 0
                for other in range(len(gaps_m) if chances[plan] <= most[plan] else 0):
                    path = times_s, gaps_m[other], moves_m, first, last
                    bins |= _breaching_bins(*path, keep_m[other], burn, lost, overrun)
                for bit in range(_BINS if bins else 0):
                    chances[plan] += (bins >> bit & 1) * _BIN_CHANCES[bit] * chance
    return chances


@subroutine
def _breaching_bins(
    times_s: Array,
    gaps_m: Array,
    moves_m: Array,
    first: int,
    last: int,
    keep_m: float,
    burn: Array,
    lost: float,
    overrun: float,
) -> int:
    bins = 0
    x0 = y0 = z0 = 0.0
    for k in range(first, last):
        x1 = gaps_m[k, 0] + moves_m[k, 0] - lost * moves_m[k, 3] + overrun * moves_m[k, 6]
        y1 = gaps_m[k, 1] + moves_m[k, 1] - lost * moves_m[k, 4] + overrun * moves_m[k, 7]
        z1 = gaps_m[k, 2] + moves_m[k, 2] - lost * moves_m[k, 5] + overrun * moves_m[k, 8]
        dx, dy, dz = x1 - x0, y1 - y0, z1 - z0
        # The part of this straight piece that is inside the keep-out, seen along the track.
        length_m2, inward_m2 = dx * dx + dz * dz + 1e-12, -(x0 * dx + z0 * dz)
        square_m4 = inward_m2 * inward_m2 - length_m2 * (x0 * x0 + z0 * z0 - keep_m * keep_m)
        if k > first and square_m4 > 0:
            enters = max((inward_m2 - math.sqrt(square_m4)) / length_m2, 0.0)
            leaves = min((inward_m2 + math.sqrt(square_m4)) / length_m2, 1.0)
            if enters < leaves:
                nearest = min(max(inward_m2 / length_m2, 0.0), 1.0)
                x, z, half_m = x0 + nearest * dx, z0 + nearest * dz, dy * (leaves - enters) / 2
                reach_m = math.sqrt(max(keep_m * keep_m - x * x - z * z, 0.0) + half_m * half_m)
                drift_m = burn[DRIFT_SIGMA] * (times_s[k] - burn[START]) + _LEAST_SIGMA_M
                between_m = moves_m[k, 4] * (lost > 0) + moves_m[k, 7] * (overrun > 0)
                sigma_m = math.sqrt(drift_m**2 + (_BETWEEN_FAILURES_SHARE * between_m) ** 2)
                ahead_m, bin_m = y0 + dy * (enters + leaves) / 2, 2 * _SIGMAS * sigma_m / _BINS
                low = int(min(max((ahead_m - reach_m) / bin_m + _BINS / 2, 0.0), _BINS))
                high = int(min(max((ahead_m + reach_m) / bin_m + _BINS / 2 + 1, 0.0), _BINS))
                bins |= (1 << high) - (1 << low)
        x0, y0, z0 = x1, y1, z1
    return bins
