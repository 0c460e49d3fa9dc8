"""`differences`: the deputy's mean elements minus the chief's."""

import math

from fsw.guidance.targets.deltas import DeltaTarget
from fsw.guidance.targets.mean_elements import NO_DIRECTION
from interfaces.astro.elements import Orbit
from interfaces.astro.relative import displaced, relative_elements
from interfaces.messages.targets import DifferencesTarget


class Differences(DeltaTarget[DifferencesTarget]):
    def desired(self, own: Orbit, reference: Orbit, j2: float, placed_ago_s: float = 0.0) -> Orbit:
        """A node or perigee that the chief lacks is 0 by convention."""
        plain = chief = reference
        if chief.e < NO_DIRECTION:
            plain = plain._replace(ex=0.0, ey=0.0)
        if math.sin(chief.i_rad) < NO_DIRECTION:
            plain = plain._replace(hx=0.0, hy=0.0)
        deputy = self.added_to(plain.to_classical())
        if plain is chief:
            return deputy
        return displaced(chief, relative_elements(deputy, plain, 0.0), 0.0)
