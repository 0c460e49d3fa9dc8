"""States between tabulated ones: a polynomial where the table is dense and smooth, else coasts."""

import logging

import numpy as np

from interfaces.astro.arrays import Array, IntArray, Mask, State
from interfaces.astro.constants import MU_M3_S2
from interfaces.config.environment import Environment
from interfaces.ephemeris import fitting
from interfaces.ephemeris.fitting import Propagator
from interfaces.ephemeris.orbit_fit import best_fit, coasting
from interfaces.ephemeris.timescales import utc_text
from interfaces.timebase import NS_PER_S

MAX_GAP_DAYS = 7

_POINTS = 8
_MAX_TURN_RAD = 0.14  # between rows, for the polynomial to be good to centimetres
_MAX_UNEVENNESS = 8
_SMOOTH_M_S = 1e-3  # a smaller jump in velocity spoils a polynomial by under a centimetre
_SMOOTH_M = 0.05  # positions that are rougher than this give a poor derivative
_ROUGH_OVER_NOISE = 10
_NOISE_WINDOWS = 200
_MODEL_HOPS = 9
_FIT_REACH_S = 300  # on each side: long enough to average noise, short enough for the forces
_NOTABLE_MISS_M = 100.0
_NOTABLE_BURN_M_S = 0.02
_IMPULSE_TOLERANCE = 0.05  # of the distance that a change of velocity makes over a whole gap

_log = logging.getLogger(__name__)


def interpolate(
    propagate: Propagator, instants_ns: IntArray, states: Array, wanted_ns: IntArray
) -> Array:
    """Both sets of instants rise, and the wanted ones lie within the table."""
    before = np.searchsorted(instants_ns, wanted_ns, side="right") - 1
    result = states[before]
    pending = np.flatnonzero(instants_ns[before] != wanted_ns)
    if len(pending) and len(states) >= _POINTS:
        windows = _windows(before[pending], len(states))
        suits = _is_dense(instants_ns, states, windows)
        if states.shape[1] == 6:
            suits &= _has_no_burn(instants_ns, states[:, 3:], windows)
        offsets_s = (instants_ns[windows[suits]] - wanted_ns[pending[suits], None]) / NS_PER_S
        weights = _barycentric(offsets_s) / offsets_s
        weights /= weights.sum(axis=1, keepdims=True)
        # Velocity has its own polynomial, so position noise stays out of it.
        result[pending[suits]] = np.einsum("np,npc->nc", weights, states[windows[suits]])
        pending = pending[~suits]
    if len(pending) and states.shape[1] == 6:
        result[pending] = _bridged(propagate, instants_ns, states, wanted_ns[pending])
    elif len(pending):
        result[pending] = _fitted(propagate, instants_ns, states, wanted_ns[pending])[:, :3]
    return result


def state_from_positions(
    propagate: Propagator, instants_ns: IntArray, positions_m: Array, wanted_ns: int
) -> State:
    """By the polynomial's derivative if the table is dense and precise, else by a fitted coast."""
    if len(positions_m) < 2:
        raise ValueError("one position with no velocity is no orbit; give more rows")
    if len(positions_m) >= _POINTS:
        before = np.searchsorted(instants_ns, [wanted_ns], side="right") - 1
        windows = _windows(before, len(positions_m))
        offsets_s, nearby_m = (instants_ns[windows[0]] - wanted_ns) / NS_PER_S, positions_m[windows]
        # Less the pull of gravity, the positions of a precise orbit are smooth to millimetres.
        rate_rad_s = np.sqrt(MU_M3_S2 / np.linalg.norm(nearby_m[0, 0]) ** 3)
        circling_m = np.linalg.norm(nearby_m[0, 0]) * (rate_rad_s * np.diff(offsets_s).max()) ** 7
        is_precise = _jumps(instants_ns, positions_m, windows)[0] < _SMOOTH_M + circling_m / 10
        if is_precise and _is_dense(instants_ns, positions_m, windows)[0]:
            span_s = np.ptp(offsets_s)
            terms = np.polynomial.polynomial.polyfit(offsets_s / span_s, nearby_m[0], _POINTS - 1)
            return np.r_[terms[0], terms[1] / span_s]
    return _fitted(propagate, instants_ns, positions_m, np.array([wanted_ns]))[0]


def turns_rad(instants_ns: IntArray, states: Array) -> Array:
    """About how far round the orbit each step goes."""
    radii_m = np.linalg.norm(states[:, :3], axis=1)
    lower_m = np.minimum(radii_m[1:], radii_m[:-1])
    return np.diff(instants_ns) / NS_PER_S * np.sqrt(MU_M3_S2 / lower_m**3)


