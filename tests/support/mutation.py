"""Mutates the messages of a real flight, and feeds them to the decoder and the flight core."""

import copy
import math
import random
import struct
import time
from collections import Counter
from dataclasses import dataclass, field

import msgpack

from fsw.core import FlightCore
from fsw.service.inputs import check_time, run_core
from fsw.service.peers import RefusedError
from interfaces.codec import MalformedMessage, decode, decode_request, encode
from interfaces.config.flight import FlightConfig
from interfaces.messages.cycles import Coast, Cycle
from interfaces.messages.session import Hello
from interfaces.messages.telecommands import Goal, Telecommand
from interfaces.messages.thrusters import BurnStatus
from tests.support.service import CYCLE_NS, circular_state

THRUST_N = 1.0
CONFIG = FlightConfig(
    cycle_s=10,
    onboard={"gravity_degree": 0},
    spacecraft=[
        {"name": "chief", "mass_kg": 150},
        {"name": "sat", "mass_kg": 150, "thruster": {"thrust_n": THRUST_N, "isp_s": 220}},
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
OTHER_ACTIONS = [{"kind": kind} for kind in ("abort", "safe", "resume")] + [
    {"kind": "parameter", "name": name, "value": 5.0} for name in ("check_lead_s", "restart_after")
]
ODD_VALUES = [
    *(None, True, "", "sat", "chief", "x" * 70, "\x1b[2J", b"\x00", [], {}, [[[[[[[[[[]]]]]]]]]]),
    *(0, 1, -1, 720, 2**31, 2**53, 2**62, 2**64 - 1, -(2**63), 0.0, -0.0, 0.5, 5e-324, 1e-9),
    *(1e6, 1e10, -1e10, 1e12, 1e308, math.nan, math.inf, -math.inf, [0.0, 0.0, 0.0]),
    *(msgpack.ExtType(1, b"x"), msgpack.Timestamp(1), {1: 2}),
]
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


def fly_mutated(seed, findings):
    """One short flight. Each cycle, mutants are sent until one is valid, and then the true one.

    In every other flight no goal is sent, so that nothing may be fired at all.
    """
    rng = random.Random(seed)
    has_goals = seed % 2 == 1
    core, statuses = FlightCore(CONFIG), []
    for index in range(CYCLES_A_FLIGHT):
        original = encode(_message(index, statuses, has_goals, rng))
        mutants = (mutate(original, rng) for _ in range(20 if index % 4 else 0))
        inputs = next(filter(None, (_admit(data, core, findings) for data in mutants)), None)
        inputs = inputs or _admit(original, core, Findings())
        if inputs is None:
            continue
        started_s = time.perf_counter()
        try:
            reply = decode(encode(run_core(core, inputs)))
            statuses = [
                _judge(order, has_goals) for order in reply.commands if order.kind == "fire"
            ]
        except Exception as error:
            findings.failures.append((seed, index, repr(error)[:300]))
            return
        findings.slowest_s = max(findings.slowest_s, time.perf_counter() - started_s)
        findings.counts["burns"] += len(statuses)
        findings.counts["law failures"] += sum(event.name == "law-failed" for event in reply.events)
        if core.time_ns > (index + 5) * CYCLE_NS:
            return  # A valid time far ahead: the rest of this flight would be in its past.


def _admit(data, core, findings):
    """What the service would hand to the core for these bytes, if anything."""
    findings.counts["mutants"] += 1
    try:
        request = decode_request(data)
        if isinstance(request, Cycle | Coast):
            check_time(request, core.time_ns)
    except (MalformedMessage, RefusedError):
        findings.counts["refused"] += 1
        return None
    if isinstance(request, Telecommand):
        request = Cycle(time_ns=(core.time_ns or 0) + CYCLE_NS, telecommands=[request])
    if not isinstance(request, Cycle | Coast):
        return None
    findings.counts["reached the core"] += 1
    return request


def _judge(order, has_goals):
    assert has_goals, f"fired with no goal: {order}"
    assert math.hypot(*order.force_rtn_n) <= THRUST_N * (1 + 1e-9), f"over the rating: {order}"
    shared = order.model_dump(exclude={"kind", "expires_ns"})
    return BurnStatus(**shared, state="accepted")


def _message(index, statuses, has_goals, rng):
    time_ns = index * CYCLE_NS
    states = {"chief": circular_state(time_ns), "sat": circular_state(time_ns + 10**8)}
    action = rng.choice(GOALS if has_goals and rng.random() < 0.7 else OTHER_ACTIONS)
    telecommand = Telecommand(id=f"order-{index}", spacecraft=["sat"], action=action)
    kind = rng.random()
    if kind < 0.02:
        return Hello(role="simulator")
    if kind < 0.04:
        return telecommand
    if kind < 0.15:
        packed = struct.pack("<12d", *states["chief"], *states["sat"])
        return Coast(time_ns=time_ns, spacecraft=list(states), states=packed, thrusters=statuses)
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
        telecommands=[telecommand] if index % 25 == 5 else [],
    )
