"""Who may connect: anyone on loopback, or the holders of listed CURVE keys."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

import zmq

from fsw.service.rate_limiter import RateLimiter
from interfaces.config.service import KeyRole, LinkConfig
from interfaces.files import InputError, load_toml
from interfaces.link.endpoints import Endpoint, parse_endpoint
from interfaces.link.keys import KeyPair
from interfaces.link.sockets import KEEPALIVE, Socket

if TYPE_CHECKING:
    from zmq.auth.thread import ThreadAuthenticator

_log = logging.getLogger(__name__)


def choose_endpoints(link: LinkConfig) -> tuple[Endpoint, Endpoint]:
    """Where to listen and where to publish, if the configuration makes that safe."""
    listen = parse_endpoint(link.endpoint)
    publish = parse_endpoint(link.telemetry_endpoint or f"{listen.host}:*")
    for endpoint in (listen, publish):
        if not endpoint.is_loopback and not link.key_file:
            raise InputError(
                f"{endpoint} is not loopback, so it needs CURVE; make keys with `fsw keygen`, "
                "then set link.key_file and link.clients"
            )
    return listen, publish


class Gate:
    """Owns the ZeroMQ context, and binds sockets that admit only the allowed clients."""

    def __init__(self, link: LinkConfig) -> None:
        self._keys = load_toml(KeyPair, Path(link.key_file)) if link.key_file else None
        self._roles = link.roles()
        able = [client for client in link.clients if self._roles[client.public_key] == "simulator"]
        if len(able) > 1 and not able[0].role:
            names = ", ".join(client.name for client in able)
            _log.warning("any of %s can take the simulator's place; give each a role", names)
        self._last_stranger = ""
        self._stranger_reports = RateLimiter(per_s=0.1, burst=3)
        self._context = zmq.Context()
        self._sockets: list[Socket] = []
        self._watched: list[Socket] = []
        self._authenticator = self._start_authenticator() if self._keys else None

    @property
    def is_encrypted(self) -> bool:
        return self._keys is not None

    def role(self, public_key: str) -> KeyRole:
        """Without keys, any client may do anything."""
        return self._roles[public_key] if self.is_encrypted else "simulator"

    def callback(self, domain: str, public_key: bytes) -> bool:
        """pyzmq's authenticator asks this, on its own thread, about each new connection."""
        key = public_key.decode()
        if key not in self._roles and key != self._last_stranger:  # It tries again and again.
            self._last_stranger = key
            if self._stranger_reports.take():
                _log.warning("a client was turned away: its key %s is not in link.clients", key)
        return key in self._roles

    def bind(self, kind: int, endpoint: Endpoint, options: dict[int, int]) -> Socket:
        socket: Socket = self._context.socket(kind)
        self._sockets.append(socket)
        socket.linger = 100  # Long enough for a last answer; the default is for ever.
        socket.ipv6 = endpoint.is_ipv6
        for option, value in (KEEPALIVE | options).items():
            socket.set(option, value)
        if self._keys:
            socket.curve_secretkey = self._keys.secret_key.encode()
            socket.curve_server = True
            socket.zap_domain = b"orbitkeeper"
        try:
            socket.bind(str(endpoint))
        except zmq.ZMQError as error:
            cause = zmq.strerror(error.errno or 0)
            raise InputError(f"cannot listen on {endpoint}: {cause}; choose another") from None
        return socket

    def watch(self, socket: Socket, events: int) -> Socket:
        """A socket that reports these events. If its queue could fill, it would stall the other."""
        address = f"inproc://events-{len(self._sockets)}"
        socket.monitor(address, events)
        reports: Socket = self._context.socket(zmq.PAIR)
        self._sockets.append(reports)
        reports.rcvhwm = 0
        reports.connect(address)
        self._watched.append(socket)
        return reports

    def close(self) -> None:
        for socket in self._watched:
            socket.monitor(None, 0)
        for socket in self._sockets:
            socket.close()
        if self._authenticator:
            self._authenticator.stop()
        self._context.term()

    def _start_authenticator(self) -> "ThreadAuthenticator":
        """Without a ZAP handler, CURVE would admit any key."""
        from zmq.auth.thread import ThreadAuthenticator

        authenticator = ThreadAuthenticator(self._context)
        authenticator.configure_curve_callback("orbitkeeper", self)
        authenticator.start()
        return authenticator
