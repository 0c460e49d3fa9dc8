"""The search over windows: the shortest that is not much dearer than a longer one."""

import math
from collections.abc import Iterator
from itertools import islice

from fsw.guidance.constraints import open_spans_s
from fsw.guidance.constraints.fuel import NoFuelError, check_cost, check_fuel
from fsw.guidance.impulsive.grid_program import GridSolution, first_grid_solution
from fsw.guidance.impulsive.search import THOROUGH, UNAFFORDABLE_RATIO, best_in
from fsw.guidance.impulsive.window import HILL_BURN_ORBITS, Iterate, Window
from fsw.guidance.plan import Axis, NoPlanError
from fsw.guidance.problem import Problem
from fsw.guidance.solver.cone_program import SolverError
from interfaces.wording import length

MOST_ORBITS = 256  # in a window, which bounds the size of the grid program
MOST_HILL_ORBITS = 512  # Its window must reach by_s. At twice this, J2 defeats the correction.
_FIRST_WINDOW_ORBITS = 2.05  # Every place on the orbit comes round twice.
PATIENT_ORBITS = 9  # With no deadline, fuel alone does not stretch a window beyond this.
_THRIFTY_ORBITS = 4 * PATIENT_ORBITS  # With a deadline or too little fuel, it goes this far.
# The cost in a window twice as long must be under this share, for it to be taken:
_PHASING_COST_RATIO = 0.75  # with no deadline, since the user is waiting;
_LOW_THRUST_COST_RATIO = 0.96  # with low thrust, which is slow anyway;
_DEADLINE_COST_RATIO = 0.998  # with a deadline, which says that there is time.
_NOTICEABLE_M = 50.0  # A saving under this times the mean motion is not worth waiting for.
_SETTLING_ORBITS = 0.01  # before the goal lapses, for navigation to confirm the arrival
_LOW_THRUST_DUTY = 0.25  # Firing for more of the open time than this, much thrust is badly placed.
_LAST_SHORTFALL_SHARE = 0.2  # of the miss: in the last window, relinearising may yet close it
_TRIM_SHARE = 0.1  # of the miss: a pass that leaves less is worth flying


class TooLittleTimeError(NoPlanError):
    """Even in the longest window, the thruster cannot come near the target."""


def best_transfer(problem: Problem, effort: int = THOROUGH) -> Iterate:
    """Raises NoPlanError if none of the first `effort` windows that look promising will do."""
    failure: NoPlanError = TooLittleTimeError("the target is out of reach")
    first_pass: Iterate | None = None
    for window, solution in islice(_promising_windows(problem), effort):
        if solution.cost_m_s > UNAFFORDABLE_RATIO * problem.fuel_left_m_s:
            check_fuel(problem, solution.burns)
        try:
            found = best_in(window, solution, effort)
            if found.succeeds:
                found.check()
                return found
            if found.cost_m_s > UNAFFORDABLE_RATIO * problem.fuel_left_m_s:
                check_fuel(problem, found.burns)
            failure = NoPlanError(_shortcoming(found))
            if not first_pass and _leaves_a_trim(found, solution):
                found.check()
                first_pass = found
        except NoFuelError:
            raise  # The window is already as long as fuel warrants.
        except (NoPlanError, ValueError) as error:
            failure = _as_refusal(error)
    if first_pass:
        return first_pass
    raise failure


def is_capped(problem: Problem) -> bool:
    """Whether the planner's own cap, not the deadline, bounds the time in which it may burn."""
    if problem.target_model.due_s is not None:
        return problem.deadline_s - problem.earliest_s > HILL_BURN_ORBITS * problem.period_s
    return _ends_s(problem)[-1] < problem.deadline_s


def _leaves_a_trim(found: Iterate, solution: GridSolution) -> bool:
    """Burns in fixed directions may be too few to close the last of a miss. Another pass can."""
    problem = found.window.problem
    has_time = problem.goal.passes is None and math.isinf(problem.deadline_s)
    is_near = found.error_m < _TRIM_SHARE * solution.required_m
    return problem.controls.directions is not None and has_time and is_near and found.is_clear


def _as_refusal(error: NoPlanError | ValueError) -> NoPlanError:
    return error if isinstance(error, NoPlanError) else NoPlanError(f"on the way, {error}")


def _shortcoming(found: Iterate) -> str:
    if not found.is_clear:
        return "every way that was tried passes too near a neighbour"
    return f"the burns did not converge, and miss by {length(found.error_m)}; try smaller steps"


def _promising_windows(problem: Problem) -> Iterator[tuple[Window, GridSolution]]:
    """Those in which the grid program comes near the target, starting with the best."""
    held: tuple[Window, GridSolution] | None = None
    ends_s, skip_to_orbits = _ends_s(problem), 0.0
    for end_s in ends_s:
        window, is_last = Window(problem, end_s), end_s == ends_s[-1]
        if not window.spans_s or (window.orbits < skip_to_orbits and not is_last):
            continue
        try:
            solution = first_grid_solution(window)
        except (SolverError, ValueError) as error:  # In a longer window it may re-enter.
            if held:
                break
            raise _as_refusal(error) from error
        short_m = solution.left_m - window.terminal.tolerance_m / 2
        shortfall = short_m / max(solution.required_m, 1e-9)
        if shortfall > (_LAST_SHORTFALL_SHARE if is_last else 1e-5):  # the solver's rounding
            if not solution.phasing_m_s and shortfall < 1:
                skip_to_orbits = window.orbits / (1 - shortfall) / 2
            continue
        if solution.cost_m_s < (least_m_s := _least_cost_m_s(window)) / 2:
            # Over so long a time, the linear model finds levers that are not there.
            if held:
                break
            check_cost(problem, least_m_s)
        if held and not _is_better(solution, *held):
            yield held
        held = window, solution
        if not is_last and not _may_gain(window, solution):
            yield held
            held = None
    if held:
        yield held


