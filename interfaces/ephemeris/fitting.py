"""Finds the forces behind a table of states, which may be real or come from a simple simulator."""

from collections.abc import Callable, Sequence
from datetime import datetime

import numpy as np

from interfaces.astro.arrays import Array, IntArray, State
from interfaces.astro.constants import MU_M3_S2
from interfaces.config.environment import Environment
from interfaces.ephemeris.timescales import datetime_of
from interfaces.timebase import NS_PER_S

Propagator = Callable[[Environment, datetime, float, State, Array], Array]
"""Takes forces, an epoch, a state's time from it and that state. Gives the states after the spans
in seconds, which run away from the state, either way."""

Hops = Sequence[tuple[int, int]]  # from one row of a table to a later one

REAL_FORCES = Environment(gravity_degree=20, gravity_order=20, third_bodies=("sun", "moon"))
MODELS = (REAL_FORCES, Environment(gravity_degree=6), Environment(gravity_degree=2), Environment())

_SKY_SPAN_NS = 30 * 86400 * NS_PER_S
_NUDGES = np.repeat([1.0, 1e-3], 3)  # m and m/s, for finite differences
_ROUGH_STEP, _LAST_STEP = 100.0, 0.5  # in nudges; the last is taken linearly
_MOST_ITERATIONS = 10


def best_model(
    propagate: Propagator, instants_ns: IntArray, states: Array, hops: Hops
) -> tuple[Environment, float]:
    """The model whose coasts miss least, and its median miss in m."""
    misses_m = {m: median_misses(propagate, m, instants_ns, states, hops)[0] for m in MODELS}
    return min(misses_m.items(), key=lambda pair: pair[1])


def median_misses(
    propagate: Propagator, model: Environment, instants_ns: IntArray, states: Array, hops: Hops
) -> tuple[float, float]:
    """In position and in velocity. A median takes no notice of the odd burn or outlier."""
    ends = [
        coast(propagate, model, int(instants_ns[first]), states[first], instants_ns[[last]])[0]
        for first, last in hops
    ]
    misses = np.array(ends) - states[[last for _, last in hops]]
    sizes = np.linalg.norm(misses.reshape(-1, 2, 3), axis=2)
    position_m, velocity_m_s = np.median(sizes, axis=0).tolist()
    return position_m, velocity_m_s


def coast(
    propagate: Propagator, model: Environment, start_ns: int, state: State, wanted_ns: IntArray
) -> Array:
    """The wanted instants run away from the start, either way."""
    # Coasts that count from the same instant share their tables of the sky.
    epoch_ns = start_ns - start_ns % _SKY_SPAN_NS
    start_s, spans_s = (start_ns - epoch_ns) / NS_PER_S, (wanted_ns - start_ns) / NS_PER_S
    return propagate(model, datetime_of(epoch_ns), start_s, state, spans_s)


def fit_orbit(
    propagate: Propagator, model: Environment, instants_ns: IntArray, positions_m: Array
) -> tuple[Array, float]:
    """Least squares: the coast that passes nearest to two or more positions, as a state for each.

    Also gives the noise that the residuals show, in m on each axis.
    """

    def path(state: State, forces: Environment) -> Array:
        later = coast(propagate, forces, int(instants_ns[0]), state, instants_ns[1:])
        return np.vstack([state, later])

    # Cheap forces give the slopes and most of the way. The model's own finish the fit.
    state = _first_guess(instants_ns, positions_m)
    cheap = Environment(gravity_degree=min(model.gravity_degree, 2))
    for forces in (cheap, model):
        for _ in range(_MOST_ITERATIONS):
            states = path(state, forces)
            if forces is cheap:
                nudged = [path(state + nudge, cheap) - states for nudge in np.diag(_NUDGES)]
                slopes = np.array(nudged)[:, :, :3].reshape(6, -1).T
            residuals_m = (positions_m - states[:, :3]).ravel()
            step = np.linalg.lstsq(slopes, residuals_m)[0]
            state = state + step * _NUDGES
            if np.abs(step).max() < (_ROUGH_STEP if forces is cheap else _LAST_STEP):
                break
        else:
            raise ValueError("no orbit passes through its positions; check their frame and units")
    residuals_m -= slopes @ step
    states += np.tensordot(step, nudged, axes=1)
    return states, float(np.sqrt(residuals_m @ residuals_m / max(len(residuals_m) - 6, 1)))


def best_fit(
    propagate: Propagator, instants_ns: IntArray, positions_m: Array
) -> tuple[Environment, Array]:
    """Like `fit_orbit` with the model that fits best. Any fits two rows; they get the real one."""
    models = MODELS if len(instants_ns) > 2 else (REAL_FORCES,)
    fits = {model: fit_orbit(propagate, model, instants_ns, positions_m) for model in models}
    best = min(fits, key=lambda model: fits[model][1])
    return best, fits[best][0]


def _first_guess(instants_ns: IntArray, positions_m: Array) -> State:
    """From the first two positions, by the f and g functions of a circular orbit."""
    first, second = positions_m[:2]
    rate_rad_s = np.sqrt(MU_M3_S2 / np.linalg.norm(first) ** 3)
    turn_rad = rate_rad_s * (instants_ns[1] - instants_ns[0]) / NS_PER_S
    if turn_rad > np.pi / 2:
        raise ValueError(
            "it has no velocities, and its positions are over a quarter of an orbit apart"
        )
    return np.r_[first, (second - np.cos(turn_rad) * first) * rate_rad_s / np.sin(turn_rad)]
