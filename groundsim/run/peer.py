"""The link to one flight service: a child process, or one that somebody else runs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import TypeVar

from groundsim.errors import RunError
from groundsim.run.process import FlightFiles, FlightProcess
from interfaces.codec import encode
from interfaces.config.flight import FlightConfig
from interfaces.config.service import HOW_TO_START_ANEW
from interfaces.files import InputError
from interfaces.link import ClientKeys, Connection, LinkError, LinkTimeout
from interfaces.messages.cycles import Coast, Cycle, Reach, Reply
from interfaces.messages.session import Health, Welcome
from interfaces.recording import Topic
from interfaces.recording.writer import Recorder
from interfaces.timebase import to_ns, to_s
from interfaces.wording import date

Answer = TypeVar("Answer", Reply, Reach)

_NAME = "groundsim"
_FIRST_WAIT_S = 0.5  # For a reply, before the request is sent again.
_CONNECT_TIMEOUT_S = 60.0


@dataclass(frozen=True)
class LinkOptions:
    connect: str | None
    keys: ClientKeys | None
    realtime_rate: float | None
    timeout_s: float
    on_start: Callable[[str], None] | None = None  # It is told the endpoint before the first cycle.
    pace: float | None = None  # In lock-step, the most mission seconds to a wall second.


class Peer:
    """A child records its own flight. With any other service, the recording is made here."""

    def __init__(
        self,
        config: FlightConfig,
        files: FlightFiles,
        process: FlightProcess | None,
        options: LinkOptions,
    ) -> None:
        self.controls = frozenset(vehicle.name for vehicle in config.controlled)
        self._config, self._files, self._process, self._options = config, files, process, options
        self._link: Connection | None = None
        self._recorder: Recorder | None = None
        if process:
            process.begin(files)

    def connect(self) -> None:
        options = self._options
        endpoint = self._process.await_endpoint() if self._process else str(options.connect)
        if options.on_start and not self._link:
            options.on_start(endpoint)
        self._link = Connection(endpoint, "simulator", _NAME, options.realtime_rate, options.keys)
        _greet(self._link, _CONNECT_TIMEOUT_S, self._is_alive)
        if self._process is None and self._files.record:
            self._recorder = Recorder.create(self._files.record, self._config)

    def send(self, inputs: Cycle | Coast) -> None:
        self._connection.send(inputs)
        if self._recorder and self._options.realtime_rate:
            self._recorder.note(Topic.RECEIVED, inputs.time_ns, encode(inputs))

    def reply_to(self, inputs: Cycle | Coast) -> Reply:
        """In lock-step, after `send`."""
        reply = self._answer_to(inputs, Reply, self._connection.exchange)
        if self._recorder:
            self._recorder.exchange(inputs.time_ns, encode(inputs), reply.time_ns, encode(reply))
        return reply

    def reach_ns(self, trial: Coast) -> int:
        """Likewise, for a trial."""
        return self._answer_to(trial, Reach, self._connection.try_out).time_ns

    def poll(self, timeout_s: float) -> Reply | None:
        """In real time: the next reply, if one comes."""
        self._require_alive()
        if not isinstance(reply := self._connection.receive(timeout_s), Reply):
            return None
        if self._recorder:
            self._recorder.note(Topic.SENT, reply.time_ns, encode(reply))
        return reply

    def health(self) -> Health | None:
        try:
            return self._connection.status().health
        except LinkError:
            return None

    def restart(self) -> None:
        """Kill the process and start another. In real time, nobody waits for it."""
        assert self._process
        self._process.kill()
        endpoint = str(self._connection.endpoint)
        if self._options.realtime_rate:
            self._process.begin(self._files, endpoint)
        else:
            self._connection.close()
            # Whoever was told the endpoint must find the new process there.
            self._process.begin(self._files, endpoint if self._options.on_start else None)
            self.connect()

    def close(self) -> None:
        if self._recorder:
            self._recorder.close()
        if self._link:
            self._link.close()
        if not self._process:
            return
        try:
            if self._link and self._process.is_alive():
                self._process.finish()
                return
        except RunError:
            pass
        self._process.kill()

    @property
    def _connection(self) -> Connection:
        assert self._link
        return self._link

    def _answer_to(
        self, inputs: Cycle | Coast, kind: type[Answer], ask_again: Callable[..., Answer]
    ) -> Answer:
        """Asking again is safe, so a slow answer is asked for again. It may then come twice."""
        timeout_s = self._options.timeout_s
        try:
            while isinstance(answer := self._connection.receive(_FIRST_WAIT_S), Reply | Reach):
                if isinstance(answer, kind) and answer.sequence == inputs.sequence:
                    return answer
            return ask_again(inputs, timeout_s, self._is_alive)
        except LinkTimeout:
            if self._process:
                self._process.kill()
            raise RunError(f"the flight service hung: no answer in {timeout_s:g} s") from None
        except LinkError as error:
            self._require_alive()
            raise RunError(str(error)) from None

    def _is_alive(self) -> bool:
        return self._process is None or self._process.is_alive()

    def _require_alive(self) -> None:
        if self._process and not self._process.is_alive():
            raise RunError(self._process.exit_reason())


def welcome_of(options: LinkOptions) -> Welcome:
    """Asks as an operator, so as not to disturb a service that turns out to be in use."""
    with Connection(str(options.connect), "operator", _NAME, keys=options.keys) as link:
        return _greet(link, min(_CONNECT_TIMEOUT_S, options.timeout_s))


def check_service(config: FlightConfig, options: LinkOptions) -> None:
    welcome = welcome_of(options)
    if mismatch := next(_mismatches(welcome, config), None):
        raise InputError(
            f"{options.connect}: {mismatch}; start a fresh service on the configuration that"
            " `groundsim show SCENARIO --flight` prints"
        )
    if welcome.time_ns is not None:
        when = date(config.epoch, to_s(welcome.time_ns))
        raise InputError(
            f"{options.connect}: the service has already flown to {when}; {HOW_TO_START_ANEW}"
        )


def _greet(link: Connection, timeout_s: float, alive: Callable[[], bool] | None = None) -> Welcome:
    try:
        return link.handshake(timeout_s, alive)
    except LinkError as error:
        raise RunError(f"cannot reach the flight service: {error}") from None


def _mismatches(welcome: Welcome, config: FlightConfig) -> Iterator[str]:
    if welcome.cycle_ns != to_ns(config.cycle_s):
        yield f"the service's cycle_s is {to_s(welcome.cycle_ns):g}, not {config.cycle_s:g}"
    if datetime.fromisoformat(welcome.epoch) != config.epoch:
        yield f"the service's epoch is {welcome.epoch}, not {config.epoch.isoformat()}"
    if strangers := {vehicle.name for vehicle in config.spacecraft} ^ set(welcome.spacecraft):
        yield f"only one of the service and the scenario has a spacecraft {min(strangers)!r}"
