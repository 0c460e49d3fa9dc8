"""Pricing each goal of a request with each law."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from pydantic import ConfigDict

from fsw.dynamics.forces import Three
from fsw.dynamics.onboard import FiniteBurn, OnboardModel, SpacecraftState, onboard_model, period_s
from fsw.guidance.constraints.off_pointing import away_s
from fsw.guidance.drag.ability import is_steered
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.registry import law_names
from fsw.guidance.request import PlanningRequest
from fsw.guidance.spiral.law import outcome
from fsw.guidance.spiral.state import LegState
from fsw.guidance.targets import target_model
from fsw.planning.job import PlanningJob, PlanningResult
from fsw.planning.passes import Arrival, Passes
from fsw.planning.pricing.approaches import at_its_hold, glideslope
from fsw.planning.pricing.fleet import Member, first_fleet
from fsw.planning.pricing.groups import group_of, on_arrival
from fsw.planning.pricing.request import Request, TimedGoal, parse_request
from fsw.planning.settings import Settings
from interfaces.astro.averaging import osculating_state
from interfaces.config.flight import Parameters, Period
from interfaces.config.onboard import PLANNING_DEGREE
from interfaces.files import InputError, parse_toml, read_text, suggestion, validate
from interfaces.files.references import meant
from interfaces.files.toml import plain
from interfaces.messages.targets import chief_of, is_disposal
from interfaces.messages.telecommands import Goal
from interfaces.schema import Model
from interfaces.timebase import to_ns, to_s
from interfaces.wording import span


class _FlightTable(Parameters):
    model_config = ConfigDict(extra="ignore")


class _Timing(Model):
    """The keys of a scenario that decide how soon a burn can be ordered."""

    cycle_s: Period = 10.0
    flight: _FlightTable = _FlightTable()


class QuotedBurn(NamedTuple):
    """One of a quote's `burns`."""

    start_s: float
    duration_s: float
    dv_rtn_m_s: Three


@dataclass(frozen=True)
class Quote:
    """What one law would do for one spacecraft's goal, with exact navigation and thrust."""

    goal: int
    """The goal's place in the request, from 1."""
    spacecraft: str
    law: str
    is_chosen: bool
    """This is the goal's own law, and later goals start from where it leaves the spacecraft."""
    refusal: str | None = None
    """Why the law cannot do it; the numbers then say nothing."""
    burns: tuple[QuotedBurn, ...] = ()
    dv_m_s: float = 0.0
    """The cost, over as many passes as it takes."""
    propellant_kg: float = 0.0
    bound_m_s: float | None = None
    """No plan for the linearised problem and its time window costs less. None: not proved."""
    arrival_s: float = 0.0
    error_m: float = 0.0
    """How near it arrives."""
    is_met: bool = False
    trade: tuple[tuple[float, float], ...] = ()
    """For a long transfer: times of arrival in s, each with its least Δv in m/s."""
    remark: str = ""
    """A long transfer in words. Its `burns` are then those of its first leg."""
    epoch: str = ""
    """What the times count from, in ISO 8601."""
    unpriced: str | None = None
    """What the goal will cost beyond `dv_m_s`, in words: its keeping. None if that is all."""
    height_lost_m: float | None = None
    """On the way, if it is steered along the track. Its `burns` are then its first step's."""


class Priced(NamedTuple):
    """A quote, and what lies behind it."""

    quote: Quote
    request: PlanningRequest | None = None
    """The first, with the member's own target. None if the goal could not be shared out."""
    craft: SpacecraftState | None = None
    """With its firings; or, after a long transfer, at its end."""
    leg: LegState | None = None


class _Loaded(Protocol):
    """A scenario that the ground side has loaded."""

    def to_data(self) -> dict[str, Any]: ...


Source = str | PathLike[str] | Mapping[str, Any] | _Loaded


