"""One ground system's TCP connection. Nothing here waits for it."""

import re
import socket
import time
from collections import Counter, deque
from collections.abc import Iterator, Sequence

from groundsim.gateway.framing import Deframer, Fault
from groundsim.gateway.header import PRIMARY_BYTES, TELEMETRY, Header
from groundsim.gateway.telecommands import CommandPacket
from groundsim.gateway.telemetry import Packet

_SILENCE_S = 2.0  # A packet that pauses for so long is cut.
_READ_BYTES = 4096  # At a time, so that a flood cannot starve the other clients.
_MOST_ROUTINE_BYTES, _MOST_BYTES = 4 * 2**20, 32 * 2**20  # Of unsent packets.
# Yamcs 5.12 may lose a verdict that comes while it is closing the verifiers of the one before.
_VERDICT_GAP_S, _MOST_VERDICTS = 0.1, 1024
# Any web page can have a browser post bytes of its choice to a port on loopback.
_WEB_REQUEST = re.compile(rb"[A-Z]{3,7} /")


class Peer:
    def __init__(self, connection: socket.socket) -> None:
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket, self.is_open, self.is_sending = connection, True, True
        self._deframer, self._unsent = Deframer(), bytearray()
        self._counts: Counter[int] = Counter()
        self._heard_s: float | None = None
        self.verdicts: deque[Sequence[Packet]] = deque(maxlen=_MOST_VERDICTS)
        self._next_verdict_s = 0.0

    def queue(self, packets: Sequence[Packet], is_routine: bool = False) -> int:
        """Returns how many were dropped. Those leave a gap in the sequence counts."""
        has_room = len(self._unsent) < (_MOST_ROUTINE_BYTES if is_routine else _MOST_BYTES)
        for apid, data in packets:
            if has_room:
                header = Header(TELEMETRY, apid, self._counts[apid], PRIMARY_BYTES + len(data))
                self._unsent += header.pack() + data
            self._counts[apid] += 1
        return 0 if has_room else len(packets)

    def write(self) -> None:
        if self.verdicts and time.monotonic() >= self._next_verdict_s:
            self._next_verdict_s = time.monotonic() + _VERDICT_GAP_S
            self.queue(self.verdicts.popleft())
        try:
            if self._unsent:
                del self._unsent[: self.socket.send(self._unsent)]
        except BlockingIOError:
            pass
        except OSError:
            self.is_open = self.is_sending  # What it sent before it left is still to be read.
            self._unsent.clear()

    def read(self) -> Iterator[CommandPacket | Fault]:
        """A client that has only stopped sending still gets its results."""
        try:
            data = self.socket.recv(_READ_BYTES) if self.is_sending else None
        except BlockingIOError:
            data = None
        except OSError:
            data, self.is_open = b"", False
        now_s = time.monotonic()
        if data and self._heard_s is None and _WEB_REQUEST.match(data):
            self.is_open = False
            yield "damaged"
        elif data:
            self._heard_s = now_s
            yield from self._deframer.feed(data)
        elif data == b"" or now_s > (self._heard_s or now_s) + _SILENCE_S:
            self.is_sending &= data is None
            yield from self._deframer.flush()
