"""Filling in what a formation goal leaves open: where its phase counts from, and who goes where."""

from collections.abc import Sequence

from fsw.executive.board import Board
from fsw.guidance.assignment import assign_phases_deg
from interfaces.messages.telecommands import Goal
from interfaces.orbits.elements import Orbit
from interfaces.orbits.relative import relative_elements
from interfaces.orbits.slots import natural_phase_origin
from interfaces.targets import FormationTarget, VectorsTarget


def with_slots(board: Board, goal: Goal, group: Sequence[str]) -> dict[str, Goal] | None:
    """Each member's own goal. None while one of the estimates that it takes is missing."""
    target, navigator = goal.target, board.navigator
    if not isinstance(target, FormationTarget | VectorsTarget):
        return dict.fromkeys(group, goal)
    chief, *members = (navigator.index[name] for name in (target.chief, *group))
    if not all(map(navigator.is_tracked, (chief, *members))):
        return None
    chief_orbit, *orbits = (board.model.mean(navigator.craft(i)) for i in (chief, *members))
    origin = target.phase_origin or natural_phase_origin(chief_orbit)
    targets = [target.model_copy(update={"phase_origin": origin})] * len(group)
    shared = targets[0]
    if isinstance(shared, FormationTarget) and shared.shape == "along-track" and orbits[1:]:
        targets = [*_in_a_line(shared, chief_orbit, orbits)]
    elif isinstance(shared, FormationTarget):
        thrusters = [thruster for i in members if (thruster := navigator.vehicles[i].thruster)]
        fleet = list(zip(orbits, thrusters, strict=True))
        phases_deg = assign_phases_deg(shared, chief_orbit, fleet, board.config.onboard.j2)
        targets = [shared.model_copy(update={"phase_deg": phase}) for phase in phases_deg]
    return {
        name: goal.model_copy(update={"target": own})
        for name, own in zip(group, targets, strict=True)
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
