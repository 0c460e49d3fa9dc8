"""The reasons that laws share for refusing a goal."""

from fsw.guidance.plan import NoPlanError
from fsw.guidance.problem import Problem
from fsw.guidance.targets.target_error import axes_set, rows_of
from interfaces.messages.targets import GeoSlotTarget, HillTarget

_AXIS_NAMES = (
    "a",
    "the place along the track",
    "e",
    "the perigee",
    "the inclination",
    "the node",
)


def unfit_for_elements(problem: Problem) -> str | None:
    """Why a law that steers mean elements cannot take the goal's target."""
    law = problem.goal.law
    if isinstance(problem.target, HillTarget):
        return f"{law} steers mean elements, not a hill state; use rendezvous or optimal"
    if isinstance(problem.target, GeoSlotTarget):
        return f"{law} knows nothing of a geostationary box; use optimal"
    try:
        problem.aim((), problem.earliest_s)
    except NoPlanError as error:
        return str(error)
    return None


def asked_beyond(problem: Problem, axes: int) -> str:
    """The elements outside these axes that the target sets and that are not right already."""
    miss_m = problem.aim((), problem.earliest_s).miss_m
    allowed_m = problem.goal.tolerance_m + 3 * problem.situation.a_sigma_m
    rows = rows_of(axes_set(problem.target) & ~axes)
    return " and ".join(_AXIS_NAMES[row] for row in rows if abs(miss_m[row]) > allowed_m)
