"""What it costs to keep an orbit in its box.

The true forces give the drift from the target. The least Δv that keeps it within the box is found
for a stretch ahead, half of which is spent before looking again, since no law sees further.
"""

import math
from typing import NamedTuple

import numpy as np

from groundsim.averaged import YEAR_S
from groundsim.scoring.geometry import PLAINLY_ECCENTRIC, Orbits, gauss_matrices, turned
from groundsim.scoring.tesseral_terms import after_resonances
from groundsim.sizing.course import (
    advanced,
    axis_of,
    displaced,
    joined,
    offsets_m,
    perigee_rad_s,
    rows,
)
from groundsim.sizing.program import Bound, Solution, Steps, least_dv
from groundsim.sizing.reference import Reference
from groundsim.sizing.satellite import Satellite
from interfaces.astro.arrays import Array

_HORIZON_ORBITS = 256  # as far as the keeping law looks
# What foresight saves, it saves once. So a long span gets fewer and longer horizons, for speed.
_SPANS_S, _MOST_HORIZONS = (2 * YEAR_S, 6 * YEAR_S), (20, 8)
_STEPS_IN_A_HORIZON, _PLACES = 16, 16
_MOST_TURN_RAD = 1.6  # of the perigee in a step
_SAMPLE_S, _MOST_SAMPLES = 3 * 3600.0, 1300  # of the drift: the weather's step, or three days
_LEGS = 20  # The coast that finds the free elements is put back on the target so many times.
_MOMENT_S = 10.0  # for rates by central differences
_LOST_LIMITS = 2.0  # So far outside the box, it is no longer held.
_FALLING_M = 10e3  # So far under its height as well, drag runs away.
_PLANE, _NODE, _ALONG = slice(3, 5), 4, 5
_SAMPLES_A_YEAR = 180  # for a secular drift
_FORTNIGHT_S, _STEPS_IN_A_FORTNIGHT = 13.66 * 86400, 6


class Kept(NamedTuple):
    edges_s: Array
    dv_m_s: Array
    lost_s: float | None
    """When the thruster first fails to hold the box."""
    swing_m: float = 0.0
    """The Moon's swing of the plane, if that is too wide for the box."""


