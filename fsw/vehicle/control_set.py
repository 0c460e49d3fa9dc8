"""The control set: along which directions the vehicle may thrust, and for how much of an orbit."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fsw.conjunction.trade_space import directions
from fsw.dynamics.forces import Three
from fsw.dynamics.onboard import FiniteBurn
from fsw.navigation.thrust_states import LONGEST_DELAY_S
from fsw.vehicle.propulsion import PropulsionModel
from fsw.vehicle.time_away import DAY_S
from interfaces.astro.arrays import Array
from interfaces.astro.elements import Orbit
from interfaces.config.vehicle import Limits

_PERIOD_SPREAD_SHARE = 0.003  # Under J2 the nodal, anomalistic and osculating periods differ so.
_SPARE_SHARE = 0.002  # of the period, which may change this much before a plan must be mended
_MOST_CHANGE_SHARE = 0.05  # of the period in one orbit, which takes over 100 m/s in a low one
_ARC_GAPS = 20  # An arc lasts at most an orbit, or this many gaps if that is longer.
_AWAY_SHARES = 0.995, 0.975  # of `max_off_pointing`: for the last check, and with room to spare
_SAMPLE_STEP_DEG = 22.5
_COST_WEIGHT = 1e-5  # beside the residual: it picks the cheapest of the sums that fit
_IDLE_SHARE = 1e-4  # of a Δv: a smaller part is a solver's rounding


class Allowance(NamedTuple):
    """The thruster may fire for `firing_s` in any stretch of `window_s`."""

    window_s: float
    firing_s: float


class ControlSet:
    def __init__(
        self, propulsion: PropulsionModel, limits: Limits, orbit: Orbit, period_s: float
    ) -> None:
        self._propulsion, self._thruster = propulsion, propulsion.thruster
        self._limits, self._orbit, self._period_s = limits, orbit, period_s
        self.axes = slice(0 if limits.radial_thrust else 1, 3)
        """The RTN axes on which it may thrust."""

    @cached_property
    def directions(self) -> Array | None:
        """[direction, 3]: the unit RTN vectors along which it may thrust; None if along any."""
        if not self.can_turn:
            return self.own_directions
        if self._thruster.directions is None:
            return None
        usable = self._usable(np.array(self._thruster.directions))
        return np.unique(usable / np.linalg.norm(usable, axis=1, keepdims=True), axis=0)

    @cached_property
    def own_directions(self) -> Array:
        """[direction, 3]: those along which a body thrusts with no turn."""
        turning = self._propulsion.turning
        return self._usable(np.reshape(turning.own_directions if turning else (), (-1, 3)))

    @cached_property
    def can_turn(self) -> bool:
        """False if `max_off_pointing` is too little for a body to turn a quarter round and back."""
        allowed = self.off_pointing()
        return not (allowed and self._propulsion.turning) or allowed.firing_s > self._round_s(0.5)

    @property
    def round_trip_s(self) -> float:
        """The time off pointing that a burn costs beyond its own length, at most."""
        return self._round_s(1.0)

    def _round_s(self, half_turns: float) -> float:
        if not (turning := self._propulsion.turning):
            return 0.0
        turn_s = turning.time_s(math.pi * (half_turns if turning.own else 1.0))
        return 2 * turn_s + self._propulsion.gate_s + LONGEST_DELAY_S

    def off_pointing(self, spare: bool = True) -> Allowance | None:
        """What `max_off_pointing` allows. Its `firing_s` is all the time away, turns included."""
        share = self._limits.max_off_pointing
        return None if share == 1 else Allowance(DAY_S, _AWAY_SHARES[spare] * share * DAY_S)

    @property
    def is_rationed(self) -> bool:
        """Whether it turns for burns, and `max_off_pointing` limits those."""
        return bool(self._propulsion.turning and self.off_pointing() and self.can_turn)

    @property
    def unrationed(self) -> Array | None:
        """`own_directions`, if it has any and other burns are rationed."""
        return self.own_directions if self.is_rationed and len(self.own_directions) else None

    def duty_along(self, way: Three) -> float:
        firing = FiniteBurn(0.0, 0.0, way, 1.0, 0.0)
        return self.turned_duty if self._propulsion.away_s(firing) else self.duty

    @property
    def any_gap_s(self) -> float:
        """`min_gap_s`, or if that is longer, the time in which a body turns to any other burn."""
        turning, gap_s = self._propulsion.turning, self._thruster.min_gap_s
        if not turning:
            return gap_s
        return max(gap_s, LONGEST_DELAY_S + turning.time_s(math.pi) + self._propulsion.gate_s)

    @property
    def pause_s(self) -> float:
        """The time to thrust that is lost if a burn is broken off for one in another direction."""
        turning, gap_s = self._propulsion.turning, self._thruster.min_gap_s
        if not (turning and self.can_turn):
            return gap_s
        least_s = turning.body.settle_s + self._propulsion.gate_s
        return max(gap_s, self.round_trip_s if self.is_rationed else least_s)

    @property
    def nozzles(self) -> Array | None:
        """Like `directions`, but a three-axis layout has those of its axes."""
        if self.directions is not None or self._thruster.is_one_nozzle:
            return self.directions
        return np.vstack([np.eye(3)[self.axes], -np.eye(3)[self.axes]])

    def sampled(self) -> Array:
        """[direction, 3]: unit vectors all round that it can thrust along, for a search."""
        if self.directions is not None:
            return self.directions
        return self._usable(directions(_SAMPLE_STEP_DEG))

    def parts_m_s(self, dv_m_s: Array) -> Array:
        """[part, 3]: the cheapest sum along `directions`, less what they cannot give."""
        if (ways := self.directions) is None:
            return dv_m_s[None]
        from scipy.optimize import nnls  # Only such vehicles pay for this import.

        matrix = np.vstack([ways.T, np.full(len(ways), _COST_WEIGHT)])
        sizes_m_s = nnls(matrix, [*dv_m_s, 0.0])[0]
        return (sizes_m_s[:, None] * ways)[sizes_m_s > _IDLE_SHARE * math.hypot(*dv_m_s)]

    def allowance(self, spare: bool = True) -> Allowance | None:
        """What `max_duty` allows, however an orbit is counted and the burns change it."""
        if (duty := self._limits.max_duty) == 1:
            return None
        period_s, orbit = self._period_s, self._orbit
        dv_m_s = duty * period_s * self._propulsion.acceleration_m_s2
        perigee_gain = math.sqrt((1 + orbit.e) / (1 - orbit.e))
        change = min(3 * perigee_gain * dv_m_s / (orbit.a_m * orbit.rate_rad_s), _MOST_CHANGE_SHARE)
        spread = _PERIOD_SPREAD_SHARE * perigee_gain + change + _SPARE_SHARE * spare
        return Allowance(period_s * (1 + spread), duty * period_s * (1 - spread))

    @property
    def longest_burn_s(self) -> float:
        """By `max_burn_s`, `max_duty` and `max_off_pointing`."""
        allowed, away = self.allowance(), self.off_pointing()
        longest_s = min(self._propulsion.longest_burn_s, allowed.firing_s if allowed else math.inf)
        if away and self.is_rationed and not len(self.own_directions):
            return min(longest_s, max(away.firing_s - self.round_trip_s, away.firing_s / 8))
        return longest_s

    @property
    def longest_arc_s(self) -> float:
        """The same for a thruster that fires orbit after orbit."""
        return min(self.longest_burn_s, max(self._period_s, _ARC_GAPS * self._thruster.min_gap_s))

    @property
    def duty(self) -> float:
        """The largest share of the time in which it may fire, closed windows apart."""
        return self.firing_duty if len(self.own_directions) else self.turned_duty

    @property
    def turned_duty(self) -> float:
        """The same for burns that a body must turn for, in one stretch a day."""
        if not (self.is_rationed and (away := self.off_pointing())):
            return self.firing_duty
        arc_s = self.longest_arc_s
        firing_s = max(away.firing_s - self.round_trip_s, away.firing_s / 8)
        firing_s *= arc_s / (arc_s + min(self._thruster.min_gap_s, self.round_trip_s))
        return min(self.firing_duty, firing_s / away.window_s)

    @property
    def rated_duty(self) -> float:
        """`max_duty`, or `max_off_pointing` if that is less and holds for every burn."""
        is_capped = self.is_rationed and self.unrationed is None
        return min(self._limits.max_duty, self._limits.max_off_pointing if is_capped else 1.0)

    @property
    def firing_duty(self) -> float:
        """The same by the thruster's own limits."""
        allowed, arc_s = self.allowance(), self.longest_arc_s
        between_gaps = arc_s / (arc_s + self._thruster.min_gap_s)
        return min(between_gaps, allowed.firing_s / allowed.window_s if allowed else 1.0)

    @property
    def mean_acceleration_m_s2(self) -> float:
        return self.duty * self._propulsion.acceleration_m_s2

    def _usable(self, vectors: Array) -> Array:
        return vectors[~vectors[:, : self.axes.start].any(axis=1)]
