"""What the flight side said during a run, apart from its telemetry."""

from collections import defaultdict
from dataclasses import dataclass, field

from interfaces.messages.cycles import Reply
from interfaces.messages.session import Health, ModeChange
from interfaces.messages.telecommands import Result
from interfaces.messages.telemetry import Event, GoalStatus, Mode, PlanReport
from interfaces.messages.thrusters import Fire
from interfaces.timebase import NEVER_NS

_MODE_AFTER: dict[str, Mode] = {
    "goal-accepted": "coast",
    "burn-started": "burn",
    "burn-ended": "coast",
    "safe-mode": "safe",
}


@dataclass
class FlightLog:
    events: list[Event] = field(default_factory=list)
    plans: list[PlanReport] = field(default_factory=list)
    goals: list[GoalStatus] = field(default_factory=list)
    modes: list[ModeChange] = field(default_factory=list)
    rejections: list[Result] = field(default_factory=list)
    health: list[Health] = field(default_factory=list)
    orders: dict[tuple[str, int], tuple[int, Fire]] = field(default_factory=dict)
    """By spacecraft and id, with when each was first sent. A folder has them in its recording."""
    _mode_now: dict[str, Mode] = field(default_factory=dict)

    def add(self, reply: Reply) -> None:
        self.events += reply.events
        self.plans += reply.plans
        self.goals += reply.goals
        self.add_orders(reply)
        self.rejections += (result for result in reply.results if not result.accepted)
        changes = [change for name in reply.modes for change in self._mode_changes(name, reply)]
        self.modes += sorted(changes, key=lambda change: change.time_ns)

    def add_orders(self, reply: Reply) -> None:
        for command in reply.commands:
            if isinstance(command, Fire):
                self.orders.setdefault((command.spacecraft, command.id), (reply.time_ns, command))

    def avoidances_ns(self) -> dict[str, list[tuple[int, int]]]:
        """By spacecraft: from each plan that serves no goal, and so avoids, to its next plan."""
        goals = {status.goal for status in self.goals}
        spans_ns: dict[str, list[tuple[int, int]]] = defaultdict(list)
        next_ns: dict[str, int] = {}
        for plan in reversed(self.plans):
            if plan.goal not in goals:
                name = plan.spacecraft
                spans_ns[name].append((plan.time_ns, next_ns.get(name, NEVER_NS)))
            next_ns[plan.spacecraft] = plan.time_ns
        return spans_ns

    def _mode_changes(self, name: str, reply: Reply) -> list[ModeChange]:
        """A reply covers many cycles and gives only the last mode; its events tell the rest."""
        events = [event for event in reply.events if event.spacecraft == name]
        path = {e.time_ns: _MODE_AFTER[e.name] for e in events if e.name in _MODE_AFTER}
        if not path or path[max(path)] != reply.modes[name]:
            path[max((e.time_ns for e in events), default=reply.time_ns)] = reply.modes[name]
        changes = []
        for time_ns, mode in sorted(path.items()):
            if mode != self._mode_now.get(name, "standby"):
                self._mode_now[name] = mode
                changes.append(ModeChange(time_ns=time_ns, spacecraft=name, mode=mode))
        return changes
