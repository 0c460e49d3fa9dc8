"""Δv as it was spent, against the bound that each plan proved."""

import numpy as np

from groundsim.report import markup, sampling
from groundsim.report.budget import budget
from groundsim.report.markup import Html, badge, clock, counted, join, number
from groundsim.report.page import GREY, Trace, plot, plot_text
from groundsim.report.run import Run
from groundsim.report.sampling import single, with_gaps

_MOST_STEPS = 500
_MAX_BURN_ROWS = 300


def fuel(run: Run) -> Html:
    names = [name for name in run.plotted if run.burns[name]]
    if not names:
        return Html()
    traces = [trace for name in names for trace in _spent(run, name)]
    figure = plot("", traces, run.over_time("Δv spent (m/s)", rangemode="tozero"), 280, run.label)
    is_bounded = any(goal.bound_m_s for goal in run.summary.goals)
    keys = [markup.line_key("lower bound", GREY, "dotted")] if is_bounded else []
    return join([run.legend(names, *keys), figure, _totals(run), budget(run), _burn_table(run)])


def _spent(run: Run, name: str) -> list[Trace]:
    burns = run.burns[name]
    edges_s = np.array([(burn.start_s, burn.start_s + burn.duration_s) for burn in burns]).ravel()
    totals_m_s = np.cumsum([(0.0, burn.dv_m_s) for burn in burns])
    kept = sampling.first_in_each_part(edges_s[::2].tolist(), run.end_s, _MOST_STEPS)
    rows = [edge for row in kept for edge in (2 * row, 2 * row + 1)]
    spent = {
        "x": run.x([0, *edges_s[rows], run.end_s]),
        "y": single([0, *totals_m_s[rows], totals_m_s[-1]]),
        "mode": "lines",
        "line": {"color": run.colour(name), "width": 1.6},
        "name": plot_text(name),
    }
    bounds = [
        (first_s, member.arrival_s or last_s, np.interp(first_s, edges_s, totals_m_s) + bound_m_s)
        for _, member, first_s, last_s in run.goals_of(name)
        if (bound_m_s := member.bound_m_s)
    ]
    bound = {
        "x": run.x(with_gaps(span[:2] for span in bounds)),
        "y": with_gaps([span[2]] * 2 for span in bounds),
        "mode": "lines",
        "line": {"color": run.colour(name), "width": 1, "dash": "dot"},
        "name": f"bound, {plot_text(name)}",
    }
    return [spent, bound]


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


def _burn_table(run: Run) -> Html:
    burns = run.results.burns
    rows = (
        [
            clock(burn.start_s),
            run.swatch(burn.spacecraft),
            number(burn.duration_s),
            *(
                f"{dv:.5f}".replace("-", "−")
                for dv in (burn.dv_r_m_s, burn.dv_t_m_s, burn.dv_n_m_s)
            ),
            f"{burn.dv_m_s:.5f}",
        ]
        for burn in burns[:_MAX_BURN_ROWS]
    )
    titles = ["Start", "Spacecraft", "Duration (s)", "Radial (m/s)", "Along-track (m/s)"]
    table = markup.table([*titles, "Cross-track (m/s)", "Δv (m/s)"], rows, [0, *range(2, 7)])
    rest = len(burns) - _MAX_BURN_ROWS
    more = markup.note(f"{rest:,} more are in burns.csv.") if rest > 0 else ""
    return markup.folded(f"{counted(len(burns), 'burn')}, as delivered", table, more)
