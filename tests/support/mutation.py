"""Mutates the messages of a real flight, and feeds them to the flight side."""

import copy
import math
import random
import struct
import time
from collections import Counter
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from subprocess import DEVNULL

import msgpack

from fsw.core import FlightCore
from fsw.service.inputs import run_core
from fsw.service.peers import RefusedError
from fsw.service.time_guard import TimeGuard
from groundsim.results.folder import config_text
from interfaces.codec import MalformedMessage, PartlyInvalid, decode, decode_request, encode
from interfaces.config.flight import FlightConfig
from interfaces.messages.cycles import Coast, Cycle
from interfaces.messages.session import Hello, Inquiry
from interfaces.messages.sightings import Bearing, Range
from interfaces.messages.telecommands import Goal, Telecommand
from interfaces.messages.thrusters import BurnStatus
from tests.support.service import CYCLE_NS, REAL, Service, circular_state, raw_client

THRUST_N = 1.0
CONFIG = FlightConfig(
    cycle_s=10,
    onboard={"gravity_degree": 0},
    controls=["sat"],
    spacecraft=[
        {"name": "chief", "mass_kg": 150, "thruster": {"thrust_n": 1, "isp_s": 220}},
        {"name": "sat", "mass_kg": 150, "thruster": {"thrust_n": THRUST_N, "isp_s": 220}}
        | {"camera": {}, "ranger": {}},
    ],
)
GOALS = [
    Goal(target={"kind": "change", "da_km": 0.1}, law="ipm"),
    Goal(target={"kind": "change", "di_deg": 0.001}, law="opm"),
    Goal(target={"kind": "elements", "a_km": 7100.2, "e": 0.0001}, law="n-impulse", impulses=8),
    Goal(
        target={"kind": "formation", "chief": "chief", "shape": "pco", "radius_m": 900}, keep=True
    ),
    Goal(target={"kind": "hill", "chief": "chief", "position_m": (0, 200, 0)}, by_ns=9 * 10**12),
]
CLOSEST_NS = 9 * 10**12


def _object(designator, state, sense):
    """Two of these, going opposite ways, meet head on."""
    variances = (1e2, 1e4, 1e2, 1e-4, 1e-4, 1e-4)
    return {
        "designator": designator,
        "position_m": state[:3],
        "velocity_m_s": [sense * part for part in state[3:]],
        "covariance_rtn": [variances[i] * (i == j) for i in range(6) for j in range(i + 1)],
    }


GOALS += [
    GOALS[0].model_copy(update={"notice_s": 60.0, "needs_approval": True}),
    {"kind": "burn", "dv_rtn_m_s": (0, 0.01, 0), "start_ns": 500 * 10**9},
    {
        "kind": "conjunction",
        "closest_ns": CLOSEST_NS,
        "radius_m": 10.0,
        "commit_ns": 300 * 10**9,
        "primary": _object("1", circular_state(CLOSEST_NS + 10**8), 1),
        "secondary": _object("2", circular_state(CLOSEST_NS + 10**8), -1),
    },
]
APPROACH = Goal(
    target={"kind": "hill", "chief": "object", "position_m": (0, -20, 0)},
    corridor={"axis": (0, -1, 0), "half_angle_deg": 10, "max_closing_m_s": 0.1},
    tolerance_m=1,
    keep=True,
)
OTHER_ACTIONS = [
    *({"kind": kind} for kind in ("abort", "safe", "resume", "timeline", "plan", "configuration")),
    *({"kind": "parameter", "name": key, "value": 5.0} for key in ("check_lead_s", "dead_after")),
    {"kind": "approve", "plan": 1},
    {"kind": "veto", "plan": 1},
    {"kind": "veto", "burn_ns": 200 * 10**9},
    {"kind": "notice", "start_ns": 300 * 10**9, "duration_s": 20, "dv_rtn_m_s": (0, 0.01, 0)},
    {"kind": "configure", "limits": {"no_burn_s": ((0.0, 400.0),), "dv_budget_m_s": 9.0}},
    {"kind": "configure", "thruster": {"isp_s": 200.0, "min_gap_s": 5.0}, "mass_kg": 149.0},
    {"kind": "reset-calibration"},
    {"kind": "monitor", "name": "manoeuvre", "on": False},
    {"kind": "branch", "branch": 0},
    {"kind": "remove", "telecommand": "order-5"},
    {"kind": "ephemeris", "span_s": 600.0},
]
ODD_VALUES = [
    *(None, True, "", "sat", "chief", "x" * 70, "\x1b[2J", b"\x00", [], {}, [[[[[[[[[[]]]]]]]]]]),
    *(0, 1, -1, 720, 2**31, 2**53, 2**62, 2**64 - 1, -(2**63), 0.0, -0.0, 0.5, 5e-324, 1e-9),
    *(1e6, 1e10, -1e10, 1e12, 1e308, math.nan, math.inf, -math.inf, [0.0, 0.0, 0.0]),
    *(msgpack.ExtType(1, b"x"), msgpack.Timestamp(1), {1: 2}),
]
THRUST = {"start_ns": 10**12, "duration_ns": 10**9, "force_rtn_n": (0, 1, 0)}
THRUST |= {"mass_kg": 150, "flow_kg_s": 5e-4}
CYCLES_A_FLIGHT = 60


