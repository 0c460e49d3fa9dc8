"""Writes a recording so that a kill loses nothing, and so that a restart can go on with it.

The mcap package's writer cannot append to a file, so this one is built from its record classes.
Messages are unchunked and reach the operating system before the call returns. A call that
fails, as on a full disk, leaves the file as it was.
"""

import os
import platform
import struct
from collections.abc import Iterator
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import BinaryIO

from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode

from interfaces.config.flight import FlightConfig
from interfaces.recording.layout import (
    FORMAT,
    MAGIC,
    METADATA_NAME,
    Topic,
    build,
    core_settings,
    epoch_unix_ns,
)
from interfaces.recording.storage import are_own_zeros, lock, size_without_zeros, write_all

_RECORD = struct.Struct("<BQ")  # Opcode, length.
_MESSAGE = struct.Struct("<BQHIQQ")  # Then channel, sequence, log time, publish time.
_MESSAGE_FIELDS_BYTES = _MESSAGE.size - _RECORD.size
_MESSAGE_OPCODE = int(Opcode.MESSAGE)
_SEQUENCES = 2**32
_ROOM_BYTES = 2**16  # Less room than this would be used up at once, so it is not worth a snapshot.

_CHANNEL_IDS = {topic: number for number, topic in enumerate(Topic, start=1)}
_INPUT, _OUTPUT = _CHANNEL_IDS[Topic.INPUT], _CHANNEL_IDS[Topic.OUTPUT]
# Some viewers read a msgpack channel only if it has a schema. The real ones are in docs/schema.
_SCHEMA = records.Schema(1, b'{"type": "object"}', "jsonschema", "orbitkeeper.Message")
_CHANNELS = [
    records.Channel(id=number, topic=topic, message_encoding="msgpack", metadata={}, schema_id=1)
    for topic, number in _CHANNEL_IDS.items()
]


