"""What each burn achieved, by a batch fit through the fixes on both sides of it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from groundsim.daily.day import Assessment, Service
from groundsim.daily.fixes import Fixes
from groundsim.daily.inputs import DAY_S, Inputs
from groundsim.scenario.model import Spacecraft
from groundsim.scenario.start import body_of, first_bodies
from groundsim.truth.disturbances import Disturbance, timeline_of
from groundsim.truth.fleet import Fleet
from interfaces.astro.arrays import Array, IntArray, State
from interfaces.astro.elements import Orbit
from interfaces.astro.frames import rtn_basis
from interfaces.config.environment import Environment
from interfaces.config.vehicle import Thruster
from interfaces.ephemeris.orbit_fit import FINE_FORCES, Burn, Fit, fit_orbit, radian_of
from interfaces.ephemeris.smoother import Smoothed, smooth
from interfaces.ephemeris.timescales import instant_of
from interfaces.messages.telemetry import Telemetry
from interfaces.timebase import NEVER_NS, to_ns, to_s

_REACH_ORBITS = 2  # on each side; further off, the drag blurs more than the fixes add
_ESTIMATES_A_RESIDUAL = 3
_LEAST_DOUBT_M_S, _DRAG_SIGMA_M_S2, _NIL = 1e-3, 1e-5, 1e-9
_SHORTEST_NS = to_ns(0.01)
MISTIMED_S = 600.0
_MOST_MISTIMED = 6  # The times of more burns in one fit cannot be told apart.
_MISTIMED_RATIO = 1.5  # of the residuals, with the commanded times and with free ones
_RATING_SIGMA = 0.07  # How far a sound thruster is off, in size or direction, as a share.
_PLAUSIBLE_SIGMAS = 3.5
# No burn is the square pulse that is fitted. SPOT-5's precise orbit shows errors of this size.
_SHAPE_SIGMA_M_S = 1e-4


class Assessor:
    """Burns that start in one block of time share a fit, whichever day it is made on."""

    def __init__(self, inputs: Inputs, craft: Spacecraft) -> None:
        self._craft, self._fixes = craft, inputs.fixes[craft.name]
        self._epoch, self._origin_ns = inputs.scenario.epoch, instant_of(inputs.scenario.epoch)
        self._forces = inputs.traits.forces or FINE_FORCES
        self._noise_m = inputs.traits.position_noise_m
        state = first_bodies(inputs.scenario)[inputs.scenario.names.index(craft.name)].state
        hours = math.ceil(_REACH_ORBITS * Orbit.from_state(state).period_s / 3600)
        self._reach_ns = to_ns(min(3600 * hours, DAY_S))

    def assess(self, ledger: Sequence[Assessment]) -> list[Assessment]:
        """The spacecraft's burns again, with new figures for those that are not final."""
        blocks = defaultdict(list)
        for entry in ledger:
            blocks[entry.burn.start_ns // self._reach_ns].append(entry)
        assessed = []
        for block, own in blocks.items():
            if not all(entry.is_final for entry in own):
                anew = self._of_a_block(block, own, ledger)
                own = [old if old.is_final else new for old, new in zip(own, anew, strict=True)]
            assessed += own
        return assessed

    def fixes_for_tomorrow(self, ledger: Iterable[Assessment], service: Service | None) -> Fixes:
        """Those after the restart file, and all that the fit of an open or a later burn takes."""
        open_ns = (e.burn.start_ns for e in self._own(ledger) if not e.is_final)
        # The filter tells of an unannounced burn within a block or so.
        since_ns = min([service.time_ns - self._reach_ns if service else 0, *open_ns])
        first_ns = min(self._first_needed_ns(since_ns), int(self._fixes.times_ns[-2]))
        return self._fixes.between(first_ns, self._fixes.last_ns)

    def residuals(
        self, telemetry: Iterable[Telemetry], ledger: Iterable[Assessment]
    ) -> tuple[IntArray, Array]:
        """Each fix less the filter's estimate of some minutes before, on the RTN axes."""
        rows = [row for row in telemetry if row.spacecraft == self._craft.name]
        flown = [e.model_copy(update={"burn": e.as_achieved}) for e in self._own(ledger)]
        times_ns, misses_m = [np.zeros(0, dtype=np.int64)], [np.zeros((0, 3))]
        rows = rows[::_ESTIMATES_A_RESIDUAL]
        for row, end_ns in zip(rows, [*(row.time_ns for row in rows[1:]), NEVER_NS], strict=False):
            fixes = self._fixes.between(row.time_ns + 1, end_ns)
            if len(fixes.times_ns) and row.velocity_m_s:
                near = (
                    e for e in flown if row.time_ns < e.burn.end_ns and e.burn.start_ns < end_ns
                )
                instants_ns = self._origin_ns + np.r_[row.time_ns, fixes.times_ns]
                state = np.array(row.position_m + row.velocity_m_s)
                path = self._path(self._forces, state, self._pushes(near), instants_ns)[1:]
                times_ns.append(fixes.times_ns)
                misses_m.append(
                    np.einsum("nij,nj->ni", rtn_basis(path), (fixes.states - path)[:, :3])
                )
        return np.concatenate(times_ns), np.concatenate(misses_m)

    def _own(self, ledger: Iterable[Assessment]) -> list[Assessment]:
        return [entry for entry in ledger if entry.burn.spacecraft == self._craft.name]

    def _first_needed_ns(self, time_ns: int) -> int:
        """The first fix that the fit of a burn at this time takes."""
        times_ns = self._fixes.times_ns
        before = int(np.searchsorted(times_ns, time_ns - time_ns % self._reach_ns, "right")) - 1
        return int(times_ns[max(before, 0)]) - self._reach_ns

    def _path(
        self, forces: Environment, state: State, burns: Sequence[Burn], instants_ns: IntArray
    ) -> Array:
        pushes = (
            Disturbance(
                start_ns := burn.start_ns - self._origin_ns,
                start_ns + burn.duration_ns,
                tuple(burn.dv_rtn_m_s / to_s(burn.duration_ns)),
            )
            for burn in burns
        )
        body = body_of(self._craft, state)._replace(disturbances=timeline_of(pushes))
        origin_s = to_s(int(instants_ns[0]) - self._origin_ns)
        fleet = Fleet(forces, self._epoch, [body], origin_s=origin_s)
        return fleet.advance(instants_ns - instants_ns[0])[:, 0, :6]

    def _pushes(self, ledger: Iterable[Assessment], timing_sigma_s: float = 1.0) -> list[Burn]:
        """As commanded, or as first seen."""
        return [
            Burn(
                self._origin_ns + entry.burn.start_ns,
                max(entry.burn.duration_ns, _SHORTEST_NS),
                np.array(entry.burn.dv_rtn_m_s),
                (
                    *3 * [max(math.hypot(*entry.burn.dv_rtn_m_s), _LEAST_DOUBT_M_S)],
                    timing_sigma_s if entry.is_commanded else MISTIMED_S,
                ),
            )
            for entry in ledger
        ]

    def _of_a_block(
        self, block: int, own: list[Assessment], ledger: Sequence[Assessment]
    ) -> list[Assessment]:
        times_ns = self._fixes.times_ns
        end_ns = max((block + 1) * self._reach_ns, *(entry.burn.end_ns for entry in own))
        after_ns = int(times_ns[np.searchsorted(times_ns[:-1], end_ns)])
        first_ns, last_ns = self._first_needed_ns(block * self._reach_ns), after_ns + self._reach_ns
        fixes = self._fixes.between(first_ns, last_ns)
        own = [
            entry.model_copy(update={"is_final": last_ns <= self._fixes.last_ns}) for entry in own
        ]
        if len(fixes.times_ns) < 3:
            return own
        inside = [
            entry
            for entry in ledger
            if entry.burn.end_ns > fixes.times_ns[0] and entry.burn.start_ns < fixes.last_ns
        ]
        try:
            smoothed = self._fitted(fixes, inside)
        except ValueError:
            return own
        dvs_m_s, sigmas_m_s = _with_ratings(inside, smoothed, self._craft.thruster)
        found = {
            entry.burn: {
                "achieved_rtn_m_s": tuple(dvs_m_s[k].tolist()),
                "sigma_rtn_m_s": tuple(sigmas_m_s[k].tolist()),
                "delay_s": to_s(burn.start_ns - self._origin_ns - entry.burn.start_ns),
            }
            for k, (entry, burn) in enumerate(zip(inside, smoothed.burns, strict=False))
        }
        return [entry.model_copy(update=found.get(entry.burn, {})) for entry in own]

    def _fitted(self, fixes: Fixes, ledger: list[Assessment]) -> Smoothed:
        arc = fixes.arc(self._origin_ns)
        instants_ns, states = arc.instants_ns, arc.states
        if states.shape[1] == 3:  # It needs two positions in a row to start from.
            first = int(np.argmax(np.diff(instants_ns) < radian_of(states)))
            instants_ns, states = instants_ns[first:], states[first:]
        span_ns = int(np.ptp(instants_ns))
        doubts = _NIL, _DRAG_SIGMA_M_S2 * to_s(span_ns), _NIL, _NIL
        drag = Burn(int(instants_ns[0]), span_ns, np.zeros(3), doubts)
        fitted = partial(fit_orbit, self._path, self._forces, instants_ns, states)
        fit = fitted([*self._pushes(ledger), drag])
        # A burn at another time either fits badly, or passes for one in another direction.
        is_poor = fit.noise_m > _MISTIMED_RATIO * self._noise_m
        if len(ledger) <= _MOST_MISTIMED and (is_poor or _off_share(ledger, fit) > _RATING_SIGMA):
            with suppress(ValueError):
                free = fitted([*self._pushes(ledger, MISTIMED_S), drag])
                is_nearer = _off_share(ledger, fit) > 3 * _off_share(ledger, free) + _RATING_SIGMA
                fit = free if is_nearer or fit.noise_m > _MISTIMED_RATIO * free.noise_m else fit
        return smooth(fit)


def _off_share(ledger: Sequence[Assessment], fit: Fit) -> float:
    """How far the fitted burns are from their commands, over the size of those."""
    pairs = [(e.burn, b) for e, b in zip(ledger, fit.burns, strict=False) if e.is_commanded]
    off_m_s = sum(math.dist(told.dv_rtn_m_s, found.dv_rtn_m_s) for told, found in pairs)
    return off_m_s / (sum(math.hypot(*told.dv_rtn_m_s) for told, _ in pairs) or 1.0)


def _with_ratings(
    ledger: Sequence[Assessment], smoothed: Smoothed, thruster: Thruster | None
) -> tuple[Array, Array]:
    """The commands settle what the fixes cannot, such as how neighbouring burns share their sum.

    Burns scatter about one poorly known strength. A burn that plainly went otherwise is left out.
    """
    dvs_m_s = np.ravel([burn.dv_rtn_m_s for burn in smoothed.burns])
    covariance = smoothed.burn_covariance + _SHAPE_SIGMA_M_S**2 * np.eye(len(dvs_m_s))
    scatter, along = np.zeros_like(covariance), thruster.thrust_sigma if thruster else _RATING_SIGMA
    commands_m_s, is_used = np.zeros_like(dvs_m_s), np.zeros(len(dvs_m_s), dtype=bool)
    for k, entry in enumerate(ledger):
        own, dv_m_s = slice(3 * k, 3 * k + 3), np.array(entry.burn.dv_rtn_m_s)
        loose = _RATING_SIGMA**2 * (dv_m_s @ dv_m_s) * np.eye(3)
        scatter[own, own] = loose + (along**2 - _RATING_SIGMA**2) * np.outer(dv_m_s, dv_m_s)
        commands_m_s[own], miss_m_s = dv_m_s, dv_m_s - dvs_m_s[own]
        surprise = miss_m_s @ np.linalg.solve(covariance[own, own] + loose, miss_m_s)
        is_used[own] = entry.is_commanded and surprise < _PLAUSIBLE_SIGMAS**2
    total = covariance + scatter + _RATING_SIGMA**2 * np.outer(commands_m_s, commands_m_s)
    gain = covariance[:, is_used] @ np.linalg.inv(total[np.ix_(is_used, is_used)])
    dvs_m_s += gain @ (commands_m_s - dvs_m_s)[is_used]
    variances = np.diag(covariance - gain @ covariance[is_used])
    sigmas_m_s = np.sqrt(np.abs(variances) + _SHAPE_SIGMA_M_S**2)
    return dvs_m_s.reshape(-1, 3), sigmas_m_s.reshape(-1, 3)
