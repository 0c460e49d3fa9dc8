"""How close a spacecraft will come to its neighbours."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fsw.dynamics.onboard import FiniteBurn, OnboardModel, SpacecraftState, onboard_model, period_s
from interfaces.astro.arrays import Array
from interfaces.astro.elements import Orbit
from interfaces.config.environment import DEFAULT_EPOCH, Environment

_SAMPLES_IN_AN_ORBIT = 96  # A chord then strays from a relative ellipse by 0.05 % of its size.
_MOST_SAMPLES = 20_000  # Bounds the memory; beyond 200 orbits the samples spread out.


class Approach(NamedTuple):
    name: str
    time_s: float
    distance_m: float


def sample_times_s(
    own: SpacecraftState, first_s: float, last_s: float, firings: Sequence[FiniteBurn] = ()
) -> Array:
    """Times close enough together that relative motion is nearly straight between them."""
    count = math.ceil((last_s - first_s) / period_s(own.state) * _SAMPLES_IN_AN_ORBIT)
    even_s = np.linspace(first_s, last_s, min(max(count, 8), _MOST_SAMPLES) + 1)
    edges_s = [t for f in firings for t in (f.start_s, f.end_s) if first_s < t < last_s]
    return np.sort(np.append(even_s, edges_s))


def closest_approach(
    model: OnboardModel,
    own: SpacecraftState,
    firings: Sequence[FiniteBurn],
    neighbours: Sequence[SpacecraftState],
    first_s: float,
    last_s: float,
) -> list[Approach]:
    """The closest approach to each neighbour in this span, if `own` adds these firings."""
    times_s = sample_times_s(own, first_s, last_s, firings)
    own_m = model.path(own, times_s, firings)[:, :3]
    gaps_m = np.array([model.path(other, times_s)[:, :3] for other in neighbours]) - own_m
    when_s, distances_m = nearest_points(times_s, gaps_m)
    return [
        Approach(other.name, time_s, distance_m)
        for other, time_s, distance_m in zip(
            neighbours, when_s.tolist(), distances_m.tolist(), strict=True
        )
    ]


def orbits_apart_m(orbit: Orbit, others: Sequence[Orbit]) -> list[float]:
    """How near one orbit comes to each of the others in a revolution, with no perturbation."""
    own, *rest = (
        SpacecraftState("", 0.0, tuple(each.to_state().tolist())) for each in (orbit, *others)
    )
    two_body = onboard_model(Environment(), DEFAULT_EPOCH)
    approaches = closest_approach(two_body, own, (), rest, 0.0, orbit.period_s)
    return [approach.distance_m for approach in approaches]


def nearest_points(times_s: Array, gaps_m: Array) -> tuple[Array, Array]:
    """When, and how near, each path [path, time, 3] of straight pieces comes to the origin."""
    when_s, nearest_m = nearest_in_pieces(times_s, gaps_m)
    distances_m = np.linalg.norm(nearest_m, axis=2)
    paths, pieces = np.arange(len(gaps_m)), distances_m.argmin(axis=1)
    return when_s[paths, pieces], distances_m[paths, pieces]


def nearest_in_pieces(times_s: Array, gaps_m: Array) -> tuple[Array, Array]:
    """When and where each straight piece of a path [..., time, 3] is nearest to the origin."""
    starts_m, steps_m = gaps_m[..., :-1, :], np.diff(gaps_m, axis=-2)
    lengths_m2 = np.maximum((steps_m * steps_m).sum(axis=-1), 1e-18)
    shares = np.clip(-(starts_m * steps_m).sum(axis=-1) / lengths_m2, 0.0, 1.0)
    return times_s[:-1] + shares * np.diff(times_s), starts_m + shares[..., None] * steps_m
