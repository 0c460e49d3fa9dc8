"""`differences`: the deputy's mean elements minus the chief's."""

import math

import numpy as np

from fsw.guidance.targets.deltas import DeltaTarget
from fsw.guidance.targets.mean_elements import NO_DIRECTION
from interfaces.astro.averaging import secular_rates
from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.astro.elements import Orbit
from interfaces.astro.relative import displaced, relative_elements
from interfaces.messages.targets import DifferencesTarget

_ROUNDS = 4  # Each takes all but a hundredth off the error.


class Differences(DeltaTarget[DifferencesTarget]):
    def desired(self, own: Orbit, reference: Orbit, j2: float, placed_ago_s: float = 0.0) -> Orbit:
        """A node or perigee that the chief lacks is 0 by convention."""
        plain = chief = reference
        if chief.e < NO_DIRECTION:
            plain = plain._replace(ex=0.0, ey=0.0)
        if math.sin(chief.i_rad) < NO_DIRECTION:
            plain = plain._replace(hx=0.0, hy=0.0)
        deputy = self.added_to(plain.to_classical())
        if self.terms.j2_invariant and j2:
            deputy = self._j2_invariant(deputy, plain, j2)
        if plain is chief:
            return deputy
        return displaced(chief, relative_elements(deputy, plain, 0.0), 0.0)

    def _j2_invariant(self, deputy: Orbit, chief: Orbit, j2: float) -> Orbit:
        """Schaub and Alfriend (2001): e matches the nodes' rates, and a those along the track."""
        a_m, e, i_rad, *_ = elements = deputy.to_classical()
        if deputy.e < NO_DIRECTION:  # Its perigee is still the chief's plus the difference.
            argp_rad = chief.to_classical().argp_rad + self.deltas.argp_rad
            anomaly_rad = elements.argp_rad + elements.mean_anomaly_rad - argp_rad
            elements = elements._replace(argp_rad=argp_rad, mean_anomaly_rad=anomaly_rad)
        cos_i, chief_cos_i = math.cos(i_rad), math.cos(chief.i_rad)
        chief_rates = secular_rates(chief.a_m, chief.e, chief_cos_i, j2)
        for _ in range(_ROUNDS):
            if self.terms.de is None and (self.terms.di_deg or self.terms.da_km):
                slower = cos_i / chief_cos_i * (chief.a_m / a_m) ** 3.5
                e_squared = 1 - (1 - chief.e**2) * math.sqrt(max(slower, 0.0))
                if not 0 <= e_squared < (1 - EARTH_RADIUS_M / a_m) ** 2:
                    raise ValueError(
                        "no eccentricity gives the deputy's node the chief's rate; change di_deg,"
                        " or give de to cancel only the drift along the track"
                    )
                e = math.sqrt(e_squared)
            if self.terms.da_km is None:
                gaps = np.subtract(secular_rates(a_m, e, cos_i, j2), chief_rates)
                a_m *= 1 + float(gaps @ [chief_cos_i, 1, 1]) / (1.5 * chief.rate_rad_s)
        return Orbit.from_classical(elements._replace(a_m=a_m, e=e))
