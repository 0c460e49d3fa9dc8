"""The sensitivities of the miss and the clearances to impulses, about a path with burns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fsw.guidance.constraints.passive_safety import stuck_s
from fsw.guidance.impulsive.half_spaces import HalfSpace, burns_flown
from fsw.guidance.impulsive.task import Task
from fsw.guidance.plan import Burn
from fsw.guidance.solver.fuel_program import SoftConstraints
from fsw.guidance.targeting.differential_correction import BOOLE_WEIGHTS
from fsw.guidance.targets.mean_elements import ElementError
from interfaces.astro.arrays import Array

_POINTS_IN_A_BURN = np.linspace(-0.5, 0.5, 5)
_SHORTEST_S = 0.02  # Differences over a shorter burn would be mostly rounding.
_NO_TIMES = np.zeros(0)


@dataclass(frozen=True)
class Sensitivities:
    """Its lengths are the task's rows of the miss, then the clearance from each plane."""

    demands: SoftConstraints
    lengths_m: Array
    dv_m_s: Array
    """[burn, 3]: the burns themselves."""

    by_node: Array
    """[node, length, 3], in m for a m/s."""

    by_burn: Array
    """[burn, length, 3], for a Δv spread over the whole of the burn."""

    by_end: Array
    """[burn, start or end, length, 3]"""

    durations_s: Array
    rates_rad_s: Array
    """How fast the orbit turns at each burn."""

    target_a_m: float

    overruns_m_s: Array
    """[burn, length]: the Δv that a stuck valve adds to each burn, in the case of each length."""

    @property
    def unburnt_m(self) -> Array:
        """The lengths with the burns taken out again."""
        return self.lengths_m - np.einsum("bij,bj->i", self.by_burn, self.dv_m_s)


def sensitivities_of(
    task: Task,
    burns: Sequence[Burn],
    arrival_s: float,
    half_spaces: Sequence[HalfSpace] = (),
    nodes_s: Array = _NO_TIMES,
) -> Sensitivities:
    problem, count = task.problem, len(burns)
    durations_s = np.array(
        [max(f.duration_s, _SHORTEST_S) for f in problem.propulsion.firings(burns)]
    )
    middles_s = np.array([burn.time_s for burn in burns])
    kicks_s = np.append(middles_s[:, None] + durations_s[:, None] * _POINTS_IN_A_BURN, nodes_s)
    planes_s = np.array([plane.time_s for plane in half_spaces])
    linear = problem.linearise(burns, np.append(kicks_s, planes_s), arrival_s)
    target_a_m = problem.mean.a_m
    if isinstance(linear.error, ElementError):
        target_a_m = linear.error.desired.a_m
        linear.effects[:, 0] *= (target_a_m / linear.error.own.a_m) ** 2
    gains = linear.effects[: len(kicks_s), task.rows]
    lengths_m, demands = task.miss_of(linear.error), task.demands
    dv_m_s = np.array([burn.dv_rtn_m_s for burn in burns]).reshape(count, 3)

    overruns_m_s = np.zeros((count, len(task.rows) + len(half_spaces)))
    if half_spaces:
        is_last = np.arange(1, count + 1)[:, None] == burns_flown(burns, half_spaces)
        whole_m_s = stuck_s(problem) * problem.propulsion.acceleration_m_s2
        overruns_m_s[:, len(task.rows) :] = is_last * [
            whole_m_s * w.stuck_share for w in half_spaces
        ]
        normals = np.array([plane.normal for plane in half_spaces])
        outwards = np.einsum("wi,wij->wj", normals, linear.transitions[len(kicks_s) :, :3])
        # A burn is flown or lost whole.
        orders_s = np.append(middles_s.repeat(len(_POINTS_IN_A_BURN)), nodes_s)
        felt = (kicks_s[:, None] < planes_s) & (
            orders_s[:, None] <= [w.lost_s for w in half_spaces]
        )
        pushes = outwards @ linear.impulses[: len(kicks_s)] * felt[..., None]
        gains = np.concatenate([gains, pushes], axis=1)
        clearances_m, margins = task.clearance.demands(burns, half_spaces)
        lengths_m, demands = np.append(lengths_m, clearances_m), demands.joined(margins)

    in_burns = gains[: count * len(_POINTS_IN_A_BURN)].reshape(
        count, len(_POINTS_IN_A_BURN), len(lengths_m), 3
    )
    states = linear.states[2 : count * len(_POINTS_IN_A_BURN) : len(_POINTS_IN_A_BURN)]
    rates_rad_s = np.linalg.norm(states[:, 3:], axis=1) / np.linalg.norm(states[:, :3], axis=1)
    return Sensitivities(
        demands,
        lengths_m,
        dv_m_s,
        gains[count * len(_POINTS_IN_A_BURN) :],
        np.einsum("p,bpij->bij", BOOLE_WEIGHTS, in_burns),
        in_burns[:, [0, -1]],
        durations_s,
        np.maximum(rates_rad_s, task.rate_rad_s),
        target_a_m,
        overruns_m_s,
    )
