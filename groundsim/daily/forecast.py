"""Flies the service on from the last fix on its own predictions, and notes what it orders."""

from dataclasses import dataclass, field

import numpy as np

from groundsim.daily.flight import Session
from groundsim.errors import RunError
from groundsim.scenario import Scenario
from interfaces.astro.arrays import Array, IntArray
from interfaces.messages.cycles import Reply
from interfaces.messages.telecommands import Prediction, ReadEphemeris, Telecommand
from interfaces.messages.thrusters import Cancel, Fire
from interfaces.timebase import to_s

MOST_QUESTIONS = 4  # The service works on no more ephemerides at once.
_CYCLES_AHEAD = 480


@dataclass
class _Course:
    """What stands in for one spacecraft's receiver."""

    width: int
    prediction: Prediction | None = None
    good_until_ns: int = -1
    is_outdated: bool = True
    questions: list[str] = field(default_factory=list)


def fly_ahead(
    session: Session, scenario: Scenario, widths: dict[str, int], end_ns: int
) -> list[Reply]:
    """`widths` has the spacecraft that are tracked: 6 if their fixes have a velocity, or else 3."""
    courses = {name: _Course(width) for name, width in widths.items()}
    cycle_ns, replies = scenario.cycle_ns, []
    asked: dict[str, str] = {}
    question = ReadEphemeris(span_s=to_s(_CYCLES_AHEAD * cycle_ns), step_s=to_s(cycle_ns))
    while (next_ns := session.time_ns + cycle_ns) <= end_ns:
        for name, course in courses.items():
            is_wanted = course.is_outdated or course.good_until_ns <= next_ns + cycle_ns
            if is_wanted and name not in asked.values() and len(asked) < MOST_QUESTIONS:
                order = Telecommand(
                    id=f"ahead-{next_ns}-{len(asked)}", spacecraft=(name,), action=question
                )
                session.feeder.schedule([(next_ns, order)])
                asked[order.id], course.is_outdated = name, False
        last_ns = min(
            [end_ns, *(course.good_until_ns - 2 * cycle_ns for course in courses.values())]
        )
        times_ns = np.arange(next_ns, (next_ns if asked else max(last_ns, next_ns)) + 1, cycle_ns)
        for reply in session.feed(times_ns, _states(scenario, courses, times_ns)):
            replies.append(reply)
            for result in (result for result in reply.results if result.id in asked):
                name = asked.pop(result.id)
                if not result.ephemeris:
                    raise RunError(f"{name} cannot be planned for: {result.reason}")
                if not courses[name].is_outdated:
                    _take(courses[name], result.ephemeris, session, cycle_ns)
            for command in reply.commands:
                if isinstance(command, Fire | Cancel):
                    course = courses[command.spacecraft]
                    change_ns = command.start_ns if isinstance(command, Fire) else reply.time_ns
                    course.good_until_ns = min(course.good_until_ns, change_ns)
                    course.is_outdated = True
            if reply.commands:
                break
    return replies


def _take(course: _Course, prediction: Prediction, session: Session, cycle_ns: int) -> None:
    """It holds until its first burn that is only planned, since that may yet change."""
    ordered_ns = max(
        (
            b.end_ns
            for _, b in session.valves.told.values()
            if b.spacecraft == prediction.spacecraft
        ),
        default=0,
    )
    sure_ns = max(ordered_ns, prediction.start_ns + 4 * cycle_ns)
    last_ns = prediction.start_ns + (len(prediction.states) - 1) * cycle_ns
    planned_ns = (burn.start_ns for burn in prediction.burns if burn.start_ns >= sure_ns)
    course.prediction, course.good_until_ns = prediction, min([last_ns, *planned_ns])


def _states(scenario: Scenario, courses: dict[str, _Course], times_ns: IntArray) -> Array:
    states = np.full((len(times_ns), len(scenario.names), 6), np.nan)
    for name, course in courses.items():
        if prediction := course.prediction:
            known = times_ns[times_ns <= course.good_until_ns]
            rows = prediction.states[(known - prediction.start_ns) // prediction.step_ns]
            states[: len(known), scenario.names.index(name), : course.width] = rows[
                :, : course.width
            ]
    return states
