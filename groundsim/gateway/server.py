"""The gateway's loop: it joins a flight service to the ground systems that connect to it."""

import logging
import math
import select
import socket
import time
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from functools import lru_cache, partial

from groundsim.follower import Follower, News
from groundsim.gateway.latest import Latest
from groundsim.gateway.messages import GatewayStatus, Verdict, Verification
from groundsim.gateway.peer import Peer
from groundsim.gateway.telecommands import CommandPacket
from groundsim.gateway.telemetry import Downlink, Packet, packets
from groundsim.gateway.uplink import Uplink
from interfaces.ephemeris import timescales
from interfaces.files import InputError
from interfaces.link import ClientKeys
from interfaces.messages.session import Refusal, Status, Welcome

_HOST = "127.0.0.1"  # Space packets carry no proof of their sender.
_MOST_CLIENTS = 64
_IDLE_S = 0.02  # Between looks at the service, when all is quiet.
_STATUS_S, _GREETING_S, _ABSENT_S = 1.0, 2.0, 5.0
_NEWS_AT_A_TIME = 100

_log = logging.getLogger(__name__)


class Gateway:
    """The service need not be there yet. Use it from one thread."""

    def __init__(self, endpoint: str, keys: ClientKeys | None = None, port: int = 0) -> None:
        self._follower = Follower(endpoint, keys)
        try:
            self._listener = socket.create_server((_HOST, port))
        except OSError as error:
            self._follower.close()
            raise InputError(f"--port {port}: {error.strerror}; choose another") from None
        self._listener.setblocking(False)
        self.address = "tcp://{}:{}".format(*self._listener.getsockname())
        self._uplink = Uplink(endpoint, keys, self._broadcast)
        self._peers: list[Peer] = []
        self._latest, self._counts = Latest(), Counter[str]()
        self._welcome: Welcome | None = None
        self._status: Status | None = None
        self._time_ns, self._heard_s, self._report_s = 0, -math.inf, -math.inf
        self._was_absent, self._started_s = False, time.monotonic()

    def step(self) -> None:
        """Does what there is to do, or waits a moment."""
        is_quiet = self._follow()
        # A first client waits a moment for the service, so that its first command is not refused.
        if not self._welcome and time.monotonic() < self._started_s + _GREETING_S:
            time.sleep(_IDLE_S)
            return
        self._accept()
        for peer in self._peers:
            for found in peer.read():
                self._take(peer, found)
        self._uplink.step()
        if time.monotonic() >= self._report_s:
            self._report()
        for peer in list(self._peers):
            peer.write()
            if not peer.is_open:
                peer.socket.close()
                self._peers.remove(peer)
        if is_quiet:
            senders = [peer.socket for peer in self._peers if peer.is_sending]
            select.select([self._listener, *senders], [], [], _IDLE_S)

    def close(self) -> None:
        for peer in self._peers:
            peer.socket.close()
        self._listener.close()
        self._uplink.close()
        self._follower.close()

    def _follow(self) -> bool:
        """Returns whether it has caught up with the service."""
        status = self._status
        for _ in range(_NEWS_AT_A_TIME):
            if news := self._follower.receive(0.0):
                self._hear(news)
                continue
            # A status overtakes publications, so it is used only when they have all had their turn.
            if status and status is self._status:
                self._status = None
                for message in self._latest.missed(status):
                    self._broadcast(message)
            return True
        return False

    def _hear(self, news: News) -> None:
        if isinstance(news, Refusal):
            _log.warning("the flight service refuses the gateway: %s", news.reason)
            return
        self._heard_s = time.monotonic()
        if isinstance(news, Status):
            self._status, self._time_ns = news, news.health.time_ns or 0
        elif isinstance(news, Welcome):
            self._welcome, self._status, self._report_s = news, None, -math.inf
            self._time_ns = news.time_ns or 0
            self._latest.forget_states()
            self._broadcast(news)
        elif self._latest.add(news):
            self._broadcast(news)

    def _accept(self) -> None:
        with suppress(BlockingIOError, ConnectionError):
            connection, _ = self._listener.accept()
            if len(self._peers) >= _MOST_CLIENTS:
                _log.warning("a client was turned away, since %d are connected", _MOST_CLIENTS)
                connection.close()
                return
            self._peers.append(peer := Peer(connection))
            self._report_s = -math.inf
            for message in (self._welcome, *self._latest) if self._welcome else ():
                self._send(message, [peer])

    def _take(self, peer: Peer, found: CommandPacket | str) -> None:
        if isinstance(found, str):
            self._counts[found] += 1
            self._report_s = -math.inf
            return
        self._counts["commands"] += 1
        self._uplink.submit(found, self._welcome, self._time_ns, partial(self._verify, peer, found))

    def _verify(self, peer: Peer, packet: CommandPacket, verdict: Verdict, reason: str) -> None:
        verification = Verification(
            command=packet.command.name,
            id=packet.text("id"),
            spacecraft=packet.text("spacecraft"),
            sequence_count=packet.sequence_count,
            verdict=verdict,
            reason=reason,
        )
        # A verifier starts from the last values, and those would pass the next such command if it
        # too has no count. Yamcs may lose one packet for each of the two verifiers that it closes.
        blanks = [] if packet.sequence_count else self._packets(Verification()) * 3
        peer.verdicts.append(self._packets(verification) + blanks)

    def _report(self) -> None:
        now_s = time.monotonic()
        self._report_s, is_absent = now_s + _STATUS_S, now_s > self._heard_s + _ABSENT_S
        if is_absent != self._was_absent and now_s > self._started_s + _ABSENT_S:
            self._was_absent = is_absent
            absent = "does not answer; is it there, and are the keys right? The gateway waits"
            _log.warning("the flight service %s", absent if is_absent else "answers")
        link = {"service": "absent" if is_absent else "connected", "clients": len(self._peers)}
        self._broadcast(GatewayStatus.model_validate(link | self._counts))

    def _broadcast(self, message: Downlink) -> None:
        if self._peers:
            self._send(message, self._peers)

    def _send(self, message: Downlink, peers: Iterable[Peer]) -> None:
        packed = self._packets(message)
        is_routine = message.type in ("telemetry", "health")
        for peer in peers:
            self._counts["dropped"] += peer.queue(packed, is_routine)

    def _packets(self, message: Downlink) -> list[Packet]:
        if not self._welcome:
            return list(packets(message, time.time_ns() // 10**6))
        time_ns = getattr(message, "time_ns", None)
        utc_ms = _utc_ms(self._welcome.epoch, self._time_ns if time_ns is None else time_ns)
        return list(packets(message, utc_ms))


@lru_cache(maxsize=16)
def _utc_ms(epoch: str, time_ns: int) -> int:
    """Mission time counts leap seconds, and Unix time does not."""
    instant_ns = timescales.instant_of(datetime.fromisoformat(epoch)) + time_ns
    return round(timescales.datetime_of(instant_ns).timestamp() * 1e3)
