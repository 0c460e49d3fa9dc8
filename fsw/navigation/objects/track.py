"""All that is known of one object, and the decision on each sighting of it."""

import math
from dataclasses import dataclass, field, replace
from enum import Enum, auto

import numpy as np

from fsw.dynamics.onboard import SpacecraftState, period_s
from fsw.dynamics.transition import linear_path
from fsw.navigation.objects.batch_fit import Fit, fitted
from fsw.navigation.objects.measurements import CAMERA_BIAS, Measurement, across, measurement, unit
from fsw.navigation.objects.relative_filter import (
    BIAS,
    DRAG,
    FIRST_RANGE,
    GAP,
    MOTION,
    OWN,
    RATE,
    STATES,
    Models,
    RelativeFilter,
)
from interfaces.astro.arrays import Array
from interfaces.astro.frames import rtn_basis
from interfaces.messages.sightings import Bearing, Sighting
from interfaces.timebase import to_s

UNMEASURED_SHARE = 0.3  # The least σ of a range that only the prior vouches for, as a share of it.
KNOWN_SHARE = 0.1  # Under this, the sightings have shown the range.
DOUBTED_AFTER = 3  # rejections in a row

_MEAN_DRAG_S = 2 * 86400.0
_VAGUE_SHARE = 0.5
_GATE_SIGMAS = 4.5
_DECISIVE_RATIO = 10.0  # A sighting that is so much sharper than the estimate needs a witness,
_WITNESS_SIGMAS = 1.5  # which is the one before it, if that lay this near.
_FIT_BEARINGS, _MOST_LOGGED = 8, 48
_FIT_INFLATION = 4.0  # of the fit's covariance, for the errors that it has no state for
_CONFLICT_SIGMAS = 6.0
_RANGES_FORGOTTEN_S = 300.0
# What may have gone wrong with an estimate that the sightings reject:
_MISTRUST_RATIO, _MANOEUVRE_M_S, _SLIP_SHARE_S = 25.0, 1.0, 3e-5
# Residuals that follow each other show a force that the model lacks; a noisy sensor's do not.
_TREND_MEMORY, _TRENDING, _GAIN_UP, _GAIN_DOWN, _MOST_GAIN = 0.9, 0.7, 2.0, 0.97, 1e8
# In the ranger's reach there is no time for that: an estimate that lags is widened at once.
_LAGGING, _LAG_S = 1.2, 60.0


class News(Enum):
    ACQUIRED = auto()
    RANGE_KNOWN = auto()
    REJECTED = auto()
    CONTRADICTED = auto()
    LOST = auto()


@dataclass
class Channel:
    """The flow of one kind of sighting."""

    accepted_s: float
    heard_s: float = 0.0
    rejections: int = 0  # in a row
    last: tuple[float, ...] = ()  # The last one's residual, in σ.
    trend: float = 0.0


