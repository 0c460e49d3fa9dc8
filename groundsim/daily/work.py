"""A day's work, from its inputs to its findings."""

import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from groundsim.daily import ledger as books
from groundsim.daily.assessment import Assessor
from groundsim.daily.day import Day, Findings, Manoeuvre, Outlook
from groundsim.daily.encounters import encounters, made_ns, message_of, obstacle, unanswered
from groundsim.daily.flight import Flights
from groundsim.daily.forecast import MOST_QUESTIONS, fly_ahead
from groundsim.daily.inputs import DAY_S, Inputs
from groundsim.daily.orders import conjunctions_of, manual_burns
from groundsim.errors import RunError
from groundsim.run.process import FlightProcess
from interfaces import wording
from interfaces.astro.arrays import Array, IntArray
from interfaces.messages.attitude import Point
from interfaces.messages.cycles import Reply
from interfaces.messages.telecommands import (
    MAX_EPHEMERIS_STEPS,
    Prediction,
    ReadEphemeris,
    SetParameter,
    Telecommand,
)
from interfaces.messages.telemetry import Event
from interfaces.timebase import to_ns, to_s

_STEP_S = 60.0
_URGENT_NS = to_ns(3 * DAY_S)  # A conjunction this near is planned for, whatever the span.
_MOST_WAITING_CYCLES = 200
_CYCLES_FOR_A_REVIEW = 4
_TOLD_AHEAD = (
    "goal-",
    "conjunction-",
    "avoidance-",
    "plan-failed",
    "law-",
    "tolerance-",
    "keep-",
    "not-passively-safe",
    "command-refused",
    "safe-mode",
)
_TOLD_OTHERWISE = "manoeuvre-detected", "burn-no-effect", "conjunction-avoiding"

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Work:
    day: Day
    inputs: Inputs
    replies: list[Reply]
    """The service's, to the day's fixes."""

    predictions: dict[str, Prediction]
    residuals: dict[str, tuple[IntArray, Array]]


def work_the_day(
    inputs: Inputs,
    yesterday: Day | None,
    commanded: Sequence[Manoeuvre],
    days: float,
    not_before_ns: int,
    process: FlightProcess,
    folder: Path,
) -> Work:
    """`folder` holds yesterday's restart file, if there is one, and is left with today's."""
    scenario, now_ns = inputs.scenario, inputs.last_ns
    flights = Flights(inputs, process, folder, yesterday.service if yesterday else None)
    commanded = books.as_known(commanded, yesterday)
    ledger = books.opened(inputs, yesterday, commanded)
    burns = [entry.burn for entry in ledger if entry.is_commanded]
    messages = conjunctions_of(scenario, yesterday.conjunctions if yesterday else (), now_ns)

    replies = flights.catch_up(burns)
    free_ns = max(now_ns, not_before_ns)
    open_messages = [order for order in messages if not obstacle(order, scenario, free_ns)]
    left = list(unanswered(messages, scenario, free_ns))
    closest_ns = [message_of(order).closest_ns for order in open_messages]
    urgent_ns = [time_ns for time_ns in closest_ns if time_ns < now_ns + _URGENT_NS]
    end_ns = max(now_ns + to_ns(days * DAY_S), free_ns + to_ns(DAY_S), *urgent_ns)
    last_replies, ahead, sheet = _plan(flights, burns, open_messages, free_ns, end_ns)
    replies += last_replies
    begun = [burn for burn in burns if burn.start_ns <= flights.present_ns(burn.spacecraft)]
    predictions, reviews = _predict(flights, [*begun, *sheet], messages, days)

    ledger = books.with_unannounced(ledger, _events(replies))
    assessors = {craft.name: Assessor(inputs, craft) for craft in scenario.spacecraft}
    assessed = books.assessed(ledger, assessors, inputs)
    goals = dict(flights.service.goals) if flights.service else {}
    goals |= {status.spacecraft: status for reply in replies for status in reply.goals}
    expected = [event for event in _events(ahead) if event.name.startswith(_TOLD_AHEAD)] + left
    alarms = (
        event
        for event in (*_events(replies), *expected)
        if event.severity != "info" and event.name not in _TOLD_OTHERWISE
    )
    findings = Findings(
        last_fixes_ns={name: fixes.last_ns for name, fixes in inputs.fixes.items()},
        end_ns=end_ns,
        sheet=sheet,
        assessments=books.of_the_day(ledger, assessed, commanded),
        encounters=encounters(_events(ahead), reviews, left, sheet),
        outlooks={name: _outlook(ahead, name, end_ns) for name in scenario.names},
        goals=tuple(goals.values()),
        expected_events=expected,
        alarms=sorted(alarms, key=lambda event: event.severity != "error"),
    )
    day = Day(
        epoch=scenario.epoch,
        findings=findings,
        traits=inputs.traits,
        service=flights.service,
        ledger=assessed,
        conjunctions=messages,
        fixes={
            name: own.fixes_for_tomorrow(assessed, flights.service).rows()
            for name, own in assessors.items()
        },
    )
    telemetry = [row for reply in replies for row in reply.telemetry]
    residuals = {name: own.residuals(telemetry, assessed) for name, own in assessors.items()}
    return Work(day, inputs, replies, predictions, residuals)