def keep(own: Satellite, reference: Reference, leader: Satellite | None, until_s: float) -> Kept:
    """Extends the course; less far than asked, if the spacecraft starts to fall."""
    start_s, first, j2 = own.course.end_s, own.course.last, own.forces.world.environment.j2
    centre = reference.desired(first, [start_s], leader.at(start_s) if leader else None)
    span_s, period_s = until_s - start_s, math.tau / centre.rate_rad_s[0]
    least_s = span_s / np.interp(span_s, _SPANS_S, _MOST_HORIZONS)
    horizon_s = np.clip(_HORIZON_ORBITS * period_s, least_s, span_s)
    turn_rad = (
        span_s * abs(perigee_rad_s(centre, j2)[0]) * (reference.sets.e or reference.sets.perigee)
    )
    count = max(round(_STEPS_IN_A_HORIZON * span_s / horizon_s), round(turn_rad / _MOST_TURN_RAD))
    if swing_m := 0.0 if leader else _excess_swing_m(own, reference, centre, start_s):
        count = max(count, round(_STEPS_IN_A_FORTNIGHT * span_s / _FORTNIGHT_S))
    count = max(min(count, int(span_s / period_s)), 1)
    samples = int(min(span_s / _SAMPLE_S, _MOST_SAMPLES) / count) // 2 * 2 + 1  # One is midway.
    fine_s = np.linspace(start_s, until_s, count * samples + 1)
    times_s, edges_s = (fine_s[1:] + fine_s[:-1]) / 2, fine_s[::samples]

    orbits = _path(own, reference, leader, centre, times_s)
    axis, middles = axis_of(orbits), slice(samples // 2, None, samples)
    drifts_m = _drifts_m(own, reference, leader, orbits, fine_s).reshape(count, -1, 6).sum(axis=1)
    steps = _steps(own, rows(orbits, middles), axis[middles], edges_s, drifts_m)
    first_m = offsets_m(first, centre, axis_of(joined([centre, orbits]))[:1])[0]
    if reference.holds_its_place:
        steps.drifts_m[:] += _resonances_m(own, rows(orbits, middles), axis[middles], edges_s)
    if reference.is_collocated:  # Members follow the swings together, and hold their own planes.
        steps.drifts_m[:, _PLANE] = _secular_tilts_m(own, reference, centre, edges_s)
        first_m[_PLANE] = 0
    if reference.is_earth_fixed:  # Such a target is made to keep pace with the Earth, or the Sun.
        steps.drifts_m[:, [_ALONG, _NODE] if reference.has_local_time else _ALONG] = 0
    box = reference.box(rows(orbits, middles), times_s[middles], axis[middles])
    found = _solved(own, _watched(steps, box), box, first_m, centre.rate_rad_s[0])
    if reference.sets.place:
        _end_between_burns(found, steps)

    is_lost = found.excesses > _LOST_LIMITS
    falls = np.flatnonzero(is_lost & (found.offsets_m[:, 0] < -_FALLING_M))
    count = falls[0] + 1 if falls.size else count
    edges_s, end_s = edges_s[: count + 1], edges_s[count]
    own.course.add(times_s[: count * samples], rows(orbits, slice(count * samples)))
    last = reference.desired(own.at(end_s), [end_s], leader.at(end_s) if leader else None)
    last_axis = axis_of(joined([last, orbits]))[:1]
    own.course.add([end_s], displaced(last, found.offsets_m[count - 1 : count], last_axis))
    own.push(edges_s, found.pushes_m[:count])
    lost_s = edges_s[is_lost.argmax()] if is_lost.any() else None
    return Kept(edges_s, found.dv_m_s[:count], lost_s, swing_m)


def _path(
    own: Satellite, reference: Reference, leader: Satellite | None, first: Orbits, times_s: Array
) -> Orbits:
    """On the target, with what it leaves free drifting as it would."""
    if leader:
        ahead = leader.course.at(times_s)
        return reference.desired(ahead, times_s, ahead)
    start_s, legs = own.course.end_s, []
    areas = own.areas(start_s).with_drag_times(not reference.sets.a)
    for leg_s in np.array_split(times_s, min(_LEGS, math.ceil(np.ptp(times_s) / 86400 + 1e-9))):
        legs.append(own.forces.path(first, start_s, leg_s, areas))
        first, start_s = reference.desired(rows(legs[-1], [-1]), leg_s[-1:], None), leg_s[-1]
    return reference.desired(joined(legs), times_s, None)


def _drifts_m(
    own: Satellite, reference: Reference, leader: Satellite | None, orbits: Orbits, edges_s: Array
) -> Array:
    """[time, 6]: from the target, between each two edges."""
    times_s, axis = (edges_s[1:] + edges_s[:-1]) / 2, axis_of(orbits)
    rates = own.rates(orbits, edges_s, is_kept_up=reference.sets.a and not leader)
    if leader:
        ahead = leader.course.at(times_s)
        its_rates = leader.rates(ahead, edges_s)
    sides_m = []
    for span_s in _MOMENT_S, -_MOMENT_S:
        left, led = own.drifted(orbits, rates, span_s), None
        if leader:
            led = leader.drifted(ahead, its_rates, span_s)
        sides_m.append(offsets_m(left, reference.desired(left, times_s + span_s, led), axis))
    drifts_m = (sides_m[0] - sides_m[1]) / (2 * _MOMENT_S) * np.diff(edges_s)[:, None]
    if leader:
        drifts_m[:, :_ALONG] -= leader.pushes_m(edges_s)[:, :_ALONG]
    return np.asarray(drifts_m)


def _excess_swing_m(own: Satellite, reference: Reference, first: Orbits, start_s: float) -> float:
    """The amplitude of the Moon's fortnight in the plane; or 0, if the box has room for it.

    Otherwise it is paid for every fortnight, which longer steps would skip.
    """
    if reference.is_collocated or "moon" not in own.forces.scenario.environment.third_bodies:
        return 0.0
    limits = [
        (bound.terms[0][0][:, _PLANE], bound.limit_m)
        for bound in reference.box(first, np.array([start_s]), axis_of(first))
        if not any(np.delete(term, _PLANE, axis=-1).any() for term in bound.terms)
    ]
    if not limits:
        return 0.0
    shares, j2 = np.linspace(0, 1, 29), own.forces.world.environment.j2
    edges_s = start_s + 2 * _FORTNIGHT_S * shares
    times_s = (edges_s[1:] + edges_s[:-1]) / 2
    orbits = advanced(rows(first, [0] * len(times_s)), j2, times_s - start_s)
    drifts_m = _drifts_m(own, reference, None, reference.desired(orbits, times_s, None), edges_s)
    sums_m, powers = drifts_m[:, _PLANE].cumsum(axis=0), np.vander(shares[1:], 3)
    swings_m = sums_m - powers @ np.linalg.lstsq(powers, sums_m)[0]  # Less the slower drift.
    sizes_m = ((np.ptp(swings_m @ term.T, axis=0).max() / 2, limit_m) for term, limit_m in limits)
    return max((float(size_m) for size_m, limit_m in sizes_m if size_m > limit_m), default=0.0)


def _secular_tilts_m(own: Satellite, reference: Reference, first: Orbits, edges_s: Array) -> Array:
    """[step, 2]: the drift of the plane, as a mean over the year around each step."""
    sample_s = YEAR_S / _SAMPLES_A_YEAR
    wide_s = np.arange(edges_s[0] - YEAR_S / 2, edges_s[-1] + YEAR_S / 2 + 2 * sample_s, sample_s)
    times_s = wide_s[1:] - sample_s / 2
    orbits = reference.desired(rows(first, [0] * len(times_s)), times_s, None)
    sums_m = _drifts_m(own, reference, None, orbits, wide_s)[:, _PLANE].cumsum(axis=0)
    around_s = (edges_s[1:] + edges_s[:-1]) / 2 + np.array([[-YEAR_S], [YEAR_S]]) / 2
    years_m = [np.diff(np.interp(around_s, wide_s[1:], each), axis=0)[0] for each in sums_m.T]
    return np.transpose(years_m) * np.diff(edges_s)[:, None] / YEAR_S


def _resonances_m(own: Satellite, orbits: Orbits, axis: Array, edges_s: Array) -> Array:
    """The drift from the tesserals, where the track repeats."""
    times_ns = np.rint((edges_s[1:] + edges_s[:-1]) * 5e8).astype(np.int64).tolist()
    moved = after_resonances(own.forces.quick_world, orbits, times_ns, _MOMENT_S)
    return offsets_m(moved, orbits, axis) * np.diff(edges_s)[:, None] / _MOMENT_S


def _steps(own: Satellite, orbits: Orbits, axis: Array, edges_s: Array, drifts_m: Array) -> Steps:
    from scipy.linalg import expm

    j2, spans_s = own.forces.world.environment.j2, np.diff(edges_s)
    later = advanced(orbits, j2, _MOMENT_S)
    later_axis = later.node() if np.allclose(axis, orbits.node()) else later.x_axis()
    columns = [
        offsets_m(advanced(displaced(orbits, by_m, axis), j2, _MOMENT_S), later, later_axis)
        - offsets_m(displaced(orbits, by_m, axis), orbits, axis)
        for by_m in np.repeat(np.eye(6)[:, None], len(axis), axis=1)
    ]
    halves = expm(np.stack(columns, axis=-1) * spans_s[:, None, None] / (2 * _MOMENT_S))

    angles_rad = np.linspace(0, math.tau, _PLACES, endpoint=False)
    origins = np.where((orbits.e > PLAINLY_ECCENTRIC)[:, None], orbits.perigee(), axis)
    radials = turned(origins[:, None], orbits.normal[:, None], angles_rad[None])
    effects_s = [
        gauss_matrices(rows(orbits, [k]), radials[k], axis[k], axis[k]) for k in range(len(axis))
    ]
    dwells = (1 + orbits.e[:, None] * np.cos(angles_rad)) ** -2.0  # By Kepler's second law.
    assert own.craft.thruster
    thrust_n = own.craft.thruster.thrust_n * own.craft.errors.thrust_scale
    full_m_s = spans_s * thrust_n / own.mass_kg(edges_s[0]) / dwells.sum(axis=1)
    return Steps(halves, drifts_m, np.array(effects_s), dwells * full_m_s[:, None])


def _watched(steps: Steps, box: list[Bound]) -> Steps:
    """Without the node or the place, if they are free: they would only grow without bound."""
    is_seen = np.any([term.any(axis=(0, 1)) for bound in box for term in bound.terms], axis=0)
    is_kept = np.r_[[True] * _NODE, is_seen[_NODE:]]
    effects_s = steps.effects_s * is_kept[:, None]
    return Steps(steps.halves * is_kept[:, None], steps.drifts_m, effects_s, steps.capacities_m_s)


def _end_between_burns(found: Solution, steps: Steps) -> None:
    """The optimum ends as a whole parabola along the track does, with all the height used up.

    A law that burns once a parabola ends anywhere in one, and so gains half as much on average.
    """
    gain_s = np.abs(steps.effects_s[-1, :, 0]).max()
    half_m = found.offsets_m[-1, 0] / 2
    back_m = math.copysign(min(abs(half_m), gain_s * found.dv_m_s.sum()), half_m)
    found.dv_m_s[-1] += abs(back_m) / gain_s
    found.offsets_m[-1, 0] -= back_m
    found.pushes_m[-1, 0] -= back_m


def _solved(
    own: Satellite, steps: Steps, box: list[Bound], first_m: Array, rate_rad_s: float
) -> Solution:
    parts, done, count = [], 0, len(steps.halves)
    while done < count:
        ahead = slice(done, done + _STEPS_IN_A_HORIZON)
        bounds = [b._replace(terms=tuple(term[ahead] for term in b.terms)) for b in box]
        window = Steps(*(part[ahead] for part in steps))
        found = least_dv(window, bounds, own.craft, rate_rad_s, first_m)
        spent = count - done if ahead.stop >= count else _STEPS_IN_A_HORIZON // 2
        parts.append(Solution(*(part[:spent] for part in found)))
        done, first_m = done + spent, found.offsets_m[spent - 1]
    return Solution(*map(np.concatenate, zip(*parts, strict=True)))