def plan(request: Source, laws: Sequence[str] | None = None) -> list[Quote]:
    """Price every goal with its own law and with `laws`, by default all, without flying.

    The request is a path, a dict or a loaded scenario, so `plan(groundsim.load("opm"))` prices a
    bundled one. There is a `Quote` for each goal, spacecraft and law, with the goal's own law
    first. Raises `InputError` if the request is bad.
    """
    return [each.quote for each in priced(request, [laws] if isinstance(laws, str) else laws)]


def priced(request: Source, laws: Sequence[str] | None, with_trade: bool = True) -> list[Priced]:
    data, source, folder = _tables(request)
    parsed, known = parse_request(data, source, folder), law_names()
    laws = laws and [meant(name, known) for name in laws]
    for name in laws or ():
        if name not in known:
            raise InputError(f"no law is named {name!r}; {suggestion(name, known)}")
    timing = validate(_Timing, {k: data[k] for k in _Timing.model_fields if k in data}, source)
    try:
        settings = Settings(timing.cycle_s, timing.flight)
        return list(_quotes(parsed, settings, known if laws is None else laws, with_trade))
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None


def _tables(request: Source) -> tuple[Mapping[str, Any], str, Path]:
    """With what to call them in a message, and the folder of the files that they name."""
    if isinstance(request, str | PathLike):
        return parse_toml(read_text(request), str(request)), str(request), Path(request).parent
    if isinstance(request, Mapping):
        return plain(request), "the request", Path()
    if hasattr(request, "to_data"):
        return request.to_data(), "the scenario", Path()
    raise InputError(
        f"this {type(request).__name__} is no request; give a path, a dict or a loaded scenario"
    )


def _quotes(
    request: Request, settings: Settings, laws: Sequence[str], with_trade: bool
) -> Iterator[Priced]:
    whole = onboard_model(request.environment, request.epoch)
    model = whole.truncated(PLANNING_DEGREE, PLANNING_DEGREE)
    fleet, arrivals_s = first_fleet(model, request), dict[int | None, float]()
    held: dict[str, Goal] = {}
    new_quote = partial(Quote, epoch=request.epoch.isoformat())
    for number, timed in sorted(enumerate(request.goal, 1), key=lambda p: request.set_s(p[1])):
        now_s = to_s(settings.cycle_from_ns(to_ns(arrivals_s.get(timed.after, timed.at_s))))
        fleet = {name: member.at(model, now_s) for name, member in fleet.items()}
        for name, goal in held.items():
            placed = at_its_hold(fleet[name].craft, fleet[str(chief_of(goal.target))].craft, goal)
            fleet[name] = replace(fleet[name], craft=placed)
        arrivals_s[number], chief = now_s, fleet.get(chief_of(timed.target) or "")
        group = [(fleet[name].craft, fleet[name].vehicle) for name in timed.members]
        lapse_s = _lapse_s(request, timed)
        shared = timed.as_goal(lapse_s)
        try:
            goals = target_model(shared).member_goals(model, chief.craft if chief else None, group)
        except NoPlanError as error:
            for name in timed.members:
                yield Priced(new_quote(number, name, timed.law, True, str(error)))
            continue
        leader = chief_of(timed.target)
        is_busy = any(g.keep and leader in g.members and g.at_s <= now_s for g in request.goal)
        steered = group_of(goals, fleet, is_busy)
        for name, goal in goals.items():
            before, disposal = fleet[name], _disposal(request, timed, name)
            settings.tune(settings.parameters, before.vehicle)
            for law in dict.fromkeys([goal.law, *(() if goal.corridor else laws)]):
                with_law = goal.model_copy(update={"law": law})
                first = _first_request(model, settings, with_law, before, fleet)
                quote = new_quote(number, name, law, law == goal.law)
                group_terms = steered if is_steered(before.vehicle, with_law) else ()
                first = replace(first, disposal=disposal, group=group_terms)
                quote, craft, leg = _price(quote, settings, first, with_trade)
                if goal.keep and not quote.refusal:
                    quote = replace(quote, unpriced=_keeping(quote.arrival_s, lapse_s))
                yield Priced(quote, first, craft, leg)
                if quote.is_chosen:
                    arrivals_s[number] = max(arrivals_s[number], quote.arrival_s)
                    used = before.mass_kg - quote.propellant_kg, before.spent_m_s + quote.dv_m_s
                    is_kept_up = goal.keep and quote.is_met and not chief
                    fleet[name] = Member(before.vehicle, craft, *used, is_kept_up)
                    held.pop(name, None)
                    held |= {name: goal} if goal.corridor and goal.keep and quote.is_met else {}


