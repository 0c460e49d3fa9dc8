"""Opens the recording for a flight, and never overwrites another."""

import itertools
import logging
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from interfaces.config.flight import FlightConfig
from interfaces.files import InputError
from interfaces.recording import Topic, read_recording
from interfaces.recording.layout import MAGIC, core_settings
from interfaces.recording.storage import lock, size_without_zeros
from interfaces.recording.writer import Recorder

_log = logging.getLogger(__name__)


def resume_recording(path: Path, config: FlightConfig, exchanges: int) -> Recorder | None:
    """The recorder of a restarted flight, if the file is that flight's and ends where it does."""
    try:
        recording = read_recording(path)
    except InputError:
        return None
    if core_settings(recording.config) != core_settings(config):
        return None
    if recorder := Recorder.resume(path, config, exchanges):
        recorder.is_of_this_build = recording.is_of_this_build
    return recorder


def recorded_replies(path: Path, inputs: Collection[bytes]) -> dict[bytes, bytes]:
    """The reply to each of these inputs, as far as the recording has them."""
    replies: dict[bytes, bytes] = {}
    asked = b""
    with suppress(InputError):
        for entry in read_recording(path):
            if entry.topic == Topic.INPUT:
                asked = entry.data
            elif entry.topic == Topic.OUTPUT and asked in inputs:
                replies.setdefault(asked, entry.data)
    return replies


def begin_recording(path: Path, config: FlightConfig, exchanges: int) -> Recorder:
    if path.exists():
        _move_aside(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    return Recorder.create(path, config, exchanges)


def _move_aside(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{path}: not a file; give the recording a name like flight.mcap")
    with path.open("rb") as file:
        lock(file, path)
        start = file.read(len(MAGIC))
        is_blank = not size_without_zeros(file)
    if is_blank:
        path.unlink()
        return
    if start != MAGIC:
        raise InputError(f"{path}: the file exists and is not a recording; choose another name")
    names = (path.with_stem(f"{path.stem}.{number}") for number in itertools.count(1))
    free = next(name for name in names if not name.exists())
    path.rename(free)
    _log.warning("%s held another flight, which is now in %s", path, free)
