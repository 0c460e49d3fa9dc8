"""One spacecraft's valve driver: it checks orders, runs them on time and reports on them."""

import math
from bisect import insort
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Literal

from groundsim.hardware.attitude_control import AttitudeControl
from groundsim.hardware.feed_system import Burn, FeedSystem
from groundsim.hardware.interlocks import Interlocks
from groundsim.hardware.vehicle_limits import Firing
from groundsim.scenario.model import Scenario
from groundsim.truth.history import Refusal
from groundsim.truth.thrust import ThrustSegment
from interfaces.astro.arrays import Array, IntArray
from interfaces.config.vehicle import Thruster
from interfaces.messages.thrusters import (
    BurnStatus,
    Cancel,
    Fire,
    Isolate,
    ThrusterCommand,
    ThrusterStatus,
    ValveStatus,
)
from interfaces.timebase import NEVER_NS, to_ns, to_s

_ROUNDING = 1e-9
_ROUNDING_NS = 1
_REMEMBERED = 4096  # Past burns, for the duty. No orbit holds more.
_JUST_ENDED = 256  # Segments. The truth lags by a cycle at most, and has yet to fly no more.

BurnState = Literal["accepted", "done", "cancelled", "expired", "rejected"]
Forecast = Callable[[int, IntArray, Sequence[ThrustSegment]], Array]
"""A spacecraft's true states at times to come, were this its thrust."""


class Driver:
    def __init__(
        self,
        scenario: Scenario,
        index: int,
        thruster: Thruster,
        forecast: Forecast | None,
        control: AttitudeControl | None,
    ) -> None:
        craft = scenario.spacecraft[index]
        self.delivered: list[ThrustSegment] = []
        self.coming: list[ThrustSegment] = []
        """What the burns in hand will deliver, unless another command comes."""
        self.refusals: dict[int, Refusal] = {}
        """By the order's id."""
        self._index, self._thruster, self._forecast = index, thruster, forecast
        self._control = control if thruster.body_directions else None
        self._feed = FeedSystem(index, craft, thruster, scenario.faults, scenario.seed)
        self._interlocks = Interlocks(scenario, craft.name, thruster)
        self._burns: list[Burn] = []
        self._past: deque[Firing] = deque(maxlen=_REMEMBERED if self._interlocks.counts_duty else 1)
        self._statuses: dict[int, BurnStatus] = {}
        self._valves: dict[int | None, ValveStatus] = {}  # by branch; None is the main valve
        self._mass_kg = craft.true_mass_kg  # before the first burn in hand

    @property
    def is_busy(self) -> bool:
        return bool(self._burns)

    @property
    def next_report_ns(self) -> int:
        return min((burn.end_ns for burn in self._running()), default=NEVER_NS)

    def report(self, now_ns: int) -> list[ThrusterStatus]:
        """The burns that have ended since the last call."""
        ended = [burn for burn in self._running() if burn.end_ns <= now_ns]
        statuses = [self._note(burn.order, "done", burn.order.duration_ns) for burn in ended]
        while self._burns and self._feed.flow_end_ns(*next(self._in_turn())) <= now_ns:
            burn = self._burns.pop(0)
            self._past.append(burn.firing)
            while self.coming and self.coming[0].order == burn.order.id:
                self.delivered.append(self.coming.pop(0))
                self._mass_kg -= self.delivered[-1].propellant_kg
        return list(statuses)

    def command(self, command: ThrusterCommand, now_ns: int) -> list[ThrusterStatus]:
        statuses = self.report(now_ns)
        match command:
            case Fire():
                statuses.append(self._statuses.get(command.id) or self._fire(command, now_ns))
            case Cancel():
                statuses.append(self._cancel(command, now_ns))
            case Isolate():
                statuses += self._isolate(command, now_ns)
        self._feed.aim_faults(self._burns, now_ns)
        self.foresee()
        return statuses

    def foresee(self) -> None:
        """Call whenever the burns in hand change, or the turns of a body that aims them."""
        self.coming, mass_kg = [], self._mass_kg
        for burn, following in self._in_turn():
            end_ns = self._feed.flow_end_ns(burn, following)
            for segment in self._feed.segments(burn, end_ns, mass_kg):
                self.coming.append(segment)
                mass_kg -= segment.propellant_kg

    def _fire(self, order: Fire, now_ns: int) -> BurnStatus:
        if now_ns > min(order.start_ns, order.expires_ns):
            return self._note(order, "expired", 0, f"it arrived at {to_s(now_ns)} s, too late")
        if objection := _beyond_rating(order, self._thruster) or self._conflict(order):
            return self._note(order, "rejected", 0, objection)
        burn, others = self._feed.nominal(order), self._firings()
        path = partial(self._path, self._forecast, burn) if self._forecast else None
        for limit, time_s, text in self._interlocks.objections(burn.firing, now_ns, others, path):
            self.refusals[order.id] = Refusal(self._index, limit, time_s, text)
            return self._note(order, "rejected", 0, f"it {text}")
        burn = self._feed.burn_for(order, self._control.aim() if self._control else None)
        insort(self._burns, burn, key=lambda burn: burn.start_ns)
        return self._note(order, "accepted", order.duration_ns)

    def _conflict(self, order: Fire) -> str | None:
        for valve in self._valves.values():
            if valve.closed and valve.branch in (None, order.branch):
                return f"{_valve_name(valve.branch)} is closed"
        last_end_ns = self._past[-1].end_ns if self._past else -NEVER_NS
        spans_ns = [(-NEVER_NS, last_end_ns), *((b.start_ns, b.end_ns) for b in self._burns)]
        end_ns = order.start_ns + order.duration_ns
        gap_ns = min(max(order.start_ns - last, first - end_ns) for first, last in spans_ns)
        if gap_ns < 0:
            return "it overlaps another burn"
        if gap_ns + _ROUNDING_NS < to_ns(self._thruster.min_gap_s * (1 - _ROUNDING)):
            return (
                f"it is {to_s(gap_ns):g} s from another burn, under {self._thruster.min_gap_s:g} s"
            )
        return None

    def _firings(self) -> list[Firing]:
        return [*self._past, *(burn.firing for burn in self._burns)]

    def _path(self, forecast: Forecast, burn: Burn, times_ns: IntArray) -> Array:
        """The true states, were the burns before this one flown, and then this one."""
        earlier = [part for each in self.coming if (part := each.within(0, burn.start_ns))]
        mass_kg = self._mass_kg - sum(part.propellant_kg for part in earlier)
        own = self._feed.segments(burn, burn.end_ns, mass_kg)
        return forecast(self._index, times_ns, self.delivered[-_JUST_ENDED:] + earlier + own)

    def _cancel(self, command: Cancel, now_ns: int) -> BurnStatus:
        for burn in self._running():
            if burn.order.id == command.id:
                return self._stop(burn, now_ns, "")
        never_seen = BurnStatus(
            spacecraft=command.spacecraft,
            id=command.id,
            state="cancelled",
            start_ns=now_ns,
            duration_ns=0,
            force_rtn_n=(0.0, 0.0, 0.0),
            reason="the order had not arrived",
        )
        return self._statuses.setdefault(command.id, never_seen)

    def _isolate(self, command: Isolate, now_ns: int) -> list[ThrusterStatus]:
        branch = command.branch
        valve = self._valves.get(branch) or ValveStatus(
            spacecraft=command.spacecraft, closed=False, since_ns=0, branch=branch
        )
        if (branch or 0) >= self._thruster.branches:
            return [valve.model_copy(update={"closed": True})]  # Nothing flows there.
        if command.closed != valve.closed:
            valve = valve.model_copy(update={"closed": command.closed, "since_ns": now_ns})
        self._valves[branch] = valve
        if not command.closed:
            return [valve]
        self._feed.isolate(branch, now_ns)
        reason, fed = (
            f"{_valve_name(branch)} closed",
            [b for b in self._running() if b.is_on(branch)],
        )
        return [*(self._stop(burn, now_ns, reason) for burn in fed), valve]

    def _stop(self, burn: Burn, now_ns: int, reason: str) -> BurnStatus:
        if now_ns <= burn.start_ns:
            self._burns.remove(burn)
        burn.end_ns = max(now_ns, burn.start_ns)
        return self._note(burn.order, "cancelled", burn.end_ns - burn.start_ns, reason)

    def _note(
        self, order: Fire, state: BurnState, duration_ns: int, reason: str = ""
    ) -> BurnStatus:
        self._statuses[order.id] = status_of(order, state, duration_ns, reason)
        return self._statuses[order.id]

    def _running(self) -> list[Burn]:
        return [burn for burn in self._burns if self._statuses[burn.order.id].state == "accepted"]

    def _in_turn(self) -> Iterator[tuple[Burn, Burn | None]]:
        return zip(self._burns, [*self._burns[1:], None], strict=False)


