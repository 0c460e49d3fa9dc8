"""Close approaches: those that are held, and then those that have passed."""

import math
from dataclasses import dataclass

import numpy as np

from groundsim.console.forms import Json
from groundsim.console.logbook import Entry, Story
from groundsim.console.moment import Moment
from groundsim.console.views.charts import Role, dots, line, over_time, plane
from groundsim.console.views.events import event_rows
from groundsim.console.views.query import Query
from groundsim.console.views.states import Level
from interfaces import wording
from interfaces.messages.telemetry import ConjunctionStatus, EncounterGeometry, Figures
from interfaces.timebase import to_s

_MOST_LISTED = 300
_LEAST_PROBABILITY = 1e-12  # where the plot ends
_CIRCLE = np.exp(1j * np.linspace(0, math.tau, 73))


@dataclass(frozen=True)
class _Approach:
    spacecraft: str
    now: ConjunctionStatus
    story: Story | None

    @property
    def id(self) -> str:
        """It stays the same when a new message moves the time a little."""
        first = self.story.entries[0].serial if self.story else round(to_s(self.now.closest_ns))
        return f"{self.spacecraft}/{self.now.other}/{first}"

    @property
    def entries(self) -> list[Entry]:
        return list(self.story.entries) if self.story else []


def view(moment: Moment, query: Query) -> Json:
    def order(each: _Approach) -> tuple[bool, bool, int]:
        to_go_ns = each.now.closest_ns - moment.now_ns
        return to_go_ns < 0, to_go_ns < 0 or not each.now.is_dangerous, abs(to_go_ns)

    listed = sorted(_approaches(moment), key=order)[:_MOST_LISTED]
    picked = next((each for each in listed if each.id == query.item), next(iter(listed), None))
    return {
        "list": [_summary(moment, each) for each in listed],
        "picked": picked and _summary(moment, picked) | _detail(moment, picked),
    }


def _approaches(moment: Moment) -> list[_Approach]:
    """Telemetry has the most pressing of each spacecraft. Events have told of the rest."""
    held = [
        _Approach(name, each, moment.logbook.story_of(name, each.other, each.closest_ns))
        for name, telemetry in moment.telemetry.items()
        for each in telemetry.conjunctions
    ]
    told = {id(each.story) for each in held}
    return held + [
        _Approach(story.spacecraft, _last_told(story, figures[-1]), story)
        for story in moment.logbook.stories
        if id(story) not in told and (figures := _assessments(list(story.entries)))
    ]


def _last_told(story: Story, last: tuple[float, Figures]) -> ConjunctionStatus:
    event = story.entries[-1].event
    terms = {key: getattr(last[1], key) for key in ("miss_m", "probability", "geometry")}
    is_dangerous = event.severity != "info" and event.name != "conjunction-refused"
    return ConjunctionStatus(
        other=story.other, closest_ns=story.closest_ns, is_dangerous=is_dangerous, **terms
    )


def _assessments(entries: list[Entry], name: str = "") -> list[tuple[float, Figures]]:
    """The times and figures of the events that give a probability, or of those of one name."""
    return [
        (to_s(event.time_ns), event.figures)
        for _, _, event in entries
        if event.figures and event.figures.probability is not None and name in ("", event.name)
    ]


def _summary(moment: Moment, approach: _Approach) -> Json:
    now, has_passed = approach.now, approach.now.closest_ns < moment.now_ns
    level = Level.CAUTION if now.is_dangerous and not has_passed else Level.NOMINAL
    if level and any(entry.event.name == "avoidance-failed" for entry in approach.entries[-1:]):
        level = Level.CRITICAL
    return {
        "id": approach.id,
        "title": f"{approach.spacecraft} and {now.other}",
        "level": level,
        "stage": "Passed" if has_passed else "Dangerous" if now.is_dangerous else "Clear",
        "size": f"{wording.length(now.miss_m)}, probability {wording.probability(now.probability)}",
        "toGo": None if has_passed else moment.to_go(now.closest_ns),
    }


