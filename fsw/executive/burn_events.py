"""Says what the sequencer decides, and why, as events and plan reports."""

import math
from collections.abc import Iterable

from fsw.dynamics.onboard import FiniteBurn
from fsw.executive.manoeuvre import Manoeuvre
from fsw.guidance.plan import Burn
from fsw.guidance.request import PlanningRequest
from fsw.planning.job import PlanningResult
from fsw.planning.settings import Settings
from fsw.telemetry.figures import burn_figures
from fsw.telemetry.outbox import Outbox
from fsw.vehicle.propulsion import NO_THRUSTER
from interfaces import wording
from interfaces.messages.event_names import EventName
from interfaces.messages.telemetry import Figures, PlannedBurn, PlanReport, Severity
from interfaces.timebase import bounded_ns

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
        plan, thruster = result.plan, request.vehicle.thruster or NO_THRUSTER
        assert plan
        burns = tuple(
            self.described(burn, firing, result.arrival_s)
            for burn, firing in zip(plan.burns, result.firings, strict=True)
        )
        checks_ns = [burn.check_ns for burn in burns[:1]]
        checks_ns += (bounded_ns(start_s) for start_s, _ in plan.turned_s)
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
            needs_approval=request.purpose.needs_approval and bool(checks_ns),
            decide_by_ns=min(checks_ns, default=None) if request.purpose.notice_s else None,
            end_ns=bounded_ns(plan.leg.end_s) if plan.leg else None,
            rest_m_s=plan.leg.rest_m_s if plan.leg else 0.0,
        )
        self._outbox.plans.append(report)
        date = self._outbox.date
        cost = f"{wording.speed(report.dv_m_s)} in {wording.counted(len(burns), 'burn')}"
        if plan.holds or plan.steering:
            held_s = sum(hold.end_s - hold.start_s for hold in plan.holds)
            parts = [cost] * bool(burns)
            parts += [f"{wording.span(held_s)} in another attitude"] * bool(held_s)
            parts += ["a turn of its chief"] * (len(plan.turned_s) > len(plan.holds))
            cost = " and ".join(parts) or "nothing to do for now"
        text = f"{report.law}: {cost}, until {date(report.arrival_ns)}"
        if plan.bound_m_s and (excess := max(report.dv_m_s / plan.bound_m_s - 1, 0)) <= _NEAR_BOUND:
            text += f"; within {wording.percent(round(excess, 4))} of the least possible"
        elif plan.bound_m_s:
            text += f"; the lower bound of {wording.speed(plan.bound_m_s)} leaves out some limits,"
            text += " such as minimum impulse, gaps and keep-outs"
        if plan.remark:
            text += f"; {plan.remark}"
        if report.decide_by_ns is not None:
            terms = "only if approved" if report.needs_approval else "unless vetoed"
            text += f"; plan {number} flies {terms} by {date(report.decide_by_ns)}"
        figures = Figures(
            goal=goal_id,
            plan=number or None,
            start_ns=burns[0].start_ns if burns else None,
            end_ns=report.arrival_ns,
            dv_m_s=report.dv_m_s,
        )
        self._outbox.event(self._name, "info", "plan-made", text, figures)

    def released(self, manoeuvre: Manoeuvre) -> None:
        burn, was = manoeuvre.plan.burns[0], manoeuvre.as_planned
        if manoeuvre.is_leg:
            return
        if was is None:
            self._say("info", "burn-corrected", manoeuvre, "was added to suit the newest estimate")
            return
        change_m_s, shift_s = math.dist(burn.dv_rtn_m_s, was.dv_rtn_m_s), burn.time_s - was.time_s
        if change_m_s <= _SAME_SHARE * math.hypot(*was.dv_rtn_m_s) and abs(shift_s) < _SAME_TIME_S:
            self._say("info", "burn-confirmed", manoeuvre, "suits the newest estimate")
        else:
            change = f"by {wording.speed(change_m_s)} and {shift_s:+z.1f} s"
            text = f"was changed {change} to suit the newest estimate"
            self._say("info", "burn-corrected", manoeuvre, text)

    def replaced(self, old: Manoeuvre, new: Manoeuvre, reason: str) -> None:
        if old.is_leg and not reason:
            return
        if reason and new.firings:
            self._say("warning", "burn-corrected", old, f"is planned anew: {reason}")
        else:
            self.cancelled(
                old, reason or "the plan no longer needs it", "warning" if reason else "info"
            )

    def cancelled(self, manoeuvre: Manoeuvre, reason: str, severity: Severity) -> None:
        self._say(severity, "burn-cancelled", manoeuvre, f"is cancelled: {reason}")

    def left_out(self, burns: Iterable[Burn]) -> None:
        for burn in burns:
            if any(burn.dv_rtn_m_s):
                figures = burn_figures(burn.dv_rtn_m_s, burn.time_s, burn.time_s)
                text = f"a {self._words(figures)} is not fired: it is under the minimum impulse"
                self._outbox.event(self._name, "info", "burn-too-small", text, figures)

    def _say(self, severity: Severity, name: EventName, manoeuvre: Manoeuvre, news: str) -> None:
        """Of the manoeuvre's next burn."""
        burn, firing, _ = manoeuvre.next_burn
        figures = burn_figures(burn.dv_rtn_m_s, firing.start_s, firing.end_s, manoeuvre.number)
        text = f"the {self._words(figures)} {news}"
        self._outbox.event(self._name, severity, name, text, figures)

    def _words(self, burn: Figures) -> str:
        return f"burn of {wording.speed(burn.dv_m_s)} at {self._outbox.date(burn.start_ns)}"
