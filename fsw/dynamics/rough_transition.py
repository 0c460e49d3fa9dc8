"""The state transition matrix to about 1 %, for an optimiser that checks each step anyway."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fsw.dynamics.onboard import FiniteBurn, OnboardModel, SpacecraftState, onboard_model, period_s
from fsw.dynamics.transition import LinearPath, linear_path
from interfaces.astro.elements import Orbit
from interfaces.astro.frames import rtn_basis
from interfaces.config.environment import Environment

_MOST_ERROR = 0.01


def rough_linear_path(
    model: OnboardModel,
    craft: SpacecraftState,
    times_s: ArrayLike,
    firings: Sequence[FiniteBurn] = (),
) -> LinearPath:
    """The states are the model's. The matrices are those of J2 alone, where that path stays near.

    With the Sun, the Moon, tesserals and air, a path takes some thirty times as long as with J2.
    """
    environment, times_s = model.environment, np.asarray(times_s, dtype=np.float64)
    if not environment.needs_sky:
        return linear_path(model, craft, times_s, firings)
    oblate = Environment(gravity_degree=min(environment.gravity_degree, 2))
    rough = linear_path(onboard_model(oblate, model.epoch), craft, times_s, firings)
    states, order = np.empty_like(rough.states), np.argsort(times_s, kind="stable")
    states[order] = model.path(craft, times_s[order], firings)

    # Turning the matrices onto the true path mends a lag on a circle, but not on an ellipse.
    lags_m, radii_m = (np.linalg.norm(x[:, :3], axis=1) for x in (states - rough.states, states))
    drift = 3 * np.pi * (times_s.max() - craft.time_s) / period_s(craft.state)
    e = max(Orbit.from_state(state).e for state in states[order[[0, -1]]])
    if not (lags_m / radii_m).max() * (1 + e * drift) < _MOST_ERROR:
        return linear_path(model, craft, times_s, firings)
    turns = rtn_basis(states).mT @ rtn_basis(rough.states)
    turned = turns[:, None] @ rough.transitions.reshape(-1, 2, 3, 6)
    return LinearPath(states, turned.reshape(-1, 6, 6))
