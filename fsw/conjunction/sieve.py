"""Rules out neighbours by a linear prediction, which costs little however many there are.

Each neighbour is taken as a small departure from the spacecraft's own coasting orbit, carried by
that orbit's state transition matrix. Whatever this may get wrong is added to the distance sought.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fsw.conjunction.closest_approach import nearest_points, sample_times_s
from fsw.dynamics.onboard import FiniteBurn, OnboardModel, SpacecraftState
from fsw.dynamics.transition import by_area, linear_path
from interfaces.astro.arrays import Array, IntArray
from interfaces.astro.frames import rtn_basis

_FEWEST = 12  # Fewer neighbours are quicker to propagate one by one.
# A departure d from radius r has an error in a of about 3 d²/r, which drifts 1.5 times as far for
# each radian of the orbit. This is twice that.
_CURVATURE_MARGIN = 10.0
# Of a burn's effect. It acts at the nearest sample, on axes that are up to 0.035 rad off.
_BURN_MARGIN = 0.1


def may_come_near(
    model: OnboardModel,
    own: SpacecraftState,
    plans: Sequence[Sequence[FiniteBurn]],
    neighbours: Sequence[SpacecraftState],
    last_s: float,
    reach_m: float,
) -> Sequence[SpacecraftState]:
    """All that come within `reach_m` by `last_s`, if `own` flies any of these, and some others."""
    if len(neighbours) < _FEWEST or last_s <= own.time_s:
        return neighbours
    times_s = sample_times_s(own, own.time_s, last_s)
    coasting = replace(own, firings=())
    base, transitions = linear_path(model, coasting, times_s)
    by_areas = [by_area(model, coasting, times_s, base, k) for k in ("drag_m2_kg", "solar_m2_kg")]
    by_area_m = np.stack(by_areas, axis=2)[:, :3]
    radii_m, step_s = np.linalg.norm(base[:, :3], axis=1), times_s[1] - times_s[0]
    rate_rad_s = (np.linalg.norm(base[:, 3:], axis=1) / radii_m).max()
    if rate_rad_s * step_s > _BURN_MARGIN:  # The samples are too few, or the orbit too eccentric.
        return neighbours

    starts = np.array([other.state for other in neighbours]) - own.state
    areas = np.array([(other.drag_m2_kg, other.solar_m2_kg) for other in neighbours])
    areas -= own.drag_m2_kg, own.solar_m2_kg
    to_positions = transitions[:, :3].reshape(-1, 6)
    paths_m = starts @ to_positions.T + areas @ by_area_m.reshape(-1, 2).T
    paths_m = paths_m.reshape(len(neighbours), -1, 3)
    margins_m = np.array([0.0 if other.time_s == own.time_s else math.inf for other in neighbours])
    turn_rad = rate_rad_s * (last_s - own.time_s)
    owners, starts_s, durations_s, dvs_m_s = _burns_before(neighbours, last_s)
    middles_s = starts_s + durations_s / 2
    samples = np.clip(np.rint((middles_s - own.time_s) / step_s), 0, len(times_s) - 1).astype(int)
    kicks_m_s = np.einsum("bi,bij->bj", dvs_m_s, rtn_basis(base[samples]))
    changes = np.hstack([kicks_m_s * (times_s[samples] - middles_s)[:, None], kicks_m_s])
    as_at_start = np.linalg.solve(transitions[samples], changes[..., None])[..., 0]
    for owner, k, change in zip(owners.tolist(), samples.tolist(), as_at_start, strict=True):
        paths_m[owner, k:] += (to_positions[3 * k :] @ change).reshape(-1, 3)
    swings_m = np.linalg.norm(dvs_m_s, axis=1) * (4 / rate_rad_s + 3 * (last_s - starts_s))
    is_impulse = (durations_s <= step_s) & (starts_s >= own.time_s)
    np.add.at(margins_m, owners, np.where(is_impulse, _BURN_MARGIN * swings_m, math.inf))
    farthest_m2 = np.einsum("nti,nti->nt", paths_m, paths_m).max(axis=1)
    margins_m += _CURVATURE_MARGIN * farthest_m2 / radii_m.min() * (1 + turn_rad)

    is_far = np.ones(len(neighbours), bool)
    for firings in plans:
        own_m = model.path(own, times_s, firings)[:, :3] - base[:, :3]
        own_m_s = sum(math.hypot(*f.force_rtn_n) * f.duration_s / f.mass_kg for f in firings)
        _, distances_m = nearest_points(times_s, paths_m - own_m)
        is_far &= distances_m > reach_m + margins_m + own_m_s * step_s  # Its burns bend a chord.
    return [other for other, far in zip(neighbours, is_far, strict=True) if not far]


def _burns_before(
    neighbours: Sequence[SpacecraftState], last_s: float
) -> tuple[IntArray, Array, Array, Array]:
    """Whose each burn is, its start, its duration, and its Δv on the RTN axes."""
    rows = [
        (owner, burn.start_s, burn.duration_s, burn.mass_kg, *burn.force_rtn_n)
        for owner, other in enumerate(neighbours)
        for burn in other.firings
        if burn.start_s < last_s
    ]
    table = np.reshape(rows, (-1, 7))
    owners, starts_s, durations_s, masses_kg = table.T[:4]
    return (
        owners.astype(int),
        starts_s,
        durations_s,
        table[:, 4:] * (durations_s / masses_kg)[:, None],
    )