def _least_cost_m_s(window: Window) -> float:
    """What Gauss's equations ask for e, i or a raise of a, with which neither J2 nor air helps."""
    problem, terminal = window.problem, window.terminal
    if not problem.orbit_target:
        return 0.0
    error = problem.element_aim((), window.end_s)
    own, desired = error.own, error.desired
    e = max(own.e, desired.e)
    at_an_apsis = math.sqrt((1 - e) / (1 + e))
    lengths_m = {
        Axis.A: (desired.a_m - own.a_m) * at_an_apsis / 2,
        Axis.ECCENTRICITY: max(abs(error.miss_m[2]), desired.a_m * abs(own.e - desired.e)) / 2,
        Axis.INCLINATION: desired.a_m * abs(own.i_rad - desired.i_rad) * at_an_apsis,
    }
    length_m = max((m for axis, m in lengths_m.items() if axis in terminal.axes), default=0.0)
    return min(own.rate_rad_s, desired.rate_rad_s) * (length_m - terminal.tolerance_m)


def _ends_s(problem: Problem) -> list[float]:
    """Windows that double in length up to the deadline, and one that ends as the goal lapses."""
    if problem.target_model.due_s is not None:
        return [problem.deadline_s]
    period_s, spans_s = problem.period_s, open_spans_s(problem)
    opens_s = spans_s[0][0] if spans_s else problem.earliest_s
    last_s = min(problem.deadline_s, opens_s + MOST_ORBITS * period_s)
    ends_s, length_s = [], _FIRST_WINDOW_ORBITS * period_s
    while opens_s + 1.6 * length_s < last_s:  # The last one is well longer than the one before.
        ends_s.append(opens_s + length_s)
        length_s *= 2
    ends_s.append(last_s)
    settling_s = _SETTLING_ORBITS * period_s
    lapse_s = problem.lapse_s - max(settling_s, 2 * problem.request.lead_s)
    if opens_s + 5 * settling_s < lapse_s < last_s and problem.lapse_s < problem.deadline_s:
        sooner_s = [end_s for end_s in ends_s if end_s < lapse_s - period_s / 2]
        ends_s = [*sooner_s, lapse_s, *(end_s for end_s in ends_s if end_s > lapse_s)]
    return ends_s


def _may_gain(window: Window, solution: GridSolution) -> bool:
    """Whether a longer window is worth a look."""
    problem = window.problem
    if (
        problem.lapse_s - problem.period_s / 2 < window.end_s
        and problem.lapse_s < problem.deadline_s
    ):
        return False
    if solution.cost_m_s > problem.fuel_left_m_s:
        return window.orbits < _THRIFTY_ORBITS
    share = (window.end_s - problem.earliest_s) / (problem.deadline_s - problem.earliest_s)
    if problem.request.passes_flown and share > 1 / 4:
        return False  # The last pass went astray, so this one leaves half the time for another.
    is_slow, is_phasing = _is_slow(window, solution), _is_phasing(window, solution)
    if math.isfinite(problem.deadline_s):
        return window.orbits < _THRIFTY_ORBITS or is_slow or is_phasing
    return is_slow or (is_phasing and 2 * window.orbits < PATIENT_ORBITS)


def _is_phasing(window: Window, solution: GridSolution) -> bool:
    """Whether much of the cost goes to a drift along the track, which time makes cheaper."""
    return solution.phasing_m_s > max(
        (1 - _PHASING_COST_RATIO) * solution.cost_m_s, _NOTICEABLE_M * window.rate_rad_s
    )


def _is_slow(window: Window, solution: GridSolution) -> bool:
    """Whether the burns are so long that much of their thrust is badly placed."""
    propulsion = window.problem.propulsion
    burning_s = solution.cost_m_s / propulsion.acceleration_m_s2 / window.problem.controls.duty
    return burning_s > _LOW_THRUST_DUTY * sum(
        last_s - first_s for first_s, last_s in window.spans_s
    )


def _is_better(longer: GridSolution, window: Window, shorter: GridSolution) -> bool:
    problem = window.problem
    if shorter.cost_m_s > problem.fuel_left_m_s:
        return True
    share = _LOW_THRUST_COST_RATIO if _is_slow(window, shorter) else _PHASING_COST_RATIO
    if math.isfinite(problem.deadline_s):
        share = _DEADLINE_COST_RATIO
        # What drifts in the extra time is no loss to a goal that would be kept meanwhile.
        if problem.goal.keep and _is_phasing(window, shorter):
            return longer.phasing_m_s < _LOW_THRUST_COST_RATIO * shorter.phasing_m_s
    return longer.merit_m_s < share * shorter.merit_m_s
