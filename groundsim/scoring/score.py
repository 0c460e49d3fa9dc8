"""From a run's truth and log to its summary."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from groundsim.scenario.flight import flight_configs
from groundsim.scenario.model import Scenario, goal_id
from groundsim.scenario.start import first_bodies
from groundsim.scenario.telecommands import LimitHistory
from groundsim.scoring.conjunctions import breaches, score_conjunctions
from groundsim.scoring.contact import judge_contacts
from groundsim.scoring.corridor import ApproachJudge
from groundsim.scoring.doubts import doubts
from groundsim.scoring.expectations import with_verdict
from groundsim.scoring.goals import score_goals
from groundsim.scoring.limits import broken_limits
from groundsim.scoring.log import FlightLog
from groundsim.scoring.passive_safety import passive_approach
from groundsim.scoring.pointing import OffPointing
from groundsim.scoring.proximity import Proximity
from groundsim.scoring.summary import Approach, Forces, SpacecraftScore, Summary
from groundsim.scoring.truth_metrics import TruthMetrics, with_areas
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
    """`on_rows` is handed the truth at each output time, since scoring passes through it anyway.

    Its states are NaN for a spacecraft that has no row then.
    """
    config = flight_configs(scenario)[0]  # Its limits have their defaults filled in.
    in_force = [LimitHistory(scenario, craft.name, craft.limits) for craft in config.spacecraft]
    changes_ns = [first_ns for limits in in_force for first_ns, _, _ in limits.spans()]
    proximity = Proximity(
        [(c.hard_body_radius_m, c.envelope_radius_m) for c in scenario.spacecraft]
    )
    close = ApproachJudge(scenario, log, in_force)
    output_ns, step_ns = to_ns(scenario.output_s), _screening_step_ns(scenario)
    lasts_ns = np.array([history.last_ns(index) for index in range(len(in_force))])
    areas_m2 = [craft.largest_drag_area_m2 for craft in scenario.spacecraft]
    for times_ns, states in history.sweep(
        step_ns, output_ns, also_ns=changes_ns, with_attitude=bool(on_rows)
    ):
        keep_out_m = np.array([own.keep_out_m(times_ns) for own in in_force]).T
        proximity.add(times_ns, states[..., :7], keep_out_m)
        close.add(times_ns, states)
        if on_rows:
            is_row = (times_ns[:, None] % output_ns == 0) | (times_ns[:, None] == lasts_ns)
            rows = is_row.any(axis=1)
            numbers = with_areas(states[rows], areas_m2)
            on_rows(times_ns[rows], np.where(is_row[rows, :, None], numbers, math.nan))

    truth = TruthMetrics(scenario.with_goals_at(_goal_times_s(scenario, log)), history)
    goals = score_goals(truth, log, history.end_ns)
    reentries_s = {scenario.names[craft]: to_s(t) for craft, t in history.reentries_ns.items()}
    collisions, near_misses = judge_contacts(truth, proximity.contacts(), goals)
    corridors, retreats, astray = close.score(truth, goals, step_ns)
    is_active = partial(close.is_active, truth, goals)
    modes = {change.spacecraft: change.mode for change in log.modes}
    away = {
        craft.name: OffPointing(craft.body, history.legs[index], history.last_ns(index))
        for index, craft in enumerate(scenario.spacecraft)
        if craft.body
    }
    fleet = {
        name: SpacecraftScore(
            dv_m_s=truth.dv_m_s(name, 0, history.end_ns),
            propellant_kg=sum(segment.propellant_kg for segment in history.burns[index]),
            burns=len({segment.order for segment in history.burns[index]}),
            mode=modes.get(name, "standby"),
            off_pointing=away[name].worst()[0] if name in away else None,
            closest_approach=_approach(scenario, proximity, index),
            passive_approach=passive_approach(
                truth, history, index, in_force[index], step_ns, is_active
            ),
            reentry_s=reentries_s.get(name),
        )
        for index, name in enumerate(scenario.names)
    }
    approaches = filter(None, (craft.closest_approach for craft in fleet.values()))
    conjunctions = tuple(
        each
        for each in score_conjunctions(scenario, history)
        if each.closest_s <= reentries_s.get(each.spacecraft, math.inf)
    )
    summary = Summary(
        name=scenario.name,
        seed=scenario.seed,
        passed=False,
        failure=failure,
        flown_s=to_s(history.end_ns),
        forces=Forces(
            truth=describe_forces(scenario.environment),
            flight=describe_forces(config.onboard, on_board=True),
        ),
        goals=tuple(goals),
        reentered=min(reentries_s, key=reentries_s.__getitem__, default=None),
        spacecraft=fleet,
        closest_approach=min(approaches, key=lambda approach: approach.distance_m, default=None),
        conjunctions=conjunctions,
        corridors=tuple(corridors),
        retreats=tuple(retreats),
        broken_limits=(
            *collisions,
            *broken_limits(scenario, history, in_force, proximity, fleet, away, log, close.pairs),
            *astray,
            *breaches(conjunctions),
        ),
        realtime=tuple(log.health),
    )
    warnings = *near_misses, *doubts(truth.scenario, summary, log)
    summary = summary.model_copy(update={"warnings": warnings})
    return with_verdict(summary, scenario.expectations, log.events, scenario.epoch)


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
