"""Client sockets, with the options that ZeroMQ's defaults get wrong for this link."""

import math

import zmq

from interfaces.files import InputError
from interfaces.link.endpoints import Endpoint
from interfaces.link.keys import ClientKeys

Socket = zmq.Socket[bytes]

# pyzmq's flags are enums, whose arithmetic is slow enough to show in a round trip.
NO_WAIT = int(zmq.DONTWAIT)

# A host that loses power closes no connection. The system finds such a peer within a minute.
KEEPALIVE: dict[int, int] = {
    zmq.TCP_KEEPALIVE: 1,
    zmq.TCP_KEEPALIVE_IDLE: 30,
    zmq.TCP_KEEPALIVE_INTVL: 5,
    zmq.TCP_KEEPALIVE_CNT: 6,
}
# A client must find it sooner, and through a proxy too, since only a client can connect again.
# libzmq aborts the process if a heartbeat meets a full queue, so the service sends none.
_HEARTBEATS: dict[int, int] = {
    zmq.HEARTBEAT_IVL: 1000,
    zmq.HEARTBEAT_TIMEOUT: 10_000,
    zmq.RCVHWM: 0,
}


def connect(
    kind: int, endpoint: Endpoint, keys: ClientKeys | None, options: dict[int, int | bytes]
) -> Socket:
    if "*" in str(endpoint):
        raise InputError(f"{endpoint} has a wildcard; give the endpoint that the service printed")
    socket: Socket = zmq.Context.instance().socket(kind)
    socket.linger = 0
    socket.ipv6 = endpoint.is_ipv6
    socket.reconnect_ivl = 20
    socket.reconnect_ivl_max = 500
    for option, value in (*_HEARTBEATS.items(), *options.items()):
        socket.set(option, value)
    try:
        if keys:
            socket.curve_publickey = keys.own.public_key.encode()
            socket.curve_secretkey = keys.own.secret_key.encode()
            socket.curve_serverkey = keys.service_key.encode()
        socket.connect(str(endpoint))
    except zmq.ZMQError as error:
        socket.close()
        raise InputError(f"cannot connect to {endpoint}: {error.strerror}") from None
    return socket


def milliseconds(timeout_s: float) -> int:
    """A timeout as ZeroMQ takes it. Rounded up, so that a short wait does not spin."""
    return math.ceil(min(max(timeout_s, 0.0), 1e6) * 1e3)
