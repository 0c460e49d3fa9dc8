"""The primary header of a space packet (CCSDS 133.0-B-2).

It is packed here because the spacepackets library needs a Rust compiler on the newest Python.
"""

import struct
from typing import NamedTuple, Self

PRIMARY_BYTES = 6
# The version, the packet type, and the flag of a secondary header, as five bits.
TELEMETRY, TELECOMMAND = 0b00001, 0b00011

_WORDS = struct.Struct(">HHH")
_UNSEGMENTED, _COUNTS = 0b11, 2**14


class Header(NamedTuple):
    kind: int
    apid: int
    sequence_count: int
    size: int  # of the whole packet
    sequence_flags: int = _UNSEGMENTED

    @classmethod
    def unpack(cls, data: bytes | bytearray) -> Self:
        identity, sequence, length = _WORDS.unpack_from(data)
        flags, count = divmod(sequence, _COUNTS)
        return cls(identity >> 11, identity & 0x7FF, count, PRIMARY_BYTES + length + 1, flags)

    @property
    def is_of_a_whole_packet(self) -> bool:
        return self.kind >> 2 == 0 and self.sequence_flags == _UNSEGMENTED

    def pack(self) -> bytes:
        sequence = self.sequence_flags * _COUNTS + self.sequence_count % _COUNTS
        return _WORDS.pack(self.kind << 11 | self.apid, sequence, self.size - PRIMARY_BYTES - 1)
