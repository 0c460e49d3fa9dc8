"""The search above the optimiser: the first guess, the lap to arrive on, and the price of time."""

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
from fsw.guidance.constraints.fuel import usable_m_s
from fsw.guidance.plan import Axis, NoPlanError
from fsw.guidance.problem import Problem
from fsw.guidance.spiral.estimate import ClosedForm
from fsw.guidance.spiral.program import LONGEST_S, Iterate, Objective, Transcription
from fsw.guidance.spiral.state import LegState
from fsw.guidance.spiral.terminal import ALONG, TerminalSet
from fsw.guidance.spiral.timing import longest_leg_s, reserve_s
from fsw.guidance.spiral.trajectory import ReferenceTrajectory, grid_s
from interfaces.timebase import to_s

_CELLS, _ECCENTRIC_CELLS, _ECCENTRIC = 16, 24, 0.2
LEG_SPEED_SHARE = 0.03  # A leg's thrust changes the orbit by little, so one steering suits it all.
_PATIENCE = 0.15  # With no deadline, a day's wait must save this share of a day's full thrust.
WORTH_WAITING_SHARE = 0.005  # With one, twice the time need save only this share of the Δv.
_ROUGH_ITERATIONS = 6
_NEAR_LAP_RAD = 0.5  # A place this near is not worth going round the other way for.


