"""Whether a transfer may be flown; and if not, which element or which limit is in the way."""

from collections.abc import Callable, Iterable

from fsw.dynamics.averaged import LOG_A
from fsw.guidance.constraints import TIME_KEYS, limits_in_force, relaxations
from fsw.guidance.constraints.fuel import check_cost
from fsw.guidance.plan import NoPlanError
from fsw.guidance.spiral.estimate import ClosedForm
from fsw.guidance.spiral.program import LONGEST_S, Iterate
from fsw.guidance.spiral.search import TransferSearch
from interfaces import wording

_DUTY_KEYS = "max_duty", "max_off_pointing", "max_burn_s", "min_gap_s"
_ELEMENTS = (  # by `Axis`
    "the height",
    "the place along the track",
    "the eccentricity",
    "the argument of perigee",
    "the inclination",
    "the node",
)


def check_drag(search: TransferSearch) -> None:
    """Raise NoPlanError if it is to climb, and the thruster is too weak for the drag."""
    problem, dynamics, terminal = search.problem, search.dynamics, search.terminal
    own, desired = dynamics.state(terminal.own), dynamics.state(terminal.desired)
    most_m_s2 = problem.controls.mean_acceleration_m_s2
    if desired[LOG_A] > own[LOG_A] and (drag_m_s2 := dynamics.drag_m_s2(own)) > most_m_s2:
        limits = limits_in_force(problem, *_DUTY_KEYS)
        raise NoPlanError(
            f"drag is {drag_m_s2:.2g} m/s², and given {limits}, the thrust is"
            f" {most_m_s2:.2g} m/s² on average"
        )


def check_transfer(search: TransferSearch, found: Iterate) -> None:
    """Raise NoPlanError unless it arrives, in time and on the propellant that there is."""
    problem, trajectory = search.problem, found.trajectory
    if not found.arrives:
        raise NoPlanError(_why_unreached(search, found))
    if not (problem.request.has_begun or search.is_in_time(found)):
        key = _limit_in_the_way(search, (*TIME_KEYS, "directions"), search.is_in_time)
        keys = key or limits_in_force(problem, *_DUTY_KEYS, "sunlit_only", "no_burn_s")
        raise NoPlanError(
            f"given {keys}, it takes about"
            f" {wording.span(trajectory.span_s)}, and the deadline, by_s, leaves"
            f" {wording.span(problem.deadline_s - problem.earliest_s)}"
        )
    check_cost(problem, trajectory.cost_m_s, search.terminal.desired)


def _why_unreached(search: TransferSearch, found: Iterate) -> str:
    problem, size = search.problem, ClosedForm.of(search.problem)
    left = f"{_ELEMENTS[int(found.shortfalls.argmax())]} cannot be reached"
    if size.time_s > LONGEST_S:
        return (
            f"it takes about {wording.speed(size.spiral_m_s)}, and given"
            f" {limits_in_force(problem, *_DUTY_KEYS)}, that is"
            f" {wording.span(size.time_s)}; a transfer takes at most {wording.span(LONGEST_S)}"
        )
    keys = "directions", "radial_thrust", *TIME_KEYS
    if key := _limit_in_the_way(search, keys, lambda option: option.arrives):
        return f"given {key}, {left}"
    if found.shortfalls.any():
        return f"given thrust_n, {left} in {wording.span(LONGEST_S)}"
    return "the optimiser does not converge; try the transfer as smaller goals"


def _limit_in_the_way(
    search: TransferSearch, keys: Iterable[str], will_do: Callable[[Iterate], bool]
) -> str | None:
    """The first of these keys without which the transfer would do."""
    problem, lifted = search.problem, relaxations(search.problem)
    for key in keys:
        if key in lifted and will_do(TransferSearch(problem.without(**{key: lifted[key]})).first()):
            return key
    return None
