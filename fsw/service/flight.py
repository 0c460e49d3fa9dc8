"""The flight core made durable: each step is recorded and journalled before anyone hears of it."""

from pathlib import Path

import msgpack

from fsw.core import FlightCore
from fsw.service.archive import begin_recording, resume_recording
from fsw.service.board import Board, has_news
from fsw.service.checkpoint import Checkpoint, DamagedError, StateFile, read_saved
from fsw.service.health import Vitals
from fsw.service.peers import RefusedError
from fsw.service.planner import Planner
from interfaces.codec import decode, encode
from interfaces.config.flight import FlightConfig
from interfaces.files import InputError
from interfaces.messages.cycles import Coast, Cycle, Reply
from interfaces.messages.session import Status
from interfaces.recording import Topic
from interfaces.recording.layout import core_settings
from interfaces.recording.writer import Recorder
from interfaces.timebase import to_ns

MAX_GAP_DAYS = 30
_MAX_GAP_NS = to_ns(MAX_GAP_DAYS * 86400)
_REPLIES_KEPT = 4


def check_time(inputs: Cycle | Coast, last_ns: int | None) -> None:
    """A wild time would keep the core busy for long, and it could never go back."""
    if last_ns is not None and inputs.time_ns - last_ns > _MAX_GAP_NS:
        raise RefusedError("unexpected", f"time_ns is over {MAX_GAP_DAYS} days after the last")


def run_core(core: FlightCore, inputs: Cycle | Coast) -> Reply:
    return core.step(inputs) if inputs.type == "cycle" else core.coast(inputs)


class Flight:
    """Goes on from the configuration's checkpoint if that exists."""

    def __init__(self, config: FlightConfig, planner: Planner) -> None:
        self.board = Board(vehicle.name for vehicle in config.controlled)
        self.was_restored = False
        self._config = config
        self._core = FlightCore(config, planner.submit)
        self._exchanges = 0
        self._replies: dict[tuple[int, int], bytes] = {}
        self._recorder: Recorder | None = None
        self._state_file: StateFile | None = None
        try:
            self._open_storage(planner)
        except OSError as error:
            raise InputError(f"{error.filename}: {error.strerror}; choose another path") from None

    @property
    def time_ns(self) -> int | None:
        return self._core.time_ns

    def earlier_reply(self, inputs: Cycle | Coast) -> bytes | None:
        return self._replies.get((inputs.sequence, inputs.time_ns))

    def advance(self, inputs: Cycle | Coast, encoded: bytes) -> tuple[Reply, bytes]:
        """Take one step. When this returns, a kill can no longer undo it."""
        try:
            reply, answer = self._step(inputs)
        except Exception:
            self.note(Topic.INPUT, encoded)  # So that a replay reproduces the failure.
            raise
        # The journal is written last: a restart cuts the recording back to agree with it.
        if self._recorder:
            self._recorder.exchange(inputs.time_ns, encoded, reply.time_ns, answer)
        if self._state_file:
            self._state_file.append(encoded, to_disk=bool(reply.commands or reply.results))
        return reply, answer

    def note(self, topic: Topic, data: bytes) -> None:
        if self._recorder:
            self._recorder.note(topic, self.time_ns or 0, data)

    def save(self, only_if_due: bool = False) -> None:
        """Replace the journal with a checkpoint."""
        if self._state_file and (self._state_file.is_long or not only_if_due):
            self._state_file.save(self._checkpoint())

    def close(self) -> None:
        if self._state_file:
            self._state_file.close()
        if self._recorder:
            self._recorder.close()

    def _step(self, inputs: Cycle | Coast) -> tuple[Reply, bytes]:
        reply = run_core(self._core, inputs)
        answer = self._replies[inputs.sequence, inputs.time_ns] = encode(reply)
        if len(self._replies) > _REPLIES_KEPT:
            del self._replies[next(iter(self._replies))]
        if has_news(reply):
            self.board.post(reply)
        self._exchanges += 1
        return reply, answer

    def _checkpoint(self) -> Checkpoint:
        return Checkpoint(
            settings=core_settings(self._config),
            exchanges=self._exchanges,
            core=self._core.snapshot(),
            status=encode(self.board.status(Vitals().report(self.time_ns, None))),
            replies=tuple((*key, answer) for key, answer in self._replies.items()),
        )

    def _open_storage(self, planner: Planner) -> None:
        recording, checkpoint = self._config.storage.recording, self._config.storage.checkpoint
        if recording and checkpoint and Path(recording).resolve() == Path(checkpoint).resolve():
            raise InputError(f"{recording}: the recording and the checkpoint need a file each")
        if checkpoint and Path(checkpoint).exists():
            self._restore(Path(checkpoint), planner)
        if recording:
            self._open_recording(Path(recording))
        if checkpoint:
            Path(checkpoint).parent.mkdir(parents=True, exist_ok=True)
            self._state_file = StateFile(Path(checkpoint), self._checkpoint())

    def _restore(self, path: Path, planner: Planner) -> None:
        checkpoint, journal = read_saved(path)
        try:
            # Parsed again, so that a key added since, at its default, is no difference.
            settings = core_settings(FlightConfig.model_validate_json(checkpoint.settings))
            if settings == core_settings(self._config):
                self._core = FlightCore.restore(self._config, checkpoint.core, planner.submit)
            status, entries = decode(checkpoint.status), [decode(entry) for entry in journal]
        except ValueError as error:
            raise DamagedError(path, str(error)) from None
        if settings != core_settings(self._config):
            raise InputError(
                f"{path}: the checkpoint is from another flight configuration; "
                "serve that one, or remove the checkpoint to start a new flight"
            )
        self._exchanges = checkpoint.exchanges
        self._replies = {(number, time_ns): data for number, time_ns, data in checkpoint.replies}
        if isinstance(status, Status):
            self.board.post(status)
        for inputs in entries:
            if not isinstance(inputs, Cycle | Coast):
                raise DamagedError(path, f"its journal holds a {inputs.type}")
            self._step(inputs)
        self.was_restored = True

    def _open_recording(self, path: Path) -> None:
        if self.was_restored:
            self._recorder = resume_recording(path, self._config, self._exchanges)
        if not self._recorder:
            self._recorder = begin_recording(path, self._config, self._exchanges)
            if self._exchanges:
                self.note(Topic.STATE, msgpack.packb(self._core.snapshot()))