@dataclass
class ObjectTrack:
    index: int
    observer: int
    filter: RelativeFilter
    bearings: Channel
    ranges: Channel
    acquired_s: float | None = None  # Until then, the estimate is the prior.
    is_range_known: bool = False
    is_range_held: bool = False  # It is so vague that noise would run away with it.
    is_contradicted: bool = False
    is_lost: bool = False
    prior_range_m: tuple[float, ...] = ()  # At acquisition, and its σ, until the range is known.
    log: list[Sighting] = field(default_factory=list)  # Those since the estimate fell into doubt.
    doubted_s: float = 0.0
    trusted: RelativeFilter | None = None  # The one that a fit replaced, until the range is known.
    first_burn: tuple[float, ...] = ()  # Since acquisition: its time, and the range's share of σ.
    noise_gain: float = 1.0
    latency_s: float = 0.0
    mean_drag_m2_kg: float = 0.0  # Of the difference, for a forecast of days.
    mean_drag_span_s: float = 0.0

    @property
    def rejections(self) -> int:
        return max(self.bearings.rejections, self.ranges.rejections)

    @property
    def needs_a_fit(self) -> bool:
        is_wanted = self.acquired_s is None or self.rejections >= DOUBTED_AFTER
        return is_wanted and sum(isinstance(each, Bearing) for each in self.log) >= _FIT_BEARINGS

    def fits(self, count: int) -> bool:
        """Whether a stored one can be of a fleet of this size."""
        is_whole = (self.filter.x.shape, self.filter.p.shape) == ((STATES,), (STATES, STATES))
        return is_whole and len({self.index, self.observer} & {*range(count)}) == 2

    def take(self, sighting: Sighting) -> list[News]:
        """The filter is at the sighting's time."""
        now_s, is_bearing = self.filter.time_s, isinstance(sighting, Bearing)
        channel = self.bearings if is_bearing else self.ranges
        if sighting in self.log:
            return []
        channel.heard_s = now_s
        if now_s - self.ranges.heard_s > _RANGES_FORGOTTEN_S:
            self.ranges.rejections = 0
        if not (self.log or self.trusted):
            self.doubted_s = self.bearings.accepted_s
        self.log = [*self.log[1 - _MOST_LOGGED :], sighting]
        if self.acquired_s is None:
            channel.rejections = (channel.rejections + 1) * _rules_out(sighting, self.filter)
            return []
        residual, ratio = self.filter.innovation(measured := _measured(sighting, self.filter))
        last, channel.last = channel.last, tuple(residual.tolist())
        if not math.hypot(*residual) < _GATE_SIGMAS:
            channel.rejections += 1
            if (
                self.trusted
                and channel.rejections >= DOUBTED_AFTER
                and _fits(sighting, self.trusted)
            ):
                self.filter, self.trusted, self.log = self.trusted, None, []  # It was a false lock.
                self.is_range_known, self.is_range_held, channel.rejections = True, False, 1
                return [News.ACQUIRED]
            return [News.REJECTED] * (channel.rejections == DOUBTED_AFTER)
        if ratio > _DECISIVE_RATIO:
            if not (channel.rejections and math.dist(last, residual) < _WITNESS_SIGMAS):
                channel.rejections += 1
                return []
        elif last and not channel.rejections:
            likeness = float(residual @ last) / len(last)
            channel.trend += (1 - _TREND_MEMORY) * (likeness - channel.trend)
            gain = self.noise_gain * (_GAIN_UP if channel.trend > _TRENDING else _GAIN_DOWN)
            self.noise_gain = min(max(gain, 1.0), _MOST_GAIN)
            if channel.trend > _LAGGING and now_s - self.ranges.accepted_s < _LAG_S:
                miss_m = math.hypot(*measured.residual) * (self.filter.range_m if is_bearing else 1)
                spread = np.zeros(STATES)
                spread[GAP], spread[RATE], channel.trend = miss_m, miss_m / _LAG_S, 0.0
                self.filter = replace(self.filter, p=self.filter.p + np.diag(spread**2))
        self.filter = self.filter.updated(measured, is_bearing and self.is_range_held)
        channel.accepted_s, channel.rejections = now_s, 0
        self.is_range_held &= is_bearing
        if not self.rejections:
            self.log = []
        return []

    def fit(self, models: Models, own: SpacecraftState) -> list[News]:
        """Start the filter from the logged sightings. `own` has the burns since the first."""
        old, log, is_first = self.trusted or self.filter, self.log, self.acquired_s is None
        own = replace(own, time_s=old.time_s, state=tuple(old.x[OWN].tolist()))
        other, covariance = old.object_beside(own), old.p[MOTION, MOTION]
        reach_m = _GATE_SIGMAS * math.sqrt(covariance[GAP, GAP].trace())
        if not is_first:
            kick = np.linalg.inv(linear_path(models.oblate, other, [self.doubted_s]).transitions[0])
            covariance = (
                _MISTRUST_RATIO * covariance + _MANOEUVRE_M_S**2 * kick[:, 3:] @ kick[:, 3:].T
            )
            slip_m = _SLIP_SHARE_S * (old.time_s - self.doubted_s) * old.range_m
            covariance[GAP, GAP] += slip_m**2 * np.eye(3)
        self.log = log[len(log) // 2 :]
        try:
            found = fitted(models, own, other, covariance, reach_m, log, self._bias_rad)
        except ValueError:  # They lie on no closed orbit.
            found = None
        # From a prior that is grossly wrong, no fit converges.
        if not found and self.rejections < _FIT_BEARINGS:
            return [News.REJECTED]
        if not found or found.conflict_sigmas > _CONFLICT_SIGMAS:
            self.is_contradicted |= is_first
            return [News.CONTRADICTED if is_first else News.REJECTED]
        self.trusted = self.filter if self.is_range_known else self.trusted
        self.filter, self.first_burn = self._started(found), ()
        self.is_range_held = (found.range_share or 0.0) > _VAGUE_SHARE
        if is_first:
            ahead = unit(found.motion[:3])
            self.prior_range_m = (
                float(ahead @ old.x[GAP]),
                math.sqrt(ahead @ old.p[GAP, GAP] @ ahead),
            )
            self.is_contradicted = False
        self.acquired_s, self.is_range_known, self.log = old.time_s, False, []
        self.bearings = Channel(to_s(log[-1].time_ns))
        self.ranges = Channel(-1.0 if found.range_share is not None else old.time_s)
        return [News.ACQUIRED]

    def judge_range(self) -> list[News]:
        """Once the sightings alone show the range, it is compared with the prior's."""
        share, was_known = self.filter.range_sigma_m / self.filter.range_m, self.is_range_known
        limit = UNMEASURED_SHARE if was_known else KNOWN_SHARE
        self.is_range_known = share < limit and (was_known or self._is_measured(share))
        if was_known or not self.is_range_known:
            return []
        self.trusted = None
        if self.prior_range_m:
            (told_m, sigma_m), self.prior_range_m = self.prior_range_m, ()
            sigma_m = math.hypot(sigma_m, math.sqrt(abs(self.filter.p[FIRST_RANGE, FIRST_RANGE])))
            if abs(self.filter.x[FIRST_RANGE] - told_m) > _CONFLICT_SIGMAS * sigma_m:
                # The filter has come far from where it was linearised, and is too sure of itself.
                mistrusted = replace(self.filter, p=_MISTRUST_RATIO * self.filter.p)
                self.filter, self.is_contradicted = mistrusted.rescalable(UNMEASURED_SHARE), True
                self.is_range_known = False
                return [News.CONTRADICTED]
        return [News.RANGE_KNOWN]

    def note_drag(self, step_s: float) -> None:
        """The filter follows each gust, which says little of the days to come."""
        self.mean_drag_span_s = min(self.mean_drag_span_s + step_s, _MEAN_DRAG_S)
        weight = min(step_s / self.mean_drag_span_s, 1.0)
        self.mean_drag_m2_kg += weight * (self.filter.x.item(DRAG) - self.mean_drag_m2_kg)

    def note_burn(self) -> None:
        self.is_range_held = False
        if self.acquired_s is not None and not self.first_burn:
            self.first_burn = self.filter.time_s, self.filter.range_sigma_m / self.filter.range_m

    def _is_measured(self, share: float) -> bool:
        """By the ranger or by a burn. The orbit's curve alone is too easily mimicked by a bias."""
        if self.acquired_s is None:
            return False
        if self.ranges.accepted_s >= self.acquired_s or not self.first_burn:
            return self.ranges.accepted_s >= self.acquired_s
        burn_s, share_then = self.first_burn
        shown_s = self.bearings.accepted_s - burn_s
        return share < share_then / 2 or shown_s > period_s(self.filter.x[OWN]) / 2

    @property
    def _bias_rad(self) -> float:
        return math.sqrt(self.filter.p[BIAS, BIAS][CAMERA_BIAS, CAMERA_BIAS].max())

    def _started(self, found: Fit) -> RelativeFilter:
        x, p = self.filter.x.copy(), np.diag(np.diag(self.filter.p))
        x[MOTION], x[FIRST_RANGE] = found.motion, (range_m := math.hypot(*found.motion[:3]))
        p[OWN, OWN], p[FIRST_RANGE, FIRST_RANGE] = self.filter.p[OWN, OWN], 0.0
        p[MOTION, MOTION] = _FIT_INFLATION * found.covariance
        # The fit took the sightings as they were, so its gap has their biases in it.
        ahead = unit(x[GAP])
        by_bias: Array = np.vstack([range_m * across(ahead, rtn_basis(x[OWN])[2]), ahead]).T
        p[GAP, GAP] += _FIT_INFLATION * by_bias @ p[BIAS, BIAS] @ by_bias.T
        started = RelativeFilter(self.filter.time_s, x, p)
        if found.range_share is None:
            return started
        return started.rescalable(max(found.range_share, UNMEASURED_SHARE))


def _measured(sighting: Sighting, estimate: RelativeFilter) -> Measurement:
    (x, y, z, vx, vy, vz), gap_m = estimate.x[OWN].tolist(), estimate.x[GAP]
    normal = unit(np.array([y * vz - z * vy, z * vx - x * vz, x * vy - y * vx]))
    return measurement(sighting, gap_m, normal, estimate.x[BIAS])


def _rules_out(sighting: Sighting, prior: RelativeFilter) -> bool:
    """Whether every place that it allows is far from the prior, however wide that is."""
    gap_m = prior.x[GAP]
    if isinstance(sighting, Bearing):
        ahead = unit(np.array(sighting.direction))
        miss_m = math.dist(gap_m, max(float(ahead @ gap_m), 0.0) * ahead)
    else:
        miss_m = abs(sighting.range_m - prior.range_m)
    return miss_m > _CONFLICT_SIGMAS * math.sqrt(prior.p[GAP, GAP].trace())


def _fits(sighting: Sighting, estimate: RelativeFilter) -> bool:
    return math.hypot(*estimate.innovation(_measured(sighting, estimate))[0]) < _GATE_SIGMAS
