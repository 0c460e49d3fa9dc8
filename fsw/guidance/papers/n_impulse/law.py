"""The law: freeze the error, spread N impulses over a revolution, and make their sum least.

A `hill` target becomes elements through the inverse of the papers' Hill map.

It departs from the papers in three ways. It also sets the place along the track. It solves the
program again about its own answer, on the onboard model, so one revolution does what took three.
And it takes more revolutions at once where phasing or a weak thruster makes that cheaper.
"""

import math
from dataclasses import replace

import numpy as np

from fsw.dynamics.gauss import Nonsingular, gauss_matrices, phasing_rows
from fsw.guidance.constraints import TIME_KEYS, limits_in_force, open_spans_s
from fsw.guidance.law import Law
from fsw.guidance.papers.applicability import unfit_for_directions, unfit_for_elements
from fsw.guidance.papers.n_impulse.grid import DEFAULT_IMPULSES, Grid, last_s, most_m_s
from fsw.guidance.papers.n_impulse.hill_map import change_to_hill_state
from fsw.guidance.papers.n_impulse.program import Program
from fsw.guidance.papers.required_change import required_change
from fsw.guidance.plan import Axis, NoPlanError, Plan, rows_of
from fsw.guidance.problem import Problem
from fsw.guidance.targeting.finite_burns import flyable
from interfaces.astro.arrays import Array
from interfaces.astro.relative import RelativeElements, displaced
from interfaces.wording import length

MAX_SHARE_OF_A = 0.2  # The Gauss equations are held fixed over a revolution.

_LINEARISATIONS = 3  # The papers take as many revolutions to converge.
_USUAL_REVOLUTIONS = 3  # The most for phasing, whose cost falls ever more slowly with time.
_MOST_NODES = 2500  # bounds the work of one program
_SAVING_TO_WAIT_SHARE = 0.002  # More revolutions must save this share of the fuel,
_SAVING_TO_WAIT_M_S = 0.002  # and this much besides.
_EXACT_TOLERANCES = 0.1  # Between plans that miss by less, fuel decides.
_UNREACHED_SHARE = 0.1  # of the change: a later pass can make up for less
_GROWTH_RATIO = 1.5  # of the revolutions from one try to the next
_ROUNDING_SHARE = 1e-4  # of the largest impulse: the solver's
_USEFUL_NODES = 4  # in a revolution: about two at each apsis or node


class NImpulse(Law):
    def unfit(self, problem: Problem) -> str | None:
        if reason := unfit_for_directions(problem):
            return reason
        if problem.target_model.due_s is not None:
            if _revolutions_in_time(problem) > _revolutions_that_fit(problem):
                return (
                    f"n-impulse plans at most {_MOST_NODES} impulses, and by_s is further away;"
                    " lower impulses, or use optimal"
                )
        elif reason := unfit_for_elements(problem):
            return reason
        try:
            required = _required(problem, problem.earliest_s)
        except NoPlanError as refusal:
            return f"{refusal}; use optimal"
        change_m = max(abs(required.a_m), abs(required.eccentricity_m), abs(required.inclination_m))
        if change_m > MAX_SHARE_OF_A * problem.mean.a_m:
            return (
                f"n-impulse is linear in the change, and this one is {length(change_m)};"
                f" use {'schaub-alfriend or ' if problem.orbit_target else ''}optimal"
            )
        return None

    def plan(self, problem: Problem) -> Plan:
        grid, program = _fewest_revolutions(problem)
        axes = _axes(problem)
        plans: list[Plan] = []
        for _ in range(_LINEARISATIONS):
            solution = program.solve_with_few(problem.propulsion.least_dv_m_s)
            if not plans:
                _check_reach(problem, solution.miss_m_s, program)
            times_s, burns = grid.burns(solution.impulses_m_s)
            try:
                plans.append(flyable(problem, Plan(burns, grid.arrival_s, axes)))
            except NoPlanError:
                if not plans:
                    raise
            linear = problem.linearise(burns, times_s, grid.arrival_s)
            effects = linear.effects[:, rows_of(axes)] * problem.mean.rate_rad_s
            made_m_s = np.einsum("nij,nj->i", effects, solution.impulses_m_s)
            program = replace(
                program,
                effects=effects,
                change_m_s=made_m_s - linear.error.miss_m[rows_of(axes)] * problem.mean.rate_rad_s,
                most_m_s=most_m_s(problem, times_s, grid.arrival_s),
            )
        return min(plans, key=lambda plan: _merit(problem, plan))


def _required(problem: Problem, time_s: float) -> RelativeElements:
    if (wanted := problem.target_model.relative_state) is not None:
        return change_to_hill_state(problem, wanted)
    return required_change(problem, (), time_s)


def _axes(problem: Problem) -> int:
    """An `elements` target leaves the rest free; any other holds the papers' five elements."""
    axes = problem.target_model.axes
    if problem.target_model.free_axes:
        return axes
    return axes | (Axis.ALL & ~Axis.ALONG_TRACK)


