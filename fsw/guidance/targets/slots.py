"""Filling in what a formation goal leaves open: where its phase counts from, and who goes where."""

from collections.abc import Sequence

from fsw.dynamics.onboard import OnboardModel, SpacecraftState
from fsw.guidance.targets.assignment import assign_phases_deg
from interfaces.astro.elements import Orbit
from interfaces.astro.relative import relative_elements
from interfaces.astro.slots import natural_phase_origin
from interfaces.config.vehicle import Vehicle
from interfaces.messages.targets import FormationTarget, VectorsTarget
from interfaces.messages.telecommands import Goal


def has_slots(goal: Goal) -> bool:
    return isinstance(goal.target, FormationTarget | VectorsTarget)


def member_goals(
    model: OnboardModel,
    goal: Goal,
    chief: SpacecraftState | None,
    members: Sequence[tuple[SpacecraftState, Vehicle]],
) -> dict[str, Goal]:
    """Each member's own goal, by name."""
    target = goal.target
    if chief is None or not isinstance(target, FormationTarget | VectorsTarget):
        return {vehicle.name: goal for _, vehicle in members}
    chief_orbit, orbits = model.mean(chief), [model.mean(craft) for craft, _ in members]
    origin = target.phase_origin or natural_phase_origin(chief_orbit)
    shared = target.model_copy(update={"phase_origin": origin})
    targets = [shared] * len(members)
    if isinstance(shared, FormationTarget) and shared.shape == "along-track" and orbits[1:]:
        targets = [*_in_a_line(shared, chief_orbit, orbits)]
    elif isinstance(shared, FormationTarget):
        thrusters = [vehicle.thruster for _, vehicle in members if vehicle.thruster]
        fleet = list(zip(orbits, thrusters, strict=True))
        phases_deg = assign_phases_deg(shared, chief_orbit, fleet, model.environment.j2)
        targets = [shared.model_copy(update={"phase_deg": phase}) for phase in phases_deg]
    return {
        vehicle.name: goal.model_copy(update={"target": own})
        for (_, vehicle), own in zip(members, targets, strict=True)
    }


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
