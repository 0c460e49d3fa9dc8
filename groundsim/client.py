"""Command and watch a running flight service from Python.

with Client("tcp://127.0.0.1:5555") as client:
    result = client.goal("deputy", {"kind": "change", "da_km": 1.0})
    print(result.accepted, client.wait_for_goal("deputy", result.id, timeout_s=600).state)
"""

import secrets
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, Self

from interfaces.codec import Publication
from interfaces.files import InputError, validate
from interfaces.link import Connection, LinkTimeout, Subscription, load_client_keys
from interfaces.link.endpoints import parse_endpoint
from interfaces.messages import telecommands as orders
from interfaces.messages.session import Status, Welcome
from interfaces.messages.targets import Target
from interfaces.messages.telecommands import Action, Configuration, Prediction, Result, Telecommand
from interfaces.messages.telemetry import GoalStatus, PlanInHand

__all__ = ["Client"]

Names = str | Sequence[str]

_POLL_S = 0.1
_SILENCE_S = 0.5  # After so long with no publication, ask whether the service has restarted.


class Client:
    """An operator's connection. Calls raise `interfaces.link.LinkError` if they get no answer.

    `spacecraft` is one name or several. A telecommand returns when a cycle has taken it. With
    `at_ns`, or `after` the id of a goal, the flight side keeps it on its timeline until then.
    Any time in `_ns` may be given as a `datetime`, which is in UTC unless it has a zone.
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

    @property
    def epoch(self) -> datetime:
        return datetime.fromisoformat(self.welcome.epoch)

    def goal(self, spacecraft: Names, target: Target | Mapping[str, Any], **terms: Any) -> Result:
        """`terms` are the other fields of a `Goal`, such as `law`, `keep` and `by_ns`."""
        return self._order(spacecraft, orders.Goal, target=target, **terms)

    def abort(self, spacecraft: Names, **when: Any) -> Result:
        return self._order(spacecraft, orders.Abort, **when)

    def retreat(self, spacecraft: Names, **when: Any) -> Result:
        return self._order(spacecraft, orders.Retreat, **when)

    def safe(self, spacecraft: Names, **when: Any) -> Result:
        return self._order(spacecraft, orders.Safe, **when)

    def resume(self, spacecraft: Names, **when: Any) -> Result:
        return self._order(spacecraft, orders.Resume, **when)

    def set_parameter(self, name: str, value: float, **when: Any) -> Result:
        return self._order((), orders.SetParameter, name=name, value=value, **when)

    def approve(self, spacecraft: str, plan: int, **when: Any) -> Result:
        """`plan` is the `number` of its `PlanReport`."""
        return self._order(spacecraft, orders.Approve, plan=plan, **when)

    def veto(self, spacecraft: str, **terms: Any) -> Result:
        """The plan in hand, or with `burn_ns` the one burn of that `nominal_ns`."""
        return self._order(spacecraft, orders.Veto, **terms)

    def burn(self, spacecraft: str, dv_rtn_m_s: Sequence[float], **terms: Any) -> Result:
        """A manual burn, at `start_ns` or as soon as it can be."""
        return self._order(spacecraft, orders.ManualBurn, dv_rtn_m_s=dv_rtn_m_s, **terms)

    def notice(self, spacecraft: str, start_ns: int | datetime, **terms: Any) -> Result:
        """Announce a disturbance or a neighbour's burn, by `dv_rtn_m_s` or `sigma_m_s`."""
        return self._order(spacecraft, orders.Disturbance, start_ns=start_ns, **terms)

    def track(self, name: str, **terms: Any) -> Result:
        """An object that sends no fixes, by `tle`, or by `position_m` and `velocity_m_s`."""
        return self._order((), orders.Track, object=name, **terms)

    def configure(self, spacecraft: Names, **figures: Any) -> Result:
        """Such as `limits={"keep_out_m": 200}`, `thruster={"isp_s": 215}` or `mass_kg=148`."""
        return self._order(spacecraft, orders.Configure, **figures)

    def reset_calibration(self, spacecraft: Names, **when: Any) -> Result:
        return self._order(spacecraft, orders.ResetCalibration, **when)

    def switch_monitor(self, spacecraft: Names, name: str, on: bool, **when: Any) -> Result:
        return self._order(spacecraft, orders.SwitchMonitor, name=name, on=on, **when)

    def select_branch(self, spacecraft: str, branch: int, **when: Any) -> Result:
        return self._order(spacecraft, orders.SelectBranch, branch=branch, **when)

    def conjunction(
        self, spacecraft: str, file: Path | str, radius_m: float | None = None, **terms: Any
    ) -> Result:
        """Send a Conjunction Data Message whose first object is this spacecraft."""
        from interfaces.ephemeris.conjunction import read_conjunction  # It is slow to import.

        action = read_conjunction(file, radius_m).to_action(self.epoch)
        return self._order(spacecraft, type(action), **dict(action) | terms)

    def remove(self, command_id: str, **when: Any) -> Result:
        """Take a telecommand off the timeline. `command_id` is its result's `id`."""
        return self._order((), orders.Remove, telecommand=command_id, **when)

    def timeline(self) -> tuple[Telecommand, ...]:
        """The telecommands that wait, soonest first."""
        return self._read((), orders.ReadTimeline)

    def plan(self, spacecraft: str) -> PlanInHand:
        """Every burn that it means to fire, manual ones too."""
        return self._read(spacecraft, orders.ReadPlan)

    def configuration(self) -> Configuration:
        """The parameters and vehicle figures in force."""
        return self._read((), orders.ReadConfiguration)

    def ephemeris(self, spacecraft: str, **terms: Any) -> Prediction:
        """Its predicted states and covariances, for `span_s` in steps of `step_s`."""
        return self._read(spacecraft, orders.ReadEphemeris, **terms)

    def write_oem(self, ephemeris: Prediction, path: Path | str, frame: str = "GCRF") -> None:
        """In GCRF, EME2000 or ITRF, and in XML if the name ends in .xml. It replaces no file."""
        from groundsim.formats.prediction import write_prediction  # It is slow to import.

        write_prediction(ephemeris, self.epoch, Path(path), frame)

    def send(
        self,
        spacecraft: Names,
        action: Action,
        command_id: str | None = None,
        *,
        at_ns: int | datetime | None = None,
        after: str | None = None,
    ) -> Result:
        """Sending again with the same `command_id` is safe: it is carried out once."""
        names = [spacecraft] if isinstance(spacecraft, str) else list(spacecraft)
        command_id = command_id or f"{action.kind}-{secrets.token_hex(6)}"
        fields = {"id": command_id, "spacecraft": names, "action": action}
        telecommand = validate(
            Telecommand,
            fields | {"at_ns": at_ns, "after": after},
            "the telecommand",
            lambda: self.epoch,
        )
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

    def _order(self, spacecraft: Names, model: type[Any], **terms: Any) -> Result:
        when = {key: terms.pop(key, None) for key in ("at_ns", "after")}
        source = f"the {model.model_fields['kind'].default}"
        action = validate(model, terms, source, lambda: self.epoch)
        return self.send(spacecraft, action, **when)

    def _read(self, spacecraft: Names, model: type[Any], **terms: Any) -> Any:
        """The answer is under the action's own name."""
        result, kind = self._order(spacecraft, model, **terms), model.model_fields["kind"].default
        if (answer := getattr(result, kind)) is None:
            raise InputError(f"the flight service gave no {kind}: {result.reason}")
        return answer

    def _telemetry_endpoint(self) -> str:
        """The service knows its port, but not the address by which we reach it."""
        port = parse_endpoint(self.welcome.telemetry_endpoint).port
        return str(self._link.endpoint._replace(port=port))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
