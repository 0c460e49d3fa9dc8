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
from interfaces.astro.arrays import Array
from interfaces.astro.frames import rtn_basis

_FEWEST = 12  # Fewer neighbours are quicker to propagate one by one.
_NUDGES = np.repeat([1.0, 1e-3], 3)  # m and m/s, for finite differences
_AREA_NUDGE_M2_KG = 1e-3
# A departure d from radius r has an error in a of about 3 d²/r, which drifts 1.5 times as far for
# each radian of the orbit. This is twice that.
_CURVATURE_MARGIN = 10.0
# Of a burn's effect. It acts at the nearest sample, on axes that are up to 0.035 rad off.
_BURN_MARGIN = 0.1


def may_come_near(
    model: OnboardModel,
    own: SpacecraftState,
    firings: Sequence[FiniteBurn],
    neighbours: Sequence[SpacecraftState],
    last_s: float,
    reach_m: float,
) -> Sequence[SpacecraftState]:
    """All that come within `reach_m` by `last_s`, if `own` adds these firings, and some others."""
    if len(neighbours) < _FEWEST or last_s <= own.time_s:
        return neighbours
    times_s = sample_times_s(own, own.time_s, last_s)
    base, transitions, by_area_m = _linearised(model, own, times_s)
    radii_m, step_s = np.linalg.norm(base[:, :3], axis=1), times_s[1] - times_s[0]
    rate_rad_s = (np.linalg.norm(base[:, 3:], axis=1) / radii_m).max()
    if rate_rad_s * step_s > _BURN_MARGIN:  # The samples are too few, or the orbit too eccentric.
        return neighbours

    starts = np.array([other.state for other in neighbours]) - own.state
    areas = np.array([(other.drag_m2_kg, other.solar_m2_kg) for other in neighbours])
    areas -= own.drag_m2_kg, own.solar_m2_kg
    paths_m = (transitions[:, :3] @ starts.T + by_area_m @ areas.T).transpose(2, 0, 1)
    margins_m, turn_rad = np.zeros(len(neighbours)), rate_rad_s * (last_s - own.time_s)
    for row, other in enumerate(neighbours):
        margins_m[row] = 0.0 if other.time_s == own.time_s else math.inf
        for burn in (burn for burn in other.firings if burn.start_s < last_s):
            if burn.duration_s > step_s or burn.start_s < own.time_s:
                margins_m[row] = math.inf  # It is no impulse.
                break
            middle_s = burn.start_s + burn.duration_s / 2
            k = min(round((middle_s - own.time_s) / step_s), len(times_s) - 1)
            dv_m_s = burn.force_rtn_n @ rtn_basis(base[k]) * (burn.duration_s / burn.mass_kg)
            change = np.concatenate((dv_m_s * (times_s[k] - middle_s), dv_m_s))
            paths_m[row, k:] += transitions[k:, :3] @ np.linalg.solve(transitions[k], change)
            swing_m = math.hypot(*dv_m_s) * (4 / rate_rad_s + 3 * (last_s - burn.start_s))
            margins_m[row] += _BURN_MARGIN * swing_m
    farthest_m2 = (paths_m * paths_m).sum(axis=2).max(axis=1)
    margins_m += _CURVATURE_MARGIN * farthest_m2 / radii_m.min() * (1 + turn_rad)

    own_m = model.path(own, times_s, firings)[:, :3] - base[:, :3]
    own_m_s = sum(math.hypot(*f.force_rtn_n) * f.duration_s / f.mass_kg for f in firings)
    _, distances_m = nearest_points(times_s, paths_m - own_m)
    is_far = distances_m > reach_m + margins_m + own_m_s * step_s  # Its burns bend a chord.
    return [other for other, far in zip(neighbours, is_far, strict=True) if not far]


def _linearised(
    model: OnboardModel, craft: SpacecraftState, times_s: Array
) -> tuple[Array, Array, Array]:
    """The coast, its transition matrices, and how its positions vary with drag and solar area."""
    coasting = replace(craft, firings=())
    paths = model.paths(coasting, craft.state + np.vstack((np.zeros(6), np.diag(_NUDGES))), times_s)
    base = paths[:, 0]
    transitions = (paths[:, 1:] - base[:, None]).transpose(0, 2, 1) / _NUDGES
    larger = (
        replace(coasting, drag_m2_kg=craft.drag_m2_kg + _AREA_NUDGE_M2_KG),
        replace(coasting, solar_m2_kg=craft.solar_m2_kg + _AREA_NUDGE_M2_KG),
    )
    moved_m = [model.path(each, times_s)[:, :3] - base[:, :3] for each in larger]
    return base, transitions, np.stack(moved_m, axis=2) / _AREA_NUDGE_M2_KG
