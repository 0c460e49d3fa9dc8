"""One file that holds a checkpoint and, after it, the journal of the inputs taken since.

    "ORBITKEEPER STATE\\n", format (u32), frame, frame, ...
    frame = length (u32), CRC-32 of the payload, CRC-32 of those eight bytes, payload

The first frame is the checkpoint. A new one is written beside the file and renamed over it, which
empties the journal in the same step. So a kill leaves at worst a torn last frame, whose reply was
never sent. Anything else that is wrong is damage.
"""

import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import msgpack
from pydantic import ValidationError

from interfaces.files import InputError
from interfaces.schema import Count, Model

FORMAT = 1

_MAGIC = b"ORBITKEEPER STATE\n"
_WORD = struct.Struct("<I")
_FRAME = struct.Struct("<III")
# These bound the time that a restart takes.
_MAX_JOURNAL_ENTRIES = 2000
_MAX_JOURNAL_BYTES = 4 * 2**20


class Checkpoint(Model):
    settings: str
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
    if (found := _WORD.unpack_from(data, len(_MAGIC))[0]) != FORMAT:
        raise InputError(
            f"{path}: the checkpoint has format {found} and this version reads format {FORMAT}; "
            "use the version that wrote it, or remove it to start a new flight"
        )
    frames = list(_frames(path, data, start))
    if not frames:
        raise DamagedError(path, "it is cut off")
    try:
        return Saved(Checkpoint.model_validate(msgpack.unpackb(frames[0])), frames[1:])
    except (ValidationError, ValueError):
        raise DamagedError(path, "its contents are not a checkpoint") from None


class StateFile:
    """The writing side. It exists only once a checkpoint has been saved."""

    def __init__(self, path: Path, checkpoint: Checkpoint) -> None:
        self._path = path
        self._file = self._replace(checkpoint)
        self._entries = self._bytes = 0

    @property
    def is_long(self) -> bool:
        return self._entries >= _MAX_JOURNAL_ENTRIES or self._bytes >= _MAX_JOURNAL_BYTES

    def append(self, inputs: bytes, to_disk: bool) -> None:
        """Survives a kill when this returns; with `to_disk`, a power cut too."""
        self._file.write(_frame(inputs))
        self._file.flush()
        if to_disk:
            os.fsync(self._file.fileno())
        self._entries += 1
        self._bytes += len(inputs)

    def save(self, checkpoint: Checkpoint) -> None:
        self._file.close()
        self._file = self._replace(checkpoint)
        self._entries = self._bytes = 0

    def close(self) -> None:
        self._file.close()

    def _replace(self, checkpoint: Checkpoint) -> BinaryIO:
        draft = self._path.with_name(self._path.name + ".new")
        with draft.open("wb") as file:
            file.write(_MAGIC + _WORD.pack(FORMAT) + _frame(msgpack.packb(vars(checkpoint))))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self._path)
        if os.name == "posix":  # The rename is on disk only when its folder is.
            folder = os.open(self._path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
        return self._path.open("ab")


def _frame(payload: bytes) -> bytes:
    head = struct.pack("<II", len(payload), zlib.crc32(payload))
    return head + _WORD.pack(zlib.crc32(head)) + payload


def _frames(path: Path, data: bytes, start: int) -> Iterator[bytes]:
    while start + _FRAME.size <= len(data):
        length, payload_crc, head_crc = _FRAME.unpack_from(data, start)
        # The length has its own checksum, or damage to it would pass for a torn frame.
        if zlib.crc32(data[start : start + 8]) != head_crc:
            raise DamagedError(path, f"a checksum fails at byte {start}")
        payload = data[start + _FRAME.size : start + _FRAME.size + length]
        if len(payload) < length:
            return
        if zlib.crc32(payload) != payload_crc:
            raise DamagedError(path, f"a checksum fails at byte {start}")
        yield payload
        start += _FRAME.size + length
