"""The risk of a plan: the chance of a breach if the thruster fails, summed over its burns.

The model is linear about one plan, so that thousands of others can be weighed in a moment.
"""

import math
from collections.abc import Sequence

import numpy as np

from fsw.conjunction import breach_chance
from fsw.conjunction.breach_chance import breach_chances
from fsw.guidance.constraints.abort import allowed_distances_m, safe_for_s
from fsw.guidance.constraints.passive_safety import Safety, stuck_s
from fsw.guidance.impulsive.task import Task
from fsw.guidance.plan import Burn, as_rows
from interfaces.astro.arrays import Array
from interfaces.astro.frames import rtn_basis

_SAMPLES_IN_AN_ORBIT = 40
_MOST_ORBITS = 40  # of a window and its last coast, which bounds the work
_SPARE_ORBITS = 1.1  # after the window, for the burns that a check point may add
_KEEP_OUT_RATIO = 1.2  # for the errors that are no drift, and those of the linear model
_ALONG_TRACK_SHARE = 2 / 3  # of a burn's error
MOST_RISK_GROWTH = 0.005  # that a plan may have without being made again
RISK_PRICE_COSTS = 6.0  # So a risk of 1 % is worth 6 % more fuel.


class RiskModel:
    def __init__(self, task: Task, about: Sequence[Burn]) -> None:
        problem, own = task.problem, task.problem.request.own
        self._problem = problem
        self.price_m_s = RISK_PRICE_COSTS * problem.propulsion.cost_m_s(about)
        self._step_s = problem.period_s / _SAMPLES_IN_AN_ORBIT
        last_s = task.end_s + _SPARE_ORBITS * problem.period_s + safe_for_s(problem)
        count = math.ceil((last_s - own.time_s) / self._step_s)
        self._times_s = own.time_s + self._step_s * np.arange(count + 2)
        linear = problem.linearise(about, self._times_s, task.end_s)
        self._impulses, self._effects = linear.impulses, linear.effects[:, task.rows]
        axes = rtn_basis(linear.states)
        transitions = axes @ linear.transitions[:, :3]
        self._transitions = np.ascontiguousarray(transitions.transpose(1, 2, 0))
        self._keep_m = _KEEP_OUT_RATIO * allowed_distances_m(problem)

        rows = as_rows(about)
        times_s, dv_m_s = rows[:, 0], rows[:, 1:]
        kicks = (self._at(self._impulses, times_s) @ dv_m_s[..., None])[..., 0]
        burnt_m = transitions @ ((self._times_s[:, None] > times_s) @ kicks)[..., None]
        others = [problem.model.path(other, self._times_s) for other in problem.request.neighbours]
        gaps_m = (linear.states - others)[..., :3, None]
        self._gaps_m = np.ascontiguousarray((axes @ gaps_m - burnt_m)[..., 0].mT)

    @staticmethod
    def suits(task: Task, burns: Sequence[Burn]) -> bool:
        problem = task.problem
        is_preferred = problem.limits.prefer_passive_safety_orbits and problem.limits.keep_out_m
        is_preferred = is_preferred and task.safety is Safety.WEIGHED
        orbits = task.orbits + safe_for_s(problem) / problem.period_s
        return bool(is_preferred and problem.request.neighbours and burns and orbits < _MOST_ORBITS)

    def effects(self, times_s: Array) -> Array:
        """[..., row, 3]: the change of the task's miss for 1 m/s at each of these times."""
        return self._at(self._effects, times_s)

    def of(self, burns: Sequence[Burn]) -> float:
        rows = as_rows(burns)[None]
        return float(self.of_many(rows[..., 0], rows[..., 1:], np.array([np.inf]))[0])

    def of_many(self, times_s: Array, dv_m_s: Array, most: Array) -> Array:
        """For plans [plan, burn] in order of time. A risk over `most` is only shown to be over."""
        problem, acceleration_m_s2 = self._problem, self._problem.propulsion.acceleration_m_s2
        loads_m_s = problem.propulsion.loads_m_s(dv_m_s)
        fires = loads_m_s > 0
        # A failure shows only when the next burn is lost.
        later_s = np.where(fires, times_s, np.inf)[:, :0:-1]
        next_s = np.full(times_s.shape, np.inf)
        next_s[:, :-1] = np.minimum.accumulate(later_s, axis=1)[:, ::-1]
        lost_s = np.where(np.isfinite(next_s), next_s, times_s)
        lengths_s = loads_m_s / acceleration_m_s2
        overruns_m_s = (
            dv_m_s * (stuck_s(problem) * acceleration_m_s2 / (loads_m_s + ~fires))[..., None]
        )

        rows = np.empty((*times_s.shape, breach_chance.COLUMNS))
        rows[..., breach_chance.START] = times_s
        rows[..., breach_chance.END] = np.where(fires, lost_s + safe_for_s(problem), times_s)
        errors_m_s = problem.propulsion.error_share * np.linalg.norm(dv_m_s, axis=-1)
        rows[..., breach_chance.DRIFT_SIGMA] = 3 * _ALONG_TRACK_SHARE * errors_m_s
        rows[..., breach_chance.LENGTH_ORBITS] = lengths_s / problem.period_s
        for column, at_s, each_m_s in (
            (breach_chance.KICK, times_s, dv_m_s),
            (breach_chance.OVERRUN, times_s + lengths_s / 2 + stuck_s(problem) / 4, overruns_m_s),
        ):
            kicks = self._at(self._impulses, at_s) @ each_m_s[..., None]
            rows[..., column : column + 6] = kicks[..., 0]
        return breach_chances(
            self._times_s, self._gaps_m, self._transitions, self._keep_m, rows, most
        )

    def _at(self, table: Array, times_s: Array) -> Array:
        steps = np.clip((times_s - self._times_s[0]) / self._step_s, 0, len(table) - 1.001)
        before = steps.astype(np.int64)
        shares = (steps - before)[..., None, None]
        return np.asarray(table[before] * (1 - shares) + table[before + 1] * shares)
