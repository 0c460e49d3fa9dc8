"""Collocation in a geostationary box, by eccentricity and inclination vectors (Soop 1994).

The members share the swings that the Sun and the Moon give both vectors, and each holds only its
own offset from those. The offsets form the same figure in both, so the relative vectors of every
pair are parallel: two that are level in latitude are furthest apart in height.

Vectors are lengths, a times the element, as complex numbers from the x axis.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fsw.dynamics.onboard import OnboardModel
from fsw.guidance.targets.assignment import cheapest_pairing
from fsw.guidance.targets.box import ALONG_TRACK, ECCENTRICITY, INCLINATION, Bound
from interfaces.astro.arrays import Array
from interfaces.astro.constants import EARTH_RATE_RAD_S, MOON_MU_M3_S2, SUN_MU_M3_S2
from interfaces.astro.relative import RelativeElements
from interfaces.astro.sky import MOON, SUN, vector_at

RADIUS_M = 42_164e3
_MOON_E_M, _MOON_I_M, _SUN_I_M = 900.0, 2800.0, 17_000.0  # the sizes of their swings
_E_SHARE, _I_SHARE = 0.4, 0.89  # of the box; e counts twice, and must leave room for the longitude
_AMPLE_PITCH_M = 12_000.0  # or twice the keep-out, if that is more. A wider one only costs fuel.
_LOST_THRUST_M = 12_000.0  # The drift of i in six days, which must not undo the parallel.
_HOLD_SHARE = 1 / 8  # of the pitch: how closely each vector is held
_STEP_HOLDS = 1.2  # A centre must move further than that to move a member.
_LONGITUDE_HOLDS = 5  # On the way. Any less leaves no room for burns that are safe to lose.
_LEAST_SUN_SHARE = 0.15  # of the room for e is left for the circle that it shares
_TIE_PITCHES2 = 0.05  # Between two pairings that are this alike, the names choose.
# On the way to a place, a manoeuvre may leave this much of it. Haste would cost fuel.
_FUNNEL_SHARES = np.array([0.7, 0.8])


class Pattern(NamedTuple):
    """How a box is laid out for so many members. Pairs are for e, then for i."""

    places: np.ndarray
    """The figure, with 1 between neighbours."""

    pitches_m: Array
    suns_m: Array
    """The size of the Sun's swings that there is room to follow."""

    @classmethod
    def of(cls, count: int, half_width_m: float, keep_out_m: float) -> "Pattern":
        """A ring, and from seven on a ring about a centre. None is straight against i's drift."""
        sides = count - (count > 6)
        ring = 1j * np.exp(1j * math.tau * (np.arange(sides) + (sides == 2) / 2) / sides)
        places = np.append(ring / abs(ring[1] - ring[0]), [0] * (count > 6))
        rooms_m = half_width_m * np.array([_E_SHARE, _I_SHARE]) - [_MOON_E_M, _MOON_I_M]
        reach = abs(places[0]) + _HOLD_SHARE
        most_m = rooms_m * [1 - _LEAST_SUN_SHARE, 1] / reach
        e_pitch_m = min(max(_AMPLE_PITCH_M, 2 * keep_out_m), most_m[0])
        pitches_m = np.minimum([e_pitch_m, e_pitch_m + _LOST_THRUST_M], most_m)
        return cls(places, pitches_m, rooms_m - reach * pitches_m)

    @property
    def clearance_m(self) -> float:
        """Between neighbours that have both strayed as far as they may."""
        return float(self.pitches_m.min()) * (1 - 2 * _HOLD_SHARE)

    def share(
        self,
        name: str,
        members: Mapping[str, RelativeElements | None],
        swings_m: np.ndarray,
        longitude: Bound,
    ) -> "Share":
        """The places go by the least sum of squared moves, so that no two paths cross.

        A member that is not yet in the box has None, and takes the place that is left.
        """
        names, holds_m = sorted(members), _HOLD_SHARE * self.pitches_m
        found_m = {key: np.array(member[2:]) for key, member in members.items() if member}
        lags_m = _lags_m(swings_m, list(found_m.values()), _STEP_HOLDS * holds_m)
        ways = np.zeros((len(names), len(names), 2))  # [member, place, vector], in pitches
        for key, vectors_m in found_m.items():
            offsets = (vectors_m - swings_m + lags_m) / self.pitches_m
            ways[names.index(key)] = abs(offsets - self.places[:, None])
        place = cheapest_pairing((ways**2).sum(axis=2), _TIE_PITCHES2)[names.index(name)]
        offsets_m, way = self.places[place] * self.pitches_m, ways[names.index(name), place]

        room_m = longitude.limit_m - 2 * _MOON_E_M  # The shared e moves on while a plan is flown.
        box = [longitude._replace(limit_m=room_m, centre_m=_as_miss(-offsets_m - swings_m))]
        limits_m = np.maximum(holds_m, _FUNNEL_SHARES * way * self.pitches_m)
        for pick, limit_m in zip((ECCENTRICITY, INCLINATION), limits_m, strict=True):
            box.append(Bound((pick,), limit_m, centre_m=_as_miss(-lags_m)))
        if (own := members[name]) and way.max() > 2 * _HOLD_SHARE:
            here_m = own.along_track_m * ALONG_TRACK[0]  # Until the vectors part them, this must.
            box.append(
                Bound(
                    (ALONG_TRACK,),
                    _LONGITUDE_HOLDS * holds_m[0],
                    centre_m=here_m,
                    is_steerable=True,
                )
            )
        return Share(self, offsets_m, tuple(box))

    def swings_m(self, model: OnboardModel, time_s: float) -> np.ndarray:
        """The two shared vectors: e points to the Sun, and i has its periodic terms."""
        shape_m = plane_m = 0j
        if "moon" in model.environment.third_bodies:
            towards, plane_m = _periodic_terms(model, MOON, MOON_MU_M3_S2, time_s)
            shape_m = -_MOON_E_M * towards
        if "sun" in model.environment.third_bodies:
            towards, tilt_m = _periodic_terms(model, SUN, SUN_MU_M3_S2, time_s)
            shape_m += self.suns_m[0] * towards
            plane_m += min(self.suns_m[1] / _SUN_I_M, 1.0) * tilt_m
        return np.array([shape_m, plane_m])


