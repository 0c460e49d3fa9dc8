"""The recording and the restart file of a flight. A file that fails never stops the flight."""

import errno
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import msgpack

from fsw.service.archive import begin_recording, resume_recording
from fsw.service.checkpoint import Checkpoint, RestartFile
from interfaces.config.flight import FlightConfig
from interfaces.files import InputError
from interfaces.messages.cycles import Reply
from interfaces.messages.telemetry import Severity
from interfaces.recording import Topic
from interfaces.recording.writer import Recorder

# Each try at a failed file costs a snapshot. Lock-step outruns the clock, so exchanges count too.
_RETRY_S = 1.0
_RETRY_EXCHANGES = 100
_REPEAT_ALARM_S = 600.0  # Or it would drop out of the status, which has only the last events.
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Notice(NamedTuple):
    severity: Severity
    name: str
    text: str


@dataclass
class _Condition:
    """Whether a file is being written, and what is lost while it is not."""

    title: str
    loss: str
    cause: str | None = None
    tried_s: float = 0.0
    tried_exchanges: int = 0
    alarmed_s: float = 0.0


class Storage:
    """`checkpoint` gives the flight's state. It is called only between steps."""

    def __init__(
        self,
        config: FlightConfig,
        checkpoint: Callable[[], Checkpoint],
        default_file: RestartFile | None,
    ) -> None:
        recording, restart = config.storage.recording, config.storage.checkpoint
        if recording and restart and Path(recording).resolve() == Path(restart).resolve():
            raise InputError(f"{recording}: the recording and the checkpoint need a file each")
        self.notices: list[Notice] = []
        """Alarms and their ends, for the service to announce and clear."""
        self.exchanges = 0
        self.recording_path = Path(recording) if recording else None
        self.restart_file = RestartFile(Path(restart)) if restart else default_file
        self.config, self._checkpoint = config, checkpoint
        self._recorder: Recorder | None = None
        self._recording = _Condition(f"the recording {recording}", "it will have a gap")
        self._restarting = _Condition(
            f"the checkpoint {self.restart_file and self.restart_file.path}",
            "a restart would forget the telecommands and orders from now on",
        )

    def open_recording(self, is_restart: bool) -> None:
        if path := self.recording_path:
            with self._watching(self._recording, is_start=True):
                if is_restart:
                    self._recorder = resume_recording(path, self.config, self.exchanges)
                if not (self._recorder and self._recorder.is_of_this_build):
                    self._record_state()

    def record_state(self) -> None:
        """For when the core's state does not follow from what the recording holds."""
        if self._recorder and not self._recording.cause:
            with self._watching(self._recording):
                self._record_state()

    def note(self, topic: Topic, time_ns: int, data: bytes) -> None:
        if self._recorder and not self._recording.cause:
            with self._watching(self._recording):
                self._recorder.note(topic, time_ns, data)

    def store(self, input_ns: int, inputs: bytes, reply: Reply, answer: bytes) -> None:
        """The journal is written last: a restart cuts the recording back to agree with it."""
        self.exchanges += 1
        try:
            if self._recording.cause:
                self._retry_recording()
            elif self._recorder:
                self._recorder.exchange(input_ns, inputs, reply.time_ns, answer)
        except OSError as error:
            self._fail(self._recording, error)
        if not self.restart_file:
            return
        is_vital = bool(reply.commands or any(not result.ephemeris for result in reply.results))
        if not self._restarting.cause:
            try:
                self.restart_file.append(inputs + answer, to_disk=is_vital)
                return
            except OSError as error:
                self._fail(self._restarting, error)
                is_vital = True  # A snapshot may fit where the journal does not.
        if is_vital or self._is_retry_due(self._restarting):
            self.save()

    def save(self, is_start: bool = False) -> None:
        """Replace the journal with a snapshot."""
        if self.restart_file:
            with self._watching(self._restarting, is_start):
                self.restart_file.save(self._checkpoint())

    def save_if_due(self) -> None:
        if self.restart_file and self.restart_file.is_long and not self._restarting.cause:
            self.save()

    def close(self) -> None:
        if self.restart_file:
            self.restart_file.close()
        if self._recorder:
            self._recorder.close()

    def _record_state(self) -> None:
        assert self.recording_path
        if not self._recorder:
            self._recorder = begin_recording(self.recording_path, self.config, self.exchanges)
        if self.exchanges:
            checkpoint = self._checkpoint()
            state = msgpack.packb(checkpoint.core)
            self._recorder.go_on_from(state, checkpoint.time_ns or 0, self.exchanges)

    def _retry_recording(self) -> None:
        if self._is_retry_due(self._recording):
            with self._watching(self._recording):
                if self._recorder:
                    self._recorder.require_room()
                self._record_state()

    def _is_retry_due(self, file: _Condition) -> bool:
        return (
            self.exchanges - file.tried_exchanges >= _RETRY_EXCHANGES
            or time.monotonic() - file.tried_s >= _RETRY_S
        )

    @contextmanager
    def _watching(self, file: _Condition, is_start: bool = False) -> Iterator[None]:
        """At the start, any failure but a lack of room is a mistake in the path."""
        try:
            yield
        except (OSError, InputError) as error:
            if is_start and getattr(error, "errno", None) not in _NO_ROOM:
                raise
            self._fail(file, error)
        else:
            if file.cause:
                file.cause = None
                text = f"{file.title} is being written again"
                self.notices.append(Notice("info", "storage-recovered", text))

    def _fail(self, file: _Condition, error: Exception) -> None:
        now_s, is_new = time.monotonic(), not file.cause
        file.cause = getattr(error, "strerror", None) or str(error)
        file.tried_s, file.tried_exchanges = now_s, self.exchanges
        if is_new or now_s - file.alarmed_s >= _REPEAT_ALARM_S:
            file.alarmed_s = now_s
            text = f"{file.title} cannot be written ({file.cause}); the flight goes on, but "
            self.notices.append(Notice("error", "storage-failed", text + file.loss))
            if file is self._restarting and self.restart_file:
                self.restart_file.mark_stale()
