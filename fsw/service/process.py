"""The life of the service's process: warm-up, signals, and a parent's orders."""

import gc
import json
import logging
import os
import queue
import signal
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack

from pydantic import ValidationError

from fsw.core import warm_up
from fsw.service.launch import Launch
from fsw.service.node import Node, open_node
from interfaces.config.flight import FlightConfig
from interfaces.files import InputError

_ORPHAN_GRACE_S = 5.0  # Time to close the files once the parent has gone.

_log = logging.getLogger(__name__)


def serve(launch: Launch) -> None:
    """Serve until a signal says stop."""
    logging.basicConfig(format="fsw: %(message)s")
    logging.getLogger("fsw").setLevel(logging.INFO)
    config, flight_name = launch.load()
    with ExitStack() as resources:
        node = _start(config, resources, flight_name)
        is_stopping = _catch_signals()
        print(f"Serving on {node.endpoint}, telemetry on {node.telemetry_endpoint}", flush=True)
        node.serve(until=is_stopping)
        _log.info("stopped: %s", node.summary())


def serve_parent(first: Launch) -> None:
    """Serve one flight after another, each named by a line on standard input, until that closes.

    Only the compiled code outlives a flight: sockets, files and the core are all made anew.
    """
    logging.basicConfig(format="fsw: %(message)s")
    orders: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
    threading.Thread(target=_read_orders, args=(orders,), daemon=True).start()
    with ExitStack() as resources:
        node: Node | None = _start(first.load()[0], resources)
        is_stopping = _catch_signals()
        _tell_parent(node)
        while not is_stopping():
            if node:
                node.serve(until=lambda: is_stopping() or not orders.empty())
            try:
                order = orders.get(timeout=0.1)
            except queue.Empty:
                continue
            resources.close()
            if order is None:
                return
            node = _obey(order, resources)


def _obey(order: bytes, resources: ExitStack) -> Node | None:
    try:
        if b"".join(order.split()) == b"{}":
            node = None
        else:
            config, _ = Launch.model_validate_json(order).load()
            node = resources.enter_context(open_node(config, warm_up))
    except (InputError, ValidationError) as error:
        print(json.dumps({"error": str(error)}), flush=True)
        return None
    _tell_parent(node)
    return node


def _start(config: FlightConfig, resources: ExitStack, flight_name: str | None = None) -> Node:
    node = resources.enter_context(open_node(config, warm_up, flight_name))
    gc.freeze()  # A full collection over all that was imported would overrun a fast cycle.
    return node


def _tell_parent(node: Node | None) -> None:
    ready = node and {"endpoint": node.endpoint, "telemetry_endpoint": node.telemetry_endpoint}
    print(json.dumps(ready or {}), flush=True)


def _catch_signals() -> Callable[[], bool]:
    """The cycle in hand is finished first. A second signal ends the process at once."""
    caught: list[int] = []

    def catch(number: int, frame: object) -> None:
        caught.append(number)
        signal.signal(number, signal.SIG_DFL)

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, catch)
    return lambda: bool(caught)


def _read_orders(orders: "queue.SimpleQueue[bytes | None]") -> None:
    # Unbuffered, because Python aborts at exit if a thread holds the lock of sys.stdin.
    with open(0, "rb", buffering=0, closefd=False) as pipe:
        for line in pipe:
            if line.strip():
                orders.put(line)
    orders.put(None)
    time.sleep(_ORPHAN_GRACE_S)
    os._exit(3)  # The parent has gone and the main thread is stuck. Storage survives a kill.
