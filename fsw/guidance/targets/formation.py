"""`formation`: a slot on a circle or a line about a chief. A group shares out the slots."""

from collections.abc import Sequence

from fsw.dynamics.onboard import OnboardModel, SpacecraftState
from fsw.guidance.targets.assignment import assign_phases_deg
from fsw.guidance.targets.base import Members
from fsw.guidance.targets.relative_orbit import RelativeOrbitTarget
from fsw.vehicle.propulsion import NO_THRUSTER
from interfaces.astro.elements import Orbit
from interfaces.astro.relative import relative_elements
from interfaces.messages.targets import FormationTarget


class Formation(RelativeOrbitTarget[FormationTarget]):
    open_terms = "phase_origin", "phase_deg", "offset_m"

    def _member_terms(
        self, model: OnboardModel, chief: SpacecraftState | None, members: Members
    ) -> Sequence[FormationTarget]:
        if chief is None:
            return [self.terms] * len(members)
        shared = self._settled(model, chief)
        chief_orbit, orbits = model.mean(chief), [model.mean(craft) for craft, _ in members]
        if shared.shape == "along-track" and orbits[1:]:
            return _in_a_line(shared, chief_orbit, orbits)
        thrusters = [vehicle.thruster or NO_THRUSTER for _, vehicle in members]
        fleet = list(zip(orbits, thrusters, strict=True))
        phases_deg = assign_phases_deg(shared, chief_orbit, fleet, model.environment.j2)
        return [shared.model_copy(update={"phase_deg": phase}) for phase in phases_deg]


def _in_a_line(
    target: FormationTarget, chief: Orbit, members: Sequence[Orbit]
) -> list[FormationTarget]:
    """Slots at one, two, three times the target's distance, taken so that none overtakes."""
    spacing_m = target.offset_m or target.radius_m
    places = [relative_elements(orbit, chief, 0.0).along_track_m * spacing_m for orbit in members]
    # Rounding to a twentieth of the spacing lets separate flight processes agree on a tie.
    ranked = sorted(range(len(members)), key=lambda i: round(20 * places[i] / (spacing_m**2 or 1)))
    slots = ({"offset_m": (ranked.index(i) + 1) * spacing_m} for i in range(len(members)))
    return [target.model_copy(update={"radius_m": 0.0, "phase_deg": 0.0} | slot) for slot in slots]
