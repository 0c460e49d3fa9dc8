"""Finding a course: the first guess, the lap on which to arrive, and the price of time."""

import math
from dataclasses import replace

import numpy as np

from fsw.dynamics.averaged import (
    EX,
    EY,
    HX,
    HY,
    LOG_A,
    PHASE,
    TURN,
    Averaged,
    lasting_drag_m2_kg,
    speed_m_s,
)
from fsw.guidance.constraints import TIME_KEYS, limits_in_force
from fsw.guidance.constraints.fuel import check_cost, usable_m_s
from fsw.guidance.plan import Axis, NoPlanError
from fsw.guidance.problem import Problem
from fsw.guidance.spiral.arrival import ALONG, Arrival
from fsw.guidance.spiral.course import Course, grid_s
from fsw.guidance.spiral.estimate import Estimate
from fsw.guidance.spiral.program import (
    LONGEST_S,
    LONGEST_YEARS,
    THRUST_MARGIN,
    Optimiser,
    Solved,
    Terms,
)

DAY_S = 86400.0
_CELLS, _ECCENTRIC_CELLS, _ECCENTRIC = 16, 24, 0.2
_MOST_LEG_ORBITS = 16  # about a day in a low orbit
_CROWDED_LEG_ORBITS = 4  # Each check point screens the whole leg against the neighbours.
_LEG_SHARE = 0.15  # of the time to go, so that legs shorten as errors have less time to be mended
_LEG_SPEED_SHARE = 0.03  # A leg's thrust changes the orbit by little, so one steering suits it all.
_RESERVE_ORBITS, _LONGEST_RESERVE_S = 8, DAY_S  # before a deadline, to mend the last leg's errors
_PATIENCE = 0.15  # With no deadline, a day's wait must save this share of a day's full thrust.
_DEADLINE_PATIENCE = 0.005  # With one, twice the time need save only this share of the Δv.
_COLD_STEPS, _ROUGH_STEPS, _WARM_STEPS = 40, 6, 20
_ARRIVING_GAP = 0.03  # of the transfer: later legs mend as much at little cost
_NEAR_LAP_RAD = 0.5  # A place this near is not worth going round the other way for.


def reserve_s(period_s: float) -> float:
    return min(_RESERVE_ORBITS * period_s, _LONGEST_RESERVE_S)


