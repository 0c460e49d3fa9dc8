"""For each lead time, the least impulse that takes an encounter under a limit."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fsw.conjunction.element_gaussian import ElementGaussian
from fsw.conjunction.encounter import Encounter
from fsw.conjunction.hazard import hazard, least_safe_sizes
from fsw.conjunction.plane import encounter_plane
from fsw.conjunction.probability import assess
from interfaces.astro.arrays import Array
from interfaces.astro.frames import rtn_basis

MOST_DV_M_S = 20.0

_TIMES_IN_AN_ORBIT = 24
_LEAST_DV_M_S = 1e-5
_SIZE_TOLERANCE = 0.01
_FIRST_STEP = 1.04  # The search for a size starts with this factor, and squares it at each step.


class Option(NamedTuple):
    lead_s: float  # before the closest approach
    dv_m_s: float
    dv_rtn_m_s: tuple[float, ...]
    probability: float
    miss_m: float


def directions(step_deg: float = 15.0) -> Array:
    """Unit vectors on the RTN axes, in rings about T. The six axes are among them."""
    found = []
    for polar_rad in np.radians(np.arange(0, 181, step_deg)):
        count = max(4 * round(90 / step_deg * math.sin(polar_rad)), 1)
        for turn_rad in np.arange(count) * math.tau / count:
            ring = math.sin(polar_rad)
            found.append(
                (ring * math.cos(turn_rad), math.cos(polar_rad), ring * math.sin(turn_rad))
            )
    return np.round(found, 12) + 0.0


def least_size(is_safe: Callable[[float], bool], guess: float, most: float) -> float | None:
    """The edge of safety nearest to the guess, from its safe side. None if it is beyond `most`."""
    size, step = min(max(guess, _LEAST_DV_M_S), most), _FIRST_STEP
    ends = {is_safe(size): size}
    while len(ends) == 1:
        if True in ends and size <= _LEAST_DV_M_S:
            return size
        if False in ends and size >= most:
            return None
        size, step = min(size / step if True in ends else size * step, most), min(step**2, 2.0)
        ends[is_safe(size)] = size
    while ends[True] > ends[False] * (1 + _SIZE_TOLERANCE):
        size = math.sqrt(ends[True] * ends[False])
        ends[is_safe(size)] = size
    return ends[True]


def options(encounter: Encounter, limit: float, leads_s: list[float]) -> list[Option]:
    """The best burn in the orbit that follows each lead time, and before the next one."""
    orbit, danger, units = (
        ElementGaussian(encounter.primary),
        hazard(encounter, limit),
        directions(),
    )
    found = []
    for later_s, lead_s in zip([0.0, *sorted(leads_s)], sorted(leads_s), strict=False):
        step_s = encounter.period_s / _TIMES_IN_AN_ORBIT
        times_s = np.arange(-lead_s, min(-later_s, encounter.period_s - lead_s), step_s)
        states, slopes = orbit.linearised(np.tile(orbit.mean, (len(times_s), 1)), times_s)
        kicks = np.linalg.inv(slopes)[..., 3:] @ rtn_basis(states).swapaxes(1, 2) @ units.T
        changes = (np.linalg.inv(orbit.from_state) @ kicks).swapaxes(1, 2)
        sizes_m_s = least_safe_sizes(*danger.dangerous_sizes(changes))
        # Of equals, as when the ellipsoids miss a marginal danger, take the one that moves most.
        ranks = sizes_m_s - 1e-12 * np.linalg.norm(changes[..., :3], axis=2)
        tried = []
        for half in (units[:, 1] >= 0, units[:, 1] < 0):
            when, way = np.unravel_index(np.where(half, ranks, np.inf).argmin(), ranks.shape)
            burn = _Burn(encounter, orbit, -times_s[when], units[way], kicks[when, :, way])
            tried.append(burn.sized(limit, sizes_m_s[when, way]))
        if able := [option for option in tried if option]:
            found.append(min(able, key=lambda option: option.dv_m_s))
    return found[::-1]


class _Burn(NamedTuple):
    encounter: Encounter
    orbit: ElementGaussian
    lead_s: float
    unit_rtn: Array
    kick: Array  # what 1 m/s does to the elements

    def after(self, dv_m_s: float) -> Encounter:
        elements = self.orbit.mean + dv_m_s * self.kick
        return self.encounter.with_primary_at(self.orbit.states(elements, np.zeros(())))

    def sized(self, limit: float, guess_m_s: float) -> Option | None:
        dv_m_s = least_size(
            lambda size: assess(self.after(size)).probability <= limit, guess_m_s, MOST_DV_M_S
        )
        if dv_m_s is None:
            return None
        after = self.after(dv_m_s)
        miss_m = math.hypot(*encounter_plane(after).miss_m)
        dv_rtn_m_s = tuple((dv_m_s * self.unit_rtn).tolist())
        return Option(float(self.lead_s), dv_m_s, dv_rtn_m_s, assess(after).probability, miss_m)
