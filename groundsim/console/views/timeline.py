"""All that is to come, in order of time; and the telecommands that have gone."""

import math
from collections.abc import Iterator
from itertools import islice

from groundsim.console.forms import Json
from groundsim.console.moment import Moment
from groundsim.console.views.charts import Role, dots, line, over_time
from groundsim.console.views.plans import is_open
from groundsim.console.views.query import Query
from groundsim.console.views.states import Level
from groundsim.console.wording import terms_of
from interfaces import wording
from interfaces.messages.telecommands import Telecommand
from interfaces.timebase import NEVER_NS, to_s

_LANES: dict[str, Role] = {
    "Conjunction": "before",
    "Burn": "burn",
    "Decision": "planned",
    "Telecommand": "flown",
}
_OUTCOMES = {
    "sent": Level.NOTICE,
    "accepted": Level.NOMINAL,
    "rejected": Level.CAUTION,
    "unanswered": Level.CAUTION,
}

_Item = tuple[int, str, str, str, str | None]  # time, lane, spacecraft, text, telecommand


def view(moment: Moment, query: Query) -> Json:
    items = sorted(_items(moment), key=lambda item: item[0])
    lanes = [
        dots("", role, times_s, [place] * len(times_s))
        for place, (lane, role) in enumerate(_LANES.items())
        if (times_s := [to_s(item[0]) for item in items if item[1] == lane and item[0] < NEVER_NS])
    ]
    now = line("Now", "limit", [to_s(moment.now_ns)] * 2, [-0.5, len(_LANES) - 0.5])
    return {
        "chart": over_time(moment, "To come", "", [now, *lanes], lanes=list(_LANES)),
        "rows": [
            {
                "date": moment.date(time_ns),
                "toGo": moment.to_go(time_ns) if time_ns < NEVER_NS else wording.NONE,
                **dict(zip(("kind", "spacecraft", "text", "id"), rest, strict=True)),
            }
            for time_ns, *rest in items[: query.most]
        ],
        "found": len(items),
        "unlisted": moment.status.timeline_size - len(moment.status.timeline),
    }


def history(moment: Moment, query: Query) -> Json:
    rows = [
        {
            "id": sent.telecommand.id,
            "date": sent.date,
            "spacecraft": _names(sent.telecommand),
            "text": _text(moment, sent.telecommand),
            "level": _OUTCOMES[sent.outcome],
            "outcome": sent.outcome,
            "answer": sent.answer,
        }
        for sent in islice(reversed(moment.history), query.most)
    ]
    return {"rows": rows, "found": len(moment.history)}


def _items(moment: Moment) -> Iterator[_Item]:
    for waiting in moment.status.timeline:
        text = f"{_text(moment, waiting)} ({waiting.id})"
        yield waiting.at_ns or NEVER_NS, "Telecommand", _names(waiting), text, waiting.id
    for name, plan in moment.plans.items():
        if plan.decide_by_ns and is_open(moment, plan):
            verb = "approve" if plan.awaits_approval else "veto"
            yield (
                plan.decide_by_ns,
                "Decision",
                name,
                f"Last chance to {verb} plan {plan.number}",
                None,
            )
        for burn in moment.burns(name):
            text = f"{wording.speed(math.hypot(*burn.dv_rtn_m_s))}, {burn.state}"
            yield burn.start_ns or NEVER_NS, "Burn", name, text, None
    for name, telemetry in moment.telemetry.items():
        for held in telemetry.conjunctions:
            text = f"{held.other}, probability {wording.probability(held.probability)}"
            yield held.closest_ns, "Conjunction", name, text, None


def _names(telecommand: Telecommand) -> str:
    names = telecommand.spacecraft
    return ", ".join(names) if len(names) <= 4 else f"{len(names)} spacecraft"


def _text(moment: Moment, telecommand: Telecommand) -> str:
    terms = ", ".join(f"{key} {value}" for key, value in terms_of(telecommand, moment.epoch))
    return telecommand.action.kind + f": {terms}" * bool(terms)
