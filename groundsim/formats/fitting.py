"""Finds the forces behind a table of states, which may be real or come from a simple simulator."""

from collections.abc import Sequence

import numpy as np

from groundsim.formats.timescales import datetime_of
from groundsim.truth.fleet import Body
from groundsim.truth.world import World
from interfaces.astro.arrays import Array, IntArray, State
from interfaces.config.environment import Environment
from interfaces.timebase import NS_PER_S

Hops = Sequence[tuple[int, int]]  # from one row of a table to a later one

_MODELS = (
    Environment(gravity_degree=20, gravity_order=20, third_bodies=("sun", "moon")),
    Environment(gravity_degree=6),
    Environment(gravity_degree=2),
    Environment(),
)
_DAY_NS = 86400 * NS_PER_S


def best_model(instants_ns: IntArray, states: Array, hops: Hops) -> tuple[Environment, float]:
    """The model whose coasts miss least, and its median miss in m."""
    misses_m = {model: median_misses(model, instants_ns, states, hops)[0] for model in _MODELS}
    return min(misses_m.items(), key=lambda pair: pair[1])


def median_misses(
    model: Environment, instants_ns: IntArray, states: Array, hops: Hops
) -> tuple[float, float]:
    """In position and in velocity. A median takes no notice of the odd burn or outlier."""
    misses = [
        coast(model, int(instants_ns[first]), states[first], instants_ns[[last]])[0] - states[last]
        for first, last in hops
    ]
    sizes = np.linalg.norm(np.reshape(misses, (-1, 2, 3)), axis=2)
    position_m, velocity_m_s = np.median(sizes, axis=0).tolist()
    return position_m, velocity_m_s


def coast(model: Environment, start_ns: int, state: State, wanted_ns: IntArray) -> Array:
    """The wanted instants run away from the start, either way."""
    # Coasts that count from the same instant share their tables of the sky.
    epoch_ns = start_ns - start_ns % (30 * _DAY_NS)
    world = World(model, datetime_of(epoch_ns))
    start_s = (start_ns - epoch_ns) / NS_PER_S
    return world.coast(Body(state, 1.0), start_s, (wanted_ns - start_ns) / NS_PER_S)
