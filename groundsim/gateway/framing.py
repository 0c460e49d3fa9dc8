"""Finds the telecommand packets in a stream of bytes, and finds its place again after a fault."""

import binascii
from collections.abc import Iterator
from typing import Literal

from groundsim.gateway.header import PRIMARY_BYTES, TELECOMMAND, Header
from groundsim.gateway.telecommands import HEAD_BYTES, CommandPacket, commands

Fault = Literal["damaged", "cut", "unknown"]

_CRC_BYTES = 2


class Deframer:
    """It gives each whole packet, and one fault for each stretch of other bytes."""

    def __init__(self) -> None:
        self._buffer = bytearray()
        self._is_lost = False  # The buffer does not begin where a packet should.

    def feed(self, data: bytes) -> Iterator[CommandPacket | Fault]:
        self._buffer += data
        return self._take(has_ended=False)

    def flush(self) -> Iterator[CommandPacket | Fault]:
        """After a silence or at the end: no more will come of a packet that has begun."""
        yield from self._take(has_ended=True)
        self._is_lost = False

    def _take(self, has_ended: bool) -> Iterator[CommandPacket | Fault]:
        while self._buffer:
            size, found = self._next()
            if size > len(self._buffer):
                if not has_ended:
                    return
                size, found = 0, "cut"
            if size or not self._is_lost:
                yield found
            self._is_lost = not size
            del self._buffer[: size or 1]

    def _next(self) -> tuple[int, CommandPacket | Fault]:
        """What the buffer begins with, and its size: 0 if that cannot be trusted."""
        buffer = self._buffer
        if len(buffer) < PRIMARY_BYTES:
            return PRIMARY_BYTES, "cut"
        header = Header.unpack(buffer)
        if not header.is_of_a_whole_packet:
            return 0, "damaged"
        size = header.size
        command = commands().get(header.apid) if header.kind == TELECOMMAND else None
        if not command:  # It is skipped whole, since it may wrap a command that is not for now.
            return 0 if self._is_lost else size, "unknown"
        if len(buffer) < HEAD_BYTES:
            return HEAD_BYTES, "cut"
        if not buffer[:HEAD_BYTES].endswith(command.fingerprint):
            return 0, "unknown"
        if size not in (command.size, command.size + _CRC_BYTES):
            return 0, "damaged"
        if len(buffer) < size:
            return size, "cut"
        data = bytes(buffer[:size])
        if not data[: command.size].endswith(command.end_mark):
            return 0, "cut"
        if size > command.size and binascii.crc_hqx(data, 0xFFFF):  # CCSDS's CRC-16
            return size, "damaged"
        return size, CommandPacket(command, data)
