"""What the page shows, as JSON: sentences that are ready to read, and points to draw."""

from collections.abc import Callable

from groundsim.console.desk import Desk
from groundsim.console.forms import Json
from groundsim.console.moment import Moment, Source
from groundsim.console.views import conjunctions, events, fleet, plans, spacecraft, timeline
from groundsim.console.views.head import head
from groundsim.console.views.query import Query
from interfaces.timebase import to_ns, to_s
from interfaces.wording import span

__all__ = ["Query", "frame"]

_VIEWS: dict[str, Callable[[Moment, Query], Json]] = {
    "fleet": fleet.view,
    "spacecraft": spacecraft.view,
    "plans": plans.view,
    "conjunctions": conjunctions.view,
    "events": events.view,
    "timeline": timeline.view,
    "commands": timeline.history,
}


def frame(source: Source, desk: Desk | None, query: Query) -> Json:
    """All that one page needs to draw itself. It holds nothing from one frame to the next."""
    link = source.link()
    shown: Json = {
        "view": query.view,
        "source": source.name,
        "link": {"state": link.state, "age": span(round(link.age_s, 1)), "note": link.note},
        "spanS": source.span_ns and [to_s(time_ns) for time_ns in source.span_ns],
    }
    with source.moment(None if query.at_s is None else to_ns(query.at_s)) as moment:
        if not moment:
            return shown
        recorded = "This is a recording."
        return shown | {
            "head": head(moment),
            "body": _VIEWS[query.view](moment, query),
            "whyNoCommands": desk.objection(moment.welcome) if desk else recorded,
            "whyNoQuestions": desk.objection(moment.welcome, True) if desk else recorded,
        }
