"""The service's loop: it takes messages from the link, runs cycles and hands out what they give."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager

from fsw.service.default_file import open_default_file
from fsw.service.health import HealthCounters
from fsw.service.inputs import first_cycle
from fsw.service.pacer import Pacer
from fsw.service.peers import Peers, RefusedError
from fsw.service.persistent_core import PersistentCore
from fsw.service.planner import ServicePlanner
from fsw.service.port import IDLE_S, Address, Port
from fsw.service.publisher import Publisher
from fsw.service.rate_limiter import RateLimiter
from fsw.service.rehearsal import rehearse
from fsw.service.security import Gate, choose_endpoints
from fsw.service.status_cache import has_news, publications
from fsw.service.storage import Notice
from fsw.service.time_guard import TimeGuard
from fsw.service.uplink import Uplink
from interfaces import wording
from interfaces.codec import Answer, PartlyInvalid, Request, encode
from interfaces.config.flight import FlightConfig
from interfaces.messages.cycles import Coast, Cycle, Reach, Reply
from interfaces.messages.session import Health, Hello, Refusal, Welcome
from interfaces.messages.telecommands import Result, Telecommand
from interfaces.messages.telemetry import Event, Severity
from interfaces.recording import Topic
from interfaces.timebase import to_ns, to_s

# How long a real-time cycle that is due may spend on reading messages that have piled up.
_BACKLOG_S = 0.002
# A snapshot waits for a cycle that has used less than this share of its period, but not for ever.
_SPARE_SHARE, _MOST_HURRIED_CYCLES = 0.1, 20

_log = logging.getLogger(__name__)


@contextmanager
def open_node(
    config: FlightConfig, prepare: Callable[[FlightConfig], None], flight_name: str | None = None
) -> Iterator["Node"]:
    """Binds first, so that a second service on the same endpoint never touches the storage.

    A flight with a name has a restart file even if it was given none, until it stops cleanly.
    """
    listen, publish = choose_endpoints(config.link)
    with ExitStack() as resources:
        gate = resources.enter_context(closing(Gate(config.link)))
        port, publisher = Port(gate, listen), Publisher(gate, publish)
        prepare(config)
        planner = ServicePlanner(len(config.controlled))
        resources.callback(planner.reset)
        default_file, notices = None, []
        if flight_name and not config.storage.checkpoint:
            if default_file := open_default_file(flight_name, port.endpoint):
                _log.info("until a clean stop, the restart file is %s", default_file.path)
            else:
                text = "no folder takes a restart file, so a kill would end the flight"
                notices.append(Notice("error", "storage-failed", f"{text}; give --checkpoint"))
        core = resources.enter_context(closing(PersistentCore(config, planner, default_file)))
        core.notices.extend(notices)
        yield Node(config, gate, port, publisher, planner, core)
        # Neither is done after an exception, which may have left the core half way.
        if default_file:
            default_file.remove()
        else:
            core.save()


class Node:
    def __init__(
        self,
        config: FlightConfig,
        gate: Gate,
        port: Port,
        publisher: Publisher,
        planner: ServicePlanner,
        core: PersistentCore,
    ) -> None:
        self.endpoint, self.telemetry_endpoint = port.endpoint, publisher.endpoint
        self._config, self._gate, self._port = config, gate, port
        self._publisher, self._planner, self._core = publisher, planner, core
        self._peers, self._uplink, self._counters = Peers(), Uplink(), HealthCounters()
        self._pacer: Pacer | None = None
        self._guard = TimeGuard(config.epoch, to_ns(config.cycle_s))
        self._hurried_cycles, self._simulator_name = 0, ""
        # A flood must not fill the log or the disk either.
        self._refusal_reports = RateLimiter(per_s=1, burst=20)
        self._overrun_reports = RateLimiter(per_s=0.1, burst=3)
        self._invalid_reports = RateLimiter(per_s=0.1, burst=3)
        self._leap_reports = RateLimiter(per_s=0.1, burst=3)
        self._replacement_reports = RateLimiter(per_s=1, burst=20)
        self._sweeps = RateLimiter(per_s=1, burst=1)
        self._announce_notices()

    def serve(self, until: Callable[[], bool]) -> None:
        while not until():
            if self._pacer:
                self._keep_time(self._pacer)
            else:
                self._take_message(IDLE_S)
            self._planner.tend()
            if self._sweeps.take():
                self._peers.note_closed(self._port.closed_connections())
            if self._core.notices:
                self._announce_notices()
        if self._pacer:
            self._core.note(Topic.SENT, encode(self._health()))

    def summary(self) -> str:
        health = self._health()
        return (
            f"{health.cycles} cycles, {health.overruns} overruns, {health.refused} messages "
            f"refused; 99 % of cycles took at most {health.cycle_p99_s * 1e3:.2f} ms"
        )

    def _keep_time(self, pacer: Pacer) -> None:
        if (wait_s := pacer.due_s - time.monotonic()) > 0:
            self._take_message(wait_s)
            return
        end_s = time.monotonic() + _BACKLOG_S
        while self._take_message(0.0) and time.monotonic() < end_s:
            pass
        due_s, now_s = pacer.due_s, time.monotonic()
        if pacer is not self._pacer or due_s > now_s:
            return
        cycle, skipped = pacer.take(now_s)
        self._counters.skipped += skipped
        took_s = self._run_cycle(cycle, None, due_s)
        if took_s > pacer.period_s:
            self._counters.overruns += 1
            if self._overrun_reports.take():
                text = f"a cycle took {took_s * 1e3:.1f} ms of its {pacer.period_s * 1e3:g} ms"
                self._announce("warning", "cycle-overrun", text)

    def _take_message(self, timeout_s: float) -> bool:
        received = self._port.receive(timeout_s)
        if received is None:
            return False
        sender, data = received
        try:
            request, data = self._read(sender, data)
            if request.type == "cycle" or request.type == "coast":
                self._take_inputs(sender, request, data)
            elif request.type == "inquiry":
                core = self._core
                status = core.status.status(self._health(), core.timeline, core.plans_in_hand)
                self._port.send(sender, encode(status))
            else:
                self._core.note(Topic.RECEIVED, data)
                if request.type == "hello":
                    self._greet(sender, request)
                else:
                    self._queue(sender, request)
        except RefusedError as error:
            self._refuse(sender, error)
        return True

    def _read(self, sender: Address, data: bytes | None) -> tuple[Request, bytes]:
        """A request and its bytes, both without any state or status that cannot be used."""
        try:
            return self._peers.read(sender, data, self._port.connection), data or b""
        except PartlyInvalid as fault:
            if fault.left_out and self._invalid_reports.take():
                self._announce("warning", "input-invalid", fault.left_out)
            return fault.rest, encode(fault.rest)

    def _take_inputs(self, sender: Address, inputs: Cycle | Coast, data: bytes) -> None:
        pacer, last_ns = self._pacer, self._core.time_ns
        if pacer and inputs.type == "coast":
            raise RefusedError("unexpected", "a coast is for lock-step; in real time send cycles")
        is_trial = inputs.type == "coast" and inputs.is_trial
        # A simulator that has just greeted may have started anew, with the same first messages.
        earlier = self._core.earlier_reply(inputs, only_the_last=not self._guard.has_joined)
        if earlier and not (pacer or is_trial):
            self._port.send(sender, earlier)
            return
        self._guard.check(inputs, self._core.sure_time_ns, is_real_time=pacer is not None)
        if inputs.type == "coast" and is_trial:
            self._port.send(sender, encode(self._reach(inputs)))
            return
        admitted = self._guard.admit(inputs, last_ns)
        if pacer or not admitted:
            self._core.note(Topic.RECEIVED, data)
        if not admitted:
            self._hold(sender, inputs)
        elif not pacer:
            self._run_cycle(admitted, data if admitted is inputs else None, time.monotonic())
        elif pacer.accept(cycle := first_cycle(admitted), time.monotonic()):
            self._counters.late += pacer.is_late(cycle)

    def _hold(self, sender: Address, inputs: Cycle | Coast) -> None:
        """In lock-step it gets an empty reply, so that the simulator goes on as after any."""
        time_ns = inputs.time_ns
        if self._leap_reports.take():
            leap = wording.span(to_s(time_ns - (self._core.time_ns or 0)))
            text = f"a cycle is {leap} ahead; time moves on only if the next follows it"
            self._announce("warning", "cycle-out-of-order", text)
        if not self._pacer:
            reply = Reply(sequence=inputs.sequence, time_ns=time_ns, quiet_until_ns=time_ns)
            self._port.send(sender, encode(reply))

    def _reach(self, coast: Coast) -> Reach:
        """News for the core, of which the simulator knows nothing, goes in a cycle by itself."""
        has_more = self._uplink.waiting or self._guard.is_in_doubt(coast, self._core.time_ns)
        end_ns = coast.time_ns if has_more else self._core.try_out(coast)
        return Reach(sequence=coast.sequence, time_ns=end_ns)

    def _run_cycle(self, inputs: Cycle | Coast, data: bytes | None, due_s: float) -> float:
        """Returns the wall time from when the cycle was due until all of its work was done."""
        if self._uplink.waiting and not self._core.is_on_trial:  # The trial's answer must hold.
            inputs, data = self._uplink.add_to(inputs), None
        reply, answer = self._core.advance(inputs, data or encode(inputs))
        if self._peers.simulator:
            self._port.send(self._peers.simulator, answer)
        if self._uplink.waiting:
            for sender, result in self._uplink.results(reply):
                self._answer(sender, result)
        if has_news(reply):
            self._publish(reply)
        is_hurried = self._pacer and time.monotonic() - due_s > self._pacer.period_s * _SPARE_SHARE
        self._hurried_cycles = self._hurried_cycles + 1 if is_hurried else 0
        if not self._hurried_cycles % _MOST_HURRIED_CYCLES:
            self._core.save_if_due()
        took_s = time.monotonic() - due_s
        self._counters.count_cycle(took_s)
        return took_s

    def _publish(self, reply: Reply) -> None:
        is_heard = self._publisher.has_subscribers()
        if is_heard:
            self._publisher.publish(publications(reply))
        if reply.telemetry and (is_heard or self._pacer):
            health = self._health()
            self._publisher.publish([health])
            if self._pacer:
                self._core.note(Topic.SENT, encode(health))

    def _greet(self, sender: Address, hello: Hello) -> None:
        role = self._gate.role(sender.public_key)
        self._peers.note_closed(self._port.closed_connections())
        before = self._peers.simulator
        self._peers.admit(sender, hello, role, self._port.connection)
        if hello.role == "simulator":
            self._guard.has_joined = False
            if before not in (None, sender) and self._replacement_reports.take():
                text = f"{hello.name!r} has taken the place of {self._simulator_name!r}"
                self._announce("warning", "simulator-replaced", f"the simulator {text}")
            self._simulator_name = hello.name
            self._set_pace(hello.realtime_rate)
        welcome = Welcome(
            epoch=self._config.epoch.isoformat(),
            cycle_ns=to_ns(self._config.cycle_s),
            spacecraft=tuple(vehicle.name for vehicle in self._config.spacecraft),
            controls=tuple(vehicle.name for vehicle in self._config.controlled),
            time_ns=self._core.time_ns,
            telemetry_endpoint=self.telemetry_endpoint,
            read_only=role == "observer",
        )
        self._answer(sender, welcome)

    def _set_pace(self, rate: float | None) -> None:
        if rate is None:
            self._pacer = None
        elif not self._pacer or self._pacer.rate != rate:
            self._pacer = Pacer(to_ns(self._config.cycle_s), rate, self._core.time_ns)
        self._planner.is_real_time = rate is not None
        if self._planner.works_ahead:
            rehearse()

    def _queue(self, sender: Address, telecommand: Telecommand) -> None:
        if not self._uplink.add(sender, telecommand):
            reason = "too many telecommands wait for a cycle; send it again later"
            time_ns = self._core.time_ns or 0
            result = Result(id=telecommand.id, time_ns=time_ns, accepted=False, reason=reason)
            self._answer(sender, result)

    def _refuse(self, sender: Address, error: RefusedError) -> None:
        self._counters.refused += 1
        refusal = Refusal(code=error.code, reason=str(error), count=self._counters.refused)
        if error.code == "no-hello" or not self._refusal_reports.take():
            self._port.send(sender, encode(refusal))
            return
        self._answer(sender, refusal)
        self._announce("warning", "message-refused", f"{error} ({refusal.count} so far)")

    def _answer(self, sender: Address, answer: Answer) -> None:
        data = encode(answer)
        if not (isinstance(answer, Result) and answer.ephemeris):  # It is large, and in the reply.
            self._core.note(Topic.SENT, data)
        self._port.send(sender, data)

    def _announce_notices(self) -> None:
        while self._core.notices:
            self._announce(*self._core.notices.pop(0))

    def _announce(self, severity: Severity, name: str, text: str) -> None:
        """An event of the service's own. It is in no reply, which is the core's alone."""
        time_ns = self._core.time_ns or 0
        event = Event(time_ns=time_ns, spacecraft="", severity=severity, name=name, text=text)
        _log.log(logging.INFO if severity == "info" else logging.WARNING, "%s: %s", name, text)
        self._core.status.events.append(event)
        self._core.note(Topic.SENT, encode(event))
        self._publisher.publish([event])

    def _health(self) -> Health:
        return self._counters.report(self._core.time_ns, self._pacer.rate if self._pacer else None)