class Share(NamedTuple):
    """One member's offsets from the shared swings, and its control box about them."""

    pattern: Pattern
    offsets_m: np.ndarray
    box: tuple[Bound, ...]


def _lags_m(swings_m: np.ndarray, members_m: list[np.ndarray], steps_m: Array) -> np.ndarray:
    """What is not yet asked of the swings: members part first, and take them up step by step."""
    sizes_m = np.maximum(abs(swings_m), 1.0)
    taken_m = (np.mean(members_m or [swings_m], axis=0) * swings_m.conj()).real / sizes_m
    return swings_m * np.clip(1 - (np.maximum(taken_m, 0) + steps_m) / sizes_m, 0, 1)


def _as_miss(vectors_m: np.ndarray) -> Array:
    return np.append([0.0, 0.0], vectors_m.view(np.float64))


def _periodic_terms(
    model: OnboardModel, column: int, mu_m3_s2: float, time_s: float
) -> tuple[complex, complex]:
    """The way to a body, and the wave at twice its rate that its tide gives the i vector."""
    table = model.sky(time_s, time_s + 1.0)
    now_m, later_m = (np.array(vector_at(table, column, time_s + step_s)) for step_s in (0.0, 1.0))
    distance_m, speed_m_s = np.linalg.norm([now_m, later_m - now_m], axis=1)
    (x, y, z), (u, v, w) = now_m / distance_m, (later_m - now_m) / speed_m_s
    size_m = 3 / 8 * RADIUS_M * mu_m3_s2 / distance_m**2 / speed_m_s / EARTH_RATE_RAD_S
    return complex(x, y), -size_m * (w * complex(x, y) + z * complex(u, v))
