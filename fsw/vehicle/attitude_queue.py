"""One body's attitude commands: what is wanted is sent until answered, and the rest withdrawn."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from fsw.dynamics.turning import Four
from interfaces.messages.attitude import AttitudeCommand, Point, PointStatus, Withdraw

_NS_PER_ID = 1_000_000  # Ids count the time, so that they outrank those of any earlier process.


class Stretch(NamedTuple):
    """From the start of the turn to an attitude, until the start of the next turn."""

    start_ns: int
    end_ns: int
    attitude: Four


@dataclass
class AttitudeOrder:
    point: Point
    is_answered: bool = False
    is_withdrawn: bool = False


@dataclass
class AttitudeQueueState:
    orders: list[AttitudeOrder] = field(default_factory=list)
    next_id: int = 1


class AttitudeQueue:
    def __init__(self, name: str, state: AttitudeQueueState) -> None:
        self._name, self._state = name, state

    def command(self, wanted: Sequence[Stretch], now_ns: int) -> None:
        """Make the commands in force these, which must not overlap."""
        state = self._state
        state.orders = [order for order in state.orders if order.point.expires_ns > now_ns]
        missing = [
            s._replace(start_ns=max(s.start_ns, now_ns)) for s in wanted if s.end_ns > now_ns
        ]
        for order in (order for order in state.orders if not order.is_withdrawn):
            point = order.point
            ordered = Stretch(max(point.start_ns, now_ns), point.expires_ns, point.quaternion)
            if ordered in missing:
                missing.remove(ordered)
            else:
                order.is_withdrawn, order.is_answered = True, False
        for start_ns, end_ns, attitude in missing:
            number = max(state.next_id, now_ns // _NS_PER_ID)
            point = Point(
                spacecraft=self._name,
                id=number,
                start_ns=start_ns,
                expires_ns=end_ns,
                quaternion=attitude,
            )
            state.orders.append(AttitudeOrder(point))
            state.next_id = number + 1

    def unanswered(self) -> list[AttitudeCommand]:
        """What is to be sent in this cycle."""
        orders = [order for order in self._state.orders if not order.is_answered]
        points = [order.point for order in orders if not order.is_withdrawn]
        ids = [order.point.id for order in orders if order.is_withdrawn]
        return [*points, *(Withdraw(spacecraft=self._name, id=number) for number in ids)]

    def take_status(self, status: PointStatus) -> bool:
        """Returns whether it is the first answer to a command that is still wanted."""
        order = next((each for each in self._state.orders if each.point.id == status.id), None)
        if not order or order.is_answered:
            return False
        if order.is_withdrawn and status.state != "accepted":
            self._state.orders.remove(order)
        order.is_answered = not order.is_withdrawn
        return order.is_answered

    def adopt(self, point: Point) -> None:
        """Take on a command that an earlier process sent, in place of any with its id."""
        state = self._state
        state.orders = [order for order in state.orders if order.point.id != point.id]
        state.orders.append(AttitudeOrder(point))
        state.next_id = max(state.next_id, point.id + 1)


def overlaid(stretches: Iterable[Stretch]) -> list[Stretch]:
    """In order of time, with each cut away wherever a later one of these covers it."""
    shown: list[Stretch] = []
    for top in stretches:
        before = (each._replace(end_ns=min(each.end_ns, top.start_ns)) for each in shown)
        after = (each._replace(start_ns=max(each.start_ns, top.end_ns)) for each in shown)
        shown = [each for each in (*before, top, *after) if each.start_ns < each.end_ns]
    return shown
