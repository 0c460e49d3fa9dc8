"""The state transition matrix of the onboard model, by central differences."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fsw.dynamics.onboard import FiniteBurn, OnboardModel, SpacecraftState
from interfaces.astro.arrays import Array
from interfaces.astro.frames import rtn_basis

_STEP_SHARE = 2e-7  # of the radius and of the speed: above rounding, and still linear
_AREA_STEP_M2_KG = 1e-4


class LinearPath(NamedTuple):
    states: Array
    transitions: Array
    """[time, 6, 6]: from the start to each time."""

    def impulses(self) -> Array:
        """[time, 6, 3]: the change at the start that does as 1 m/s on each RTN axis then."""
        kicks = np.zeros((len(self.states), 6, 3))
        kicks[:, 3:] = rtn_basis(self.states).mT
        return np.asarray(np.linalg.solve(self.transitions, kicks), dtype=np.float64)


def difference_steps(state: Sequence[float]) -> Array:
    return _STEP_SHARE * np.repeat([math.hypot(*state[:3]), math.hypot(*state[3:])], 3)


def linear_path(
    model: OnboardModel,
    craft: SpacecraftState,
    times_s: ArrayLike,
    firings: Sequence[FiniteBurn] = (),
) -> LinearPath:
    """The times may be in any order."""
    steps, times_s = difference_steps(craft.state), np.asarray(times_s, dtype=np.float64)
    starts = np.array(craft.state) + np.vstack([np.zeros(6), np.diag(steps), -np.diag(steps)])
    order = np.argsort(times_s, kind="stable")
    paths = np.empty((len(times_s), len(starts), 6))
    paths[order] = model.paths(craft, starts, times_s[order], firings)
    return LinearPath(paths[:, 0], (paths[:, 1:7] - paths[:, 7:]).mT / (2 * steps))


def by_area(
    model: OnboardModel, craft: SpacecraftState, times_s: Array, states: Array, key: str
) -> Array:
    """[time, 6]: the change of the craft's `states` for 1 m²/kg more of this drag or solar key."""
    changes: dict[str, Any] = {key: getattr(craft, key) + _AREA_STEP_M2_KG}
    return (model.path(replace(craft, **changes), times_s) - states) / _AREA_STEP_M2_KG
