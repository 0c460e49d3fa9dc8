"""One spacecraft's commands to its thruster, each repeated until it is answered or overdue."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from fsw.dynamics.onboard import FiniteBurn
from fsw.navigation.burn_log import LoggedBurn
from fsw.vehicle.propulsion import NO_THRUSTER
from fsw.vehicle.valves import Valves, ValvesState
from interfaces import wording
from interfaces.config.vehicle import Thruster
from interfaces.messages.event_names import EventName
from interfaces.messages.telemetry import Figures, Severity
from interfaces.messages.thrusters import (
    BurnStatus,
    Cancel,
    Fire,
    ThrusterCommand,
    ThrusterStatus,
    ValveStatus,
)
from interfaces.timebase import NEVER_NS, NS_PER_S, to_ns, to_s

_LAST_ID = NEVER_NS // 2  # No status pushes the next id past this, so ids stay within a message.
_REMEMBERED = 32  # Orders that are over, so that a late status of one is not taken for a new burn.

# Statuses are overdue after this long, and after this many cycles in which navigation states
# showed the link to be up. While the link is down, only an answer can tell whether a burn fired.
_PATIENCE_NS, _PATIENCE_CYCLES = to_ns(5), 3


@dataclass
class Order:
    """A `Fire`, and what has become of it."""

    fire: Fire
    is_accepted: bool = False
    has_started: bool = False
    cancelled_ns: int | None = None
    is_manual: bool = False  # An operator's own burn, which outlasts a change of plan or goal.
    is_quiet: bool = False  # Its beginning and end raise no event.
    is_held: bool = False  # It is not sent until the body is pointed.

    @property
    def is_cancelled(self) -> bool:
        return self.cancelled_ns is not None

    @property
    def end_ns(self) -> int:
        return self.fire.start_ns + self.fire.duration_ns

    def as_obeyed(self) -> BurnStatus:
        """The status that a thruster would send if it did as it was told."""
        terms = self.fire.model_dump(exclude={"kind", "expires_ns"})
        if self.cancelled_ns is None:
            return BurnStatus(state="accepted", **terms)
        terms["duration_ns"] = max(min(self.cancelled_ns, self.end_ns) - self.fire.start_ns, 0)
        return BurnStatus(state="cancelled", **terms)


@dataclass
class CommandQueueState:
    orders: list[Order] = field(default_factory=list)
    next_id: int = 1
    last_end_ns: int | None = None
    valves: ValvesState = field(default_factory=ValvesState)
    fired: list[LoggedBurn] = field(default_factory=list)  # Of the last orbit, for duty and slew.
    closed_ids: list[int] = field(default_factory=list)
    asked_ns: int | None = None  # Since when a status has been awaited.
    unanswered_cycles: int = 0
    is_silent: bool = False  # The alarm is raised, and no status has come since.
    isolated_id: int | None = None  # The isolation valve shuts as soon as this order is over.


class ThrusterCommandQueue:
    def __init__(
        self,
        name: str,
        thruster: Callable[[], Thruster],
        say: Callable[[Severity, EventName, str, Figures], None],
        date: Callable[[int], str],
        state: CommandQueueState,
    ) -> None:
        self._name, self._thruster, self._say, self._state = name, thruster, say, state
        self._date, self.valves = date, Valves(name, state.valves)

    @property
    def is_empty(self) -> bool:
        return not self._state.orders

    @property
    def is_firing(self) -> bool:
        return any(order.has_started for order in self._state.orders)

    @property
    def is_in_doubt(self) -> bool:
        """Whether a cancellation or a valve order has yet to be answered."""
        return self.valves.is_moving or any(o.is_cancelled for o in self._state.orders)

    @property
    def is_obstructed(self) -> bool:
        """The same, less an order that only shuts a branch."""
        valves, orders = self.valves.state, self._state.orders
        is_opening = valves.branch_order is not None and not valves.branch_order.closed
        is_moving = is_opening or self.valves.is_isolating or valves.main_to_close is not None
        return is_moving or any(order.is_cancelled for order in orders)

    @property
    def next_id(self) -> int:
        return self._state.next_id

    @property
    def free_ns(self) -> int:
        """When the next burn may start, as far as earlier ones are concerned."""
        ends_ns = [order.end_ns for order in self._state.orders]
        if self._state.last_end_ns is not None:
            ends_ns.append(self._state.last_end_ns)
        return max(ends_ns) + math.ceil(self._thruster().min_gap_s * NS_PER_S) if ends_ns else 0

    def burns(self, manual_too: bool = True) -> list[LoggedBurn]:
        """Those that are ordered and not over."""
        orders = (order for order in self._state.orders if not order.is_cancelled)
        fires = (order.fire for order in orders if manual_too or not order.is_manual)
        return [_logged(fire, fire.duration_ns) for fire in fires]

    def fires(self) -> list[Fire]:
        return [order.fire for order in self._state.orders]

    def accepted_burns(self) -> list[LoggedBurn]:
        orders = (o for o in self._state.orders if o.is_accepted and not o.is_cancelled)
        return [_logged(order.fire, order.fire.duration_ns) for order in orders]

    @property
    def last_fired(self) -> LoggedBurn | None:
        return self._state.fired[-1] if self._state.fired else None

    def recent_burns(self) -> list[LoggedBurn]:
        """Those that are over and not forgotten, and then those that are ordered."""
        return self._state.fired + self.burns()

    def forget(self, before_s: float) -> None:
        """Forget the burns that ended before this time, but for the last."""
        fired = self._state.fired
        fired[:-1] = [burn for burn in fired[:-1] if burn.end_s > before_s]

    def place(
        self,
        firing: FiniteBurn,
        thrust_scale: float,
        is_manual: bool = False,
        is_quiet: bool = False,
    ) -> None:
        """Order the force that delivers this firing from a thruster with this calibration."""
        self._open_for_a_burn()
        thruster = self._thruster()
        load_n = thruster.load(firing.force_rtn_n)
        wanted_n = min(load_n / thrust_scale, thruster.thrust_n)
        share = (wanted_n if thruster.throttle else thruster.thrust_n) / load_n
        radial, transverse, normal = (share * force_n for force_n in firing.force_rtn_n)
        longest_ns = int((thruster.max_burn_s or 1e9) * NS_PER_S)
        start_ns = max(to_ns(firing.start_s), self.free_ns)
        fire = Fire(
            spacecraft=self._name,
            id=self._state.next_id,
            start_ns=start_ns,
            duration_ns=min(math.ceil(firing.duration_s * NS_PER_S), longest_ns),
            expires_ns=start_ns,
            force_rtn_n=(radial, transverse, normal),
            branch=self._state.valves.branch,
            nozzle=firing.nozzle,
        )
        self._state.next_id += 1
        is_held = firing.attitude is not None and not thruster.warm_up_s
        order = Order(fire, is_manual=is_manual, is_quiet=is_quiet, is_held=is_held)
        self._state.orders.append(order)

    def isolate_after_the_last_order(self) -> None:
        self._state.isolated_id = self._state.next_id - 1

    @property
    def is_isolation_asked(self) -> bool:
        return bool(self.last_fired and self.last_fired.id == self._state.isolated_id)

    def cancel(self, now_ns: int, after_ns: int = -1, manual_too: bool = False) -> None:
        """Cancel every burn of a plan, or those that start after this time."""
        for order in list(self._state.orders):
            if order.fire.start_ns > after_ns and (manual_too or not order.is_manual):
                self._cancel(order, now_ns)

    def clear_from(self, now_ns: int, from_ns: int) -> None:
        """Stop every burn that would still be firing at that time."""
        for order in list(self._state.orders):
            if order.end_ns > from_ns:
                self._cancel(order, now_ns)

    def _cancel(self, order: Order, now_ns: int) -> None:
        if not order.is_cancelled:
            order.cancelled_ns, self._state.asked_ns = now_ns, None
            if order.is_manual:
                text = f"manual burn {order.fire.id} is stopped"
                self._say("warning", "burn-cancelled", text, _figures(order.fire, order.end_ns))
            if order.is_held:
                self._close(order, 0)

    def knows(self, fire_id: int) -> bool:
        return fire_id in self._state.closed_ids or self.find(fire_id) is not None

    def adopt(self, fire: Fire) -> None:
        """Take on an order that an earlier process sent."""
        self._open_for_a_burn()
        self._state.orders.append(Order(fire))
        self._state.orders.sort(key=lambda order: order.fire.start_ns)
        self._state.next_id = max(self._state.next_id, min(fire.id + 1, _LAST_ID))

    def adopt_cancel(self, fire_id: int, now_ns: int) -> bool:
        """The same for a cancellation. Returns whether it is news."""
        if (order := self.find(fire_id)) and not order.is_cancelled:
            order.cancelled_ns = now_ns
            return True
        return False

    def withdraw(self, fire: Fire) -> bool:
        """Forget an order that was never sent, and free its id. Returns whether it was there."""
        if not ((order := self.find(fire.id)) and order.fire == fire):
            return False
        self._state.orders.remove(order)
        self._state.next_id -= self._state.next_id == fire.id + 1
        return True

    def skip_ids(self, count: int) -> None:
        self._state.next_id += count

    def set_valve(self, closed: bool) -> None:
        if self._thruster() is NO_THRUSTER:
            return
        self.valves.set_main(closed)
        self._state.asked_ns = None

    def shut_between_burns(self) -> None:
        """The next order opens the valve again."""
        self.set_valve(closed=True)
        self.valves.state.is_shut_between_burns = True

    def _open_for_a_burn(self) -> None:
        if self.valves.state.is_shut_between_burns:
            self.set_valve(closed=False)

    def isolate_branch(self, spare: int, reopen_ns: int) -> None:
        self.valves.isolate_branch(spare, reopen_ns)
        self._state.asked_ns, self._state.is_silent = None, False

    @property
    def is_isolation_overdue(self) -> bool:
        return self._state.is_silent and self.valves.is_isolating

    def take_status(self, status: ThrusterStatus) -> str | None:
        """Returns what went wrong, if the thruster did not do as it was told."""
        awaited, trouble = self.unanswered(), self._apply(status)
        if self.unanswered() != awaited:
            self._state.asked_ns, self._state.is_silent = None, False
        return trouble

    def presume(self, now_ns: int, cycle_ns: int, is_link_up: bool) -> list[ThrusterStatus]:
        """After a cycle's sending: take overdue commands as obeyed, and return what that means.

        Navigation then sees whether they were. A `Fire` is repeated until it expires, and the
        closing of the valve after a fault for ever.
        """
        state = self._state
        if state.asked_ns is None or not self.awaits_answer:
            state.asked_ns, state.unanswered_cycles = now_ns if self.awaits_answer else None, 0
        if state.asked_ns is None:
            return []
        state.unanswered_cycles += is_link_up
        is_overdue = state.unanswered_cycles >= _PATIENCE_CYCLES
        is_overdue &= now_ns - state.asked_ns >= _PATIENCE_NS
        presumed: list[ThrusterStatus] = []
        for command in self.valves.unanswered() if is_overdue else ():
            self._raise_alarm("a command to the isolation valve")
            if not command.closed or self.valves.state.is_shut_between_burns:
                terms = command.model_dump(exclude={"kind"})
                presumed.append(ValveStatus(**terms, since_ns=now_ns))
        for order in (order for order in state.orders if not order.is_held):
            is_expiring = now_ns + cycle_ns > order.fire.expires_ns and not order.is_accepted
            if (
                is_overdue
                if order.is_cancelled
                else is_expiring and (is_overdue or state.is_silent)
            ):
                what = "the cancellation of burn" if order.is_cancelled else "burn"
                self._raise_alarm(f"{what} {order.fire.id}", order.fire.id)
                presumed.append(order.as_obeyed())
        for status in presumed:
            self._apply(status)
        return presumed

    def _raise_alarm(self, what: str, fire_id: int | None = None) -> None:
        if not self._state.is_silent:
            text = f"the thruster sent no status for {what}; until it sends one, its commands are"
            text += " taken as obeyed and checked by navigation"
            self._say("error", "command-unanswered", text, Figures(order=fire_id))
        self._state.is_silent = True

    def _apply(self, status: ThrusterStatus) -> str | None:
        state = self._state
        if not isinstance(status, BurnStatus):
            self.valves.take_status(status)
            return None
        state.next_id = max(state.next_id, min(status.id + 1, _LAST_ID))
        if (order := self.find(status.id)) is None:
            return None
        if status.state == "accepted":
            order.is_accepted, order.is_held = True, False
            return None
        fired_ns = min(status.duration_ns, order.fire.duration_ns)
        self._close(order, fired_ns)
        if order.is_cancelled or fired_ns == order.fire.duration_ns:
            return None
        if status.state == "rejected" and not (state.fired or self.valves.is_moving):
            self.valves.state.is_shut_between_burns = True  # An earlier flight may have left it so.
        outcome = "cut short" if fired_ns else status.state
        return f"burn {status.id} was {outcome}" + (f": {status.reason}" if status.reason else "")

    def follow(self, now_ns: int) -> None:
        """Note the beginnings and ends of burns."""
        self.valves.follow(now_ns)
        for order in list(self._state.orders):
            if order.is_accepted and not order.is_cancelled and now_ns >= order.fire.start_ns:
                self._note_start(order)
                if now_ns >= order.end_ns:
                    self._close(order, order.fire.duration_ns)

    def unanswered(self) -> list[ThrusterCommand]:
        """What is to be sent in this cycle."""
        commands: list[ThrusterCommand] = [*self.valves.unanswered()]
        for order in self._state.orders:
            if order.is_cancelled:
                commands.append(Cancel(spacecraft=self._name, id=order.fire.id))
            elif not (order.is_accepted or order.is_held):
                commands.append(order.fire)
        return commands

    @property
    def next_edge_ns(self) -> int:
        """The next ignition or cut-off."""
        edges_ns = (o.end_ns if o.has_started else o.fire.start_ns for o in self._state.orders)
        return min(edges_ns, default=NEVER_NS)

    @property
    def awaits_answer(self) -> bool:
        return self.is_in_doubt or not all(o.is_accepted or o.is_held for o in self._state.orders)

    def find(self, fire_id: int) -> Order | None:
        return next((order for order in self._state.orders if order.fire.id == fire_id), None)

    def _note_start(self, order: Order) -> None:
        if not order.has_started:
            order.has_started = True
            if not order.is_quiet:
                text = f"burn {order.fire.id} began at {self._date(order.fire.start_ns)}"
                self._say("info", "burn-started", text, _figures(order.fire, order.end_ns))

    def _close(self, order: Order, fired_ns: int) -> None:
        self._state.orders.remove(order)
        self._state.closed_ids = [*self._state.closed_ids, order.fire.id][-_REMEMBERED:]
        if fired_ns:
            self._note_start(order)
            self._state.fired.append(_logged(order.fire, fired_ns))
            end_ns = order.fire.start_ns + fired_ns
            self._state.last_end_ns = max(end_ns, self._state.last_end_ns or 0)
            if not order.is_quiet:
                when = f"at {self._date(end_ns)}, after {wording.number(to_s(fired_ns))} s"
                text = f"burn {order.fire.id} ended {when}"
                self._say("info", "burn-ended", text, _figures(order.fire, end_ns))


def _figures(fire: Fire, end_ns: int) -> Figures:
    return Figures(order=fire.id, start_ns=fire.start_ns, end_ns=min(end_ns, NEVER_NS))


def _logged(fire: Fire, duration_ns: int) -> LoggedBurn:
    return LoggedBurn(
        fire.id, to_s(fire.start_ns), to_s(duration_ns), fire.force_rtn_n, nozzle=fire.nozzle
    )
