"""The probability of collision, by the simplest method that holds for the encounter."""

import math
from typing import Literal, NamedTuple

import numpy as np

from fsw.conjunction.collision_rate import collision_rates_per_s
from fsw.conjunction.encounter import Encounter
from fsw.conjunction.overlap import FAR_SIGMAS, OWN_SHARE_OF_ORBIT, CurvedEncounter, Overlaps
from fsw.conjunction.plane import encounter_plane

NEGLIGIBLE = 1e-12  # Two methods that both give less than this do not disagree.

_AGREEMENT = 1.15  # The two-dimensional figure stands if it is within this factor of the other.
# Of the orbit's radius, on the RTN axes: a wider Gaussian is a placeholder, not an estimate.
_WIDEST_SIGMA_RADII = np.array([0.1, 0.5, 0.1])
_STEPS_IN_A_SIGMA = 2.0
_STEPS_IN_A_THIN_SIGMA = 8.0  # where the hard body is wider than the Gaussian, and has sharp edges
_NOTABLE = 0.25  # a share of the count, or of the peak rate, that may not be in doubt

Method = Literal["two-dimensional", "curvilinear", "three-dimensional"]


class Assessment(NamedTuple):
    probability: float
    method: Method
    two_dimensional: float  # what that method gives, whether or not it holds
    doubt: str = ""  # why no method holds; the probability is then the highest of them
    curved: float = 0.0  # what the method that checks it gives

    @property
    def is_reliable(self) -> bool:
        return not self.doubt


def assess(encounter: Encounter) -> Assessment:
    flat = encounter_plane(encounter).probability(encounter.radius_m)
    bodies = encounter.primary, encounter.secondary
    for body in bodies:
        sigmas_m = np.sqrt(np.abs(body.covariance_rtn.diagonal()[:3]))
        if (sigmas_m > _WIDEST_SIGMA_RADII * np.linalg.norm(body.state[:3])).any():
            size_km = math.hypot(*sigmas_m) / 1e3
            doubt = f"a position is uncertain by {size_km:,.0f} km, which is no estimate"
            return Assessment(flat, "two-dimensional", flat, doubt)
    curved, method, doubt = _curved_probability(CurvedEncounter(encounter))
    if max(flat, curved) < NEGLIGIBLE:
        return Assessment(flat, "two-dimensional", flat, "", curved)
    agrees = max(flat, curved) < _AGREEMENT * min(flat, curved)
    if not (agrees or doubt) and any(body.is_velocity_inferred for body in bodies):
        doubt = "the two-dimensional method fails, and the others need the velocity's covariance"
    if agrees or (doubt and flat > curved):
        return Assessment(flat, "two-dimensional", flat, doubt, curved)
    return Assessment(curved, method, flat, doubt, curved)


def _curved_probability(curved: CurvedEncounter) -> tuple[float, Method, str]:
    """With a doubt unless it has found where the objects come nearest to meeting.

    Only that finding explains a figure below the two-dimensional one.
    """
    encounter = curved.encounter
    if curved.is_brief:
        planes = map(curved.meetings.plane, range(len(curved.meetings.times_s)))
        return (
            min(sum(each.probability(encounter.radius_m) for each in planes), 1),
            "curvilinear",
            "",
        )
    position_m2 = (encounter.primary.covariance + encounter.secondary.covariance)[:3, :3]
    is_thin = np.linalg.eigvalsh(position_m2)[0] < (encounter.radius_m / 4) ** 2
    rows = curved.resolved(_STEPS_IN_A_THIN_SIGMA if is_thin else _STEPS_IN_A_SIGMA)
    rates_per_s = np.zeros(len(rows.times_s))
    if (is_near := rows.distances_squared < FAR_SIGMAS**2).any():
        rates_per_s[is_near] = collision_rates_per_s(rows.take(is_near), encounter.radius_m)
    is_own = np.abs(rows.times_s) <= OWN_SHARE_OF_ORBIT * encounter.period_s
    own_rows, own_per_s = rows.take(is_own), rates_per_s[is_own]
    entering = float(np.trapezoid(own_per_s, own_rows.times_s))
    inside = _inside(own_rows, encounter.radius_m)
    neighbouring = float(np.trapezoid(rates_per_s, rows.times_s)) - entering
    count, notable_per_s = max(entering + inside, neighbouring), _NOTABLE * own_per_s.max()
    is_lasting = inside > _NOTABLE * count or own_per_s[[0, -1]].max() > notable_per_s
    is_telling = own_per_s > notable_per_s
    is_telling[own_rows.distances_squared.argmin()] = True
    doubt = ""
    if neighbouring > max(entering + inside, NEGLIGIBLE):
        doubt = "the objects meet again about half an orbit away, and that is the greater risk"
    elif count > NEGLIGIBLE and is_lasting:
        doubt = "the objects stay close, and the figure covers only three quarters of an orbit"
    elif not own_rows.is_settled[is_telling].all():
        doubt = "the uncertainties are too curved for the search of their overlap to settle"
    return min(count, 1.0), "three-dimensional", doubt


def _inside(rows: Overlaps, radius_m: float) -> float:
    """Roughly, the probability that the objects touch already at the first row."""
    volume_m3 = 4 / 3 * math.pi * radius_m**3
    density = math.exp(-0.5 * rows.distances_squared[0])
    return volume_m3 * density / math.sqrt(math.tau**3 * np.linalg.det(rows.blurred_m2[0]))
