"""A run as its report sees it: who is plotted, about whom, in which colour and at which times."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from groundsim.report.markup import Html, legend, swatch
from groundsim.report.plots import TimeAxis, colour
from groundsim.results import Results
from groundsim.results.columns import BurnRow
from groundsim.scenario.start import first_bodies
from groundsim.scenario.telecommands import LimitHistory
from groundsim.scoring.summary import MemberScore
from interfaces.astro.arrays import Array, IntArray
from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.astro.elements import Orbit
from interfaces.messages.targets import chief_of
from interfaces.timebase import to_ns

MAX_PLOTTED = 12
PATH_POINTS = 16_000  # in one view of the orbits
_NEARBY_M = 200e3
_POINTS_IN_A_REVOLUTION = 48, 360
_MOST_STATES = 2_000_000  # of all paths, 100 MB, unless that leaves a revolution too few


class Path(NamedTuple):
    """A spacecraft's whole flight, densely enough to draw as a curve."""

    times_s: Array
    states: Array
    revolutions: IntArray

    @property
    def positions_m(self) -> Array:
        return self.states[:, :3]


class Run:
    def __init__(self, results: Results, label: str) -> None:
        self.results, self.label = results, label
        self.summary = results.summary
        self.scenario = results.scenario.with_goals_at([goal.at_s for goal in self.summary.goals])
        self.end_s = results.summary.flown_s
        self.crafts = {craft.name: craft for craft in self.scenario.spacecraft}
        self.time = TimeAxis(self.scenario.epoch, 0.0, self.end_s, label)
        self._paths: dict[str, Path] = {}
        self.burns: dict[str, list[BurnRow]] = defaultdict(list)
        for burn in results.burns:
            self.burns[burn.spacecraft].append(burn)
        self._starts = {
            name: body.state
            for name, body in zip(self.crafts, first_bodies(self.scenario), strict=True)
        }

    @cached_property
    def by_interest(self) -> list[str]:
        """The spacecraft that are plotted: those in trouble, those that had a goal, the rest."""
        troubled = {limit.spacecraft for limit in self.summary.broken_limits}
        members = [member for goal in self.summary.goals for member in goal.members]
        troubled |= {member.spacecraft for member in members if not member.met}
        active = {member.spacecraft for member in members}
        ranked = sorted(self.crafts, key=lambda name: (name not in troubled, name not in active))
        return ranked[:MAX_PLOTTED]

    @property
    def plotted(self) -> list[str]:
        """The same in the scenario's order."""
        return [name for name in self.crafts if name in self.by_interest]

    def goals_of(self, name: str) -> Iterator[tuple[int, MemberScore, float, float]]:
        """Each goal's index, this spacecraft's score, and when the goal came and lapsed."""
        for index, goal in enumerate(self.summary.goals):
            for member in goal.members:
                if member.spacecraft == name and goal.at_s < self.end_s:
                    lapse_s = member.until_s
                    if lapse_s is None:  # Older folders do not say.
                        lapse_s = self.scenario.lapse_ns(self.scenario.goals[index], name) / 1e9
                    if lapse_s > goal.at_s:
                        yield index, member, goal.at_s, min(lapse_s, self.end_s)

    @cached_property
    def limits(self) -> dict[str, LimitHistory]:
        return {name: LimitHistory(self.scenario, name) for name in self.crafts}

    def keep_out_m(self, names: Iterable[str], time_s: float) -> float:
        """The widest that these spacecraft had then."""
        return max(self.limits[name].at(to_ns(time_s)).keep_out_m for name in names)

    def chief(self, name: str) -> str | None:
        """The spacecraft against which this one is best seen, if there is one."""
        for _, member, _, _ in self.goals_of(name):
            if chief := chief_of(member.target):
                return chief
        if chief := getattr(self.crafts[name].orbit, "chief", None):
            return str(chief)
        first = self.scenario.names[0]
        is_near = math.dist(self._starts[name][:3], self._starts[first][:3]) < _NEARBY_M
        is_a_chief = any(chief_of(goal.target) == name for goal in self.summary.goals)
        return first if name != first and is_near and not is_a_chief else None

    def period_s(self, name: str) -> float:
        return Orbit.from_state(self._starts[name]).period_s

    def colour(self, name: str) -> str:
        return colour(self.scenario.names.index(name))

    def swatch(self, name: str) -> Html:
        return swatch(name, self.colour(name))

    def legend(self, names: list[str], *more: Html) -> Html:
        return legend(*map(self.swatch, names), *more)

    def path(self, name: str) -> Path:
        """All spacecraft have the same times, for as long as they fly."""
        if name not in self._paths:
            times_s = self._dense_s[self._dense_s <= self.results.last_s(name)]
            states = self.results.states(name, times_s)
            ways = states[:, :3] / np.linalg.norm(states[:, :3], axis=1, keepdims=True)
            swept_rad = np.arccos((ways[1:] * ways[:-1]).sum(axis=1).clip(-1, 1)).cumsum()
            revolutions = (np.append(0.0, swept_rad) / math.tau).astype(np.int64)
            self._paths[name] = Path(times_s, states, revolutions)
        return self._paths[name]

    @cached_property
    def _dense_s(self) -> Array:
        """Even steps, short enough for the quickest perigee; the burns; and the closest passes."""
        states = np.array([self._starts[name] for name in self.plotted])
        momenta = np.linalg.norm(np.cross(states[:, :3], states[:, 3:6]), axis=1)
        perigees_m = [Orbit.from_state(s).perigee_altitude_m + EARTH_RADIUS_M for s in states]
        rate_rad_s = (momenta / np.maximum(perigees_m, EARTH_RADIUS_M) ** 2).max()
        fewest, most = np.multiply(_POINTS_IN_A_REVOLUTION, self.end_s * rate_rad_s / math.tau)
        count = max(int(np.clip(PATH_POINTS / len(states), fewest, most)), 400)
        count = min(count, max(_MOST_STATES // len(states), int(fewest / 3)))
        scores = self.summary.spacecraft.values()
        marks_s = [
            *(b.start_s + b.duration_s / 2 for name in self.plotted for b in self.burns[name]),
            *(score.closest_approach.t_s for score in scores if score.closest_approach),
            *self.summary.reentries_s.values(),
        ]
        return np.union1d(np.linspace(0, self.end_s, count), marks_s)
