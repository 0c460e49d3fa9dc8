"""Says what the sequencer decides, and why, as events and plan reports."""

import math
from collections.abc import Iterable

from fsw.dynamics.onboard import FiniteBurn
from fsw.executive.manoeuvre import Manoeuvre
from fsw.guidance.plan import Burn
from fsw.guidance.request import PlanningRequest
from fsw.planning.job import PlanningResult
from fsw.planning.settings import Settings
from fsw.telemetry.outbox import Outbox
from interfaces.messages.event_names import EventName
from interfaces.messages.telemetry import PlannedBurn, PlanReport, Severity
from interfaces.timebase import bounded_ns, to_s

_SAME_SHARE, _SAME_TIME_S = 0.005, 1.0  # A burn that changes by less is confirmed.
_NEAR_BOUND = 0.1  # A share of the lower bound. Further off, the bound says little of a plan.


class BurnEvents:
    def __init__(self, settings: Settings, outbox: Outbox, name: str) -> None:
        self._settings, self._outbox, self._name = settings, outbox, name

    def described(self, burn: Burn, firing: FiniteBurn, arrival_s: float) -> PlannedBurn:
        return PlannedBurn(
            check_ns=self._settings.check_ns(burn, firing, arrival_s),
            start_ns=bounded_ns(firing.start_s),
            nominal_ns=bounded_ns(burn.time_s),
            end_ns=bounded_ns(firing.end_s),
            dv_rtn_m_s=burn.dv_rtn_m_s,
        )

    def planned(
        self, request: PlanningRequest, result: PlanningResult, goal_id: str, number: int = 0
    ) -> None:
        plan, thruster = result.plan, request.vehicle.thruster
        assert plan
        assert thruster
        burns = tuple(
            self.described(burn, firing, result.arrival_s)
            for burn, firing in zip(plan.burns, result.firings, strict=True)
        )
        report = PlanReport(
            time_ns=self._outbox.time_ns,
            spacecraft=self._name,
            goal=goal_id,
            law=request.purpose.law,
            burns=burns,
            arrival_ns=bounded_ns(result.arrival_s),
            dv_m_s=sum(thruster.cost(burn.dv_rtn_m_s) for burn in plan.burns),
            bound_m_s=plan.bound_m_s,
            number=number,
            needs_approval=request.purpose.needs_approval and bool(burns),
            decide_by_ns=burns[0].check_ns if burns and request.purpose.notice_s else None,
            end_ns=bounded_ns(plan.leg.end_s) if plan.leg else None,
            rest_m_s=plan.leg.rest_m_s if plan.leg else 0.0,
        )
        self._outbox.plans.append(report)
        count = f"{len(plan.burns)} burn" + "s" * (len(plan.burns) != 1)
        text = f"{report.law}: {report.dv_m_s:.5g} m/s in {count}, until {result.arrival_s:.0f} s"
        if plan.bound_m_s and (excess := max(report.dv_m_s / plan.bound_m_s - 1, 0)) <= _NEAR_BOUND:
            text += f"; within {100 * excess:.2f} % of the least possible"
        elif plan.bound_m_s:
            text += f"; the lower bound of {plan.bound_m_s:.3g} m/s leaves out some limits,"
            text += " such as minimum impulse, gaps and keep-outs"
        if plan.remark:
            text += f"; {plan.remark}"
        if report.decide_by_ns is not None:
            terms = "only if approved" if report.needs_approval else "unless vetoed"
            text += f"; plan {number} flies {terms} by {to_s(report.decide_by_ns):.0f} s"
        self._say("info", "plan-made", text)

    def released(self, manoeuvre: Manoeuvre) -> None:
        burn, was = manoeuvre.plan.burns[0], manoeuvre.as_planned
        if manoeuvre.is_leg:
            return
        if was is None:
            text = f"{_words(manoeuvre)} was added to suit the newest estimate"
            self._say("info", "burn-corrected", text)
            return
        change_m_s, shift_s = math.dist(burn.dv_rtn_m_s, was.dv_rtn_m_s), burn.time_s - was.time_s
        if change_m_s <= _SAME_SHARE * math.hypot(*was.dv_rtn_m_s) and abs(shift_s) < _SAME_TIME_S:
            self._say("info", "burn-confirmed", f"{_words(manoeuvre)} suits the newest estimate")
        else:
            change = f"by {change_m_s:.3g} m/s and {shift_s:+.1f} s to suit the newest estimate"
            self._say("info", "burn-corrected", f"{_words(manoeuvre)} was changed {change}")

    def replaced(self, old: Manoeuvre, new: Manoeuvre, reason: str) -> None:
        if old.is_leg and not reason:
            return
        if reason and new.firings:
            self._say("warning", "burn-corrected", f"{_words(old)} is planned anew: {reason}")
        else:
            self.cancelled(
                old, reason or "the plan no longer needs it", "warning" if reason else "info"
            )

    def cancelled(self, manoeuvre: Manoeuvre, reason: str, severity: Severity) -> None:
        self._say(severity, "burn-cancelled", f"{_words(manoeuvre)} is cancelled: {reason}")

    def left_out(self, burns: Iterable[Burn]) -> None:
        for burn in burns:
            if size_m_s := math.hypot(*burn.dv_rtn_m_s):
                text = f"a burn of {size_m_s:.3g} m/s at {burn.time_s:.1f} s is not fired"
                self._say("info", "burn-too-small", f"{text}: it is under the minimum impulse")

    def _say(self, severity: Severity, name: EventName, text: str) -> None:
        self._outbox.event(self._name, severity, name, text)


def _words(manoeuvre: Manoeuvre) -> str:
    size_m_s = math.hypot(*manoeuvre.plan.burns[0].dv_rtn_m_s)
    return f"the burn of {size_m_s:.4g} m/s at {manoeuvre.firings[0].start_s:.1f} s"