class Planner:
    def __init__(self, problem: Problem, cells: int = 0, sense: float = 0.0) -> None:
        self.problem, mean = problem, problem.mean
        desired = problem.element_aim((), problem.earliest_s).desired if not cells else mean
        cells = cells or (_ECCENTRIC_CELLS if max(mean.e, desired.e) > _ECCENTRIC else _CELLS)
        # Equinoctial elements fail at the far pole, so take the frame that is further from both.
        sense = sense or (1.0 if mean.i_rad + desired.i_rad <= math.pi else -1.0)
        self.dynamics = Averaged(
            problem.model, sense, cells, lasting_drag_m2_kg(problem.request.own)
        )
        self.arrival = Arrival(problem, self.dynamics)
        self._optimiser = Optimiser(problem, self.dynamics, self.arrival)

        limit_s = min(problem.deadline_s, math.inf if problem.request.holding else problem.lapse_s)
        self.terms = Terms(
            limit_s - reserve_s(self.arrival.desired.period_s),
            _PATIENCE * problem.controls.mean_acceleration_m_s2,
            _DEADLINE_PATIENCE if math.isfinite(problem.deadline_s) else math.inf,
            fuel_m_s=usable_m_s(problem, self.arrival.desired),
        )

    def first(self) -> Solved:
        """From nothing. The place along the track comes last, since it sets only the lap."""
        problem, terms, estimate = self.problem, self.terms, Estimate.of(self.problem)
        start_s, axes = problem.earliest_s, self.arrival.axes
        self._check_drag()
        waits = bool(axes & (Axis.ALONG_TRACK | Axis.NODE)) and math.isfinite(problem.deadline_s)
        span_s = terms.latest_s - start_s if waits else 1.3 * estimate.time_s
        span_s = min(max(span_s, estimate.spiral_s, 4 * problem.period_s), LONGEST_S)
        self.arrival.hold(span_s)
        course = self._guess(span_s, max(estimate.spiral_m_s, estimate.phasing_m_s(span_s)))
        if not axes & Axis.ALONG_TRACK:
            return self._arriving(self._optimiser.solve(course, terms, _COLD_STEPS))

        soonest_s = terms.latest_s if waits else min(start_s + estimate.phasing_s, terms.latest_s)
        anywhere = replace(terms, axes=Axis.ALL & ~Axis.ALONG_TRACK, soonest_s=soonest_s)
        course = self._optimiser.solve(course, anywhere, _ROUGH_STEPS).course
        ahead_rad = self.arrival.miss(course.states[-1], course.end_s)[ALONG]
        least_m_s = estimate.phasing_m_s(course.end_s - start_s) / len(course.costs_m_s)
        course = replace(course, costs_m_s=np.maximum(course.costs_m_s, least_m_s))
        options = []
        for lap_rad in (0.0, math.copysign(math.tau, ahead_rad))[
            : 1 + (abs(ahead_rad) > _NEAR_LAP_RAD)
        ]:
            states = course.states.copy()
            states[-1, PHASE] += lap_rad - ahead_rad
            options.append(
                self._optimiser.solve(replace(course, states=states), terms, _COLD_STEPS)
            )
        return self._arriving(min(options, key=lambda s: (s.gap > _ARRIVING_GAP, s.price_m_s)))

    def next(self, old: Course) -> Solved:
        """From the last course and the newest estimate."""
        start_s = self.problem.earliest_s
        self.arrival.hold(old.end_s - start_s)
        expected = old.state_at(start_s)
        expected = self.dynamics.drift(expected, np.array(max(start_s - old.end_s, 0.0)))
        state = self.dynamics.state(self.arrival.own, expected[TURN])
        state[PHASE] += math.tau * round((expected[PHASE] - state[PHASE]) / math.tau)
        course = old.regridded(start_s, self._leg_s(old.end_s - start_s, old))
        course.states[0] = state
        return self._arriving(self._optimiser.solve(course, self.terms, _WARM_STEPS, is_warm=True))

    def again(self, course: Course) -> Solved:
        return self._arriving(self._optimiser.solve(course, self.terms, _COLD_STEPS))

    def within(self, course: Course, span_s: float) -> Solved | None:
        """The cheapest course near this one that takes at most this long, or else the fastest."""
        latest_s = self.problem.earliest_s + span_s
        terms = replace(self.terms, latest_s=latest_s, wait_share=_DEADLINE_PATIENCE)
        try:
            return self._arriving(
                self._optimiser.solve(course, replace(terms, fuel_m_s=math.inf), _COLD_STEPS // 2)
            )
        except NoPlanError:
            return None

    def check_fuel(self, course: Course) -> None:
        check_cost(self.problem, course.cost_m_s, self.arrival.desired)

    def check_time(self, course: Course) -> None:
        start_s, deadline_s = self.problem.earliest_s, self.problem.deadline_s
        if (span_s := (course.end_s - start_s) * (1 - THRUST_MARGIN)) > deadline_s - start_s:
            raise NoPlanError(
                f"given {self._limits}, it takes about {span_s / DAY_S:.3g} days, and the"
                f" deadline, by_s, leaves {(deadline_s - start_s) / DAY_S:.3g}"
            )

    def _check_drag(self) -> None:
        own, desired = map(self.dynamics.state, (self.arrival.own, self.arrival.desired))
        drag_m_s2, most_m_s2 = (
            self.dynamics.drag_m_s2(own),
            self.problem.controls.mean_acceleration_m_s2,
        )
        if desired[LOG_A] > own[LOG_A] and drag_m_s2 > most_m_s2:
            raise NoPlanError(
                f"drag is {drag_m_s2:.2g} m/s², and given {self._limits}, the thrust is"
                f" {most_m_s2:.2g} m/s² on average"
            )

    @property
    def _limits(self) -> str:
        return limits_in_force(self.problem, *TIME_KEYS, "directions")

    def _arriving(self, solved: Solved) -> Solved:
        if solved.gap < _ARRIVING_GAP:
            return solved
        raise NoPlanError(
            f"given {self._limits}, no way to the target was found within {LONGEST_YEARS} years"
        )

    def _leg_s(self, span_s: float, course: Course | None = None) -> float:
        """A whole number of orbits, over which the thrust's periodic effects cancel."""
        problem, state = self.problem, self.dynamics.state(self.arrival.own)
        longest_s, most_m_s = _LEG_SHARE * span_s, _LEG_SPEED_SHARE * speed_m_s(state)
        if course:
            longest_s = min(longest_s, course.time_to_spend_s(problem.earliest_s, most_m_s))
        else:
            longest_s = min(longest_s, most_m_s / problem.controls.mean_acceleration_m_s2)
        most_orbits = _CROWDED_LEG_ORBITS if problem.request.neighbours else _MOST_LEG_ORBITS
        orbits = min(max(int(longest_s / problem.period_s), 1), most_orbits)
        if course:
            state = course.state_at(problem.earliest_s + orbits * problem.period_s / 2)
        return orbits * math.tau / float(self.dynamics.rates_rad_s(state)[2])

    def _guess(self, span_s: float, cost_m_s: float) -> Course:
        """a, e and i go steadily to the target's, while the angles drift."""
        dynamics, start_s = self.dynamics, self.problem.earliest_s
        times_s = grid_s(start_s, self._leg_s(span_s), start_s + span_s)
        states, last = [dynamics.state(self.arrival.own)], dynamics.state(self.arrival.desired)
        for step_s, left_s in zip(np.diff(times_s), times_s[-1] - times_s, strict=False):
            state, share = dynamics.drift(states[-1], step_s / 2), step_s / left_s
            state[LOG_A] += share * (last[LOG_A] - state[LOG_A])
            for vector in [EX, EY], [HX, HY]:
                size, wanted = math.hypot(*state[vector]), math.hypot(*last[vector])
                way = state[vector] / size if size > 0.01 * wanted else last[vector] / (wanted or 1)
                state[vector] = way * (size + share * (wanted - size))
            states.append(dynamics.drift(state, step_s / 2))
        dv_m_s = np.zeros((len(times_s) - 1, dynamics.cells, 3))
        return Course(times_s, np.array(states), dv_m_s, cost_m_s * np.diff(times_s) / span_s)
