"""Finds the forces behind a table of states, which may be real or come from a simple simulator."""

from collections.abc import Callable, Sequence
from datetime import datetime

import numpy as np

from interfaces.astro.arrays import Array, IntArray, State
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
