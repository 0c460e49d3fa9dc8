"""The terminal set: the target's miss at any later time, smooth in the state, and a box on it."""

import cmath
import math
from typing import Any, cast

import numpy as np

from fsw.dynamics.averaged import (
    EX,
    EY,
    HX,
    HY,
    LOG_A,
    PHASE,
    STATES,
    TURN,
    Averaged,
    lasting_drag_m2_kg,
)
from fsw.dynamics.gauss import DRIFT_PER_ORBIT
from fsw.guidance.plan import Axis, rows_of
from fsw.guidance.problem import Problem
from fsw.guidance.targets.mean_elements import MeanElementTarget
from interfaces.astro.arrays import Array
from interfaces.astro.elements import wrap

ALONG = 1  # its row in a miss
NUDGE = 1e-7  # of a state, for differences: above rounding, and under any eccentricity that counts
_FLAT_H = 0.01  # An orbit within about a degree of the equator has no node to steer by.
_COAST_STEPS = 4  # for a reference that feels drag
_HELD_DRIFT_M = 100.0  # An element that J2 moves by more, because of the transfer, is let go.
# Of the tolerance: the half width of the box where the thruster can steer, and where it cannot.
_BOX_SHARES = 0.25, 0.9
_RTN_OF_ROW = [0, 1, 0, 0, 2, 2]


class TerminalSet:
    """The reference drifts by the same averaged model as the spacecraft, so its errors cancel."""

    def __init__(self, problem: Problem, dynamics: Averaged) -> None:
        self._problem, self._dynamics, request = problem, dynamics, problem.request
        self._target = cast(MeanElementTarget[Any], problem.target_model)
        self._now = now = problem.element_aim((), problem.earliest_s)
        self.own, self.desired = now.own, now.desired
        self._reference = None if now.reference is now.own else now.reference
        craft = request.reference or self._target.origin(request.own)
        self._coasting = Averaged(
            problem.model, dynamics.sense, 8, lasting_drag_m2_kg(craft) if craft else 0
        )
        self.axes = self._target.axes

        ways = problem.controls.directions
        moves = np.ones(3) if ways is None else np.abs(ways).sum(axis=0)
        self.is_steered = np.repeat([moves[:2].any(), moves[2] > 0], [4, 2])
        """By `Axis`: whether the thruster acts on it directly."""

        has_node = math.hypot(*dynamics.state(now.desired)[[HX, HY]]) > _FLAT_H
        self._is_reachable = self.is_steered.copy()
        self._is_reachable[-1] |= has_node and bool(problem.model.environment.j2)  # by drifting

        tolerances_m = np.array(problem.goal.axis_tolerances_m)[_RTN_OF_ROW]
        tolerances_m = np.maximum(tolerances_m, self._target.box_half_width_m * ~self.is_steered)
        is_set = np.isin(range(6), rows_of(self.axes))
        self._tolerances = np.where(is_set, tolerances_m / self.desired.a_m, np.inf)
        self.half_widths = self._tolerances * np.where(self.is_steered, *_BOX_SHARES)
        """Of the box, in shares of a. An axis that is only held has no limit."""

        if self.axes & Axis.ALONG_TRACK:  # An error of a soon becomes one along the track.
            self.half_widths[0] /= DRIFT_PER_ORBIT

    def hold(self, span_s: float) -> None:
        """Also steer the axes that the target leaves as they are, if a transfer this long can."""
        target, problem = self._target, self._problem
        if not target.free_axes:
            drift_m = target.induced_drift_m(self.own, problem.model.environment.j2, span_s)
            steady = sum(1 << row for row in range(6) if drift_m[row] < _HELD_DRIFT_M)
            self.axes |= target.held_axes(problem.model, problem.request) & steady

    def rows(self, axes: int) -> list[int]:
        """Those of these axes that are to be steered, and can be."""
        return [row for row in rows_of(self.axes & axes) if self._is_reachable[row]]

    def excess(self, miss: Array) -> Array:
        """How far a miss is outside the tolerance, as far as that is a reason not to fly.

        To stop half way for what cannot be reached would leave the rest adrift too.
        """
        counts = self._is_reachable | (not self._problem.request.has_begun)
        return np.maximum(np.abs(miss) - self._tolerances, 0.0) * counts

    def linearised(self, state: Array, time_s: float, rate_rad_s: float) -> tuple[Array, ...]:
        """The miss, by `Axis` in shares of a, and its slopes in the state and in time.

        As time goes on, the phase gains at this rate.
        """
        coasted, wait_s = self._coasted(time_s), 1.0
        miss = self._miss(state, coasted)
        nudged = [self._miss(state + nudge, coasted) for nudge in NUDGE * np.eye(STATES)]
        ahead = state + rate_rad_s * wait_s * np.eye(STATES)[PHASE]
        later = self._miss(ahead, self._coasted(time_s + wait_s))
        slopes = np.array([*nudged, later]) - miss
        slopes[:, ALONG] = np.remainder(slopes[:, ALONG] + math.pi, math.tau) - math.pi
        return miss, slopes[:-1].T / NUDGE, slopes[-1] / wait_s

    def _coasted(self, time_s: float) -> tuple[Array, Array] | None:
        """The reference now and at this time."""
        if self._reference is None:
            return None
        dynamics, span_s = self._coasting, np.array(time_s - self._problem.earliest_s)
        start = state = dynamics.state(self._reference)
        if not dynamics.drag_m2_kg:
            return start, dynamics.drift(start, span_s)
        for _ in range(_COAST_STEPS):
            state = dynamics.step(state, np.zeros((dynamics.cells, 3)), span_s / _COAST_STEPS)[0]
        return start, state

    def _miss(self, state: Array, coasted: tuple[Array, Array] | None) -> Array:
        """Both orbits are turned back by the reference's drift, so the target is asked of now."""
        dynamics, reference = self._dynamics, self._reference
        if coasted and reference:
            start, end = coasted
            state, end = state.copy(), end.copy()
            state[TURN:] -= end[TURN:] - start[TURN:]
            end[TURN:] = start[TURN:]
            reference = self._target.later_reference(reference, dynamics.orbit(end))
        own = dynamics.orbit(state)
        desired = self._now.desired_for(own, reference or own)
        return _difference(dynamics.state(own), dynamics.state(desired), self.axes)