def status_of(order: Fire, state: BurnState, duration_ns: int, reason: str = "") -> BurnStatus:
    is_finite = all(map(math.isfinite, order.force_rtn_n))
    return BurnStatus(
        spacecraft=order.spacecraft,
        id=order.id,
        state=state,
        start_ns=order.start_ns,
        duration_ns=duration_ns,
        force_rtn_n=order.force_rtn_n if is_finite else (0.0, 0.0, 0.0),
        branch=order.branch,
        nozzle=order.nozzle,
        reason=reason,
    )


def _valve_name(branch: int | None) -> str:
    return "the isolation valve" if branch is None else f"the valve of branch {branch}"


def _beyond_rating(order: Fire, thruster: Thruster) -> str | None:
    load_n, rated_n = thruster.load(order.force_rtn_n), thruster.thrust_n
    if not all(map(math.isfinite, order.force_rtn_n)) or load_n < 1e-30:
        return "the force is zero or not finite"
    if order.branch >= thruster.branches:
        return f"there is no branch {order.branch}; the last is {thruster.branches - 1}"
    if order.nozzle >= (count := len(thruster.body_directions or [None])):
        return f"there is no nozzle {order.nozzle}; the last is {count - 1}"
    if load_n > rated_n * (1 + _ROUNDING):
        return f"{load_n:.10g} N is above the rated {rated_n:.10g} N"
    if not thruster.throttle and load_n < rated_n * (1 - _ROUNDING):
        return f"an on-off thruster gives {rated_n:.10g} N, not {load_n:.10g} N"
    impulse_n_s = thruster.cost(order.force_rtn_n) * to_s(order.duration_ns + _ROUNDING_NS)
    if impulse_n_s < thruster.min_impulse_n_s * (1 - _ROUNDING):
        return (
            f"{impulse_n_s:g} N·s is under the minimum impulse of {thruster.min_impulse_n_s:g} N·s"
        )
    longest_s = thruster.max_burn_s or math.inf
    if to_s(order.duration_ns - _ROUNDING_NS) > longest_s * (1 + _ROUNDING):
        return f"{to_s(order.duration_ns):.10g} s is over the longest burn of {longest_s:g} s"
    return None