def _lapse_s(request: Request, goal: TimedGoal) -> float | None:
    own = (g for g in request.goal if set(g.members) & set(goal.members))
    return min((g.at_s for g in own if g.at_s > request.set_s(goal)), default=request.duration_s)


def _keeping(arrival_s: float, lapse_s: float | None) -> str:
    kept_s = (lapse_s or 0.0) - arrival_s
    return f"keeping the target for {span(kept_s)}" if kept_s > 0 else "keeping the target"


def _disposal(request: Request, now: TimedGoal, name: str) -> Goal | None:
    """One that waits on the onboard timeline while this goal is flown."""
    now_s = request.set_s(now)
    for goal in () if is_disposal(now.target) else request.goal:
        is_sent = goal.after or (goal.sent_s is not None and goal.sent_s <= now_s < goal.at_s)
        if is_sent and name in goal.members and is_disposal(goal.target):
            return goal.as_goal(None)
    return None


def _first_request(
    model: OnboardModel, settings: Settings, goal: Goal, own: Member, fleet: dict[str, Member]
) -> PlanningRequest:
    chief = fleet.get(chief_of(goal.target) or "")
    others = [member.craft for name, member in fleet.items() if name != own.vehicle.name]
    free_s = max([own.craft.time_s, *(firing.end_s for firing in own.craft.firings)])
    return PlanningRequest(
        epoch=model.epoch,
        environment=model.environment,
        vehicle=own.vehicle,
        goal=goal,
        own=own.craft,
        mass_kg=own.mass_kg,
        earliest_s=to_s(settings.first_burn_ns(goal, to_ns(free_s))),
        reference=chief.craft if chief else None,
        neighbours=tuple(others) if own.vehicle.limits.keep_out_m else (),
        spent_m_s=own.spent_m_s,
        lead_s=to_s(settings.lead_ns),
    )


def _price(
    quote: Quote, settings: Settings, request: PlanningRequest, with_trade: bool
) -> tuple[Quote, SpacecraftState, LegState | None]:
    """Fly pass after pass on the model, with the flight's own jobs, timing and verdicts."""
    goal = Problem(request).goal
    craft, passes, flown = request.own, Passes(), tuple[FiniteBurn, ...]()
    while (result := (gliding := glideslope(request)) or PlanningJob(request)()).plan:
        problem, burns = Problem(request), result.plan.burns
        quoted = (
            QuotedBurn(firing.start_s, firing.duration_s, burn.dv_rtn_m_s)
            for burn, firing in zip(burns, result.firings, strict=True)
        )
        quote = replace(quote, burns=(*quote.burns, *quoted))
        if result.plan.steering:
            return *_price_steered(quote, problem, result), None
        if result.plan.leg:
            return *_price_long(quote, problem, result.plan, with_trade), result.plan.leg
        left, now_ns = problem.aim(burns, result.arrival_s), settings.settled_ns(result.arrival_s)
        now_ns, orbit_s = settings.cycle_from_ns(now_ns), period_s(request.own.state)
        arrival = Arrival(result.arrival_s, left.error_m, left.velocity_error_m_s, now_ns, orbit_s)
        if gliding:  # Feedback takes out what its few nominal burns would leave.
            arrival = arrival._replace(error_m=0.0, velocity_error_m_s=0.0)
        passes.record(arrival)
        flown += result.firings
        quote = replace(
            quote,
            dv_m_s=quote.dv_m_s + problem.propulsion.cost_m_s(burns),
            propellant_kg=math.fsum(f.flow_kg_s * f.duration_s for f in flown),
            bound_m_s=result.plan.bound_m_s if passes.count == 1 else quote.bound_m_s,
            arrival_s=result.arrival_s,
            error_m=arrival.error_m,
            is_met=passes.is_met(goal),
        )
        if result.is_too_small or passes.why_no_more(goal, arrival):
            break
        request = _next_request(problem, result, settings, now_ns)
    quote = quote if passes.count else replace(quote, refusal=result.reason)
    return quote, replace(craft, firings=craft.firings + flown), None


