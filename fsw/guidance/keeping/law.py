"""The law's review: coast on, follow the chief's burns, or make a manoeuvre."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from fsw.guidance.constraints import open_spans_s
from fsw.guidance.keeping.box_cost import BoxCost
from fsw.guidance.keeping.horizon import DENSE_ORBITS, Horizon, span_orbits
from fsw.guidance.keeping.interval import LONGEST_COAST_S, longest_interval
from fsw.guidance.keeping.manoeuvre import checked
from fsw.guidance.keeping.outlook import foreseen, renewed_outlook
from fsw.guidance.keeping.prediction import USUAL_REVIEW_S, Prediction
from fsw.guidance.keeping.program import Execution, FirstBurns
from fsw.guidance.keeping.state import NEVER_S, KeepingState
from fsw.guidance.keeping.steering import safest_burns
from fsw.guidance.law import Law
from fsw.guidance.plan import Burn, NoPlanError, Plan, as_burns, as_rows
from fsw.guidance.problem import Problem
from fsw.guidance.solver.impulse_grid import lay_grid
from interfaces.astro.arrays import Array
from interfaces.wording import length

_DAY_S = 86400.0
_CAPTURE_LIMITS = 8.0  # Further off, a full transfer is cheaper and more exact.
_REVIEWS_IN_A_TIME_SCALE, _REVIEWS_IN_A_CROSSING = 8, 32
_NEAR_SHARE = 0.75  # of a control limit: from here on it is worth forecasting further
_EFFICIENT_DUTY = 1 / 6  # Longer burns lose by being spread round the orbit.
_SEARCH_ORBITS = 16  # A short interval does not change in less.
_NODES_AN_ORBIT, _DENSE_NODES_AN_ORBIT = 24, 16
_SETTLING_S = 3 * _DAY_S  # for the estimate to settle, before the box is called too narrow
_MOST_CLOSED_ORBITS = 512

Spans = list[tuple[float, float]]


class OutOfReachError(NoPlanError):
    """Station keeping cannot do it from here. A transfer must bring the spacecraft back."""

    def __init__(self, reason: str, prediction: Prediction) -> None:
        super().__init__(reason)
        self.transfer, self.state = prediction.problem, prediction.state_after(())


class StationKeeping(Law):
    """No goal names it: `optimal` hands over to it on arrival."""

    def plan(self, problem: Problem) -> Plan:
        return _Review(Prediction(problem)).plan()

    def revise(self, problem: Problem, plan: Plan) -> Plan:
        """Only a new calibration of the thruster is met here. The next review does the rest."""
        propulsion, rows = problem.propulsion, as_rows(plan.burns)
        most_m_s = 0.9999 * propulsion.acceleration_m_s2 * propulsion.longest_burn_s
        rows[:, 1:] *= np.minimum(most_m_s / propulsion.loads_m_s(rows[:, 1:]), 1.0)[:, None]
        return replace(plan, burns=checked(problem, as_burns(rows), keep_out=False))

    def keep(self, problem: Problem) -> Plan:
        return self.plan(problem)


class _Review:
    def __init__(self, prediction: Prediction) -> None:
        self._prediction, self._problem, self._box = prediction, prediction.problem, prediction.box
        self._period_s, self._start_s = prediction.period_s, self._problem.earliest_s
        wait_s = max(self._box.crossing_s / _REVIEWS_IN_A_CROSSING, USUAL_REVIEW_S)
        wait_s = min(self._box.time_scale_s / _REVIEWS_IN_A_TIME_SCALE, wait_s)
        self._next_s = self._start_s + max(wait_s, self._period_s / 2)
        self._strays_m = np.zeros(len(self._box.bounds))

    def plan(self) -> Plan:
        prediction, problem, box = self._prediction, self._problem, self._box
        burns: tuple[Burn, ...] = ()
        if self._start_s < (free_s := self._memory.last_burn_s + problem.goal.min_interval_s):
            self._next_s = min(self._next_s, free_s)
        else:
            try:
                burns = self._burns()
            except NoPlanError as error:
                raise OutOfReachError(str(error), prediction) from error
        if burns:
            # Asking again half an orbit after the main burn centres the next one in its orbit.
            main = max(burns, key=lambda burn: problem.thruster.cost(burn.dv_rtn_m_s))
            self._next_s = max(
                main.time_s + self._period_s / 2 - problem.request.lead_s,
                problem.propulsion.firings(burns)[-1].end_s + self._period_s / 10,
            )
        elif self._start_s >= self._memory.outlook_due_s:
            self._remember_outlook(*renewed_outlook(prediction, self._least_orbits()))
        outlook, warning = self._memory.outlook, self._warning()
        sizes_m = box.sizes_m(prediction.miss_m)
        self._remember(outside_m=self._outside_m(sizes_m))
        return Plan(
            burns,
            self._next_s,
            keeping=prediction.state_after(burns),
            outlook=as_burns(outlook[outlook[:, 0] > self._start_s]),
            warning=warning,
            error_m=float(sizes_m[np.argmax(sizes_m / box.tolerances_m)]),
        )

    @property
    def _memory(self) -> KeepingState:
        return self._prediction.memory

    def _remember(self, **changes: Any) -> None:
        self._prediction.memory = replace(self._memory, **changes)

    def _remember_outlook(self, rows: Array, holds_s: float) -> None:
        self._remember(outlook=rows, outlook_due_s=self._start_s + max(holds_s, _DAY_S))

    def _burns(self) -> tuple[Burn, ...]:
        prediction, box = self._prediction, self._box
        reaches_m = _CAPTURE_LIMITS * np.maximum(box.tolerances_m, box.control_limits_m)
        if (box.sizes_m(prediction.miss_m) > reaches_m).any():
            raise NoPlanError("the target is too far off")
        if not (spans_s := self._open_s(self._start_s)):
            return ()
        if self._start_s >= self._memory.trim_s:  # Now it starts a whole coast; at a limit, half.
            if self._must_act(self._start_s + self._memory.interval_orbits * self._period_s / 2):
                return self._manoeuvre(spans_s, 0.0)
            self._remember(trim_s=NEVER_S)
        # The next review comes sooner, if that lets the manoeuvre wait for it.
        review_s, soonest_s = self._next_s, self._start_s + self._period_s / 2
        while self._must_act(opportunity_s := self._opportunity_s(review_s, spans_s)):
            if review_s <= soonest_s:
                return self._manoeuvre(spans_s, opportunity_s - review_s)
            review_s = max((self._start_s + review_s) / 2, soonest_s)
        self._next_s, end_s = review_s, opportunity_s + self._period_s

        copies = prediction.chief_burns[prediction.chief_burns[:, 0] < end_s]
        moved_m = prediction.moved_m(copies, np.array([end_s + self._period_s]))
        if not len(copies) or (box.spreads_m(moved_m) <= box.control_limits_m / 2).all():
            return ()
        if copies[0, 0] >= self._start_s:
            with suppress(NoPlanError):  # The same burns at the same times keep the formation.
                return checked(self._problem, as_burns(copies))
        return self._manoeuvre(spans_s, opportunity_s - review_s)

    def _must_act(self, opportunity_s: float) -> bool:
        """Whether a bound passes its control limit before a manoeuvre at this later time could
        take effect, and goes on to its action limit.
        """
        box, limits_m, end_s = self._box, self._box.control_limits_m, opportunity_s + self._period_s
        worst_m, ends_s = self._worst_m(end_s), np.maximum(end_s, self._start_s + self._leads_s)
        for k in np.flatnonzero((worst_m > _NEAR_SHARE * limits_m) & (ends_s > end_s)):
            worst_m[k] = max(worst_m[k], self._worst_m(ends_s[k])[k])
        is_passed = worst_m > limits_m
        if (worst_m <= box.action_limits_m).all() and is_passed.any():
            worst_m = self._worst_m(ends_s[is_passed].max() + box.look_ahead_s)
        return bool((is_passed & (worst_m > box.action_limits_m)).any())

    @cached_property
    def _leads_s(self) -> Array:
        """How long each bound's cheapest remedy takes: a drift along the track, or short burns."""
        problem, box = self._problem, self._box
        duty = min(problem.controls.rated_duty, _EFFICIENT_DUTY)
        speed_m_s = duty * problem.propulsion.acceleration_m_s2 * self._period_s / math.tau
        leads_s = [
            math.inf
            if bound.trades_the_place
            else limit_m / speed_m_s * (not bound.holds_the_place)
            for bound, limit_m in zip(box.bounds, box.control_limits_m, strict=True)
        ]
        return np.minimum(leads_s, box.time_scale_s / 2)

    def _worst_m(self, end_s: float) -> Array:
        """Each bound's largest size on a coast until then, or until the goal lapses."""
        end_s = min(end_s, max(self._problem.lapse_s, self._start_s))
        times_s = np.linspace(self._start_s, end_s, 4)[1:]
        return self._box.sizes_m(self._prediction.misses_m(times_s, with_chief=False)).max(axis=0)

    def _open_s(self, start_s: float) -> Spans:
        """The open spans of the orbit from this time."""
        spans_s = open_spans_s(self._problem, start_s + self._period_s - 1e-2)
        return [(max(first, start_s), last) for first, last in spans_s if last > start_s + 1]

    def _opportunity_s(self, review_s: float, spans_s: Spans) -> float:
        """The first orbit from that review on that is about as open as these spans."""
        wanted_s = 0.7 * np.diff(spans_s).sum()
        for orbits in range(_MOST_CLOSED_ORBITS):
            time_s = review_s + orbits * self._period_s
            if np.diff(self._open_s(time_s)).sum() >= wanted_s:
                break
        return time_s

    def _manoeuvre(self, spans_s: Spans, closed_s: float) -> tuple[Burn, ...]:
        prediction, problem, start_s = self._prediction, self._problem, self._start_s
        least = self._least_orbits(closed_s)
        is_dense = 0 < self._memory.interval_orbits <= DENSE_ORBITS
        grid = lay_grid(problem, spans_s, _DENSE_NODES_AN_ORBIT if is_dense else _NODES_AN_ORBIT)
        orbits, execution = max(self._memory.interval_orbits, least), Execution.EXACT
        if not is_dense or start_s > self._memory.searched_s + _SEARCH_ORBITS * self._period_s:
            orbits, execution = longest_interval(prediction, grid, start_s, least)
            self._remember(interval_orbits=orbits, searched_s=start_s)
        span, is_trimmed = span_orbits(prediction, orbits), execution is Execution.TRIMMED
        if is_trimmed:
            span = max(span, round(1.5 * LONGEST_COAST_S / self._period_s))
        self._remember(trim_s=start_s + self._period_s + _DAY_S if is_trimmed else NEVER_S)
        horizon = Horizon(prediction, grid, start_s, orbits, span, problem.lapse_s)
        burns, optimum = safest_burns(BoxCost(horizon), FirstBurns(execution=execution))
        self._remember_outlook(foreseen(horizon, optimum, 1), horizon.interval_s / 3)
        if problem.goal.min_interval_s and orbits == least:
            times_s = start_s + np.linspace(self._period_s, horizon.interval_s, 9)
            misses_m = prediction.misses_m(times_s) + prediction.moved_m(as_rows(burns), times_s)
            self._strays_m = self._box.sizes_m(misses_m).max(axis=0)
        return self._urgent(burns)

    def _urgent(self, burns: tuple[Burn, ...]) -> tuple[Burn, ...]:
        """Where an orbit's errors matter, burns that the next review could order wait for it."""
        box, problem = self._box, self._problem
        if box.time_scale_s > DENSE_ORBITS * self._period_s or problem.goal.min_interval_s:
            return burns
        reach_s = self._next_s + self._start_s - self._prediction.now_s
        count = sum(firing.start_s < reach_s for firing in problem.propulsion.firings(burns))
        if not (count and box.tightness):  # Accuracy needs the burns together.
            with suppress(NoPlanError):
                return checked(problem, burns[:count])
        return burns

    def _least_orbits(self, closed_s: float = 0.0) -> int:
        interval_s = self._problem.goal.min_interval_s
        return max(math.ceil(interval_s / self._period_s), round(closed_s / self._period_s)) + 1

    def _outside_m(self, sizes_m: Array) -> float:
        """Of the bounds that the goal sets, and that noise does not fill."""
        box = self._box
        counts = (box.noises_m < box.tolerances_m) & list(map(self._prediction.is_set, box.bounds))
        return float((sizes_m - [bound.limit_m for bound in box.bounds])[counts].max(initial=0.0))

    def _warning(self) -> str:
        box, now_s = self._box, self._prediction.now_s
        causes = {"min_interval_s lets the orbit stray by": self._strays_m}
        if (box.control_limits_m <= box.tolerances_m).all():
            self._remember(last_feasible_s=now_s)
        elif now_s > self._memory.last_feasible_s + _SETTLING_S:
            causes["natural motion and noise take up"] = box.noises_m + box.long_period_m
        for cause, sizes_m in causes.items():
            index = int(np.argmax(sizes_m / box.tolerances_m))
            bound, size_m = box.bounds[index], sizes_m[index]
            if size_m > box.tolerances_m[index]:
                return (
                    f"{cause} {length(size_m)}, against a tolerance of {length(bound.limit_m)};"
                    f" {length(bound.limit_for_m(size_m))} would do"
                )
        return ""
