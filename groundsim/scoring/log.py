"""What the flight side said during a run, apart from its telemetry."""

from dataclasses import dataclass, field

from interfaces.messages.cycles import Reply
from interfaces.messages.session import Health, ModeChange
from interfaces.messages.telecommands import Result
from interfaces.messages.telemetry import Event, GoalStatus, PlanReport


@dataclass
class FlightLog:
    events: list[Event] = field(default_factory=list)
    plans: list[PlanReport] = field(default_factory=list)
    goals: list[GoalStatus] = field(default_factory=list)
    modes: list[ModeChange] = field(default_factory=list)
    rejections: list[Result] = field(default_factory=list)
    health: list[Health] = field(default_factory=list)

    def add(self, reply: Reply) -> None:
        self.events += reply.events
        self.plans += reply.plans
        self.goals += reply.goals
        self.rejections += (result for result in reply.results if not result.accepted)
        for name, mode in reply.modes.items():
            # A reply covers many cycles; the event that goes with the change tells in which.
            times_ns = [event.time_ns for event in reply.events if event.spacecraft == name]
            time_ns = max(times_ns, default=reply.time_ns)
            self.modes.append(ModeChange(time_ns=time_ns, spacecraft=name, mode=mode))
