"""Pricing each goal of a request with each law."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from fsw.dynamics.forces import Three
from fsw.dynamics.onboard import FiniteBurn, OnboardModel, onboard_model
from fsw.guidance.laws import law_names
from fsw.guidance.problem import Problem
from fsw.guidance.request import PlanningRequest
from fsw.guidance.targets.slots import member_goals
from fsw.planning.job import PlanningJob
from fsw.planning.pricing.fleet import Member, first_fleet
from fsw.planning.pricing.request import Request, TimedGoal, parse_request
from interfaces.files import InputError, parse_toml, read_text, suggestion
from interfaces.files.references import meant
from interfaces.messages.targets import ChangeTarget, HillTarget, chief_of
from interfaces.messages.telecommands import Goal

# From a goal, or the end of a pass, to the first burn: as in flight with a 10 s cycle.
_NOTICE_S, _HILL_NOTICE_S = 80.0, 30.0
_MOST_PASSES = 12


class QuotedBurn(NamedTuple):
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
    """Why the law cannot do it; the fields below then say nothing."""
    burns: tuple[QuotedBurn, ...] = ()
    dv_m_s: float = 0.0
    propellant_kg: float = 0.0
    bound_m_s: float | None = None
    """No plan for the linearised problem and its time window costs less."""
    arrival_s: float = 0.0
    error_m: float = 0.0
    is_met: bool = False


def plan(
    request: Mapping[str, Any] | str | PathLike[str], laws: Sequence[str] | None = None
) -> list[Quote]:
    """Price every goal with its own law and with `laws`, by default all.

    The request is a scenario file, or its tables as a dict. Raises InputError if it is bad.
    """
    source = "the request" if isinstance(request, Mapping) else str(request)
    data = request if isinstance(request, Mapping) else parse_toml(read_text(request), source)
    folder = Path() if isinstance(request, Mapping) else Path(request).parent
    parsed, known = parse_request(data, source, folder), law_names()
    laws = laws and [meant(name, known) for name in laws]
    for name in laws or ():
        if name not in known:
            raise InputError(f"no law is named {name!r}; {suggestion(name, known)}")
    try:
        return list(_quotes(parsed, known if laws is None else laws))
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None


def _quotes(request: Request, laws: Sequence[str]) -> Iterator[Quote]:
    model = onboard_model(request.environment, request.epoch)
    fleet = first_fleet(model, request)
    for number, timed in sorted(enumerate(request.goal, start=1), key=lambda pair: pair[1].at_s):
        fleet = {name: member.at(model, timed.at_s) for name, member in fleet.items()}
        chief = fleet.get(chief_of(timed.target) or "")
        group = [(fleet[name].craft, fleet[name].vehicle) for name in timed.members]
        shared = timed.as_goal(_lapse_s(request, timed))
        for name, goal in member_goals(
            model, shared, chief.craft if chief else None, group
        ).items():
            before = fleet[name]
            for law in dict.fromkeys([goal.law, *laws]):
                with_law = goal.model_copy(update={"law": law})
                situation = _situation(model, with_law, before, fleet)
                quote, firings = _price(Quote(number, name, law, law == goal.law), situation)
                yield quote
                if quote.is_chosen:
                    craft = replace(before.craft, firings=before.craft.firings + firings)
                    mass_kg = before.mass_kg - quote.propellant_kg
                    fleet[name] = Member(
                        before.vehicle, craft, mass_kg, before.spent_m_s + quote.dv_m_s
                    )


def _lapse_s(request: Request, goal: TimedGoal) -> float | None:
    later = (g for g in request.goal if g.at_s > goal.at_s and set(g.members) & set(goal.members))
    return min((g.at_s for g in later), default=request.duration_s)


def _situation(
    model: OnboardModel, goal: Goal, own: Member, fleet: dict[str, Member]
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
        earliest_s=free_s + (_HILL_NOTICE_S if isinstance(goal.target, HillTarget) else _NOTICE_S),
        reference=chief.craft if chief else None,
        neighbours=tuple(others) if own.vehicle.limits.keep_out_m else (),
        spent_m_s=own.spent_m_s,
    )


def _price(quote: Quote, situation: PlanningRequest) -> tuple[Quote, tuple[FiniteBurn, ...]]:
    """Fly pass after pass on the model, as the sequencer would."""
    goal, flown = situation.goal, tuple[FiniteBurn, ...]()
    for passes in range(min(goal.passes or _MOST_PASSES, _MOST_PASSES)):
        outcome = PlanningJob(situation)()
        if outcome.plan is None:
            return quote if passes else replace(quote, refusal=outcome.reason), flown
        problem, burns, firings = Problem(situation), outcome.plan.burns, outcome.firings
        aim = problem.aim(burns, outcome.arrival_s)
        quoted = (
            QuotedBurn(f.start_s, f.duration_s, b.dv_rtn_m_s)
            for b, f in zip(burns, firings, strict=True)
        )
        flown += firings
        quote = replace(
            quote,
            burns=(*quote.burns, *quoted),
            dv_m_s=quote.dv_m_s + problem.engine.cost_m_s(burns),
            propellant_kg=math.fsum(f.flow_kg_s * f.duration_s for f in flown),
            bound_m_s=quote.bound_m_s if passes else outcome.plan.bound_m_s,
            arrival_s=outcome.arrival_s,
            error_m=aim.error_m,
            is_met=aim.error_m <= goal.tolerance_m
            and aim.velocity_error_m_s <= goal.allowed_velocity_error_m_s,
        )
        if quote.is_met or outcome.arrival_s >= problem.deadline_s:
            break
        situation = _after(problem, firings, problem.engine.cost_m_s(burns), outcome.arrival_s)
    return quote, flown


def _after(
    problem: Problem, firings: tuple[FiniteBurn, ...], dv_m_s: float, time_s: float
) -> PlanningRequest:
    before, model = problem.situation, problem.model
    reference = before.reference or (
        before.own if isinstance(problem.target, ChangeTarget) else None
    )
    return replace(
        before,
        own=replace(model.advanced(before.own, time_s, firings), firings=()),
        mass_kg=firings[-1].final_mass_kg if firings else before.mass_kg,
        earliest_s=time_s + max(_NOTICE_S, problem.thruster.min_gap_s),
        reference=reference and model.advanced(reference, time_s),
        neighbours=tuple(model.advanced(other, time_s) for other in before.neighbours),
        spent_m_s=before.spent_m_s + dv_m_s,
        passes_flown=before.passes_flown + 1,
    )
