"""Reads a recording as a stream, as far as it goes."""

import io
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from mcap import records
from mcap.stream_reader import StreamReader
from pydantic import ValidationError

from interfaces.codec import MalformedMessage, Message, decode
from interfaces.config.flight import FlightConfig
from interfaces.files import InputError
from interfaces.recording.layout import FORMAT, MAGIC, METADATA_NAME, Topic, build, epoch_unix_ns
from interfaces.recording.storage import are_own_zeros, size_without_zeros


class Entry(NamedTuple):
    topic: Topic
    time_ns: int
    data: bytes

    @property
    def message(self) -> Message:
        """Every topic but `STATE` holds messages."""
        return decode(self.data)


@dataclass
class Recording:
    """Iterate over it for its entries. After a full pass, `is_cut_off` is known."""

    path: Path
    config: FlightConfig
    version: str
    platform: str
    is_cut_off: bool = False
    build: str = ""  # The first release wrote none.

    @property
    def is_of_this_build(self) -> bool:
        return self.build == build()

    def __iter__(self) -> Iterator[Entry]:
        known = {topic.value: topic for topic in Topic}
        topics: dict[int, Topic] = {}
        epoch_ns = epoch_unix_ns(self.config)
        try:
            for record in _records(self.path):
                if isinstance(record, records.Message) and record.channel_id in topics:
                    yield Entry(topics[record.channel_id], record.log_time - epoch_ns, record.data)
                elif isinstance(record, records.Channel) and record.topic in known:
                    topics[record.id] = known[record.topic]
        except EOFError:
            self.is_cut_off = True


def read_recording(path: Path | str) -> Recording:
    """Raises `InputError` if the file is not a recording that this version reads."""
    path = Path(path)
    description = _description(path)
    if description.get("format") != str(FORMAT):
        raise InputError(
            f"{path}: the recording has format {description.get('format')!r} and this version "
            f"reads format {FORMAT}; upgrade Orbitkeeper"
        )
    try:
        config = FlightConfig.model_validate_json(description.get("config", ""))
    except ValidationError as error:
        cause = error.errors()[0]["msg"]
        raise InputError(f"{path}: the recorded configuration is damaged: {cause}") from None
    version, platform = description.get("version", ""), description.get("platform", "")
    return Recording(path, config, version, platform, build=description.get("build", ""))


def _description(path: Path) -> dict[str, str]:
    try:
        for record in _records(path):
            if isinstance(record, records.Metadata) and record.name == METADATA_NAME:
                return record.metadata
    except EOFError:
        raise InputError(f"{path}: the recording is cut off before its configuration") from None
    raise InputError(f"{path}: Orbitkeeper did not write this MCAP file; give a recording.mcap")


def _records(path: Path) -> Iterator[records.McapRecord]:
    """Raises `EOFError` after the last whole record of a file that was cut off."""
    try:
        file = _WholeReads(io.FileIO(path))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; give a run's recording.mcap") from None
    with file:
        if not file.peek(len(MAGIC)).startswith(MAGIC):
            raise InputError(f"{path}: not an MCAP file; give a run's recording.mcap")
        size = os.fstat(file.fileno()).st_size  # Now, because a writer may yet finish the file.
        zeros_start = size_without_zeros(file)
        try:
            for record in StreamReader(file, record_size_limit=2**30).records:
                if zeros_start < size and file.tell() > zeros_start:
                    may_be_whole = are_own_zeros(file.tell(), zeros_start, size)
                    if may_be_whole and isinstance(record, records.Message) and _decodes(record):
                        yield record
                    raise EOFError
                yield record
        except EOFError:
            file.seek(size - len(MAGIC))
            if file.tell() and file.peek(len(MAGIC)).startswith(MAGIC):
                raise InputError(f"{path}: damaged: a record runs past the end") from None
            raise
        except Exception as error:  # The library lets its parsers' many errors through.
            if zeros_start < size and file.tell() >= zeros_start:
                raise EOFError from None
            raise InputError(f"{path}: damaged near byte {file.tell()}: {error}") from None


def _decodes(record: records.Message) -> bool:
    try:
        decode(record.data)
    except MalformedMessage:
        return False
    return True


class _WholeReads(io.BufferedReader):
    """The library would take a short read for a whole field."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size is None or size < 0:
            raise ValueError("a record is shorter than its fields")
        if size > 2**20 and size > os.fstat(self.fileno()).st_size:
            raise EOFError
        data = super().read(size)
        if len(data) < size:
            raise EOFError
        return data