def _difference(own: Array, desired: Array, axes: int) -> Array:
    """By `Axis`. The plane is in polar form where it has a node, so large turns stay linear."""
    plane, wanted_plane = complex(*own[[HX, HY]]), complex(*desired[[HX, HY]])
    node_rad = 0.0
    if abs(wanted_plane) < _FLAT_H and axes & Axis.NODE and axes & Axis.INCLINATION:
        tilt = 2 * (plane - wanted_plane)
    else:
        node_rad = cmath.phase(plane * wanted_plane.conjugate())
        i_rad, wanted_i_rad = (2 * math.atan(abs(vector)) for vector in (plane, wanted_plane))
        tilt = complex(i_rad - wanted_i_rad, math.sin(wanted_i_rad) * node_rad)

    shape = complex(*own[[EX, EY]]) * cmath.rect(1, -node_rad)
    wanted_shape = complex(*desired[[EX, EY]])
    if axes & Axis.ECCENTRICITY and axes & Axis.PERIGEE:
        shape -= wanted_shape
    else:
        turn_rad = cmath.phase(shape * wanted_shape.conjugate())
        shape = complex(abs(shape) - abs(wanted_shape), abs(shape) * turn_rad)

    twist_rad = node_rad * 2 * abs(wanted_plane) ** 2 / (1 + abs(wanted_plane) ** 2)
    along_rad = wrap(own[PHASE] - desired[PHASE] - twist_rad)
    size = own[LOG_A] - desired[LOG_A]
    return np.array([size, along_rad, shape.real, shape.imag, tilt.real, tilt.imag])
