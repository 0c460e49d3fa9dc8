"""The sensitivities of the miss and the clearances to impulses, about a path with burns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fsw.guidance.constraints.half_spaces import HalfSpaces, WayOut
from fsw.guidance.impulsive.window import Window
from fsw.guidance.plan import Burn, as_rows
from fsw.guidance.targeting.differential_correction import BOOLE_WEIGHTS
from fsw.guidance.targets.base import TargetError
from interfaces.astro.arrays import Array

_SHORTEST_S = 0.02  # Differences over a shorter burn would be mostly rounding.


@dataclass(frozen=True)
class Sensitivities:
    """Its lengths are the rows of the miss, then the clearance of each half-space."""

    error: TargetError
    half_spaces: HalfSpaces | None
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

    @property
    def unburnt_m(self) -> Array:
        """The lengths with the burns taken out again."""
        return self.lengths_m - np.einsum("bij,bj->i", self.by_burn, self.dv_m_s)


def sensitivities_of(
    window: Window,
    burns: Sequence[Burn],
    arrival_s: float,
    nodes_s: Sequence[float] | Array = (),
    way_out: WayOut | None = None,
) -> Sensitivities:
    problem, rows, points = window.problem, as_rows(burns), len(BOOLE_WEIGHTS)
    firings = problem.propulsion.firings(burns)
    durations_s = np.array([max(firing.duration_s, _SHORTEST_S) for firing in firings])
    in_burns_s = rows[:, :1] + durations_s[:, None] * np.linspace(-0.5, 0.5, points)
    impulses_s = np.append(in_burns_s, nodes_s)
    error, gains, path = window.terminal.linearised(burns, impulses_s, arrival_s)
    lengths_m = window.terminal.miss_m(error)

    half_spaces = None
    if window.steering:
        half_spaces = window.steering.half_spaces(burns, arrival_s, impulses_s, way_out)
        lengths_m = np.append(lengths_m, half_spaces.clearances_m)
        gains = np.concatenate([gains, half_spaces.gains], axis=1)

    in_burns = gains[: in_burns_s.size].reshape(len(burns), points, len(lengths_m), 3)
    states = path.states[points // 2 : in_burns_s.size : points]
    rates_rad_s = np.linalg.norm(states[:, 3:], axis=1) / np.linalg.norm(states[:, :3], axis=1)
    return Sensitivities(
        error,
        half_spaces,
        lengths_m,
        rows[:, 1:],
        gains[in_burns_s.size :],
        np.einsum("p,bpij->bij", BOOLE_WEIGHTS, in_burns),
        in_burns[:, [0, -1]],
        durations_s,
        np.maximum(rates_rad_s, window.rate_rad_s),
    )
