"""A flight service as a child process. It ends when this process does, however that ends."""

import json
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple, Self
from weakref import WeakSet

from groundsim.errors import RunError

# -P keeps the working folder's files from shadowing the installed packages.
FSW_COMMAND = (sys.executable, "-P", "-m", "fsw")

_IDLE = Path(__file__).with_name("idle.toml")
_START_TIMEOUT_S = 600.0  # The first start compiles.
_FINISH_TIMEOUT_S = 30.0


class FlightFiles(NamedTuple):
    config: Path
    record: Path | None = None
    checkpoint: Path | None = None


class FlightProcess:
    """Hand one to `fly` again and again to keep it warm. No state passes from run to run."""

    def __init__(self, command: Sequence[str] = FSW_COMMAND) -> None:
        self._command = command
        self._child: subprocess.Popen[bytes] | None = None
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._unread = 0  # The child answers its start and each order with one line.
        self.is_flying = False
        _all.add(self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def pid(self) -> int | None:
        return self._child.pid if self._child else None

    def is_alive(self) -> bool:
        return self._child is not None and self._child.poll() is None

    def preload(self) -> None:
        """Start the process now, so that it is ready by the time there is a flight for it."""
        self.begin(FlightFiles(_IDLE))
        self.is_flying = False

    def begin(self, files: FlightFiles, endpoint: str | None = None) -> None:
        """Start a flight without waiting for it; `await_endpoint` does that."""
        paths = {key: path and str(path.resolve()) for key, path in files._asdict().items()}
        self.is_flying = True
        if self.is_alive():
            self._tell(paths)
            return
        self.kill()
        config = str(paths.pop("config"))
        options = [f"--{key}={v}" for key, v in (paths | {"endpoint": endpoint}).items() if v]
        self._child = subprocess.Popen(
            [*self._command, "serve", config, "--child", *options],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,  # A fork then has no buffer to send again, and no lock to wait for.
            start_new_session=True,  # Ctrl-C is for this process, which then ends the flight.
        )
        self._lines, self._unread = queue.SimpleQueue(), 1
        threading.Thread(
            target=_pass_on, args=(self._child.stdout, self._lines), daemon=True
        ).start()

    def await_endpoint(self) -> str:
        answer = self._answer(_START_TIMEOUT_S)
        if "endpoint" not in answer:
            raise RunError(f"the flight process did not start: {answer.get('error', answer)}")
        return str(answer["endpoint"])

    def finish(self) -> None:
        """End the flight in hand and close its recording. The process stays, for the next."""
        self._tell({})
        self._answer(_FINISH_TIMEOUT_S)
        self.is_flying = False

    def kill(self) -> None:
        if child := self._child:
            child.kill()
            child.wait()
            self._close_input()
            self._child = None

    def close(self) -> None:
        try:
            if self.is_flying and self.is_alive():
                with suppress(RunError):
                    self.finish()
        finally:
            self.kill()

    def disown(self) -> None:
        """In a fork. The child is the parent's: left open, its input would let it outlive that."""
        if child := self._child:
            self._close_input()
            child.returncode = 0  # Or Python would warn that it still runs.
            self._child, self.is_flying = None, False

    def exit_reason(self) -> str:
        code = self._child.wait() if self._child else 0
        how = f"was killed by signal {-code}" if code < 0 else f"stopped with exit code {code}"
        return f"the flight process {how}"

    def _tell(self, order: dict[str, Any]) -> None:
        self._unread += 1
        if self._child and self._child.stdin:
            with suppress(OSError):  # If it has died, the wait for its answer says so.
                self._child.stdin.write(json.dumps(order).encode() + b"\n")

    def _answer(self, timeout_s: float) -> dict[str, Any]:
        """To the latest order."""
        try:
            line = self._lines.get(timeout=timeout_s)
        except queue.Empty:
            raise RunError(f"the flight process gave no answer in {timeout_s:g} s") from None
        if line is None:
            raise RunError(self.exit_reason())
        self._unread -= 1
        return self._answer(timeout_s) if self._unread else json.loads(line)

    def _close_input(self) -> None:
        if self._child and self._child.stdin:
            with suppress(OSError):
                self._child.stdin.close()


def _disown_all() -> None:
    for process in _all:
        process.disown()


_all: WeakSet[FlightProcess] = WeakSet()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_disown_all)


def _pass_on(output: IO[bytes], lines: queue.SimpleQueue[str | None]) -> None:
    """A thread, since a pipe cannot be read with a timeout on every system."""
    with output:
        for line in output:
            if line.startswith(b"{"):
                lines.put(line.decode())
    lines.put(None)
