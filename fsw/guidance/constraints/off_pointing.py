"""`max_off_pointing`: the share of any day that a body may spend away from its pointing."""

import math
from collections.abc import Sequence

from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.constraints.base import Constraint, Spans
from fsw.guidance.plan import NoPlanError
from fsw.guidance.problem import Problem
from fsw.vehicle.time_away import DAY_S, Span, away_in_the_day_s, joined
from interfaces import wording
from interfaces.astro.arrays import Array

_AMPLE_RATIO = 2.0


def away_s(problem: Problem, firings: Sequence[FiniteBurn]) -> list[Span]:
    """When it is off its pointing: in the last day, in its holds, and for these firings."""
    spans_s, turning = [*problem.request.away_s], problem.turning
    for hold in problem.request.own.holds:
        if turning and (back_s := turning.turn_s(hold.quaternion, None)):
            spans_s.append((hold.start_s, hold.end_s + back_s))
    return joined([*spans_s, *filter(None, map(problem.propulsion.away_s, firings))])


def unturned_ways(problem: Problem, dv_m_s: float) -> Array | None:
    """The directions that need no turn, if there are any and this much Δv had better use them."""
    if (ways := problem.controls.unrationed) is None:
        return None
    firing_s = dv_m_s / problem.propulsion.acceleration_m_s2
    wanted_s = _AMPLE_RATIO * (firing_s + 2 * problem.controls.round_trip_s)
    allowed, spans_s = problem.controls.off_pointing(), away_s(problem, problem.fired)
    left_s = (
        allowed.firing_s - away_in_the_day_s(spans_s, problem.earliest_s) if allowed else math.inf
    )
    return ways if wanted_s > left_s else None


def first_room_s(problem: Problem, duration_s: float) -> float:
    """The soonest that a burn this long may start, however far it must turn."""
    half_s = problem.controls.round_trip_s / 2
    soonest_s = _room_s(problem, problem.fired, duration_s + 2 * half_s, True) - duration_s - half_s
    return max(soonest_s, problem.earliest_s)


def _room_s(problem: Problem, earlier: Sequence[FiniteBurn], span_s: float, spare: bool) -> float:
    """The soonest end of a span this long: its day must leave out enough of the earlier ones."""
    allowed = problem.controls.off_pointing(spare)
    left_s = max(allowed.firing_s - span_s, 0.0) if allowed else math.inf
    for start_s, end_s in reversed(away_s(problem, earlier)):
        if end_s - start_s > left_s:
            return end_s - left_s + DAY_S
        left_s -= end_s - start_s
    return -math.inf


class OffPointing(Constraint):
    def closed_spans_s(
        self, problem: Problem, until_s: float, firings: Sequence[FiniteBurn], spare: bool
    ) -> Spans:
        """While the last day's share is used up, if every burn needs a turn."""
        if problem.limits.max_off_pointing == 1 or not problem.controls.is_rationed:
            return ()
        opens_s = first_room_s(problem, 0.0)
        is_closed = opens_s > problem.earliest_s and not len(problem.controls.own_directions)
        return [(-math.inf, opens_s)] if is_closed else ()

    def ready_s(
        self, problem: Problem, earlier: Sequence[FiniteBurn], firing: FiniteBurn, spare: bool
    ) -> float:
        if problem.limits.max_off_pointing == 1 or not (
            span_s := problem.propulsion.away_s(firing)
        ):
            return -math.inf
        start_s, end_s = span_s
        # If it follows the last burn closely, the two share their turns.
        last_s = problem.propulsion.away_s(earlier[-1]) if earlier else None
        if last_s and start_s < last_s[1] and firing.start_s >= earlier[-1].end_s - 1:
            added_s = max(end_s - last_s[1], 0.0) + problem.thruster.min_gap_s
            if _room_s(problem, earlier, added_s, spare) <= end_s:
                return -math.inf
        return _room_s(problem, earlier, end_s - start_s, spare) - (end_s - firing.start_s)

    def check_times(self, problem: Problem, firings: Sequence[FiniteBurn]) -> None:
        allowed = problem.limits.max_off_pointing < 1 and problem.controls.off_pointing(spare=False)
        if not allowed:
            return
        # What was flown or ordered may be over the limit already, after a fault or an avoidance.
        turns_s = filter(None, map(problem.propulsion.away_s, firings))
        new_s = [start_s for start_s, _ in turns_s]
        new_s += [h.start_s for h in problem.request.own.holds if h.end_s > problem.earliest_s]
        first_s, spans_s = min(new_s, default=math.inf), away_s(problem, [*problem.fired, *firings])
        for _, end_s in spans_s:
            if end_s > first_s and (used_s := away_in_the_day_s(spans_s, end_s)) > allowed.firing_s:
                raise NoPlanError(
                    f"the body would be off its pointing for {wording.span(used_s)} of the day up"
                    f" to {problem.date(end_s)}, more than max_off_pointing allows"
                )

    def relaxations(self, problem: Problem) -> dict[str, object]:
        return {"max_off_pointing": 1.0} if problem.limits.max_off_pointing < 1 else {}
