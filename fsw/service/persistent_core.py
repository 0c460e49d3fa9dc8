"""The flight core made durable: each step is recorded and journalled before anyone hears of it."""

from collections.abc import Sequence
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import msgpack

from fsw.core import FlightCore
from fsw.service.archive import recorded_replies
from fsw.service.checkpoint import Checkpoint, DamagedError, RestartFile, read_saved
from fsw.service.health import HealthCounters
from fsw.service.inputs import run_core
from fsw.service.planner import OutOfPatience, ServicePlanner
from fsw.service.published import Published
from fsw.service.recovery import Exchange, Recovery
from fsw.service.rehearsal import rehearse
from fsw.service.same_flight import flown_config, stated_settings
from fsw.service.status_cache import StatusCache, has_news
from fsw.service.storage import Notice, Storage
from fsw.telemetry.outbox import LONGEST_TEXT
from interfaces import wording
from interfaces.codec import decode, encode
from interfaces.config.flight import FlightConfig
from interfaces.files import InputError
from interfaces.messages.cycles import Coast, Cycle, Reply
from interfaces.messages.session import Status
from interfaces.messages.telecommands import Telecommand
from interfaces.messages.telemetry import PlanInHand
from interfaces.recording import Topic
from interfaces.recording.layout import build, core_settings
from interfaces.timebase import to_ns, to_s

_REPLIES_KEPT = 4  # For a simulator that asks again. In lock-step it can only want the last.
_MOST_WORK_TO_REDO_S = 0.5  # Of planning in the journal, all of which a restart must do again.
_PATIENCE_S = 2.0  # For the planning in another release's journal, which has no such bound.
_BURNS_IN_A_STATUS = 12
_SKIPPED_IDS = 1_000_000  # More orders than can have left without a trace, so no id is used twice.


class _OpenExchange(NamedTuple):
    """A journal's last exchange, whose reply was not stored. The next input will settle it."""

    recovery: Recovery
    exchange: Exchange
    snapshot_before: dict[str, Any]


class _Trial(NamedTuple):
    """A coast that the core has run on trial. If the same then comes in earnest, that stands."""

    inputs: Coast
    reply: Reply
    snapshot_before: dict[str, Any]
    time_before_ns: int | None


