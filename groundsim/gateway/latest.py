"""The latest of what a service has published: for new clients, and to make up for losses."""

from collections import deque
from collections.abc import Iterator

from interfaces.codec import Publication
from interfaces.messages.session import Health, ModeChange, Status
from interfaces.messages.telemetry import Event, GoalStatus

_EVENTS_KEPT = 50


class Latest:
    def __init__(self) -> None:
        self._states: dict[tuple[str, ...], Publication] = {}
        self._events: deque[Event] = deque(maxlen=_EVENTS_KEPT)

    def __iter__(self) -> Iterator[Publication]:
        """Oldest first."""
        return iter(sorted([*self._events, *self._states.values()], key=_time_ns))

    def add(self, message: Publication) -> bool:
        """Returns whether it is news."""
        if isinstance(message, Event):
            self._events.append(message)
            return True
        known = self._states.get(_key(message))
        if known and (known == message or _time_ns(known) > _time_ns(message)):
            return False
        self._states[_key(message)] = message
        return True

    def missed(self, status: Status) -> list[Publication]:
        """What it tells of that never came as a publication. What it has let go is forgotten."""
        time_ns = _time_ns(status.health)
        told: list[Publication] = [*status.goals, *status.plans, *status.telemetry]
        goals = set(map(_key, status.goals))
        for key, known in list(self._states.items()):
            if isinstance(known, GoalStatus) and key not in goals and known.time_ns < time_ns:
                del self._states[key]
        for name, mode in status.modes.items():
            change = ModeChange(time_ns=time_ns, spacecraft=name, mode=mode)
            if getattr(self._states.get(_key(change)), "mode", None) != mode:
                told.append(change)
        return [message for message in told if self.add(message)]

    def forget_states(self) -> None:
        """A new process may fly a new flight, whose time starts again."""
        self._states.clear()


def _key(message: Publication) -> tuple[str, ...]:
    if isinstance(message, GoalStatus):
        return message.type, message.spacecraft, message.goal
    return (message.type,) if isinstance(message, Health) else (message.type, message.spacecraft)


def _time_ns(message: Publication) -> int:
    return message.time_ns or 0
