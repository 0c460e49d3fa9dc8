"""The stored keys of a long transfer."""

from typing import Any

import numpy as np

from fsw.guidance.spiral.state import LegState
from fsw.guidance.spiral.trajectory import ReferenceTrajectory
from fsw.snapshot.layout import Layout

LAYOUTS = [
    Layout(LegState, "end_s rest_m_s trajectory sense durations_s"),
    Layout(ReferenceTrajectory, "times_s states dv_m_s costs_m_s utilisation"),
]


def from_numbers(memory: list[float], end_s: float, rest_m_s: float) -> dict[str, Any]:
    """Version 2 stored a row of numbers, with a trajectory of 15 segments and 7 states."""
    leg: dict[str, Any] = {"end_s": end_s, "rest_m_s": rest_m_s}
    if not memory:
        return leg | {"trajectory": None, "sense": 1.0, "durations_s": []}
    parts = np.split(memory[2:], np.cumsum([int(memory[1]), 1, 16, 16 * 7, 15]))
    durations_s, utilisation, times_s, states, costs_m_s, dv_m_s = parts
    trajectory = {
        "times_s": times_s.tolist(),
        "states": states.reshape(16, 7).tolist(),
        "dv_m_s": dv_m_s.reshape(15, -1, 3).tolist(),
        "costs_m_s": costs_m_s.tolist(),
        "utilisation": utilisation.item(),
    }
    return leg | {"trajectory": trajectory, "sense": memory[0], "durations_s": durations_s.tolist()}
