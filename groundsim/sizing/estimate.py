"""From a scenario to its budget in three weathers."""

import math
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from typing import Any, NamedTuple

from groundsim.averaged import YEAR_S, AveragedModel
from groundsim.results.names import named
from groundsim.scenario import Scenario, Source, load
from groundsim.scenario.disposal import is_disposal
from groundsim.scenario.flight import flight_configs
from groundsim.sizing import allowances
from groundsim.sizing.allowances import AVOIDANCES_A_YEAR
from groundsim.sizing.forces import AIRLESS_M, Forces
from groundsim.sizing.ledger import Item, Ledger
from groundsim.sizing.mission import Member, followed
from groundsim.sizing.planner import Planner
from groundsim.sizing.result import Budget, Cost, Dates, Line, SpacecraftBudget, Year
from groundsim.sizing.transfers import Pricing
from interfaces.config.environment import Nrlmsise
from interfaces.files import InputError
from interfaces.wording import number, speed

_LEVELS = "low", "high"
_AFTERLIFE_S = 25 * YEAR_S  # for which a spacecraft with an empty tank is followed
_DRAG_RULES_M = 1000e3  # Higher up, the Sun and Moon cost more than the air.
_STUB_S = 4 * 86400.0  # A last year that is shorter is part of the one before.


class _Account(NamedTuple):
    """One spacecraft in one weather."""

    member: Member
    ledger: Ledger
    unpriced: list[Item]
    lacks_a_force: bool
    dry_s: float | None
    problems: list[str]
    notes: list[str]


def budget(
    source: Source,
    avoidances_a_year: float = AVOIDANCES_A_YEAR,
    overrides: Mapping[str, Any] | None = None,
) -> Budget:
    """Price a scenario's goals over its `duration_s`, with keeping, avoidance and the disposal.

    The source is a path, a bundled name, a dict or a loaded scenario. `avoidances_a_year` is the
    allowance in a low orbit; a higher one gets a quarter of it.
    `overrides` are as for `load`. Raises `InputError` for bad input.
    """
    if not 0 <= avoidances_a_year <= 1e6:
        raise InputError(f"avoidances a year: {avoidances_a_year:g} is not from 0 to 1,000,000")
    with Planner() as planner:
        scenario = load(source, overrides)
        pricing = Pricing(planner, scenario, flight_configs(scenario)[0])
        own = Forces(scenario)
        models = [own.model, *map(own.model.in_weather, _LEVELS)]
        fleets = [followed(own, pricing)]
        varies = own.model.has_future(0, scenario.duration_s) and own.has_met_air
        for model in models[1:]:
            other = scenario.model_copy(update={"environment": model.environment})
            fleets.append(followed(Forces(other), pricing) if varies else fleets[0])
    spacecraft: dict[str, SpacecraftBudget] = named("spacecraft", {})
    for name in scenario.names:
        accounts: dict[AveragedModel | None, _Account] = {}
        is_low = fleets[0][name].course.last.as_list()[0].perigee_altitude_m < AIRLESS_M
        keys = [model if varies or is_low else None for model in models]
        for key, model, fleet in zip(keys, models, fleets, strict=True):
            accounts[key] = accounts.get(key) or _account(fleet[name], model, avoidances_a_year)
        spacecraft[name] = _summed(scenario, [accounts[key] for key in keys])
    return Budget(
        scenario.name, scenario.epoch, scenario.duration_s, _weather(scenario), spacecraft
    )


def _weather(scenario: Scenario) -> str:
    air = scenario.environment.atmosphere
    if not isinstance(air, Nrlmsise):
        return "median"
    return f"seed {air.seed}" if air.seed is not None else air.activity


