"""What a cycle has to say, gathered for its reply."""

from dataclasses import dataclass
from datetime import datetime

from interfaces import wording
from interfaces.messages.crosslink import Intent
from interfaces.messages.cycles import ActuatorCommand, Reply
from interfaces.messages.event_names import EventName
from interfaces.messages.telecommands import Result
from interfaces.messages.telemetry import (
    Event,
    Figures,
    GoalStatus,
    Mode,
    PlanReport,
    Severity,
    Telemetry,
)
from interfaces.timebase import to_ns, to_s

_THROTTLE_NS = to_ns(600)  # About one event of a kind in a ground pass.
LONGEST_TEXT = 1900  # Leaves room in a message's text for a count of those held back.


@dataclass
class Throttle:
    open_ns: int = 0
    held_back: int = 0


class Outbox:
    def __init__(self, epoch: datetime, throttles: dict[str, Throttle]) -> None:
        self.epoch, self.time_ns = epoch, 0
        self._throttles = throttles
        self._empty()

    def date(self, time_ns: int | None) -> str:
        return wording.date(self.epoch, None if time_ns is None else to_s(time_ns))

    def event(
        self,
        spacecraft: str,
        severity: Severity,
        name: EventName,
        text: str,
        figures: Figures | None = None,
    ) -> None:
        text = text[:LONGEST_TEXT].encode(errors="replace").decode()
        self.events.append(
            Event(
                time_ns=self.time_ns,
                spacecraft=spacecraft,
                severity=severity,
                name=name,
                text=text,
                figures=figures,
            )
        )

    def throttled_event(
        self,
        spacecraft: str,
        severity: Severity,
        name: EventName,
        text: str,
        figures: Figures | None = None,
        variant: str = "",
    ) -> None:
        """For what can happen in every cycle: at most one in ten minutes, which counts the rest.

        Each `variant` of an event is counted apart.
        """
        throttle = self._throttles.setdefault(f"{name}{variant} {spacecraft}", Throttle())
        if self.time_ns < throttle.open_ns:
            throttle.held_back += 1
            return
        if throttle.held_back:
            text += f" ({throttle.held_back} more since the last of these)"
        throttle.open_ns, throttle.held_back = self.time_ns + _THROTTLE_NS, 0
        self.event(spacecraft, severity, name, text, figures)

    def reply(self, sequence: int, quiet_until_ns: int) -> Reply:
        reply = Reply.model_validate(
            {
                "sequence": sequence,
                "time_ns": self.time_ns,
                "quiet_until_ns": quiet_until_ns,
                "commands": self.commands,
                "results": self.results,
                "goals": self.goals,
                "plans": self.plans,
                "events": self.events,
                "telemetry": self.telemetry,
                "modes": self.modes,
                "intents": self.intents,
            }
        )
        self._empty()
        return reply

    def _empty(self) -> None:
        self.commands: list[ActuatorCommand] = []
        self.results: list[Result] = []
        self.goals: list[GoalStatus] = []
        self.plans: list[PlanReport] = []
        self.events: list[Event] = []
        self.telemetry: list[Telemetry] = []
        self.modes: dict[str, Mode] = {}
        self.intents: list[Intent] = []
