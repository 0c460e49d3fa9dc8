"""One body's attitude control: it takes commands, turns at its limited rate and settles."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from groundsim.hardware.streams import stream
from groundsim.scenario.model import Scenario
from groundsim.truth.attitude import (
    IDENTITY,
    NADIR,
    AttitudeLeg,
    Quaternion,
    inverse,
    product,
    rotated,
    turned,
)
from groundsim.truth.fleet import ATTITUDE, Fleet
from groundsim.truth.thrust import ThrustSegment
from groundsim.truth.vectors import Vector, norm, scaled
from interfaces.config.body import RigidBody
from interfaces.messages.attitude import AttitudeCommand, Point, PointStatus
from interfaces.timebase import NEVER_NS, to_ns, to_s

_SETTLING_TOLERANCES = 2.0  # The last of a turn that it takes slowly.
_NO_TURN_RAD = 1e-9
# Thrust is held steady in RTN for no longer than these, in a turn and while following the Sun.
_TURN_STEP_RAD, _TURN_STEP_S, _SUN_STEP_S = math.radians(2), 10.0, 60.0
_FOR_EVER_S = to_s(NEVER_NS) / 4

Aim = Callable[[ThrustSegment], Iterator[ThrustSegment]]
"""From thrust on the body's axes to the same in RTN."""


class _Demand(NamedTuple):
    follows_sun: bool
    quaternion: Quaternion
    rate_rad_s: float


class _Turn(NamedTuple):
    start_ns: int
    demand: _Demand
    legs: list[AttitudeLeg]
    """As they would be if no later turn cut them short."""