class Recorder:
    """A message's MCAP sequence is the number of exchanges that the core completed before it."""

    def __init__(self, file: BinaryIO, config: FlightConfig, exchanges: int) -> None:
        self.is_of_this_build = False
        """Whether this code wrote all of the file, so that its inputs lead to the state."""
        self._file = file
        self._size = 0
        self._metadata: records.MetadataIndex | None = None
        self._epoch_ns = epoch_unix_ns(config)
        self._exchanges = exchanges
        self._counts = dict.fromkeys(_CHANNEL_IDS.values(), 0)
        self._first_ns, self._last_ns = 2**64 - 1, 0

    @classmethod
    def create(cls, path: Path, config: FlightConfig, exchanges: int = 0) -> "Recorder":
        description = {
            "format": str(FORMAT),
            "version": version("orbitkeeper"),
            "build": build(),
            "platform": f"{platform.system()} {platform.machine()}",
            "config": core_settings(config),
        }
        start = MAGIC + _serialise(records.Header(profile="", library="orbitkeeper"))
        metadata = _serialise(records.Metadata(METADATA_NAME, description))
        recorder = cls(path.open("xb", buffering=0), config, exchanges)
        lock(recorder._file, path)
        try:
            recorder._append(start + metadata + _serialise(_SCHEMA, *_CHANNELS))
        except OSError:
            recorder._file.close()
            raise
        recorder._metadata = records.MetadataIndex(len(start), len(metadata), METADATA_NAME)
        return recorder

    @classmethod
    def resume(cls, path: Path, config: FlightConfig, exchanges: int) -> "Recorder | None":
        """Go on after that many exchanges. None, with the file untouched, if it ends elsewhere.

        The caller has checked the configuration. What is cut off is a torn record, a summary,
        or the one exchange that was recorded but never journalled, and so never sent.
        """
        recorder = cls(path.open("r+b", buffering=0), config, exchanges)
        lock(recorder._file, path)
        with path.open("rb") as file:
            end = recorder._count_until(file, exchanges % _SEQUENCES)
        if end is None:
            recorder._file.close()
            return None
        recorder._size = end
        recorder._cut_back()
        return recorder

    def exchange(self, input_ns: int, inputs: bytes, output_ns: int, output: bytes) -> None:
        heads = self._head(_INPUT, input_ns, inputs), self._head(_OUTPUT, output_ns, output)
        self._append(b"".join((heads[0], inputs, heads[1], output)))
        self._count(_INPUT, self._epoch_ns + input_ns)
        self._count(_OUTPUT, self._epoch_ns + output_ns)
        self._exchanges += 1

    def note(self, topic: Topic, time_ns: int, data: bytes) -> None:
        self._append(self._head(_CHANNEL_IDS[topic], time_ns, data) + data)
        self._count(_CHANNEL_IDS[topic], self._epoch_ns + time_ns)

    def go_on_from(self, snapshot: bytes, time_ns: int, exchanges: int) -> None:
        """After a gap or an upgrade: the core's state, from which a replay can go on."""
        self._exchanges = exchanges
        self.note(Topic.STATE, time_ns, snapshot)

    def require_room(self) -> None:
        """Raises `OSError` unless the file can grow by a fair amount."""
        try:
            write_all(self._file, bytes(_ROOM_BYTES))
        finally:
            self._cut_back()

    def close(self) -> None:
        """Add the summary that other MCAP tools look for. With no room, it stays as if cut off."""
        statistics = records.Statistics(
            attachment_count=0,
            channel_count=len(_CHANNELS),
            channel_message_counts=self._counts,
            chunk_count=0,
            message_count=sum(self._counts.values()),
            message_end_time=self._last_ns,
            message_start_time=min(self._first_ns, self._last_ns),
            metadata_count=1,
            schema_count=1,
        )
        data_end = _serialise(records.DataEnd(0))
        footer = records.Footer(self._size + len(data_end), summary_offset_start=0, summary_crc=0)
        indexes = [self._metadata] if self._metadata else []
        summary = _serialise(_SCHEMA, *_CHANNELS, statistics, *indexes, footer)
        with suppress(OSError), self._file:
            self._append(data_end + summary + MAGIC)

    def _head(self, channel: int, time_ns: int, data: bytes) -> bytes:
        log_ns = self._epoch_ns + time_ns
        length, sequence = _MESSAGE_FIELDS_BYTES + len(data), self._exchanges % _SEQUENCES
        return _MESSAGE.pack(_MESSAGE_OPCODE, length, channel, sequence, log_ns, log_ns)

    def _append(self, data: bytes) -> None:
        try:
            write_all(self._file, data)
        except OSError:
            self._cut_back()
            raise
        self._size += len(data)

    def _cut_back(self) -> None:
        self._file.seek(self._size)
        self._file.truncate()

    def _count(self, channel: int, log_ns: int) -> None:
        self._counts[channel] += 1
        if log_ns < self._first_ns:
            self._first_ns = log_ns
        if log_ns > self._last_ns:
            self._last_ns = log_ns

    def _count_until(self, file: BinaryIO, exchanges: int) -> int | None:
        """Count the messages that stay, and find where they end."""
        end, completed, channels, dropped = len(MAGIC), 0, 0, 0
        for opcode, head, record_end in _whole_records(file):
            if opcode == Opcode.CHUNK:
                return None  # Another tool has rewritten the file.
            channels += opcode == Opcode.CHANNEL
            if opcode == Opcode.METADATA:
                self._metadata = records.MetadataIndex(end, record_end - end, METADATA_NAME)
            if opcode == Opcode.MESSAGE:
                if len(head) < _MESSAGE.size:
                    return None
                _, _, channel, sequence, log_ns, _ = _MESSAGE.unpack(head)
                if dropped or (channel == _INPUT and sequence == exchanges):
                    dropped += 1
                    continue
                if channel not in self._counts:
                    return None
                self._count(channel, log_ns)
                completed = (sequence + (channel == _OUTPUT)) % _SEQUENCES
            end = record_end
        fits = completed == exchanges and dropped <= 2 and channels == len(_CHANNELS)
        return end if fits else None


def _whole_records(file: BinaryIO) -> Iterator[tuple[int, bytes, int]]:
    """The opcode, first bytes and end of each record in the data section."""
    size, start = os.fstat(file.fileno()).st_size, len(MAGIC)
    zeros_start = size_without_zeros(file)
    while start + _RECORD.size <= size:
        file.seek(start)
        head = file.read(_MESSAGE.size)
        opcode, length = _RECORD.unpack_from(head)
        start += _RECORD.size + length
        if start > size or opcode == Opcode.DATA_END:
            return
        if start > zeros_start and not are_own_zeros(start, zeros_start, size):
            return
        yield opcode, head, start


def _serialise(*items: records.McapRecord) -> bytes:
    builder = RecordBuilder()
    for item in items:
        item.write(builder)
    return builder.end()  # type: ignore[no-untyped-call]
