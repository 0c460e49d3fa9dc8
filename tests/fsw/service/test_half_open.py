"""A client connects again when its connection has gone dead without closing."""

import select
import socket
import threading
from contextlib import ExitStack, contextmanager, suppress

import zmq

from interfaces.link import Connection, Subscription, sockets
from tests.support.service import Service, cycle, write_config


@contextmanager
def relay(endpoint):
    """Its own endpoint, and an event that makes the connections so far fall silent."""
    target, pairs = ("127.0.0.1", int(endpoint.rpartition(":")[2])), {}
    silence, is_over = threading.Event(), threading.Event()

    def run(listener):
        with ExitStack() as opened:
            while not is_over.is_set():
                ready = select.select([listener, *pairs], [], [], 0.02)[0]
                if silence.is_set():
                    pairs.clear()
                    silence.clear()
                    continue
                for source in ready:
                    if source is listener:
                        near = opened.enter_context(listener.accept()[0])
                        far = opened.enter_context(socket.create_connection(target))
                        pairs.update({near: far, far: near})
                    else:
                        with suppress(OSError):
                            pairs[source].sendall(source.recv(2**16))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=run, args=(listener,))
        thread.start()
        try:
            yield f"tcp://127.0.0.1:{listener.getsockname()[1]}", silence
        finally:
            is_over.set()
            thread.join()


def test_a_subscriber_and_an_operator_recover(tmp_path, monkeypatch):
    for option in (zmq.HEARTBEAT_IVL, zmq.HEARTBEAT_TIMEOUT):
        monkeypatch.setitem(sockets._HEARTBEATS, option, sockets._HEARTBEATS[option] // 20)
    with (
        Service(write_config(tmp_path)) as service,
        relay(service.telemetry_endpoint) as (feed_endpoint, silence_feed),
        relay(service.endpoint) as (link_endpoint, silence_link),
        Connection(service.endpoint, "simulator") as simulator,
        Connection(link_endpoint, "operator") as operator,
        Subscription(feed_endpoint) as feed,
    ):
        indices = iter(range(0, 3000, 3))

        def hears_a_new_cycle():
            since_ns = simulator.exchange(cycle(next(indices))).time_ns
            for index in indices:
                simulator.exchange(cycle(index))
                while message := feed.receive(0.02):
                    if message.time_ns > since_ns:
                        return True
            return False

        for _ in range(2):
            assert hears_a_new_cycle()
            assert operator.status(20).health.cycles
            silence_feed.set()
            silence_link.set()
