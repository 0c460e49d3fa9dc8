"""One state with the manoeuvres around it, as an OPM or a CDM gives, carried to another time."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from interfaces.astro.arrays import Array, State
from interfaces.astro.frames import rtn_basis
from interfaces.config.environment import Environment
from interfaces.ephemeris import fitting
from interfaces.ephemeris.arcs import SAME_INSTANT_NS, check_sizes
from interfaces.ephemeris.entries import MAX_AGE_DAYS
from interfaces.ephemeris.fitting import Propagator
from interfaces.ephemeris.frames import known_frame, to_gcrf
from interfaces.ephemeris.timescales import utc_text
from interfaces.files.errors import excerpt
from interfaces.timebase import NS_PER_S

_PIECE_NS = 2 * NS_PER_S  # of a finite burn, flown as an impulse: good to millimetres for 1 m/s
_MOST_PIECES = 500
_UNDO_ITERATIONS = 12


class Manoeuvre(NamedTuple):
    start_ns: int
    duration_ns: int
    frame: str
    dv_m_s: Sequence[float]
    mass_ratio: float = 1.0  # after over before: a lighter spacecraft speeds up faster


@dataclass(frozen=True)
class SingleState:
    first_ns: int
    state: State
    manoeuvres: tuple[Manoeuvre, ...] = ()

    @classmethod
    def given_in(
        cls, frame: str, instant_ns: int, state: Sequence[float], frozen_ns: int | None = None
    ) -> Self:
        instants_ns = np.array([instant_ns])
        check_sizes(
            instants_ns, states := to_gcrf(frame, instants_ns, np.array([state]), frozen_ns)
        )
        return cls(instant_ns, states[0])

    def state_at(self, instant_ns: int, propagate: Propagator, forces: Environment) -> State:
        if abs(instant_ns - self.first_ns) > MAX_AGE_DAYS * 86400 * NS_PER_S:
            raise ValueError(
                f"its state is of {utc_text(self.first_ns)[:10]}, over {MAX_AGE_DAYS} days from"
                " the scenario's epoch; move the epoch or leave it out"
            )
        if abs(instant_ns - self.first_ns) < SAME_INSTANT_NS:
            instant_ns = self.first_ns
        if later := [m for m in self.manoeuvres if m.start_ns + m.duration_ns >= instant_ns]:
            logging.getLogger(__name__).warning(
                "The orbit file's manoeuvres after the start are not flown. The first is at %s.",
                utc_text(min(manoeuvre.start_ns for manoeuvre in later)),
            )
        return self.carried(instant_ns, propagate, forces)

    def carried(self, instant_ns: int, propagate: Propagator, forces: Environment) -> State:
        """Through the manoeuvres, either way. At an impulse, the state is the one before it."""

        def coast(state: State, start_ns: int, end_ns: int) -> State:
            if start_ns == end_ns:
                return state
            return fitting.coast(propagate, forces, start_ns, state, np.array([end_ns]))[0]

        low_ns, high_ns = sorted((self.first_ns, instant_ns))
        backwards = instant_ns < self.first_ns
        impulses = [each for m in self.manoeuvres for each in _impulses(m, low_ns, high_ns)]
        state, now_ns = self.state, self.first_ns
        for at_ns, change in sorted(impulses, key=lambda pair: pair[0], reverse=backwards):
            arrived = state = coast(state, now_ns, at_ns)
            # The axes of an impulse are those of the state before it, which undoing must seek.
            for _ in range(_UNDO_ITERATIONS if backwards else 1):
                state = arrived + np.r_[0, 0, 0, change(state)] * (-1 if backwards else 1)
            now_ns = at_ns
        return coast(state, now_ns, instant_ns)


def _impulses(
    manoeuvre: Manoeuvre, low_ns: int, high_ns: int
) -> Iterator[tuple[int, Callable[[State], Array]]]:
    """The part of a manoeuvre between two instants: when, and the change of velocity in GCRF."""
    start_ns, duration_ns, frame, dv_m_s, mass_ratio = manoeuvre

    def impulse(at_ns: int, share: float) -> tuple[int, Callable[[State], Array]]:
        dv = share * np.array(dv_m_s)

        def change(state: State) -> Array:
            whole = dv @ _axes(frame, at_ns, state)
            # In a finite burn the axes turn with the velocity, so take them halfway.
            halfway = state + np.r_[0, 0, 0, whole / 2]
            return dv @ _axes(frame, at_ns, halfway) if duration_ns else whole

        return at_ns, change

    if not duration_ns:
        if low_ns <= start_ns < high_ns:
            yield impulse(start_ns, 1.0)
        return
    first_ns, last_ns = max(start_ns, low_ns) - start_ns, min(duration_ns, high_ns - start_ns)
    if first_ns < last_ns:
        pieces = min(math.ceil((last_ns - first_ns) / _PIECE_NS), _MOST_PIECES)
        edges_ns = np.linspace(first_ns, last_ns, pieces + 1)
        done = edges_ns / duration_ns
        if mass_ratio < 1:
            done = np.log1p((mass_ratio - 1) * done) / math.log(mass_ratio)
        for middle_ns, share in zip((edges_ns[1:] + edges_ns[:-1]) / 2, np.diff(done), strict=True):
            yield impulse(start_ns + int(middle_ns), share)


def _axes(frame: str, instant_ns: int, state: State) -> Array:
    """Rows: the frame's axes in GCRF."""
    name = frame.strip().upper().removesuffix("_ROTATING").removesuffix("_INERTIAL")
    if name in ("RTN", "RSW", "RIC", "QSW", "UVW"):
        return rtn_basis(state)
    if name in ("TNW", "VNC", "VNB"):
        along, normal = state[3:] / np.linalg.norm(state[3:]), rtn_basis(state)[2]
        inward = np.cross(normal, along)
        return np.array([along, inward, normal] if name == "TNW" else [along, normal, -inward])
    if not known_frame(name):
        raise ValueError(
            f"MAN_REF_FRAME = {excerpt(frame)} is not supported; use RTN, TNW or a state's frame"
        )
    return to_gcrf(name, np.full(3, instant_ns), np.eye(3))
