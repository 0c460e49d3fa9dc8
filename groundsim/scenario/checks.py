"""Checks of a scenario that span its tables."""

import math
from collections.abc import Collection, Iterator
from functools import cache
from importlib.metadata import entry_points

from groundsim.scenario.model import BODY_FAULTS, FLEET_NEWS, Scenario
from interfaces.files import suggestion
from interfaces.messages.event_names import EVENT_NAMES, SERVICE_EVENT_NAMES
from interfaces.messages.targets import chief_of

BUILT_IN_LAWS = (
    "optimal",
    "opm",
    "ipm",
    "schaub-alfriend",
    "n-impulse",
    "two-impulse",
    "rendezvous",
)
MAX_STATES = 2e9
MAX_ROWS = 5e7
MAX_UNLOADINGS = 1e6
MAX_PROCESSES = 32
YEARS = range(1970, 2100)
_SENSORS = {
    "camera-outage": ("camera",),
    "ranger-outage": ("ranger",),
    "false-sighting": ("camera", "ranger"),
}


def faults_in(scenario: Scenario) -> Iterator[str]:
    """Each is a key, what is wrong with it, and the mend."""
    yield from _sizes(scenario)
    yield from _spacecraft(scenario)
    yield from _goals(scenario)
    yield from _telecommands(scenario)
    yield from _followers(scenario)
    if scenario.environment.atmosphere == "standard":
        yield 'environment.atmosphere: "standard" is for [onboard]; write { model = "nrlmsise00" }'
    names = scenario.names
    for index, fault in enumerate(scenario.faults):
        yield from _unknown(f"fault[{index}].spacecraft", fault.spacecraft, names)
        if fault.kind.startswith("thrust") and fault.spacecraft in names:
            yield from _cannot_burn(f"fault[{index}].spacecraft", str(fault.spacecraft), scenario)
        struck = (c.thruster for c in scenario.spacecraft if fault.strikes(c.name))
        count = max((thruster.branches for thruster in struck if thruster), default=1)
        if (fault.branch or 0) >= count:
            yield f"fault[{index}].branch: they count from 0, and the last is {count - 1}"
        has_body = any(craft.body for craft in scenario.spacecraft if fault.strikes(craft.name))
        if fault.kind in BODY_FAULTS and fault.spacecraft in (None, *names) and not has_body:
            yield f"fault[{index}].kind: {fault.kind} needs an attitude; give the spacecraft a body"
        if (keys := _SENSORS.get(fault.kind)) and not any(
            getattr(c, key) for c in scenario.spacecraft if fault.strikes(c.name) for key in keys
        ):
            lacking = " or ".join(keys)
            yield f"fault[{index}]: it strikes no {lacking}; name the spacecraft that has one"
        if fault.kind == "density-scale" and not scenario.environment.atmosphere:
            yield f"fault[{index}].kind: there is no air to scale; add environment.atmosphere"
    yield from _expectations(scenario)


@cache
def installed_laws() -> tuple[str, ...]:
    """The names alone: laws are flight code, which the ground side never imports."""
    return tuple(entry.name for entry in entry_points(group="orbitkeeper.laws"))


def _sizes(scenario: Scenario) -> Iterator[str]:
    craft_seconds = scenario.duration_s * len(scenario.spacecraft)
    for key, what, most in (("cycle_s", "states", MAX_STATES), ("output_s", "rows", MAX_ROWS)):
        if (count := craft_seconds / getattr(scenario, key)) > most:
            yield (
                f"{key}: the run would have {count:,.0f} {what}, and the limit is {most:,.0f};"
                f" raise {key} or shorten duration_s"
            )
    unloadings = sum(
        min(fault.duration_s or math.inf, max(scenario.duration_s - fault.at_s, 0)) / fault.every_s
        for fault in scenario.faults
        if fault.every_s
        for name in scenario.names
        if fault.strikes(name)
    )
    if unloadings > MAX_UNLOADINGS:
        yield (
            f"fault: the run would have {unloadings:,.0f} wheel unloadings, and the limit is"
            f" {MAX_UNLOADINGS:,.0f}; raise every_s"
        )
    if (count := _processes(scenario)) > MAX_PROCESSES:
        yield f'flight.processes: that is {count}, and the limit is {MAX_PROCESSES}; write "one"'
    if scenario.epoch.year not in YEARS:
        yield f"epoch: the year must be from {YEARS[0]} to {YEARS[-1]}; check the date"


def _processes(scenario: Scenario) -> int:
    able = sum(craft.can_manoeuvre for craft in scenario.spacecraft)
    return able if scenario.flight.processes == "each" else 1


