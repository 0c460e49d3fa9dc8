"""A linear map of the burns that clear some conjunctions, by time, direction and size."""

import math
from collections.abc import Sequence

import numpy as np

from fsw.conjunction.hazard import Hazard, hazard, least_safe_sizes
from fsw.dynamics.transition import linear_path
from fsw.guidance.constraints import open_spans_s
from fsw.guidance.constraints.conjunction_forecast import (
    PLAN_SIGMAS,
    ConjunctionForecast,
    error_axes,
)
from fsw.guidance.plan import Burn, Free
from fsw.guidance.targeting.scheduling import CLEARANCE_S, longest_s
from interfaces.astro.arrays import Array, IntArray

_EXECUTION_SIGMAS = 3.0  # A burn clears its events even if it is this far off, in any direction.
TIMES_IN_AN_ORBIT = 24

_MOST_DV_M_S = 10.0  # No warning is worth more, and a mistaken one must not empty the tank.
_LAST_ORBITS, _EARLIER_ORBITS = 16, 8  # that are searched, of a long wait
_PROMPT_S = (1.0, 4.0, 16.0, 64.0)  # When time is short, burns so soon after the first chance.
USABLE_SHARE = 0.98  # of a limit, to stay clear of the limit itself
_MOST_NUMBERS_AT_ONCE = 400_000


class BurnMap:
    """An entry is a burn, flown `count` times an orbit apart. It must reach the probability `aim`.

    Arrays are [time, direction].
    """

    def __init__(
        self,
        forecast: ConjunctionForecast,
        events: Sequence[int],
        times_s: Array,
        count: int,
        aim: float,
    ) -> None:
        self.problem = problem = forecast.problem
        self.times_s, self.events, self.count = times_s, list(events), count
        self.units = problem.controls.sampled()
        self.error_share = _EXECUTION_SIGMAS * problem.propulsion.error_share
        repeats_s = times_s[:, None] + problem.period_s * np.arange(count)
        self.effects = _effects(forecast, self.events, repeats_s)
        """[event, time, 6, 3]: the change of the state at the closest approach, for 1 m/s."""

        loads = problem.propulsion.loads_m_s(self.units)
        self.prices = count * problem.propulsion.costs_m_s(self.units)
        self.least_m_s = problem.propulsion.least_dv_m_s / USABLE_SHARE / loads
        fuel_m_s = min(problem.fuel_left_m_s, _MOST_DV_M_S)
        thrust_m_s = problem.propulsion.acceleration_m_s2 * _room_s(forecast, repeats_s)[:, None]
        self.most_m_s = USABLE_SHARE * np.minimum(thrust_m_s / loads, fuel_m_s / self.prices)

        small = np.broadcast_to(self.least_m_s[:, None], (*self.most_m_s.shape, 1))
        starts, ends = [np.full(small.shape, -1.0)], [small]
        for event, effects in zip(self.events, self.effects, strict=True):
            state = forecast.coasting[event]
            errors = PLAN_SIGMAS * forecast.sigmas_m(event, times_s)[:, None] * error_axes(state)
            whole = hazard(forecast.encounter(event, state), aim)
            pieces = math.ceil(len(whole.offsets) * small.size / _MOST_NUMBERS_AT_ONCE)
            for rows in np.array_split(np.arange(len(whole.offsets)), pieces) if pieces else ():
                part = Hazard(whole.offsets[rows], whole.gains[rows])
                start, end = _dangerous_sizes(part, effects, errors, self.units, self.error_share)
                starts.append(start.astype(np.float32))
                ends.append(end.astype(np.float32))
        self._starts, self._ends = np.concatenate(starts, axis=2), np.concatenate(ends, axis=2)
        self.sizes_m_s = least_safe_sizes(self._starts, self._ends)
        self.costs_m_s = np.where(
            self.sizes_m_s < self.most_m_s, self.sizes_m_s * self.prices, np.inf
        )

    def clearing_times(self, way: int, size_m_s: float) -> IntArray:
        """The places in `times_s` at which this burn fits, and clears every event."""
        is_inside = (self._starts[:, way] < size_m_s) & (size_m_s < self._ends[:, way])
        return np.flatnonzero(~is_inside.any(axis=1) & (size_m_s < self.most_m_s[:, way]))

    def burns(self, when: int, way: int, size_m_s: float) -> tuple[Burn, ...]:
        times_s = self.times_s[when] + self.problem.period_s * np.arange(self.count)
        dv_rtn_m_s = size_m_s * self.units[way]
        return tuple(Burn(t, (0, 0, 0), Free.NOTHING).with_dv(dv_rtn_m_s) for t in times_s.tolist())


