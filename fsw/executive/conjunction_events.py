"""Says what the conjunction watch finds, as events."""

from collections.abc import Mapping, Sequence

from fsw.conjunction.encounter import encounter_of
from fsw.conjunction.risk import Risk
from fsw.executive.watch_list import Watched
from fsw.telemetry.outbox import Outbox
from interfaces import wording
from interfaces.messages.conjunctions import Conjunction
from interfaces.messages.event_names import EventName
from interfaces.messages.telemetry import Figures, Severity

_RESTS_ON_PLAN = "it is dangerous unless the planned burns are flown"


class ConjunctionEvents:
    def __init__(self, outbox: Outbox, name: str) -> None:
        self._outbox, self._name = outbox, name

    def title(self, message: Conjunction, others: int = 0) -> str:
        when, more = self._outbox.date(message.closest_ns), f", and {others} more" * bool(others)
        return f"the conjunction with {message.secondary.label} at {when}{more}"

    def refused(self, message: Conjunction, reason: str) -> None:
        self._say("warning", "conjunction-refused", message, None, f": {reason}")

    def admitted(self, new: Watched, old: Watched | None) -> None:
        message, risk = new.message, new.risk
        notes = [*encounter_of(message)[1], *[_RESTS_ON_PLAN] * risk.rests_on_plan]
        notes += [f"it is not reliable: {risk.doubt}"] * bool(risk.doubt)
        text = f"{', by a newer message' * bool(old)}: {_words(risk)}"
        severity: Severity = "warning" if risk.is_dangerous or notes else "info"
        self._say(severity, "conjunction-assessed", message, risk, "; ".join([text, *notes]))
        if old and old.risk.is_dangerous and not (risk.is_dangerous or risk.rests_on_plan):
            self._cleared(message, risk, "a newer message has taken the risk away")

    def reassessed(self, event: Watched, risk: Risk, will_burn: bool) -> None:
        if event.risk.is_dangerous and not risk.is_dangerous:
            why = "the burns to come clear it" if will_burn else "the orbit is now clear of it"
            self._cleared(event.message, risk, why)
        elif risk.is_dangerous and not event.risk.is_dangerous:
            text = f", by the newest estimate: {_words(risk)}"
            self._say("warning", "conjunction-assessed", event.message, risk, text)
        elif risk.rests_on_plan and not event.risk.rests_on_plan:
            text = f", by the newest estimate: {_RESTS_ON_PLAN}"
            self._say("warning", "conjunction-assessed", event.message, risk, text)

    def passed(self, event: Watched) -> None:
        if event.risk.mismatch and not event.risk.is_dangerous:
            return
        text = f" has passed; last reviewed, {_words(event.risk)}"
        severity: Severity = "warning" if event.risk.is_dangerous else "info"
        self._say(severity, "conjunction-passed", event.message, event.risk, text)

    def waiting(self, threats: Sequence[Watched], cost_m_s: float, start_ns: int) -> None:
        means = f"{wording.speed(cost_m_s)} at" if cost_m_s else "drag from"
        burn = f"{means} {self._outbox.date(start_ns)}"
        text = f": waiting costs little; {burn} would clear it"
        terms = {"dv_m_s": cost_m_s, "start_ns": start_ns}
        self._say_of("info", "conjunction-waiting", threats, text, terms)

    def avoiding(self, threats: Sequence[Watched]) -> None:
        text = " must be avoided now: later would cost more, or be past the commit time"
        self._say_of("warning", "conjunction-avoiding", threats, text)

    def cannot_avoid(self, threats: Sequence[Watched], *causes: str) -> None:
        self._say_of("error", "avoidance-failed", threats, f": {'; '.join(filter(None, causes))}")

    def cannot_assess(self, message: Conjunction, cause: str) -> None:
        self._say("error", "avoidance-failed", message, None, f": it cannot be assessed; {cause}")

    def review_failed(self, cause: str) -> None:
        text = f"the conjunctions' review: {cause}"
        self._outbox.event(self._name, "error", "avoidance-failed", text)

    def _cleared(self, message: Conjunction, risk: Risk, why: str) -> None:
        self._say("info", "conjunction-cleared", message, risk, f": {why}; {_words(risk)}")

    def _say(
        self,
        severity: Severity,
        name: EventName,
        message: Conjunction,
        risk: Risk | None,
        news: str,
    ) -> None:
        text = self.title(message) + news
        self._outbox.event(self._name, severity, name, text, _figures(message, risk))

    def _say_of(
        self,
        severity: Severity,
        name: EventName,
        threats: Sequence[Watched],
        news: str,
        terms: Mapping[str, float] = {},
    ) -> None:
        """The figures are those of the soonest."""
        first = threats[0]
        figures = _figures(first.message, first.risk).model_copy(update=terms)
        text = self.title(first.message, len(threats) - 1) + news
        self._outbox.event(self._name, severity, name, text, figures)


def _figures(message: Conjunction, risk: Risk | None) -> Figures:
    return Figures(
        other=message.secondary.label,
        closest_ns=message.closest_ns,
        miss_m=risk.miss_m if risk else None,
        probability=risk.probability if risk else None,
        geometry=risk.geometry if risk else None,
    )


def _words(risk: Risk) -> str:
    size = wording.probability(risk.probability) if risk.probability else "negligible"
    return f"the miss is {wording.length(risk.miss_m)} and the probability is {size}"
