"""What the vehicle can do over many orbits: in which directions, when, and for how long."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsw.guidance.constraints import open_spans_s
from fsw.guidance.constraints.duty import allowance
from fsw.guidance.plan import Burn, Free
from fsw.guidance.problem import Problem
from interfaces.astro.arrays import Array

_COST_WEIGHT = 1e-5  # beside the residual: it picks the cheapest of the sums that fit
_IDLE_SHARE = 1e-4  # of a Δv: a smaller part is a solver's rounding


class ThrustAuthority(NamedTuple):
    directions: Array | None
    """[direction, 3]: unit RTN vectors, where a m/s costs a m/s. None: any, at `Thruster.cost`."""

    spans_s: list[tuple[float, float]]
    """When it may fire: in sunlight, warmed up, and outside closed windows."""

    duty: float
    """The share of an orbit that it may fire for, by `max_duty` and by its longest burn and gap."""


def thrust_authority(problem: Problem, until_s: float) -> ThrustAuthority:
    """With `sunlit_only` this propagates the coast, so ask for days, not for years."""
    return ThrustAuthority(problem.directions, open_spans_s(problem, until_s), usable_duty(problem))


def usable_duty(problem: Problem) -> float:
    in_trains = 1 / (1 + problem.thruster.min_gap_s / problem.propulsion.longest_burn_s)
    allowed = allowance(problem)
    return min(in_trains, allowed.firing_s / allowed.window_s if allowed else 1.0)


def along_directions(problem: Problem, burns: Sequence[Burn]) -> list[Burn]:
    """Each burn as the cheapest sum of burns along `directions`, less what they cannot give.

    The parts of one burn share its time; `keep_in_place` moves them apart.
    """
    if (ways := problem.directions) is None:
        return list(burns)
    from scipy.optimize import nnls  # Only such vehicles pay for this import.

    matrix = np.vstack([ways.T, np.full(len(ways), _COST_WEIGHT)])
    return [
        replace(burn.with_dv(size_m_s * way), free=Free.SIZE | burn.free & Free.TIME)
        for burn in burns
        for size_m_s, way in zip(nnls(matrix, [*burn.dv_rtn_m_s, 0.0])[0], ways, strict=True)
        if size_m_s > _IDLE_SHARE * math.hypot(*burn.dv_rtn_m_s)
    ]
