"""Plays a run's cycles to a fresh flight service, as an outside simulator would, and to an echo.

python -m benchmarks.speed.exchange RUN_FOLDER

The run must be flown with --no-batch. Prints the mean seconds for one exchange, ours first.
"""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import zmq

from interfaces.codec import decode, encode
from interfaces.messages.session import Hello
from interfaces.recording import Topic, read_recording

ECHO = """
import json, zmq
with zmq.Context() as context, context.socket(zmq.ROUTER) as socket:
    socket.rcvtimeo = 60_000
    socket.bind("tcp://127.0.0.1:*")
    print(json.dumps({"endpoint": socket.last_endpoint.decode()}), flush=True)
    while True:
        socket.send(socket.recv(), zmq.SNDMORE)
        socket.send(socket.recv())
"""


@contextmanager
def server(*arguments):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, *map(str, arguments)], **pipes) as process:
        try:
            yield json.loads(process.stdout.readline())["endpoint"]
        finally:
            process.kill()


def play(endpoint, requests):
    """The seconds for one exchange, and the last answer."""
    with zmq.Context.instance().socket(zmq.DEALER) as socket:
        socket.linger, socket.rcvtimeo = 0, 60_000
        socket.connect(endpoint)
        socket.send(encode(Hello(role="simulator")))
        socket.recv()
        start_s = time.perf_counter()
        for request in requests:
            socket.send(request)
            answer = socket.recv()
        return (time.perf_counter() - start_s) / len(requests), decode(answer)


def main(run):
    requests = []
    for entry in read_recording(run / "recording.mcap"):
        if entry.topic == Topic.INPUT:
            requests.append(encode(entry.message))
        elif entry.topic == Topic.OUTPUT:
            last_reply = entry.message
    with tempfile.TemporaryDirectory() as folder:
        options = "--child", "--record", Path(folder) / "recording.mcap"
        with server("-m", "fsw", "serve", run / "flight.toml", *options) as endpoint:
            ours_s, answer = play(endpoint, requests)
    if answer != last_reply:
        sys.exit(f"the service did not fly the run again: its last answer is {answer}")
    with server("-c", ECHO) as endpoint:
        bare_s, _ = play(endpoint, requests)
    print(ours_s, bare_s)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