def _price_long(
    quote: Quote, problem: Problem, plan: Plan, with_trade: bool
) -> tuple[Quote, SpacecraftState]:
    """From the averaged course, since flying its thousands of burns would take minutes."""
    leg = plan.leg
    assert leg
    own, cost_m_s = problem.request.own, problem.propulsion.cost_m_s(plan.burns) + leg.rest_m_s
    used_kg = -problem.request.mass_kg * math.expm1(-cost_m_s / problem.thruster.exhaust_speed_m_s)
    orbit, trade = outcome(problem, leg, with_trade)
    mean_of = partial(problem.model.mean_of, time_s=leg.end_s, solar_m2_kg=own.solar_m2_kg)
    state = tuple(osculating_state(orbit, mean_of).tolist())
    quote = replace(
        quote,
        dv_m_s=quote.dv_m_s + cost_m_s,
        propellant_kg=quote.propellant_kg + used_kg,
        arrival_s=leg.end_s,
        error_m=0.0,
        is_met=True,
        trade=trade,
        remark=plan.remark,
    )
    return quote, replace(own, time_s=leg.end_s, state=state, firings=())


def _price_steered(
    quote: Quote, problem: Problem, result: PlanningResult
) -> tuple[Quote, SpacecraftState]:
    assert result.plan
    assert result.plan.steering
    steering, speed_m_s = result.plan.steering, problem.thruster.exhaust_speed_m_s
    cost_m_s = problem.propulsion.cost_m_s(result.plan.burns) + steering.rest_m_s
    is_there = result.plan.review_s is None
    quote = replace(
        quote,
        dv_m_s=cost_m_s * (not is_there),
        propellant_kg=-problem.request.mass_kg * math.expm1(-cost_m_s / speed_m_s) * (not is_there),
        arrival_s=result.arrival_s,
        is_met=not steering.is_late,
        remark=steering.trouble or result.plan.remark,
        height_lost_m=steering.height_m * (not is_there),
    )
    if is_there or steering.is_late:
        return quote, problem.request.own
    return quote, on_arrival(problem, result.arrival_s, steering.height_m)


def _next_request(
    problem: Problem, result: PlanningResult, settings: Settings, now_ns: int
) -> PlanningRequest:
    assert result.plan
    before, model, target = problem.request, problem.model, problem.target_model
    firings, now_s = result.firings, to_s(now_ns)
    reference = before.reference or target.origin(before.own)
    free_s = firings[-1].end_s + problem.thruster.min_gap_s if firings else before.earliest_s
    return replace(
        before,
        own=replace(model.advanced(before.own, now_s, firings), firings=()),
        mass_kg=firings[-1].final_mass_kg if firings else before.mass_kg,
        earliest_s=max(to_s(settings.first_burn_ns(before.purpose, now_ns)), free_s),
        reference=reference and model.advanced(reference, now_s),
        neighbours=tuple(model.advanced(other, now_s) for other in before.neighbours),
        spent_m_s=before.spent_m_s + problem.propulsion.cost_m_s(result.plan.burns),
        passes_flown=before.passes_flown + 1,
        away_s=tuple(away_s(problem, firings)),
        placed_s=before.placed_s or target.anchor_s(result.arrival_s),
    )
