"""The stored keys of a long transfer."""

from typing import Any

import numpy as np

from fsw.guidance.spiral.course import Course
from fsw.guidance.spiral.state import LegState
from fsw.snapshot.layout import Layout

LAYOUTS = [
    Layout(LegState, "end_s rest_m_s course sense durations_s"),
    Layout(Course, "times_s states dv_m_s costs_m_s throughput"),
]


def from_numbers(memory: list[float], end_s: float, rest_m_s: float) -> dict[str, Any]:
    """Version 2 stored a row of numbers, with a course of 15 segments and 7 states."""
    leg: dict[str, Any] = {"end_s": end_s, "rest_m_s": rest_m_s}
    if not memory:
        return leg | {"course": None, "sense": 1.0, "durations_s": []}
    parts = np.split(memory[2:], np.cumsum([int(memory[1]), 1, 16, 16 * 7, 15]))
    durations_s, throughput, times_s, states, costs_m_s, dv_m_s = parts
    course = {
        "times_s": times_s.tolist(),
        "states": states.reshape(16, 7).tolist(),
        "dv_m_s": dv_m_s.reshape(15, -1, 3).tolist(),
        "costs_m_s": costs_m_s.tolist(),
        "throughput": throughput.item(),
    }
    return leg | {"course": course, "sense": memory[0], "durations_s": durations_s.tolist()}
