"""The telecommands that bring a flight service from yesterday's scenario to today's."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import Any

from groundsim.daily.day import Manoeuvre, Service
from groundsim.open_loop.feeder import Timed
from groundsim.scenario import Scenario
from groundsim.scenario.telecommands import conjunction_messages, telecommands
from interfaces.config.flight import FlightConfig
from interfaces.config.vehicle import Vehicle
from interfaces.files import InputError
from interfaces.messages.conjunctions import Conjunction
from interfaces.messages.telecommands import (
    Abort,
    Action,
    Configure,
    Goal,
    ManualBurn,
    Remove,
    SetParameter,
    Telecommand,
)
from interfaces.timebase import NS_PER_S, to_ns

_SAME_EVENT_NS = to_ns(900)
_MOST_LEAD_NS = to_ns(900)  # A burn with no `start_s` follows its telecommand by some cycles.
_START_ANEW = "put it back, or start anew without --after"


def orders_of(scenario: Scenario, service: Service | None) -> tuple[list[Timed], list[Telecommand]]:
    """Those that are still to be sent, and those that the service has had and that still stand."""
    unmatched = list(service.orders) if service else []
    taken, now_ns = (service.used_ids, service.time_ns) if service else ((), 0)
    ids: dict[str | None, str] = {}
    to_send, had = [], []
    for time_ns, order in telecommands(scenario):
        order, name = _for_the_ground(order, scenario.end_ns), order.id
        order = order.model_copy(update={"after": ids.get(order.after, order.after)})
        lapse_ns = order.action.until_ns if isinstance(order.action, Goal) else None
        if old := next((old for old in unmatched if _essence(old) == _essence(order)), None):
            unmatched.remove(old)
            had.append(order := old)
        elif (lapse_ns is None or lapse_ns > now_ns) and not isinstance(order.action, ManualBurn):
            free = (f"{name}.{k}" if k > 1 else name for k in count(1))
            order = order.model_copy(update={"id": next(n for n in free if n not in taken)})
            to_send.append((time_ns, order))
        ids[name] = order.id
    return to_send, had


def manual_burns(
    scenario: Scenario, commanded: Sequence[Manoeuvre], free_ns: int
) -> Iterator[Timed]:
    """The scenario's that are still to come, unless a sheet has made them commanded burns."""
    for time_ns, order in telecommands(scenario):
        if isinstance(burn := order.action, ManualBurn):
            start_ns = burn.start_ns or order.at_ns or time_ns
            is_uploaded = any(
                each.spacecraft in (order.spacecraft or scenario.names)
                and -NS_PER_S < each.start_ns - start_ns < _MOST_LEAD_NS
                for each in commanded
            )
            if start_ns > free_ns and not is_uploaded:
                yield max(time_ns, free_ns), order.model_copy(update={"id": f"manual-{order.id}"})


def changes(
    config: FlightConfig, scenario: Scenario, service: Service, standing: list[Telecommand]
) -> list[Timed]:
    """Of the vehicles and parameters, and the withdrawal of orders that no longer stand.

    Raises InputError for what no telecommand can change.
    """
    if _changed(service.onboard, scenario.onboard):
        raise InputError(f"onboard: the forces differ from yesterday's; {_START_ANEW}")
    actions: list[tuple[tuple[str, ...], Action]] = [
        ((), SetParameter(name=name, value=value))
        for name, value in _changed(service.parameters, config.parameters).items()
    ]
    olds = {vehicle.name: vehicle for vehicle in service.vehicles}
    for vehicle in config.spacecraft:
        if change := _configure(olds[vehicle.name], vehicle):
            actions.append(((vehicle.name,), change))
    actions += _withdrawals((old for old in service.orders if old not in standing), service)
    return [
        (0, Telecommand(id=f"change-{service.time_ns}-{k}", spacecraft=names, action=action))
        for k, (names, action) in enumerate(actions)
    ]


def conjunctions_of(
    scenario: Scenario, yesterdays: Iterable[Telecommand], now_ns: int
) -> tuple[Telecommand, ...]:
    """The newest message about each event that is still to come, though it was given earlier."""
    orders = [*yesterdays, *(order for _, order in conjunction_messages(scenario))]
    messages = [(o, o.action) for o in orders if isinstance(o.action, Conjunction)]
    messages.sort(key=lambda pair: pair[1].created_ns or 0)
    kept: list[tuple[Telecommand, Conjunction]] = []
    for order, message in messages[::-1]:
        is_replaced = any(
            (o.spacecraft, m.secondary.designator)
            == (order.spacecraft, message.secondary.designator)
            and abs(m.closest_ns - message.closest_ns) < _SAME_EVENT_NS
            for o, m in kept
        )
        kept += [] if is_replaced else [(order, message)]
    coming = sorted((p for p in kept if p[1].closest_ns > now_ns), key=lambda p: p[1].closest_ns)
    return tuple(
        order.model_copy(update={"id": f"conjunction-{k}"})
        for k, (order, _) in enumerate(coming, 1)
    )


def _for_the_ground(order: Telecommand, end_ns: int) -> Telecommand:
    """Flying the sheet is the approval, and a last goal never lapses."""
    if not isinstance(goal := order.action, Goal):
        return order
    until_ns = None if goal.until_ns == end_ns else goal.until_ns
    goal = goal.model_copy(update={"needs_approval": False, "until_ns": until_ns})
    return order.model_copy(update={"action": goal})


def _essence(order: Telecommand) -> dict[str, Any]:
    return order.model_dump(exclude={"id": True, "action": {"until_ns"}})


def _withdrawals(
    orders: Iterable[Telecommand], service: Service
) -> Iterator[tuple[tuple[str, ...], Action]]:
    for order in orders:
        flying = (
            name
            for name, status in service.goals.items()
            if status.goal == order.id and status.state in ("flying", "holding")
        )
        if names := tuple(flying):
            yield names, Abort()
        elif order.after or (order.at_ns or 0) > service.time_ns:
            yield (), Remove(telecommand=order.id)


def _configure(old: Vehicle, new: Vehicle) -> Configure | None:
    keys = _changed(old, new)
    keys.pop("object_id", None)
    for part in {"limits", "thruster"} & keys.keys():
        before, after = getattr(old, part), getattr(new, part)
        keys[part] = _changed(before, after) if before and after else None
    for key, value in keys.items():
        if value is None or key not in Configure.model_fields:
            raise InputError(f"{new.name}: {key} cannot change like this in flight; {_START_ANEW}")
    return Configure(**keys) if keys else None


def _changed(old: Any, new: Any) -> dict[str, Any]:
    before, after = old.model_dump(), new.model_dump()
    return {key: after.get(key) for key in before | after if before.get(key) != after.get(key)}
