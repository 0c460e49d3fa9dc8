"""Says what the conjunction watch finds, as events."""

from collections.abc import Callable, Sequence

from fsw.conjunction.encounter import encounter_of
from fsw.conjunction.risk import Risk
from fsw.executive.watch_list import Watched, title_of
from interfaces.messages.conjunctions import Conjunction
from interfaces.messages.event_names import EventName
from interfaces.messages.telemetry import Severity

_RESTS_ON_PLAN = "it is dangerous unless the planned burns are flown"


class ConjunctionEvents:
    def __init__(self, say: Callable[[Severity, EventName, str], None]) -> None:
        self._say = say

    def refused(self, message: Conjunction, reason: str) -> None:
        self._say("warning", "conjunction-refused", f"{title_of(message)}: {reason}")

    def admitted(self, new: Watched, old: Watched | None) -> None:
        message, risk = new.message, new.risk
        notes = [*encounter_of(message)[1], *[_RESTS_ON_PLAN] * risk.rests_on_plan]
        notes += [f"it is not reliable: {risk.doubt}"] * bool(risk.doubt)
        text = f"{title_of(message)}{', by a newer message' * bool(old)}: {_figures(risk)}"
        severity: Severity = "warning" if risk.is_dangerous or notes else "info"
        self._say(severity, "conjunction-assessed", "; ".join([text, *notes]))
        if old and old.risk.is_dangerous and not (risk.is_dangerous or risk.rests_on_plan):
            self._cleared(message, risk, "a newer message has taken the risk away")

    def reassessed(self, event: Watched, risk: Risk, will_burn: bool) -> None:
        if event.risk.is_dangerous and not risk.is_dangerous:
            why = "the burns to come clear it" if will_burn else "the orbit is now clear of it"
            self._cleared(event.message, risk, why)
        elif risk.is_dangerous and not event.risk.is_dangerous:
            text = f"{title_of(event.message)}, by the newest estimate: {_figures(risk)}"
            self._say("warning", "conjunction-assessed", text)
        elif risk.rests_on_plan and not event.risk.rests_on_plan:
            text = f"{title_of(event.message)}, by the newest estimate: {_RESTS_ON_PLAN}"
            self._say("warning", "conjunction-assessed", text)

    def passed(self, event: Watched) -> None:
        if event.risk.mismatch and not event.risk.is_dangerous:
            return
        text = f"{title_of(event.message)} has passed; last reviewed, {_figures(event.risk)}"
        self._say("warning" if event.risk.is_dangerous else "info", "conjunction-passed", text)

    def waiting(self, threats: Sequence[Watched], cost_m_s: float, start_s: float) -> None:
        text = f"waiting costs little; {cost_m_s:.3g} m/s at {start_s:.0f} s would clear it"
        self._say("info", "conjunction-waiting", f"{named(threats)}: {text}")

    def avoiding(self, threats: Sequence[Watched]) -> None:
        text = "must be avoided now: later would cost more, or be past the commit time"
        self._say("warning", "conjunction-avoiding", f"{named(threats)} {text}")

    def cannot_avoid(self, subject: str, *causes: str) -> None:
        self._say("error", "avoidance-failed", f"{subject}: {'; '.join(filter(None, causes))}")

    def _cleared(self, message: Conjunction, risk: Risk, why: str) -> None:
        self._say("info", "conjunction-cleared", f"{title_of(message)}: {why}; {_figures(risk)}")


def named(threats: Sequence[Watched]) -> str:
    more = f", and {len(threats) - 1} more" if threats[1:] else ""
    return title_of(threats[0].message) + more if threats else "a conjunction"


def _figures(risk: Risk) -> str:
    size = f"{risk.probability:.2e}" if risk.probability else "negligible"
    return f"the miss is {risk.miss_m:,.0f} m and the probability is {size}"
