"""What the judge finds amiss, though it fails no run."""

from collections.abc import Iterator
from datetime import datetime

from groundsim.scenario.disposal import is_disposal
from groundsim.scenario.model import Scenario
from groundsim.scenario.telecommands import LimitHistory
from groundsim.scoring.log import FlightLog
from groundsim.scoring.summary import Approach, Summary
from interfaces.files import suggestion
from interfaces.timebase import to_ns, to_s
from interfaces.wording import date, length, percent, speed

_LITTLE_KEPT = 0.5


def doubts(scenario: Scenario, summary: Summary, log: FlightLog) -> Iterator[str]:
    """`scenario` has the times at which its goals did start."""
    yield from _unsafe_coasts(scenario, summary)
    for name, reentry_s in summary.reentries_s.items():
        given = (g for g in scenario.goals if name in g.members and g.at_s < reentry_s)
        last = max(given, key=lambda goal: goal.at_s, default=None)
        if not (last and is_disposal(last)):
            yield f"no goal asked for the re-entry of {name}"
    yield from _of_goals(scenario.epoch, summary, log)
    priors = (event.figures for event in log.events if event.name == "prior-taken")
    tracked = {figures.other for figures in priors if figures and figures.other}
    for name in sorted(tracked - {*scenario.names}):
        hint = suggestion(name, scenario.names)
        yield f"{name!r} was tracked, but is not simulated, so no sensor could see it; {hint}"
    for result in log.rejections:
        if result.id.startswith(("telecommand-", "conjunction-")):
            yield f"{result.id} was refused: {result.reason}"


def passive_approaches(scenario: Scenario, summary: Summary) -> list[tuple[Approach, float]]:
    """Each spacecraft's, with the keep-out distance of its time. The worst for that is first."""
    found = [
        (approach, LimitHistory(scenario, name).at(to_ns(approach.t_s)).keep_out_m)
        for name, craft in summary.spacecraft.items()
        if (approach := craft.passive_approach)
    ]
    return sorted(found, key=lambda pair: -pair[1] / max(pair[0].distance_m, 1e-9))


def _unsafe_coasts(scenario: Scenario, summary: Summary) -> Iterator[str]:
    broken = {each.spacecraft for each in summary.broken_limits if each.limit == "passive-safety"}
    unsafe = [
        (approach, keep_out_m)
        for approach, keep_out_m in passive_approaches(scenario, summary)
        if approach.distance_m < keep_out_m and approach.spacecraft[0] not in broken
    ]
    for approach, keep_out_m in unsafe[:1]:
        own, other = approach.spacecraft
        more = f"; {len(unsafe) - 1} more would have broken theirs too" if unsafe[1:] else ""
        yield (
            f"had {own} lost its thrust at {date(scenario.epoch, approach.t_s)}, it would have come"
            f" within {length(approach.distance_m)} of {other},"
            f" under its keep-out of {length(keep_out_m)}{more}"
        )


def _of_goals(epoch: datetime, summary: Summary, log: FlightLog) -> Iterator[str]:
    aborted_s = {s.goal: to_s(s.time_ns) for s in log.goals if s.state == "aborted"}
    for number, goal in enumerate(summary.goals, start=1):
        if goal.met and goal.time_kept is not None and goal.time_kept < _LITTLE_KEPT:
            arrival = f": it arrived at {date(epoch, goal.arrival_s)}" * (
                goal.arrival_s is not None
            )
            yield f"goal {number} was kept for only {percent(goal.time_kept)} of its time{arrival}"
        if goal.met and goal.id in aborted_s:
            when = date(epoch, aborted_s[goal.id])
            yield f"goal {number} was aborted at {when}, and is judged to then"
        if goal.remark:
            yield f"goal {number}: {goal.remark}"
        if goal.is_wasteful:
            yield (
                f"goal {number} wasted fuel: keeping spent {speed(goal.keeping_dv_m_s)},"
                f" where the drift needed {speed(goal.needed_dv_m_s)}"
            )
