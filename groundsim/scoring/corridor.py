"""Inside the keep-out distance of its chief, a spacecraft must be in its corridor or in retreat."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from groundsim.scenario.expectations import LimitName
from groundsim.scenario.model import Scenario
from groundsim.scenario.telecommands import LimitHistory
from groundsim.scoring.log import FlightLog
from groundsim.scoring.passive_safety import coasting_distance_m
from groundsim.scoring.summary import BrokenLimit, CorridorScore, GoalScore, RetreatScore
from groundsim.scoring.targets.hill import hill_position_m
from groundsim.scoring.truth_metrics import TruthMetrics
from interfaces.astro.arrays import Array, IntArray, Mask
from interfaces.astro.elements import Orbit
from interfaces.messages.corridor import Corridor
from interfaces.messages.targets import chief_of
from interfaces.timebase import to_ns, to_s
from interfaces.wording import length, number, span, speed

REACTION_S, REACTION_CYCLES = 30.0, 6
"""A fault may put it out of its corridor for this long together, if a retreat then begins."""

_STEP_NS, _MOST_SAMPLES = to_ns(2), 50_000
_FINAL_APPROACH_KEEP_OUTS = 2.5  # From here in, the retreat takes the place of passive safety.
_SAFE_ORBITS, _EXIT_ORBITS = 6, 0.5

Pair = tuple[str, str]


class _Retreat(NamedTuple):
    start_ns: int
    end_ns: int
    is_finished: bool


class _Track(NamedTuple):
    """A spacecraft about its chief, closely sampled wherever it may be inside."""

    times_ns: IntArray
    places_m: Array
    ranges_m: Array
    closing_m_s: Array
    is_inside: Mask


class ApproachJudge:
    """It judges the keep-out of each pair that has a corridor or a retreat."""

    def __init__(
        self, scenario: Scenario, log: FlightLog, in_force: Sequence[LimitHistory]
    ) -> None:
        self._scenario, self._log = scenario, log
        self._limits = dict(zip(scenario.names, in_force, strict=True))
        goals = (goal for goal in scenario.goals if goal.corridor)
        pairs = {(name, str(chief_of(goal.target))) for goal in goals for name in goal.members}
        starts = (event for event in log.events if event.name == "retreat-started")
        pairs |= {(e.spacecraft, str(e.figures.other)) for e in starts if e.figures}
        self.pairs = sorted(pair for pair in pairs if set(pair) <= set(scenario.names))
        self._sweeps: dict[Pair, list[Array]] = defaultdict(list)
        self._swept_ns: list[IntArray] = []

    def add(self, times_ns: IntArray, states: Array) -> None:
        """`states` is indexed [time, spacecraft]."""
        self._swept_ns += [times_ns] * bool(self.pairs)
        for pair in self.pairs:
            own, chief = (states[:, self._scenario.names.index(name), :6] for name in pair)
            self._sweeps[pair].append(np.linalg.norm((own - chief).reshape(-1, 2, 3), axis=2))

    def score(
        self, truth: TruthMetrics, goals: Sequence[GoalScore], step_ns: int
    ) -> tuple[list[CorridorScore], list[RetreatScore], list[BrokenLimit]]:
        corridors: list[CorridorScore] = []
        retreats: list[RetreatScore] = []
        broken: list[BrokenLimit] = []
        for pair in self.pairs:
            track = self._track(truth, pair)
            scores, breaches = self._in_corridors(pair, track, goals)
            corridors += scores
            for retreat in self._retreats(pair):
                retreats.append(self._scored(truth, pair, track, retreat, step_ns))
                breaches += [("retreat", retreat.start_ns, retreats[-1].reason)] * (
                    not retreats[-1].met
                )
            broken += (
                BrokenLimit(spacecraft=pair[0], limit=limit, t_s=to_s(time_ns), text=text)
                for limit, time_ns, text in breaches
            )
        return corridors, retreats, broken

    def is_active(
        self, truth: TruthMetrics, goals: Sequence[GoalScore], pair: Pair, times_ns: IntArray
    ) -> Mask:
        """When its safety rests on the retreat, and so is not passive."""
        found = np.zeros(len(times_ns), dtype=bool)
        if pair not in self.pairs:
            return found
        for start_ns, end_ns, _ in self._retreats(pair):
            found |= (start_ns <= times_ns) & (times_ns <= end_ns)
        places_m = hill_position_m(*(truth.states(name, times_ns.tolist()) for name in pair))
        reach_m = _FINAL_APPROACH_KEEP_OUTS * self._limits[pair[0]].keep_out_m(times_ns)
        is_near = np.linalg.norm(places_m, axis=1) <= reach_m
        for _, corridor, first_ns, last_ns in self._corridors(pair, goals):
            is_in_cone = _off_axis_deg(corridor, places_m) <= corridor.half_angle_deg
            found |= (first_ns <= times_ns) & (times_ns <= last_ns) & is_near & is_in_cone
        return found

    def _corridors(
        self, pair: Pair, goals: Sequence[GoalScore]
    ) -> list[tuple[str, Corridor, int, int]]:
        """Each with its goal's id and span, in order of time."""
        found = [
            (score.id, goal.corridor, to_ns(score.at_s), to_ns(member.until_s or 0.0))
            for goal, score in zip(self._scenario.goals, goals, strict=True)
            for member in score.members
            if goal.corridor and (member.spacecraft, chief_of(goal.target)) == pair
            if member.outcome != "refused"
        ]
        return sorted(found, key=lambda each: each[2])

    def _retreats(self, pair: Pair) -> Iterator[_Retreat]:
        names = "retreat-started", "retreat-ended", "safe-mode"
        events = [e for e in self._log.events if e.spacecraft == pair[0] and e.name in names]
        for event, after in zip(events, [*events[1:], None], strict=False):
            if event.name == names[0] and event.figures and event.figures.other == pair[1]:
                end_ns = after.time_ns if after else int(self._swept_ns[-1][-1])
                yield _Retreat(event.time_ns, end_ns, bool(after and after.name == names[1]))

    def _track(self, truth: TruthMetrics, pair: Pair) -> _Track:
        swept_ns, (ranges_m, speeds_m_s) = (
            np.concatenate(self._swept_ns),
            np.vstack(self._sweeps[pair]).T,
        )
        limits, steps_ns = self._limits[pair[0]], np.diff(swept_ns)
        least_m = np.minimum(ranges_m[:-1], ranges_m[1:])
        least_m -= np.maximum(speeds_m_s[:-1], speeds_m_s[1:]) * steps_ns / 1e9
        near = np.flatnonzero(least_m < limits.keep_out_m(swept_ns[:-1]))
        step_ns = max(_STEP_NS, int(steps_ns[near].sum()) // _MOST_SAMPLES)
        parts = [
            np.append(np.arange(swept_ns[k], swept_ns[k + 1], step_ns), swept_ns[k + 1])
            for k in near
        ]
        # The speed is greatest where a burn starts or ends.
        edges_ns = np.array(
            truth.burn_edges_ns(pair[0], 0, int(swept_ns[-1]), _MOST_SAMPLES), np.int64
        )
        is_near = np.isin(np.searchsorted(swept_ns, edges_ns) - 1, near)
        times_ns = np.unique(np.concatenate([swept_ns[:1], edges_ns[is_near], *parts]))
        own, chief = (truth.states(name, times_ns.tolist())[:, :6] for name in pair)
        apart = own - chief
        ranges_m = np.linalg.norm(apart[:, :3], axis=1)
        closing_m_s = -(apart[:, :3] * apart[:, 3:]).sum(axis=1) / np.maximum(ranges_m, 1e-9)
        is_inside = ranges_m < limits.keep_out_m(times_ns)
        return _Track(times_ns, hill_position_m(own, chief), ranges_m, closing_m_s, is_inside)

    def _in_corridors(
        self, pair: Pair, track: _Track, goals: Sequence[GoalScore]
    ) -> tuple[list[CorridorScore], list[tuple[LimitName, int, str]]]:
        """A goal's corridor holds until the next, or until it is over and the spacecraft out."""
        times_ns, corridors = track.times_ns, self._corridors(pair, goals)
        entered_ns = np.maximum.accumulate(np.where(track.is_inside, 0, times_ns))
        which = np.full(len(times_ns), -1)
        angles_deg, (half_deg, most_m_s) = np.zeros(len(times_ns)), np.zeros((2, len(times_ns)))
        for k, (_, corridor, first_ns, last_ns) in enumerate(corridors):
            own = (first_ns <= times_ns) & (entered_ns <= last_ns)
            which[own], angles_deg[own] = k, _off_axis_deg(corridor, track.places_m[own])
            half_deg[own], most_m_s[own] = corridor.half_angle_deg, corridor.max_closing_m_s
        is_astray = track.is_inside & ((which < 0) | (angles_deg > half_deg))
        is_fast = track.is_inside & ~is_astray & (track.closing_m_s > most_m_s)
        # One that starts astray, as at a separation, is judged from when it first is not.
        is_judged, is_excused = np.logical_or.accumulate(~is_astray), np.zeros(len(times_ns), bool)
        reaction_ns = to_ns(REACTION_S + REACTION_CYCLES * self._scenario.cycle_s)
        for start_ns, end_ns, _ in self._retreats(pair):
            # One that is stopped is still in retreat for as long as it coasts away.
            has_turned = np.logical_or.accumulate((end_ns < times_ns) & (track.closing_m_s > 0))
            is_judged &= (times_ns < start_ns) | has_turned
            is_excused |= (
                (start_ns - reaction_ns <= times_ns) & (times_ns < start_ns) & (which >= 0)
            )

        breaches: list[tuple[LimitName, int, str]] = []
        if len(rows := np.flatnonzero(is_astray & is_judged & ~is_excused)):
            k = rows[track.ranges_m[rows].argmin()]
            keep_out_m = self._limits[pair[0]].at(int(times_ns[k])).keep_out_m
            text = (
                f"came within {length(track.ranges_m[k])} of {pair[1]}, under {length(keep_out_m)}"
            )
            off = f", {number(angles_deg[k])}° from the axis of a {number(half_deg[k])}° corridor"
            breaches.append(("keep-out", int(times_ns[k]), text + off * bool(which[k] >= 0)))
        if len(rows := np.flatnonzero(is_fast & is_judged & ~is_excused)):
            k = rows[track.closing_m_s[rows].argmax()]
            text = (
                f"closed on {pair[1]} at {speed(track.closing_m_s[k])}, over {speed(most_m_s[k])}"
            )
            breaches.append(("closing-speed", int(times_ns[k]), text))
        steps_s = np.diff(times_ns, append=times_ns[-1]) / 1e9
        scores = [
            CorridorScore(
                goal=goal,
                spacecraft=pair,
                closest_m=track.ranges_m[own].min(),
                off_axis_deg=angles_deg[own].max(),
                closing_m_s=track.closing_m_s[own].max(),
                breached_s=steps_s[own & (is_astray | is_fast)].sum(),
            )
            for k, (goal, *_) in enumerate(corridors)
            if (own := (which == k) & track.is_inside & is_judged).any()
        ]
        return scores, breaches

    def _scored(
        self, truth: TruthMetrics, pair: Pair, track: _Track, retreat: _Retreat, step_ns: int
    ) -> RetreatScore:
        (start_ns, end_ns, is_finished), (name, chief) = retreat, pair
        own, other = (truth.states(each, [start_ns])[0] for each in pair)
        range_m, period_s = math.dist(own[:3], other[:3]), Orbit.from_state(own[:6]).period_s
        during = (start_ns <= track.times_ns) & (track.times_ns <= end_ns)
        times_ns, is_inside = track.times_ns[during], track.is_inside[during]
        exits_ns = times_ns[1:][is_inside[:-1] & ~is_inside[1:]]
        is_still_in = bool(is_inside[-1:].any())
        left_ns = end_ns if is_still_in else int(exits_ns[-1]) if len(exits_ns) else start_ns
        limits, passive_m = self._limits[name].at(end_ns), None
        if is_finished:
            span_ns = to_ns(max(limits.passive_safety_s, _SAFE_ORBITS * period_s))
            passive_m = coasting_distance_m(truth, pair, end_ns, span_ns, step_ns)
        reason = ""
        if len(exits_ns) + is_still_in > 1:
            reason = f"came back inside the keep-out distance of {chief} in its retreat"
        elif to_s(left_ns - start_ns) > _EXIT_ORBITS * period_s:
            late = span(to_s(left_ns - start_ns))
            reason = f"was still inside the keep-out distance of {chief}, {late} into its retreat"
        elif passive_m is not None and passive_m < limits.keep_out_m:
            reason = (
                f"ended its retreat on an orbit that comes within {length(passive_m)} of {chief}"
            )
        return RetreatScore(
            spacecraft=pair,
            met=not reason,
            reason=reason,
            start_s=to_s(start_ns),
            left_s=None if is_still_in else to_s(left_ns),
            end_s=to_s(end_ns) if is_finished else None,
            range_m=range_m,
            closest_m=track.ranges_m[during].min(initial=range_m),
            passive_m=passive_m,
            dv_m_s=truth.dv_m_s(name, start_ns, end_ns),
        )


def _off_axis_deg(corridor: Corridor, places_m: Array) -> Array:
    across_m = np.linalg.norm(np.cross(places_m, corridor.axis), axis=1)
    return np.degrees(np.arctan2(across_m, places_m @ corridor.axis))
