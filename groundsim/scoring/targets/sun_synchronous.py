"""`sun-synchronous`: at a height, with a node that keeps its local time."""

import math
from functools import cached_property

import numpy as np

from groundsim.scoring.geometry import Elements, Orbits, Sets, wrapped
from groundsim.scoring.targets.local_time import DAY_S, SPIN_RAD_S, LocalTimeJudge, coasted
from groundsim.scoring.truth_metrics import Times
from interfaces.astro.arrays import Array
from interfaces.messages.targets import SunSynchronousTarget

_SUN_RAD_S = SPIN_RAD_S - math.tau / DAY_S
_STEADY_S = 20 * DAY_S  # On arrival, its drift may not use up the local time's tolerance sooner.


class SunSynchronousJudge(LocalTimeJudge[SunSynchronousTarget]):
    sets = Sets(e=False, perigee=False, node=False, place=False)

    @classmethod
    def open_keys(cls, target: SunSynchronousTarget, group_size: int) -> list[str]:
        return [key for key in ("a_km", "local_time_h") if getattr(target, key) is None]

    def errors_m(self, times_ns: Times) -> Array:
        """Of the height. The inclination is only a means to the local time."""
        return np.abs(self.mean(self.name, times_ns).a_m - self._a_m)

    def slack_m(self, tolerance_m: float) -> Array:
        return np.array([tolerance_m, *[math.inf] * 4])

    def shortfall(self, first_ns: int, last_ns: int) -> str:
        if (reason := super().shortfall(first_ns, last_ns)) or self.is_kept:
            return reason
        drift = abs(self._node_rad_s(self._fixed([last_ns])) - _SUN_RAD_S) * DAY_S / math.tau
        is_steady = drift * _STEADY_S <= self.target.local_time_tolerance_s
        return "" if is_steady else f"the local time drifts by {drift * DAY_S:.3g} s a day"

    def _wanted(self, own: Orbits) -> Orbits:
        i_rad = np.arccos(self._circle_cos_i * (1 - own.e**2) ** 2)
        return Orbits.from_elements(own.elements()._replace(a_m=np.array(self._a_m), i_rad=i_rad))

    def _choice_errors_rad(self, own: Orbits) -> dict[str, Array]:
        return {"a_km": own.a_m / self._a_m - 1}

    @property
    def _a_m(self) -> float:
        if self.target.a_km is None:
            raise ValueError("the flight side chose no height")
        return 1e3 * self.target.a_km

    @cached_property
    def _circle_cos_i(self) -> float:
        """The node's rate is very nearly in proportion to it."""
        cos_i = -0.1
        for _ in range(2):
            circle = Elements(*np.array([[self._a_m, 0, math.acos(cos_i), 0, 0, 0]]).T)
            rate_rad_s = self._node_rad_s(Orbits.from_elements(circle))
            if rate_rad_s <= -cos_i * _SUN_RAD_S:
                raise ValueError("no orbit at this height is sun-synchronous")
            cos_i *= _SUN_RAD_S / rate_rad_s
        return cos_i

    def _node_rad_s(self, orbit: Orbits) -> float:
        period_s = math.tau / orbit.rate_rad_s[0]
        later = coasted(self._zonal_world, orbit, period_s)
        return float(wrapped(later.elements().raan_rad - orbit.elements().raan_rad)[0] / period_s)
