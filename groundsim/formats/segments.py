"""Splits a flown trajectory at its burns, so that no interpolation reaches across one."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from interfaces.astro.arrays import Array, IntArray
from interfaces.config.environment import Environment
from interfaces.ephemeris.fitting import Propagator
from interfaces.ephemeris.single_state import Manoeuvre, SingleState

FEWEST_STATES = 8  # in a segment, for a polynomial of degree 7

_SHORTEST_NS = 1000


def split_at_burns(
    instants_ns: IntArray,
    states: Array,
    burns: Sequence[Manoeuvre],
    propagate: Propagator,
    forces: Environment,
) -> Iterator[tuple[IntArray, Array]]:
    """Every row is kept. States are added at the segments' ends, and in those with too few.

    A burn that has rows within it gets a segment of its own. Any other counts as an impulse at
    its midpoint, where one segment ends and the next starts.
    """
    first_ns, last_ns = instants_ns[[0, -1]].tolist()
    burns = [_as_seen(burn, instants_ns) for burn in burns]
    ends_ns = [burn.start_ns + burn.duration_ns for burn in burns]
    edges_ns = {first_ns, last_ns, *ends_ns, *(burn.start_ns for burn in burns)}
    spans = list(pairwise(sorted(edge for edge in edges_ns if first_ns <= edge <= last_ns)))
    if len(spans) <= 1:
        yield instants_ns, states
        return
    for start_ns, end_ns in spans:
        low, high = np.searchsorted(instants_ns, [start_ns, end_ns + 1]).tolist()
        own_ns = np.unique(np.r_[start_ns, instants_ns[low:high], end_ns])
        while len(own_ns) < FEWEST_STATES and np.diff(own_ns).max() > _SHORTEST_NS:
            row = int(np.diff(own_ns).argmax())
            own_ns = np.insert(own_ns, row + 1, (own_ns[row] + own_ns[row + 1]) // 2)
        # Each added state is carried from a row of its own segment, or else from the one before.
        rows = np.clip(np.searchsorted(instants_ns, own_ns), min(low, high - 1), high - 1)
        own = states[rows]
        for k in np.flatnonzero(instants_ns[rows] != own_ns):
            row_ns, wanted_ns = int(instants_ns[rows[k]]), max(int(own_ns[k]), start_ns + 1)
            near = slice(*(bisect_left(ends_ns, ns) for ns in (min(row_ns, start_ns), end_ns + 1)))
            single = SingleState(row_ns, own[k], tuple(burns[near.start : near.stop + 1]))
            own[k] = single.carried(wanted_ns, propagate, forces)
            own[k, :3] -= own[k, 3:] * (wanted_ns - own_ns[k]) / 1e9
        yield own_ns, own


def _as_seen(burn: Manoeuvre, instants_ns: IntArray) -> Manoeuvre:
    end_ns = burn.start_ns + burn.duration_ns
    if np.searchsorted(instants_ns, burn.start_ns, "right") < np.searchsorted(instants_ns, end_ns):
        return burn
    return burn._replace(start_ns=burn.start_ns + burn.duration_ns // 2, duration_ns=0)
