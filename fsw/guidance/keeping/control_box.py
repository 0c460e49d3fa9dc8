"""The control box: the limits that plans keep to, inside the bounds that the target sets."""

import numpy as np

from fsw.guidance.keeping.dynamics import BIAS, MISS, MissDynamics
from fsw.guidance.problem import Problem
from fsw.guidance.targets.box import ALONG_TRACK, CLEARANCE_KEEP_OUTS, Bound, stretch_of_track
from fsw.guidance.targets.mean_elements import ElementError
from interfaces.astro.arrays import Array
from interfaces.astro.relative import relative_elements

LEAST_RESERVE_SHARE = 0.1  # of a limit

_CONFIDENCE_SIGMAS = 2.0
_SWING_ORBITS = 0.29  # Burns can be placed well twice an orbit, so a quarter's drift is left.
_UNTRIMMED_SHARE = 0.8  # of a long-period term. To trim its peaks costs little.
_MOST_TRIMMED_RATIO = 2.0  # A term of over this many tolerances would take the tank to hold.
_LEAST_HYSTERESIS_SHARE = 0.03  # of a control limit
_EASY_DRIFT_M_S = 3e-3  # To start and stop a drift of this speed takes 2 mm/s.
_LONGEST_TIME_SCALE_S = 4.3 * 86400  # An eighth of it is out of step with the daily terms.


class ControlBox:
    """Each array has an entry for each bound."""

    def __init__(
        self,
        bounds: tuple[Bound, ...],
        dynamics: MissDynamics,
        period_s: float,
        covariance: Array,
        rates_m_s: Array,
        long_period_m: Array,
        storm_m: Array,
        unanswered_m: Array,
    ) -> None:
        """The last two are what a storm adds to the miss beyond the thruster, and unnoticed."""
        self.bounds, self.tightness = bounds, max(bound.tightness for bound in bounds)
        self.tolerances_m = np.array([bound.limit_m - bound.hidden_m for bound in bounds])
        ahead = dynamics.transition(period_s / 2)[MISS]
        errors_m = _CONFIDENCE_SIGMAS * np.sqrt(np.abs(np.diag(ahead @ covariance @ ahead.T)))
        swing_m = _SWING_ORBITS * period_s * rates_m_s * (np.arange(6) > 1)
        errors_m, swing_m, storm_m, long_period_m = self.spreads_m(
            np.array([errors_m, swing_m, storm_m, long_period_m])
        )

        # If one bound holds the place by itself, room in others would cost a turn of the plane.
        is_steerable = np.array([bound.is_steerable for bound in bounds])
        storm_m += self.spreads_m(unanswered_m) * (is_steerable | ~is_steerable.any())

        self.noises_m = np.maximum(errors_m, swing_m)
        """A limit nearer than this would chase the estimate's noise, or the drift of an orbit."""

        self.long_period_m = long_period_m * [not bound.is_steerable for bound in bounds]
        is_held = self.long_period_m < _MOST_TRIMMED_RATIO * self.tolerances_m
        natural_m = np.minimum(
            self.noises_m + _UNTRIMMED_SHARE * self.long_period_m,
            np.where(is_held, (1 - LEAST_RESERVE_SHARE) * self.tolerances_m, np.inf),
        )
        wanted_m = list(map(Bound.control_limit_m, bounds, errors_m + storm_m))
        self.control_limits_m = np.max([wanted_m, self.noises_m, natural_m], axis=0)
        """What plans keep to."""

        shares = np.array([1 - bound.tightness for bound in bounds]) / 2
        reserves_m = self.tolerances_m - self.control_limits_m
        self.action_limits_m = self.control_limits_m + np.maximum(
            shares * reserves_m, _LEAST_HYSTERESIS_SHARE * self.control_limits_m
        )
        """As far as the miss may go without a burn, if it then comes back by itself."""

        spans_s = period_s * 2 ** np.arange(-1.0, 12.0, 0.5)
        drifts_m = dynamics.transitions(spans_s)[:, MISS, BIAS] @ rates_m_s
        is_out = (self.spreads_m(drifts_m) > self.control_limits_m).any(axis=1)
        self.crossing_s = float(spans_s[is_out.argmax() if is_out.any() else -1])
        """How long the present drift would take from the centre to a control limit."""

        self.look_ahead_s = min(self.crossing_s, _LONGEST_TIME_SCALE_S)
        along_m = self.control_limits_m / np.maximum(self.spreads_m(np.eye(6)[1]), 1e-12)
        self.time_scale_s = max(min(self.look_ahead_s, along_m.min() / _EASY_DRIFT_M_S), period_s)
        """The time in which a miss matters: short if the drift is quick or the box is small."""

    def sizes_m(self, misses_m: Array) -> Array:
        """[..., bound]"""
        return np.stack([bound.sizes_m(misses_m) for bound in self.bounds], axis=-1)

    def spreads_m(self, offsets_m: Array) -> Array:
        return np.stack([bound.spreads_m(offsets_m) for bound in self.bounds], axis=-1)


def clear_of_others(problem: Problem, error: ElementError) -> tuple[Bound, ...]:
    """The target's box, cut short along the track where it reaches the chief or a neighbour."""
    request, keep_out_m = problem.request, problem.limits.keep_out_m
    along = [bound for bound in error.box if np.array_equal(bound.terms[0], ALONG_TRACK)]
    if not (keep_out_m and along):
        return error.box
    reach_m = along[0].limit_m
    others = [problem.model.mean(other) for other in request.neighbours]
    behind_m, ahead_m = -reach_m, reach_m
    for other in others + [error.reference] * bool(request.reference):
        da_m, place_m, shape_m, _ = relative_elements(other, error.desired, 0.0)
        room_m = abs(place_m) - 2 * abs(shape_m) - CLEARANCE_KEEP_OUTS * keep_out_m
        if room_m > 0 and abs(da_m) < reach_m:
            behind_m = max(behind_m, -room_m) if place_m < 0 else behind_m
            ahead_m = min(ahead_m, room_m) if place_m > 0 else ahead_m
    if ahead_m - behind_m == 2 * reach_m:
        return error.box
    return (*error.box, stretch_of_track(behind_m, ahead_m))
