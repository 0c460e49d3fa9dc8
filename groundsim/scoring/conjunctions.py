"""Scores each conjunction from the spacecraft's true path and the messages that were sent."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from groundsim.hardware.screening_service import ScreeningService
from groundsim.scenario.model import Scenario
from groundsim.scenario.telecommands import LimitHistory
from groundsim.scoring.collision import Pass, closest_pass, error_root, state_of
from groundsim.scoring.conjunction_score import ConjunctionScore, PassScore
from groundsim.scoring.summary import BrokenLimit
from groundsim.truth.history import History
from interfaces.astro.arrays import Array, State
from interfaces.astro.elements import Orbit
from interfaces.messages.conjunctions import Conjunction
from interfaces.timebase import to_ns, to_s

_SAME_EVENT_NS = to_ns(900)
_ANOTHER_OBJECT_M = 500e3
_MOST_BURNS_IN_A_HISTORY = 8


class _Warning(NamedTuple):
    """A message that is about this spacecraft, and that can be assessed."""

    sent_ns: int
    message: Conjunction
    roots: tuple[Array, Array]
    coasting: State  # the spacecraft at the closest approach, had it coasted since
    true_object: State | None

    def passing(self, own: State) -> Pass:
        return closest_pass(own, state_of(self.message.secondary), *self.roots)

    def probability(self, own: State) -> float:
        return self.passing(own).probability(self.message.radius_m)


def score_conjunctions(scenario: Scenario, history: History) -> tuple[ConjunctionScore, ...]:
    """Those whose closest approach came within the run, in order of time."""
    judge = _Judge(scenario, history)
    scores = [judge.score(name, warnings) for name, warnings in judge.events()]
    return tuple(sorted(scores, key=lambda score: score.closest_s))


def breaches(scores: Sequence[ConjunctionScore]) -> Iterable[BrokenLimit]:
    """The first of each spacecraft."""
    return {
        score.spacecraft: BrokenLimit(
            spacecraft=score.spacecraft,
            limit="collision-probability",
            t_s=score.closest_s,
            text=score.breach,
        )
        for score in reversed(scores)
        if score.breach
    }.values()


class _Judge:
    def __init__(self, scenario: Scenario, history: History) -> None:
        self._scenario, self._history = scenario, history
        self._service = ScreeningService(scenario)

    def events(self) -> Iterator[tuple[str, list[_Warning]]]:
        """Each with its messages in order. One made before the last that came is left out."""
        pairs: dict[tuple[str, str], list[list[_Warning]]] = defaultdict(list)
        for issue, sent in self._service.due(self._history.end_ns, self._truth):
            name, message = sent.spacecraft[0], sent.action
            assert isinstance(message, Conjunction)
            if not (warning := self._warning(name, issue.time_ns, message, issue.table)):
                continue
            events = pairs[name, message.secondary.designator]
            for event in events:
                if (
                    abs((last := event[-1].message).closest_ns - message.closest_ns)
                    < _SAME_EVENT_NS
                ):
                    new_ns, old_ns = message.created_ns, last.created_ns
                    if (
                        new_ns is None
                        or old_ns is None
                        or new_ns >= old_ns
                        or new_ns <= issue.time_ns < old_ns
                    ):
                        event.append(warning)
                    break
            else:
                events.append([warning])
        return ((name, event) for (name, _), events in pairs.items() for event in events)

    def score(self, name: str, warnings: list[_Warning]) -> ConjunctionScore:
        index, first, last = self._scenario.names.index(name), warnings[0], warnings[-1]
        closest_ns = last.message.closest_ns
        history = [(each.sent_ns, each.probability(each.coasting)) for each in warnings]
        burns = self._history.between(index, first.sent_ns, closest_ns)
        ends_ns = sorted({burn.order: burn.end_ns for burn in burns}.values())
        for end_ns in ends_ns[-_MOST_BURNS_IN_A_HISTORY:]:
            newest = next(each for each in reversed(warnings) if each.sent_ns <= end_ns)
            if end_ns < newest.message.closest_ns:
                own = self._coasted(name, end_ns, newest.message.closest_ns)
                history.append((end_ns, newest.probability(own)))
        unmoved = first.coasting
        if first.message.closest_ns != closest_ns:
            unmoved = self._coasted(name, first.sent_ns, closest_ns)
        return ConjunctionScore(
            spacecraft=name,
            object=last.message.secondary.label,
            closest_s=to_s(closest_ns),
            radius_m=last.message.radius_m,
            limit=LimitHistory(self._scenario, name).at(closest_ns).max_collision_probability,
            is_true_object=last.true_object is not None,
            before=_pass_score(last, unmoved),
            after=_pass_score(last, self._truth(index, closest_ns)[:6]),
            history=tuple((to_s(time_ns), value) for time_ns, value in sorted(history)),
        )

    def _warning(
        self, name: str, sent_ns: int, message: Conjunction, table: int
    ) -> _Warning | None:
        if not sent_ns < message.closest_ns <= self._history.end_ns:
            return None
        try:
            roots = error_root(message.primary), error_root(message.secondary)
            own = self._coasted(name, sent_ns, message.closest_ns)
            orbits = [
                Orbit.from_state(state_of(each)) for each in (message.primary, message.secondary)
            ]
        except ValueError:
            return None
        weights = np.repeat([1.0, 1 / orbits[0].rate_rad_s], 3)
        first_m, second_m = (math.hypot(*weights * (each.to_state() - own)) for each in orbits)
        if not first_m <= min(_ANOTHER_OBJECT_M, 4 * second_m):
            return None
        return _Warning(sent_ns, message, roots, own, self._service.objects.get(table))

    def _coasted(self, name: str, from_ns: int, closest_ns: int) -> State:
        return self._service.coasted(name, from_ns, closest_ns, self._truth)

    def _truth(self, index: int, time_ns: int) -> Array:
        return self._history.states(index, [time_ns])[0]


def _pass_score(warning: _Warning, own: State) -> PassScore:
    found, other = warning.passing(own), warning.true_object
    plain = closest_pass(own, state_of(warning.message.secondary) if other is None else other)
    (sideways_m2, mixed_m2), (_, upwards_m2) = found.covariance_m2.tolist()
    return PassScore(
        probability=found.probability(warning.message.radius_m),
        miss_m=math.hypot(*plain.miss_m),
        centre_m=tuple(found.miss_m.tolist()),
        covariance_m2=(sideways_m2, mixed_m2, upwards_m2),
    )