def _windows(before: IntArray, rows: int) -> IntArray:
    return np.clip(before - _POINTS // 2 + 1, 0, rows - _POINTS)[:, None] + np.arange(_POINTS)


def _is_dense(instants_ns: IntArray, states: Array, windows: IntArray) -> Mask:
    steps_ns = np.diff(instants_ns[windows])
    is_even = steps_ns.max(axis=1) / _MAX_UNEVENNESS <= steps_ns.min(axis=1)
    return is_even & (turns_rad(instants_ns, states)[windows[:, :-1]].max(axis=1) <= _MAX_TURN_RAD)


def _has_no_burn(instants_ns: IntArray, velocities_m_s: Array, windows: IntArray) -> Mask:
    """A long table shows its own noise, which is no burn."""
    allowed_m_s, rows = _SMOOTH_M_S, len(instants_ns)
    if rows >= 6 * _POINTS:
        spread = _windows(np.linspace(0, rows, _NOISE_WINDOWS, dtype=int), rows)
        noise_m_s = np.quantile(_jumps(instants_ns, velocities_m_s, spread), 0.25)
        allowed_m_s = max(allowed_m_s, _ROUGH_OVER_NOISE * float(noise_m_s))
    return _jumps(instants_ns, velocities_m_s, windows) <= allowed_m_s


def _jumps(instants_ns: IntArray, vectors: Array, windows: IntArray) -> Array:
    """Each window's highest divided difference, as the step in its middle that would cause it."""
    weights = _barycentric((instants_ns[windows] - instants_ns[windows[:, :1]]) / NS_PER_S)
    difference = np.linalg.norm(np.einsum("np,npc->nc", weights, vectors[windows]), axis=1)
    return difference / np.abs(weights[:, _POINTS // 2 :].sum(axis=1))


def _barycentric(offsets_s: Array) -> Array:
    apart_s = offsets_s[:, :, None] - offsets_s[:, None, :] + np.eye(_POINTS)
    return 1 / apart_s.prod(axis=2)


def _gaps(instants_ns: IntArray, wanted_ns: IntArray) -> list[tuple[int, IntArray]]:
    """The wanted instants, grouped by the row before them."""
    before = np.minimum(np.searchsorted(instants_ns, wanted_ns, "right"), len(instants_ns) - 1) - 1
    rows, starts = np.unique(before, return_index=True)
    if (instants_ns[rows + 1] - instants_ns[rows]).max() > MAX_GAP_DAYS * 86400 * NS_PER_S:
        raise ValueError(f"its states are more than {MAX_GAP_DAYS} days apart there")
    return list(zip(rows.tolist(), np.split(wanted_ns, starts[1:]), strict=True))


def _fitted(
    propagate: Propagator, instants_ns: IntArray, positions_m: Array, wanted_ns: IntArray
) -> Array:
    """Whole states, on coasts that are fitted to the positions around each gap."""
    parts, reach_ns = [], _FIT_REACH_S * NS_PER_S
    for row, inside_ns in _gaps(instants_ns, wanted_ns):
        first = min(int(np.searchsorted(instants_ns, instants_ns[row] - reach_ns)), row)
        end = int(np.searchsorted(instants_ns, instants_ns[row + 1] + reach_ns, "right"))
        near = slice(first, end)
        fit = best_fit(coasting(propagate), fitting.MODELS, instants_ns[near], positions_m[near])
        start_ns, start = int(instants_ns[row]), fit.trajectory.states[fit.rows[row - first]]
        parts.append(fitting.coast(propagate, fit.forces, start_ns, start, inside_ns))
    return np.vstack(parts)


def _bridged(
    propagate: Propagator, instants_ns: IntArray, states: Array, wanted_ns: IntArray
) -> Array:
    gaps = _gaps(instants_ns, wanted_ns)
    # Neighbours help to choose the forces, since a gap with a burn in it says nothing of them.
    rows = np.unique(np.clip([row + k for row, _ in gaps for k in (-1, 0, 1)], 0, len(states) - 2))
    rows = rows[np.diff(instants_ns)[rows] <= MAX_GAP_DAYS * 86400 * NS_PER_S]
    hops = [(row, row + 1) for row in rows[:: -(-len(rows) // _MODEL_HOPS)].tolist()]
    model, _ = fitting.best_model(propagate, instants_ns, states, hops)
    parts, doubts = [], []
    for row, inside_ns in gaps:
        ends = slice(row, row + 2)
        part, doubt = _bridge(propagate, model, instants_ns[ends], states[ends], inside_ns)
        parts.append(part)
        doubts.append((*doubt.tolist(), row))
    miss_m, miss_m_s, row = max(doubts)
    if miss_m:
        _log.warning(
            "A coast from the file's state of %s misses the next by %.0f m and %.2g m/s, through"
            " a burn or forces that are not known. States between them may be off by as much.",
            utc_text(instants_ns[row]),
            miss_m,
            miss_m_s,
        )
    return np.vstack(parts)


def _bridge(
    propagate: Propagator, model: Environment, ends_ns: IntArray, ends: Array, wanted_ns: IntArray
) -> tuple[Array, Array]:
    """Joins a coast from each end of a gap. Also gives the first one's miss, if that matters."""
    first_ns, last_ns = ends_ns.tolist()
    forwards = fitting.coast(propagate, model, first_ns, ends[0], np.r_[wanted_ns, last_ns])
    backwards = fitting.coast(propagate, model, last_ns, ends[1], wanted_ns[::-1])[::-1]
    miss, forwards = ends[1] - forwards[-1], forwards[:-1]
    sizes = np.linalg.norm(miss.reshape(2, 3), axis=1)
    share = ((wanted_ns - first_ns) / (last_ns - first_ns))[:, None]
    weight, matters = share**2 * (3 - 2 * share), sizes[0] > _NOTABLE_MISS_M
    if sizes[1] > _NOTABLE_BURN_M_S:
        # After an impulse, the miss in position is the miss in velocity times the time since.
        whole_m = miss[3:] * (last_ns - first_ns) / NS_PER_S
        after = np.clip(miss[:3] @ whole_m / (whole_m @ whole_m), 0, 1)
        unexplained_m = np.linalg.norm(miss[:3] - after * whole_m)
        if unexplained_m < _IMPULSE_TOLERANCE * np.linalg.norm(whole_m):
            # A long burn looks the same, unless the impulse falls on a row.
            matters = _IMPULSE_TOLERANCE / 5 < after < 1 - _IMPULSE_TOLERANCE / 5
            weight = share >= 1 - (after if matters else round(after))
    return forwards + weight * (backwards - forwards), sizes * matters
