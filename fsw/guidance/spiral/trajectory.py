"""The reference trajectory: a whole transfer in averaged elements."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fsw.guidance.law_state import LawState
from interfaces.astro.arrays import Array

SEGMENTS = 14  # after the leg; the work of a step grows with them
# They are short at both ends, where a drift orbit is entered and left.
_SHARES = (1 - np.cos(np.linspace(0, np.pi, SEGMENTS + 1))) / 2


@dataclass(frozen=True, eq=False)
class ReferenceTrajectory(LawState):
    """Its first segment is the leg that is about to be flown."""

    times_s: Array
    states: Array
    """[time, state]"""

    dv_m_s: Array
    """[segment, cell, RTN]"""

    costs_m_s: Array
    """[segment]"""

    utilisation: float = 1.0
    """The Δv that a leg can schedule between gaps and slews, over the Δv that it asks for."""

    @property
    def end_s(self) -> float:
        return float(self.times_s[-1])

    @property
    def cost_m_s(self) -> float:
        return float(self.costs_m_s.sum())

    @property
    def span_s(self) -> float:
        return float(self.times_s[-1] - self.times_s[0])

    def state_at(self, time_s: float) -> Array:
        return _resampled(np.array([time_s]), self.times_s, self.states)[0]

    def time_to_spend_s(self, start_s: float, dv_m_s: float) -> float:
        spent_m_s = np.append(0.0, self.costs_m_s.cumsum())
        until_m_s = np.interp(start_s, self.times_s, spent_m_s) + dv_m_s
        return float(np.interp(until_m_s, spent_m_s, self.times_s)) - start_s

    def regridded(self, start_s: float, leg_s: float) -> Self:
        """What is left of it from this time, with a leg this long."""
        times_s = grid_s(start_s, leg_s, max(self.end_s, start_s + 2 * leg_s))

        def shared_out(amounts: Array) -> Array:
            totals = np.concatenate([0 * amounts[:1], amounts.cumsum(axis=0)])
            return np.diff(_resampled(times_s, self.times_s, totals), axis=0)

        return replace(
            self,
            times_s=times_s,
            states=_resampled(times_s, self.times_s, self.states),
            dv_m_s=shared_out(self.dv_m_s),
            costs_m_s=shared_out(self.costs_m_s),
        )


def grid_s(start_s: float, leg_s: float, end_s: float) -> Array:
    return np.append(start_s, start_s + leg_s + (end_s - start_s - leg_s) * _SHARES)


def _resampled(times_s: Array, known_s: Array, values: Array) -> Array:
    places = np.interp(times_s, known_s, np.arange(len(known_s)))
    before = np.minimum(places.astype(int), len(known_s) - 2)
    shares = (places - before).reshape(-1, *[1] * (values.ndim - 1))
    return values[before] + shares * (values[before + 1] - values[before])