class TransferSearch:
    def __init__(self, problem: Problem, leg: LegState | None = None) -> None:
        """It keeps the cells and the frame of the trajectory that `leg` belongs to."""
        self.problem, mean, request = problem, problem.mean, problem.request
        if leg and leg.trajectory:
            cells, sense = leg.trajectory.dv_m_s.shape[1], leg.sense
        else:
            desired = problem.element_aim((), problem.earliest_s).desired
            cells = _ECCENTRIC_CELLS if max(mean.e, desired.e) > _ECCENTRIC else _CELLS
            # Equinoctial elements fail at the far pole, so take the frame further from both.
            sense = 1.0 if mean.i_rad + desired.i_rad <= math.pi else -1.0
        drag_m2_kg = lasting_drag_m2_kg(request.own) * _drag_ratio(problem, leg)
        self.dynamics = Averaged(problem.model, sense, cells, drag_m2_kg)
        self.terminal = TerminalSet(problem, self.dynamics)
        self._solve = Transcription(problem, self.dynamics, self.terminal).solve
        self._usable_m_s = usable_m_s(problem, self.terminal.desired)

        # A kept goal is flown on after its deadline, and is then due at once.
        due_s = math.inf if problem.goal.by_ns is None else to_s(problem.goal.by_ns)
        due_s = min(due_s, math.inf if request.holding else problem.lapse_s)
        self._objective = Objective(
            due_s - reserve_s(problem, self.terminal.desired.period_s),
            _PATIENCE * problem.controls.mean_acceleration_m_s2,
            WORTH_WAITING_SHARE if math.isfinite(problem.deadline_s) else math.inf,
            fuel_m_s=self._usable_m_s / (1 + problem.propulsion.error_share),
        )

    def first(self, utilisation: float = 1.0) -> Iterate:
        """From nothing. The place along the track comes last, since it sets only the lap."""
        problem, objective, size = self.problem, self._objective, ClosedForm.of(self.problem)
        start_s, axes = problem.earliest_s, self.terminal.axes
        waits = bool(axes & (Axis.ALONG_TRACK | Axis.NODE)) and math.isfinite(problem.deadline_s)
        span_s = objective.latest_s - start_s if waits else 1.3 * size.time_s
        span_s = min(max(span_s, size.spiral_s, 4 * problem.period_s), LONGEST_S)
        self.terminal.hold(span_s)
        guess = self._guess(span_s, max(size.spiral_m_s, size.phasing_m_s(span_s)))
        guess = replace(guess, utilisation=utilisation)
        if not axes & Axis.ALONG_TRACK:
            return self.near(guess)

        soonest_s = min(math.inf if waits else start_s + size.phasing_s, objective.latest_s)
        anywhere = replace(objective, axes=Axis.ALL & ~Axis.ALONG_TRACK, soonest_s=soonest_s)
        rough = self._solve(guess, anywhere, _ROUGH_ITERATIONS)
        guess, ahead_rad = rough.trajectory, rough.miss[ALONG]
        least_m_s = size.phasing_m_s(guess.span_s) / len(guess.costs_m_s)
        guess = replace(guess, costs_m_s=np.maximum(guess.costs_m_s, least_m_s))
        options: list[Iterate] = []
        for lap_rad in 0.0, math.copysign(math.tau, ahead_rad):
            states = guess.states.copy()
            states[-1, PHASE] += lap_rad - ahead_rad
            options.append(self.near(replace(guess, states=states)))
            if abs(ahead_rad) < _NEAR_LAP_RAD and self.is_in_time(options[0]):
                break
        return _best(options)

    def next(self, old: ReferenceTrajectory) -> Iterate:
        """From the last trajectory and the newest estimate; from nothing too, if that fails."""
        start_s = self.problem.earliest_s
        self.terminal.hold(old.end_s - start_s)
        expected = old.state_at(start_s)
        expected = self.dynamics.drift(expected, np.array(max(start_s - old.end_s, 0.0)))
        state = self.dynamics.state(self.terminal.own, expected[TURN])
        state[PHASE] += math.tau * round((expected[PHASE] - state[PHASE]) / math.tau)
        guess = old.regridded(start_s, self._leg_s(old.end_s - start_s, old))
        guess.states[0] = state
        warm = self.near(guess, is_warm=True)
        return warm if warm.arrives else _best([warm, self.first(old.utilisation)])

    def near(self, guess: ReferenceTrajectory, is_warm: bool = False) -> Iterate:
        """The optimum near this guess, or if that will not do, near a guess of twice the time.

        To overshoot and come back gains as the square of the time, which no linear model sees. And
        once a transfer has begun, the tank goes before the deadline.
        """
        objective = self._objective
        found = self._solve(guess, objective, is_warm=is_warm)
        unhurried = replace(objective, latest_s=math.inf)
        if found.trajectory.cost_m_s > self._usable_m_s and self.problem.request.has_begun:
            objective = unhurried
        elif found.arrives:
            return found
        soonest_s = found.trajectory.end_s + found.trajectory.span_s
        slow = self._solve(found.trajectory, replace(unhurried, soonest_s=soonest_s))
        return _best([self._solve(slow.trajectory, objective), slow._replace(price_m_s=math.inf)])

    def within(self, guess: ReferenceTrajectory, span_s: float) -> ReferenceTrajectory | None:
        """The cheapest near this one that takes at most this long, or else the fastest."""
        latest_s = self.problem.earliest_s + span_s
        objective = Objective(latest_s, self._objective.wait_price_m_s2, WORTH_WAITING_SHARE)
        try:
            found = self._solve(guess, objective)
        except NoPlanError:
            return None
        return found.trajectory if found.arrives else None

    def is_in_time(self, iterate: Iterate) -> bool:
        return iterate.arrives and iterate.trajectory.end_s <= self.problem.deadline_s

    def _leg_s(self, span_s: float, old: ReferenceTrajectory | None = None) -> float:
        """A whole number of orbits, over which the thrust's periodic effects cancel."""
        problem, state = self.problem, self.dynamics.state(self.terminal.own)
        longest_s = float(longest_leg_s(problem, span_s))
        most_m_s = LEG_SPEED_SHARE * speed_m_s(state)
        if old:
            longest_s = min(longest_s, old.time_to_spend_s(problem.earliest_s, most_m_s))
        else:
            longest_s = min(longest_s, most_m_s / problem.controls.mean_acceleration_m_s2)
        orbits = max(int(longest_s / problem.period_s + 1e-9), 1)
        if old:
            state = old.state_at(problem.earliest_s + orbits * problem.period_s / 2)
        return orbits * math.tau / float(self.dynamics.rates_rad_s(state)[2])

    def _guess(self, span_s: float, cost_m_s: float) -> ReferenceTrajectory:
        """a, e and i go steadily to the target's, while the angles drift."""
        dynamics, start_s = self.dynamics, self.problem.earliest_s
        times_s = grid_s(start_s, self._leg_s(span_s), start_s + span_s)
        states, last = [dynamics.state(self.terminal.own)], dynamics.state(self.terminal.desired)
        for step_s, left_s in zip(np.diff(times_s), times_s[-1] - times_s, strict=False):
            state, share = dynamics.drift(states[-1], step_s / 2), step_s / left_s
            state[LOG_A] += share * (last[LOG_A] - state[LOG_A])
            for vector in [EX, EY], [HX, HY]:
                size, wanted = math.hypot(*state[vector]), math.hypot(*last[vector])
                way = state[vector] / size if size > 0.01 * wanted else last[vector] / (wanted or 1)
                state[vector] = way * (size + share * (wanted - size))
            states.append(dynamics.drift(state, step_s / 2))
        dv_m_s = np.zeros((len(times_s) - 1, dynamics.cells, 3))
        costs_m_s = cost_m_s * np.diff(times_s) / span_s
        return ReferenceTrajectory(times_s, np.array(states), dv_m_s, costs_m_s)


def _drag_ratio(problem: Problem, leg: LegState | None) -> float:
    """The mean drag over that in its own pointing, since a body shows another area as it fires."""
    if not (turning := problem.propulsion.turning):
        return 1.0
    size = ClosedForm.of(problem)
    cost_m_s, span_s = size.climb_m_s, size.time_s
    if leg and leg.trajectory:
        cost_m_s, span_s = leg.trajectory.cost_m_s, leg.trajectory.span_s
    share = min(cost_m_s / problem.propulsion.acceleration_m_s2 / max(span_s, 1.0), 1.0)
    aim = turning.for_burn(size.way)
    return 1 + share * (problem.request.own.drag_ratio(aim.attitude) - 1) if aim else 1.0


def _best(options: list[Iterate]) -> Iterate:
    return min(options, key=lambda option: (not option.arrives, option.price_m_s))