def burn_times_s(forecast: ConjunctionForecast, closest_s: float, last_s: float) -> Array:
    """Up to `last_s`. They count back from the closest approach, so each review has the same."""
    problem = forecast.problem
    step_s = problem.period_s / TIMES_IN_AN_ORBIT
    steps = np.arange(
        max(math.ceil((closest_s - last_s) / step_s), 1), (closest_s - problem.earliest_s) / step_s
    )
    orbits = np.arange(len(steps)) // TIMES_IN_AN_ORBIT
    whole = len(steps) // TIMES_IN_AN_ORBIT
    earlier = np.linspace(_LAST_ORBITS, whole - 1, _EARLIER_ORBITS).round()
    steps = steps[(orbits < _LAST_ORBITS) | (orbits >= whole) | np.isin(orbits, earlier)]
    if len(steps) and closest_s - problem.earliest_s > problem.period_s:
        return closest_s - step_s * steps[::-1]
    opens_s = [start_s for start_s, _ in open_spans_s(problem, last_s)[:1]]
    prompt_s = [t + delay_s for t in opens_s for delay_s in _PROMPT_S if t + delay_s < last_s]
    return np.sort(np.append(closest_s - step_s * steps, prompt_s))


def _room_s(forecast: ConjunctionForecast, repeats_s: Array) -> Array:
    """How long a burn may last about each time, and each of its repeats."""
    problem = forecast.problem
    spans_s = np.reshape(open_spans_s(problem, repeats_s.max() + problem.period_s), (-1, 2))
    halves_s = np.minimum(
        repeats_s[..., None] - spans_s[:, 0], spans_s[:, 1] - repeats_s[..., None]
    )
    room_s = 2 * (halves_s.max(axis=2, initial=0.0).min(axis=1) - CLEARANCE_S)
    return np.minimum(room_s, longest_s(problem))


def _effects(forecast: ConjunctionForecast, events: list[int], repeats_s: Array) -> Array:
    problem, closest_s = forecast.problem, forecast.closest_s[events]
    times_s, places = np.unique(repeats_s.round(3), return_inverse=True)
    linear = linear_path(problem.model, problem.request.own, np.append(times_s, closest_s))
    impulses = linear.impulses()[places.reshape(repeats_s.shape)]
    return np.array(
        [
            transition @ (impulses * (repeats_s < time_s)[..., None, None]).sum(axis=1)
            for time_s, transition in zip(
                closest_s, linear.transitions[len(times_s) :], strict=True
            )
        ]
    )


def _dangerous_sizes(
    danger: Hazard, effects: Array, errors: Array, units: Array, error_share: float
) -> tuple[Array, Array]:
    """[time, direction, row] twice. Each ellipsoid is widened by the errors where it is left."""
    changes = (effects @ units.T).swapaxes(1, 2)
    moves = np.tensordot(changes, danger.gains, (-1, 2))
    scales = np.ones(moves.shape[:-1])
    for _ in range(2):
        sizes = np.maximum(danger.dangerous_sizes(changes, scales)[1], 0.0)
        outward = danger.offsets + sizes[..., None] * moves
        outward /= np.maximum(np.linalg.norm(outward, axis=-1, keepdims=True), 1e-30)
        slopes = np.einsum("tdri,rij->tdrj", outward, danger.gains, optimize=True)
        predicted, executed = (
            np.linalg.norm(slopes @ columns[:, None], axis=-1) for columns in (errors, effects)
        )
        scales = 1 + np.hypot(predicted, error_share * sizes * executed)
    return danger.dangerous_sizes(changes, scales)
