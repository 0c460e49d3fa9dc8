"""Writes a recording so that a kill loses nothing, and so that a restart can go on with it.

The mcap package's writer cannot append to a file, so this one is built from its record classes.
Messages are unchunked and reach the operating system before the call returns.
"""

import os
import platform
import struct
from collections.abc import Iterator
from importlib.metadata import version
from io import BufferedIOBase
from pathlib import Path

from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode

from interfaces.config.flight import FlightConfig
from interfaces.recording.layout import (
    FORMAT,
    MAGIC,
    METADATA_NAME,
    Topic,
    core_settings,
    epoch_unix_ns,
)

_RECORD = struct.Struct("<BQ")  # Opcode, length.
_MESSAGE = struct.Struct("<BQHIQQ")  # Then channel, sequence, log time, publish time.
_MESSAGE_FIELDS_BYTES = _MESSAGE.size - _RECORD.size
_MESSAGE_OPCODE = int(Opcode.MESSAGE)
_SEQUENCES = 2**32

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

    def __init__(self, file: BufferedIOBase, config: FlightConfig, exchanges: int) -> None:
        self._file = file
        self._epoch_ns = epoch_unix_ns(config)
        self._exchanges = exchanges
        self._counts = dict.fromkeys(_CHANNEL_IDS.values(), 0)
        self._first_ns, self._last_ns = 2**64 - 1, 0

    @classmethod
    def create(cls, path: Path, config: FlightConfig, exchanges: int = 0) -> "Recorder":
        description = {
            "format": str(FORMAT),
            "version": version("orbitkeeper"),
            "platform": f"{platform.system()} {platform.machine()}",
            "config": core_settings(config),
        }
        header = records.Header(profile="", library="orbitkeeper")
        metadata = records.Metadata(METADATA_NAME, description)
        file = path.open("xb")
        file.write(MAGIC + _serialise(header, metadata, _SCHEMA, *_CHANNELS))
        file.flush()
        return cls(file, config, exchanges)

    @classmethod
    def resume(cls, path: Path, config: FlightConfig, exchanges: int) -> "Recorder | None":
        """Go on after that many exchanges. None, with the file untouched, if it ends elsewhere.

        The caller has checked the configuration. What is cut off is a torn record, a summary,
        or the one exchange that was recorded but never journalled, and so never sent.
        """
        recorder = cls(path.open("r+b"), config, exchanges)
        end = recorder._count_until(exchanges % _SEQUENCES)
        if end is None:
            recorder._file.close()
            return None
        recorder._file.truncate(end)
        recorder._file.seek(end)
        return recorder

    def exchange(self, input_ns: int, inputs: bytes, output_ns: int, output: bytes) -> None:
        self._add(_INPUT, input_ns, inputs)
        self._add(_OUTPUT, output_ns, output)
        self._file.flush()
        self._exchanges += 1

    def note(self, topic: Topic, time_ns: int, data: bytes) -> None:
        self._add(_CHANNEL_IDS[topic], time_ns, data)
        self._file.flush()

    def close(self) -> None:
        """Add the summary that other MCAP tools look for."""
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
        with self._file as file:
            file.write(_serialise(records.DataEnd(0)))
            footer = records.Footer(file.tell(), summary_offset_start=0, summary_crc=0)
            file.write(_serialise(_SCHEMA, *_CHANNELS, statistics, footer) + MAGIC)

    def _add(self, channel: int, time_ns: int, data: bytes) -> None:
        log_ns = self._epoch_ns + time_ns
        length, sequence = _MESSAGE_FIELDS_BYTES + len(data), self._exchanges % _SEQUENCES
        self._file.write(_MESSAGE.pack(_MESSAGE_OPCODE, length, channel, sequence, log_ns, log_ns))
        self._file.write(data)
        self._count(channel, log_ns)

    def _count(self, channel: int, log_ns: int) -> None:
        self._counts[channel] += 1
        if log_ns < self._first_ns:
            self._first_ns = log_ns
        if log_ns > self._last_ns:
            self._last_ns = log_ns

    def _count_until(self, exchanges: int) -> int | None:
        """Count the messages that stay, and find where they end."""
        end, completed, channels, dropped = len(MAGIC), 0, 0, 0
        for opcode, head, record_end in _whole_records(self._file):
            if opcode == Opcode.CHUNK:
                return None  # Another tool has rewritten the file.
            channels += opcode == Opcode.CHANNEL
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


def _whole_records(file: BufferedIOBase) -> Iterator[tuple[int, bytes, int]]:
    """The opcode, first bytes and end of each record in the data section."""
    size, start = os.fstat(file.fileno()).st_size, len(MAGIC)
    while start + _RECORD.size <= size:
        file.seek(start)
        head = file.read(_MESSAGE.size)
        opcode, length = _RECORD.unpack_from(head)
        start += _RECORD.size + length
        if start > size or opcode == Opcode.DATA_END:
            return
        yield opcode, head, start


def _serialise(*items: records.McapRecord) -> bytes:
    builder = RecordBuilder()
    for item in items:
        item.write(builder)
    return builder.end()  # type: ignore[no-untyped-call]
