"""Tells a receiver's fixes from a precise orbit, and finds the forces and the state behind them."""

from collections.abc import Iterable

import numpy as np

from interfaces.astro.arrays import Array, IntArray, State
from interfaces.config.environment import Environment
from interfaces.ephemeris import fitting
from interfaces.ephemeris.arcs import Ephemeris
from interfaces.ephemeris.orbit_fit import (
    FINE_FORCES,
    Fit,
    Path,
    best_fit,
    coasting,
    fit_orbit,
    radian_of,
)
from interfaces.ephemeris.smoother import smooth

ORBIT_RAD = 6
_START_RAD = 3 * ORBIT_RAD  # Longer arcs gain little, since the drag wanders.
_FEWEST_FIXES, _MOST_FIXES = 12, 1500
_ROUGH_M, _NOISY_M = 0.03, 0.3  # from row to row, and in all: no precise orbit has as much
_ROUGH_SHARE = 0.003  # Smoother residuals come from forces that no model here has.
_FOURTH_DIFFERENCE_SIGMAS = 0.6745 * 70**0.5  # its median size, for white noise


def without_noise(
    table: Ephemeris,
    instant_ns: int,
    state: State,
    propagate: fitting.Propagator,
    forces: Environment,
) -> State:
    """The state as the table gives it; or if its rows scatter, that of an orbit through them."""
    arc = next(arc for arc in reversed(table.arcs) if arc.covers(np.array([instant_ns]))[0])
    instants_ns, fixes = nearest(arc.instants_ns, arc.states, instant_ns, _START_RAD)
    if len(fixes) < _FEWEST_FIXES or np.median(np.diff(instants_ns)) > radian_of(fixes):
        return state
    path, models = coasting(propagate), (forces, FINE_FORCES, *fitting.MODELS)
    try:
        first = fit_of_an_orbit(path, models, instants_ns, fixes, instant_ns)
        scatter_m = np.median(np.abs(np.diff(first.residuals[:, :3], 4, axis=0)))
        if scatter_m < max(_ROUGH_M, _ROUGH_SHARE * first.noise_m) * _FOURTH_DIFFERENCE_SIGMAS:
            return state
        wanted_ns = int(np.clip(instant_ns, instants_ns[0], instants_ns[-1]))
        fit = fit_orbit(path, first.forces, instants_ns, fixes, wanted_ns=[wanted_ns])
    except ValueError:  # A large burn lies among them, so they are no one orbit.
        return state
    smoothed = smooth(fit)
    node = np.searchsorted(fit.trajectory.nodes_ns, wanted_ns)
    return smoothed.states[node] if smoothed.position_noise_m > _NOISY_M else state


def fit_of_an_orbit(
    path: Path, models: Iterable[Environment], instants_ns: IntArray, fixes: Array, about_ns: int
) -> Fit:
    """One revolution is long enough to tell forces apart, and seldom holds a burn."""
    return best_fit(path, models, *nearest(instants_ns, fixes, about_ns, ORBIT_RAD))


def nearest(
    instants_ns: IntArray, fixes: Array, about_ns: int, span_rad: float
) -> tuple[IntArray, Array]:
    """The rows of an arc about that instant: more if they are few, and fewer if they are dense."""
    span_ns = round(span_rad * radian_of(fixes))
    first_ns = max(min(about_ns - span_ns // 2, instants_ns[-1] - span_ns), instants_ns[0])
    low, high = np.searchsorted(instants_ns, [first_ns, first_ns + span_ns + 1]).tolist()
    lacking = max(_FEWEST_FIXES - (high - low), 0)
    before = max(int(np.searchsorted(instants_ns, about_ns, "right")) - 1, 0)
    low = max(min(low - lacking // 2, before, len(fixes) - _FEWEST_FIXES), 0)
    high = min(max(high, low + _FEWEST_FIXES, before + 2), len(fixes))
    rows = np.unique(np.linspace(low, high - 1, min(high - low, _MOST_FIXES), dtype=int))
    return instants_ns[rows], fixes[rows]
