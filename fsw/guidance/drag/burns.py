"""The burns that change a spacecraft's drift along the track, and leave its orbit round."""

from dataclasses import replace

import numpy as np

from fsw.guidance.constraints import check_plan
from fsw.guidance.plan import Burn, Free, NoPlanError, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.targeting.scheduling import spread

_STARTS_ORBITS = 0.0, 1 / 4, 1 / 8, 3 / 8, 1 / 2  # Each puts the pair at other places on the orbit.
_SHARES = 1.0, 1 / 4  # What cannot be flown in this step is asked for again in the next.


def with_burns(problem: Problem, plan: Plan, gain_m_s: float, span_s: float) -> Plan:
    """In the middle of the span. Raises NoPlanError if no such burns are allowed."""
    propulsion, period_s, mean = problem.propulsion, problem.period_s, problem.mean
    ways = problem.controls.directions
    way = np.array([0.0, -np.sign(gain_m_s), 0.0])
    if ways is not None:
        way = ways[np.argmax(ways @ way)] if len(ways) else np.zeros(3)
    if way[1] * gain_m_s >= 0:
        raise NoPlanError("it cannot thrust that way along the track")
    dv_m_s = abs(gain_m_s / 3 / way[1])
    count = min(int(dv_m_s / max(propulsion.least_dv_m_s, 1e-5) / 1.05), 2)
    firing_s = 2 * dv_m_s / problem.controls.mean_acceleration_m_s2
    first_s = problem.earliest_s + max((span_s - firing_s - period_s / 2) / 2, period_s / 8)
    failure = None
    for share in _SHARES if count else ():
        for orbits in _STARTS_ORBITS:
            times_s = first_s + period_s * (orbits + np.arange(count) / 2)
            states = problem.path((), times_s)
            # A burn changes a in proportion to the speed across the radius.
            speeds_m_s = np.linalg.norm(np.cross(states[:, :3], states[:, 3:]), axis=1)
            speeds_m_s /= np.linalg.norm(states[:, :3], axis=1)
            size_m_s = share * dv_m_s * mean.a_m * mean.rate_rad_s / speeds_m_s.sum()
            burns = [Burn(t, (0, 0, 0), Free.NOTHING).with_dv(size_m_s * way) for t in times_s]
            try:
                check_plan(problem, flown := replace(plan, burns=spread(problem, burns)))
            except NoPlanError as error:
                failure = failure or error
            else:
                return flown
    if failure:
        raise failure
    return plan
