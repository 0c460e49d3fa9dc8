"""`formation` and `ei-vectors`: a closed figure about a chief."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from groundsim.scoring.geometry import Orbits, size, times, turned
from groundsim.scoring.targets.judge import TargetJudge
from groundsim.scoring.truth_metrics import Times
from interfaces.astro.arrays import Array
from interfaces.astro.elements import Orbit
from interfaces.messages.targets import FormationTarget, VectorsTarget

Pair = tuple[float, float]
S = TypeVar("S", FormationTarget, VectorsTarget)

EQUATORIAL_SIN_I = 1e-4  # On a flatter orbit, phases count from the x axis.
_DISTORTING_E = 0.1  # From here on, a figure's size swings by over a fifth round the orbit.
_EVEN_WITHIN_DEG = 0.01  # Far above rounding, and far below any real mistake in spacing.


class _SlotJudge(TargetJudge[S]):
    @classmethod
    def open_keys(cls, target: S, group_size: int) -> list[str]:
        return [key for key in ("phase_deg", "phase_origin") if getattr(target, key, 0) is None]

    @abstractmethod
    def _figure_m(self) -> tuple[float, Pair, Pair]:
        """The mean distance ahead, and the relative eccentricity and inclination vectors."""

    def desired(self, own: Orbits, times_ns: Times) -> Orbits:
        chief = self.mean(self.target.chief, times_ns)
        return self._about(chief).pacing(chief, self.truth.scenario.environment.j2)

    def remark(self) -> str:
        chief = self.mean(self.target.chief, [self.given_ns])
        if (e := chief.e[0]) < _DISTORTING_E:
            return ""
        places = turned(chief.perigee(), chief.normal, np.linspace(0, math.tau, 360))
        ring = Orbits(*(np.repeat(part, len(places), axis=0) for part in chief))._replace(
            place=places
        )
        apart_m = size(_positions_m(self._about(ring)) - _positions_m(ring))
        return (
            f"the slot is an orbit, not a fixed place: with e = {e:.2g} it is from"
            f" {apart_m.min():.0f} to {apart_m.max():.0f} m from {self.target.chief};"
            " a kept hill target holds a distance"
        )

    def slot_distances_m(self, times_ns: Times) -> Array:
        chiefs = self.truth.states(self.target.chief, times_ns)[:, :6]
        slots = self._about(Orbits.of([Orbit.from_state(state) for state in chiefs]))
        return size(self.truth.states(self.name, times_ns)[:, :3] - _positions_m(slots))

    def _about(self, chief: Orbits) -> Orbits:
        least_sin_i = {"node": 0.0, "x-axis": math.inf, None: EQUATORIAL_SIN_I}
        x_axis = chief.node(least_sin_i[self.target.phase_origin])
        y_axis = np.cross(chief.normal, x_axis)
        ahead_m, (ex_m, ey_m), (ix_m, iy_m) = self._figure_m()

        level = chief._replace(
            eccentricity=chief.eccentricity + times(1 / chief.a_m, ex_m * x_axis + ey_m * y_axis),
            place=turned(chief.place, chief.normal, ahead_m / chief.a_m),
        )
        if level.e.max() >= 1:
            raise ValueError("the target is not a closed orbit")
        hinge = turned(x_axis, chief.normal, math.atan2(iy_m, ix_m))
        return level.tilted_to(turned(chief.normal, hinge, math.hypot(ix_m, iy_m) / chief.a_m))


class VectorsJudge(_SlotJudge[VectorsTarget]):
    def _figure_m(self) -> tuple[float, Pair, Pair]:
        return self.target.offset_m, self.target.eccentricity_m, self.target.inclination_m


class FormationJudge(_SlotJudge[FormationTarget]):
    @classmethod
    def open_keys(cls, target: FormationTarget, group_size: int) -> list[str]:
        shared_out = ["radius_m", "offset_m"] if target.shape == "along-track" else ["phase_deg"]
        return super().open_keys(target, group_size) + (shared_out if group_size > 1 else [])

    @classmethod
    def unfair_share(cls, asked: FormationTarget, targets: Sequence[FormationTarget]) -> str | None:
        phases_deg = sorted((t.phase_deg or 0.0) % 360 for t in targets if t.shape != "along-track")
        gaps_deg = np.diff(phases_deg) - 360 / len(targets)
        is_even = np.all(np.abs(gaps_deg) < _EVEN_WITHIN_DEG)
        return None if is_even else "the slots are unevenly spaced"

    def _figure_m(self) -> tuple[float, Pair, Pair]:
        """At the chief's latitude u, a circle of radius ρ and phase α is at x = ρ/2 sin(u + α),
        y = ρ cos(u + α), z = kρ sin(u + α). Hill's equations give x = −a δe · (cos u, sin u) and
        z = a δi · (sin u, −cos u).
        """
        slot = self.target
        if slot.shape == "along-track":
            return slot.offset_m or slot.radius_m, (0.0, 0.0), (0.0, 0.0)
        phase_rad, k = math.radians(slot.phase_deg or 0.0), 1 if slot.shape == "pco" else 0.75**0.5
        cosine_m, sine_m = slot.radius_m * math.cos(phase_rad), slot.radius_m * math.sin(phase_rad)
        return slot.offset_m, (-sine_m / 2, -cosine_m / 2), (k * cosine_m, -k * sine_m)


def _positions_m(orbits: Orbits) -> Array:
    return np.array([orbit.to_state()[:3] for orbit in orbits.as_list()])
