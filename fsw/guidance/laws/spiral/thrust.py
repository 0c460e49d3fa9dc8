"""What the thruster can do in an orbit, on average."""

import math

import numpy as np

from fsw.guidance.constraints.duty import allowance
from fsw.guidance.problem import Problem
from interfaces.astro.arrays import Array

_LONG_GAP_ORBITS = 1 / 16  # a cell's time
_BURN_GAPS = 20  # A burn lasts at most an orbit, or this many gaps if that is longer.


def longest_burn_s(problem: Problem) -> float:
    allowed = allowance(problem)
    usual_s = max(problem.period_s, _BURN_GAPS * problem.thruster.min_gap_s)
    return min(
        usual_s, problem.propulsion.longest_burn_s, allowed.firing_s if allowed else math.inf
    )


def duty(problem: Problem) -> float:
    """The largest share of the time in which it may fire, eclipses apart."""
    allowed, burn_s = allowance(problem), longest_burn_s(problem)
    between_gaps = burn_s / (burn_s + problem.thruster.min_gap_s)
    return min(between_gaps, allowed.firing_s / allowed.window_s if allowed else 1.0)


def has_long_gaps(problem: Problem) -> bool:
    """Whether a burn that is cut short loses much of the thruster's time."""
    return problem.thruster.min_gap_s > _LONG_GAP_ORBITS * problem.period_s


def mean_acceleration_m_s2(problem: Problem) -> float:
    return duty(problem) * problem.propulsion.acceleration_m_s2


def fixed_directions(problem: Problem) -> Array | None:
    """[direction, RTN]; None for a thruster that points anywhere."""
    if problem.directions is not None or problem.thruster.is_one_nozzle:
        return problem.directions
    axes = np.eye(3)[0 if problem.limits.radial_thrust else 1 :]
    return np.vstack([axes, -axes])
