"""A recording, as a source: the status at any instant is rebuilt from what was published."""

import threading
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Generic, TypeVar, cast

import numpy as np

from groundsim.console.logbook import AlarmKey, Entry, Logbook
from groundsim.console.moment import Link, Moment, Sent
from groundsim.console.tracks import SAMPLE, SAMPLES_KEPT, Samples, sample
from groundsim.console.wording import utc
from interfaces.codec import decode, encode
from interfaces.files import InputError
from interfaces.messages.cycles import Reply
from interfaces.messages.session import Health, Status, Welcome
from interfaces.messages.telecommands import Remove
from interfaces.messages.telemetry import (
    Event,
    GoalStatus,
    ListedBurn,
    Mode,
    PlanInHand,
    PlanReport,
    Telemetry,
)
from interfaces.recording import Topic, read_recording
from interfaces.timebase import NEVER_NS, to_ns

Item = TypeVar("Item")

_MOST_TELEMETRY = 200_000  # About 200 MB. A longer recording is thinned evenly.
_NO_HEALTH = Health.model_validate(
    dict.fromkeys(Health.model_fields, 0) | {"type": "health", "realtime_rate": None}
)


class _Series(Generic[Item]):
    def __init__(self) -> None:
        self.times_ns: list[int] = []
        self.items: list[Item] = []

    def add(self, time_ns: int, item: Item) -> None:
        """In the order of arrival, even where a restart went back in time."""
        self.times_ns.append(max([time_ns, *self.times_ns[-1:]]))
        self.items.append(item)

    def count(self, time_ns: int) -> int:
        return bisect_right(self.times_ns, time_ns)

    def last(self, time_ns: int) -> Item | None:
        return self.items[count - 1] if (count := self.count(time_ns)) else None


