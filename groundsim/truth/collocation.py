"""The integrator: Gauss-Legendre collocation, solved by Picard iteration.

A step gives an arc: a Legendre series that is good to micrometres all along. So a thousand cycles
can be read from one step, and a burn can cut an arc short without changing what came before.
"""

import math

import numpy as np
from numpy.polynomial import legendre

from groundsim.truth.forces import (
    COARSE_DEGREE,
    DRAG_AREA,
    FLOW,
    HOLDS_FORCES,
    MASS,
    SCENE,
    accelerations,
    refresh_held,
    set_scene,
)
from groundsim.truth.gravity import LANES, WORK
from interfaces.astro.arrays import Array, IntArray
from interfaces.astro.compiled import subroutine
from interfaces.astro.constants import MU_M3_S2

NODES = LANES
TERMS = NODES + 2
LONGEST_ARC_S = 10_000.0

_TOLERANCE_M_S = 2e-8  # On the last term of the series; the step's own error is far smaller.
_DENSITY_ROUGHNESS = 1e-3  # The share of the drag that the kinks in its table make uncertain.
_LONGEST_RAD = 0.6
_LONGEST_WAVE_RAD = 21.0  # Of the field's shortest wave. Twelve nodes can follow this much of it.
_SHORTEST_NS = 1_000_000
_ITERATIONS = 16
_SETTLED = (1e-12, 1e-8, 1e-8)  # The change in the forces that ends a pass, by the passes left.


def _tables() -> tuple[Array, Array, Array]:
    """The nodes, and what takes accelerations there to a series and to values at the nodes.

    Both tables are indexed [position or velocity, term or node, node], for time from −1 to 1.
    """
    nodes, weights = legendre.leggauss(NODES)
    fit = (np.arange(NODES)[:, None] + 0.5) * legendre.legvander(nodes, NODES - 1).T * weights
    to_series = np.zeros((2, TERMS, NODES))
    to_series[0] = legendre.legint(fit, m=2, lbnd=-1)
    to_series[1, :-1] = legendre.legint(fit, m=1, lbnd=-1)
    return nodes, to_series, legendre.legvander(nodes, TERMS - 1) @ to_series


_NODES, _TO_SERIES, _TO_NODES = _tables()
_RECURSION = np.array([[(2 * k + 1) / (k + 1), k / (k + 1)] for k in range(TERMS)])


@subroutine
def step(
    settings: Array,
    gravity: Array,
    sky: Array,
    densities: Array,
    extent: IntArray,
    body: Array,
    state: Array,
    start_ns: int,
    wanted_ns: int,
    series: Array,
) -> tuple[int, int]:
    """Fill `series` with an arc from `state`. Returns its span and one to try next, in ns."""
    radius = math.sqrt(state[0] ** 2 + state[1] ** 2 + state[2] ** 2)
    speed = math.sqrt(state[3] ** 2 + state[4] ** 2 + state[5] ** 2)
    longest_rad = min(_LONGEST_RAD, _LONGEST_WAVE_RAD / gravity.shape[1])
    longest_s = longest_rad * radius / max(speed, math.sqrt(MU_M3_S2 / radius))
    if body[FLOW]:
        longest_s = min(longest_s, 0.2 * body[MASS] / body[FLOW])
    span_ns = max(int(min(longest_s * 1e9, LONGEST_ARC_S * 1e9, float(wanted_ns))), _SHORTEST_NS)

    scenes, states, work = np.empty((NODES, SCENE)), np.empty((NODES, 6)), np.empty(WORK)
    tolerance_m_s = _TOLERANCE_M_S
    while True:
        half_s = 0.5e-9 * span_ns
        for k in range(NODES):
            set_scene(settings, sky, body, 1e-9 * start_ns, half_s * (1 + _NODES[k]), scenes[k])
        pulls = np.zeros((NODES, 3))
        error_m_s = math.inf
        # With forces to hold, the passes have none of them, then coarse gravity, then all.
        for passes_left in range(2 if settings[HOLDS_FORCES] else 0, -1, -1):
            error_m_s, settled = math.inf, _SETTLED[passes_left]
            for _ in range(_ITERATIONS):
                _integrate(_TO_NODES, pulls, half_s, states)
                for k in range(NODES):
                    for axis in range(3):
                        coasted = state[axis] + state[3 + axis] * half_s * (1 + _NODES[k])
                        states[k, axis] += coasted
                        states[k, 3 + axis] += state[3 + axis]
                change = accelerations(settings, gravity, body, scenes, states, work, pulls)
                if change < settled * (abs(pulls[0, 0]) + abs(pulls[0, 1]) + abs(pulls[0, 2])):
                    error_m_s = 0.0
                    break
            _integrate(_TO_SERIES, pulls, half_s, series)
            error_m_s += abs(series[NODES, 3]) + abs(series[NODES, 4]) + abs(series[NODES, 5])
            if not passes_left or (error_m_s > tolerance_m_s and span_ns > _SHORTEST_NS):
                break
            degree = COARSE_DEGREE if passes_left == 2 else gravity.shape[1]
            density_kg_m3 = refresh_held(
                settings, gravity, degree, densities, extent, body, scenes, states, work
            )
            drag_m_s = density_kg_m3 * speed * speed * body[DRAG_AREA] / body[MASS] * half_s
            tolerance_m_s = _TOLERANCE_M_S + _DENSITY_ROUGHNESS * drag_m_s
        if error_m_s < tolerance_m_s or span_ns <= _SHORTEST_NS:
            break
        span_ns //= 2

    for axis in range(3):
        series[0, axis] += state[axis] + state[3 + axis] * half_s
        series[1, axis] += state[3 + axis] * half_s
        series[0, 3 + axis] += state[3 + axis]
    growth = 0.85 * (tolerance_m_s / (error_m_s + 1e-30)) ** (1 / NODES)
    return span_ns, int(span_ns * growth) if growth < 3 else 3 * span_ns


@subroutine
def evaluate(series: Array, share: float, out: Array) -> None:
    """Fill `out` with the state this share of the way along an arc."""
    x = 2 * share - 1
    px = py = pz = vx = vy = vz = 0.0
    value, before = x, 1.0
    for k in range(1, TERMS):
        px, py, pz = px + value * series[k, 0], py + value * series[k, 1], pz + value * series[k, 2]
        vx, vy, vz = vx + value * series[k, 3], vy + value * series[k, 4], vz + value * series[k, 5]
        value, before = _RECURSION[k, 0] * x * value - _RECURSION[k, 1] * before, value
    for axis, total in enumerate((px, py, pz, vx, vy, vz)):
        out[axis] = series[0, axis] + total


@subroutine
def _integrate(table: Array, pulls: Array, half_s: float, out: Array) -> None:
    """What the accelerations at the nodes add to position and velocity."""
    for part in range(2):
        scale = half_s if part else half_s * half_s
        for row in range(len(out)):
            x = y = z = 0.0
            for k in range(NODES):
                weight = table[part, row, k]
                x, y, z = (
                    x + weight * pulls[k, 0],
                    y + weight * pulls[k, 1],
                    z + weight * pulls[k, 2],
                )
            out[row, 3 * part] = scale * x
            out[row, 3 * part + 1] = scale * y
            out[row, 3 * part + 2] = scale * z