@dataclass
class Findings:
    counts: Counter = field(default_factory=Counter)
    failures: list = field(default_factory=list)
    slowest_s: float = 0.0


def mutate(data, rng):
    """Half at the level of bytes, and half at that of values, which gets past the unpacker."""
    if rng.random() < 0.5:
        changed = bytearray(data)
        for _ in range(rng.choice((1, 1, 2, 8))):
            start = rng.randrange(len(changed) + 1)
            removed, added = rng.choice(((1, 1), (1, 1), (1, 1), (0, 3), (3, 0), (len(data), 0)))
            changed[start : start + removed] = rng.randbytes(added)
        return bytes(changed)
    fields = msgpack.unpackb(data)
    parent, key = rng.choice(list(_places(fields)))
    value, choice = parent[key], rng.random()
    if choice < 0.1:
        del parent[key]
    elif choice < 0.2 and isinstance(value, list):
        parent[key] = value * 2
    elif choice < 0.4 and type(value) in (int, float):
        scaled = type(value)(value * rng.choice((-1, 1e-3, 0.5, 1.000001, 2, 1e3)))
        parent[key] = min(scaled, 2**64 - 1)
    else:
        parent[key] = copy.copy(rng.choice(ODD_VALUES))
    return msgpack.packb(fields)


def _places(node):
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        yield node, key
        if isinstance(value, dict | list):
            yield from _places(value)


class InProcess:
    """The service's checks and the flight core, without the sockets, which is far quicker."""

    def __init__(self):
        self._core, self._guard = FlightCore(CONFIG), TimeGuard(CONFIG.epoch, CYCLE_NS)

    def offer(self, data):
        """The reply, if the message is one for the core. Raises RefusedError."""
        try:
            request = decode_request(data)
        except PartlyInvalid as fault:
            request = fault.rest
        except MalformedMessage as error:
            raise RefusedError("malformed", str(error)) from None
        if isinstance(request, Telecommand):
            request = Cycle(time_ns=(self._core.time_ns or 0) + CYCLE_NS, telecommands=[request])
        if not isinstance(request, Cycle | Coast):
            return None
        self._guard.check(request, self._core.time_ns, is_real_time=False)
        # A leap goes to the core at once, as it would if the next message confirmed it.
        request = self._guard.admit(request, self._core.time_ns) or request
        return decode(encode(run_core(self._core, request)))


class OverSocket:
    """A real service, through a bare socket."""

    def __init__(self, socket):
        self._socket = socket
        self._greet()

    def offer(self, data):
        self._socket.send(data)
        answers = self._answers_before_status()
        if any(answer.type == "welcome" for answer in answers):
            self._greet()  # It may have changed the role or the pace.
        for refusal in (answer for answer in answers if answer.type == "refusal"):
            raise RefusedError(refusal.code, refusal.reason)
        return next((answer for answer in answers if answer.type == "reply"), None)

    def _greet(self):
        self._socket.send(encode(Hello(role="simulator")))
        self._answers_before_status()

    def _answers_before_status(self):
        """Not every message gets an answer, but an inquiry does, and answers come in order."""
        self._socket.send(encode(Inquiry()))
        answers = []
        while (answer := decode(self._socket.recv())).type != "status":
            answers.append(answer)
        return answers


@contextmanager
def flights_over_socket(folder):
    """Gives a function that starts a new flight, in one process that must outlive them all."""
    (config := folder / "mutated.toml").write_text(config_text(CONFIG), "utf-8")
    with Service(config, core=REAL, stderr=DEVNULL) as service, ExitStack() as sockets:

        def start():
            sockets.close()
            service.order(config=config)
            return OverSocket(sockets.enter_context(raw_client(service.endpoint, rcvtimeo=120_000)))

        yield start


