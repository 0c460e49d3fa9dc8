"""Following a goal whose burns somebody else commands: nothing is planned, and nothing ordered."""

from dataclasses import replace

from fsw.dynamics.onboard import period_s
from fsw.executive.goal_manager import GoalManager
from fsw.executive.goal_progress import GoalProgress
from fsw.guidance.keeping.prediction import USUAL_REVIEW_S, Prediction
from fsw.guidance.problem import Problem
from fsw.guidance.request import PlanningRequest
from fsw.planning.passes import Arrival
from fsw.telemetry.outbox import Outbox

_LOOKS_AN_ORBIT = 2
_LOOKS_IN_A_TIME_SCALE = 8


def look(goals: GoalManager, outbox: Outbox, request: PlanningRequest) -> float:
    """Returns when to look again, in s. Raises NoPlanError or ValueError if there is no target."""
    progress, problem, now_s = goals.state.progress, Problem(request), request.own.time_s
    assert progress
    wait_s = period_s(request.own.state) / _LOOKS_AN_ORBIT
    if progress.is_keeping and problem.orbit_target:
        return now_s + max(_learn_the_drift(progress, problem), wait_s)

    if request.own.firings:
        progress.adopt_plan()
    target = problem.target_model
    error = problem.aim((), now_s)
    progress.note_look(error.error_m)
    # A target that counts from the orbit left behind is not reached before that is left.
    has_left = progress.coasting or not target.origin(request.own)
    is_there = has_left and target.due_s is None and target.excess_m(error) <= 0
    is_over = (is_there and not request.own.firings) or now_s >= problem.deadline_s
    if is_over and not progress.is_keeping:
        error = problem.aim((), min(problem.deadline_s, now_s))
        sizes = error.error_m, error.velocity_error_m_s
        progress.arrive(outbox, Arrival(now_s, *sizes, outbox.time_ns, wait_s * _LOOKS_AN_ORBIT))
        goals.conclude(progress, "" if is_there else "the deadline has passed")
        return now_s
    return min(now_s + wait_s, problem.deadline_s) if problem.deadline_s > now_s else now_s + wait_s


def _learn_the_drift(progress: GoalProgress, problem: Problem) -> float:
    """Keeping's filter goes on, so that a later plan knows all that it would have onboard."""
    goal = problem.target_model.destination(problem.model, problem.request)
    prediction = Prediction(Problem(replace(problem.request, goal=goal)))
    box = prediction.box
    share = float((box.sizes_m(prediction.miss_m) / box.tolerances_m).max())
    progress.note_look(share * progress.tightest_tolerance_m, prediction.state_after(()))
    return min(box.time_scale_s / _LOOKS_IN_A_TIME_SCALE, USUAL_REVIEW_S)