class PersistentCore:
    """Goes on from the configuration's restart file if that exists."""

    def __init__(
        self, config: FlightConfig, planner: ServicePlanner, default_file: RestartFile | None = None
    ) -> None:
        self.status = StatusCache(vehicle.name for vehicle in config.controlled)
        self._config, self._planner = config, planner
        self._stated = stated_settings(config)
        self._core = FlightCore(config, planner)
        self._replies: dict[tuple[int, int], bytes] = {}
        self._open_exchange: _OpenExchange | None = None
        self._trial: _Trial | None = None
        self._has_published = False
        try:
            self._storage = Storage(config, self._checkpoint, default_file)
            try:
                self._start()
            except BaseException:
                self._storage.close()
                raise
        except OSError as error:
            raise InputError(f"{error.filename}: {error.strerror}; choose another path") from None

    @property
    def time_ns(self) -> int | None:
        return self._trial.time_before_ns if self._trial else self._core.time_ns

    @property
    def sure_time_ns(self) -> int | None:
        """Sooner than `time_ns` while it is unknown how far the journal's last coast was taken."""
        return self._open_exchange.exchange.inputs.time_ns if self._open_exchange else self.time_ns

    @property
    def is_on_trial(self) -> bool:
        return self._trial is not None

    @property
    def timeline(self) -> tuple[Telecommand, ...]:
        return self._core.timeline

    @property
    def plans_in_hand(self) -> tuple[PlanInHand, ...]:
        return self._core.plans_in_hand(_BURNS_IN_A_STATUS)

    @property
    def notices(self) -> list[Notice]:
        return self._storage.notices

    def earlier_reply(self, inputs: Cycle | Coast, only_the_last: bool) -> bytes | None:
        key = inputs.sequence, inputs.time_ns
        if only_the_last and key != next(reversed(self._replies), None):
            return None
        return self._replies.get(key)

    def try_out(self, coast: Coast) -> int:
        """The last cycle that the coast would be taken to. Nothing is stored, or has changed."""
        self._undo_trial()
        if self._open_exchange:
            return coast.time_ns
        before, time_ns = self._core.snapshot(), self.time_ns
        reply = self._run(coast)
        taken = coast.up_to(reply.time_ns, to_ns(self._config.cycle_s))
        self._trial = _Trial(taken.model_copy(update={"is_trial": False}), reply, before, time_ns)
        return reply.time_ns

    def advance(self, inputs: Cycle | Coast, encoded: bytes) -> tuple[Reply, bytes]:
        """Take one step. When this returns, a kill can no longer undo it."""
        if self._open_exchange:
            self._settle(self._open_exchange, inputs)
        if self._trial and self._trial.inputs == inputs:
            reply, self._trial = self._trial.reply, None
        else:
            self._undo_trial()
            reply = self._run(inputs)
        if len(late_jobs := self._planner.late_jobs) > len(inputs.late_jobs):
            encoded = encode(inputs.model_copy(update={"late_jobs": tuple(late_jobs.values())}))
        answer = self._remember(inputs, reply)
        if has_news(reply):
            self.status.post(reply)
        self._storage.store(inputs.time_ns, encoded, reply, answer)
        self._has_published |= bool(reply.goals or reply.plans)
        if self._is_costly_to_redo and not self._planner.is_real_time:  # There, replies are urgent.
            self.save()
        return reply, answer

    def note(self, topic: Topic, data: bytes) -> None:
        self._storage.note(topic, self.time_ns or 0, data)

    def save(self, is_start: bool = False) -> None:
        """While an exchange is open, the restart file stays as the earlier release left it."""
        self._has_published, self._planner.work_s = False, 0.0
        if not self._open_exchange:
            self._storage.save(is_start)

    def save_if_due(self) -> None:
        if self._is_costly_to_redo:
            self.save()
        else:
            self._storage.save_if_due()

    def close(self) -> None:
        self._storage.close()

    @property
    def _is_costly_to_redo(self) -> bool:
        """Whether a restart would be slow, or another release might have to contradict it."""
        return self._has_published or self._planner.work_s > _MOST_WORK_TO_REDO_S

    def _run(self, inputs: Cycle | Coast) -> Reply:
        try:
            return run_core(self._core, inputs)
        except Exception:
            self.note(Topic.INPUT, encode(inputs))  # So that a replay reproduces the failure.
            raise

    def _undo_trial(self) -> None:
        if trial := self._trial:
            self._trial = None
            self._go_back_to(trial.snapshot_before)

    def _go_back_to(self, snapshot: dict[str, Any]) -> None:
        self._planner.reset()
        self._core = FlightCore.restore(self._config, snapshot, self._planner)

    def _remember(self, inputs: Cycle | Coast, reply: Reply) -> bytes:
        answer = self._replies[inputs.sequence, inputs.time_ns] = encode(reply)
        if len(self._replies) > _REPLIES_KEPT:
            del self._replies[next(iter(self._replies))]
        return answer

    def _checkpoint(self) -> Checkpoint:
        self._undo_trial()
        return Checkpoint(
            settings=core_settings(self._config),
            stated_settings=self._stated,
            build=build(),
            time_ns=self.time_ns,
            exchanges=self._storage.exchanges,
            core=self._core.snapshot(),
            status=encode(self.status.status(HealthCounters().report(self.time_ns, None))),
            replies=tuple((*key, answer) for key, answer in self._replies.items()),
        )

    def _start(self) -> None:
        file = self._storage.restart_file
        if not (file and file.path.exists()):
            self._storage.open_recording(is_restart=False)
            self.save(is_start=True)
            return
        has_changed = self._restore(file.path)
        when = wording.date(self._config.epoch, to_s(self.time_ns or 0))
        notice = Notice("info", "restarted", f"went on from the checkpoint at {when}")
        if file.is_stale:
            self._core.amend_orders((), (), skip_ids=_SKIPPED_IDS)
            loss = "; it could not be written after that, so later telecommands are forgotten"
            notice = Notice("warning", notice.name, notice.text + loss)
        self.notices.append(notice)
        self._storage.open_recording(is_restart=True)
        if has_changed or file.is_stale:
            self._storage.record_state()
        self.save(is_start=True)

    def _restore(self, path: Path) -> bool:
        """True if the core's state may not follow from the journal's inputs."""
        checkpoint, entries = read_saved(path)
        try:
            self._config = flown_config(path, checkpoint, self._config)
            self._go_back_to(checkpoint.core)
            status = decode(checkpoint.status)
            earlier = [_reply(data) for _, _, data in checkpoint.replies]
            journal = self._exchanges(entries)
        except InputError:
            raise
        except (ValueError, msgpack.UnpackException) as error:
            raise DamagedError(path, str(error)) from None
        self._storage.config = self._config
        self._storage.exchanges = checkpoint.exchanges + len(journal)
        self._replies = {(number, time_ns): data for number, time_ns, data in checkpoint.replies}
        if isinstance(status, Status):
            self.status.post(status)

        published = Published(exchange.reply for exchange in journal if exchange.reply)
        recovery = Recovery(self._config, earlier, journal)
        if checkpoint.build == build() or not (journal and all(reply for _, reply in journal)):
            answers = self._go_through(recovery, journal)
        elif not (answers := self._go_the_same_way(recovery, journal, published)):
            recovery = Recovery(self._config, earlier, journal, only_follows=True)
            self._go_back_to(checkpoint.core)
            self._core.hold_goals(max(reply.time_ns for _, reply in journal if reply) + 1)
            answers = self._go_through(recovery, journal)
        self._post(journal, answers, published)
        return recovery.has_amended or bool(journal and checkpoint.build != build())

    def _go_through(self, recovery: Recovery, journal: Sequence[Exchange]) -> list[list[Reply]]:
        """This core's replies to each exchange."""
        answers = []
        for exchange, following in pairwise([*journal, None]):
            assert exchange
            if not (exchange.reply or following):
                self._open_exchange = _OpenExchange(recovery, exchange, self._core.snapshot())
            answers.append(recovery.run(self._core, exchange, following and following.inputs))
        return answers

    def _go_the_same_way(
        self, recovery: Recovery, journal: Sequence[Exchange], published: Published
    ) -> list[list[Reply]]:
        """Empty, unless this core soon comes to the goal states and plans of the other release."""
        rehearse()
        try:
            with self._planner.with_patience(_PATIENCE_S):
                answers = self._go_through(recovery, journal)
        except OutOfPatience:
            return []
        if not published.is_matched_by(Published(chain.from_iterable(answers))):
            return []
        self._core.adopt(published.goals.values(), published.plans.values())
        return answers

    def _post(
        self, journal: Sequence[Exchange], answers: Sequence[list[Reply]], published: Published
    ) -> None:
        """The status shows what was published, and then what only this core has concluded."""
        for (inputs, reply), replies in zip(journal, answers, strict=True):
            modes = {name: mode for own in replies for name, mode in own.modes.items()}
            for told in [reply.model_copy(update={"modes": modes})] if reply else replies:
                self.status.post(told)
            self._remember(inputs, reply or replies[-1])
        own = Published(chain(*(own for e, own in zip(journal, answers, strict=True) if e.reply)))
        self.status.post(Reply(sequence=0, time_ns=0, goals=tuple(published.verdicts_only_in(own))))
        for event in published.errors_only_in(own):
            when = wording.date(self._config.epoch, to_s(event.time_ns))
            text = f"{event.spacecraft} at {when}: {event.text}"
            self.notices.append(Notice("error", event.name, text[:LONGEST_TEXT]))

    def _exchanges(self, entries: Sequence[bytes]) -> list[Exchange]:
        """Where the journal lacks a reply, the recording may have it."""
        pairs = [_split(entry) for entry in entries]
        lacking = {inputs for inputs, answer in pairs if not answer}
        path = self._storage.recording_path
        recorded = recorded_replies(path, lacking) if path and lacking else {}
        journal = []
        for data, answer in pairs:
            if not isinstance(inputs := decode(data), Cycle | Coast):
                raise ValueError(f"its journal holds a {inputs.type}")
            answer = answer or recorded.get(data, b"")
            journal.append(Exchange(inputs, _reply(answer) if answer else None))
        return journal

    def _settle(self, last: _OpenExchange, following: Cycle | Coast) -> None:
        """Run the open exchange again, now that the next input shows what came of it."""
        self._go_back_to(last.snapshot_before)
        for reply in last.recovery.run(self._core, last.exchange, following):
            self.status.post(reply.model_copy(update={"events": ()}))
        self._core.amend_orders((), (), skip_ids=_SKIPPED_IDS)  # Its status may yet be on its way.
        self._open_exchange = None
        self._storage.record_state()
        self.save()


def _split(entry: bytes) -> tuple[bytes, bytes]:
    """A journal entry's input, and its reply if it has one."""
    unpacker = msgpack.Unpacker()
    unpacker.feed(entry)
    unpacker.skip()
    return entry[: unpacker.tell()], entry[unpacker.tell() :]


def _reply(data: bytes) -> Reply:
    if not isinstance(reply := decode(data), Reply):
        raise ValueError(f"it holds a {reply.type} in place of a reply")
    return reply
