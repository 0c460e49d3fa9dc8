"""Each conjunction: the encounter plane before and after, and the probability against time."""

import math

import numpy as np

from groundsim.report import markup
from groundsim.report.markup import Html, badge, clock, join, length
from groundsim.report.page import BAD, GOOD, GREY, INK, Trace, plot
from groundsim.report.run import Run
from groundsim.scoring.conjunction_score import ConjunctionScore, PassScore

_MOST_PLOTTED, _MOST_ROWS = 8, 200
_LEAST_PROBABILITY = 1e-10  # Anything lower is drawn here.
_CIRCLE = np.array([f(np.linspace(0, math.tau, 97)) for f in (np.cos, np.sin)])


def conjunctions(run: Run) -> Html:
    if not (scores := run.summary.conjunctions):
        return Html()
    worst = sorted(scores, key=lambda s: (not s.breach, -max(value for _, value in s.history)))
    panels = [
        (
            f"{score.object}, {clock(score.closest_s)}",
            markup.grid(_plane(score), _trend(run, score)),
        )
        for score in worst[:_MOST_PLOTTED]
    ]
    keys = markup.line_key("without the burns", BAD), markup.line_key("as flown", GOOD)
    legend = markup.legend(*keys, markup.line_key("limit", GREY, "dashed"))
    shown = sorted(worst[:_MOST_ROWS], key=lambda score: score.closest_s)
    rest = len(scores) - len(shown)
    more = markup.note(f"{rest:,} milder ones are in summary.json.") if rest else ""
    return join([legend, markup.tabs(panels), _table(run, shown), more])


def _plane(score: ConjunctionScore) -> Html:
    body_x, body_y = score.radius_m * _CIRCLE
    body = {"x": body_x, "y": body_y, "mode": "lines", "fill": "toself", "name": "hard body"}
    traces = [
        *_ellipses(score.before, BAD, "without the burns"),
        *_ellipses(score.after, GOOD, "as flown"),
        body | {"line": {"color": INK, "width": 2}, "fillcolor": INK},
    ]
    layout = {
        "xaxis": {"title": {"text": "sideways (m)"}},
        "yaxis": {"title": {"text": "upwards (m)"}},
        "showlegend": False,
    }
    return plot("The object in the encounter plane, at 1σ and 3σ", traces, layout, 320)


def _ellipses(found: PassScore, colour: str, name: str) -> list[Trace]:
    sideways_m2, mixed_m2, upwards_m2 = found.covariance_m2
    variances_m2, axes = np.linalg.eigh([[sideways_m2, mixed_m2], [mixed_m2, upwards_m2]])
    rim_m, (x_m, y_m) = axes * np.sqrt(variances_m2.clip(0)) @ _CIRCLE, found.centre_m
    rings = [
        {
            "x": x_m + sigmas * rim_m[0],
            "y": y_m + sigmas * rim_m[1],
            "mode": "lines",
            "line": {"color": colour, "width": width},
            "name": f"{name}, {sigmas}σ",
        }
        for sigmas, width in ((1, 1.8), (3, 0.9))
    ]
    centre = {"x": [x_m], "y": [y_m], "mode": "markers", "marker": {"color": colour}, "name": name}
    return [*rings, centre]


def _trend(run: Run, score: ConjunctionScore) -> Html:
    times_s, values = np.transpose([*score.history, (score.closest_s, score.after.probability)])
    trend = {
        "x": run.x(times_s),
        "y": np.maximum(values, _LEAST_PROBABILITY),
        "mode": "lines+markers",
        "line": {"color": run.colour(score.spacecraft), "shape": "hv"},
        "name": "probability",
    }
    limit = {
        "x": run.x(times_s[[0, -1]]),
        "y": [score.limit] * 2,
        "mode": "lines",
        "line": {"color": GREY, "dash": "dash", "width": 1},
        "name": "limit",
    }
    layout = run.over_time("probability", type="log", exponentformat="power")
    del layout["xaxis"]["range"]
    return plot("After each message and burn, if no burn followed", [trend, limit], layout, 320)


def _table(run: Run, scores: list[ConjunctionScore]) -> Html:
    rows = (
        [
            clock(score.closest_s),
            run.swatch(score.spacecraft),
            score.object,
            badge("over the limit", "bad") if score.breach else badge("clear", "good"),
            *(_chance(found.probability) for found in (score.before, score.after)),
            *(length(found.miss_m) for found in (score.before, score.after)),
        ]
        for score in scores
    )
    titles = [
        "Closest approach",
        "Spacecraft",
        "Object",
        "Outcome",
        "Probability without the burns",
    ]
    return markup.table([*titles, "As flown", "Miss without", "As flown"], rows, range(4, 8))


def _chance(probability: float) -> str:
    text = (
        f"{probability:.1e}" if probability >= _LEAST_PROBABILITY else f"< {_LEAST_PROBABILITY:g}"
    )
    return text.replace("-", "−")