def fly_mutated(seed, findings, flight):
    """One short flight. Each cycle, mutants are sent until one is taken, or else the true one.

    In every other flight no goal or burn is sent, so that nothing may be fired at all. One in four
    approaches an object that is only seen.
    """
    rng, has_goals, statuses = random.Random(seed), seed % 2 == 1, []
    for index in range(CYCLES_A_FLIGHT):
        message = _message(index, statuses, has_goals, rng)
        if seed % 4 == 3:
            message = _in_an_approach(message, index, rng)
        original = encode(message)
        mutants = (mutate(original, rng) for _ in range(20 if index % 4 else 0))
        try:
            replies = (_offer(flight, data, findings) for data in mutants)
            reply = next(filter(None, replies), None) or _offer(flight, original, Findings())
            if not reply:
                continue
            failed = [event.text for event in reply.events if _is_a_defect(event)]
            assert not failed, failed
            fires = [order for order in reply.commands if order.kind == "fire"]
            statuses = [_judge(order, has_goals) for order in fires]
        except Exception as error:
            findings.failures.append((seed, index, repr(error)[:300]))
            return
        findings.counts["burns"] += len(statuses)
        if reply.time_ns > (index + 5) * CYCLE_NS:
            return  # A valid time far ahead: the rest of this flight would be in its past.


def _offer(flight, data, findings):
    findings.counts["mutants"] += 1
    started_s = time.perf_counter()
    try:
        reply = flight.offer(data)
    except RefusedError:
        findings.counts["refused"] += 1
        return None
    findings.slowest_s = max(findings.slowest_s, time.perf_counter() - started_s)
    findings.counts["reached the core"] += reply is not None
    return reply


def _is_a_defect(event):
    """The core catches what a law or an executive raises, and tells of it."""
    return event.name == "law-failed" or "its executive failed" in event.text


def _judge(order, has_goals):
    assert has_goals, f"fired with no goal: {order}"
    assert math.hypot(*order.force_rtn_n) <= THRUST_N * (1 + 1e-9), f"over the rating: {order}"
    shared = order.model_dump(exclude={"kind", "expires_ns"})
    return BurnStatus(**shared, state="accepted")


def _message(index, statuses, has_goals, rng):
    time_ns = index * CYCLE_NS
    states = {"chief": circular_state(time_ns), "sat": circular_state(time_ns + 10**8)}
    action = rng.choice(
        GOALS if has_goals and (index == 5 or rng.random() < 0.2) else OTHER_ACTIONS
    )
    when = rng.choice(({}, {}, {"at_ns": time_ns + 3 * CYCLE_NS}, {"after": "order-5"}))
    telecommand = Telecommand(id=f"order-{index}", spacecraft=["sat"], action=action, **when)
    kind = rng.random()
    if kind < 0.02:
        return Hello(role="simulator")
    if kind < 0.04:
        return telecommand
    if kind < 0.15:
        packed = struct.pack("<12d", *states["chief"], *states["sat"])
        terms = {"states": packed, "thrusters": statuses, "is_trial": kind < 0.05}
        return Coast(time_ns=time_ns, spacecraft=list(states), **terms)
    navigation = [
        {"spacecraft": name, "time_ns": time_ns, "position_m": s[:3], "velocity_m_s": s[3:]}
        for name, s in states.items()
    ]
    if not statuses and rng.random() < 0.1:
        statuses = [{"kind": "valve", "spacecraft": "sat", "closed": False, "since_ns": 0}]
    return Cycle(
        sequence=index,
        time_ns=time_ns,
        navigation=navigation,
        thrusters=statuses,
        telecommands=[telecommand] if index % 6 == 5 else [],
        intents=[{"spacecraft": "chief", "time_ns": time_ns, "thrusts": [THRUST]}] * (kind > 0.9),
        late_jobs=[{"time_ns": time_ns, "name": "slots of sat"}] * (kind > 0.97),
    )


def _in_an_approach(message, index, rng):
    """With sightings of an object that is 37 m ahead, and the telecommands that concern it."""
    if not isinstance(message, Cycle | Coast):
        return message
    time_ns = message.time_ns
    own, other = (circular_state(time_ns + ahead_ns) for ahead_ns in (10**8, 105 * 10**6))
    offset_m = [there - here for there, here in zip(other[:3], own[:3], strict=True)]
    pair = {"spacecraft": "sat", "object": "object", "time_ns": time_ns}
    added = {
        "sightings": [
            Bearing(**pair, direction=offset_m, sigma_rad=1e-3),
            Range(**pair, range_m=math.hypot(*offset_m), sigma_m=0.05),
        ]
    }
    track = {"kind": "track", "object": "object", "sigma_rtn_m": (1, 5, 1)}
    track |= {"position_m": other[:3], "velocity_m_s": other[3:]}
    keep_out = {"kind": "configure", "limits": {"keep_out_m": 50}}
    actions = {0: [keep_out], 1: [track], 5: [], 8: [APPROACH]}.get(index)
    if index > 8 and rng.random() < 0.05:
        actions = [rng.choice((track, APPROACH, {"kind": "retreat"}))]
    if actions is not None and isinstance(message, Cycle):
        terms = {"id": f"order-{index}", "spacecraft": ["sat"]}
        added["telecommands"] = [Telecommand(**terms, action=action) for action in actions]
    return type(message)(**dict(message) | added)
