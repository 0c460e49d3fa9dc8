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

_ROUNDS = 4  # Each takes all but a hundredth off the error.


class DifferencesJudge(TargetJudge[DifferencesTarget]):
    def desired(self, own: Orbits, times_ns: Times) -> Orbits:
        chief = self.mean(self.target.chief, times_ns)
        # A node or perigee that is only noise counts as 0, and the noise is put back afterwards.
        equator = times(np.sign(chief.normal[:, 2]), POLE)
        flat = chief.tilted_to(where(chief.sin_i < NO_DIRECTION, equator, chief.normal))
        noise = where(chief.e < NO_DIRECTION, flat.eccentricity, np.zeros(3))
        plain = flat._replace(eccentricity=flat.eccentricity - noise)

        deputy = shifted(plain.elements(), deltas(self.target))
        if self.target.j2_invariant and (j2 := self.truth.scenario.environment.j2):
            deputy = self._j2_invariant(plain, j2)
        noise = carried(noise, plain.normal, deputy.normal)
        normal = deputy.normal + chief.normal - plain.normal
        normal /= np.linalg.norm(normal, axis=1, keepdims=True)
        return deputy._replace(eccentricity=deputy.eccentricity + noise).tilted_to(normal)

    def _j2_invariant(self, chief: Orbits, j2: float) -> Orbits:
        """With the e that keeps the nodes together, and the a that keeps the places together."""
        target, by = self.target, deltas(self.target)
        elements = Elements(*(a + b for a, b in zip(chief.elements(), by, strict=True)))
        node_rad_s, _ = chief.j2_rates_rad_s(j2)
        for _ in range(_ROUNDS):
            deputy = Orbits.from_elements(elements)
            if target.de is None and (target.di_deg or target.da_km):
                ratio = deputy.j2_rates_rad_s(j2)[0] / node_rad_s  # It goes with 1 / (1 − e²)².
                e_squared = 1 - (1 - deputy.e**2) * np.sqrt(np.maximum(ratio, 0))
                if e_squared.min() < 0:
                    raise ValueError("no eccentricity gives the deputy's node the chief's rate")
                elements = elements._replace(e=np.sqrt(e_squared))
            if target.da_km is None:
                elements = elements._replace(
                    a_m=Orbits.from_elements(elements).pacing(chief, j2).a_m
                )
        return Orbits.from_elements(elements)


def deltas(target: ChangeTarget | DifferencesTarget) -> tuple[float, ...]:
    """In SI, in the order of `Elements`; 0 where none is given."""
    angles_deg = target.di_deg, target.draan_deg, target.dargp_deg, target.dmean_anomaly_deg
    return 1e3 * (target.da_km or 0), target.de or 0.0, *(math.radians(a or 0) for a in angles_deg)


def shifted(elements: Elements, by: tuple[float, ...]) -> Orbits:
    return Orbits.from_elements(Elements(*(a + b for a, b in zip(elements, by, strict=True))))
