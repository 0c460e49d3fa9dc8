"""A run as its report sees it: who is plotted, about whom, in which colour and at which times."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from groundsim.report.markup import Html, legend, swatch
from groundsim.report.page import colour
from groundsim.results import Results
from groundsim.results.columns import BurnRow
from groundsim.scenario.start import first_bodies
from groundsim.scenario.telecommands import LimitHistory
from groundsim.scoring.summary import MemberScore
from interfaces.astro.arrays import Array
from interfaces.astro.elements import Orbit
from interfaces.messages.targets import chief_of
from interfaces.timebase import to_ns

MAX_PLOTTED = 12
_NEARBY_M = 200e3
_TIME_UNITS = ((3 * 86400, 86400, "d"), (7200, 3600, "h"), (0, 60, "min"))


class Run:
    def __init__(self, results: Results, label: str) -> None:
        self.results, self.label = results, label
        self.summary = results.summary
        self.scenario = results.scenario.with_goals_at([goal.at_s for goal in self.summary.goals])
        self.end_s = results.summary.flown_s
        self.crafts = {craft.name: craft for craft in self.scenario.spacecraft}
        _, self._unit_s, self.time_unit = next(u for u in _TIME_UNITS if self.end_s >= u[0])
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

    def x(self, times_s: Any) -> Array:
        """Times in the unit of the time axis."""
        return np.asarray(times_s, dtype=float) / self._unit_s

    def over_time(self, y_title: str, **y_axis: Any) -> dict[str, Any]:
        """The layout of a plot against mission time."""
        span = self.x([-0.01, 1.01]) * max(self.end_s, 1.0)
        return {
            "xaxis": {
                "title": {"text": f"time ({self.time_unit})"},
                "range": span.tolist(),
                "zeroline": False,
                "hoverformat": ".4f",
            },
            "yaxis": {"title": {"text": y_title}, **y_axis},
            "showlegend": False,
        }
