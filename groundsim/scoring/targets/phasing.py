"""`phasing`: each gap along the track, from one member of a group to the next."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from groundsim.scoring.geometry import Orbits, Sets, angle_rad, turned, wrapped
from groundsim.scoring.targets.judge import TargetJudge
from groundsim.scoring.truth_metrics import Times
from interfaces.messages.targets import PhasingTarget


class PhasingJudge(TargetJudge[PhasingTarget]):
    """A member's error is that of the worse of its two gaps, and of the heights across that gap."""

    @classmethod
    def open_keys(cls, target: PhasingTarget, group_size: int) -> list[str]:
        return [] if target.order else ["order"]

    @classmethod
    def unfair_share(cls, asked: PhasingTarget, targets: Sequence[PhasingTarget]) -> str | None:
        order = targets[0].order or ()
        is_shared = all(target.order == order for target in targets)
        return None if is_shared and len(order) == len(targets) else "they follow different orders"

    @property
    def sets(self) -> Sets:
        return Sets(e=False, perigee=False, i=False, node=False)

    @cached_property
    def ignores_tesseral_terms(self) -> bool:
        return True

    def desired(self, own: Orbits, times_ns: Times) -> Orbits:
        order = self.target.order
        if not order or self.name not in order:
            raise ValueError("the flight side never gave it a place in the order")
        count, place = len(order), order.index(self.name)
        spacing_deg = self.target.spacing_deg or 360 / count
        is_ring = math.isclose(count * spacing_deg, 360)
        sizes_m, turns_rad = [], []
        for side in (side for side in (-1, 1) if is_ring or 0 <= place + side < count):
            other = self.mean(order[(place + side) % count], times_ns).tilted_to(own.normal)
            ahead_rad = angle_rad(own.place, other.place, own.normal)
            sizes_m.append(other.a_m)
            turns_rad.append(wrapped(ahead_rad - side * math.radians(spacing_deg)))
        worse = np.abs(turns_rad).argmax(axis=0)
        place_vectors = turned(own.place, own.normal, np.choose(worse, turns_rad))
        return own._replace(a_m=np.choose(worse, sizes_m), place=place_vectors)
