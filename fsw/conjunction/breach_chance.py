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
_NEGLIGIBLE_CHANCE = 1e-3
_BETWEEN_FAILURES_SHARE = 0.06  # Each also stands for the ones between it and the next.


@kernel
def breach_chances(
    times_s: Array, gaps_m: Array, transitions: Array, keep_m: Array, plans: Array, most: Array
) -> Array:
    """For each of the plans [plan, burn, column], the sum of its burns' chances.

    `gaps_m` [neighbour, RTN, time] is the path with no burns, and `transitions` [RTN, 6, time] is
    what a change of the present state does to it. A sum is left as soon as it passes `most`.
    """
    chances, flown, failed = np.zeros(len(plans)), np.zeros(6), np.zeros(6)
    moves_m, spare = np.zeros((4, len(times_s))), np.zeros(len(times_s))
    for plan in range(len(plans)):
        for column in range(6):
            flown[column] = 0.0
        for burn in plans[plan]:
            first = last = 0
            while last < len(times_s) and times_s[last] < burn[END]:
                first = last if times_s[last] <= burn[START] else first
                last += 1
            for case in range(len(_FAILURES) if burn[END] > burn[START] else 0):
                lost, overrun, chance = _FAILURES[case, 0], _FAILURES[case, 1], _FAILURES[case, 2]
                chance *= burn[LENGTH_ORBITS] if lost else 1.0
                if chance < _NEGLIGIBLE_CHANCE or chances[plan] > most[plan]:
                    continue
                for column in range(6):
                    failed[column] = (1 - lost) * burn[KICK + column] + flown[column]
                    failed[column] += overrun * burn[OVERRUN + column]
                for axis in range(3):
                    _set_move(moves_m[axis], transitions[axis], failed, first, last)
                for column in range(6):
                    failed[column] = burn[(KICK if lost else OVERRUN) + column] * (case > 0)
                _set_move(moves_m[3], transitions[1], failed, first, last)
                bins = 0
                for other in range(len(gaps_m)):
                    coast = times_s, gaps_m[other], moves_m, first, last
                    bins |= _breaching_bins(*coast, keep_m[other], burn, spare)
                for bit in range(_BINS if bins else 0):
                    chances[plan] += (bins >> bit & 1) * _BIN_CHANCES[bit] * chance
            for column in range(6):
                flown[column] += burn[KICK + column]
    return chances


@subroutine
def _set_move(move_m: Array, rows: Array, change: Array, first: int, last: int) -> None:
    a, b, c, d, e, f = change[0], change[1], change[2], change[3], change[4], change[5]
    for k in range(np.uint64(first), np.uint64(last)):  # Unsigned, so the loop is vectorised.
        by_position_m = a * rows[0, k] + b * rows[1, k] + c * rows[2, k]
        move_m[k] = by_position_m + d * rows[3, k] + e * rows[4, k] + f * rows[5, k]


@subroutine
def _breaching_bins(
    times_s: Array,
    gaps_m: Array,
    moves_m: Array,
    first: int,
    last: int,
    keep_m: float,
    burn: Array,
    nearest_m2: Array,
) -> int:
    """The last row of `moves_m` is what the whole range of this failure adds along the track."""
    one = np.uint64(1)
    for j in range(np.uint64(first), np.uint64(last - 1)):  # Each piece, seen along the track.
        x, z = gaps_m[0, j] + moves_m[0, j], gaps_m[2, j] + moves_m[2, j]
        dx = gaps_m[0, j + one] + moves_m[0, j + one] - x
        dz = gaps_m[2, j + one] + moves_m[2, j + one] - z
        share = min(max(-(x * dx + z * dz) / (dx * dx + dz * dz + 1e-12), 0.0), 1.0)
        nearest_m2[j] = (x + share * dx) ** 2 + (z + share * dz) ** 2
    bins = 0
    for k in range(first, last - 1):
        if nearest_m2[k] >= keep_m * keep_m:
            continue
        x, y, z = (
            gaps_m[0, k] + moves_m[0, k],
            gaps_m[1, k] + moves_m[1, k],
            gaps_m[2, k] + moves_m[2, k],
        )
        dx = gaps_m[0, k + 1] + moves_m[0, k + 1] - x
        dy = gaps_m[1, k + 1] + moves_m[1, k + 1] - y
        dz = gaps_m[2, k + 1] + moves_m[2, k + 1] - z
        length_m2 = dx * dx + dz * dz + 1e-12
        middle = -(x * dx + z * dz) / length_m2
        half = math.sqrt(max(middle * middle + (keep_m * keep_m - x * x - z * z) / length_m2, 0.0))
        enters, leaves = max(middle - half, 0.0), min(middle + half, 1.0)
        ahead_m, half_m = y + dy * (enters + leaves) / 2, dy * (leaves - enters) / 2
        reach_m = math.sqrt(keep_m * keep_m - nearest_m2[k] + half_m * half_m)
        drift_m = burn[DRIFT_SIGMA] * (times_s[k + 1] - burn[START]) + _LEAST_SIGMA_M
        sigma_m = math.sqrt(drift_m**2 + (_BETWEEN_FAILURES_SHARE * moves_m[3, k]) ** 2)
        per_m = _BINS / (2 * _SIGMAS * sigma_m)
        low = int(min(max((ahead_m - reach_m) * per_m + _BINS / 2, 0.0), _BINS))
        high = int(min(max((ahead_m + reach_m) * per_m + _BINS / 2 + 1, 0.0), _BINS))
        bins |= (1 << high) - (1 << low)
    return bins
