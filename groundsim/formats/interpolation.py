"""States between tabulated ones: a polynomial where the table is dense, coasts where it is not."""

import logging

import numpy as np

from interfaces.astro.arrays import Array, IntArray, Mask
from interfaces.astro.constants import MU_M3_S2
from interfaces.timebase import NS_PER_S

_POINTS = 8
_MAX_TURN_RAD = 0.14  # between rows, for the polynomial to be good to centimetres
_MAX_UNEVENNESS = 8
_MAX_GAP_DAYS = 7
_NOTABLE_MISS_M = 100.0


def interpolate(instants_ns: IntArray, states: Array, wanted_ns: IntArray) -> Array:
    """Both sets of instants rise, and the wanted ones lie within the table."""
    before = np.searchsorted(instants_ns, wanted_ns, side="right") - 1
    result = states[before]
    pending = np.flatnonzero(instants_ns[before] != wanted_ns)
    if len(states) >= _POINTS:
        first = np.clip(before[pending] - _POINTS // 2 + 1, 0, len(states) - _POINTS)
        windows = first[:, None] + np.arange(_POINTS)
        dense = _is_dense(instants_ns, states, windows)
        offsets_ns = instants_ns[windows[dense]] - wanted_ns[pending[dense], None]
        result[pending[dense]] = _lagrange(offsets_ns / NS_PER_S, states[windows[dense]])
        pending = pending[~dense]

    worst_miss_m = 0.0
    rows, starts = np.unique(before[pending], return_index=True)
    for row, inside in zip(rows, np.split(pending, starts)[1:], strict=True):
        ends = slice(row, row + 2)
        result[inside], miss_m = _bridge(instants_ns[ends], states[ends], wanted_ns[inside])
        worst_miss_m = max(worst_miss_m, miss_m)
    if worst_miss_m > _NOTABLE_MISS_M:
        logging.getLogger(__name__).warning(
            "The file's states are far apart, and a coast from one misses the next by %.0f m."
            " States between them may be off by as much.",
            worst_miss_m,
        )
    return result


def _is_dense(instants_ns: IntArray, states: Array, windows: IntArray) -> Mask:
    steps_s = np.diff(instants_ns[windows]) / NS_PER_S
    lowest_m = np.linalg.norm(states[:, :3], axis=1)[windows].min(axis=1)
    longest_s = steps_s.max(axis=1)
    is_even = longest_s <= _MAX_UNEVENNESS * steps_s.min(axis=1)
    return is_even & (longest_s * np.sqrt(MU_M3_S2 / lowest_m**3) <= _MAX_TURN_RAD)


def _lagrange(offsets_s: Array, states: Array) -> Array:
    """The barycentric form. Velocity has its own polynomial, so position noise stays out of it."""
    weights = 1 / offsets_s
    for point in range(_POINTS):
        others_s = np.delete(offsets_s, point, axis=1)
        weights[:, point] /= (offsets_s[:, point, None] - others_s).prod(axis=1)
    return np.einsum("np,npc->nc", weights / weights.sum(axis=1, keepdims=True), states)


def _bridge(ends_ns: IntArray, ends: Array, wanted_ns: IntArray) -> tuple[Array, float]:
    """Blends a coast from each end of a gap. Also gives how far the first misses the far end."""
    from groundsim.formats import fitting  # A dense table needs no compiled code.

    first_ns, last_ns = ends_ns.tolist()
    if last_ns - first_ns > _MAX_GAP_DAYS * 86400 * NS_PER_S:
        raise ValueError(f"its states are more than {_MAX_GAP_DAYS} days apart there")
    model, miss_m = fitting.best_model(ends_ns, ends, [(0, 1)])
    forwards = fitting.coast(model, first_ns, ends[0], wanted_ns)
    backwards = fitting.coast(model, last_ns, ends[1], wanted_ns[::-1])[::-1]
    share = ((wanted_ns - first_ns) / (last_ns - first_ns))[:, None]
    return forwards + share**2 * (3 - 2 * share) * (backwards - forwards), miss_m
