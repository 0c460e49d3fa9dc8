"""`hill`: a position and velocity in the chief's rotating frame."""

import numpy as np

from groundsim.scoring.geometry import Orbits, dot, size, times
from groundsim.scoring.targets.judge import TargetJudge
from groundsim.scoring.truth_metrics import Times
from interfaces.astro.arrays import Array
from interfaces.messages.targets import HillTarget

# For the velocity by central differences, which then errs by a part in 1e9 in a low orbit.
_STEP_NS = 50_000_000


class HillJudge(TargetJudge[HillTarget]):
    holds_at_deadline = True

    def desired(self, own: Orbits, times_ns: Times) -> Orbits:
        raise ValueError("a hill target is a state at one instant, not an orbit")

    def errors_m(self, times_ns: Times) -> Array:
        own, chief = (self.truth.states(n, times_ns) for n in (self.name, self.target.chief))
        return size(_hill_position_m(own, chief) - self.target.position_m)

    def velocity_error_m_s(self, time_ns: int) -> float:
        """From the rate of the position, so that the frame's turning needs no formula."""
        bodies = [self.truth.body_at(name, time_ns) for name in (self.name, self.target.chief)]
        ahead_m, behind_m = (
            _hill_position_m(*(self.truth.coast(b, time_ns, [time_ns + step_ns]) for b in bodies))
            for step_ns in (_STEP_NS, -_STEP_NS)
        )
        return float(size((ahead_m - behind_m) / (2e-9 * _STEP_NS) - self.target.velocity_m_s)[0])


def _hill_position_m(own: Array, chief: Array) -> Array:
    radial, normal = chief[:, :3], np.cross(chief[:, :3], chief[:, 3:6])
    axes = np.array([radial, np.cross(normal, radial), normal])
    return dot(times(1 / size(axes), axes), own[:, :3] - chief[:, :3]).T
