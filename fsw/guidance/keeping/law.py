"""The law's review: coast on, follow the leader's burns, or make a manoeuvre."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from fsw.guidance.constraints import open_spans_s
from fsw.guidance.keeping.horizon import CLOSE_ORBITS, Horizon, span_orbits
from fsw.guidance.keeping.manoeuvre import (
    LONGEST_COAST_S,
    checked,
    fewest_burns,
    foreseen,
    longest_interval,
    spare_for_m_s,
)
from fsw.guidance.keeping.prediction import (
    LONGEST_REVIEW_S,
    Prediction,
)
from fsw.guidance.keeping.program import solved
from fsw.guidance.keeping.state import KeepingState
from fsw.guidance.keeping.walls import Walls
from fsw.guidance.law import Law
from fsw.guidance.plan import Burn, NoPlanError, Plan, as_burns, as_rows
from fsw.guidance.problem import Problem
from fsw.guidance.solver.impulse_grid import Grid, lay_grid
from interfaces.astro.arrays import Array

_DAY_S = 86400.0
_CAPTURE_LIMITS = 8.0  # Further off, a full transfer is cheaper and more exact.
_REVIEWS_IN_A_TIME_SCALE = 8
_ON_SCHEDULE_SHARE = 0.7  # of the planned coast. Before it, a miss may use half of the reserve.
_NEAR_WALL_SHARE = 0.75
_SEARCH_ORBITS = 16  # The best interval does not change in less.
_NODES_AN_ORBIT, _FEW_NODES_AN_ORBIT = 24, 16
_OUTLOOK_TIME_SCALES = 30
_SETTLING_S = 3 * _DAY_S  # for the estimate to settle, before the box is called too narrow
_MOST_CLOSED_ORBITS = 512


class OutOfReachError(NoPlanError):
    """Station keeping cannot do it from here. A transfer must bring the spacecraft back."""

    def __init__(self, reason: str, prediction: Prediction) -> None:
        super().__init__(reason)
        request, self.state = prediction.problem.request, prediction.state_after(())
        goal = prediction.target.tilted(prediction.tilt_rad) or request.goal
        self.transfer = Problem(replace(request, goal=goal))


class StationKeeping(Law):
    """No goal names it: `optimal` hands over to it on arrival."""

    def plan(self, problem: Problem) -> Plan:
        return _Review(Prediction(problem)).plan()

    def revise(self, problem: Problem, plan: Plan) -> Plan:
        """Only a new calibration of the thruster is met here. The next review does the rest."""
        propulsion, rows = problem.propulsion, as_rows(plan.burns)
        most_m_s = 0.9999 * propulsion.acceleration_m_s2 * propulsion.longest_burn_s
        rows[:, 1:] *= np.minimum(most_m_s / propulsion.loads_m_s(rows[:, 1:]), 1.0)[:, None]
        return replace(plan, burns=checked(problem, as_burns(rows)))

    def keep(self, problem: Problem) -> Plan:
        return self.plan(problem)


class _Review:
    def __init__(self, prediction: Prediction) -> None:
        self._prediction, self._problem = prediction, prediction.problem
        self._period_s = prediction.period_s
        self._start_s = self._problem.earliest_s
        interval_s = min(prediction.time_scale_s / _REVIEWS_IN_A_TIME_SCALE, LONGEST_REVIEW_S)
        self._next_s = self._start_s + max(interval_s, self._period_s / 2)
        self._strays_m = np.zeros(len(prediction.box))

    def plan(self) -> Plan:
        prediction, problem = self._prediction, self._problem
        reach_m = _CAPTURE_LIMITS * np.maximum(prediction.limits_m, prediction.walls_m)
        burns: tuple[Burn, ...] = ()
        if self._start_s >= self._memory.last_burn_s + problem.goal.min_interval_s:
            if (prediction.sizes_m(prediction.misses_m([self._start_s])) > reach_m).any():
                raise OutOfReachError("the target is too far off", prediction)
            try:
                burns = self._burns()
            except NoPlanError as error:
                raise OutOfReachError(str(error), prediction) from error
        else:
            self._next_s = min(self._next_s, self._memory.last_burn_s + problem.goal.min_interval_s)
        if burns:
            # Asking again half an orbit after the main burn centres the next one in its orbit.
            main = max(burns, key=lambda burn: problem.thruster.cost(burn.dv_rtn_m_s))
            self._next_s = max(
                main.time_s + self._period_s / 2 - problem.request.lead_s,
                problem.propulsion.firings(burns)[-1].end_s + self._period_s / 10,
            )
        elif self._start_s >= self._memory.outlook_due_s:
            self._renew_outlook()
        outlook = as_burns(self._memory.outlook[self._memory.outlook[:, 0] > self._start_s])
        warning = self._warning()
        sizes_m = prediction.sizes_m(prediction.miss_m)
        return Plan(
            burns,
            self._next_s,
            keeping=prediction.state_after(burns),
            outlook=outlook,
            warning=warning,
            error_m=float(sizes_m[np.argmax(sizes_m / prediction.limits_m)]),
        )

    @property
    def _memory(self) -> KeepingState:
        return self._prediction.memory

    def _remember(self, **changes: Any) -> None:
        self._prediction.memory = replace(self._memory, **changes)

    @property
    def _is_close(self) -> bool:
        """Whether manoeuvres have been following one another with no coast to speak of."""
        return 0 < self._memory.orbits_apart <= CLOSE_ORBITS

    def _burns(self) -> tuple[Burn, ...]:
        prediction, problem = self._prediction, self._problem
        if not (spans_s := _open_s(problem, self._start_s, self._period_s)):
            return ()
        chance_s = self._next_chance_s(spans_s)
        end_s = min(chance_s + self._period_s, max(problem.lapse_s, self._start_s))
        if not self._must_act(self._sizes_to_come_m(end_s)):
            leaders = prediction.leaders[prediction.leaders[:, 0] < end_s]
            moved_m = prediction.moved_m(leaders, np.array([end_s + self._period_s]))
            if (prediction.spreads_m(moved_m) <= prediction.walls_m / 2).all():
                return ()
            if leaders[0, 0] >= self._start_s:
                with suppress(NoPlanError):  # The same burns at the same times keep the formation.
                    return checked(problem, as_burns(leaders))
        return self._manoeuvre(spans_s, chance_s)

    def _next_chance_s(self, spans_s: list[tuple[float, float]]) -> float:
        """The first review after this one whose orbit is about as open as this one's."""

        def open_s(spans_s: list[tuple[float, float]]) -> float:
            return sum(last_s - first_s for first_s, last_s in spans_s)

        for orbits in range(_MOST_CLOSED_ORBITS):
            chance_s = self._next_s + orbits * self._period_s
            if open_s(_open_s(self._problem, chance_s, self._period_s)) > 0.7 * open_s(spans_s):
                break
        return chance_s

    def _sizes_to_come_m(self, end_s: float) -> Array:
        """[time, bound], from now to `end_s`; and further where a cheap remedy is a slow one."""
        prediction = self._prediction

        def until(end_s: float) -> Array:
            times_s = np.linspace(self._start_s, end_s, 4)
            return prediction.sizes_m(prediction.misses_m(times_s, with_leader=False))

        sizes_m = until(end_s)
        is_near = sizes_m[-1] > _NEAR_WALL_SHARE * prediction.walls_m
        is_slow = is_near & [bound.trades_the_place for bound in prediction.box]
        later_s = min(self._start_s + prediction.time_scale_s / 2, self._problem.lapse_s)
        if not is_slow.any() or later_s <= end_s:
            return sizes_m
        return np.vstack([sizes_m, until(later_s)[1:] * is_slow])

    def _must_act(self, sizes_m: Array) -> bool:
        prediction = self._prediction
        walls_m = prediction.walls_m
        if self._start_s >= self._memory.due_s:
            if self._is_close:  # It may need days to make room.
                walls_m = walls_m - 2 * prediction.headrooms_m
            return bool((sizes_m[1:] > walls_m).any())
        alarms_m = np.maximum((walls_m + prediction.limits_m) / 2, 1.03 * walls_m)
        return bool(((sizes_m[1:] > alarms_m) & (sizes_m[1:] > sizes_m[0])).any())

    def _manoeuvre(self, spans_s: list[tuple[float, float]], chance_s: float) -> tuple[Burn, ...]:
        prediction, problem = self._prediction, self._problem
        if self._start_s > self._memory.spare_until_s:
            self._remember(spare_m_s=0.0)
        is_close = self._is_close
        grid = lay_grid(problem, spans_s, _FEW_NODES_AN_ORBIT if is_close else _NODES_AN_ORBIT)
        least = self._least_orbits(chance_s - self._next_s)
        orbits = max(round(self._memory.orbits_apart), least)
        if (
            not is_close
            or self._start_s > self._memory.searched_s + _SEARCH_ORBITS * self._period_s
        ):
            orbits = longest_interval(prediction, grid, self._start_s, least, self._guess_orbits())
            self._remember(orbits_apart=float(orbits), searched_s=self._start_s)
        horizon = self._horizon(grid, self._start_s, orbits)
        burns, later = fewest_burns(horizon)

        coast_s = orbits * self._period_s
        # A trim during this coast is as unwelcome as the manoeuvre, however little it costs.
        spare_m_s = spare_for_m_s(problem.propulsion.cost_m_s(burns), coast_s)
        if spare_m_s > self._memory.spare_m_s:
            self._remember(spare_m_s=spare_m_s, spare_until_s=self._start_s + 2 * coast_s)
        share = _ON_SCHEDULE_SHARE if burns else 1 / 20
        self._remember(
            outlook=as_rows(later),
            outlook_due_s=self._start_s + max(coast_s / 3, _DAY_S),
            due_s=self._start_s + share * (coast_s - self._period_s),
        )
        if problem.goal.min_interval_s:
            times_s = self._start_s + np.linspace(self._period_s, coast_s, 9)
            misses_m = prediction.misses_m(times_s) + prediction.moved_m(as_rows(burns), times_s)
            self._strays_m = prediction.sizes_m(misses_m).max(axis=0) * (orbits == least)
        return burns

    def _horizon(self, grid: Grid, start_s: float, orbits: int) -> Horizon:
        span = span_orbits(self._prediction, orbits)
        return Horizon(self._prediction, grid, start_s, orbits, span, self._problem.lapse_s)

    def _least_orbits(self, closed_s: float = 0.0) -> int:
        interval_s = self._problem.goal.min_interval_s
        return max(math.ceil(interval_s / self._period_s), round(closed_s / self._period_s)) + 1

    def _guess_orbits(self) -> float:
        crossing_s = min(2 * self._prediction.crossing_s, LONGEST_COAST_S)
        return self._memory.orbits_apart or crossing_s / self._period_s

    def _renew_outlook(self) -> None:
        """Find when the miss will reach a wall, and move the foreseen burns there."""
        prediction, problem = self._prediction, self._problem
        reach_s = min(
            _OUTLOOK_TIME_SCALES * prediction.time_scale_s, problem.lapse_s - self._start_s
        )
        exit_s = self._exit_s(min(reach_s, LONGEST_COAST_S))
        self._remember(
            outlook_due_s=self._start_s + max(min(exit_s or math.inf, reach_s) / 2, _DAY_S)
        )
        if exit_s is None:
            self._remember(outlook=as_rows(()))
            return
        wait_s = max(
            exit_s - self._period_s,
            self._memory.last_burn_s + problem.goal.min_interval_s - self._start_s,
            0.0,
        )
        if not len(self._memory.outlook):
            grid = lay_grid(
                problem, [(self._start_s, self._start_s + self._period_s)], _FEW_NODES_AN_ORBIT
            )
            shift_s = math.floor(wait_s / self._period_s) * self._period_s
            orbits = max(round(self._guess_orbits()), self._least_orbits())
            horizon = self._horizon(
                replace(grid, times_s=grid.times_s + shift_s), self._start_s + shift_s, orbits
            )
            with suppress(NoPlanError):
                self._remember(outlook=as_rows(foreseen(horizon, solved(Walls(horizon)), 0)))
        if len(self._memory.outlook):
            late_s = self._start_s + wait_s - self._memory.outlook[0, 0]
            self._memory.outlook[:, 0] += math.ceil(late_s / self._period_s) * self._period_s

    def _exit_s(self, reach_s: float) -> float | None:
        """How long until the miss next crosses a wall outwards, if that is within reach."""
        prediction, first_s = self._prediction, 0.0
        while first_s < reach_s:
            last_s = min(max(1.5 * first_s, 4 * self._period_s), reach_s)
            spans_s = np.linspace(first_s, last_s, 24)
            sizes_m = prediction.sizes_m(prediction.misses_m(self._start_s + spans_s))
            is_out = ((sizes_m[1:] > 1.02 * prediction.walls_m) & (sizes_m[1:] > sizes_m[:-1])).any(
                axis=1
            )
            if is_out.any():
                return float(spans_s[is_out.argmax()])
            first_s = last_s
        return None

    def _warning(self) -> str:
        prediction = self._prediction
        causes = {"min_interval_s lets the orbit stray by": self._strays_m}
        floors_m = prediction.noises_m + prediction.wobbles_m
        if (prediction.walls_m <= prediction.limits_m).all():
            self._remember(roomy_s=prediction.now_s)
        elif prediction.now_s > self._memory.roomy_s + _SETTLING_S:
            causes["natural motion and noise take up"] = floors_m
        for cause, sizes_m in causes.items():
            index = int(np.argmax(sizes_m / prediction.limits_m))
            bound, size_m = prediction.box[index], sizes_m[index]
            if size_m > prediction.limits_m[index]:
                return (
                    f"{cause} {size_m:.3g} m, against a tolerance of {bound.limit_m:.3g} m;"
                    f" {bound.limit_for_m(size_m):.0f} m would do"
                )
        return ""


def _open_s(problem: Problem, start_s: float, length_s: float) -> list[tuple[float, float]]:
    spans_s = open_spans_s(problem, start_s + length_s - 1e-2)
    return [(max(first_s, start_s), last_s) for first_s, last_s in spans_s if last_s > start_s + 1]
