"""The horizon of a keeping plan: when it may burn, and when the miss is looked at.

A burn opportunity is one orbit of nodes. The first two or three are real, a set number of orbits
apart. After them come stretches that double in length, each standing for thrust on all its orbits.
"""

import math
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from fsw.guidance.keeping.dynamics import MISS
from fsw.guidance.keeping.prediction import Prediction
from fsw.guidance.solver.impulse_grid import Grid
from interfaces.astro.arrays import Array

DENSE_ORBITS = 3  # Opportunities this near together leave no coast to speak of.

_FAR_INTERVALS, _FAR_ORBITS = 100, 256  # A lone spacecraft looks this far, for the slow terms.
_COAST_SAMPLES = 8


class Horizon:
    def __init__(
        self,
        prediction: Prediction,
        grid: Grid,
        start_s: float,
        interval_orbits: int,
        span_orbits: int,
        lapse_s: float = math.inf,
    ) -> None:
        """`grid` is the first opportunity, from `start_s`. Nothing counts after `lapse_s`."""
        period_s, real_orbits = prediction.period_s, _real_orbits(interval_orbits)
        self.prediction, self.start_s = prediction, start_s
        self.interval_s, self.real_s = interval_orbits * period_s, real_orbits * period_s
        self.is_dense = interval_orbits <= DENSE_ORBITS
        firsts = range(0, real_orbits, interval_orbits)
        doubling = (2**k for k in range(20) if real_orbits < 2**k < span_orbits)
        edges = sorted({real_orbits, *doubling, span_orbits})
        self.left_s = max(lapse_s - start_s, period_s)
        span_s = self.span_s = min(edges[-1] * period_s, self.left_s)

        # Each opportunity by the orbit on which it acts, and by how many orbits it stands for.
        stretches = [((first + last - 1) // 2, last - first) for first, last in pairwise(edges)]
        acting = [(k, 1) for k in firsts] + stretches
        acting = [(orbit, orbits) for orbit, orbits in acting if orbit * period_s < span_s]
        self.grids = [replace(grid, times_s=grid.times_s + k * period_s) for k, _ in acting]
        self.orbits = [orbits for _, orbits in acting]
        self.real_count = min(len(firsts), len(acting))
        self.gains = prediction.gains(grid.times_s)

        in_an_orbit = 8 if self.is_dense else 4
        if prediction.box.crossing_s <= period_s / 2:  # Else the peak before a burn goes unseen.
            in_an_orbit *= 2
        coast = np.linspace(1, interval_orbits, min(_COAST_SAMPLES, 2 * interval_orbits - 2) + 1)
        leg = np.r_[np.arange(1, in_an_orbit + 1) / in_an_orbit, coast[1:]]
        # The plan must also see what prompted it, which is within a time scale.
        soon = prediction.box.time_scale_s / period_s * 2 ** np.arange(-2.0, 3.0)
        soon = soon[(soon > 2) & (soon < 0.7 * coast[:2][-1])]
        legs = np.sort(np.concatenate([soon, *(k + leg for k in firsts)]))
        ahead_s = period_s * np.append(legs[legs < real_orbits - 0.01], edges)
        self.ahead_s = np.append(ahead_s[ahead_s < span_s - 1.0], span_s) + 1e-3
        """The samples of the miss, from `start_s`. Each is just after any node at its time."""

        misses_m = prediction.misses_m(start_s + np.append(0.0, self.ahead_s))
        self.first_miss_m, self.misses_m = misses_m[0], misses_m[1:]
        steps_s = np.diff(self.ahead_s, prepend=0.0)
        self.steps = prediction.dynamics.transitions(steps_s)[:, MISS, MISS]
        self.widths_s = (steps_s + np.append(steps_s[1:], steps_s[-1])) / 2

    @cached_property
    def error_growths_s(self) -> Array:
        """[sample, bound]: what an error of 1 m/s along the track adds, in the first coast."""
        carried = self.prediction.dynamics.transitions(self.ahead_s)[:, MISS, MISS]
        growths_s = self.prediction.box.spreads_m(carried @ self.gains[..., 1].mean(axis=0))
        return growths_s * (self.ahead_s < self.interval_s + 1)[:, None]


def span_orbits(prediction: Prediction, interval_orbits: int) -> int:
    """How far a plan with manoeuvres this far apart looks. All plans end alike, to be compared."""
    wanted = min(_FAR_INTERVALS * interval_orbits, _FAR_ORBITS) if prediction.is_lone else 4
    return max(2 ** math.ceil(math.log2(wanted)), _real_orbits(interval_orbits) + 1)


def _real_orbits(interval_orbits: int) -> int:
    return max(interval_orbits + max(interval_orbits // 2, min(interval_orbits, DENSE_ORBITS)), 3)