def _merit(problem: Problem, plan: Plan) -> tuple[float, float]:
    error = problem.aim(plan.burns, problem.arrival_s(plan))
    error_m = error.error_m + error.velocity_error_m_s / problem.mean.rate_rad_s
    return max(error_m, problem.goal.tolerance_m * _EXACT_TOLERANCES), problem.propulsion.cost_m_s(
        plan.burns
    )


def _check_reach(problem: Problem, miss_m_s: float, program: Program) -> None:
    miss_m = miss_m_s / problem.mean.rate_rad_s
    if miss_m > problem.goal.tolerance_m and miss_m_s > _UNREACHED_SHARE * np.linalg.norm(
        program.change_m_s
    ):
        limits = limits_in_force(problem, *TIME_KEYS, "radial_thrust")
        knobs = ["impulses"] + ["passes"] * bool(problem.goal.passes)
        knobs += ["by_s"] * math.isfinite(problem.deadline_s)
        raise NoPlanError(
            f"the impulses that fit would leave {length(miss_m)}, given {limits};"
            f" raise {' or '.join(knobs)}, or use optimal"
        )


def _fewest_revolutions(problem: Problem) -> tuple[Grid, Program]:
    if (
        problem.target_model.due_s is not None
    ):  # It must be there at the deadline, so it takes them all.
        grid = Grid.of(problem, math.ceil(_revolutions_in_time(problem)) + 1)
        return grid, _frozen_program(problem, grid)
    grid = Grid.of(problem, 1)
    program = _frozen_program(problem, grid)
    options = [(program.solve().cost_m_s, grid, program)]
    revolutions, most = 1, _most_revolutions(problem, program)
    while revolutions < most:
        revolutions = min(math.ceil(_GROWTH_RATIO * revolutions), most)
        grid = Grid.of(problem, revolutions)
        program = _frozen_program(problem, grid)
        options.append((program.solve().cost_m_s, grid, program))
    least_m_s = min(cost_m_s for cost_m_s, _, _ in options)
    enough_m_s = least_m_s * (1 + _SAVING_TO_WAIT_SHARE) + _SAVING_TO_WAIT_M_S
    return next((grid, program) for cost_m_s, grid, program in options if cost_m_s <= enough_m_s)


def _most_revolutions(problem: Problem, one: Program) -> int:
    """One, unless there is phasing to do or the thruster holds the impulses back."""
    unlimited = replace(one, most_m_s=np.full(len(one.most_m_s), math.inf)).solve()
    loads_m_s = np.array([problem.thruster.load(impulse) for impulse in unlimited.impulses_m_s])
    if (loads_m_s <= one.most_m_s + _ROUNDING_SHARE * loads_m_s.max()).all() and len(
        one.change_m_s
    ) == 5:
        return 1
    at_a_node_m_s = one.most_m_s.max() or math.inf
    most = max(_USUAL_REVOLUTIONS, math.ceil(unlimited.cost_m_s / at_a_node_m_s / _USEFUL_NODES))
    if not one.most_m_s.any():  # Wait out the windows.
        most += math.ceil(_closed_s(problem) / problem.period_s)
    if problem.goal.passes and not problem.request.holding:
        most = min(most, problem.goal.passes - problem.request.passes_flown)
    in_time = (last_s(problem) - problem.earliest_s) / problem.period_s + 1
    return int(min(most, in_time, _revolutions_that_fit(problem)))


def _revolutions_in_time(problem: Problem) -> float:
    return (problem.deadline_s - problem.earliest_s) / problem.period_s


def _revolutions_that_fit(problem: Problem) -> int:
    return _MOST_NODES // (problem.goal.impulses or DEFAULT_IMPULSES)


def _closed_s(problem: Problem) -> float:
    until_s = problem.earliest_s + _revolutions_that_fit(problem) * problem.period_s
    spans_s = open_spans_s(problem, until_s)
    return spans_s[-1][0] - problem.earliest_s if spans_s else 0.0


def _frozen_program(problem: Problem, grid: Grid) -> Program:
    """Equations 90 to 92, with a row more if the target sets the place along the track."""
    orbit = problem.mean
    own = Nonsingular.from_state(orbit.to_state(), orbit.sense)
    required = _required(problem, grid.arrival_s)
    try:
        wanted = Nonsingular.from_state(displaced(orbit, required, 0.0).to_state(), orbit.sense)
    except ValueError as error:
        raise NoPlanError(str(error)) from error
    lengths_m: Array = np.array([1, orbit.a_m, orbit.a_m, 2 * orbit.a_m, 2 * orbit.a_m])
    change_m = lengths_m * np.subtract(wanted, own)[:5]
    effects = lengths_m[:, None] * gauss_matrices(own, grid.places_rad)[:, :5]

    times_s, _ = grid.burns(np.zeros((len(grid.places_rad), 3)))
    if problem.target_model.axes & Axis.ALONG_TRACK:
        phasing = phasing_rows(own, grid.places_rad, grid.arrival_s - times_s)
        effects = np.concatenate([effects, phasing[:, None]], axis=1)
        change_m = np.append(change_m, required.along_track_m)
    return Program(
        effects * orbit.rate_rad_s,
        change_m * orbit.rate_rad_s,
        most_m_s(problem, times_s, grid.arrival_s),
        propulsion=problem.propulsion,
        radial=problem.limits.radial_thrust,
    )
