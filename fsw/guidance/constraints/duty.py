"""`max_duty`: the share of any one orbit in which the thruster may fire."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.constraints.base import Constraint, burn_at
from fsw.guidance.plan import NoPlanError
from fsw.guidance.problem import Problem

_PERIOD_DOUBT_SHARE = 0.003  # Under J2 the nodal, anomalistic and osculating periods differ so.
_SPARE_SHARE = 0.002  # of the period, which may change this much before a plan must be mended
_MOST_CHANGE_SHARE = 0.05  # of the period in one orbit, which takes over 100 m/s in a low one


class Allowance(NamedTuple):
    """The thruster may fire for `firing_s` in any stretch of `window_s`."""

    window_s: float
    firing_s: float


def allowance(problem: Problem, spare: bool = True) -> Allowance | None:
    """An orbit's, whichever way it is counted and the burns change it. None with no limit."""
    if (duty := problem.limits.max_duty) == 1:
        return None
    period_s, orbit = problem.period_s, problem.mean
    dv_m_s = duty * period_s * problem.propulsion.acceleration_m_s2
    perigee_gain = math.sqrt((1 + orbit.e) / (1 - orbit.e))
    change = min(3 * perigee_gain * dv_m_s / (orbit.a_m * orbit.rate_rad_s), _MOST_CHANGE_SHARE)
    doubt = _PERIOD_DOUBT_SHARE * perigee_gain + change + _SPARE_SHARE * spare
    return Allowance(period_s * (1 + doubt), duty * period_s * (1 - doubt))


class Duty(Constraint):
    def ready_s(
        self, problem: Problem, earlier: Sequence[FiniteBurn], firing: FiniteBurn, spare: bool
    ) -> float:
        """Burns that together exceed the allowance must hold the rest of a window idle."""
        if not (allowed := allowance(problem, spare)):
            return -math.inf
        fired_s = 0.0
        for first in reversed(earlier):
            fired_s += first.duration_s
            if fired_s + firing.duration_s > allowed.firing_s:
                return first.start_s + fired_s + allowed.window_s - allowed.firing_s
        return -math.inf

    def waits_for(self, problem: Problem) -> str:
        return "max_duty allows"

    def check_times(self, problem: Problem, firings: Sequence[FiniteBurn]) -> None:
        if not (allowed := allowance(problem, spare=False)):
            return
        for firing in firings:
            if firing.duration_s > allowed.firing_s:
                lasts = f"lasts {firing.duration_s:.1f} s"
                raise NoPlanError(f"{burn_at(firing)} {lasts}, more than max_duty allows")
        super().check_times(problem, firings)

    def relaxations(self, problem: Problem) -> dict[str, object]:
        return {"max_duty": 1.0} if problem.limits.max_duty < 1 else {}
