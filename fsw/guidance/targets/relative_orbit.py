"""What the targets that are a closed relative orbit about a chief share."""

from collections.abc import Sequence
from typing import TypeVar

from fsw.dynamics.onboard import OnboardModel, SpacecraftState
from fsw.guidance.targets.base import Members
from fsw.guidance.targets.mean_elements import MeanElementTarget
from interfaces.astro.elements import Orbit
from interfaces.astro.slots import natural_phase_origin, slot_orbit
from interfaces.messages.targets import FormationTarget, VectorsTarget

Slot = TypeVar("Slot", FormationTarget, VectorsTarget)


class RelativeOrbitTarget(MeanElementTarget[Slot]):
    open_terms: tuple[str, ...] = ("phase_origin",)

    def desired(self, own: Orbit, reference: Orbit, j2: float, placed_ago_s: float = 0.0) -> Orbit:
        return slot_orbit(self.terms, reference, j2)

    def _member_terms(
        self, model: OnboardModel, chief: SpacecraftState, members: Members
    ) -> Sequence[Slot]:
        """The origin of phase is settled once, so that it cannot jump later."""
        origin = self.terms.phase_origin or natural_phase_origin(model.mean(chief))
        return [self.terms.model_copy(update={"phase_origin": origin})] * len(members)