def _detail(moment: Moment, approach: _Approach) -> Json:
    now, entries = approach.now, approach.entries
    messages = _assessments(entries, "conjunction-assessed")
    return {
        "facts": [
            ("The service", _intent(moment, approach)),
            ("Closest at", moment.date(now.closest_ns)),
            ("Miss", wording.length(now.miss_m)),
            ("Probability", wording.probability(now.probability)),
        ],
        "charts": [_probabilities(moment, approach, messages), _plane(approach, messages)],
        "events": event_rows(reversed(entries), len(entries)),
    }


def _intent(moment: Moment, approach: _Approach) -> str:
    """What the service will do about it, and when."""
    now, plan = approach.now, moment.plans.get(approach.spacecraft)
    last = {entry.event.name: entry.event for entry in approach.entries}
    if now.closest_ns < moment.now_ns:
        return "Has nothing left to do."
    burns = [burn for burn in moment.burns(approach.spacecraft) if burn.start_ns is not None]
    is_avoided = now.is_dangerous or "conjunction-avoiding" in last
    if plan and plan.goal == "avoidance" and burns and is_avoided:
        burn = _burn_text(moment, math.hypot(*burns[0].dv_rtn_m_s), burns[0].start_ns or 0)
        return f"Burns {burn}" + ", if you approve its plan" * plan.awaits_approval + "."
    if not now.is_dangerous:
        return "Needs no burn, and goes on watching it."
    event = approach.entries[-1].event if approach.entries else None
    if event and event.name == "avoidance-failed":
        return f"Cannot avoid it: {event.text}."
    waiting = last["conjunction-waiting"].figures if "conjunction-waiting" in last else None
    if waiting and waiting.start_ns and waiting.start_ns > moment.now_ns:
        burn = _burn_text(moment, waiting.dv_m_s, waiting.start_ns)
        return f"Waits for better data, and would burn {burn}."
    return "Is working out an avoidance."


def _burn_text(moment: Moment, dv_m_s: float | None, start_ns: int) -> str:
    return f"{wording.speed(dv_m_s)} at {moment.date(start_ns)}, in {moment.to_go(start_ns)}"


def _probabilities(
    moment: Moment, approach: _Approach, messages: list[tuple[float, Figures]]
) -> Json:
    def points(rows: list[tuple[float, float | None]]) -> tuple[list[float], list[float]]:
        return [t for t, _ in rows], [max(chance or 0.0, _LEAST_PROBABILITY) for _, chance in rows]

    latest = [(to_s(min(moment.now_ns, approach.now.closest_ns)), approach.now.probability)]
    every = [(time_s, each.probability) for time_s, each in _assessments(approach.entries)]
    series = [
        line("", "other", *points(every + latest)) | {"isSteps": True},
        dots("Messages", "before", *points([(t, each.probability) for t, each in messages])),
        dots("Now", "after", *points(latest)),
    ]
    return over_time(moment, "Probability by message", "", series, isLog=True)


def _plane(approach: _Approach, messages: list[tuple[float, Figures]]) -> Json:
    """Before is when the avoidance began, or with none, the first message."""
    avoided = _assessments(approach.entries, "conjunction-avoiding")
    before = next((figures.geometry for _, figures in avoided or messages), None)
    now, series = approach.now.geometry, []
    if before and before != now:
        series += _ellipses("Before the burn" if avoided else "First message", "before", before)
    if now:
        series += _ellipses("Now", "after", now)
    if known := now or before:
        body_m = known.radius_m * _CIRCLE
        series += [line("Hard body", "other", body_m.real, body_m.imag)]
        series += [dots("", "other", 0, 0, approach.spacecraft)]
    return plane("Encounter plane, at 1σ and 3σ", "Across, m", "Up, m", series, is_to_scale=False)


def _ellipses(label: str, role: Role, geometry: EncounterGeometry) -> list[Json]:
    centre_m = complex(geometry.across_m, geometry.up_m)
    rim_m = geometry.major_sigma_m * _CIRCLE.real + 1j * geometry.minor_sigma_m * _CIRCLE.imag
    inner_m, outer_m = (centre_m + k * rim_m * np.exp(1j * geometry.tilt_rad) for k in (1, 3))
    return [
        line("", role, outer_m.real, outer_m.imag) | {"isFilled": True},
        line(label, role, inner_m.real, inner_m.imag) | {"isFilled": True},
    ]
