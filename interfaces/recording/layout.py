"""What the writer and the reader of a recording agree on."""

import hashlib
from enum import StrEnum
from functools import cache
from pathlib import Path

from interfaces.config.flight import FlightConfig

FORMAT = 1
METADATA_NAME = "orbitkeeper"
MAGIC = b"\x89MCAP0\r\n"


class Topic(StrEnum):
    """The channels, all msgpack. A message's log time is its mission time, on the Unix scale."""

    INPUT = "/core/input"  # Each Cycle or Coast, as the flight core took it.
    OUTPUT = "/core/output"  # The Reply to the input before it.
    STATE = "/core/state"  # The core's snapshot, where the inputs before do not lead to it.
    RECEIVED = "/link/received"  # Messages that are not themselves the core's input.
    SENT = "/link/sent"  # Messages that are not the core's output, or a part of it.


def core_settings(config: FlightConfig) -> str:
    """As JSON, all of the configuration that can change what the flight core does."""
    return config.model_dump_json(exclude={"link", "storage"})


@cache
def build() -> str:
    """A digest of the flight side's source, which tells apart code of the same version number."""
    digest, root = hashlib.sha256(), Path(__file__).parents[2]
    for package in ("fsw", "interfaces"):
        for path in sorted((root / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


def epoch_unix_ns(config: FlightConfig) -> int:
    """MCAP's times have no sign, so an epoch before 1970 counts as 1970."""
    return min(max(round(config.epoch.timestamp() * 1e6) * 1000, 0), 2**63)
