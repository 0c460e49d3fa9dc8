"""Holds a run against its `[[expect]]` tables, and decides whether it passed."""

from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial

from groundsim.scenario.expectations import Expectation
from groundsim.scoring.summary import Check, Score, Summary
from interfaces.messages.telemetry import Event
from interfaces.timebase import to_s
from interfaces.wording import date, number


def with_verdict(
    summary: Summary, expectations: Sequence[Expectation], events: Sequence[Event], epoch: datetime
) -> Summary:
    """A run passes if it ends well, meets its goals, breaks no limit and is as expected.

    A miss, refusal or breach that a table expects is no failure.
    """
    checks = [
        _check(expected, key, summary, events, partial(date, epoch))
        for expected in expectations
        for key in expected.checks
    ]
    problems = [summary.failure] if summary.failure else []
    for place, goal in enumerate(summary.goals, start=1):
        covering = [e for e in expectations if e.outcome and e.goal in (None, place)]
        failed = [member.spacecraft for member in goal.members if not member.met] or [""]
        is_foreseen = all(any(e.spacecraft in (None, name) for e in covering) for name in failed)
        if not goal.met and not is_foreseen:
            problems.append(f"goal {place} was {goal.outcome}: {goal.reason}")
    for broken in summary.broken_limits:
        foreseeing = [e for e in expectations if e.broken_limit == broken.limit]
        if not any(e.spacecraft in (None, broken.spacecraft) for e in foreseeing):
            problems.append(f"{broken.spacecraft} {broken.text}, at {date(epoch, broken.t_s)}")
    problems += [check.text for check in checks if not check.passed]
    verdict = {"expectations": tuple(checks), "problems": tuple(problems), "passed": not problems}
    return summary.model_copy(update=verdict)


def _check(
    expected: Expectation,
    key: str,
    summary: Summary,
    events: Sequence[Event],
    dated: Callable[[float], str],
) -> Check:
    wanted = getattr(expected, key)
    claim = f"{key} = {wanted}"
    if key == "event":
        times_s = _event_times_s(expected, events)
        claim = f"{'no' if expected.absent else 'an'} event {wanted}"
        if expected.between_s:
            claim += " from {} to {}".format(*map(dated, expected.between_s))
        passed = bool(times_s) != expected.absent
        found = f"{len(times_s)}, the first at {dated(times_s[0])}" if times_s else "none"
    elif key.endswith("_reentry_s"):
        names = [expected.spacecraft] if expected.spacecraft else list(summary.spacecraft)
        times_s = [summary.reentries_s.get(name, float("inf")) for name in names]
        worst_s = max(times_s) if key.startswith("max_") else min(times_s)
        # One that is still up at the end has outlasted only the run.
        known_s = min(worst_s, summary.flown_s)
        passed = worst_s <= wanted if key.startswith("max_") else known_s >= wanted
        claim = f"{key} = {dated(wanted)}"
        found = dated(worst_s) if worst_s == known_s else f"no re-entry by {dated(known_s)}"
    elif key.startswith(("max_", "min_")):
        values = _figures(expected, key, summary)
        worst = (max if key.startswith("max_") else min)(values, default=None)
        passed = worst is not None and (
            worst <= wanted if key.startswith("max_") else worst >= wanted
        )
        found = "nothing to measure" if worst is None else number(worst, 6)
    else:
        names = _named(expected, key, summary)
        passed = wanted in names if key == "broken_limit" else set(names) == {wanted}
        found = ", ".join(dict.fromkeys(names)) or "none"
    scope = f" of goal {expected.goal}" if expected.goal else ""
    scope += f" for {expected.spacecraft}" if expected.spacecraft else ""
    return Check(passed=passed, text=f"expected {claim}{scope}; found {found}")


def _event_times_s(expected: Expectation, events: Sequence[Event]) -> list[float]:
    first_s, last_s = expected.between_s or (0.0, float("inf"))
    return [
        to_s(event.time_ns)
        for event in events
        if event.name == expected.event
        and expected.spacecraft in (None, event.spacecraft)
        and first_s <= to_s(event.time_ns) <= last_s
    ]


def _figures(expected: Expectation, key: str, summary: Summary) -> list[float]:
    figure, scores = key[len("max_") :], _scores(expected, summary)
    fleet = [s for name, s in summary.spacecraft.items() if expected.spacecraft in (None, name)]
    match figure:
        case "distance_m":
            return [s.closest_approach.distance_m for s in fleet if s.closest_approach]
        case "dv_m_s":
            return [sum(score.dv_m_s for score in (scores if expected.goal else fleet))]
        case "dv_over_bound":
            return [s.transfer_dv_m_s / s.bound_m_s for s in scores if s.bound_m_s]
        case "dv_over_need":
            return [(s.keeping_dv_m_s or 0.0) / s.needed_dv_m_s for s in scores if s.needed_dv_m_s]
        case "error_m":
            return [float("inf") if s.error_m is None else s.error_m for s in scores]
        case _:
            return [value for s in scores if (value := getattr(s, figure)) is not None]


def _named(expected: Expectation, key: str, summary: Summary) -> list[str]:
    if key == "outcome":
        return [score.outcome for score in _scores(expected, summary)]
    if key == "broken_limit":
        return [
            b.limit for b in summary.broken_limits if expected.spacecraft in (None, b.spacecraft)
        ]
    with_goals = {member.spacecraft for goal in summary.goals for member in goal.members}
    names = (
        [expected.spacecraft] if expected.spacecraft else sorted(with_goals or summary.spacecraft)
    )
    return [summary.spacecraft[name].mode for name in names]


def _scores(expected: Expectation, summary: Summary) -> list[Score]:
    goals = [summary.goals[expected.goal - 1]] if expected.goal else list(summary.goals)
    if expected.spacecraft is None:
        return list(goals)
    return [m for goal in goals for m in goal.members if m.spacecraft == expected.spacecraft]
