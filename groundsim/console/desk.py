"""Telecommands from the page: checked and armed, and then sent exactly once."""

import secrets
import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from pydantic import Base64Bytes, Field

from groundsim.cli.telecommands import action_of, addressees, answer_text, mission_time_ns
from groundsim.console.forms import QUESTIONS, Json
from groundsim.console.live import Live
from groundsim.console.moment import Moment, Sent
from groundsim.console.wording import terms_of, utc
from groundsim.formats.names import file_stem
from groundsim.formats.prediction import write_prediction
from groundsim.formats.writing import frame_for_export
from interfaces import wording
from interfaces.files import InputError, validate
from interfaces.link import Connection, LinkError
from interfaces.messages.session import Refusal, Welcome
from interfaces.messages.telecommands import Action, Prediction, Result, Telecommand
from interfaces.schema import Model, Text
from interfaces.timebase import to_s

ARMED_S = 60.0
_GREETING_S = 5.0
_ANSWER_S = 60.0  # and two cycles


class NotAllowedError(Exception):
    """The request is well formed, but the console will not do it."""


class Draft(Model):
    """A form as it was filled in."""

    action: Text
    spacecraft: tuple[Text, ...] = ()
    values: dict[Text, Text] = Field({}, max_length=64)
    at: Text = ""
    after: Text = ""
    file: Base64Bytes | None = None


@dataclass(frozen=True)
class _Armed:
    telecommand: Telecommand
    welcome: Welcome
    frame: str
    until_s: float


class Desk:
    def __init__(self, live: Live, may_command: bool, is_stopping: Callable[[], bool]) -> None:
        self._live, self._may_command, self._is_stopping = live, may_command, is_stopping
        self._armed: dict[str, _Armed] = {}
        self._lock = threading.Lock()

    def objection(self, welcome: Welcome, is_question: bool = False) -> str:
        if welcome.read_only:
            return "The console's key has the role of observer."
        if not (self._may_command or is_question):
            return "The console was started without --command."
        return ""

    def arm(self, draft: Draft) -> Json:
        """Raises InputError or NotAllowedError. Nothing reaches the service."""
        with self._live.moment() as moment:
            moment = self._answering(moment)
        if objection := self.objection(moment.welcome, draft.action in QUESTIONS):
            raise NotAllowedError(objection)
        values = dict(draft.values)
        frame = frame_for_export(values.pop("frame", "GCRF"))
        telecommand = _telecommand(draft, values, moment)
        now_s = time.monotonic()
        with self._lock:
            self._armed = {k: v for k, v in self._armed.items() if v.until_s > now_s}
            self._armed[telecommand.id] = _Armed(
                telecommand, moment.welcome, frame, now_s + ARMED_S
            )
        return {
            "id": telecommand.id,
            "action": telecommand.action.kind,
            "spacecraft": telecommand.spacecraft,
            "terms": terms_of(telecommand, moment.epoch),
            "isQuestion": telecommand.action.kind in QUESTIONS,
            "seconds": ARMED_S,
        }

    def disarm(self, command_id: str) -> None:
        with self._lock:
            self._armed.pop(command_id, None)

    def send(self, command_id: str) -> Json:
        """Waits for the result. Whatever comes of it, the telecommand is no longer armed."""
        with self._lock, self._live.moment() as moment:
            armed = self._armed.pop(command_id, None)
            if not armed or armed.until_s < time.monotonic():
                raise NotAllowedError("It is not armed: it was sent already, or has lapsed.")
            moment = self._answering(moment)
            if armed.welcome is not moment.welcome:
                raise NotAllowedError("The service has restarted since it was armed.")
            self._live.history.append(sent := Sent(armed.telecommand, moment.date(moment.now_ns)))
        period_s = to_s(moment.welcome.cycle_ns) / (moment.status.health.realtime_rate or 1e9)
        result = self._deliver(sent, moment.welcome, _ANSWER_S + 2 * period_s)
        answer = {"outcome": sent.outcome, "answer": sent.answer}
        if result and result.ephemeris:
            return answer | {"file": _oem(result.ephemeris, moment.epoch, armed.frame)}
        return answer

    def _answering(self, moment: Moment | None) -> Moment:
        if not moment or moment.link.state == "lost":
            raise NotAllowedError("The service does not answer, so nothing was sent.")
        return moment

    def _deliver(self, sent: Sent, welcome: Welcome, timeout_s: float) -> Result | None:
        """On a connection of its own, and with none of the repeats that `Client` makes."""
        live, answer = self._live, None
        try:
            with Connection(live.name, "operator", "console", keys=live.keys) as link:
                if link.handshake(_GREETING_S).epoch != welcome.epoch:
                    raise LinkError("another flight has taken the service's place")
                if not link.send(sent.telecommand):
                    raise LinkError("the connection broke")
                answer = self._await(link, timeout_s)
        except LinkError as error:
            sent.outcome, sent.answer = "rejected", f"It was not sent: {error}."
            return None
        if answer is None:
            sent.outcome = "unanswered"
            sent.answer = "No result came. It may yet be carried out, and will not be sent again."
        elif isinstance(answer, Refusal):
            sent.outcome, sent.answer = "rejected", answer.reason
        else:
            sent.answer = _answer(answer, datetime.fromisoformat(welcome.epoch))
            sent.outcome = "accepted" if answer.accepted else "rejected"
            return answer
        return None

    def _await(self, link: Connection, timeout_s: float) -> Result | Refusal | None:
        deadline_s = time.monotonic() + timeout_s
        while time.monotonic() < deadline_s and not self._is_stopping():
            if isinstance(answer := link.receive(0.1), Result | Refusal):
                return answer
        return None


