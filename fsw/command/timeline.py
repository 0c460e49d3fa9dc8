"""The onboard timeline: telecommands that wait for a time, or for a goal to arrive."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from fsw.executive.goal_progress import GoalProgress
from fsw.executive.refusal import RefusedError
from fsw.telemetry.outbox import Outbox
from interfaces.messages.telecommands import Goal, Telecommand
from interfaces.messages.telemetry import Severity
from interfaces.timebase import NEVER_NS

MOST_WAITING = 1024
_REMEMBERED = 1024  # Goals that have ended, for a telecommand that follows one and comes late.


@dataclass
class TimelineState:
    waiting: dict[str, Telecommand] = field(default_factory=dict)  # by id, as they came
    # By goal and then by spacecraft: whether it arrived. None while it is on its way.
    arrivals: dict[str, dict[str, bool | None]] = field(default_factory=dict)


class Timeline:
    def __init__(self, outbox: Outbox, state: TimelineState) -> None:
        self._outbox, self._state = outbox, state
        self.next_ns = NEVER_NS
        """When a telecommand is next due."""
        self._find_next()

    def __contains__(self, command_id: str) -> bool:
        return command_id in self._state.waiting

    def listed(self) -> tuple[Telecommand, ...]:
        """Soonest first, and last those that wait for a goal."""
        return tuple(sorted(self._state.waiting.values(), key=self._due_ns))

    def goals_of(self, name: str) -> Iterator[Goal]:
        for waiting in self.listed():
            if isinstance(waiting.action, Goal) and name in (waiting.spacecraft or (name,)):
                yield waiting.action

    def add(self, telecommand: Telecommand) -> None:
        if len(self._state.waiting) >= MOST_WAITING:
            raise RefusedError(f"the timeline is full, with {MOST_WAITING} telecommands")
        if self._has_arrived(telecommand) is False:
            raise RefusedError(
                f"no goal {telecommand.after!r} is on the timeline, on its way or has arrived"
            )
        self._state.waiting[telecommand.id] = telecommand
        self.next_ns = min(self.next_ns, self._due_ns(telecommand))

    def remove(self, command_id: str) -> None:
        if command_id not in self:
            raise RefusedError(f"no telecommand {command_id!r} is on the timeline")
        self._drop(command_id, "info", "it is removed by telecommand")
        self._drop_orphans()

    def take_due(self) -> Telecommand | None:
        """The first of those whose time has come."""
        if self._outbox.time_ns < self.next_ns:
            return None
        first = self._state.waiting.pop(min(self._state.waiting.values(), key=self._due_ns).id)
        self.next_ns = NEVER_NS  # until `settle`, when it is known what came of this one
        return first

    def settle(self) -> None:
        """After a telecommand from `take_due` was carried out or refused."""
        self._drop_orphans()

    def expect(self, goal_id: str, names: list[str]) -> None:
        """These spacecraft have taken up this goal."""
        arrivals = self._state.arrivals
        arrivals[goal_id] = dict.fromkeys(names)
        if len(arrivals) > _REMEMBERED:
            followed = {waiting.after for waiting in self._state.waiting.values()}
            ended = (key for key, members in arrivals.items() if None not in members.values())
            arrivals.pop(next((key for key in ended if key not in followed), ""), None)

    def follow_goals(self) -> None:
        """Learn of arrivals from the statuses that the ground is sent."""
        has_news = False
        for status in self._outbox.goals:
            members = self._state.arrivals.get(status.goal, {})
            if status.state != "flying" and members.get(status.spacecraft, False) is None:
                members[status.spacecraft], has_news = status.state in ("met", "holding"), True
        if has_news:
            self._drop_orphans()

    def _has_arrived(self, telecommand: Telecommand) -> bool | None:
        """Of the goal that it follows: None if not yet, and False if it never will.

        It waits for those of the goal's spacecraft that it names, or else for them all.
        """
        if (goal_id := telecommand.after) is None:
            return True
        if earlier := self._state.waiting.get(goal_id):
            return None if isinstance(earlier.action, Goal) else False
        members = self._state.arrivals.get(goal_id, {"": False})
        own = {members[name] for name in telecommand.spacecraft if name in members}
        outcomes = own or set(members.values())
        return False if False in outcomes else None if None in outcomes else True

    def _due_ns(self, telecommand: Telecommand) -> int:
        return (telecommand.at_ns or 0) if self._has_arrived(telecommand) else NEVER_NS

    def _drop_orphans(self) -> None:
        """A follower always came after its goal, so one pass finds a whole chain."""
        for waiting in list(self._state.waiting.values()):
            if self._has_arrived(waiting) is False:
                reason = f"it follows goal {waiting.after}, which did not arrive"
                self._drop(waiting.id, "warning", reason)
        self._find_next()

    def _drop(self, command_id: str, severity: Severity, reason: str) -> None:
        dropped = self._state.waiting.pop(command_id)
        self._outbox.event("", severity, "command-dropped", f"{command_id}: {reason}")
        if isinstance(dropped.action, Goal):
            for name in dropped.spacecraft:
                GoalProgress(command_id, name, dropped.action).announce(
                    self._outbox, "aborted", reason
                )

    def _find_next(self) -> None:
        self.next_ns = min(map(self._due_ns, self._state.waiting.values()), default=NEVER_NS)
