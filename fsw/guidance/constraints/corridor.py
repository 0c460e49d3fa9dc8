"""A goal's `corridor`: inside the keep-out distance, only in the cone and no faster than it says.

Both sets are convex, so they steer a cone program just as they are checked.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fsw.dynamics.onboard import FiniteBurn
from fsw.dynamics.rough_transition import rough_linear_path
from fsw.guidance.constraints.abort import CONFIDENCE_SIGMAS
from fsw.guidance.constraints.base import Constraint
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.solver.fuel_program import FuelProgram
from interfaces import wording
from interfaces.astro.arrays import Array, IntArray
from interfaces.astro.frames import rtn_basis
from interfaces.messages.corridor import Corridor

CRUISE_SHARE = 0.8  # of the closing speed. It may go faster to catch up, as far as the next share.
_STEERED_SPEED_SHARE = 0.9
_STRONG_BURN_SHARE = 0.95  # after a burn that gives twice what it should
_STEERED_STEPS = 3  # Later ones are planned again before they are flown.
_PRICE_RATIO = 100.0


class InCorridor(Constraint):
    """It takes the place of the chief's keep-out, once the spacecraft is on its glideslope."""

    def check(self, problem: Problem, plan: Plan, firings: Sequence[FiniteBurn]) -> None:
        request = problem.request
        if not (request.glide and request.reference and (corridor := problem.goal.corridor)):
            return
        times_s = [firings[-1].end_s, firings[-1].end_s + request.cycle_s]
        chief = problem.model.path(request.reference, times_s)
        states = hill_states(chief, problem.path(plan.burns, times_s))
        for time_s, state in zip(times_s, states, strict=True):
            if text := breach(corridor, problem.limits.keep_out_m, state):
                raise NoPlanError(f"at {problem.date(time_s)} it would be {text}")

    @staticmethod
    def steer(
        problem: Problem, program: FuelProgram, impulses_s: Array, edges_s: Array, price: float
    ) -> None:
        """Bound the path that the program's impulses give, one in each step between these edges.

        The bounds are soft, and far dearer than `price`, the most that it pays for anything else.
        """
        request, corridor, steps = problem.request, problem.goal.corridor, _STEERED_STEPS
        assert corridor
        assert request.reference
        # The speed is greatest just after an impulse, or just before the next.
        times_s = np.sort(np.append(impulses_s[:steps], edges_s[1 : steps + 1] - 1e-3))
        count, axes = len(times_s), _cone_axes(corridor)
        path = rough_linear_path(problem.model, request.own, np.append(times_s, impulses_s[:steps]))
        chief = problem.model.path(request.reference, times_s)
        states = hill_states(chief, path.states[:count])
        gains = (hill_maps(chief) @ path.transitions[:count])[:, None] @ path.impulses()[count:]
        gains *= (impulses_s[:steps] <= times_s[:, None])[..., None, None]

        def vectors(values: Array, effects: Array, unit: float) -> IntArray:
            rows = effects[..., program.axes].transpose(0, 2, 1, 3).reshape(3 * count, -1)
            made = program.variables((count, 3))
            terms = (
                (made.ravel(), 1.0),
                (program.dv[:steps].ravel(), -rows * program.unit_m_s / unit),
            )
            program.equal(values.ravel() / unit, *terms)
            return made

        unit_m = program.unit_m_s * (edges_s[1] - edges_s[0])
        places = vectors(states[:, :3] @ axes.T, axes @ gains[:, :, :3], unit_m)
        velocities = vectors(states[:, 3:], gains[:, :, 3:], program.unit_m_s)
        radii, speeds = program.variables(count), program.variables(count)
        program.norms_within(places[:, 1:], radii)
        program.norms_within(velocities, speeds)
        slacks = program.variables((2, count), _PRICE_RATIO * price)
        program.at_most(np.zeros(slacks.size), (slacks.ravel(), -1.0))
        half_rad = math.radians(corridor.half_angle_deg)
        margins = np.full(count, CONFIDENCE_SIGMAS / 2 * request.position_sigma_m / unit_m)
        walls = (radii, math.cos(half_rad)), (places[:, 0], -math.sin(half_rad))
        program.at_most(-margins, *walls, (slacks[0], -1.0))
        most = _STEERED_SPEED_SHARE * corridor.max_closing_m_s / program.unit_m_s
        program.at_most(np.full(count, most), (speeds, 1.0), (slacks[1], -1.0))
        # Navigation is slow to see a small burn's error, so even twice the thrust must be safe.
        # A steep approach must still cruise, in a saw-tooth whose height is the tide of one step.
        doubled = gains[:, :, 3:].copy()
        doubled[2 * np.arange(steps), np.arange(steps)] *= 2
        tide_m_s = abs(closing_m_s(states[1]) - closing_m_s(states[0]))
        cruise_m_s = CRUISE_SHARE * corridor.max_closing_m_s + 1.5 * tide_m_s
        most = max(_STRONG_BURN_SHARE * corridor.max_closing_m_s, cruise_m_s) / program.unit_m_s
        strong = program.variables(count)
        program.norms_within(vectors(states[:, 3:], doubled, program.unit_m_s), strong)
        program.at_most(np.full(count, most), (strong, 1.0), (slacks[1], -1.0))


