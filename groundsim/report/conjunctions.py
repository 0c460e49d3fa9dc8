"""Each conjunction: the encounter plane before and after, and the probability against time."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groundsim.report import markup, plots
from groundsim.report.markup import Html, badge, join
from groundsim.report.plots import BAD, GOOD, INK, TimeAxis, Trace
from groundsim.scoring.conjunction_score import ConjunctionScore, PassScore
from interfaces.wording import length, probability

_MOST_PLOTTED = 8
_LEAST_PROBABILITY = 1e-10  # Anything lower is drawn here.
_COASTING = "without the burns"
_CIRCLE = np.array([f(np.linspace(0, math.tau, 97)) for f in (np.cos, np.sin)])


def conjunctions(
    scores: Sequence[ConjunctionScore], time: TimeAxis, outcome: str = "as flown"
) -> Html:
    """`outcome` names the path with the burns."""
    if not scores:
        return Html()
    worst = sorted(
        scores,
        key=lambda s: (not s.breach, -max([s.before.probability, *dict(s.history).values()])),
    )
    panels = [
        (
            f"{score.object}, {time.date(score.closest_s)}",
            markup.grid(_plane(score, outcome), *([_trend(score, time)] if score.history else [])),
        )
        for score in worst[:_MOST_PLOTTED]
    ]
    legend = markup.legend(markup.line_key(_COASTING, BAD), markup.line_key(outcome, GOOD))
    return join([_table(scores, time, outcome), legend, markup.tabs(panels)])


def _plane(score: ConjunctionScore, outcome: str) -> Html:
    body = plots.line(score.radius_m * _CIRCLE[0], score.radius_m * _CIRCLE[1], "hard body", INK)
    traces = [
        *_ellipses(score.before, BAD, _COASTING),
        *_ellipses(score.after, GOOD, outcome),
        body | {"fill": "toself", "fillcolor": INK},
    ]
    layout = {
        "xaxis": {"title": {"text": "sideways (m)"}},
        "yaxis": {"title": {"text": "upwards (m)"}},
    }
    return plots.plot("The object in the encounter plane, at 1σ and 3σ", traces, layout, 320)


def _ellipses(found: PassScore, colour: str, name: str) -> list[Trace]:
    sideways_m2, mixed_m2, upwards_m2 = found.covariance_m2
    variances_m2, axes = np.linalg.eigh([[sideways_m2, mixed_m2], [mixed_m2, upwards_m2]])
    rim_m, (x_m, y_m) = axes * np.sqrt(variances_m2.clip(0)) @ _CIRCLE, found.centre_m
    rings = [
        plots.line(x_m + k * rim_m[0], y_m + k * rim_m[1], f"{name}, {k}σ", colour, width=width)
        for k, width in ((1, 1.8), (3, 0.9))
    ]
    return [*rings, plots.dots([x_m], [y_m], name, colour, size=6)]


def _trend(score: ConjunctionScore, time: TimeAxis) -> Html:
    times_s, values = np.transpose([*score.history, (score.closest_s, score.after.probability)])
    trend = plots.line(times_s, np.maximum(values, _LEAST_PROBABILITY), "probability", shape="hv")
    traces = [trend | {"mode": "lines+markers"}, plots.limit(times_s[[0, -1]], [score.limit] * 2)]
    group = f"{time.group} {score.object} {score.closest_s}"
    own = replace(time, first_s=times_s[0], last_s=times_s[-1], group=group)
    title = "After each message and burn, if no burn followed"
    return own.plot(title, traces, "probability", 320, type="log", tickformat=".1~e")


def _table(scores: Sequence[ConjunctionScore], time: TimeAxis, outcome: str) -> Html:
    rows = (
        [
            time.cell(score.closest_s),
            score.spacecraft,
            score.object,
            badge("over the limit", "bad") if score.breach else badge("clear", "good"),
            *(probability(found.probability) for found in (score.before, score.after)),
            *(length(found.miss_m) for found in (score.before, score.after)),
        ]
        for score in sorted(scores, key=lambda score: score.closest_s)
    )
    figures = (markup.detailed(a, b) for a in ("Probability", "Miss") for b in (_COASTING, outcome))
    titles = ["Closest approach", "Spacecraft", "Object", "Outcome", *figures]
    return markup.table(titles, rows, range(4, 8))
