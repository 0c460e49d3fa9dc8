"""Which stretches of a table are outages, and how often it has a state elsewhere."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from interfaces.astro.arrays import IntArray, Mask
from interfaces.ephemeris.arcs import Arc, Ephemeris
from interfaces.timebase import NS_PER_S

LONGEST_CYCLE_NS = 60 * NS_PER_S

_MISSING_ROWS = 3  # in a row, which make an outage
_NEIGHBOURS = 5  # the steps on each side that show the local spacing


def spacing_ns(arc: Arc) -> int:
    """The step that the table has for most of its time, outages apart."""
    steps_ns = np.diff(arc.instants_ns)
    if not len(steps_ns):
        return 0
    steps_ns = np.sort(steps_ns[steps_ns <= _MISSING_ROWS * _local_steps_ns(steps_ns)])
    return int(steps_ns[np.searchsorted(np.cumsum(steps_ns), steps_ns.sum() / 2)])


def has_data(ephemeris: Ephemeris, instants_ns: IntArray) -> Mask:
    """False between arcs, and where rows are missing. A change of step is no outage."""
    present = np.zeros(len(instants_ns), dtype=bool)
    for arc in ephemeris.arcs:
        if not (inside := np.flatnonzero(arc.covers(instants_ns))).size:
            continue
        steps_ns = np.diff(arc.instants_ns)
        usual_ns = np.maximum(_local_steps_ns(steps_ns), spacing_ns(arc))
        is_bridged = np.r_[True, steps_ns <= np.maximum(_MISSING_ROWS * usual_ns, LONGEST_CYCLE_NS)]
        after = np.minimum(np.searchsorted(arc.instants_ns, instants_ns[inside]), len(steps_ns))
        present[inside] |= is_bridged[after] | (arc.instants_ns[after] == instants_ns[inside])
    return present


def _local_steps_ns(steps_ns: IntArray) -> IntArray:
    """For each step, the longer of the median step before it and the median step after it."""
    if len(steps_ns) < 2:
        return steps_ns
    padded = np.pad(steps_ns, _NEIGHBOURS, mode="reflect")
    medians = np.sort(sliding_window_view(padded, _NEIGHBOURS))[:, _NEIGHBOURS // 2]
    return np.maximum(medians[: len(steps_ns)], medians[_NEIGHBOURS + 1 :])
