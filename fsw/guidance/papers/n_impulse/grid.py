"""The places at which the law may burn: evenly spaced in true anomaly (equation 95)."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from fsw.guidance.constraints import open_spans_s
from fsw.guidance.plan import Burn, NoPlanError
from fsw.guidance.problem import Problem
from fsw.guidance.targeting.scheduling import longest_s
from fsw.guidance.targeting.secular_orbit import SecularOrbit
from interfaces.astro.arrays import Array

DEFAULT_IMPULSES = 36  # in a revolution, as in the paper's first case
_USABLE_THRUST_SHARE = 0.95  # The rest is left for differential correction.
_LAST_BURN_ORBITS = 1 / 8  # A pass ends late enough for a burn this long on its last node.
_SETTLING_ORBITS = 0.01  # A pass ends this long before the goal lapses,
_SETTLING_LEADS = 3  # and so many check leads, for the last status to come in.
_USEFUL_ORBITS = 0.75  # A pass cut shorter than this misses too many places.
_NODE_SPACING_GAPS = 1.5  # so that a burn of half a gap fits between two gaps


@dataclass(frozen=True)
class Grid:
    secular: SecularOrbit
    places_rad: Array
    arrival_s: float
    is_timed: bool  # The nodes then keep their times, so that none slips past the deadline.

    @classmethod
    def of(cls, problem: Problem, revolutions: int) -> Self:
        secular, count = SecularOrbit.of(problem), problem.goal.impulses or DEFAULT_IMPULSES
        step_rad = math.tau / count
        first_rad = secular.place_at(problem.request.own.time_s)
        first_rad += step_rad * ((secular.place_at(problem.earliest_s) - first_rad) // step_rad)
        places_rad = first_rad + step_rad * np.arange(1, count * revolutions + 1)
        end_s = (
            secular.time_at(places_rad[-1])
            + min(longest_s(problem), problem.period_s * _LAST_BURN_ORBITS) / 2
        )
        is_timed = problem.target_model.due_s is not None
        arrival_s = problem.deadline_s if is_timed else min(end_s, last_s(problem))
        places_rad = places_rad[places_rad < secular.place_at(arrival_s)]
        if len(places_rad) == 0:
            raise NoPlanError("no impulse falls before the deadline, by_s; allow more time")
        return cls(secular, places_rad, arrival_s, is_timed)

    def burns(self, impulses_m_s: Array) -> tuple[Array, tuple[Burn, ...]]:
        """The time of every node, as these impulses change the period, and their burns."""
        secular, times_s, burns = self.secular, [], []
        for place_rad, impulse_m_s in zip(self.places_rad.tolist(), impulses_m_s, strict=True):
            times_s.append(secular.time_at(place_rad))
            if impulse_m_s.any():
                burns.append(Burn(times_s[-1], (0.0, 0.0, 0.0)).with_dv(impulse_m_s))
                secular = secular if self.is_timed else secular.after(burns[-1])
        return np.array(times_s), tuple(burns)


def last_s(problem: Problem) -> float:
    """The deadline, or shortly before the goal lapses if most of a revolution fits by then."""
    lapse_s = (
        problem.lapse_s
        - _SETTLING_LEADS * problem.request.lead_s
        - problem.period_s * _SETTLING_ORBITS
    )
    in_reach = lapse_s > problem.earliest_s + _USEFUL_ORBITS * problem.period_s
    return min(problem.deadline_s, lapse_s if in_reach else math.inf)


def most_m_s(problem: Problem, times_s: Array, arrival_s: float) -> Array:
    """The largest impulse that fits each node, between its neighbours and the closed times."""
    gap_s = problem.thruster.min_gap_s
    used, free_s = [], -math.inf
    for node, time_s in enumerate(times_s):  # Nodes too close to slew between are passed over.
        if time_s >= free_s:
            used.append(node)
            free_s = time_s + _NODE_SPACING_GAPS * gap_s
    used_s = times_s[used]
    apart_s = np.diff(used_s, prepend=-math.inf, append=math.inf)
    lengths_s = np.minimum(np.minimum(apart_s[:-1], apart_s[1:]) - gap_s, longest_s(problem))
    room_s = np.zeros(len(used))
    for start_s, end_s in open_spans_s(problem, arrival_s):
        room_s = np.maximum(room_s, 2 * np.minimum(used_s - start_s, end_s - used_s))
    most = np.zeros(len(times_s))
    most[used] = (
        _USABLE_THRUST_SHARE * problem.propulsion.acceleration_m_s2 * np.minimum(lengths_s, room_s)
    )
    return np.where(most > problem.propulsion.least_dv_m_s, most, 0.0)
