"""What recordings and restart files both need of a file: one writer, and its end after a crash."""

import os
import sys
import time
from pathlib import Path
from typing import IO

from interfaces.files import InputError

LOCK_WAIT_S = 2.0  # A process that was just killed may hold its lock a moment longer.
_LOCK_POLL_S = 0.05
_BLOCK_BYTES = 2**16
_NUMBER_BYTES = 8


def lock(file: IO[bytes], path: Path, wait_s: float = LOCK_WAIT_S) -> None:
    """Claim `path` for as long as `file` is open. The system lets go of it if the process dies."""
    deadline_s = time.monotonic() + wait_s
    while not _try_lock(file.fileno()):
        if time.monotonic() > deadline_s:
            file.close()
            raise InputError(
                f"{path}: locked, because another flight service is using it; "
                "stop that service, or choose another file"
            )
        time.sleep(_LOCK_POLL_S)


def write_all(file: IO[bytes], data: bytes) -> None:
    """An unbuffered file may take only a part, as it does when the disk fills."""
    written = file.write(data)
    while written < len(data):
        written += file.write(data[written:])


def size_without_zeros(file: IO[bytes]) -> int:
    """After a power cut a file can have its full length, with zeros in place of its last data."""
    position, end = file.tell(), os.fstat(file.fileno()).st_size
    while end:
        start = file.seek(max(end - _BLOCK_BYTES, 0))
        end = start + len(file.read(end - start).rstrip(b"\0"))
        if end > start:
            break
    file.seek(position)
    return end


def are_own_zeros(record_end: int, zeros_start: int, size: int) -> bool:
    """Whether the zeros that end a file may be just the last number of its last record."""
    return record_end == size and size - zeros_start <= _NUMBER_BYTES


if sys.platform == "win32":
    import msvcrt

    def _try_lock(descriptor: int) -> bool:
        position = os.lseek(descriptor, 0, os.SEEK_CUR)
        os.lseek(descriptor, 2**62, os.SEEK_SET)  # Far past the data, so that readers can read.
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError:
            return False
        finally:
            os.lseek(descriptor, position, os.SEEK_SET)
        return True

else:
    import fcntl

    def _try_lock(descriptor: int) -> bool:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True
