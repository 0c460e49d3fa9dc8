"""A lane for each spacecraft: its modes, burn windows, check points and events."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from groundsim.report import markup, sampling
from groundsim.report.markup import Html, Tone, badge, clock, counted, join, speed
from groundsim.report.page import BAD, COLOURS, GOOD, GREY, INK, WARN, Trace, plot, plot_text
from groundsim.report.run import Run
from groundsim.report.wording import describe_fault
from interfaces.messages.telemetry import Event

_PARTS = 900  # of the run; about a pixel each
_MOST_MARKS = 1000  # of a kind
_MAX_EVENT_ROWS = 400
_LANE_PX = 62
_TONES: dict[str, Tone] = {"info": "plain", "warning": "warn", "error": "bad"}

# Each kind's place in its lane, colour, and thickness in pixels.
_BARS = {
    "standby": (0.0, "#e3e8ee", 12),
    "coast": (0.0, "#b5d6ee", 12),
    "burn": (0.0, "#f7b98f", 12),
    "safe": (0.0, "#e57373", 12),
    "burn window": (0.0, "#c2500a", 12),
    "no-burn window": (0.17, GREY, 4),
    "fault": (0.2, COLOURS[7], 4),
}
# Each kind's place in its lane, colour and symbol.
_MARKS = {
    "burn window": (0.0, "#c2500a", "line-ns-open"),
    "check point": (-0.22, COLOURS[0], "triangle-down"),
    "goal": (-0.22, INK, "star"),
    "goal met": (-0.22, GOOD, "circle"),
    "fault": (0.2, COLOURS[7], "square"),
    "warning": (0.38, WARN, "triangle-up"),
    "error": (0.38, BAD, "x"),
}
_KIND_OF_EVENT = {
    "burn-confirmed": "check point",
    "burn-corrected": "check point",
    "burn-cancelled": "check point",
    "goal-accepted": "goal",
    "goal-met": "goal met",
}


def timeline(run: Run) -> Html:
    lanes = [name for name in run.plotted if _has_a_story(run, name)] or run.plotted[:1]
    traces = [*_bar_traces(run, lanes), *_mark_traces(run, lanes)]
    layout = run.over_time(
        "",
        range=[len(lanes) - 0.5, -0.5],
        tickvals=list(range(len(lanes))),
        ticktext=[plot_text(name if len(name) <= 24 else f"{name[:23]}…") for name in lanes],
        showgrid=False,
        zeroline=False,
        fixedrange=True,
    )
    layout |= {"showlegend": True, "margin": {"t": 34}}
    figure = plot("", traces, layout, 84 + _LANE_PX * len(lanes), run.label)
    is_thinned = any(len(run.burns[name]) > _marks_in_a_lane(lanes) for name in lanes)
    remark = markup.note("Where marks crowd, one stands for several.") if is_thinned else ""
    return join([figure, remark, _event_tables(run)])


def _marks_in_a_lane(lanes: list[str]) -> int:
    return _MOST_MARKS // max(len(lanes), 4)


def _has_a_story(run: Run, name: str) -> bool:
    is_struck = any(fault.strikes(name) for fault in run.scenario.faults)
    is_named = any(event.spacecraft == name for event in run.results.events)
    return bool(run.crafts[name].thruster) or is_struck or is_named


def _spans(run: Run, name: str) -> Iterator[tuple[str, float, float]]:
    changes = [(m.time_ns / 1e9, str(m.mode)) for m in run.results.modes if m.spacecraft == name]
    for (first_s, mode), (last_s, _) in pairwise([(0.0, "standby"), *changes, (run.end_s, "")]):
        yield mode, first_s, last_s
    for burn in run.burns[name]:
        yield "burn window", burn.start_s, burn.start_s + burn.duration_s
    for first_s, last_s in sorted(run.crafts[name].limits.no_burn_s):
        yield "no-burn window", first_s, last_s
    for fault in sorted(run.scenario.faults, key=lambda fault: fault.at_s):
        is_an_instant = fault.duration_s is None and fault.kind in ("nav-outlier", "restart")
        if fault.strikes(name) and not is_an_instant:
            yield "fault", fault.at_s, fault.end_ns / 1e9


def _bar_traces(run: Run, lanes: list[str]) -> Iterator[Trace]:
    spans: dict[str, list[tuple[int, float, float]]] = defaultdict(list)
    for lane, name in enumerate(lanes):
        for kind, first_s, last_s in _spans(run, name):
            own, last_s = spans[kind], min(last_s, run.end_s)
            is_crowded = len(own) > _MOST_MARKS / len(lanes) * (lane + 1)
            if is_crowded and own[-1][0] == lane and first_s - own[-1][2] < run.end_s / _PARTS:
                own[-1] = lane, own[-1][1], max(last_s, own[-1][2])
            elif first_s < last_s:
                own.append((lane, first_s, last_s))
    for kind, (offset, colour, width) in _BARS.items():
        if spans[kind]:
            yield {
                "x": run.x(sampling.with_gaps(span[1:] for span in spans[kind])),
                "y": sampling.single(sampling.with_gaps([s[0] + offset] * 2 for s in spans[kind])),
                "mode": "lines",
                "line": {"color": colour, "width": width, "simplify": False},
                "name": kind if " " in kind or offset else f"{kind} mode",
                "legendgroup": kind,
                "showlegend": kind not in _MARKS,
                "hoverinfo": "name",
            }


def _marks(run: Run, name: str) -> Iterator[tuple[str, float, str]]:
    for burn in run.burns[name]:
        yield "burn window", burn.start_s, f"{speed(burn.dv_m_s)} in {burn.duration_s:.4g} s"
    for fault in run.scenario.faults:
        if fault.strikes(name) and fault.at_s <= run.end_s:
            yield "fault", fault.at_s, describe_fault(fault)
    for event in run.results.events:
        kind = _KIND_OF_EVENT.get(event.name, event.severity)
        if event.spacecraft in (name, "") and kind in _MARKS:
            yield kind, event.time_ns / 1e9, f"{event.name}: {event.text}"


def _mark_traces(run: Run, lanes: list[str]) -> Iterator[Trace]:
    marks: dict[str, list[tuple[int, float, str]]] = defaultdict(list)
    for lane, name in enumerate(lanes):
        own: dict[str, list[tuple[float, str]]] = defaultdict(list)
        for kind, time_s, text in _marks(run, name):
            own[kind].append((time_s, text))
        for kind, found in own.items():
            times_s = [time_s for time_s, _ in found]
            kept = sampling.first_in_each_part(times_s, run.end_s, _marks_in_a_lane(lanes))
            marks[kind] += ((lane, *found[row]) for row in kept)
    for kind, (offset, colour, symbol) in _MARKS.items():
        if marks[kind]:
            is_crowded = len(marks[kind]) > 60 * len(lanes)
            size = 12 if kind == "burn window" else 5 if is_crowded else 9
            yield {
                "x": run.x([time_s for _, time_s, _ in marks[kind]]),
                "y": sampling.single([lane + offset for lane, _, _ in marks[kind]]),
                "text": [_hover(time_s, text) for _, time_s, text in marks[kind]],
                "mode": "markers",
                "marker": {"color": colour, "symbol": symbol, "size": size}
                | ({"line": {"width": 1 if is_crowded else 2}} if kind == "burn window" else {}),
                "name": kind,
                "legendgroup": kind,
                "hoverinfo": "text",
            }


def _hover(time_s: float, text: str) -> str:
    return "<br>".join([clock(time_s), *map(plot_text, textwrap.wrap(text, 70, max_lines=5))])


def _event_tables(run: Run) -> Html:
    events = run.results.events
    alarms = [event for event in events if event.severity != "info"]
    parts = [markup.folded(counted(len(events), "event"), _event_table(run, events))]
    if alarms:
        parts.insert(0, _event_table(run, alarms))
    return join(parts) if events else Html()


def _event_table(run: Run, events: Sequence[Event]) -> Html:
    rows = (
        [
            clock(event.time_ns / 1e9),
            run.swatch(event.spacecraft) if event.spacecraft in run.crafts else event.spacecraft,
            badge(event.name, _TONES[event.severity]),
            event.text,
        ]
        for event in events[:_MAX_EVENT_ROWS]
    )
    rest = len(events) - _MAX_EVENT_ROWS
    more = markup.note(f"{rest:,} more are in events.csv.") if rest > 0 else ""
    return join([markup.table(["Time", "Spacecraft", "Event", ""], rows, [0]), more])
