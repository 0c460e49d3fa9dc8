"""From a run's truth and log to its summary."""

import math
from collections.abc import Callable

from groundsim.scenario.disposal import is_direct_disposal
from groundsim.scenario.flight import flight_configs
from groundsim.scenario.model import Scenario, goal_id
from groundsim.scenario.start import first_bodies
from groundsim.scoring.conjunctions import breaches, score_conjunctions
from groundsim.scoring.expectations import with_verdict
from groundsim.scoring.goals import score_goals
from groundsim.scoring.groups import group_score
from groundsim.scoring.limits import broken_limits
from groundsim.scoring.log import FlightLog
from groundsim.scoring.passive_safety import passive_approach
from groundsim.scoring.proximity import Proximity
from groundsim.scoring.summary import Approach, Forces, GoalScore, SpacecraftScore, Summary
from groundsim.scoring.truth_metrics import TruthMetrics
from groundsim.truth.history import History
from interfaces.astro.arrays import Array, IntArray
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.elements import Orbit
from interfaces.config.onboard import describe_forces
from interfaces.timebase import to_ns, to_s

_SCREENING_STEP_RAD = 0.03
_MOMENT_S = 1e-6  # Keeps goals in their order if one arrives at once.


def score(
    scenario: Scenario,
    history: History,
    log: FlightLog,
    failure: str | None = None,
    on_rows: Callable[[IntArray, Array], None] | None = None,
) -> Summary:
    """`on_rows` is handed the truth at each output time, since scoring passes through it anyway."""
    proximity = Proximity([craft.limits.keep_out_m for craft in scenario.spacecraft])
    output_ns, step_ns = to_ns(scenario.output_s), _screening_step_ns(scenario)
    for times_ns, states in history.sweep(step_ns, output_ns):
        proximity.add(times_ns, states)
        if on_rows:
            is_row = (times_ns % output_ns == 0) | (times_ns == history.end_ns)
            on_rows(times_ns[is_row], states[is_row])

    truth = TruthMetrics(scenario.with_goals_at(_goal_times_s(scenario, log)), history)
    goals = score_goals(truth, log, history.end_ns)
    modes = {change.spacecraft: change.mode for change in log.modes}
    fleet = {
        name: SpacecraftScore(
            dv_m_s=truth.dv_m_s(name, 0, history.end_ns),
            propellant_kg=sum(segment.propellant_kg for segment in history.burns[index]),
            burns=len({segment.order for segment in history.burns[index]}),
            mode=modes.get(name, "standby"),
            closest_approach=_approach(scenario, proximity, index),
            passive_approach=passive_approach(truth, history, index, step_ns),
        )
        for index, name in enumerate(scenario.names)
    }
    approaches = filter(None, (craft.closest_approach for craft in fleet.values()))
    conjunctions = score_conjunctions(scenario, history)
    summary = Summary(
        name=scenario.name,
        seed=scenario.seed,
        passed=False,
        failure=failure,
        warnings=tuple(
            f"{result.id} was refused: {result.reason}"
            for result in log.rejections
            if result.id.startswith(("telecommand-", "conjunction-"))
        ),
        flown_s=to_s(history.end_ns),
        forces=Forces(
            truth=describe_forces(scenario.environment),
            flight=describe_forces(flight_configs(scenario)[0].onboard, on_board=True),
        ),
        goals=tuple(_with_reentry(truth.scenario, history, goals)),
        reentered=scenario.names[history.reentry[0]] if history.reentry else None,
        spacecraft=fleet,
        closest_approach=min(approaches, key=lambda approach: approach.distance_m, default=None),
        conjunctions=conjunctions,
        broken_limits=(
            *broken_limits(scenario, history, proximity, fleet),
            *breaches(conjunctions),
        ),
        realtime=tuple(log.health),
    )
    return with_verdict(summary, scenario.expectations, log.events)


def _with_reentry(scenario: Scenario, history: History, goals: list[GoalScore]) -> list[GoalScore]:
    """A re-entry meets a direct disposal, even if it came before the target."""
    if history.reentry and is_direct_disposal(scenario.goals[history.reentry[1]]):
        craft, index = history.reentry
        met = {"met": True, "outcome": "met", "reason": "it re-entered", "error_m": None}
        members = [
            member.model_copy(update=met) if member.spacecraft == scenario.names[craft] else member
            for member in goals[index].members
        ]
        goals[index] = group_score(goals[index].id, scenario.goals[index], members)
    return goals


def _goal_times_s(scenario: Scenario, log: FlightLog) -> list[float]:
    """A goal on the onboard timeline counts only if it started, and one that follows from then."""
    alive = [status for status in log.goals if status.state != "aborted"]
    started_s = {status.goal: to_s(status.time_ns) for status in reversed(alive)}
    refused = {result.id for result in log.rejections}
    times_s: list[float] = []
    for index, goal in enumerate(scenario.goals):
        name, time_s = goal_id(index), goal.at_s
        if goal.after and name in started_s:
            time_s = max(started_s[name], times_s[goal.after - 1] + _MOMENT_S)
        elif goal.after or not (goal.sent_s is None or name in started_s or name in refused):
            time_s = scenario.duration_s
        times_s.append(time_s)
    return times_s


def _screening_step_ns(scenario: Scenario) -> int:
    orbits = (Orbit.from_state(body.state) for body in first_bodies(scenario))
    lowest_m = min(orbit.a_m * (1 - orbit.e) for orbit in orbits)
    return to_ns(round(_SCREENING_STEP_RAD * math.sqrt(lowest_m**3 / MU_M3_S2), -1))


def _approach(scenario: Scenario, proximity: Proximity, index: int) -> Approach | None:
    other, distance_m, time_s = proximity.closest(index)
    if math.isinf(distance_m):
        return None
    pair = scenario.spacecraft[index].name, scenario.spacecraft[other].name
    return Approach(spacecraft=pair, distance_m=distance_m, t_s=time_s)
