"""The Earth as the judge needs it: its axes, and a world without its tesseral harmonics."""

from dataclasses import replace

import numpy as np

from groundsim.scoring.geometry import POLE, carried
from groundsim.scoring.truth_metrics import Times
from groundsim.truth.world import World
from interfaces.astro.arrays import Array


def earth_axes(world: World, times_ns: Times) -> Array:
    """[time, axis, GCRF]: Greenwich, 90° east, and the pole about which the orbits precess."""
    times_s = np.divide(times_ns, 1e9)
    fixed = world.earth_rotations(times_s)
    pole = np.broadcast_to(POLE, (len(fixed), 3))
    if _has_true_pole(world):  # The axis of spin, which polar motion does not shake.
        pole = world.earth_rotations(times_s, is_measured=False)[:, 2]
    greenwich = carried(fixed[:, 0], fixed[:, 2], pole)
    return np.stack([greenwich, np.cross(pole, greenwich), pole], axis=1)


def without_tesserals(world: World, **keys: object) -> World:
    """With the same pole. Other keys of the environment may change too."""
    keys |= {"gravity_order": 0, "earth_orientation": _has_true_pole(world)}
    return replace(world, environment=world.environment.model_copy(update=keys))


def _has_true_pole(world: World) -> bool:
    return bool(world.environment.gravity_order or world.environment.earth_orientation)
