"""How long to take: the shortest window that is not much dearer than a longer one."""

import math
from collections.abc import Iterator
from itertools import islice

from fsw.guidance.constraints import check_plan, open_spans_s
from fsw.guidance.constraints.fuel import NoFuelError, check_fuel
from fsw.guidance.impulsive.grid_program import GridSolution, first_grid_solution
from fsw.guidance.impulsive.task import HILL_BURN_ORBITS, Task
from fsw.guidance.impulsive.transfer import Transfer, transfer
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.solver.cone_program import SolverError

MOST_ORBITS = 256  # in a window, which bounds the size of the grid program
MOST_HILL_ORBITS = 512  # Its window must reach by_s. At twice this, J2 defeats the correction.
_FIRST_WINDOW_ORBITS = 2.05  # Every place on the orbit comes round twice.
_PATIENT_ORBITS = 9  # With no deadline, fuel alone does not stretch a window beyond this.
# The cost in a window twice as long must be under this share, for it to be taken:
_PHASING_COST_RATIO = 0.75  # with no deadline, since the user is waiting;
_LOW_THRUST_COST_RATIO = 0.96  # with low thrust, which is slow anyway;
_DEADLINE_COST_RATIO = 0.998  # with a deadline, which says that there is time.
_NOTICEABLE_M = 50.0  # A saving under this times the mean motion is not worth waiting for.
_SETTLING_ORBITS = 0.01  # before the goal lapses, for navigation to confirm the arrival
_WINDOWS_TO_TRY = 3  # bounds the work before a refusal
_UNAFFORDABLE_RATIO = 1.5  # times the fuel: convexification will not save that much
_LOW_THRUST_DUTY = 0.25  # Firing for more of the open time than this, much thrust is badly placed.
_LAST_SHORTFALL_SHARE = 0.2  # of the miss: in the last window, relinearising may yet close it
_TRIM_SHARE = 0.1  # of the miss: a pass that leaves less is worth flying
_NO_SHORTFALL_SHARE = 1e-5  # of the miss: the solver's rounding
_DOUBLINGS = 8  # of the first window, which pass MOST_ORBITS
_LEAST_GROWTH_SHARE = 0.6  # A window that the last one outlasts by less is not tried.
_SHORTEST_WINDOW_ORBITS = 0.05  # A goal that lapses sooner is planned as if it did not.
_THRIFTY_ORBITS = 4 * _PATIENT_ORBITS  # With a deadline or too little fuel, it goes this far.


class TooLittleTimeError(NoPlanError):
    """Even in the longest window, the thruster cannot come near the target."""


def best_transfer(problem: Problem) -> Transfer:
    """Raises NoPlanError if no window will do."""
    failure: NoPlanError = TooLittleTimeError("the target is out of reach")
    first_pass: Transfer | None = None
    for task, solution in islice(_grid_solutions(problem), _WINDOWS_TO_TRY):
        if solution.cost_m_s > _UNAFFORDABLE_RATIO * problem.fuel_left_m_s:
            check_fuel(problem, solution.burns)
        try:
            found = transfer(task, solution)
            if found.succeeds:
                check_plan(problem, Plan(found.trial.burns, found.trial.arrival_s))
                return found
            failure = NoPlanError(_shortcoming(found))
            if not first_pass and _leaves_a_trim(found, solution):
                check_plan(problem, Plan(found.trial.burns, found.trial.arrival_s))
                first_pass = found
        except NoFuelError:
            raise  # `_grid_solutions` has stretched the window as far as fuel warrants.
        except (NoPlanError, ValueError) as error:
            failure = _as_refusal(error)
    if first_pass:
        return first_pass
    raise failure


def _leaves_a_trim(found: Transfer, solution: GridSolution) -> bool:
    """Burns in fixed directions may be too few to close the last of a miss. Another pass can."""
    problem = found.task.problem
    has_time = problem.goal.passes is None and math.isinf(problem.deadline_s)
    is_near = found.task.error_m(found.trial.miss_m) < _TRIM_SHARE * solution.required_m
    return problem.controls.directions is not None and has_time and is_near and found.trial.is_clear


def _as_refusal(error: NoPlanError | ValueError) -> NoPlanError:
    return error if isinstance(error, NoPlanError) else NoPlanError(f"on the way, {error}")


def _shortcoming(found: Transfer) -> str:
    if not found.trial.is_clear:
        return "every way that was tried passes too near a neighbour"
    miss_m = found.task.error_m(found.trial.miss_m)
    return f"the burns did not converge, and miss by {miss_m:.3g} m; try smaller steps"


def is_capped(problem: Problem) -> bool:
    """Whether the planner's own cap, not the deadline, bounds the time in which it may burn."""
    if problem.target_model.due_s is not None:
        return problem.deadline_s - problem.earliest_s > HILL_BURN_ORBITS * problem.period_s
    return _ends_s(problem)[-1] < problem.deadline_s


