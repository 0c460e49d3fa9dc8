"""Command and watch a running flight service from Python.

with Client("tcp://127.0.0.1:5555") as client:
    result = client.goal("deputy", {"kind": "change", "da_km": 1.0})
    print(result.accepted, client.wait_for_goal("deputy", result.id, timeout_s=600).state)
"""

import secrets
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from interfaces.codec import Publication
from interfaces.files import InputError, validate
from interfaces.link import Connection, LinkTimeout, Subscription, load_client_keys
from interfaces.link.endpoints import parse_endpoint
from interfaces.messages.session import Status, Welcome
from interfaces.messages.targets import Target
from interfaces.messages.telecommands import (
    Abort,
    Action,
    Goal,
    Result,
    Resume,
    Safe,
    SetParameter,
    Telecommand,
)
from interfaces.messages.telemetry import GoalStatus

__all__ = ["Client"]

_POLL_S = 0.1
_SILENCE_S = 0.5  # After so long with no publication, ask whether the service has restarted.


class Client:
    """An operator's connection. Calls raise `interfaces.link.LinkError` if they get no answer.

    `spacecraft` is one name or several. A telecommand returns when a cycle has taken it.
    """

    def __init__(
        self,
        endpoint: str,
        *,
        key_file: Path | str | None = None,
        service_key: str | None = None,
        timeout_s: float = 30.0,
    ) -> None:
        if bool(key_file) != bool(service_key):
            raise InputError("CURVE needs both a key file and the service's public key")
        self._keys = load_client_keys(key_file, service_key) if key_file and service_key else None
        self._timeout_s = timeout_s
        self._link = Connection(endpoint, "operator", name="groundsim", keys=self._keys)
        try:
            self._first_welcome = self._link.handshake(timeout_s)
        except LinkTimeout as error:
            self.close()
            raise LinkTimeout(f"{error}; is the service there, and are the keys right?") from None
        except BaseException:
            self.close()
            raise

    @property
    def welcome(self) -> Welcome:
        """The service's epoch, cycle and spacecraft."""
        return self._link.welcome or self._first_welcome

    def goal(
        self, spacecraft: str | Sequence[str], target: Target | Mapping[str, Any], **terms: Any
    ) -> Result:
        """`terms` are the other fields of a `Goal`, such as `law`, `keep` and `by_ns`."""
        return self.send(spacecraft, validate(Goal, {"target": target, **terms}, "the goal"))

    def abort(self, spacecraft: str | Sequence[str]) -> Result:
        return self.send(spacecraft, Abort())

    def safe(self, spacecraft: str | Sequence[str]) -> Result:
        return self.send(spacecraft, Safe())

    def resume(self, spacecraft: str | Sequence[str]) -> Result:
        return self.send(spacecraft, Resume())

    def set_parameter(self, name: str, value: float) -> Result:
        return self.send((), validate(SetParameter, {"name": name, "value": value}, "parameter"))

    def send(
        self, spacecraft: str | Sequence[str], action: Action, command_id: str | None = None
    ) -> Result:
        """Sending again with the same `command_id` is safe: it is carried out once."""
        names = [spacecraft] if isinstance(spacecraft, str) else list(spacecraft)
        command_id = command_id or f"{action.kind}-{secrets.token_hex(6)}"
        fields = {"id": command_id, "spacecraft": names, "action": action}
        telecommand = validate(Telecommand, fields, "the telecommand")
        try:
            return self._link.command(telecommand, self._timeout_s)
        except LinkTimeout as error:
            raise LinkTimeout(
                f"{error}; telecommand {command_id} may still be waiting for the next cycle"
            ) from None

    def status(self) -> Status:
        """The latest telemetry, modes, goals, plans, events and health."""
        return self._link.status(self._timeout_s)

    def wait_for_goal(self, spacecraft: str, goal_id: str, timeout_s: float) -> GoalStatus:
        """Wait until a goal is held, met, missed or dropped. `goal_id` is its result's `id`."""
        deadline_s = time.monotonic() + timeout_s
        while True:
            for goal in self.status().goals:
                if (goal.spacecraft, goal.goal) == (spacecraft, goal_id) and goal.state != "flying":
                    return goal
            if time.monotonic() >= deadline_s:
                raise TimeoutError(f"{goal_id} is still flying, or unknown, after {timeout_s:g} s")
            time.sleep(_POLL_S)

    def follow(self, timeout_s: float = 60.0) -> Iterator[Publication]:
        """What the service publishes from now on, until it has been silent for that long.

        It follows a service that restarts, even if that then publishes on another port.
        """
        deadline_s = time.monotonic() + timeout_s
        while True:
            endpoint = self._telemetry_endpoint()
            with Subscription(endpoint, self._keys) as subscription:
                while endpoint == self._telemetry_endpoint():
                    wait_s = min(deadline_s - time.monotonic(), _SILENCE_S)
                    if message := subscription.receive(wait_s):
                        yield message
                        deadline_s = time.monotonic() + timeout_s
                    elif time.monotonic() >= deadline_s:
                        return
                    else:
                        with suppress(LinkTimeout):  # A new process answers with a new welcome.
                            self._link.status(_SILENCE_S)

    def close(self) -> None:
        self._link.close()

    def _telemetry_endpoint(self) -> str:
        """The service knows its port, but not the address by which we reach it."""
        port = parse_endpoint(self.welcome.telemetry_endpoint).port
        return str(self._link.endpoint._replace(port=port))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
