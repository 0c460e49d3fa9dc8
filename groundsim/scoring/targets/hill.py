"""`hill`: a position and velocity in the chief's rotating frame."""

import numpy as np

from groundsim.scoring.geometry import Orbits, dot, size, times
from groundsim.scoring.targets.judge import TargetJudge
from groundsim.scoring.truth_metrics import Times
from interfaces.astro.arrays import Array
from interfaces.messages.targets import HillTarget

# For the velocity by central differences, which then errs by a part in 1e9 in a low orbit.
_STEP_NS = 50_000_000
_PULL_STEP_NS = 5_000_000_000  # Long enough for a pull of 1e-9 m/s² to show above rounding.


class HillJudge(TargetJudge[HillTarget]):
    holds_at_deadline = True
    position_step_s = 5.0  # A hold may burn every minute or two.

    def desired(self, own: Orbits, times_ns: Times) -> Orbits:
        raise ValueError("a hill target is a state, not an orbit")

    def errors_m(self, times_ns: Times) -> Array:
        return size(self.offsets_m(times_ns))

    def offsets_m(self, times_ns: Times) -> Array:
        """[time, RTN axis]: from the point."""
        own, chief = (self.truth.states(n, times_ns) for n in (self.name, self.target.chief))
        return hill_position_m(own, chief) - self.target.position_m

    def reach_m(self, times_ns: Times) -> Array:
        return np.abs(self.offsets_m(times_ns))

    def pulls_m_s2(self, times_ns: Times) -> Array:
        """From the second difference of the place of a stand-in that is left at rest there."""
        truth, step_s, pulls_m = self.truth, _PULL_STEP_NS / 1e9, []
        stand_in = truth.body_at(self.name, times_ns[0])
        for time_ns, row in zip(times_ns, truth.states(self.target.chief, times_ns), strict=True):
            sides_ns = [time_ns - _PULL_STEP_NS], [time_ns + _PULL_STEP_NS]
            chief = truth.body(self.target.chief, row)
            chiefs = np.vstack([row[:6], *(truth.coast(chief, time_ns, t) for t in sides_ns)])
            now_m, before_m, after_m = np.tensordot(self.target.position_m, _axes(chiefs), 1)
            offset = np.r_[now_m, (after_m - before_m) / (2 * step_s)]
            body = stand_in._replace(state=row[:6] + offset)
            own = np.vstack([body.state, *(truth.coast(body, time_ns, t) for t in sides_ns)])
            pulls_m.append([-2, 1, 1] @ hill_position_m(own, chiefs))
        return np.array(pulls_m) / step_s**2

    def velocity_error_m_s(self, time_ns: int) -> float:
        """From the rate of the position, so that the frame's turning needs no formula."""
        bodies = [self.truth.body_at(name, time_ns) for name in (self.name, self.target.chief)]
        ahead_m, behind_m = (
            hill_position_m(*(self.truth.coast(b, time_ns, [time_ns + step_ns]) for b in bodies))
            for step_ns in (_STEP_NS, -_STEP_NS)
        )
        return float(size((ahead_m - behind_m) / (2e-9 * _STEP_NS) - self.target.velocity_m_s)[0])


def hill_position_m(own: Array, chief: Array) -> Array:
    return dot(_axes(chief), own[:, :3] - chief[:, :3]).T


def _axes(chief: Array) -> Array:
    """[RTN axis, time, GCRF]."""
    radial, normal = chief[:, :3], np.cross(chief[:, :3], chief[:, 3:6])
    axes = np.array([radial, np.cross(normal, radial), normal])
    return times(1 / size(axes), axes)