def _grid_solutions(problem: Problem) -> Iterator[tuple[Task, GridSolution]]:
    """Grid solutions that come near the target, starting with the window that looks best."""
    held: tuple[Task, GridSolution] | None = None
    ends_s = _ends_s(problem)
    skip_to_orbits = 0.0
    for end_s in ends_s:
        task = Task(problem, end_s)
        is_last = end_s == ends_s[-1]
        if not task.spans_s or (task.orbits < skip_to_orbits and not is_last):
            continue
        try:
            solution = first_grid_solution(task)
        except (SolverError, ValueError) as error:  # In a longer window it may re-enter.
            if held:
                break
            raise _as_refusal(error) from error
        shortfall = (solution.left_m - task.tolerance_m / 2) / max(solution.required_m, 1e-9)
        if shortfall > (_LAST_SHORTFALL_SHARE if is_last else _NO_SHORTFALL_SHARE):
            if not solution.phasing_m_s and shortfall < 1:
                skip_to_orbits = task.orbits / (1 - shortfall) / 2
            continue
        if held and not _is_better(solution, *held):
            yield held
        held = task, solution
        if not is_last and not _may_gain(task, solution):
            yield held
            held = None
    if held:
        yield held


def _ends_s(problem: Problem) -> list[float]:
    """Windows that double in length, up to the deadline or to when the goal lapses."""
    start_s, period_s = problem.earliest_s, problem.period_s
    if problem.target_model.due_s is not None:
        return [problem.deadline_s]
    spans_s = open_spans_s(problem)
    opens_s = spans_s[0][0] if spans_s else start_s
    last_s = min(problem.deadline_s, opens_s + MOST_ORBITS * period_s)
    ends_s = [opens_s + _FIRST_WINDOW_ORBITS * period_s * 2**k for k in range(_DOUBLINGS)]
    ends_s = [
        end_s for end_s in ends_s if end_s + (end_s - opens_s) * _LEAST_GROWTH_SHARE < last_s
    ] + [last_s]
    lapse_s = problem.lapse_s - max(_SETTLING_ORBITS * period_s, 2 * problem.request.lead_s)
    if (
        opens_s + _SHORTEST_WINDOW_ORBITS * period_s < lapse_s < last_s
        and problem.lapse_s < problem.deadline_s
    ):
        sooner_s = [end_s for end_s in ends_s if end_s < lapse_s - period_s / 2]
        ends_s = [*sooner_s, lapse_s, *(end_s for end_s in ends_s if end_s > lapse_s)]
    return ends_s


def _may_gain(task: Task, solution: GridSolution) -> bool:
    """Whether a longer window is worth a look."""
    problem = task.problem
    if problem.lapse_s - problem.period_s / 2 < task.end_s and problem.lapse_s < problem.deadline_s:
        return False
    if solution.cost_m_s > problem.fuel_left_m_s:
        return task.orbits < _THRIFTY_ORBITS
    is_slow, is_phasing = _is_slow(task, solution), _is_phasing(task, solution)
    if math.isfinite(problem.deadline_s):
        return task.orbits < _THRIFTY_ORBITS or is_slow or is_phasing
    return is_slow or (is_phasing and 2 * task.orbits < _PATIENT_ORBITS)


def _is_phasing(task: Task, solution: GridSolution) -> bool:
    """Whether much of the cost goes to a drift along the track, which time makes cheaper."""
    return solution.phasing_m_s > max(
        (1 - _PHASING_COST_RATIO) * solution.cost_m_s, _NOTICEABLE_M * task.rate_rad_s
    )


def _is_slow(task: Task, solution: GridSolution) -> bool:
    """Whether the burns are so long that much of their thrust is badly placed."""
    propulsion = task.problem.propulsion
    burning_s = solution.cost_m_s / propulsion.acceleration_m_s2 / task.problem.controls.duty
    return burning_s > _LOW_THRUST_DUTY * sum(last_s - first_s for first_s, last_s in task.spans_s)


def _is_better(longer: GridSolution, task: Task, shorter: GridSolution) -> bool:
    problem = task.problem
    if shorter.cost_m_s > problem.fuel_left_m_s:
        return True
    share = _LOW_THRUST_COST_RATIO if _is_slow(task, shorter) else _PHASING_COST_RATIO
    if math.isfinite(problem.deadline_s):
        share = _DEADLINE_COST_RATIO
        # What drifts in the extra time is no loss to a goal that would be kept meanwhile.
        if problem.goal.keep and _is_phasing(task, shorter):
            return longer.phasing_m_s < _LOW_THRUST_COST_RATIO * shorter.phasing_m_s
    return longer.merit_m_s < share * shorter.merit_m_s
