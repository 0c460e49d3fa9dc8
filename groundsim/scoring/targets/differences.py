"""`differences`: the chief's mean elements plus these."""

import math

import numpy as np

from groundsim.scoring.geometry import (
    NO_DIRECTION,
    POLE,
    Elements,
    Orbits,
    carried,
    times,
    where,
)
from groundsim.scoring.targets.judge import TargetJudge
from groundsim.scoring.truth_metrics import Times
from interfaces.messages.targets import ChangeTarget, DifferencesTarget


class DifferencesJudge(TargetJudge[DifferencesTarget]):
    def desired(self, own: Orbits, times_ns: Times) -> Orbits:
        chief = self.mean(self.target.chief, times_ns)
        # A node or perigee that is only noise counts as 0, and the noise is put back afterwards.
        equator = times(np.sign(chief.normal[:, 2]), POLE)
        flat = chief.tilted_to(where(chief.sin_i < NO_DIRECTION, equator, chief.normal))
        noise = where(chief.e < NO_DIRECTION, flat.eccentricity, np.zeros(3))
        plain = flat._replace(eccentricity=flat.eccentricity - noise)

        deputy = shifted(plain.elements(), deltas(self.target))
        noise = carried(noise, plain.normal, deputy.normal)
        normal = deputy.normal + chief.normal - plain.normal
        normal /= np.linalg.norm(normal, axis=1, keepdims=True)
        return deputy._replace(eccentricity=deputy.eccentricity + noise).tilted_to(normal)


def deltas(target: ChangeTarget | DifferencesTarget) -> tuple[float, ...]:
    """In SI, in the order of `Elements`; 0 where none is given."""
    angles_deg = target.di_deg, target.draan_deg, target.dargp_deg, target.dmean_anomaly_deg
    return 1e3 * (target.da_km or 0), target.de or 0.0, *(math.radians(a or 0) for a in angles_deg)


def shifted(elements: Elements, by: tuple[float, ...]) -> Orbits:
    return Orbits.from_elements(Elements(*(a + b for a, b in zip(elements, by, strict=True))))
