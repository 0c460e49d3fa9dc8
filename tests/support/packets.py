"""A ground system that knows only the printed dictionary, and starts gateways for it."""

import io
import socket
import struct
import subprocess
import sys
import time
import warnings
from contextlib import contextmanager
from functools import cache
from xml.etree import ElementTree

from space_packet_parser import XtcePacketDefinition

from groundsim.gateway.xtce import dictionary
from tests.support.service import ROOT

PATIENCE_S = 30


@cache
def printed(*spacecraft):
    return dictionary(spacecraft)


@cache
def parser(*spacecraft):
    return XtcePacketDefinition.from_xtce(io.BytesIO(printed(*spacecraft).encode()))


@cache
def commanding():
    root = ElementTree.fromstring(printed())
    types = {kind.get("name"): kind for kind in root.find(".//{*}ArgumentTypeSet")}
    return types, {meta.get("name"): meta for meta in root.find(".//{*}MetaCommandSet")}


def decode(packet, *spacecraft):
    """By space_packet_parser, which warns if a packet has more or fewer bits than it should."""
    with warnings.catch_warnings(action="error"):
        return dict(parser(*spacecraft).parse_bytes(packet))


def encode(command, /, **values):
    types, commands = commanding()
    arguments = {each.get("name"): each for each in commands[command].iterfind(".//{*}Argument")}
    assert values.keys() <= arguments.keys()
    bits = ""
    for entry in commands[command].find(".//{*}EntryList"):
        if name := entry.get("argumentRef"):
            value = values.get(name, arguments[name].get("initialValue"))
            data = _encoded(types[arguments[name].get("argumentTypeRef")], value)
            bits += f"{int.from_bytes(data):0{8 * len(data)}b}"
        else:
            bits += f"{int(entry.get('binaryValue'), 16):0{entry.get('sizeInBits')}b}"
    return int(bits, 2).to_bytes(len(bits) // 8)


def _encoded(kind, value):
    if "String" in kind.tag:
        size = int(kind.findtext(".//{*}FixedValue")) // 8
        return (value if isinstance(value, bytes) else value.encode()).ljust(size, b"\0")
    if "Float" in kind.tag:
        return struct.pack(">d", float(value))
    if "Boolean" in kind.tag:
        value = ["False", "True"].index(str(value))
    if "Enumerated" in kind.tag and isinstance(value, str):
        value = kind.find(f".//{{*}}Enumeration[@label='{value}']").get("value")
    size = int(kind.find("{*}IntegerDataEncoding").get("sizeInBits")) // 8
    return int(value).to_bytes(size, signed=size > 1)


@contextmanager
def gateway(endpoint, *options):
    """Gives the port that it has printed."""
    command = [sys.executable, "-m", "groundsim", "gateway", endpoint, *map(str, options)]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        try:
            host, _, port = process.stdout.readline().rpartition(":")
            assert host == "tcp://127.0.0.1"
            yield int(port)
        finally:
            process.terminate()
    assert process.returncode == 0


class Station:
    """It decodes every packet that it reads, and keeps them."""

    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port), PATIENCE_S)
        self._file, self.packets = self.socket.makefile("rb"), []

    def send(self, command, /, **values):
        self.socket.sendall(encode(command, **values))

    def wait_for(self, **values):
        """The next packet with these values."""
        deadline_s = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline_s:
            header = self._file.read(6)
            self.packets.append(decode(header + self._file.read(int.from_bytes(header[4:]) + 1)))
            if values.items() <= self.packets[-1].items():
                return self.packets[-1]
        raise TimeoutError(values)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._file.close()
        self.socket.close()
