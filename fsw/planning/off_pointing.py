"""Simpler problems for a body whose time off pointing is rationed.

What a turn costs does not grow with its burn, so no convex program sees it all.
"""

from collections.abc import Iterator

from fsw.guidance.constraints.off_pointing import first_room_s
from fsw.guidance.plan import NoPlanError
from fsw.guidance.problem import Problem
from fsw.guidance.request import Priority
from fsw.vehicle.time_away import DAY_S
from interfaces import wording

_MOST_SESSIONS = 64


def alternatives(problem: Problem) -> Iterator[Problem]:
    """What to try, in turn, if the problem itself has no plan."""
    is_turned = problem.propulsion.turning or not problem.request.vehicle.thruster
    if problem.limits.max_off_pointing == 1 or not is_turned:
        return
    controls, purpose = problem.controls, problem.request.intervention
    if controls.is_rationed and len(controls.own_directions):
        yield problem.without(max_off_pointing=0.0)
    if purpose and purpose.priority is not Priority.MANUAL and controls.can_turn:
        yield problem.without(max_off_pointing=1.0)  # No budget stands in an avoidance's way.
    elif controls.is_rationed and (allowed := controls.off_pointing()):
        # Whatever it does in one session a day keeps the limit.
        open_s = allowed.firing_s - controls.round_trip_s
        first_s = first_room_s(problem, open_s)
        opens_s = [first_s + day * DAY_S for day in range(_MOST_SESSIONS)]
        closed_s = [(0.0, first_s), *((each_s + open_s, each_s + DAY_S) for each_s in opens_s)]
        if open_s > 0:
            yield problem.without(no_burn_s=(*problem.limits.no_burn_s, *closed_s))


def check_can_aim(problem: Problem) -> None:
    if (reason := why_it_cannot_aim(problem)) and not len(problem.controls.own_directions):
        raise NoPlanError(reason)


def why_it_cannot_aim(problem: Problem) -> str:
    """Empty if it can point its thruster anywhere."""
    if problem.limits.max_off_pointing == 1 or problem.controls.can_turn:
        return ""
    ways = " and ".join(wording.vector(way + 0.0, 3) for way in problem.controls.own_directions)
    where = f"anywhere but along {ways} in RTN" if ways else "for any burn"
    return f"max_off_pointing leaves no time to turn, so the body cannot point its thruster {where}"