def _telecommand(draft: Draft, values: dict[str, str], moment: Moment) -> Telecommand:
    welcome = moment.welcome.model_copy(update={"time_ns": moment.now_ns})
    action = _action(draft, values, welcome)
    names = addressees(action, list(draft.spacecraft), welcome)
    if strangers := set(names) - set(welcome.spacecraft):
        raise InputError(f"there is no spacecraft {min(strangers)!r}")
    fields = {
        "id": f"{action.kind}-{secrets.token_hex(6)}",
        "spacecraft": names,
        "action": action,
        "at_ns": mission_time_ns(draft.at, "at", lambda: welcome) if draft.at else None,
        "after": draft.after or None,
    }
    return validate(Telecommand, fields, "the telecommand")


def _action(draft: Draft, values: dict[str, str], welcome: Welcome) -> Action:
    """A page gives a file's bytes, and never a path on this machine."""
    if odd := [key for key in values if key == "file" or not key.replace(".", "").isidentifier()]:
        raise InputError(f"{odd[0]!r} is not a field of the form")
    with tempfile.TemporaryDirectory(prefix="console-") as folder:
        path = Path(folder, "message")
        if draft.file is not None:
            path.write_bytes(draft.file)
            values = values | {"file": str(path)}
        try:
            return action_of(draft.action, [f"{k}={v}" for k, v in values.items()], lambda: welcome)
        except InputError as error:
            raise InputError(str(error).replace(str(path), "the file")) from None


def _answer(result: Result, epoch: datetime) -> str:
    """The reason for a refusal, or what a question asked for."""
    lines = [result.reason, *answer_text(result, epoch).splitlines()[1:]]
    if result.plan:
        lines += [
            f"{utc(epoch, burn.start_ns)}  {wording.vector(burn.dv_rtn_m_s)} m/s  {burn.state}"
            for burn in result.plan.burns
        ] or ["No burn is to come."]
    return "\n".join(filter(None, lines))


def _oem(prediction: Prediction, epoch: datetime, frame: str) -> Json:
    with tempfile.TemporaryDirectory(prefix="console-") as folder:
        path = Path(folder, f"{file_stem(prediction.spacecraft)}.oem")
        write_prediction(prediction, epoch, path, frame)
        return {"name": path.name, "text": path.read_text(encoding="utf-8")}
