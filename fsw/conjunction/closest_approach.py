"""How close a spacecraft will come to its neighbours."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fsw.dynamics.onboard import FiniteBurn, OnboardModel, SpacecraftState, onboard_model, period_s
from interfaces.astro.arrays import Array
from interfaces.astro.compiled import inlined, kernel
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
    return _nearest_points(np.ascontiguousarray(times_s), np.ascontiguousarray(gaps_m))


def nearest_in_pieces(times_s: Array, gaps_m: Array) -> tuple[Array, Array]:
    """When and where each straight piece of a path [time, 3] is nearest to the origin."""
    return _nearest_in_pieces(np.ascontiguousarray(times_s), np.ascontiguousarray(gaps_m))


@kernel
def _nearest_points(times_s: Array, gaps_m: Array) -> tuple[Array, Array]:
    when_s, distances_m = np.empty(len(gaps_m)), np.empty(len(gaps_m))
    for path in range(len(gaps_m)):
        least_m2 = math.inf
        for piece in range(len(times_s) - 1):
            time_s, x_m, y_m, z_m = _nearest_in_piece(times_s, gaps_m[path], piece)
            square_m2 = x_m * x_m + y_m * y_m + z_m * z_m
            if piece == 0 or square_m2 < least_m2 or math.isnan(square_m2):  # NaN must show.
                when_s[path], least_m2 = time_s, square_m2
        distances_m[path] = math.sqrt(least_m2)
    return when_s, distances_m


@kernel
def _nearest_in_pieces(times_s: Array, gaps_m: Array) -> tuple[Array, Array]:
    when_s, nearest_m = np.empty(len(times_s) - 1), np.empty((len(times_s) - 1, 3))
    for k in range(len(when_s)):
        when_s[k], x_m, y_m, z_m = _nearest_in_piece(times_s, gaps_m, k)
        nearest_m[k, 0], nearest_m[k, 1], nearest_m[k, 2] = x_m, y_m, z_m
    return when_s, nearest_m


@inlined
def _nearest_in_piece(times_s: Array, gaps_m: Array, k: int) -> tuple[float, float, float, float]:
    x, y, z = gaps_m[k, 0], gaps_m[k, 1], gaps_m[k, 2]
    dx, dy, dz = gaps_m[k + 1, 0] - x, gaps_m[k + 1, 1] - y, gaps_m[k + 1, 2] - z
    share = -(x * dx + y * dy + z * dz) / max(dx * dx + dy * dy + dz * dz, 1e-18)
    share = min(max(share, 0.0), 1.0)
    time_s = times_s[k] + share * (times_s[k + 1] - times_s[k])
    return time_s, x + share * dx, y + share * dy, z + share * dz
