"""Δv as it was spent, against the bound that each plan proved."""

import numpy as np

from groundsim.report import markup, plots, sampling
from groundsim.report.budget import budget
from groundsim.report.markup import Html, badge, join
from groundsim.report.plots import GREY, REFERENCE, Trace
from groundsim.report.run import Run
from groundsim.report.sampling import single, with_gaps
from interfaces.wording import number

_MOST_STEPS = 2000


def fuel(run: Run) -> Html:
    names = [name for name in run.plotted if run.burns[name]]
    if not names:
        return Html()
    traces = [trace for name in names for trace in _spent(run, name)]
    figure = run.time.plot("", traces, "Δv spent (m/s)", 280, rangemode="tozero")
    is_bounded = any(goal.bound_m_s for goal in run.summary.goals)
    keys = [markup.line_key("lower bound", GREY, "dotted")] if is_bounded else []
    return join([run.legend(names, *keys), figure, _totals(run), budget(run)])


def _spent(run: Run, name: str) -> list[Trace]:
    burns = run.burns[name]
    edges_s = np.array([(burn.start_s, burn.start_s + burn.duration_s) for burn in burns]).ravel()
    totals_m_s = np.cumsum([(0.0, burn.dv_m_s) for burn in burns])
    kept = sampling.first_in_each_part(edges_s[::2].tolist(), run.end_s, _MOST_STEPS)
    rows = [edge for row in kept for edge in (2 * row, 2 * row + 1)]
    steps = [0, *edges_s[rows], run.end_s], single([0, *totals_m_s[rows], totals_m_s[-1]])
    bounds = [
        (first_s, member.arrival_s or last_s, np.interp(first_s, edges_s, totals_m_s) + bound_m_s)
        for _, member, first_s, last_s in run.goals_of(name)
        if (bound_m_s := member.bound_m_s)
    ]
    levels = with_gaps(span[:2] for span in bounds), with_gaps([span[2]] * 2 for span in bounds)
    bound = plots.line(*levels, f"bound, {name}", run.colour(name), width=1, dash="dot")
    return [plots.line(*steps, name, run.colour(name)), bound | REFERENCE]


def _totals(run: Run) -> Html:
    rows = []
    for name, score in run.summary.spacecraft.items():
        craft = run.crafts[name]
        if craft.thruster:
            left_kg = (
                None if craft.propellant_kg is None else craft.propellant_kg - score.propellant_kg
            )
            figures = score.dv_m_s, craft.limits.dv_budget_m_s, score.propellant_kg, left_kg
            mode = badge(score.mode, "bad" if score.mode == "safe" else "plain")
            rows.append([run.swatch(name), mode, f"{score.burns:,}", *map(number, figures)])
    titles = ["Spacecraft", "Last mode", "Burns", "Δv (m/s)", "Budget (m/s)"]
    return markup.sparse_table([*titles, "Propellant used (kg)", "Left (kg)"], rows, 2)
