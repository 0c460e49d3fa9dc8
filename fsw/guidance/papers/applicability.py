"""Applicability: the reasons that laws share for refusing a goal."""

from fsw.guidance.plan import NoPlanError, rows_of
from fsw.guidance.problem import Problem

_AXIS_NAMES = (
    "a",
    "the place along the track",
    "e",
    "the perigee",
    "the inclination",
    "the node",
)

_NOISE_SIGMAS = 3  # A miss under this may be navigation's alone.


def unfit_for_elements(problem: Problem) -> str | None:
    """Why a law that steers mean elements cannot take the goal's target."""
    law = problem.goal.law
    if problem.target.kind in ("geo-slot", "ground-track", "sun-synchronous", "phasing"):
        return f"{law} knows nothing of {problem.target.kind} targets; use optimal"
    if not problem.orbit_target:
        return f"{law} steers mean elements, not a hill state; use rendezvous, n-impulse or optimal"
    try:
        problem.aim((), problem.earliest_s)
    except NoPlanError as error:
        return str(error)
    return None


def unfit_for_directions(problem: Problem) -> str | None:
    """For a law that points its burns wherever its equations say."""
    if problem.controls.directions is None:
        return None
    return f"{problem.goal.law} burns in any direction, and directions is set; use optimal"


def asked_beyond(problem: Problem, axes: int) -> str:
    """The elements outside these axes that the target sets and that are not right already."""
    miss_m = problem.aim((), problem.earliest_s).miss_m
    allowed_m = problem.goal.tolerance_m + _NOISE_SIGMAS * problem.request.a_sigma_m
    rows = rows_of(problem.target_model.axes & ~axes)
    return " and ".join(_AXIS_NAMES[row] for row in rows if abs(miss_m[row]) > allowed_m)