def _plan(
    flights: Flights,
    burns: Sequence[Manoeuvre],
    messages: Sequence[Telecommand],
    free_ns: int,
    end_ns: int,
) -> tuple[list[Reply], list[Reply], tuple[Manoeuvre, ...]]:
    """The replies up to the last fix, those after it, and the burns from then on."""
    inputs, scenario = flights.inputs, flights.inputs.scenario
    take_over = Telecommand(id="take-over", action=SetParameter(name="shadow", value=0))
    orders = [(free_ns, take_over), *((max(free_ns, made_ns(message_of(m))), m) for m in messages)]
    orders += manual_burns(scenario, burns, free_ns)
    with flights.to_the_last_fix(burns) as (session, replies):
        tracked = {row.spacecraft for reply in replies for row in reply.telemetry}
        widths = {n: int(np.isfinite(inputs.fixes[n].states[-1]).sum()) for n in sorted(tracked)}
        ahead = []
        if widths and (scenario.goals or messages or scenario.telecommands or _keeps_out(inputs)):
            session.feeder.schedule(orders)
            session.valves.first_free_ns = free_ns
            ahead = fly_ahead(session, scenario, widths, end_ns)
    turned = {c.spacecraft for reply in ahead for c in reply.commands if isinstance(c, Point)}
    for craft in (c for c in scenario.spacecraft if c.name in turned and not c.thruster):
        _log.warning(
            "%s must turn to steer by drag, and neither the sheet nor the ephemeris has turns;"
            " fly its goal with `fsw serve`",
            craft.name,
        )
    told = session.valves.told.values()
    own = (burn for _, burn in told if burn.duration_ns)
    kept = (burn for burn in burns if not session.valves.is_told(burn))
    coming = (b for b in (*own, *kept) if b.start_ns > flights.present_ns(b.spacecraft))
    return replies, ahead, tuple(sorted(coming, key=lambda burn: (burn.start_ns, burn.spacecraft)))


def _keeps_out(inputs: Inputs) -> bool:
    return any(craft.limits.keep_out_m for craft in inputs.scenario.spacecraft)


def _predict(
    flights: Flights, burns: Sequence[Manoeuvre], messages: Sequence[Telecommand], days: float
) -> tuple[dict[str, Prediction], list[Event]]:
    """Each ephemeris with those burns, and what the service then makes of the conjunctions."""
    inputs, names = flights.inputs, flights.inputs.scenario.names
    predictions, reviews = {}, []
    for first in range(0, len(names), MOST_QUESTIONS):
        group = names[first : first + MOST_QUESTIONS]
        orders: list[tuple[int, Telecommand]] = []
        for name in group:
            span_s = days * DAY_S + to_s(inputs.last_ns - flights.present_ns(name))
            step_s = _STEP_S * math.ceil(span_s / _STEP_S / MAX_EPHEMERIS_STEPS)
            question = ReadEphemeris(span_s=step_s * math.ceil(span_s / step_s), step_s=step_s)
            order = Telecommand(id=f"ephemeris-{len(orders)}", spacecraft=(name,), action=question)
            orders.append((flights.present_ns(name), order))
        waiting = {order.id: order.spacecraft[0] for _, order in orders}
        own = [(inputs.last_ns, each) for each in messages if each.spacecraft[0] in group]
        least = _CYCLES_FOR_A_REVIEW * math.ceil(len(own) / 100)
        with flights.to_the_last_fix(burns, [*orders, *own]) as (session, replies):
            for count in range(_MOST_WAITING_CYCLES):
                results = {result.id: result for reply in replies for result in reply.results}
                if count >= least and waiting.keys() <= results.keys():
                    break
                replies += flights.blind(session, 1)
        reviews += _events(replies)
        for order_id, name in waiting.items():
            if (result := results.get(order_id)) and result.ephemeris:
                predictions[name] = result.ephemeris
            else:
                cause = result.reason if result else "flight.planning_s is too long"
                _log.warning("%s has no state and no ephemeris: %s", name, cause)
    if not predictions:
        first_fix = wording.date(inputs.scenario.epoch, 0.0)
        raise RunError(f"the flight side found no orbit in the fixes since {first_fix}")
    return predictions, reviews


def _events(replies: Iterable[Reply]) -> list[Event]:
    return [event for reply in replies for event in reply.events]


def _outlook(ahead: Sequence[Reply], name: str, end_ns: int) -> Outlook:
    rows = [row for reply in ahead for row in reply.telemetry if row.spacecraft == name]
    coming = (*rows[-1].coming_burns, *rows[-1].outlook) if rows else ()
    measured = [row for k, row in enumerate(rows) if not k or row.error_m != rows[k - 1].error_m]
    return Outlook(
        burns=tuple(burn for burn in coming if burn.nominal_ns > end_ns),
        errors_m=tuple((row.time_ns, row.error_m) for row in measured if row.error_m is not None),
    )
