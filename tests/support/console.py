"""A console process, and a flight service that a thread feeds with cycles."""

import http.client
import json
import subprocess
import sys
import threading
import time
from contextlib import suppress
from urllib.parse import urlsplit

from interfaces.link import Connection, LinkError
from tests.support.service import ROOT, cycle

BROWSER_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
]


def eventually(find, timeout_s=120):
    deadline_s = time.monotonic() + timeout_s
    while not (found := find()):
        assert time.monotonic() < deadline_s, "it did not happen"
        time.sleep(0.1)
    return found


class Console:
    """A `groundsim` command whose first line is the console's address."""

    def __init__(self, *arguments, verb="console"):
        command = [sys.executable, "-m", "groundsim", verb, *map(str, arguments)]
        self.process = subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True)
        self.url = self.process.stdout.readline().strip()
        self.address, self.token = urlsplit(self.url).netloc, self.url.partition("token=")[2]

    def request(self, path, body=None, **headers):
        """The status, text and headers. A header that is None is left out."""
        headers = {"Authorization": f"Bearer {self.token}"} | headers
        data = body if isinstance(body, bytes | None) else json.dumps(body)
        connection = http.client.HTTPConnection(self.address, timeout=120)
        sent = {key: value for key, value in headers.items() if value}
        connection.request("GET" if body is None else "POST", path, data, sent)
        response = connection.getresponse()
        answer = response.status, response.read().decode(), response.headers
        connection.close()
        return answer

    def call(self, route, /, **body):
        status, text, _ = self.request(f"/api/{route}", body)
        assert status == 200, text
        return json.loads(text)

    def view(self, view="fleet", **query):
        return self.call("view", view=view, **query)

    def await_link(self, state):
        return eventually(lambda: self.view()["link"]["state"] == state)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.process.terminate()
        self.process.communicate()


class Simulator:
    """Sends a cycle of 10 s twenty times a second, in lock-step, and waits out a restart."""

    def __init__(self, endpoint, keys=None):
        self.replies, self._is_over = [], threading.Event()
        self._thread = threading.Thread(target=self._run, args=(endpoint, keys))
        self._thread.start()

    def _run(self, endpoint, keys):
        with Connection(endpoint, "simulator", keys=keys) as link:
            while not self._is_over.wait(0.05):
                with suppress(LinkError):
                    self.replies.append(link.exchange(cycle(len(self.replies)), timeout_s=1))

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._is_over.set()
        self._thread.join()
