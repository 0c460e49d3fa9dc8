"""All that is known of a flight at one instant, whether it is live or recorded."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Literal, NamedTuple, Protocol

from groundsim.console.logbook import AlarmKey, Logbook
from groundsim.console.tracks import Samples
from groundsim.console.wording import countdown, utc
from interfaces.messages.session import Status, Welcome
from interfaces.messages.telecommands import Telecommand
from interfaces.messages.telemetry import GoalStatus, ListedBurn, PlanInHand, PlanReport, Telemetry
from interfaces.timebase import to_s

LinkState = Literal["live", "idle", "lost", "recording"]


class Link(NamedTuple):
    """`idle`: the service answers, but runs no cycles. `lost`: it does not answer."""

    state: LinkState
    age_s: float = 0.0  # wall time since the last answer
    note: str = ""


@dataclass
class Sent:
    """A telecommand in the history."""

    telecommand: Telecommand
    date: str
    outcome: Literal["sent", "accepted", "rejected", "unanswered"] = "sent"
    answer: str = ""


@dataclass(frozen=True)
class Moment:
    welcome: Welcome
    status: Status
    now_ns: int
    logbook: Logbook
    samples: Callable[[str], Samples]
    history: Sequence[Sent]
    link: Link

    @cached_property
    def epoch(self) -> datetime:
        return datetime.fromisoformat(self.welcome.epoch)

    @cached_property
    def telemetry(self) -> dict[str, Telemetry]:
        return {each.spacecraft: each for each in self.status.telemetry}

    @cached_property
    def last_round_ns(self) -> int:
        """The time of the last round of telemetry that has come whole. Health follows each."""
        times_ns = (each.time_ns for each in self.status.telemetry)
        return max((t for t in times_ns if t <= (self.status.health.time_ns or 0)), default=0)

    @cached_property
    def goals(self) -> dict[str, GoalStatus]:
        """The goal in hand, or else the last that ended."""
        return {each.spacecraft: each for each in self.status.goals}

    @cached_property
    def plans(self) -> dict[str, PlanInHand]:
        return {each.spacecraft: each for each in self.status.in_hand}

    @cached_property
    def reports(self) -> dict[str, PlanReport]:
        """Those that the plans in hand were published with."""
        numbers = {(name, plan.number) for name, plan in self.plans.items()}
        return {r.spacecraft: r for r in self.status.plans if (r.spacecraft, r.number) in numbers}

    def burns(self, name: str) -> list[ListedBurn]:
        """All that are not over. A status lists the first few, and the plan's report the rest."""
        if not (plan := self.plans.get(name)):
            return []
        burns = list(plan.burns)
        if (more := plan.burn_count - len(burns)) and name in self.reports:
            last_ns = burns[-1].end_ns or burns[-1].start_ns or 0
            burns += (
                ListedBurn(
                    state="unapproved" if plan.awaits_approval else "planned",
                    start_ns=burn.start_ns,
                    end_ns=burn.end_ns,
                    dv_rtn_m_s=burn.dv_rtn_m_s,
                )
                for burn in self.reports[name].burns[-more:]
                if burn.nominal_ns > last_ns
            )
        return [burn for burn in burns if burn.end_ns is None or burn.end_ns > self.now_ns]

    def date(self, time_ns: int | None) -> str:
        return utc(self.epoch, time_ns)

    def to_go(self, time_ns: int) -> str:
        return countdown(to_s(time_ns - self.now_ns))


class Source(Protocol):
    name: str
    span_ns: tuple[int, int] | None  # of a recording

    def link(self) -> Link: ...

    def acknowledge(self, key: AlarmKey, serial: int) -> None: ...

    def moment(self, at_ns: int | None = None) -> AbstractContextManager[Moment | None]:
        """Nothing changes inside the block. None until the service has first answered."""
