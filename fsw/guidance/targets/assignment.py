"""Sharing out a formation's slots for least fuel (Vaddi and others 2005, equation 72).

Each member's flight process works this out by itself, from its own estimates, so near ties are
broken by a fixed preference that is far larger than navigation noise and far smaller than any
fuel worth saving.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fsw.vehicle.propulsion import PropulsionModel
from interfaces.astro.arrays import Array, IntArray
from interfaces.astro.elements import Orbit
from interfaces.astro.relative import relative_elements
from interfaces.astro.slots import origin_rad, slot_elements
from interfaces.config.vehicle import Thruster
from interfaces.messages.targets import FormationTarget

_TIE_BREAK_RADII = 2e-3  # of the formation: over navigation noise, under fuel worth saving
_AT_THE_CHIEF_RADII = 0.02  # To a member this near the chief, every slot costs the same.
_COARSE_STEP_DEG = 1.0  # finds the valley of the cost
_FINE_STEP_DEG = 0.02  # finds its bottom, to a third of a metre in a kilometre


def assign_phases_deg(
    target: FormationTarget, chief: Orbit, members: Sequence[tuple[Orbit, Thruster]], j2: float
) -> list[float]:
    """Each member's phase on evenly spaced slots, from mean orbits at one instant.

    The slots start at the target's phase. If it has none, they are turned to wherever is cheapest.
    `j2` moves a slot's a by a few metres only, which is too little to change the choice.
    """
    if target.shape == "along-track" or not members:
        return [target.phase_deg or 0.0] * len(members)
    costs = _Costs.of(target, chief, members)
    spacing_deg = 360 / len(members)
    slots_deg = spacing_deg * np.arange(len(members), dtype=np.float64)
    if target.phase_deg is not None:
        slots_deg += target.phase_deg
        return (slots_deg[costs.pairing(slots_deg)] % 360).tolist()

    turns_deg = np.arange(0.0, spacing_deg - 1e-9, min(_COARSE_STEP_DEG, spacing_deg / 4))
    trials_deg = [(slots_deg + turn)[costs.pairing(slots_deg + turn)] for turn in turns_deg]
    totals_m = np.array([costs.each_m(phases_deg).sum() for phases_deg in trials_deg])
    # Two separate turns may tie, so take the first valley that is as low as any, near enough.
    first = int(np.argmax(totals_m <= totals_m.min() + costs.preference_m / 4))
    return (_downhill(costs, trials_deg[first]).round(6) % 360).tolist()


@dataclass(frozen=True)
class _Costs:
    """The two-impulse law's Δv over the mean motion, for each member to each phase."""

    shapes_m: np.ndarray
    tilts_m: np.ndarray
    shares_a_thruster: np.ndarray  # between the burns in the plane and out of it
    slot_shape_m: complex  # at phase 0
    slot_tilt_m: complex
    preference_m: float

    @classmethod
    def of(
        cls, target: FormationTarget, chief: Orbit, members: Sequence[tuple[Orbit, Thruster]]
    ) -> "_Costs":
        origin = origin_rad(chief, target.phase_origin)
        relative = [relative_elements(orbit, chief, origin) for orbit, _ in members]
        vectors_m = np.array([[one.eccentricity_m, one.inclination_m] for one in relative])
        # Noise must not choose for those to whom every slot is the same.
        vectors_m[np.abs(vectors_m).max(axis=1) < _AT_THE_CHIEF_RADII * target.radius_m] = 0
        slot = slot_elements(target.model_copy(update={"phase_deg": 0.0}))
        return cls(
            vectors_m[:, 0],
            vectors_m[:, 1],
            np.array([PropulsionModel(each, 1.0).axes_per_thruster > 1 for _, each in members]),
            slot.eccentricity_m,
            slot.inclination_m,
            _TIE_BREAK_RADII * target.radius_m,
        )

    def each_m(self, phases_deg: Array) -> Array:
        """The last axis runs over the members."""
        turns = np.exp(-1j * np.radians(phases_deg))
        shape_m = np.abs(self.slot_shape_m * turns - self.shapes_m)
        tilt_m = np.abs(self.slot_tilt_m * turns - self.tilts_m)
        return np.where(self.shares_a_thruster, np.hypot(shape_m, tilt_m), shape_m + tilt_m)

    def pairing(self, slots_deg: Array) -> IntArray:
        """The slot of each member."""
        return cheapest_pairing(self.each_m(slots_deg[:, None]).T, self.preference_m)


def cheapest_pairing(costs: Array, preference: float) -> IntArray:
    """The slot of each member, for costs by [member, slot]. `preference` outweighs their noise."""
    if len(costs) == 1:  # Spares a lone deputy half a second's import.
        return np.zeros(1, dtype=np.int64)
    from scipy.optimize import linear_sum_assignment

    member, slot = np.indices(costs.shape)
    # Members in their own order come first, and no two other pairings are liked alike.
    dislike = np.where(member == slot, 0.0, 0.5 + np.sqrt(2 + 7 * member + slot**2) % 0.5)
    return linear_sum_assignment(costs + preference * dislike)[1]


def _downhill(costs: _Costs, phases_deg: Array) -> Array:
    """Turn all the slots together for as long as that saves fuel."""
    total_m = costs.each_m(phases_deg).sum()
    for step_deg in (_COARSE_STEP_DEG, -_COARSE_STEP_DEG, _FINE_STEP_DEG, -_FINE_STEP_DEG):
        for _ in range(360):
            turned_m = costs.each_m(phases_deg + step_deg).sum()
            if turned_m >= total_m * (1 - 1e-12):
                break
            phases_deg, total_m = phases_deg + step_deg, turned_m
    return phases_deg
