"""What a scenario sends to the flight side, and the limits that this leaves in force."""

from bisect import bisect_right
from collections.abc import Iterator
from datetime import datetime
from typing import Any, get_args

import numpy as np

from groundsim.scenario.model import Scenario, Scheduled, ScheduledTelecommand, goal_id
from interfaces.astro.arrays import Array, IntArray
from interfaces.config.vehicle import Limits
from interfaces.files import InputError, validate
from interfaces.instants import InstantS
from interfaces.messages.telecommands import Action, Goal, GoalTerms, Telecommand
from interfaces.schema import Model
from interfaces.timebase import NEVER_NS, to_ns

_KEYS = {
    action.model_fields["kind"].default: action.model_fields
    for action in get_args(get_args(Action)[0])
}


class _Table(Model):
    """So that an error gives the key as the scenario has it."""

    action: Action


class _Time(Model):
    seconds: InstantS


def telecommands(scenario: Scenario) -> list[tuple[int, Telecommand]]:
    """Each with the time at which it is sent, in that order. Raises InputError."""
    actions: list[tuple[Scheduled, str, Action]] = []
    for index, goal in enumerate(scenario.goals):
        action = Goal(
            **{key: getattr(goal, key) for key in GoalTerms.model_fields},
            by_ns=None if goal.by_s is None else to_ns(goal.by_s),
            until_ns=min(scenario.lapse_ns(goal, name) for name in goal.members),
        )
        actions.append((goal, goal_id(index), action))
    for index, table in enumerate(scenario.telecommands):
        actions.append((table, _id(index), _action(table, f"telecommand[{index}]", scenario.epoch)))

    timed = [
        (
            to_ns(scenario.sent_s(table)),
            Telecommand(
                id=name,
                spacecraft=table.members,
                action=action,
                at_ns=None if table.sent_s is None or table.after else to_ns(table.at_s),
                after=goal_id(table.after - 1) if table.after else None,
            ),
        )
        for table, name, action in actions
    ]
    return sorted(timed, key=lambda pair: pair[0])


def conjunction_messages(scenario: Scenario) -> list[tuple[int, Telecommand]]:
    """Likewise, those that came from files. The messages about a true object need a truth."""
    return [
        (
            to_ns(table.at_s),
            Telecommand(id=f"conjunction-{k}", spacecraft=(table.spacecraft,), action=message),
        )
        for k, table in enumerate(scenario.conjunctions, start=1)
        if (message := table.message)
    ]


class LimitHistory:
    """One spacecraft's limits, as the scenario's `configure` telecommands change them."""

    def __init__(self, scenario: Scenario, name: str, first: Limits | None = None) -> None:
        """`first` stands for the scenario's own. Raises InputError for limits that cannot be."""
        self._since_ns = [0]
        self._limits = [first or scenario.spacecraft[scenario.names.index(name)].limits]
        tables = sorted(enumerate(scenario.telecommands), key=lambda pair: pair[1].at_s)
        removed_s = {
            table.action.get("telecommand"): table.at_s
            for _, table in reversed(tables)
            if table.kind == "remove" and not table.after
        }
        for index, table in tables:
            is_removed = (
                table.sent_s is not None and removed_s.get(_id(index), table.at_s) < table.at_s
            )
            if table.limits and name in table.members and not is_removed:
                keys = self._limits[-1].model_dump() | table.limits
                source = f"telecommand[{index}].action.limits"
                self._limits.append(validate(Limits, keys, source, lambda: scenario.epoch))
                self._since_ns.append(to_ns(table.at_s))

    def at(self, time_ns: int) -> Limits:
        return self._limits[bisect_right(self._since_ns, time_ns) - 1]

    def keep_out_m(self, times_ns: IntArray) -> Array:
        rows = np.searchsorted(self._since_ns, times_ns, side="right") - 1
        return np.array([limits.keep_out_m for limits in self._limits])[rows]

    def spans(self) -> Iterator[tuple[int, int, Limits]]:
        """From when, and until when, each set of limits holds."""
        return zip(self._since_ns, [*self._since_ns[1:], NEVER_NS], self._limits, strict=True)


def _id(index: int) -> str:
    return f"telecommand-{index + 1}"


def _action(table: ScheduledTelecommand, source: str, epoch: datetime) -> Action:
    """A scenario gives in seconds, or as dates, the times that a message gives in nanoseconds."""
    keys: dict[str, Any] = {}
    for key, value in table.action.items():
        if key.endswith("_s") and (in_ns := f"{key[:-2]}_ns") in _KEYS.get(table.kind, ()):
            if in_ns in table.action:
                raise InputError(f"{source}: action.{key}: {in_ns} gives that time too; keep one")
            time = validate(_Time, {"seconds": value}, f"{source}.action.{key}", lambda: epoch)
            keys[in_ns] = to_ns(time.seconds)
        else:
            keys[key] = value
    return validate(_Table, {"action": keys}, source, lambda: epoch).action
