"""One spacecraft's valve driver: it checks orders, runs them on time and reports on them."""

import math
from bisect import insort
from collections.abc import Iterator, Sequence
from typing import Literal

from groundsim.hardware.feed_system import Burn, FeedSystem
from groundsim.scenario.model import Fault, Spacecraft
from groundsim.truth.thrust import ThrustSegment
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

BurnState = Literal["accepted", "done", "cancelled", "expired", "rejected"]


class Driver:
    def __init__(
        self, index: int, craft: Spacecraft, thruster: Thruster, faults: Sequence[Fault], seed: int
    ) -> None:
        self.delivered: list[ThrustSegment] = []
        self.coming: list[ThrustSegment] = []
        """What the burns in hand will deliver, unless another command comes."""
        self._thruster = thruster
        self._feed = FeedSystem(index, craft, thruster, faults, seed)
        self._burns: list[Burn] = []
        self._statuses: dict[int, BurnStatus] = {}
        self._valve = ValveStatus(spacecraft=craft.name, closed=False, since_ns=0)
        self._mass_kg = craft.true_mass_kg  # before the first burn in hand
        self._last_end_ns = -NEVER_NS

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
            self._last_end_ns = burn.end_ns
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
        self.coming, mass_kg = [], self._mass_kg
        for burn, following in self._in_turn():
            end_ns = self._feed.flow_end_ns(burn, following)
            for segment in self._feed.segments(burn, end_ns, mass_kg):
                self.coming.append(segment)
                mass_kg -= segment.propellant_kg
        return statuses

    def _fire(self, order: Fire, now_ns: int) -> BurnStatus:
        if now_ns > min(order.start_ns, order.expires_ns):
            return self._note(order, "expired", 0, f"it arrived at {to_s(now_ns)} s, too late")
        if objection := _beyond_rating(order, self._thruster) or self._conflict(order):
            return self._note(order, "rejected", 0, objection)
        insort(self._burns, self._feed.burn_for(order), key=lambda burn: burn.start_ns)
        return self._note(order, "accepted", order.duration_ns)

    def _conflict(self, order: Fire) -> str | None:
        if self._valve.closed:
            return "the isolation valve is closed"
        spans_ns = [(-NEVER_NS, self._last_end_ns), *((b.start_ns, b.end_ns) for b in self._burns)]
        end_ns = order.start_ns + order.duration_ns
        gap_ns = min(max(order.start_ns - last, first - end_ns) for first, last in spans_ns)
        if gap_ns < 0:
            return "it overlaps another burn"
        if gap_ns + _ROUNDING_NS < to_ns(self._thruster.min_gap_s * (1 - _ROUNDING)):
            return (
                f"it is {to_s(gap_ns):g} s from another burn, under {self._thruster.min_gap_s:g} s"
            )
        return None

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
        if command.closed != self._valve.closed:
            self._valve = self._valve.model_copy(
                update={"closed": command.closed, "since_ns": now_ns}
            )
        if not command.closed:
            return [self._valve]
        self._feed.isolate(self._burns, now_ns)
        stopped = [
            self._stop(burn, now_ns, "the isolation valve closed") for burn in self._running()
        ]
        return [*stopped, self._valve]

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
        reason=reason,
    )


def _beyond_rating(order: Fire, thruster: Thruster) -> str | None:
    load_n, rated_n = thruster.load(order.force_rtn_n), thruster.thrust_n
    if not all(map(math.isfinite, order.force_rtn_n)) or load_n < 1e-30:
        return "the force is zero or not finite"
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
