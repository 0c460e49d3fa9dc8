"""How far the coasts after a failed thruster intrude on the neighbours, on a linear model."""

import math

import numpy as np

from interfaces.astro.arrays import Array
from interfaces.astro.compiled import kernel, subroutine

FIRST, LAST, MARGIN, KICK, ERROR, OVERRUN, COLUMNS = 0, 1, 2, 3, 9, 15, 21
"""A burn's row: the samples that its coast spans, the radius of its errors, and the changes of the
present state that do the same as the burn, as its largest error and as its longest overrun."""

SOONEST_CATCH_SHARE = 0.25  # of the overrun: of its four cycles, one must pass to show anything


@kernel
def penalties(
    gaps_m: Array, transitions: Array, radii_m: Array, prices: Array, plans: Array, most: Array
) -> Array:
    """For each of the plans [plan, burn, column], the price of the deepest intrusion of each coast.

    `gaps_m` [neighbour, RTN, time] is the path with no burns, and `transitions` [RTN, 6, time] is
    what a change of the present state does to it. `prices` are for an exact coast, one with errors,
    and one after a stuck valve. A sum is left as soon as it passes `most`.
    """
    sums, flown = np.zeros(len(plans)), np.zeros(6)
    count = gaps_m.shape[2]
    moves_m, sweeps_m, work = np.zeros((3, count)), np.zeros((3, count)), np.zeros((4, count))
    for plan in range(len(plans)):
        for is_stuck in range(2 if prices[2] else 1):
            flown[:] = 0.0
            for burn in plans[plan]:
                first, last = int(burn[FIRST]), int(burn[LAST]) + 2
                if burn[LAST] < 0 or sums[plan] > most[plan]:
                    continue
                for column in range(6):
                    flown[column] += burn[KICK + column]
                _set_moves(moves_m, transitions, flown, first, last)
                _set_moves(
                    sweeps_m, transitions, burn[OVERRUN if is_stuck else ERROR :], first, last
                )
                coast = gaps_m, radii_m, moves_m, sweeps_m, work, first, last
                least = SOONEST_CATCH_SHARE if is_stuck else -1.0
                depth_m = max(_depth_m(*coast, least, 1.0) + burn[MARGIN], 0.0)
                sums[plan] += prices[1 + is_stuck] * depth_m
                if not is_stuck and depth_m > burn[MARGIN] and sums[plan] <= most[plan]:
                    sums[plan] += prices[0] * max(_depth_m(*coast, 0.0, 0.0), 0.0)
    return sums


@subroutine
def _set_moves(moves_m: Array, transitions: Array, change: Array, first: int, last: int) -> None:
    a, b, c, d, e, f = change[0], change[1], change[2], change[3], change[4], change[5]
    for axis in range(3):
        rows, move_m = transitions[axis], moves_m[axis]
        for k in range(np.uint64(first), np.uint64(last)):  # Unsigned, so the loop is vectorised.
            by_position_m = a * rows[0, k] + b * rows[1, k] + c * rows[2, k]
            move_m[k] = by_position_m + d * rows[3, k] + e * rows[4, k] + f * rows[5, k]


@subroutine
def _depth_m(
    gaps_m: Array,
    radii_m: Array,
    moves_m: Array,
    sweeps_m: Array,
    work: Array,
    first: int,
    last: int,
    least_share: float,
    most_share: float,
) -> float:
    """The deepest that the coast comes inside a sphere, with any share of its sweep."""
    depth_m, one = -math.inf, np.uint64(1)
    xs, ys, zs, squares = work[0], work[1], work[2], work[3]
    for other in range(len(gaps_m)):
        gap_m = gaps_m[other]
        for k in range(np.uint64(first), np.uint64(last)):
            x, y = gap_m[0, k] + moves_m[0, k], gap_m[1, k] + moves_m[1, k]
            z, u, v, w = gap_m[2, k] + moves_m[2, k], sweeps_m[0, k], sweeps_m[1, k], sweeps_m[2, k]
            share = -(x * u + y * v + z * w) / (u * u + v * v + w * w + 1e-12)
            share = min(max(share, least_share), most_share)
            xs[k], ys[k], zs[k] = x + share * u, y + share * v, z + share * w
        for k in range(np.uint64(first), np.uint64(last - 1)):  # the nearest point of each piece
            u, v, w = xs[k + one] - xs[k], ys[k + one] - ys[k], zs[k + one] - zs[k]
            share = -(xs[k] * u + ys[k] * v + zs[k] * w) / (u * u + v * v + w * w + 1e-12)
            share = min(max(share, 0.0), 1.0)
            x, y, z = xs[k] + share * u, ys[k] + share * v, zs[k] + share * w
            squares[k] = x * x + y * y + z * z
        least_m2 = math.inf
        for k in range(np.uint64(first), np.uint64(last - 1)):
            least_m2 = min(least_m2, squares[k])
        depth_m = max(depth_m, radii_m[other] - math.sqrt(least_m2))
    return depth_m