def _account(member: Member, model: AveragedModel, avoidances_a_year: float) -> _Account:
    ledger, craft, problems = deepcopy(member.ledger), member.craft, [*member.problems]
    notes: list[str] = []
    unpriced = [Item("transfer", goal) for goal in member.unpriced]
    if math.isfinite(member.reentry_s):
        is_asked = member.last_goal and is_disposal(member.last_goal)
        (notes if is_asked else problems).append(f"it re-enters on {member.day(member.reentry_s)}")
    if not craft.thruster:
        if craft.can_manoeuvre:
            notes.append(
                "it steers by drag, which takes no propellant; only a run shows whether it keeps"
                " its place, and how much sooner it re-enters"
            )
        return _Account(member, ledger, unpriced, False, None, problems, notes)
    if blind := _unpriced_force(member):
        problems.append(
            f"its keeping is priced without {blind}, which the scenario's environment leaves out;"
            ' give it preset = "real" to size a tank'
        )
    allowances.add_burns(ledger, member)
    notes.append(allowances.add_avoidance(ledger, member, avoidances_a_year))
    try:
        notes += filter(None, [allowances.add_disposal(ledger, member, model)])
    except ValueError as error:
        problems.append(f"its disposal is not priced: {error}")
        unpriced.append(Item("disposal"))

    most_m_s = craft.limits.dv_budget_m_s
    if most_m_s is not None and (spent_s := ledger.reaches_s(most_m_s)) is not None:
        problems.append(f"its dv_budget_m_s of {speed(most_m_s)} is spent {_when(member, spent_s)}")
    tank_kg = craft.true_mass_kg - member.dry_kg
    if (dry_s := ledger.reaches_s(ledger.worth_m_s(tank_kg))) is not None:
        short_kg = ledger.cost(ledger.items)[1] - tank_kg
        text = f"the tank runs dry {_when(member, dry_s)}, {number(short_kg, 3)} kg short"
        start, areas = member.at(dry_s).as_list()[0], member.areas(dry_s)
        down_s = model.coast(start, areas, dry_s, dry_s + _AFTERLIFE_S).reentry_s
        fall = f"; left to itself it re-enters on {member.day(down_s)}"
        problems.append(text + fall * math.isfinite(down_s))
    return _Account(member, ledger, unpriced, bool(blind), dry_s, problems, notes)


def _unpriced_force(member: Member) -> str:
    """What keeping mostly pays for at its height, if the scenario's world lacks that."""
    ledger, world = member.ledger, member.forces.scenario.environment
    for item in (item for item in ledger.items if item.what == "keeping"):
        orbit = member.at(sum(ledger.span_s(item)) / 2).as_list()[0]
        if orbit.perigee_altitude_m < _DRAG_RULES_M:
            if not world.atmosphere:
                return "the air"
        elif len(world.third_bodies) < 2:
            return "the pull of the Sun and Moon"
    return ""


def _when(member: Member, time_s: float) -> str:
    is_last = time_s >= member.forces.scenario.duration_s
    return f"in the disposal of {member.day(time_s)}" if is_last else f"on {member.day(time_s)}"


def _summed(scenario: Scenario, accounts: Sequence[_Account]) -> SpacecraftBudget:
    """The first account is in the scenario's own weather."""

    def cost(
        counts: Callable[[Item], bool], span_s: tuple[float, float] = (-math.inf, math.inf)
    ) -> dict[str, Any]:
        pairs = (
            (None, None)
            if any(map(counts, each.unpriced))
            else each.ledger.cost(list(filter(counts, each.ledger.items)), *span_s)
            for each in accounts
        )
        speeds_m_s, masses_kg = zip(*pairs, strict=True)
        return vars(Cost(*speeds_m_s, *masses_kg))

    items = {item for each in accounts for item in (*each.ledger.items, *each.unpriced)}
    order = ["transfer", "keeping", "commanded burns", "avoidance", "disposal"]
    listed = sorted(items, key=lambda item: (item.goal or math.inf, order.index(item.what)))
    month = scenario.epoch.replace(day=1)  # Not every year has a 29 February.
    starts_s = [
        (month.replace(year=month.year + k) - month).total_seconds()
        for k in range(max(math.ceil((scenario.duration_s - _STUB_S) / YEAR_S), 1))
    ]
    spans_s = enumerate(zip(starts_s, [*starts_s[1:], math.inf], strict=True), 1)
    total, own = Cost(**cost(lambda _: True)), accounts[0]
    is_known = own.member.craft.propellant_kg is not None and None not in vars(total).values()
    fits = all(each.dry_s is None for each in accounts)
    is_known &= not (fits and own.lacks_a_force)
    problems = list(own.problems)
    for level, each in zip(_LEVELS, accounts[1:], strict=True):
        problems += [f"at {level} activity, {p}" for p in each.problems if p not in own.problems]
    reentries_s = (each.member.reentry_s for each in accounts)
    return SpacecraftBudget(
        **cost(lambda item: item.goal is not None),
        lines=tuple(Line(**cost(item.__eq__), **item._asdict()) for item in listed),
        years=tuple(Year(**cost(lambda _: True, s), year=n, start_s=s[0]) for n, s in spans_s),
        total=total,
        tank_kg=own.member.craft.propellant_kg,
        fits=fits if is_known else None,
        runs_dry=Dates(*(each.dry_s for each in accounts)),
        reenters=Dates(*(s if math.isfinite(s) else None for s in reentries_s)),
        problems=tuple(problems),
        notes=tuple(own.notes),
    )