def _spacecraft(scenario: Scenario) -> Iterator[str]:
    names = scenario.names
    chiefs = {craft.name: getattr(craft.orbit, "chief", None) for craft in scenario.spacecraft}
    for index, name in enumerate(names):
        if name in names[:index]:
            yield f"spacecraft[{index}].name: two spacecraft are named {name!r}; rename one"
        if (craft := scenario.spacecraft[index]).errors.attitude_sigma_deg and not craft.body:
            yield f"spacecraft[{index}].errors.attitude_sigma_deg: it has no attitude; add body"
        key = f"spacecraft[{index}].orbit.chief"
        yield from _unknown(key, chiefs[name], names)
        link = chiefs[name]
        for _ in names:
            link = link if link in (name, None) else chiefs.get(str(link))
        if link == name:
            yield f"{key}: {name!r} is placed by way of itself; give one chief an orbit of its own"


def _goals(scenario: Scenario) -> Iterator[str]:
    names, taken = scenario.names, set()
    for index, goal in enumerate(scenario.goals):
        key = f"goal[{index}]"
        for name in goal.members:
            yield from _unknown(f"{key}.spacecraft", name, names)
            if not any(c.name == name and c.can_manoeuvre for c in scenario.spacecraft):
                mend = "give it one, or a body with steer_drag"
                yield from _cannot_burn(f"{key}.spacecraft", name, scenario, mend)
            if (name, goal.at_s, goal.after) in taken:
                when = f"{key}.{'after' if goal.after else 'at_s'}"
                yield f"{when}: {name!r} already gets a goal at this time; move or drop one"
            taken.add((name, goal.at_s, goal.after))
        if (goal.after or 0) > index:
            yield f"{key}.after: it must name an earlier goal; count them from 1"
        chief = chief_of(goal.target)
        yield from _unknown(f"{key}.target.chief", chief, names)
        if chief in goal.members:
            yield f"{key}.target.chief: {chief!r} cannot be its own chief; name another spacecraft"
        if goal.at_s >= scenario.duration_s:
            yield f"{key}.at_s: the run is over by then; lower it or raise duration_s"
        if goal.law not in BUILT_IN_LAWS:
            yield from _unknown(f"{key}.law", goal.law, (*BUILT_IN_LAWS, *installed_laws()))


def _telecommands(scenario: Scenario) -> Iterator[str]:
    for index, table in enumerate(scenario.telecommands):
        key = f"telecommand[{index}]"
        for name in table.members:
            yield from _unknown(f"{key}.spacecraft", name, scenario.names)
        if table.limits and not table.members:
            yield f"{key}.spacecraft: it is missing; say whose limits change"
        if (table.after or 0) > len(scenario.goals):
            yield f"{key}.after: there are {len(scenario.goals)} goals; count them from 1"
        if table.at_s >= scenario.duration_s:
            yield f"{key}.at_s: the run is over by then; lower it or raise duration_s"


def _followers(scenario: Scenario) -> Iterator[str]:
    """A flight process knows of no goals but its own."""
    if _processes(scenario) < 2:
        return
    for title, tables in (("goal", scenario.goals), ("telecommand", scenario.telecommands)):
        for index, table in enumerate(tables):
            if not table.after or table.after > len(scenario.goals):
                continue
            leaders = set(scenario.goals[table.after - 1].members)
            is_for_all = not table.members or getattr(table, "kind", "") in FLEET_NEWS
            if is_for_all or not leaders.issuperset(table.members):
                yield (
                    f'{title}[{index}].after: with processes = "each", it would go to a process'
                    f" that does not know of goal {table.after}; give at_s instead"
                )


def _expectations(scenario: Scenario) -> Iterator[str]:
    for index, expected in enumerate(scenario.expectations):
        key = f"expect[{index}]"
        yield from _unknown(f"{key}.spacecraft", expected.spacecraft, scenario.names)
        yield from _unknown(f"{key}.event", expected.event, EVENT_NAMES)
        if expected.event in SERVICE_EVENT_NAMES:
            yield (
                f"{key}.event: the service puts {expected.event!r} in the recording and not in"
                " the results, so it cannot be judged; remove it"
            )
        if expected.goal and expected.goal > len(scenario.goals):
            yield f"{key}.goal: there are {len(scenario.goals)} goals; count them from 1"
        elif expected.goal and expected.spacecraft not in (
            None,
            *scenario.goals[expected.goal - 1].members,
        ):
            yield f"{key}.goal: it is not a goal of {expected.spacecraft!r}; mend either key"


def _unknown(key: str, name: str | None, choices: Collection[str]) -> Iterator[str]:
    if name is not None and name not in choices:
        yield f"{key}: {name!r} is not known; {suggestion(name, choices)}"


def _cannot_burn(
    key: str, name: str, scenario: Scenario, mend: str = "give it one"
) -> Iterator[str]:
    if any(craft.name == name and not craft.thruster for craft in scenario.spacecraft):
        yield f"{key}: {name!r} has no thruster; {mend}, or name another spacecraft"
