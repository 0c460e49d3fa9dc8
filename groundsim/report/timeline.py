"""A lane for each spacecraft: its modes, burn windows, check points and events."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from groundsim.report import markup, sampling
from groundsim.report.markup import Html, Tone, badge, join
from groundsim.report.plots import BAD, COLOURS, GOOD, GREY, INK, WARN, Trace, plot_text
from groundsim.report.run import Run
from groundsim.report.wording import describe_fault, describe_telecommand
from interfaces.timebase import to_s
from interfaces.wording import counted, span, speed

_PARTS = 900  # of the run; about a pixel each
_MOST_MARKS = 1000  # of a kind
_LANE_PX = 88
_TONES: dict[str, Tone] = {"info": "plain", "warning": "warn", "error": "bad"}

# Each kind's place in its lane, colour, and thickness in pixels.
_BARS = {
    "standby": (0.0, "#e3e8ee", 12),
    "coast": (0.0, "#b5d6ee", 12),
    "burn": (0.0, "#f7b98f", 12),
    "safe": (0.0, "#e57373", 12),
    "burn window": (0.0, "#c2500a", 12),
    "no-burn window": (0.13, GREY, 4),
    "fault": (0.18, COLOURS[7], 4),
}
# Each kind's place in its lane, colour and symbol.
_MARKS = {
    "burn window": (0.0, "#c2500a", "line-ns-open"),
    "check point": (-0.14, COLOURS[0], "triangle-down"),
    "goal": (-0.27, INK, "star"),
    "goal met": (-0.14, GOOD, "circle"),
    "telecommand": (-0.41, COLOURS[2], "diamond"),
    "abort": (-0.41, BAD, "cross"),
    "conjunction": (0.18, INK, "circle-x-open"),
    "restart": (0.18, COLOURS[4], "hourglass"),
    "fault": (0.18, COLOURS[7], "square"),
    "warning": (0.34, WARN, "triangle-up"),
    "error": (0.34, BAD, "x"),
}
_NOTABLE = "telecommand", "abort", "restart"
_KIND_OF_EVENT = {
    "burn-confirmed": "check point",
    "burn-corrected": "check point",
    "burn-cancelled": "check point",
    "goal-accepted": "goal",
    "goal-met": "goal met",
    "goal-holding": "goal met",
    "goal-aborted": "abort",
    # These show a telecommand from the onboard timeline, or from an operator.
    **dict.fromkeys(
        (
            *("command-due", "parameter-set", "vehicle-changed", "calibration-reset", "resumed"),
            *("monitor-switched", "notice-taken", "plan-approved", "plan-vetoed"),
        ),
        "telecommand",
    ),
}


class _Entry(NamedTuple):
    """An event, or something that the scenario did. With no spacecraft it concerns them all."""

    time_s: float
    spacecraft: str
    kind: str
    name: str
    text: str
    tone: Tone = "plain"


def timeline(run: Run) -> Html:
    entries = sorted(
        (entry for entry in _entries(run) if entry.time_s <= run.end_s), key=lambda e: e.time_s
    )
    named = {entry.spacecraft for entry in entries}
    lanes = [n for n in run.plotted if run.crafts[n].can_manoeuvre or n in named] or run.plotted[:1]
    figure = run.time.plot(
        "",
        [*_bar_traces(run, lanes), *_mark_traces(run, lanes, entries)],
        "",
        84 + _LANE_PX * len(lanes),
        {"showlegend": True, "margin": {"t": 34}},
        range=[len(lanes) - 0.5, -0.5],
        tickvals=list(range(len(lanes))),
        ticktext=[plot_text(name if len(name) <= 24 else f"{name[:23]}…") for name in lanes],
        showgrid=False,
        zeroline=False,
    )
    parts = [figure]
    if any(len(run.burns[name]) > _marks_in_a_lane(lanes) for name in lanes):
        parts.append(markup.note("Where marks crowd, one stands for several."))
    if notable := [e for e in entries if e.tone != "plain" or e.kind in _NOTABLE]:
        parts.append(_table(run, notable))
    if len(entries) > len(notable):
        parts.append(markup.folded(f"All {counted(len(entries), 'event')}", _table(run, entries)))
    return join(parts)


def _entries(run: Run) -> Iterator[_Entry]:
    for table in run.scenario.telecommands:
        if table.sent_s is None and not table.after:  # The others raise `command-due`.
            kind = "abort" if table.kind in ("abort", "retreat") else "telecommand"
            text = describe_telecommand(table.action, run.scenario.epoch)
            for name in table.members or [""]:
                yield _Entry(table.at_s, name, kind, "telecommand", text)
    for fault in run.scenario.faults:
        kind = "restart" if fault.kind == "restart" else "fault"
        is_shared = kind == "restart" and run.scenario.flight.processes == "one"
        name = "" if is_shared else fault.spacecraft or ""
        yield _Entry(fault.at_s, name, kind, kind, describe_fault(fault))
    for score in run.summary.conjunctions:
        text = f"Closest approach of {score.object}"
        yield _Entry(score.closest_s, score.spacecraft, "conjunction", "conjunction", text)
    for event in run.results.events:
        kind, tone = _KIND_OF_EVENT.get(event.name, event.severity), _TONES[event.severity]
        yield _Entry(to_s(event.time_ns), event.spacecraft, kind, event.name, event.text, tone)


def _marks_in_a_lane(lanes: list[str]) -> int:
    return 2 * _MOST_MARKS // max(len(lanes), 2)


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
                "x": sampling.with_gaps(each[1:] for each in spans[kind]),
                "y": sampling.single(sampling.with_gaps([s[0] + offset] * 2 for s in spans[kind])),
                "mode": "lines",
                "line": {"color": colour, "width": width, "simplify": False},
                "name": kind if " " in kind or offset else f"{kind} mode",
                "legendgroup": kind,
                "showlegend": kind not in _MARKS,
                "hoverinfo": "name",
            }


def _marks(run: Run, name: str, entries: list[_Entry]) -> dict[str, dict[float, list[str]]]:
    """By kind and time, the sentences of a lane."""
    marks: dict[str, dict[float, list[str]]] = defaultdict(lambda: defaultdict(list))
    for burn in run.burns[name]:
        text = f"{speed(burn.dv_m_s)} in {span(burn.duration_s)}"
        marks["burn window"][burn.start_s].append(text)
    for entry in entries:
        if entry.spacecraft in (name, "") and entry.kind in _MARKS:
            marks[entry.kind][entry.time_s].append(f"{entry.name}: {entry.text}")
    return marks


def _mark_traces(run: Run, lanes: list[str], entries: list[_Entry]) -> Iterator[Trace]:
    marks: dict[str, list[tuple[int, float, list[str]]]] = defaultdict(list)
    for lane, name in enumerate(lanes):
        for kind, found in _marks(run, name, entries).items():
            times_s = list(found)
            kept = sampling.first_in_each_part(times_s, run.end_s, _marks_in_a_lane(lanes))
            marks[kind] += ((lane, times_s[row], found[times_s[row]]) for row in kept)
    for kind, (offset, colour, symbol) in _MARKS.items():
        if marks[kind]:
            is_crowded = len(marks[kind]) > 60 * len(lanes)
            size = 12 if kind == "burn window" else 5 if is_crowded else 10
            yield {
                "x": np.array([time_s for _, time_s, _ in marks[kind]], float),
                "y": sampling.single([lane + offset for lane, _, _ in marks[kind]]),
                "text": [_hover(run, time_s, texts) for _, time_s, texts in marks[kind]],
                "mode": "markers",
                "marker": {"color": colour, "symbol": symbol, "size": size}
                | ({"line": {"width": 1 if is_crowded else 2}} if kind == "burn window" else {}),
                "name": kind,
                "legendgroup": kind,
                "hoverinfo": "text",
            }


def _hover(run: Run, time_s: float, texts: list[str]) -> str:
    lines = (line for text in texts[:4] for line in textwrap.wrap(text, 70, max_lines=5))
    return "<br>".join([run.time.date(time_s), *map(plot_text, lines)])


def _table(run: Run, entries: Sequence[_Entry]) -> Html:
    swatches = {name: run.swatch(name) for name in run.crafts}
    rows = (
        [
            run.time.cell(entry.time_s),
            swatches.get(entry.spacecraft, entry.spacecraft or "all"),
            badge(entry.name, entry.tone),
            entry.text,
        ]
        for entry in entries
    )
    return markup.table(["Time", "Spacecraft", "Event", "What happened"], rows)
