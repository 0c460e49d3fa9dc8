"""The limits that every plan must keep, one to a module, and the registry that applies them."""

import math
from collections.abc import Sequence

from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.constraints.base import Constraint
from fsw.guidance.constraints.burn_timing import BurnTiming
from fsw.guidance.constraints.collision import CollisionProbability
from fsw.guidance.constraints.corridor import InCorridor
from fsw.guidance.constraints.deadline import Deadline
from fsw.guidance.constraints.directions import Directions
from fsw.guidance.constraints.duty import Duty
from fsw.guidance.constraints.fuel import Fuel
from fsw.guidance.constraints.keep_out import KeepOut
from fsw.guidance.constraints.no_burn import NoBurnWindows
from fsw.guidance.constraints.off_pointing import OffPointing
from fsw.guidance.constraints.perigee_height import PerigeeHeight
from fsw.guidance.constraints.radial_thrust import RadialThrust
from fsw.guidance.constraints.slew import Slew
from fsw.guidance.constraints.sunlight import Sunlight
from fsw.guidance.constraints.warm_up import WarmUp
from fsw.guidance.plan import Burn, NoPlanError, Plan
from fsw.guidance.problem import Problem

TIME_KEYS = (
    "max_burn_s",
    "min_gap_s",
    "no_burn_s",
    "slew_deg_s",
    "warm_up_s",
    "max_duty",
    "max_off_pointing",
    "sunlit_only",
)
"""The keys that take firing time away."""

_KEEP_OUT, _COLLISION, _OFF_POINTING = KeepOut(), CollisionProbability(), OffPointing()
CONSTRAINTS: list[Constraint] = [  # Those that are quick to check come first.
    RadialThrust(),
    Fuel(),
    BurnTiming(),
    Directions(),
    Slew(),
    WarmUp(),
    Duty(),
    _OFF_POINTING,
    Deadline(),
    NoBurnWindows(),
    Sunlight(),
    PerigeeHeight(),
    InCorridor(),
    _KEEP_OUT,
    _COLLISION,
]


def check_plan(problem: Problem, plan: Plan, keep_out: bool = True) -> None:
    """Raise NoPlanError, naming the limit, unless the plan may be flown."""
    numbers = [plan.arrival_s or 0.0, plan.review_s or 0.0, plan.bound_m_s or 0.0]
    for burn in (*plan.burns, *plan.too_small):
        numbers += [burn.time_s, burn.span_s, *burn.dv_rtn_m_s]
    for hold in plan.holds:
        numbers += [hold.start_s, hold.end_s, *hold.quaternion]
    if not all(map(math.isfinite, numbers)):
        raise NoPlanError("the plan holds a number that is not finite")
    problem, firings = problem.with_holds(plan.holds), problem.propulsion.firings(plan.burns)
    if plan.holds and not firings:
        _OFF_POINTING.check_times(problem, ())
    for constraint in CONSTRAINTS if firings else ():
        if keep_out or constraint not in (_KEEP_OUT, _COLLISION):
            constraint.check(problem, plan, firings)
            constraint.check_times(problem, firings)


def is_timely(problem: Problem, firings: Sequence[FiniteBurn]) -> bool:
    """Whether these firings keep out of every closed span, and far enough apart."""
    try:
        for constraint in CONSTRAINTS:
            constraint.check_times(problem, firings)
    except NoPlanError:
        return False
    return True


def ready_s(problem: Problem, earlier: Sequence[FiniteBurn], firing: FiniteBurn) -> float:
    """The soonest that every limit lets this firing start after the earlier ones."""
    waits_s = (each.ready_s(problem, earlier, firing, True) for each in CONSTRAINTS)
    return max(problem.earliest_s, *waits_s)


def open_spans_s(
    problem: Problem, until_s: float = math.inf, burns: Sequence[Burn] = ()
) -> list[tuple[float, float]]:
    """The spans from the earliest start to `until_s` that no limit closes.

    Eclipses are those on the path that these burns give.
    """
    firings = problem.propulsion.firings(burns)
    closed_s = sorted(
        s for each in CONSTRAINTS for s in each.closed_spans_s(problem, until_s, firings, True)
    )
    spans, start_s = [], problem.earliest_s
    for closes_s, opens_s in closed_s:
        if start_s < min(closes_s, until_s):
            spans.append((start_s, min(closes_s, until_s)))
        start_s = max(start_s, opens_s)
    return [*spans, (start_s, until_s)] if start_s < until_s else spans


def limits_in_force(problem: Problem, *keys: str) -> str:
    """`thrust_n` and those of these keys that the vehicle sets, for a refusal to name."""
    return " and ".join(["thrust_n", *(key for key in keys if key in relaxations(problem))])


def relaxations(problem: Problem) -> dict[str, object]:
    """The keys of the vehicle that limit this problem, with the values that would lift them."""
    each = (constraint.relaxations(problem) for constraint in reversed(CONSTRAINTS))
    return {key: value for lifted in each for key, value in lifted.items()}
