"""How much Δv each segment of a reference trajectory can have, and how much is held in reserve."""

from typing import NamedTuple, Self

import numpy as np

from fsw.dynamics.averaged import LOG_A, Averaged, speed_m_s
from fsw.guidance.constraints.abort import CONFIDENCE_SIGMAS
from fsw.guidance.problem import Problem
from fsw.guidance.spiral.timing import longest_leg_s, lost_s
from fsw.guidance.spiral.trajectory import ReferenceTrajectory
from interfaces.astro.arrays import Array

_DRAG_SIGMA = 0.2  # of the drag, forecast some days ahead


class Capacity(NamedTuple):
    cells_m_s: Array
    """[segment, cell]"""

    segments_m_s: Array
    """[segment]: no more than the sum over its cells."""

    reserves: Array
    """[segment]: the share of both that errors of thrust and of drag may take."""

    @classmethod
    def of(
        cls,
        problem: Problem,
        dynamics: Averaged,
        about: ReferenceTrajectory,
        middles: Array,
        has_place: bool,
    ) -> Self:
        """`middles` are the states half way through the segments."""
        times_s = (about.times_s[1:] + about.times_s[:-1]) / 2
        to_go_s, sunlit = about.end_s - times_s, np.ones(about.dv_m_s.shape[:2])
        if problem.limits.sunlit_only:
            sunlit = dynamics.sunlit_shares(middles, times_s)
        duties = np.minimum(problem.controls.duty, sunlit.mean(axis=1))
        legs_s = longest_leg_s(problem, to_go_s[1:])
        duties[1:] *= about.utilisation * legs_s / (legs_s + problem.goal.notice_s)

        propulsion, speeds_m_s = problem.propulsion, [speed_m_s(state) for state in middles]
        drags_m_s2 = -dynamics.effects(middles)[1][:, LOG_A] * speeds_m_s / 2
        ratios = drags_m_s2 / propulsion.acceleration_m_s2 / np.maximum(duties, 1e-9)
        reserves = CONFIDENCE_SIGMAS * np.hypot(propulsion.error_share, _DRAG_SIGMA * ratios)
        if has_place:
            # Arcs may also be lost, to an upset or between legs. The place is then met only by
            # making up twice as much and giving half back, so the approach tapers.
            reserves += 2 * np.maximum(lost_s(problem), (1 - duties) * problem.period_s) / to_go_s
        # It is never most of what the thruster has over the drag, which a descent does not have.
        reserves = np.minimum(reserves, np.maximum(1 - ratios, 0.0) / 2)
        reserves[0] = 0.0  # The leg is what the reserve was held for.

        whole_m_s = _unbroken_m_s(problem, about)
        return cls(whole_m_s[:, None] * sunlit / dynamics.cells, whole_m_s * duties, reserves)


def _unbroken_m_s(problem: Problem, about: ReferenceTrajectory) -> Array:
    """[segment]: the Δv of firing all the time that the operator leaves open."""
    spent_m_s = about.costs_m_s.cumsum() - about.costs_m_s / 2
    lightening = np.exp(np.minimum(spent_m_s / problem.thruster.exhaust_speed_m_s, 3.0))
    closed_s = np.reshape(problem.limits.no_burn_s, (-1, 2, 1))
    overlaps_s = np.diff(np.clip(about.times_s, closed_s[:, 0], closed_s[:, 1]), axis=1)
    open_s = np.maximum(np.diff(about.times_s) - overlaps_s.sum(axis=0), 0.0)
    return problem.propulsion.acceleration_m_s2 * lightening * open_s