class Playback:
    """Raises InputError unless the path is a recording, or a result folder with one."""

    def __init__(self, path: Path) -> None:
        recording = read_recording(path / "recording.mcap" if path.is_dir() else path)
        self.name, self._epoch, config = path.name, recording.config.epoch, recording.config
        self._welcome = Welcome(
            epoch=config.epoch.isoformat(),
            cycle_ns=to_ns(config.cycle_s),
            spacecraft=tuple(vehicle.name for vehicle in config.spacecraft),
            controls=tuple(vehicle.name for vehicle in config.controlled),
            read_only=True,
        )
        self._entries, self._sent, self._health = (
            _Series[Entry](),
            _Series[Sent](),
            _Series[Health](),
        )
        self._telemetry = defaultdict[str, _Series[bytes]](_Series)
        self._modes = defaultdict[str, _Series[Mode]](_Series)
        self._goals = defaultdict[str, _Series[GoalStatus]](_Series)
        self._plans = defaultdict[str, _Series[PlanReport]](_Series)
        self._left_timeline_ns: dict[str, int] = {}
        self._step_ns, self._kept = 1, 0
        self._samples: dict[str, Samples] = {}
        self._lock, self._logbook = threading.Lock(), Logbook(None)

        inputs, first_ns, last_ns = b"", NEVER_NS, 0
        for entry in recording:
            if entry.topic == Topic.INPUT:
                inputs = entry.data
            elif entry.topic in (Topic.OUTPUT, Topic.SENT):
                first_ns, last_ns = min(first_ns, entry.time_ns), max(last_ns, entry.time_ns)
                self._take(entry.message, inputs)
        if not self._telemetry:
            raise InputError(f"{path}: the recording holds no telemetry, so nothing can be shown")
        self.span_ns: tuple[int, int] | None = max(first_ns, 0), last_ns

    def link(self) -> Link:
        return Link("recording")

    def acknowledge(self, key: AlarmKey, serial: int) -> None:
        with self._lock:
            self._logbook.acknowledge(key, serial)

    @contextmanager
    def moment(self, at_ns: int | None = None) -> Iterator[Moment]:
        """With no time, the end."""
        first_ns, last_ns = self.span_ns or (0, 0)
        now_ns = last_ns if at_ns is None else min(max(at_ns, first_ns), last_ns)
        with self._lock:
            self._wind_logbook(self._entries.count(now_ns))
            history = self._sent.items[: self._sent.count(now_ns)]
            yield Moment(
                self._welcome,
                self._status(now_ns, history),
                now_ns,
                self._logbook,
                lambda name: self._samples_of(name, now_ns),
                history,
                self.link(),
            )

    def _take(self, message: object, inputs: bytes) -> None:
        match message:
            case Event():
                serial, date = len(self._entries.items), utc(self._epoch, message.time_ns)
                self._entries.add(message.time_ns, Entry(serial, date, message))
                if message.name in ("command-due", "command-dropped"):
                    self._left_timeline_ns[message.text.partition(": ")[0]] = message.time_ns
            case Health():
                self._health.add(message.time_ns or 0, message)
            case Reply():
                self._take_reply(message, inputs)

    def _take_reply(self, reply: Reply, inputs: bytes) -> None:
        for event in reply.events:
            self._take(event, inputs)
        for name, mode in reply.modes.items():
            self._modes[name].add(reply.time_ns, mode)
        for goal in reply.goals:
            if goal.state != "refused":  # That leaves the one in hand flying.
                self._goals[goal.spacecraft].add(goal.time_ns, goal)
        for plan in reply.plans:
            self._plans[plan.spacecraft].add(plan.time_ns, plan)
        for telemetry in reply.telemetry:
            self._keep(telemetry)
        if reply.results and inputs:
            sent = {each.id: each for each in getattr(decode(inputs), "telecommands", ())}
            for result in (result for result in reply.results if result.id in sent):
                telecommand, date = sent[result.id], utc(self._epoch, result.time_ns)
                entry = Sent(telecommand, date, "accepted" if result.accepted else "rejected")
                entry.answer = result.reason
                self._sent.add(result.time_ns, entry)
                if result.accepted and isinstance(action := telecommand.action, Remove):
                    self._left_timeline_ns[action.telecommand] = telecommand.at_ns or result.time_ns

    def _keep(self, telemetry: Telemetry) -> None:
        own = self._telemetry[telemetry.spacecraft]
        if own.times_ns and own.times_ns[-1] // self._step_ns >= telemetry.time_ns // self._step_ns:
            return
        own.add(telemetry.time_ns, encode(telemetry))
        self._kept += 1
        if self._kept > _MOST_TELEMETRY:
            self._step_ns = 2 * (own.times_ns[-1] - own.times_ns[0]) // (len(own.items) - 1)
            for series in self._telemetry.values():
                series.times_ns, series.items = series.times_ns[::2], series.items[::2]
            self._kept //= 2

    def _wind_logbook(self, count: int) -> None:
        if count < len(self._logbook.entries):
            acknowledged, self._logbook = self._logbook.acknowledged, Logbook(None)
            self._logbook.acknowledged = acknowledged
        for entry in self._entries.items[len(self._logbook.entries) : count]:
            self._logbook.post(entry)

    def _samples_of(self, name: str, now_ns: int) -> Samples:
        own = self._telemetry[name]
        if name not in self._samples:
            rows = [sample(cast(Telemetry, decode(data))) for data in own.items]
            self._samples[name] = np.array(rows, SAMPLE)
        return self._samples[name][: own.count(now_ns)][-SAMPLES_KEPT:]

    def _status(self, now_ns: int, history: list[Sent]) -> Status:
        names = self._welcome.spacecraft
        latest = filter(None, (self._telemetry[name].last(now_ns) for name in names))
        telemetry = [cast(Telemetry, decode(data)) for data in latest]
        plans = {name: plan for name in names if (plan := self._plans[name].last(now_ns))}
        in_hand = (
            _in_hand(plans[t.spacecraft], t, now_ns) for t in telemetry if t.spacecraft in plans
        )
        waiting = [sent.telecommand for sent in history if self._waits(sent, now_ns)]
        return Status.model_construct(
            health=self._health.last(now_ns) or _NO_HEALTH,
            modes={n: self._modes[n].last(now_ns) or "standby" for n in self._welcome.controls},
            telemetry=tuple(telemetry),
            goals=tuple(filter(None, (self._goals[name].last(now_ns) for name in names))),
            plans=tuple(plans.values()),
            events=(),
            timeline=tuple(waiting),
            timeline_size=len(waiting),
            in_hand=tuple(filter(None, in_hand)),
        )

    def _waits(self, sent: Sent, now_ns: int) -> bool:
        telecommand = sent.telecommand
        is_later = bool(telecommand.after) or (telecommand.at_ns or 0) > now_ns
        has_left = self._left_timeline_ns.get(telecommand.id, NEVER_NS) <= now_ns
        return sent.outcome == "accepted" and is_later and not has_left


def _in_hand(report: PlanReport, telemetry: Telemetry, now_ns: int) -> PlanInHand | None:
    """A recording has no status. These are the plan's burns as published, while it is in force."""
    is_new = report.time_ns >= telemetry.time_ns
    burns = [burn for burn in report.burns if burn.end_ns > now_ns]
    if not (is_new or telemetry.burns_left):  # It was dropped, or the last of it is ordered.
        is_ordered = telemetry.mode in ("coast", "burn")
        burns = [burn for burn in burns if is_ordered and burn.check_ns <= telemetry.time_ns]
    if not burns:
        return None
    awaits = report.needs_approval if is_new else telemetry.awaits_approval == report.number
    check_ns = next((burn.check_ns for burn in burns if burn.check_ns > now_ns), None)
    listed = (
        ListedBurn(
            state="unapproved" if awaits else "firing" if burn.start_ns <= now_ns else "planned",
            start_ns=burn.start_ns,
            end_ns=burn.end_ns,
            dv_rtn_m_s=burn.dv_rtn_m_s,
        )
        for burn in burns
    )
    return PlanInHand(
        spacecraft=report.spacecraft,
        goal=report.goal,
        number=report.number,
        awaits_approval=awaits,
        decide_by_ns=None if report.decide_by_ns is None else check_ns,
        burns=tuple(listed),
        burn_count=len(burns),
        dv_m_s=report.dv_m_s,
    )
