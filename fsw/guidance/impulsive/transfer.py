"""The cheapest safe burns in one window: grid program, convexification, pruning, detours."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from fsw.guidance.constraints.passive_safety import Safety, graded, stuck_s
from fsw.guidance.impulsive.convexification import convexify
from fsw.guidance.impulsive.grid_program import GridSolution, solve_grid
from fsw.guidance.impulsive.half_spaces import WayOut
from fsw.guidance.impulsive.least_risk import least_risk
from fsw.guidance.impulsive.primer_bound import lower_bound_m_s
from fsw.guidance.impulsive.pruning import pruned
from fsw.guidance.impulsive.risk import RiskModel
from fsw.guidance.impulsive.task import Task, Trial
from fsw.guidance.plan import Burn
from fsw.guidance.solver.cone_program import SolverError

_RELINEARISATIONS = 8  # A transfer that has not settled by then is too large for the method.
_NEARLY_LINEAR_SHARE = 0.03  # of the miss: convexification can close what is left
_MOST_IMPROVEMENTS = 6  # Each solves the whole transfer again,
_MANY_BURNS = 40  # which with this many burns is worth doing only once.
_OPTIMAL_COST_RATIO = 1.002  # A plan this near the least cost is not worked on further.
_SUSPECT_COST_RATIO = 1.1  # to the bound: the first linearisation may then have misled the program
_DETOUR_ROUNDS = 7  # of moving the half-spaces to the newest path, which bounds the work
_RIVAL_ROUNDS = 1  # of those, for a way round to beat one that is clear already
_AMPLE_MARGIN_SHARE = 0.9  # of the keep-out margin: a path that has this much needs no detour
_SETTLED_SHARE = 0.02  # of its merit: a detour that changes by less has settled
_DETOURS_TO_FINISH = 2  # the cheapest on the grid,
_FINISHED_MERIT_RATIO = 1.2  # unless the first comes out this near to what the grid said
_CHEAP_DETOUR_RATIO = 1.03  # to the direct cost: no other way round is then tried
_BREACH_MERIT_RATIO = 4.0  # A merit this many times the cost means that a keep-out is broken.
_WORTH_ARRIVING_ORBITS = 1 / 4  # sooner, after pruning, to be worth solving the burns again
_NEGLIGIBLE_BANDS = 0.1  # A miss so small is no reason to solve again.
_UNDERCUT_RATIO = 3  # to that slack: burns so much cheaper show that the grid was misled


class Transfer(NamedTuple):
    task: Task
    trial: Trial
    too_small: tuple[Burn, ...] = ()
    bound_m_s: float | None = None
    risk: float = 0.0

    @property
    def succeeds(self) -> bool:
        """It arrives, or would but for the minimum impulse."""
        return self.trial.is_clear and (self.trial.arrives or bool(self.too_small))

    @property
    def safety(self) -> Safety:
        if self.trial.is_clear:
            return self.task.safety
        return min(self.task.safety, graded(self.task.problem, self.trial.burns)[0])


def transfer(task: Task, first: GridSolution, is_first: bool = True) -> Transfer:
    """The best that was found, which may not succeed. A first plan gets more work, and a bound."""
    unbounded = task.ignoring_neighbours()
    best = _finished(unbounded, _settled(unbounded, first))
    for _ in range(_MOST_IMPROVEMENTS if len(first.burns) < _MANY_BURNS else 1):
        if not best.trial.burns or _is_borne_out(best, first):
            break
        better = _improved(best)
        if better is None:
            break
        best = better
    if unbounded is not task:
        best = _safest(task, best, is_first)
    if not (is_first and best.succeeds and best.trial.burns):
        return best
    bound_m_s = lower_bound_m_s(task, best.trial)
    if unbounded is task and best.trial.cost_m_s > _SUSPECT_COST_RATIO * bound_m_s:
        for _ in range(_MOST_IMPROVEMENTS if len(first.burns) < _MANY_BURNS else 0):
            if (better := _improved(best)) is None or not better.trial.burns:
                break
            best, bound_m_s = better, lower_bound_m_s(task, better.trial)
    return best._replace(bound_m_s=bound_m_s)


def _is_borne_out(found: Transfer, solution: GridSolution) -> bool:
    """Whether the burns cost what the grid program said, which is then the least they can."""
    demands, merit_m_s = found.task.demands, found.trial.merit_m_s
    slack_m_s = (_OPTIMAL_COST_RATIO - 1) * merit_m_s + demands.price_m_s(
        _NEGLIGIBLE_BANDS * demands.band_m
    )
    return -_UNDERCUT_RATIO * slack_m_s <= merit_m_s - solution.merit_m_s <= slack_m_s


def _improved(found: Transfer) -> Transfer | None:
    """Choose the burns again about the path found, or else converge them further."""
    task, trial = found.task, found.trial
    again = solve_grid(task, trial.burns)
    if _OPTIMAL_COST_RATIO * again.merit_m_s > trial.merit_m_s:
        return None
    for burns in (again.burns, trial.burns):
        with suppress(SolverError, ValueError):
            other = _finished(task, burns)
            if _rank(other) < (not found.succeeds, trial.merit_m_s / _OPTIMAL_COST_RATIO):
                return other
    return None


def _settled(task: Task, solution: GridSolution) -> Sequence[Burn]:
    """Solve the grid program again about its last burns, until the linear model holds."""
    best_m, best, burns = float("inf"), solution.burns, solution.burns
    for _ in range(_RELINEARISATIONS):
        try:
            miss_m = task.error_m(task.miss_of(task.problem.aim(burns, task.end_s)))
            if miss_m > 2 * best_m:
                break
            if miss_m < best_m:
                best_m, best = miss_m, burns
            if (
                miss_m
                <= solution.left_m
                + _NEARLY_LINEAR_SHARE * solution.required_m
                + task.demands.band_m.max()
            ):
                break
            burns = solve_grid(task, burns).burns
        except ValueError:  # The orbit opened.
            burns = [burn.with_dv([dv / 2 for dv in burn.dv_rtn_m_s]) for burn in burns]
    return best


def _finished(task: Task, burns: Sequence[Burn]) -> Transfer:
    trial = convexify(task, burns, task.arrival_s(burns))
    if not trial.succeeds and trial.arrival_s < task.end_s and len(burns) < _MANY_BURNS:
        trial = min(trial, convexify(task, burns, task.end_s), key=lambda trial: trial.merit_m_s)
    if not trial.succeeds:
        return Transfer(task, trial)
    trial, too_small = pruned(task, trial)
    sooner_s = task.arrival_s(trial.burns)
    if trial.burns and sooner_s < trial.arrival_s - task.problem.period_s * _WORTH_ARRIVING_ORBITS:
        sooner = convexify(task, trial.burns, sooner_s, floors=True)
        trial = sooner if sooner.merit_m_s < _OPTIMAL_COST_RATIO * trial.merit_m_s else trial
    return Transfer(task, trial, too_small)


def _safest(task: Task, direct: Transfer, is_first: bool) -> Transfer:
    """Weigh the risk; and if a lost burn would still lead inside, steer round at any price."""
    weighed = None
    if direct.succeeds and RiskModel.suits(task, direct.trial.burns):
        with suppress(ValueError):
            if found := least_risk(task, direct.trial, is_first):
                weighed = Transfer(task, found[0], direct.too_small, risk=found[1])
    if weighed and graded(task.problem, weighed.trial.burns)[0] > Safety.LIMITS_ONLY:
        return weighed
    steered = _steered(task.preferring(Safety.STUCK_VALVE), direct)
    is_safer = steered.succeeds and steered.safety > Safety.LIMITS_ONLY
    return weighed if weighed and not is_safer else steered


def _steered(task: Task, direct: Transfer) -> Transfer:
    """The way round that keeps the most of the preferred safety, and that the fuel allows.

    Only small changes are tried for a stuck valve, whose path depends on each burn's direction.
    """

    def will_do(found: Transfer) -> bool:
        return found.succeeds and found.trial.cost_m_s <= task.problem.fuel_left_m_s

    passive = task.preferring(Safety.LOST_BURN)
    found = _round_neighbours(passive, direct)
    burns, arrival_s = found.trial.burns, found.trial.arrival_s
    if not will_do(found) or (
        passive.error_share and passive.clearance.margin_left(burns, arrival_s) < 0
    ):
        bare = passive.preferring(Safety.LIMITS_ONLY)
        other = found if bare is passive else _round_neighbours(bare, direct)
        return other if other.succeeds or not will_do(found) else found
    if not stuck_s(task.problem):
        return found
    judged = found._replace(task=task, trial=task.judge(burns, arrival_s))
    if judged.succeeds and task.clearance.margin_left(burns, arrival_s) >= _AMPLE_MARGIN_SHARE:
        return judged
    with suppress(SolverError, ValueError):
        if will_do(turned := _finished(task, burns)):
            return turned
    return judged if judged.succeeds else found


def _round_neighbours(task: Task, direct: Transfer) -> Transfer:
    """The direct transfer if it is safe; otherwise the best of several ways round."""
    burns, arrival_s = direct.trial.burns, direct.trial.arrival_s
    found = [direct._replace(task=task, trial=task.judge(burns, arrival_s))]
    if not direct.succeeds or task.clearance.margin_left(burns, arrival_s) >= _AMPLE_MARGIN_SHARE:
        return found[0]
    with suppress(SolverError, ValueError):
        found.append(_finished(task, burns))
        if (
            found[-1].succeeds
            and found[-1].trial.merit_m_s < _CHEAP_DETOUR_RATIO * direct.trial.merit_m_s
        ):
            return found[-1]
    solutions: list[GridSolution] = []
    for way_out in task.clearance.ways_out():
        with suppress(SolverError, ValueError):
            to_beat_m_s = min(
                (s.merit_m_s for s in solutions if not _breaches(s)), default=math.inf
            )
            solutions.append(_detour(task, burns, way_out, to_beat_m_s))
        if solutions and solutions[-1].merit_m_s < _CHEAP_DETOUR_RATIO * direct.trial.merit_m_s:
            break
    for solution in sorted(solutions, key=lambda solution: solution.merit_m_s)[:_DETOURS_TO_FINISH]:
        if not _breaches(solution):
            with suppress(SolverError, ValueError):
                found.append(_finished(task, solution.burns))
                if (
                    found[-1].succeeds
                    and found[-1].trial.merit_m_s < _FINISHED_MERIT_RATIO * solution.merit_m_s
                ):
                    break
    return min(found, key=_rank)


def _detour(
    task: Task, burns: Sequence[Burn], way_out: WayOut | None, to_beat_m_s: float
) -> GridSolution:
    """Solve against the half-spaces, and move them to the new path, until the cost settles."""
    half_spaces = task.clearance.half_spaces(burns, task.end_s, (), way_out)
    solution = solve_grid(task, burns, half_spaces)
    for rounds in range(_DETOUR_ROUNDS):
        if rounds >= _RIVAL_ROUNDS and solution.merit_m_s > to_beat_m_s:
            break
        half_spaces = task.clearance.half_spaces(solution.burns, task.end_s, half_spaces)
        last, solution = solution, solve_grid(task, solution.burns, half_spaces)
        if abs(last.merit_m_s - solution.merit_m_s) < _SETTLED_SHARE * solution.merit_m_s and (
            _breaches(solution) or task.clearance.margin_left(solution.burns, task.end_s) > -1
        ):
            break
    return solution


def _breaches(solution: GridSolution) -> bool:
    return solution.merit_m_s >= _BREACH_MERIT_RATIO * solution.cost_m_s


def _rank(found: Transfer) -> tuple[bool, float]:
    return not found.succeeds, found.trial.merit_m_s
