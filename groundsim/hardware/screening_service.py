"""The screening service on the ground: which conjunction messages it sends, and when."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from groundsim.hardware.streams import stream
from groundsim.hardware.windows import cycle_at
from groundsim.scenario.conjunctions import TrueObject
from groundsim.scenario.model import Scenario
from groundsim.scenario.start import body_of, world_of
from interfaces.astro.arrays import Array, State
from interfaces.astro.frames import rtn_basis
from interfaces.messages.conjunctions import Conjunction, ConjunctionObject
from interfaces.messages.telecommands import Telecommand
from interfaces.timebase import NEVER_NS, to_ns, to_s

_DAY_S = 86400.0
_LAST_MESSAGE_S = 2 * 3600.0  # No update comes later than this before the closest approach.
_DEFAULT_RADIUS_M = 10.0
_OWN_SIGMA_SHARE = 0.2  # A working spacecraft is tracked this much better than debris.

Truth = Callable[[int, int], Array]
"""A spacecraft's true state and mass, by its index, at a time in ns."""


class Issue(NamedTuple):
    """One message to be sent."""

    time_ns: int
    table: int  # its place among the scenario's conjunctions
    number: int  # its place in that table's series


class ScreeningService:
    """What it sends follows from the scenario and the truth, so the judge can ask for it again."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.objects: dict[int, State] = {}
        """By table: each true object at its closest approach, once it has been placed."""
        self.waiting = deque(
            sorted(
                Issue(cycle_at(to_ns(time_s), scenario.cycle_ns), index, number)
                for index, table in enumerate(scenario.conjunctions)
                for number, time_s in enumerate(_times_s(table.at_s, table.object))
            )
        )

    @property
    def next_ns(self) -> int:
        return self.waiting[0].time_ns if self.waiting else NEVER_NS

    def due(self, now_ns: int, truth: Truth) -> list[tuple[Issue, Telecommand]]:
        sent = []
        while self.next_ns <= now_ns:
            issue = self.waiting.popleft()
            table = self._scenario.conjunctions[issue.table]
            try:
                action = table.message or self._made_up(issue, truth)
            except ValueError:  # The spacecraft re-enters first.
                continue
            name = f"conjunction-{issue.table + 1}" + f"-{issue.number + 1}" * (not table.message)
            sent.append(
                (issue, Telecommand(id=name, spacecraft=(table.spacecraft,), action=action))
            )
        return sent

    def coasted(self, name: str, from_ns: int, to_time_ns: int, truth: Truth) -> State:
        """Where a spacecraft would truly be if it fired no more. Raises ValueError if it falls."""
        index = self._scenario.names.index(name)
        row = truth(index, from_ns)
        body = body_of(self._scenario.spacecraft[index], row[:6], float(row[6]))
        span_s = np.array([to_s(to_time_ns - from_ns)])
        return world_of(self._scenario).coast(body, to_s(from_ns), span_s)[0]

    def _made_up(self, issue: Issue, truth: Truth) -> Conjunction:
        table = self._scenario.conjunctions[issue.table]
        terms = table.object
        assert terms
        closest_ns = to_ns(terms.closest_s)
        own = self.coasted(table.spacecraft, issue.time_ns, closest_ns, truth)
        other = self.objects.setdefault(issue.table, _placed(own, terms))
        to_go_s = terms.closest_s - _times_s(table.at_s, terms)[issue.number :]
        sigmas_m = _sigmas_m(terms, to_go_s)
        label = f"object-{issue.table + 1}"
        own_draws, other_draws = (
            stream(self._scenario.seed, "conjunction", str(issue.table), role) for role in "12"
        )
        return Conjunction(
            closest_ns=closest_ns,
            created_ns=issue.time_ns,
            primary=_tracked(table.spacecraft, None, own, _OWN_SIGMA_SHARE * sigmas_m, own_draws),
            secondary=_tracked(label, terms.name, other, sigmas_m, other_draws),
            radius_m=table.radius_m or _DEFAULT_RADIUS_M,
        )


def _times_s(at_s: float, terms: TrueObject | None) -> Array:
    if terms is None:
        return np.array([at_s])
    count = max((terms.closest_s - _LAST_MESSAGE_S - at_s) // terms.every_s, 0) + 1
    return at_s + terms.every_s * np.arange(count)


def _placed(own: State, terms: TrueObject) -> State:
    """With the spacecraft's own speed and climb, on a heading turned about the vertical."""
    axes, turn_rad = rtn_basis(own), math.radians(terms.crossing_deg)
    climb_m_s, ahead_m_s, _ = axes @ own[3:]
    velocity_m_s = climb_m_s, ahead_m_s * math.cos(turn_rad), ahead_m_s * math.sin(turn_rad)
    up_m, side_m = terms.miss_m
    offset_m = up_m, side_m * math.cos(turn_rad / 2), side_m * math.sin(turn_rad / 2)
    return np.append(own[:3] + offset_m @ axes, velocity_m_s @ axes)


def _sigmas_m(terms: TrueObject, to_go_s: Array) -> Array:
    """[message, 3]. Drag makes the error along the track grow with the square of the time."""
    days = np.minimum(to_go_s / _DAY_S, 7.0)
    across, along = 0.5 + 0.5 * days, 0.2 + 0.8 * days**2
    return np.stack([across, along, across], axis=1) * terms.sigma_rtn_m


def _tracked(
    designator: str, name: str | None, state: State, sigmas_m: Array, draws: np.random.Generator
) -> ConjunctionObject:
    """The first of the messages that have these sigmas. Each keeps the errors of those after it."""
    steps_m = np.sqrt(np.diff(sigmas_m[::-1] ** 2, axis=0, prepend=0.0))
    error_m = (steps_m * draws.normal(size=steps_m.shape)).sum(axis=0)
    # An error in height keeps the period, and one along the track is an error of timing.
    rate_rad_s = np.linalg.norm(state[3:]) / np.linalg.norm(state[:3])
    spread = np.eye(6, 3)
    spread[3, 1] = spread[4, 0] = -rate_rad_s
    told = state + ((spread @ error_m).reshape(2, 3) @ rtn_basis(state)).ravel()
    covariance = spread * sigmas_m[0] ** 2 @ spread.T
    x, y, z, vx, vy, vz = told.tolist()
    return ConjunctionObject(
        designator=designator,
        name=name,
        position_m=(x, y, z),
        velocity_m_s=(vx, vy, vz),
        covariance_rtn=tuple(covariance[np.tril_indices(6)].tolist()),
    )
