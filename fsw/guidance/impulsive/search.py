"""The search over starting guesses in one window. Each guess is refined, and the best one wins.

The grid program's answers give the direct transfer. If that comes too near a neighbour, the further
guesses are evolved plans, the direct transfer itself, and detours on each side.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from fsw.guidance.constraints.passive_safety import Safety, graded
from fsw.guidance.impulsive.evolution import can_evolve, evolved
from fsw.guidance.impulsive.finite_burns import optimised
from fsw.guidance.impulsive.grid_program import GridSolution, solve_grid
from fsw.guidance.impulsive.guesses import detour, direct_guess
from fsw.guidance.impulsive.primer_bound import lower_bound_m_s
from fsw.guidance.impulsive.pruning import pruned
from fsw.guidance.impulsive.window import Iterate, Window
from fsw.guidance.plan import Burn
from fsw.guidance.solver.cone_program import SolverError

THOROUGH, QUICK = 3, 1
"""The effort of a search: about how many guesses it takes from each source."""

UNAFFORDABLE_RATIO = 1.5  # times the fuel: no further guess will save that much
_MANY_BURNS = 40  # A train so long is slow to refine, and gets a quick search.
_OPTIMAL_RATIO = 1.002  # A plan this near the least cost is not worked on further,
_CHEAP_DETOUR_RATIO = 1.03  # nor one among neighbours that is this near the direct one.
_NEGLIGIBLE_KEEP_OUTS = 0.05  # No search is made to save the Δv that moves it by this much.
_FAIR_RATIO = 1.1  # An evolved plan this near the direct one, or its own estimate, needs no rival.


class _Search:
    def __init__(self, first: Iterate, effort: int) -> None:
        self.best, self._window = first, first.window
        self._effort = QUICK if len(first.burns) >= _MANY_BURNS else effort

    def improve_directly(self) -> None:
        """Choose the burns again about the best path, until the lower bound says to stop."""
        for _ in range(2 * self._effort):
            best = self.best = _with_bound(self.best)
            is_hopeless = best.cost_m_s > UNAFFORDABLE_RATIO * self._window.problem.fuel_left_m_s
            is_optimal = best.cost_m_s <= _OPTIMAL_RATIO * (best.bound_m_s or 0.0)
            if is_hopeless or is_optimal:
                return
            again = solve_grid(self._window, best.burns)
            if _OPTIMAL_RATIO * again.merit_m_s > best.merit_m_s:
                return
            if not (self._improves(again.burns) or self._improves(best.burns)):
                return

    def go_round(self, direct: Iterate) -> None:
        step_m_s = self._window.rate_rad_s * self._window.problem.limits.keep_out_m
        enough_m_s = _CHEAP_DETOUR_RATIO * direct.merit_m_s + _NEGLIGIBLE_KEEP_OUTS * step_m_s
        guesses = self._ways_round(direct)
        while self._to_beat_m_s > enough_m_s and (guess := next(guesses, None)) is not None:
            self._improves(guess)

    def _ways_round(self, direct: Iterate) -> Iterator[Sequence[Burn]]:
        window = self._window
        assert window.steering
        if can_evolve(window, direct.burns):
            plans = evolved(window, direct.burns, self._effort, _FAIR_RATIO * direct.merit_m_s)
            yield from self._promising(plans)
            is_safe = graded(window.problem, self.best.burns)[0] > Safety.LIMITS_ONLY
            if is_safe and self._to_beat_m_s < _FAIR_RATIO * min(m for m, _ in plans) < math.inf:
                return
        yield direct.burns
        detours: list[tuple[float, Sequence[Burn]]] = []
        for way_out in window.steering.ways_out()[: 2 * self._effort]:
            to_beat_m_s = min([self._to_beat_m_s, *(merit_m_s for merit_m_s, _ in detours)])
            with suppress(SolverError, ValueError):
                step = detour(window, direct.burns, way_out, to_beat_m_s)
                detours.append((step.merit, step.iterate.burns))
        yield from self._promising(detours)

    def _promising(self, guesses: list[tuple[float, Sequence[Burn]]]) -> Iterator[Sequence[Burn]]:
        """The best few by their own estimate of their merit, while that clearly beats the best."""
        for merit_m_s, burns in sorted(guesses, key=lambda guess: guess[0])[: self._effort + 1]:
            if _CHEAP_DETOUR_RATIO * merit_m_s < self._to_beat_m_s:
                yield burns

    @property
    def _to_beat_m_s(self) -> float:
        return self.best.merit_m_s if self.best.rank < (False, True) else math.inf

    def _improves(self, guess: Sequence[Burn]) -> bool:
        """Whether it leads to a clearly better plan. One that cannot be refined is passed over."""
        fails, is_unaffordable, merit_m_s = self.best.rank
        with suppress(SolverError, ValueError):
            self.best = min(self.best, refined(self._window, guess), key=lambda each: each.rank)
        return self.best.rank < (fails, is_unaffordable, merit_m_s / _OPTIMAL_RATIO)


def best_in(window: Window, first: GridSolution, effort: int) -> Iterate:
    """It may not succeed. `first` is the grid program's answer about the coast."""
    alone = replace(window, heeds_neighbours=False)
    search = _Search(refined(alone, direct_guess(alone, first)), effort)
    search.improve_directly()
    direct = _with_bound(search.best)
    window = replace(window, cost_m_s=window.cost_m_s or direct.cost_m_s)
    if not window.steering:
        return direct
    heeding = replace(window.evaluate(direct.burns, direct.arrival_s), too_small=direct.too_small)
    search = _Search(heeding, effort)
    if direct.succeeds:
        search.go_round(direct)
    bound_m_s = direct.bound_m_s and min(direct.bound_m_s, search.best.cost_m_s)
    return replace(search.best, bound_m_s=bound_m_s)


def refined(window: Window, burns: Sequence[Burn]) -> Iterate:
    """Optimised and pruned, arriving as soon after the last burn as the target allows."""
    found = optimised(window, burns, window.arrival_s(burns))
    if not found.succeeds and found.arrival_s < window.end_s and len(burns) < _MANY_BURNS:
        found = min(found, optimised(window, burns, window.end_s), key=lambda each: each.rank)
    if not found.succeeds:
        return found
    found = pruned(found)
    sooner_s = window.arrival_s(found.burns)
    if sooner_s < found.arrival_s - window.problem.period_s / 4:  # Its last burn was pruned.
        sooner = optimised(window, found.burns, sooner_s, floors=True)
        if sooner.merit_m_s < _OPTIMAL_RATIO * found.merit_m_s:
            return replace(sooner, too_small=found.too_small)
    return found


def _with_bound(found: Iterate) -> Iterate:
    if found.bound_m_s is None and found.succeeds and found.burns:
        return replace(found, bound_m_s=lower_bound_m_s(found))
    return found
