"""From navigation messages to the arrays that the filters take."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from fsw.navigation.attitude import ATTITUDE_COLUMNS, QUATERNION_LAG
from fsw.navigation.navigator import Navigator, Readings
from fsw.navigation.state import NOT_GIVEN, QUALITY_COLUMNS
from interfaces import wording
from interfaces.astro.arrays import Array
from interfaces.messages.attitude import Attitude
from interfaces.messages.cycles import Coast
from interfaces.messages.navigation import NavigationState
from interfaces.messages.sightings import Sighting
from interfaces.timebase import to_ns, to_s

Complain = Callable[[str, str], None]
"""Takes a spacecraft's name and what was wrong with its state."""

# With no solution, a receiver states a σ beyond these, which the filter's arithmetic cannot hold.
_WIDEST_SIGMA_M, _WIDEST_SIGMA_M_S = 100e3, 1e3


def cycle_readings(
    navigator: Navigator,
    newest_ns: list[int],
    time_ns: int,
    states: Sequence[NavigationState],
    complain: Complain,
    attitudes: Sequence[Attitude] = (),
) -> Readings:
    """The newest state of each spacecraft. `newest_ns` holds the tags so far, and is kept up."""
    values: list[tuple[float, ...]] = [(0.0,) * 6] * len(newest_ns)
    quality: list[tuple[float, ...]] = [(0.0,) * QUALITY_COLUMNS] * len(newest_ns)
    for state in states:
        index = navigator.index.get(state.spacecraft)
        lag_s = to_s(time_ns - state.time_ns)
        if index is None:
            complain("", f"a state came for {state.spacecraft!r}, which is not configured")
        elif not navigator.vehicles[index].cooperative:
            complain("", f"a state came for {state.spacecraft!r}, which has cooperative = false")
        elif state.time_ns <= newest_ns[index]:
            order = "repeats" if state.time_ns == newest_ns[index] else "is older than"
            complain(state.spacecraft, f"a state's time tag {order} the last; it is ignored")
        elif not -to_s(navigator.cycle_ns) <= lag_s <= navigator.stale_after_s:
            when = f"{wording.span(abs(lag_s))} {'old' if lag_s > 0 else 'in the future'}"
            complain(state.spacecraft, f"a state is {when}; it is ignored")
        elif text := _no_fix(state):
            complain(state.spacecraft, text)
        else:
            newest_ns[index] = state.time_ns
            values[index] = state.position_m + (state.velocity_m_s or (0.0, 0.0, 0.0))
            quality[index] = _quality(state, lag_s, state.velocity_m_s is None)
    measured = _no_attitudes(navigator, 1)
    for each in sorted(attitudes, key=lambda each: each.time_ns):
        lag_s = to_s(time_ns - each.time_ns)
        if (index := _body(navigator, each.spacecraft, complain)) is None:
            continue
        if lag_s < -to_s(navigator.cycle_ns):
            when = f"{wording.span(-lag_s)} in the future"
            complain(each.spacecraft, f"an attitude is {when}; it is ignored")
        else:
            measured[0, index] = *each.quaternion, lag_s
    return Readings(np.array([values], np.float64), np.array(quality, np.float64), measured)


def coast_readings(navigator: Navigator, coast: Coast, complain: Complain) -> Readings:
    """Every cycle of a coast."""
    sent = coast.state_array()
    states = np.zeros((len(sent), len(navigator.index), 6))
    quality = np.zeros((len(navigator.index), QUALITY_COLUMNS))
    columns, indices = [], []
    for column, name in enumerate(coast.spacecraft):
        if (index := navigator.index.get(name)) is None:
            complain("", f"a state came for {name!r}, which is not configured")
        elif not navigator.vehicles[index].cooperative:
            complain("", f"a state came for {name!r}, which has cooperative = false")
        elif text := _no_fix(coast):
            complain(name, text)
        else:
            columns.append(column)
            indices.append(index)
    states[:, indices] = sent[:, columns]
    quality[indices] = _quality(coast, 0.0, coast.position_only)
    if coast.position_only:
        states[..., 3:] = 0.0
    measured = _no_attitudes(navigator, len(sent))
    for column, name in enumerate(coast.bodies):
        if (index := _body(navigator, name, complain)) is not None:
            measured[:, index, :QUATERNION_LAG] = coast.quaternion_array()[:, column]
    return Readings(states, quality, measured)


def _no_attitudes(navigator: Navigator, cycles: int) -> Array:
    return np.zeros((cycles * navigator.has_bodies, len(navigator.index), ATTITUDE_COLUMNS))


def _body(navigator: Navigator, name: str, complain: Complain) -> int | None:
    index = navigator.index.get(name)
    if index is not None and navigator.vehicles[index].body:
        return index
    complain("", f"an attitude came for {name!r}, which is not configured with a body")
    return None


def usable_sightings(
    navigator: Navigator,
    first_ns: int,
    last_ns: int,
    sightings: Sequence[Sighting],
    complain: Complain,
) -> Iterator[Sighting]:
    """Of the cycles from the first to the last. A repeat is left out, or it would count twice."""
    for sighting in dict.fromkeys(sightings):
        own, other = (navigator.index.get(name) for name in (sighting.spacecraft, sighting.object))
        if own is None or other is None or navigator.vehicles[other].cooperative:
            text = f"a sighting came of {sighting.object!r} by {sighting.spacecraft!r}"
            complain("", f"{text}; no such pair of an object and its observer is known")
        elif not first_ns - to_ns(navigator.stale_after_s) <= sighting.time_ns <= last_ns:
            complain(sighting.spacecraft, "a sighting is too old or in the future; it is ignored")
        else:
            yield sighting


def _no_fix(source: NavigationState | Coast) -> str:
    if (sigma_m := source.position_sigma_m or 0.0) <= _WIDEST_SIGMA_M:
        return ""
    return f"a state has a σ of {wording.length(sigma_m)}, so it is no fix; it is ignored"


def _quality(
    source: NavigationState | Coast, lag_s: float, is_position_only: bool
) -> tuple[float, ...]:
    whole = source.position_sigma_m, source.velocity_sigma_m_s
    relative = source.relative_position_sigma_m, source.relative_velocity_sigma_m_s
    is_position_only |= (source.velocity_sigma_m_s or 0.0) > _WIDEST_SIGMA_M_S
    pairs = zip(whole + relative, 2 * (_WIDEST_SIGMA_M, _WIDEST_SIGMA_M_S), strict=True)
    sigmas = [NOT_GIVEN if sigma is None or sigma > widest else sigma for sigma, widest in pairs]
    return 1.0, *sigmas, lag_s, source.frame == "itrf", is_position_only
