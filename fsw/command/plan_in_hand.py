"""Every burn that a spacecraft means to fire, wherever it is held, for an operator to see."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Literal

from fsw.dynamics.onboard import FiniteBurn
from fsw.executive.executive import Executive
from fsw.vehicle.propulsion import NO_THRUSTER
from interfaces.messages.telecommands import ManualBurn, Telecommand
from interfaces.messages.telemetry import ListedBurn, PlanInHand
from interfaces.timebase import NEVER_NS, bounded_ns


def plan_in_hand(
    executive: Executive, timeline: Sequence[Telecommand], most_burns: int | None = None
) -> PlanInHand:
    progress, pending = executive.progress, executive.sequencer.pending
    planned = pending.plan.burns if pending else ()
    next_burn = executive.sequencer.next_burn
    thruster = executive.inputs.vehicle.thruster or NO_THRUSTER
    burns = [*_ordered(executive), *_manual(executive, timeline)]
    count = len(burns) + len(planned)
    burns += islice(_planned(executive), most_burns)
    burns.sort(key=lambda burn: NEVER_NS if burn.start_ns is None else burn.start_ns)
    checks_ns = [next_burn.check_ns] if next_burn and executive.sequencer.is_published else []
    turns_s = executive.sequencer.turns_s(executive.inputs.time_s)
    if progress and progress.goal.notice_s:
        checks_ns += (bounded_ns(start_s) for start_s, _ in turns_s)
    in_hand = PlanInHand(
        spacecraft=executive.name,
        goal="avoidance" if executive.goals.is_avoiding else progress.id if progress else None,
        number=executive.sequencer.manoeuvre.number if pending or turns_s else None,
        awaits_approval=executive.awaits_approval,
        decide_by_ns=min(checks_ns, default=None),
        burns=tuple(burns[:most_burns]),
        burn_count=count,
        dv_m_s=sum(thruster.cost(burn.dv_rtn_m_s) for burn in planned),
    )
    if not (offer := executive.approach.offer):
        return in_hand
    # What an operator must decide on is the approach, and not the hold's trims.
    state: Literal["unapproved", "planned"] = "unapproved" if offer.awaits_approval else "planned"
    times_ns = (bounded_ns(burn.time_s) for burn in offer.burns)
    burns += (
        ListedBurn(state=state, start_ns=time_ns, end_ns=time_ns, dv_rtn_m_s=burn.dv_rtn_m_s)
        for burn, time_ns in zip(offer.burns, times_ns, strict=True)
    )
    return in_hand.model_copy(
        update={
            "number": offer.number,
            "awaits_approval": offer.awaits_approval,
            "decide_by_ns": offer.decide_ns,
            "burns": tuple(burns[:most_burns]),
            "burn_count": count + len(offer.burns),
            "dv_m_s": sum(thruster.cost(burn.dv_rtn_m_s) for burn in offer.burns),
        }
    )


def _ordered(executive: Executive) -> Iterator[ListedBurn]:
    for order in executive.state.queue.orders:
        if not order.is_cancelled:
            yield ListedBurn(
                state="firing" if order.has_started else "ordered",
                start_ns=order.fire.start_ns,
                end_ns=min(order.end_ns, NEVER_NS),
                dv_rtn_m_s=executive.inputs.expected_dv_rtn_m_s(order.fire),
                is_manual=order.is_manual,
            )


def _planned(executive: Executive) -> Iterator[ListedBurn]:
    if pending := executive.sequencer.pending:
        state = "unapproved" if pending.awaits_approval else "planned"
        for burn, firing in zip(pending.plan.burns, pending.firings, strict=True):
            yield _listed(firing, state=state, dv_rtn_m_s=burn.dv_rtn_m_s)


def _manual(executive: Executive, timeline: Sequence[Telecommand]) -> Iterator[ListedBurn]:
    for burn in executive.state.manual.waiting:
        terms = {"dv_rtn_m_s": burn.dv_rtn_m_s, "is_manual": True, "telecommand": burn.id}
        yield _listed(burn.firing, state="planned", **terms)
    for waiting in timeline:
        action, names = waiting.action, waiting.spacecraft or (executive.name,)
        if isinstance(action, ManualBurn) and executive.name in names:
            yield ListedBurn(
                state="timeline",
                start_ns=action.start_ns or waiting.at_ns,
                end_ns=None,
                dv_rtn_m_s=action.dv_rtn_m_s,
                is_manual=True,
                telecommand=waiting.id,
            )


def _listed(firing: FiniteBurn, **terms: object) -> ListedBurn:
    times = {"start_ns": bounded_ns(firing.start_s), "end_ns": bounded_ns(firing.end_s)}
    return ListedBurn.model_validate(terms | times)
