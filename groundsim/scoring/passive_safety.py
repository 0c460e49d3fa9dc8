"""How near a spacecraft would have come to another, had a burn and all after it failed."""

import math
from collections.abc import Callable

import numpy as np

from groundsim.scenario.start import first_bodies
from groundsim.scenario.telecommands import LimitHistory
from groundsim.scoring.proximity import EVER, ONCE_OUTSIDE, Proximity
from groundsim.scoring.summary import Approach
from groundsim.scoring.truth_metrics import TruthMetrics
from groundsim.truth.history import History
from interfaces.astro.arrays import Array, IntArray, Mask
from interfaces.astro.elements import Orbit
from interfaces.timebase import to_ns, to_s

_MOST_COASTS_TO_REPORT = 2000  # Some seconds of work, for a figure that decides nothing.


def passive_approach(
    truth: TruthMetrics,
    history: History,
    index: int,
    in_force: LimitHistory,
    step_ns: int,
    is_active: Callable[[tuple[str, str], IntArray], Mask],
) -> Approach | None:
    """The worst of those coasts, timed by when thrust was lost. The others fly as they did.

    The worst is the closest for the keep-out distance of its time, and a breach before any other.
    The coast before the first burn is left out, since it is the one that the scenario gave. So
    are those at which `is_active` says that a pair's safety rests on a retreat.
    """
    if not (burns := history.burns[index]):
        return None
    name = truth.scenario.names[index]
    period_s = Orbit.from_state(first_bodies(truth.scenario)[index].state).period_s
    is_cheap = sum(map(len, history.burns)) * len(history.burns) <= _MOST_COASTS_TO_REPORT
    starts_ns = {burn.order: burn.start_ns for burn in reversed(burns)}

    worst, worst_rank = None, (True, math.inf)
    losses_ns = [*sorted(starts_ns.values())[1:], min(burns[-1].end_ns, history.end_ns)]
    others = [other for other in truth.scenario.names if other != name]
    active = {other: is_active((name, other), np.array(losses_ns)) for other in others}
    for k, lost_ns in enumerate(losses_ns):
        if not (passive := [other for other in others if not active[other][k]]):
            continue
        limits = in_force.at(lost_ns)
        # Where passive safety is only preferred, it is reported and fails no run.
        preferred_s = limits.prefer_passive_safety_orbits * period_s if is_cheap else 0.0
        if not (limits.keep_out_m and (span_ns := to_ns(limits.passive_safety_s or preferred_s))):
            continue
        times_ns = lost_ns + np.r_[np.arange(0, span_ns, step_ns), span_ns]
        own = _coast(truth, name, lost_ns, times_ns)
        for other in passive:
            theirs = _flown(truth, other, times_ns, history.end_ns)
            distance_m = _least_m(times_ns, own, theirs, limits.keep_out_m)
            share = distance_m / limits.keep_out_m
            if (rank := (not (limits.passive_safety_s and share < 1), share)) < worst_rank:
                worst = Approach(spacecraft=(name, other), distance_m=distance_m, t_s=to_s(lost_ns))
                worst_rank = rank
    return worst


def coasting_distance_m(
    truth: TruthMetrics, pair: tuple[str, str], from_ns: int, span_ns: int, step_ns: int
) -> float:
    """The closest that two would come, if neither burnt again."""
    times_ns = from_ns + np.r_[np.arange(0, span_ns, step_ns), span_ns]
    own, theirs = (_coast(truth, name, from_ns, times_ns) for name in pair)
    return _least_m(times_ns, own, theirs, 0.0)


def _least_m(times_ns: IntArray, own: Array, theirs: Array, keep_out_m: float) -> float:
    """From when it is first outside this distance."""
    count, proximity = min(len(own), len(theirs)), Proximity([(0.0, 0.0)] * 2)
    proximity.add(
        times_ns[:count], np.stack([own[:count], theirs[:count]], axis=1), [keep_out_m, 0.0]
    )
    return proximity.closest(0, ONCE_OUTSIDE if keep_out_m else EVER)[1]


def _flown(truth: TruthMetrics, name: str, times_ns: IntArray, end_ns: int) -> Array:
    """As it flew, and coasting on past the end of the run. Cut short if it re-entered."""
    times_ns = times_ns[times_ns <= truth.reentry_ns(name)]
    during_ns, after_ns = times_ns[times_ns <= end_ns], times_ns[times_ns > end_ns]
    states = truth.states(name, during_ns.tolist())[:, :6] if len(during_ns) else np.empty((0, 6))
    return np.r_[states, _coast(truth, name, end_ns, after_ns)] if len(after_ns) else states


def _coast(truth: TruthMetrics, name: str, from_ns: int, times_ns: IntArray) -> Array:
    """Cut short if it re-enters."""
    body = truth.body_at(name, from_ns)
    while len(times_ns):
        try:
            return truth.coast(body, from_ns, times_ns.tolist())
        except ValueError:
            times_ns = times_ns[: len(times_ns) * 9 // 10]
    return np.empty((0, 6))