def breach(corridor: Corridor, keep_out_m: float, state: Array) -> str:
    """How this Hill state breaks the corridor, if it does."""
    range_m = math.hypot(*state[:3])
    if range_m >= keep_out_m:
        return ""
    where = f"at a range of {wording.length(range_m)}"
    if (inside_m := clearance_m(corridor, state[:3])) < 0:
        return f"{wording.length(-inside_m)} outside the corridor, {where}"
    if (speed_m_s := closing_m_s(state)) > corridor.max_closing_m_s:
        return f"closing at {wording.speed(speed_m_s)}, over max_closing_m_s, {where}"
    return ""


def clearance_m(corridor: Corridor, position_m: ArrayLike) -> float:
    """From the cone's wall; negative outside."""
    along_m, *across_m = _cone_axes(corridor) @ np.asarray(position_m)
    half_rad = math.radians(corridor.half_angle_deg)
    return float(along_m * math.sin(half_rad) - math.hypot(*across_m) * math.cos(half_rad))


def half_width_m(corridor: Corridor, range_m: float) -> float:
    """The clearance on the axis."""
    return range_m * math.sin(math.radians(corridor.half_angle_deg))


def closing_m_s(state: Array) -> float:
    return -float(state[:3] @ state[3:]) / max(math.hypot(*state[:3]), 1e-9)


def hill_maps(chief: Array) -> Array:
    """[time, 6, 6]: from a difference of inertial states to the chief's rotating frame."""
    basis, maps = rtn_basis(chief), np.zeros((len(chief), 6, 6))
    rates_rad_s = (basis[:, 1] * chief[:, 3:]).sum(axis=1) / np.linalg.norm(chief[:, :3], axis=1)
    maps[:, :3, :3] = maps[:, 3:, 3:] = basis
    maps[:, 3:5, :3] = rates_rad_s[:, None, None] * basis[:, [1, 0]] * [[1], [-1]]
    return maps


def hill_states(chief: Array, own: Array) -> Array:
    return (hill_maps(chief) @ (own - chief)[..., None])[..., 0]


def _cone_axes(corridor: Corridor) -> Array:
    """Rows: the axis, and two across it."""
    axis = np.divide(corridor.axis, math.hypot(*corridor.axis))
    across = np.eye(3)[np.abs(axis).argmin()]
    across = across - axis * (axis @ across)
    across /= math.hypot(*across)
    (a, b, c), (x, y, z) = axis, across
    return np.array([axis, across, [b * z - c * y, c * x - a * z, a * y - b * x]])
