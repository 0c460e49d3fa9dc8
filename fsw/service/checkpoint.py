"""The restart file: a checkpoint and, after it, the journal of the exchanges since.

    "ORBITKEEPER STATE\\n", format (u32), frame, frame, ...
    frame = length (u32), CRC-32 of the payload, CRC-32 of those eight bytes, payload

The first frame is the checkpoint. Each further one is an input and then its reply, both msgpack;
in format 1 it is the input alone. A new checkpoint is written beside the file and renamed over it,
which empties the journal in the same step. So a kill leaves at worst a torn last frame, whose reply
was never sent, and a power cut may leave zeros at the end. Anything else that is wrong is damage.
"""

import os
import struct
import sys
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import msgpack
from pydantic import ValidationError

from interfaces.files import InputError
from interfaces.recording.storage import LOCK_WAIT_S, lock, write_all
from interfaces.schema import Count, Model

FORMAT = 3

_MAGIC = b"ORBITKEEPER STATE\n"
_WORD = struct.Struct("<I")
_FRAME = struct.Struct("<III")
# These bound the time that a restart takes.
_MAX_JOURNAL_ENTRIES = 2000
_MAX_JOURNAL_BYTES = 4 * 2**20


class Checkpoint(Model):
    settings: str
    stated_settings: str | None = None  # Those not left at their defaults. Since format 2.
    build: str = ""  # Of the code that wrote it. Since format 3.
    time_ns: Count | None = None
    exchanges: Count
    core: dict[str, Any]
    status: bytes
    replies: tuple[tuple[Count, Count, bytes], ...]


class Saved(NamedTuple):
    checkpoint: Checkpoint
    journal: list[bytes]


class DamagedError(InputError):
    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(
            f"{path}: the checkpoint is damaged ({cause}), so none of it was loaded; "
            "put back a copy, or remove it to start a new flight"
        )


def read_saved(path: Path) -> Saved:
    """All of the file is checked before any of it is returned."""
    data = path.read_bytes()
    start = len(_MAGIC) + _WORD.size
    if len(data) < start or not data.startswith(_MAGIC):
        raise DamagedError(path, "it does not begin as one does")
    if not 1 <= (found := _WORD.unpack_from(data, len(_MAGIC))[0]) <= FORMAT:
        raise InputError(
            f"{path}: the checkpoint has format {found} and this version reads 1 to {FORMAT}; "
            "use the version that wrote it, or remove it to start a new flight"
        )
    frames = list(_frames(path, data, start))
    if not frames:
        raise DamagedError(path, "it is cut off")
    try:
        return Saved(Checkpoint.model_validate(msgpack.unpackb(frames[0])), frames[1:])
    except (ValidationError, ValueError):
        raise DamagedError(path, "its contents are not a checkpoint") from None


class RestartFile:
    """The writing side. It holds the lock, and changes nothing until the first `save`."""

    def __init__(self, path: Path, lock_wait_s: float = LOCK_WAIT_S) -> None:
        self.path = path
        self._real_path = path.resolve()  # One lock for all the links to it.
        self._real_path.parent.mkdir(parents=True, exist_ok=True)
        self._lock = self._beside(".lock").open("ab")  # The file itself is replaced at each save.
        lock(self._lock, path, lock_wait_s)
        self._file: BinaryIO | None = None
        self._entries = self._bytes = 0

    @property
    def is_long(self) -> bool:
        return self._entries >= _MAX_JOURNAL_ENTRIES or self._bytes >= _MAX_JOURNAL_BYTES

    @property
    def is_stale(self) -> bool:
        """Whether the flight went on after the file could no longer be written."""
        return self._beside(".stale").exists()

    def mark_stale(self) -> None:
        with suppress(OSError):  # An empty file takes no block, so it fits on most full disks.
            self._beside(".stale").touch()

    def append(self, entry: bytes, to_disk: bool) -> None:
        """Survives a kill when this returns; with `to_disk`, a power cut too."""
        assert self._file
        write_all(self._file, _frame(entry))
        if to_disk:
            _force_to_disk(self._file.fileno())
        self._entries += 1
        self._bytes += len(entry)

    def save(self, checkpoint: Checkpoint) -> None:
        """If this fails, the file is as it was."""
        self._close_journal()
        draft = self._beside(".new")
        try:
            with draft.open("wb") as file:
                file.write(_MAGIC + _WORD.pack(FORMAT) + _frame(msgpack.packb(vars(checkpoint))))
                file.flush()
                _force_to_disk(file.fileno())
            draft.replace(self._real_path)
        finally:
            draft.unlink(missing_ok=True)
        self._beside(".stale").unlink(missing_ok=True)
        if os.name == "posix":  # The rename is on disk only when its folder is.
            folder = os.open(self._real_path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
        self._file = self._real_path.open("ab", buffering=0)
        self._entries = self._bytes = 0

    def remove(self) -> None:
        """The flight is over."""
        self._close_journal()
        for suffix in ("", ".stale", ".lock"):
            with suppress(OSError):
                self._beside(suffix).unlink()

    def close(self) -> None:
        self._close_journal()
        self._lock.close()

    def _close_journal(self) -> None:
        if file := self._file:
            self._file = None
            file.close()

    def _beside(self, suffix: str) -> Path:
        return self._real_path.with_name(self._real_path.name + suffix)


def _force_to_disk(descriptor: int) -> None:
    if sys.platform == "darwin":  # There, fsync leaves the data in the drive's cache.
        import fcntl

        fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
    else:
        os.fsync(descriptor)


def _frame(payload: bytes) -> bytes:
    head = struct.pack("<II", len(payload), zlib.crc32(payload))
    return head + _WORD.pack(zlib.crc32(head)) + payload


def _frames(path: Path, data: bytes, start: int) -> Iterator[bytes]:
    zeros_start = len(data.rstrip(b"\0"))
    while start + _FRAME.size <= len(data):
        length, payload_crc, head_crc = _FRAME.unpack_from(data, start)
        end = start + _FRAME.size
        # The length has its own checksum, or damage to it would pass for a torn frame.
        if zlib.crc32(data[start : start + 8]) == head_crc:
            payload, end = data[end : end + length], end + length
            if len(payload) == length and zlib.crc32(payload) == payload_crc:
                yield payload
                start = end
                continue
        if end > zeros_start:
            return
        raise DamagedError(path, f"a checksum fails at byte {start}")
