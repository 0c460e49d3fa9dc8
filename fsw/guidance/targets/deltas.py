"""What the targets that are stated as differences of classical elements share."""

import math
from typing import TypeVar

from fsw.guidance.plan import Axis
from fsw.guidance.targets.mean_elements import MeanElementTarget
from interfaces.astro.elements import Classical, Orbit
from interfaces.messages.targets import ChangeTarget, DifferencesTarget

Deltas = TypeVar("Deltas", bound=ChangeTarget | DifferencesTarget)


class DeltaTarget(MeanElementTarget[Deltas]):
    @property
    def given(self) -> tuple[float | None, ...]:
        terms = self.terms
        angles_deg = terms.di_deg, terms.draan_deg, terms.dargp_deg, terms.dmean_anomaly_deg
        return terms.da_km, terms.de, *angles_deg

    @property
    def deltas(self) -> Classical:
        da_km, de, *angles_deg = (delta or 0.0 for delta in self.given)
        return Classical(da_km * 1e3, de, *map(math.radians, angles_deg))

    @property
    def _holds_for_an_instant(self) -> bool:
        """It sets both a place along the track and a drift from that place."""
        return bool(self.terms.da_km and self.axes & Axis.ALONG_TRACK)

    def arrival_s(self, wanted_s: float, planned_s: float) -> float:
        return planned_s if self._holds_for_an_instant else wanted_s

    def added_to(self, elements: Classical) -> Orbit:
        total = Classical(*(value + d for value, d in zip(elements, self.deltas, strict=True)))
        if total.a_m <= 0 or abs(total.e) >= 1:
            raise ValueError("the target is not a closed orbit")
        return Orbit.from_classical(total)
