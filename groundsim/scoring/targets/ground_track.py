"""`ground-track`: over the same ground in every cycle, on a frozen orbit."""

import math
from datetime import UTC
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from groundsim.scoring.earth import earth_axes
from groundsim.scoring.geometry import Elements, Orbits, Sets, miss, wrapped
from groundsim.scoring.sampling import spread
from groundsim.scoring.targets.judge import TargetJudge
from groundsim.scoring.truth_metrics import Times
from groundsim.truth.fleet import Body
from groundsim.truth.world import World
from interfaces.astro.arrays import Array
from interfaces.astro.averaging import osculating_state
from interfaces.astro.constants import EARTH_RADIUS_M, MU_M3_S2
from interfaces.config.environment import Environment
from interfaces.messages.targets import GroundTrackTarget

_DAY_S = 86400.0
_NODE_UNDER_THE_SUN_RAD_S = math.tau / _DAY_S  # How fast the Earth turns under such a node.
_SPIN_RAD_S = 7.292115146707e-5  # The rate of the Earth rotation angle, in full.
_MOST_FROZEN_E = 0.005
_FROZEN_WITHIN_M = 1000.0
_LATITUDES_RAD = np.linspace(0, math.tau, 72, endpoint=False)[:, None]
_LOCAL_TIMES_CHECKED = 40
# What the flight side takes from its own orbit must be this near the truth: about 2 km.
_HONEST_DEG = 0.02


class Offsets(NamedTuple):
    """From the reference, at its height: [argument of latitude, time]."""

    up_m: Array
    left_m: Array


class GroundTrackJudge(TargetJudge[GroundTrackTarget]):
    @classmethod
    def open_keys(cls, target: GroundTrackTarget, group_size: int) -> list[str]:
        plane = ["local_time_h", "i_deg"] if target.local_time_h is target.i_deg is None else []
        return plane + ["longitude_deg"] * (target.longitude_deg is None)

    def box_half_width_m(self) -> float:
        return self.target.width_m

    def slack_m(self, tolerance_m: float) -> Array:
        shape_m = self.target.tube_radius_m or max(tolerance_m, _FROZEN_WITHIN_M)
        return np.repeat([tolerance_m, shape_m, tolerance_m], [1, 2, 2])

    def desired(self, own: Orbits, times_ns: Times) -> Orbits:
        """With the spacecraft's own node. `shortfall` checks its local time."""
        axes = earth_axes(self.truth.world, times_ns)
        return self._on_track(own.on(axes)).on(axes.mT)

    def errors_m(self, times_ns: Times) -> Array:
        """On arrival. A lead along the track counts as far as it moves the track."""
        off = self.miss(self.mean(self.name, times_ns), times_ns)
        shares = [1, 1, 1, 1, 1, self.target.days / self.target.orbits]
        return off._replace(lengths_m=off.lengths_m * shares).error_m

    def kept_errors_m(self, times_ns: Times) -> Array:
        """The worst over all latitudes, on the ground for a band."""
        up_m, left_m = self.offsets(times_ns)
        if self.target.tube_radius_m:
            return np.hypot(up_m, left_m).max(axis=0)
        return np.abs(left_m).max(axis=0) * self.ground_share

    @property
    def ground_share(self) -> float:
        return EARTH_RADIUS_M / self._reference[0]

    @property
    def i_rad(self) -> float:
        return self._reference[2]

    def offsets(self, times_ns: Times) -> Offsets:
        """Square to the reference's velocity over the turning Earth, from Hill's equations."""
        own = self._fixed(times_ns)
        wanted, spin = self._on_track(own), self.target.days / self.target.orbits
        a_m, ex_m, ey_m, ix_m, iy_m, ahead_m = miss(own, wanted, Sets(), wanted.node()).lengths_m.T
        cosine, sine = np.cos(_LATITUDES_RAD), np.sin(_LATITUDES_RAD)
        ahead_m = ahead_m + 2 * (ex_m * sine - ey_m * cosine)
        heading_rad = np.arctan2(spin * wanted.sin_i * cosine, 1 - spin * wanted.normal[:, 2])
        left_m = (ix_m * sine - iy_m * cosine) * np.cos(heading_rad) - ahead_m * np.sin(heading_rad)
        return Offsets(a_m - ex_m * cosine - ey_m * sine, left_m)

    def lateness_s(self, times_ns: Times) -> Array:
        """The node's mean local time less the one to hold."""
        greenwich = self.truth.world.epoch.astimezone(UTC).timestamp() + np.divide(times_ns, 1e9)
        local_rad = self._fixed(times_ns).elements().raan_rad + math.tau * greenwich / _DAY_S
        return (
            wrapped(local_rad - math.tau * (self.target.local_time_h or 0) / 24) * _DAY_S / math.tau
        )

    def shortfall(self, first_ns: int, last_ns: int) -> str:
        if chosen := self._wrongly_chosen():
            return f"the flight side's {chosen} is not the one that the spacecraft had"
        if self.target.local_time_h is None:
            return ""
        times_ns = sorted({*spread(first_ns, last_ns, _LOCAL_TIMES_CHECKED), last_ns})
        worst_s, most_s = (
            np.abs(self.lateness_s(times_ns)).max(),
            self.target.local_time_tolerance_s,
        )
        return f"the local time strayed {worst_s:.0f} s, over {most_s:g} s" * bool(worst_s > most_s)

    def remark(self) -> str:
        if self.target.i_deg is None or self.target.local_time_h is None:
            return ""
        return f"to hold the local time, the inclination is {math.degrees(self.i_rad):.4f}°"

    def _wrongly_chosen(self) -> str:
        """The key, if any, that the goal left open and the flight side filled in wrongly."""
        if not ((opened := self.open_keys(self.asked, 1)) and self.statuses):
            return ""
        at_ns = [self.statuses[0].time_ns]
        own = self._fixed(at_ns)
        wanted = self._on_track(own)
        ahead_deg = np.degrees(miss(own, wanted, Sets()).lengths_m[0, 5] / wanted.a_m[0])
        off_deg = {"longitude_deg": ahead_deg * self.target.days / self.target.orbits}
        if self.target.local_time_h is None:
            off_deg["i_deg"] = np.degrees(own.i_rad - wanted.i_rad)[0]
        else:
            off_deg["local_time_h"] = self.lateness_s(at_ns)[0] * 360 / _DAY_S
        return next((key for key in opened if abs(off_deg.get(key, 0)) > _HONEST_DEG), "")

    def _fixed(self, times_ns: Times) -> Orbits:
        return self.mean(self.name, times_ns).on(earth_axes(self.truth.world, times_ns))

    def _on_track(self, own: Orbits) -> Orbits:
        """On the Earth's axes: the reference with this node, at the nearest of its passes."""
        target, (a_m, e, i_rad), now = self.target, self._reference, own.elements()
        if target.longitude_deg is None:
            raise ValueError("the flight side chose no track")
        orbits, days = np.divide([target.orbits, target.days], math.gcd(target.orbits, target.days))
        latitude_rad = now.argp_rad + now.anomaly_rad
        # The true latitude is 0 when the mean one is 2e. The Earth has turned since.
        crossed_rad = now.raan_rad + days / orbits * (latitude_rad - 2 * e)
        latitude_rad -= wrapped(orbits * (crossed_rad - math.radians(target.longitude_deg))) / days
        return _frozen(a_m, e, i_rad, now.raan_rad, latitude_rad)

    @cached_property
    def _reference(self) -> tuple[float, float, float]:
        target, world = self.target, self.truth.world
        if target.local_time_h is target.i_deg is None:
            raise ValueError("the flight side chose no track")
        zonal = world.environment.model_dump(include={"gravity_field", "gravity_degree"})
        i_deg = target.i_deg if target.local_time_h is None else None
        return _reference(
            World(Environment(**zonal), world.epoch), target.days / target.orbits, i_deg
        )


