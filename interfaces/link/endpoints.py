"""Endpoints. Only TCP: a second bind silently takes over an ipc path, and Windows has none."""

import ipaddress
import re
from typing import NamedTuple

from interfaces.files import InputError

_PATTERN = re.compile(r"(?:tcp://)?(\[[0-9a-f:.]+\]|[\w.*-]+):(\d{1,5}|\*)", re.ASCII | re.I)


class Endpoint(NamedTuple):
    host: str
    port: str

    def __str__(self) -> str:
        return f"tcp://{self.host}:{self.port}"

    @property
    def is_ipv6(self) -> bool:
        return self.host.startswith("[")

    @property
    def is_loopback(self) -> bool:
        """A name is never trusted to be loopback, because it can resolve to anything."""
        try:
            return ipaddress.ip_address(self.host.strip("[]")).is_loopback
        except ValueError:
            return False


def parse_endpoint(text: str) -> Endpoint:
    """The port is `*` if the system is to choose one."""
    match = _PATTERN.fullmatch(text.strip())
    if not match or (match[2] != "*" and int(match[2]) > 65535):
        raise InputError(f"{text!r} is not an endpoint; write it like tcp://127.0.0.1:5555")
    host = "127.0.0.1" if match[1].lower() == "localhost" else match[1]
    return Endpoint(host, match[2] if match[2].strip("0") else "*")
