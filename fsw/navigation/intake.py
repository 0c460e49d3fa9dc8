"""From navigation messages to the arrays that the filters take."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fsw.navigation.navigator import Navigator, Readings
from fsw.navigation.track import LAG
from interfaces.messages.cycles import Coast
from interfaces.messages.navigation import NavigationState
from interfaces.timebase import to_s

_ABSENT = (0.0,) * 6

Complain = Callable[[str, str], None]
"""Takes a spacecraft's name and what was wrong with its state."""


def cycle_readings(
    navigator: Navigator,
    newest_ns: list[int],
    time_ns: int,
    states: Sequence[NavigationState],
    complain: Complain,
) -> Readings:
    """The newest state of each spacecraft. `newest_ns` holds the tags so far, and is kept up."""
    values, quality = [_ABSENT] * len(newest_ns), [_ABSENT] * len(newest_ns)
    any_late = False
    for state in states:
        index = navigator.index.get(state.spacecraft)
        lag_s = to_s(time_ns - state.time_ns)
        if index is None:
            complain("", f"a state came for {state.spacecraft!r}, which is not configured")
        elif state.velocity_m_s is None or state.frame != "gcrf":
            complain(state.spacecraft, "a state is not a whole one in GCRF; it is ignored")
        elif state.time_ns <= newest_ns[index]:
            order = "repeats" if state.time_ns == newest_ns[index] else "is older than"
            complain(state.spacecraft, f"a state's time tag {order} the last; it is ignored")
        elif not -to_s(navigator.cycle_ns) <= lag_s <= navigator.stale_after_s:
            when = f"{abs(lag_s):.6g} s {'old' if lag_s > 0 else 'in the future'}"
            complain(state.spacecraft, f"a state is {when}; it is ignored")
        else:
            newest_ns[index] = state.time_ns
            values[index] = state.position_m + state.velocity_m_s
            quality[index] = _quality(state, lag_s)
            any_late |= lag_s != 0
    as_sent = np.array([values], dtype=np.float64)
    readings = Readings(as_sent, as_sent, np.array(quality, dtype=np.float64))
    return _moved_to(navigator, to_s(time_ns), readings) if any_late else readings


def coast_readings(navigator: Navigator, coast: Coast, complain: Complain) -> Readings:
    """Every cycle of a coast."""
    sent = coast.state_array()
    states = np.zeros((len(sent), len(navigator.index), 6))
    quality = np.zeros((len(navigator.index), 6))
    for column, name in enumerate(coast.spacecraft):
        if (index := navigator.index.get(name)) is None:
            complain("", f"a state came for {name!r}, which is not configured")
        else:
            states[:, index], quality[index] = sent[:, column], _quality(coast, 0.0)
    return Readings(states, states, quality)


def _quality(
    source: NavigationState | Coast, lag_s: float
) -> tuple[float, float, float, float, float, float]:
    position_m, velocity_m_s = source.relative_position_sigma_m, source.relative_velocity_sigma_m_s
    return (
        1.0,
        source.position_sigma_m,
        source.velocity_sigma_m_s,
        # With one of the two given, the other is that of two separate errors.
        2**0.5 * source.position_sigma_m if position_m is None else position_m,
        2**0.5 * source.velocity_sigma_m_s if velocity_m_s is None else velocity_m_s,
        lag_s,
    )


def _moved_to(navigator: Navigator, time_s: float, readings: Readings) -> Readings:
    """Carry the states that were taken at another time to the cycle's, on the onboard model."""
    states, quality = readings.as_sent.copy(), readings.quality
    for index in np.flatnonzero(quality[:, LAG]).tolist():
        lag_s = quality[index, LAG]
        known = navigator.craft(index, since_s=min(time_s - lag_s, navigator.time_s))
        taken = replace(known, time_s=time_s - lag_s, state=tuple(states[0, index]))
        states[0, index] = navigator.model.path(taken, [time_s])[0]
        quality[index, 1:5:2] = np.hypot(quality[index, 1:5:2], lag_s * quality[index, 2:5:2])
    return Readings(states, readings.as_sent, quality)
