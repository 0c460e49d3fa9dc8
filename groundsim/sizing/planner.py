"""The flight side's planner, as a child process. It prices transfers as they would be flown."""

import json
import subprocess
from contextlib import suppress
from typing import Any, Self

from groundsim.errors import RunError
from groundsim.run.process import FSW_COMMAND
from interfaces.pricing import Answer


class Planner:
    """It starts at once, so that it loads while this process does."""

    def __init__(self) -> None:
        self._answers: dict[str, Answer] = {}
        self._child = subprocess.Popen(
            [*FSW_COMMAND, "price"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            start_new_session=True,  # Ctrl-C is for this process, which then ends the child.
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._child.kill()
        with suppress(OSError):
            self._child.communicate()

    def ask(self, request: dict[str, Any]) -> Answer:
        """The request is that of `fsw plan`, with one goal."""
        line = json.dumps(request)
        if line not in self._answers:
            assert self._child.stdout
            with suppress(OSError):  # If it has died, the lack of an answer says so.
                print(line, file=self._child.stdin, flush=True)
            if not (answer := next((a for a in self._child.stdout if a.startswith("{")), None)):
                raise RunError(f"the planner stopped with exit code {self._child.wait()}")
            self._answers[line] = Answer.model_validate_json(answer)
        return self._answers[line]
