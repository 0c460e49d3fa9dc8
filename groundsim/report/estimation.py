"""The flight side's estimation error, inside the 3σ band that it claims."""

import numpy as np

from groundsim.report import markup, plots
from groundsim.report.markup import Html, heading, join
from groundsim.report.run import Run
from groundsim.report.sampling import single
from groundsim.report.series import Fleetwide, Series
from interfaces.astro.arrays import Array
from interfaces.astro.frames import rtn_basis
from interfaces.wording import length

_TITLES = ("Mean a", "Radial", "Along-track", "Cross-track")
_SIGMAS = ("a_sigma_m", "sigma_r_m", "sigma_t_m", "sigma_n_m")
_NEGLIGIBLE_M = 1e-3


def estimation(fleet: Fleetwide) -> Html:
    return markup.tabs([(name, _of(fleet, name)) for name in fleet.run.by_interest])


def _of(fleet: Fleetwide, name: str) -> Html:
    series = fleet[name]
    table = series.estimates
    if not len(table["t_s"]):
        return markup.note(f"The flight side sent no estimate of {name}.")
    try:
        errors_m = _errors_m(series)
        parts = [_row(fleet.run, name, table["t_s"], errors_m, [table[key] for key in _SIGMAS])]
        if base := table["base"][-1]:
            other = fleet[base]
            times_s, own, its = np.intersect1d(
                table["t_s"], other.estimates["t_s"], return_indices=True
            )
            relative_m = errors_m[own] - _errors_m(other)[its]
            sigmas_m = [table[f"relative_{key}"][own] for key in _SIGMAS]
            relative = _row(fleet.run, name, times_s, relative_m, sigmas_m)
            parts = [heading(f"Relative to {base}"), relative, heading("Absolute"), *parts]
    except ValueError as error:
        return markup.note(f"{name} has no mean elements for part of the run: {error}.")
    return join(parts)


def _errors_m(series: Series) -> Array:
    """Columns: mean a, then position on the radial, transverse and normal axes."""
    table, states = series.estimates, series.states[series.estimated_rows]
    offsets_m = np.array([table["x_m"], table["y_m"], table["z_m"]]).T - states[:, :3]
    true_a_m = [series.mean[row].a_m for row in series.estimated_rows]
    return np.c_[table["a_m"] - true_a_m, np.einsum("tij,tj->ti", rtn_basis(states), offsets_m)]


def _row(run: Run, name: str, times_s: Array, errors_m: Array, sigmas_m: list[Array]) -> Html:
    figures = []
    for title, error_m, sigma_m in zip(_TITLES, errors_m.T, sigmas_m, strict=True):
        if not len(times_s):
            continue
        band_m = single(3 * np.nan_to_num(sigma_m))
        traces = [
            *plots.band(times_s, -band_m, band_m, "3σ"),
            plots.line(times_s, single(error_m), "error", run.colour(name), width=1),
        ]
        # The first minutes are far more uncertain than the rest, and would flatten it.
        usual_m = np.percentile(np.maximum(band_m, np.abs(error_m)), 93)
        reach_m = max(1.7 * float(usual_m), _NEGLIGIBLE_M)
        axis: plots.Trace = {"range": [-reach_m, reach_m], "hoverformat": ".3g"}
        inside = np.mean(np.abs(error_m) <= np.maximum(band_m, _NEGLIGIBLE_M))
        remark = f"{100 * inside:.0f} % inside, median {length(float(np.median(np.abs(error_m))))}"
        caption = title + markup.aside(remark)
        figures.append(run.time.plot(caption, traces, "m", 170, **axis))
    return markup.grid(*figures, columns=2)
