"""What the targets that are a closed relative orbit about a chief share."""

import math
from typing import TypeVar

from fsw.dynamics.onboard import OnboardModel, SpacecraftState
from fsw.guidance.targets.mean_elements import ElementError, MeanElementTarget
from interfaces.astro.elements import Orbit
from interfaces.astro.slots import natural_phase_origin, slot_orbit
from interfaces.messages.targets import FormationTarget, VectorsTarget
from interfaces.wording import length

Slot = TypeVar("Slot", FormationTarget, VectorsTarget)


class RelativeOrbitTarget(MeanElementTarget[Slot]):
    open_terms: tuple[str, ...] = ("phase_origin",)

    def desired(self, own: Orbit, reference: Orbit, j2: float, placed_ago_s: float = 0.0) -> Orbit:
        return slot_orbit(self.terms, reference, j2)

    def _contrasts(self, error: ElementError) -> list[str]:
        size, *_, place = super()._contrasts(error)
        shape, plane = (
            f"the relative {name} vector is {length(math.hypot(*miss_m))} off"
            for name, miss_m in (
                ("eccentricity", error.miss_m[2:4]),
                ("inclination", error.miss_m[4:]),
            )
        )
        return [size, shape, plane, plane, shape, place]

    def _settled(self, model: OnboardModel, craft: SpacecraftState) -> Slot:
        """The origin of phase is settled once, so that it cannot jump later."""
        origin = self.terms.phase_origin or natural_phase_origin(model.mean(craft))
        return self.terms.model_copy(update={"phase_origin": origin})
