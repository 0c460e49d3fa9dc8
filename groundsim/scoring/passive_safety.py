"""How near a spacecraft would have come to another, had a burn and all after it failed."""

import math

import numpy as np

from groundsim.scenario.start import first_bodies
from groundsim.scenario.telecommands import LimitHistory
from groundsim.scoring.proximity import Proximity
from groundsim.scoring.summary import Approach
from groundsim.scoring.truth_metrics import TruthMetrics
from groundsim.truth.history import History
from interfaces.astro.arrays import Array, IntArray
from interfaces.astro.elements import Orbit
from interfaces.timebase import to_ns, to_s

_DEFAULT_ORBITS = 6
_MOST_COASTS_TO_REPORT = 2000  # Some seconds of work, for a figure that decides nothing.


def passive_approach(
    truth: TruthMetrics, history: History, index: int, step_ns: int
) -> Approach | None:
    """The closest of those coasts, timed by when thrust was lost. The others fly as they did.

    The coast before the first burn is left out, since it is the one that the scenario gave.
    """
    if not (burns := history.burns[index]):
        return None
    name = truth.scenario.names[index]
    in_force = LimitHistory(truth.scenario, name)
    coasts = sum(map(len, history.burns)) * len(history.burns)
    preferred_ns = _preferred_span_ns(truth, index) if coasts <= _MOST_COASTS_TO_REPORT else 0
    starts_ns = {burn.order: burn.start_ns for burn in reversed(burns)}

    closest = None
    for lost_ns in [*sorted(starts_ns.values())[1:], min(burns[-1].end_ns, history.end_ns)]:
        limits = in_force.at(lost_ns)
        if not (span_ns := to_ns(limits.passive_safety_s) or preferred_ns):
            continue
        times_ns = lost_ns + np.r_[np.arange(0, span_ns, step_ns), span_ns]
        own = _coast(truth, name, lost_ns, times_ns)
        for other in (other for other in truth.scenario.names if other != name):
            theirs = _flown(truth, other, times_ns, history.end_ns)
            count = min(len(own), len(theirs))
            proximity = Proximity([limits.keep_out_m, 0.0])
            proximity.add(times_ns[:count], np.stack([own[:count], theirs[:count]], axis=1))
            _, distance_m, _ = proximity.closest(0, once_outside=True)
            if distance_m < (closest.distance_m if closest else math.inf):
                pair = name, other
                closest = Approach(spacecraft=pair, distance_m=distance_m, t_s=to_s(lost_ns))
    return closest


def _preferred_span_ns(truth: TruthMetrics, index: int) -> int:
    """Where passive safety is only preferred, it is reported and fails no run."""
    limits = truth.scenario.spacecraft[index].limits
    orbits = limits.prefer_passive_safety_orbits
    is_stated = limits.model_fields_set & {"passive_safety_s", "prefer_passive_safety_orbits"}
    if not is_stated:
        orbits = _DEFAULT_ORBITS
    if not (orbits and limits.keep_out_m):
        return 0
    return to_ns(orbits * Orbit.from_state(first_bodies(truth.scenario)[index].state).period_s)


def _flown(truth: TruthMetrics, name: str, times_ns: IntArray, end_ns: int) -> Array:
    """As it flew, and coasting on past the end of the run."""
    during_ns, after_ns = times_ns[times_ns <= end_ns], times_ns[times_ns > end_ns]
    states = truth.states(name, during_ns.tolist())[:, :6]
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
