"""Who is steered along the track together, and what a chief does for its followers."""

from collections.abc import Callable, Mapping

from fsw.dynamics.onboard import SpacecraftState
from fsw.executive.crosslink import Crosslink
from fsw.executive.executive import Executive
from fsw.executive.group_member import is_busy, steering_of, steers_by_drag, turn_for_followers
from fsw.guidance.drag.ability import is_steered, member
from fsw.guidance.drag.state import DragShare, Member
from fsw.navigation.navigator import Navigator
from interfaces.messages.crosslink import AskedShare, Steering
from interfaces.messages.targets import PhasingTarget, chief_of
from interfaces.messages.telecommands import Goal
from interfaces.timebase import to_s


class Groups:
    def __init__(
        self,
        navigator: Navigator,
        executives: Mapping[str, Executive],
        crosslink: Crosslink,
        forecast: Callable[[int], SpacecraftState],
    ) -> None:
        self._navigator, self._executives = navigator, executives
        self._crosslink, self._forecast = crosslink, forecast
        # Each of a group asks for all the others in one cycle.
        self._known: dict[str, tuple[tuple[object, ...], Member]] = {}

    def __call__(self, name: str, goal: Goal, is_kept: bool, is_whole: bool) -> tuple[Member, ...]:
        """The group of a spacecraft with this goal; empty unless that is steered.

        Unless it `is_whole`, a line is cut to the two neighbours that its error depends on.
        """
        navigator = self._navigator
        if not is_steered(navigator.vehicles[navigator.index[name]], goal):
            return ()
        if not isinstance(goal.target, PhasingTarget):
            return self._followers(name, Steering(goal=goal, is_kept=is_kept))
        order = goal.target.order or ()
        if order and not is_whole:
            order = tuple(order[(order.index(name) + side) % len(order)] for side in (-1, 1))
        tracked = [n for n in order if navigator.is_tracked(navigator.index[n])]
        return tuple(self._member(n, by_all=n == name or self._is_phasing(n)) for n in tracked)

    def help_followers(self) -> None:
        """A chief with nothing of its own to do turns as its followers' plans ask."""
        idle = [e for e in self._executives.values() if not e.progress and steers_by_drag(e)]
        steerings = list(map(self._steering, self._navigator.index)) if idle else []
        for chief in idle:
            asks = [s.chief_share for s in steerings if s and _chief(s) == chief.name]
            newest = max(filter(None, asks), key=lambda ask: ask.start_ns, default=None)
            turn_for_followers(chief, _share(newest) if newest else None)

    def _followers(self, name: str, own: Steering) -> tuple[Member, ...]:
        """The first chief up the line, and all who follow it, each after its own chief."""
        navigator = self._navigator
        tracked = [n for n, index in navigator.index.items() if navigator.is_tracked(index)]
        steerings = {n: own if n == name else self._steering(n) for n in tracked}
        chiefs = {n: chief for n, s in steerings.items() if s and (chief := _chief(s)) in tracked}
        line = [name]
        while line[-1] in chiefs and chiefs[line[-1]] not in line:
            line.append(str(chiefs[line[-1]]))
        names = line[-1:]
        for chief in names:
            names += [n for n in chiefs if chiefs[n] == chief and n not in names]
        first = self._member(names[0], by_drag=not self._is_busy(names[0]))
        return first, *(self._member(n, True, steering=steerings[n]) for n in names[1:])

    def _member(
        self,
        name: str,
        by_all: bool = False,
        by_drag: bool = False,
        steering: Steering | None = None,
    ) -> Member:
        index = self._navigator.index[name]
        goal, is_kept = (steering.goal, steering.is_kept) if steering else (None, False)
        terms = (
            self._navigator.vehicles[index],
            self._forecast(index),
            by_all or by_drag,
            by_all,
            goal,
            is_kept,
        )
        if name not in self._known or self._known[name][0] != terms:
            self._known[name] = terms, member(*terms)
        return self._known[name][1]

    def _steering(self, name: str) -> Steering | None:
        if executive := self._executives.get(name):
            return steering_of(executive)
        return intent.steering if (intent := self._crosslink.heard(name)) else None

    def _is_phasing(self, name: str) -> bool:
        """One that has not been heard from is taken to be."""
        if name not in self._executives and not self._crosslink.heard(name):
            return True
        return bool((steering := self._steering(name)) and not steering.goal)

    def _is_busy(self, name: str) -> bool:
        if executive := self._executives.get(name):
            return is_busy(executive)
        return bool((intent := self._crosslink.heard(name)) and intent.is_busy)


def _chief(steering: Steering) -> str | None:
    return chief_of(steering.goal.target) if steering.goal else None


def _share(asked: AskedShare) -> DragShare:
    return DragShare(to_s(asked.start_ns), to_s(asked.end_ns), asked.share)
