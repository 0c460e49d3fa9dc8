"""The latest of everything that is published, for clients that join late."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence

from interfaces.codec import Publication
from interfaces.messages.cycles import Reply
from interfaces.messages.session import Health, ModeChange, Status
from interfaces.messages.telecommands import Telecommand
from interfaces.messages.telemetry import Event, GoalStatus, Mode, PlanInHand, PlanReport, Telemetry

_EVENTS_KEPT = 50
_ENDED_GOALS_KEPT = 4
_TIMELINE_SHOWN = 32


class StatusCache:
    def __init__(self, controlled: Iterable[str]) -> None:
        self.events: deque[Event] = deque(maxlen=_EVENTS_KEPT)
        self._modes: dict[str, Mode] = dict.fromkeys(controlled, "standby")
        self._telemetry: dict[str, Telemetry] = {}
        self._goals: dict[str, list[GoalStatus]] = {}
        self._plans: dict[str, PlanReport] = {}

    def post(self, news: Reply | Status) -> None:
        self.events.extend(news.events)
        self._modes.update(news.modes)
        for telemetry in news.telemetry:
            self._telemetry[telemetry.spacecraft] = telemetry
        for goal in news.goals:
            self._post_goal(goal)
        for plan in news.plans:
            self._plans[plan.spacecraft] = plan

    def status(
        self,
        health: Health,
        timeline: Sequence[Telecommand] = (),
        in_hand: tuple[PlanInHand, ...] = (),
    ) -> Status:
        return Status(
            health=health,
            modes=self._modes,
            telemetry=tuple(self._telemetry.values()),
            goals=tuple(goal for goals in self._goals.values() for goal in goals),
            plans=tuple(self._plans.values()),
            events=tuple(self.events),
            timeline=tuple(timeline[:_TIMELINE_SHOWN]),
            timeline_size=len(timeline),
            in_hand=in_hand,
        )

    def _post_goal(self, news: GoalStatus) -> None:
        """A goal that is refused leaves the one in hand flying, so the latest is not enough."""
        goals = [goal for goal in self._goals.get(news.spacecraft, ()) if goal.goal != news.goal]
        goals.append(news)
        in_hand = [goal for goal in goals if goal.state in ("flying", "holding")]
        ended = [goal for goal in goals if goal.state not in ("flying", "holding")]
        self._goals[news.spacecraft] = ended[-_ENDED_GOALS_KEPT:] + in_hand[-1:]


def has_news(reply: Reply) -> bool:
    return bool(reply.telemetry or reply.events or reply.modes or reply.goals or reply.plans)


def publications(reply: Reply) -> Iterator[Publication]:
    for messages in (reply.events, reply.goals, reply.plans, reply.telemetry):
        yield from messages
    for spacecraft, mode in reply.modes.items():
        yield ModeChange(time_ns=reply.time_ns, spacecraft=spacecraft, mode=mode)
