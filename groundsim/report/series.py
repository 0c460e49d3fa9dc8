"""One spacecraft's true and estimated orbit, at the few hundred times that its plots share."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from groundsim.report import sampling
from groundsim.report.run import Run
from groundsim.results.reader import Table
from groundsim.scoring.geometry import Sets
from groundsim.scoring.summary import MemberScore
from interfaces.astro.arrays import Array
from interfaces.astro.elements import Classical, Orbit
from interfaces.timebase import to_ns

_SAMPLES = 400
_SAMPLES_FOR_A_CURVE = 12  # in a revolution
_MOST_BURN_EDGES = 120
_MOST_GOALS = 40
_PLUNGE_S = 1200.0
_ANGLES = ("i_deg", "raan_deg", "argp_deg", "mean_anomaly_deg")


class GoalSeries(NamedTuple):
    """A goal from its coming to its lapse. A Hill target has no desired orbit."""

    score: MemberScore
    times_s: Array
    desired: list[Orbit]
    errors_m: Array
    sets: Sets


class Fleetwide:
    """Every spacecraft is sampled at the same times, so that a chief is worked out once."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self._series: dict[str, Series] = {}
        telemetry_s = run.results.estimates(max(run.by_interest, key=run.results.last_s))["t_s"]
        telemetry_s = telemetry_s[telemetry_s <= run.end_s]
        self.telemetry_s = telemetry_s[sampling.spread_rows(len(telemetry_s), _SAMPLES)]

        burns = sorted((b for n in run.plotted for b in run.burns[n]), key=lambda b: -b.dv_m_s)
        events_s = [
            time_s
            for burn in burns[: _MOST_BURN_EDGES // 2]
            for time_s in (burn.start_s, burn.start_s + burn.duration_s)
        ]
        for goal in run.summary.goals[:_MOST_GOALS]:
            events_s += [goal.at_s, *(member.judged_s for member in goal.members[:12])]
        filling_s = np.linspace(0, run.end_s, 2 if len(telemetry_s) > 100 else 200)
        every_s = np.concatenate([self.telemetry_s, events_s, filling_s])
        self.times_s = np.unique(np.clip(every_s, 0, run.end_s))

    def is_dense(self, name: str) -> bool:
        """Whether the samples follow what happens within a revolution."""
        return len(self.times_s) * self.run.period_s(name) >= _SAMPLES_FOR_A_CURVE * self.run.end_s

    def __getitem__(self, name: str) -> "Series":
        if name not in self._series:
            self._series[name] = Series(self, name)
        return self._series[name]


class Series:
    """A property raises ValueError if the orbit has no mean elements, as after an escape."""

    def __init__(self, fleet: Fleetwide, name: str) -> None:
        self._fleet, self._run, self._name = fleet, fleet.run, name
        last_s = fleet.run.results.last_s(name)
        if name in fleet.run.summary.reentries_s:  # Its last plunge has no mean elements.
            last_s = max(last_s - _PLUNGE_S, 0.0)
        self.times_s = fleet.times_s[fleet.times_s <= last_s]
        telemetry_s = fleet.telemetry_s[fleet.telemetry_s <= last_s]
        table = fleet.run.results.estimates(name)
        _, rows, _ = np.intersect1d(table["t_s"], telemetry_s, return_indices=True)
        self.estimates: Table = {key: column[rows] for key, column in table.items()}
        self.estimated_rows = np.searchsorted(self.times_s, self.estimates["t_s"])

    @cached_property
    def states(self) -> Array:
        return self._run.results.states(self._name, self.times_s)

    @cached_property
    def mean(self) -> list[Orbit]:
        return self._run.results.mean_orbits(self._name, self.times_s)

    @cached_property
    def osculating(self) -> list[Orbit]:
        return [Orbit.from_state(state) for state in self.states]

    @cached_property
    def estimated(self) -> dict[int, Orbit]:
        """By the index of its time."""
        table = self.estimates
        columns = table["a_m"], table["e"], *(np.radians(table[key]) for key in _ANGLES)
        orbits = (Orbit.from_classical(Classical(*row)) for row in np.array(columns).T.tolist())
        return dict(zip(self.estimated_rows.tolist(), orbits, strict=True))

    @cached_property
    def goals(self) -> list[GoalSeries]:
        found = []
        results = self._run.results
        for index, score, first_s, last_s in list(self._run.goals_of(self._name))[:_MOST_GOALS]:
            judge = results.judge(index, self._name)
            times_s = self.times_s[(self.times_s >= first_s) & (self.times_s <= last_s)]
            if judge.holds_at_deadline:
                times_s = np.linspace(first_s, max(first_s, score.judged_s), 200)
            if not (times_ns := [to_ns(time_s) for time_s in times_s.tolist()]):
                continue
            measure = judge.errors_m if score.worst_error_m is None else judge.kept_errors_m
            try:
                errors_m, desired = measure(times_ns), []
                if not judge.holds_at_deadline:
                    desired = results.desired_orbits(index, self._name, times_s)
            except ValueError:
                continue  # The target is no orbit; the verdict says so.
            found.append(GoalSeries(score, times_s, desired, errors_m, judge.sets))
        return found