@lru_cache(maxsize=32)
def _reference(
    world: World, days_an_orbit: float, i_deg: float | None
) -> tuple[float, float, float]:
    """The a, e and i of the mean orbit that one revolution only turns about the pole, by as much
    as moves its node west by the track's step. With no inclination, that takes a solar day's share.
    """
    from scipy.optimize import least_squares  # Most runs are spared this import.

    spin_rad_s, j2 = _SPIN_RAD_S, world.environment.j2
    kepler_m = (MU_M3_S2 * (days_an_orbit / spin_rad_s) ** 2) ** (1 / 3)
    if kepler_m < EARTH_RADIUS_M or (i_deg is None and not j2):
        raise ValueError("no orbit has this track")

    def unknowns(values: Array) -> tuple[float, float, float, float]:
        """Then the period. Either that or the inclination is known."""
        a_m, e, third = kepler_m * values[0], values[1] - 1, values[2]
        if i_deg is None:
            return a_m, e, third, math.tau * days_an_orbit / _NODE_UNDER_THE_SUN_RAD_S
        return a_m, e, math.radians(i_deg), math.tau * days_an_orbit / spin_rad_s * third

    def gaps_m(values: Array) -> Array:
        a_m, e, i_rad, period_s = unknowns(values)
        start = _frozen(a_m, e, i_rad, np.zeros(1), np.zeros(1))
        state = osculating_state(start.as_list()[0], lambda s: world.mean_orbit(Body(s, 1), 0))
        state = world.coast(Body(state, 1), 0, np.array([period_s]))[0]
        end = Orbits.of([world.mean_orbit(Body(state, 1), 0)])
        turn_rad = np.array([spin_rad_s * period_s - math.tau * days_an_orbit])
        wanted = _frozen(a_m, e, i_rad, turn_rad, np.zeros(1))
        _, ex_m, _, _, node_m, ahead_m = miss(end, wanted, Sets(), wanted.node()).lengths_m[0]
        return np.array([1e3 * ex_m if j2 else a_m * e, 1e3 * node_m, ahead_m])

    guess = [1.0, 1.0, 1.0 if i_deg else math.radians(100)]
    bounds = [0.9, 1 - _MOST_FROZEN_E, 0.5], [1.1, 1 + _MOST_FROZEN_E, 3.13]
    found = least_squares(gaps_m, guess, bounds=bounds, diff_step=1e-6, x_scale="jac", max_nfev=30)
    if abs(found.fun[1:]).max() > 1e3:
        raise ValueError("no orbit has this track")
    return unknowns(found.x)[:3]


def _frozen(a_m: float, e: float, i_rad: float, node_rad: Array, latitude_rad: Array) -> Orbits:
    """A positive e has its perigee in the north."""
    north_rad = math.pi / 2
    return Orbits.from_elements(
        Elements(*np.broadcast_arrays(a_m, e, i_rad, node_rad, north_rad, latitude_rad - north_rad))
    )