class AttitudeControl:
    def __init__(
        self, scenario: Scenario, index: int, body: RigidBody, fleet: Callable[[], Fleet]
    ) -> None:
        """`fleet` gives the truth as far as it has been flown."""
        self._index, self._body, self._fleet = index, body, fleet
        self._end_ns, name = scenario.end_ns, scenario.names[index]
        self._follows_sun = body.pointing == "sun"
        faults = [(k, fault) for k, fault in enumerate(scenario.faults) if fault.strikes(name)]
        self._scalings = [fault for _, fault in faults if fault.kind == "slew-scale"]
        self._errors = [
            (fault, _random_turn_rad(fault.value or 0.0, scenario.seed, name, str(k)))
            for k, fault in faults
            if fault.kind == "pointing-error"
        ]
        self._commands: dict[int, Point] = {}
        self._statuses: dict[int, PointStatus] = {}
        own = IDENTITY if self._follows_sun else NADIR
        self._own = _Demand(self._follows_sun, own, math.radians(body.slew_deg_s))
        self.legs = [AttitudeLeg(-1, index, self._follows_sun, own)]
        """Past and to come, unless another command arrives. The first is from before the run."""
        self._turns = [_Turn(-1, self._own, [*self.legs])]
        self._plan(0)

    def command(self, command: AttitudeCommand, now_ns: int) -> PointStatus:
        status = partial(PointStatus, spacecraft=command.spacecraft, id=command.id)
        if not isinstance(command, Point):
            self._statuses[command.id] = status(state="withdrawn")
            if self._commands.pop(command.id, None):
                self._plan(now_ns)
        elif command.id in self._statuses:
            pass
        elif command.expires_ns <= now_ns:
            reason = f"it arrived at {to_s(now_ns)} s, too late"
            self._statuses[command.id] = status(state="expired", reason=reason)
        else:
            self._statuses[command.id] = status(state="accepted")
            self._commands[command.id] = command
            self._plan(now_ns)
        return self._statuses[command.id]

    def legs_from(self, time_ns: int) -> list[AttitudeLeg]:
        return self.legs[bisect_left(self.legs, time_ns, key=_start_ns) :]

    def aim(self) -> Aim:
        """For a burn that is accepted now. It gives the same for the past, whenever it is asked."""
        return partial(self._aimed, self._left_alone())

    def _plan(self, now_ns: int) -> None:
        """Work out anew the turns from now on."""
        self._commands = {k: c for k, c in self._commands.items() if c.expires_ns > now_ns}
        faults = [*self._scalings, *(fault for fault, _ in self._errors)]
        edges_ns = {edge for c in self._commands.values() for edge in (c.start_ns, c.expires_ns)}
        edges_ns |= {edge for fault in faults for edge in (fault.start_ns, fault.end_ns)}
        turn = self._turns[bisect_left(self._turns, now_ns, key=_start_ns) - 1]
        self._turns, coast = [turn], self._left_alone()
        del self.legs[bisect_left(self.legs, now_ns, key=_start_ns) :]
        self.legs += (leg for leg in turn.legs if leg.start_ns >= now_ns)
        for time_ns in [now_ns, *sorted(t for t in edges_ns if now_ns < t < self._end_ns)]:
            if (demand := self._demand(time_ns)) != self._turns[-1].demand:
                del self.legs[bisect_left(self.legs, time_ns, key=_start_ns) :]
                self._turns.append(_Turn(time_ns, demand, self._turn(time_ns, demand, coast)))
                self.legs += self._turns[-1].legs

    def _demand(self, time_ns: int) -> _Demand:
        follows_sun, goal, rate_rad_s = self._own
        in_force = (k for k, c in self._commands.items() if c.start_ns <= time_ns < c.expires_ns)
        if (ruling := max(in_force, default=None)) is not None:
            w, x, y, z = self._commands[ruling].quaternion
            size = math.hypot(w, x, y, z)
            follows_sun, goal = False, (w / size, x / size, y / size, z / size)
        for fault, error_rad in self._errors:
            if fault.start_ns <= time_ns < fault.end_ns:
                goal = turned(goal, error_rad)
        scales = (f.value or 0.0 for f in self._scalings if f.start_ns <= time_ns < f.end_ns)
        return _Demand(follows_sun, goal, rate_rad_s * math.prod(scales))

    def _turn(self, start_ns: int, demand: _Demand, coast: Fleet | None) -> list[AttitudeLeg]:
        """The shortest way, in the frame of the goal: a slew, the settling, and the hold."""
        last, (follows_sun, goal, rate_rad_s) = self.legs[-1], demand
        attitude = last.at(start_ns)
        if not rate_rad_s:
            return [AttitudeLeg(start_ns, self._index, last.follows_sun, attitude)]
        if coast and last.follows_sun != follows_sun:
            (sun,) = _attitudes(coast, [start_ns])
            attitude = product(inverse(sun) if follows_sun else sun, attitude)
        w, x, y, z = product(inverse(attitude), goal)
        angle_rad, legs = 2 * math.atan2(sine := math.hypot(x, y, z), abs(w)), []
        slow_rad = min(angle_rad, _SETTLING_TOLERANCES * math.radians(self._body.tolerance_deg))
        for part_rad, extra_s in (angle_rad - slow_rad, 0.0), (slow_rad, self._body.settle_s):
            if part_rad > _NO_TURN_RAD:
                span_ns = max(to_ns(min(part_rad / rate_rad_s + extra_s, _FOR_EVER_S)), 1)
                rate = scaled((x, y, z), math.copysign(part_rad, w) / sine / to_s(span_ns))
                legs.append(AttitudeLeg(start_ns, self._index, follows_sun, attitude, rate))
                attitude, start_ns = legs[-1].at(start_ns + span_ns), start_ns + span_ns
        return [*legs, AttitudeLeg(start_ns, self._index, follows_sun, goal)]

    def _left_alone(self) -> Fleet | None:
        """A coast, which tells where the Sun will be in the orbital frame, if that matters."""
        return self._fleet().sun_pointed(self._index) if self._follows_sun else None

    def _aimed(self, coast: Fleet | None, segment: ThrustSegment) -> Iterator[ThrustSegment]:
        first = bisect_right(self.legs, segment.start_ns, key=_start_ns) - 1
        legs = self.legs[first : bisect_left(self.legs, segment.end_ns, key=_start_ns)]
        coast = coast and coast.copy()
        for leg, end_ns in zip(legs, [*map(_start_ns, legs[1:]), segment.end_ns], strict=True):
            first_ns, last_ns = max(leg.start_ns, segment.start_ns), min(end_ns, self._end_ns)
            if last_ns <= first_ns:
                return
            # The steps count from the leg's start, so a later command changes none that is past.
            step_ns = _thrust_step_ns(leg)
            edges_ns = range(first_ns - (first_ns - leg.start_ns) % step_ns, last_ns, step_ns)
            spans_ns = list(pairwise([first_ns, *edges_ns[1:], last_ns]))
            middles_ns = [edge_ns + step_ns // 2 for edge_ns in edges_ns]
            attitudes = [leg.at(time_ns) for time_ns in middles_ns]
            if coast and leg.follows_sun:
                attitudes = [*map(product, _attitudes(coast, middles_ns), attitudes)]
            for span_ns, attitude in zip(spans_ns, attitudes, strict=True):
                if part := segment.within(*span_ns):
                    yield part._replace(force_rtn_n=rotated(attitude, segment.force_rtn_n))


def _thrust_step_ns(leg: AttitudeLeg) -> int:
    step_s = _SUN_STEP_S if leg.follows_sun else _FOR_EVER_S
    if rate_rad_s := norm(leg.rate_rad_s):
        step_s = min(_TURN_STEP_S, _TURN_STEP_RAD / rate_rad_s)
    return max(to_ns(step_s), 1)


def _attitudes(coast: Fleet, times_ns: list[int]) -> list[Quaternion]:
    rows = coast.advance(np.maximum(times_ns, coast.time_ns), with_attitude=True)
    return [(w, x, y, z) for w, x, y, z in rows[:, 0, ATTITUDE].tolist()]


def _random_turn_rad(angle_deg: float, seed: int, *name: str) -> Vector:
    x, y, z = stream(seed, "pointing error", *name).normal(size=3).tolist()
    return scaled((x, y, z), math.radians(angle_deg) / math.hypot(x, y, z))


def _start_ns(item: AttitudeLeg | _Turn) -> int:
    return item.start_ns
