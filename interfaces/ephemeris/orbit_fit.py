"""Batch least squares: the orbit, with its burns, that passes nearest to a table of fixes."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from interfaces.astro.arrays import Array, IntArray, Mask, State
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.frames import rtn_basis
from interfaces.config.environment import Environment
from interfaces.ephemeris import fitting
from interfaces.timebase import NS_PER_S

FINE_FORCES = Environment(preset="real", atmosphere=False)
NO_ORBIT = "no orbit passes through its positions; check their frame and units"

_NUDGES = np.repeat([1.0, 1e-3], 3)  # m and m/s, for finite differences
_FIX_SIGMAS = np.repeat([1.0, 1e-2], 3)  # Only their ratio matters much.
_NODES_A_RADIAN = 8
_FEWEST_FOR_POSITIONS = 40  # With so many, positions give the velocity better than a receiver.
_ROUGH_STEP_M, _LAST_STEP_M = 100.0, 5.0  # The last is taken linearly.
_MOST_ITERATIONS = 12
_OUTLIER_MEDIANS = 10.0
_FEWEST_FOR_OUTLIERS = 12
_PREFERENCE = 1.5  # A model gives way only to one whose residuals are this much smaller.


class Burn(NamedTuple):
    """A steady push on the RTN axes."""

    start_ns: int
    duration_ns: int
    dv_rtn_m_s: Array
    sigmas: Sequence[float] = ()
    """For a first guess: how far each part of the Δv may be off, and then the time in s."""


Path = Callable[[Environment, State, Sequence[Burn], IntArray], Array]
"""The states at rising instants, from the state at the first of them."""


class Trajectory(NamedTuple):
    """States at nodes, and the transition matrix from the first node to each."""

    nodes_ns: IntArray
    states: Array
    transitions: Array

    def responses(self, spans_ns: Sequence[tuple[int, int]] | IntArray, rows: IntArray) -> Array:
        """[row, 6, span, 3]: what 1 m/s on each RTN axis, spread over a span, does to a state."""
        kicks = np.linalg.inv(self.transitions)[:, :, 3:] @ rtn_basis(self.states).mT
        starts_ns, ends_ns = np.reshape(spans_ns, (-1, 2)).T
        done = np.clip((self.nodes_ns[:, None] - starts_ns) / (ends_ns - starts_ns), 0, 1)
        steps = np.diff(done, axis=0)[:, None, :, None] * (kicks[1:] + kicks[:-1])[:, :, None] / 2
        sums = np.concatenate([np.zeros_like(steps[:1]), np.cumsum(steps, axis=0)])[rows]
        return (self.transitions[rows] @ sums.reshape(len(rows), 6, -1)).reshape(sums.shape)

    def slopes(self, burns: Sequence[Burn], rows: IntArray) -> Array:
        """[row, 6, parameter]: by the first state, and then each burn's Δv and its delay in s."""
        spans_ns = [(burn.start_ns, burn.start_ns + burn.duration_ns) for burn in burns]
        columns, by_dv = [self.transitions[rows]], self.responses(spans_ns, rows)
        for k, burn in enumerate(burns):
            middle_ns = burn.start_ns + burn.duration_ns // 2
            node = np.searchsorted(self.nodes_ns[:-1], middle_ns)
            position, velocity = self.states[node].reshape(2, 3)
            dv_m_s = burn.dv_rtn_m_s @ rtn_basis(self.states[node])
            turn_m_s2 = np.cross(np.cross(position, velocity), dv_m_s) / (position @ position)
            slip = np.linalg.solve(self.transitions[node], np.r_[-dv_m_s, turn_m_s2])
            by_delay = self.transitions[rows] @ slip * (self.nodes_ns[rows] > middle_ns)[:, None]
            columns += by_dv[:, :, k], by_delay[..., None]
        return np.concatenate(columns, axis=2)


class Fit(NamedTuple):
    forces: Environment
    trajectory: Trajectory
    burns: tuple[Burn, ...]
    rows: IntArray
    """The node of each fix."""

    residuals: Array
    priors: tuple[Array, Array]
    """For each parameter of `Trajectory.slopes`: the first guess less the fit, and its σ."""

    @property
    def noise_m(self) -> float:
        """The RMS residual on an axis, outliers apart."""
        kept = self.residuals[inliers(self.residuals), :3]
        return float(np.sqrt(np.sum(kept**2) / max(kept.size - 6, 1)))


def coasting(propagate: fitting.Propagator) -> Path:
    """For a fit with no burns."""

    def path(forces: Environment, state: State, _: Sequence[Burn], instants_ns: IntArray) -> Array:
        later = fitting.coast(propagate, forces, int(instants_ns[0]), state, instants_ns[1:])
        return np.vstack([state, later])

    return path


def fit_orbit(
    path: Path,
    forces: Environment,
    instants_ns: IntArray,
    fixes: Array,
    burns: Sequence[Burn] = (),
    wanted_ns: Sequence[int] = (),
) -> Fit:
    """Takes two or more states or positions, and first guesses of any burns among them.

    The trajectory also has a node at each wanted instant. Raises ValueError if no orbit fits.
    """
    cheap = Environment(gravity_degree=min(forces.gravity_degree, 2))
    state, radian_ns = _first_guess(instants_ns, fixes), radian_of(fixes)
    regular_ns = np.arange(instants_ns[0], instants_ns[-1], radian_ns // _NODES_A_RADIAN)
    steady_ns = np.unique(np.r_[instants_ns, regular_ns, np.array(wanted_ns, dtype=np.int64)])
    sigmas = np.concatenate([1e6 * _NUDGES, *(burn.sigmas for burn in burns)])
    offsets, width = np.zeros(len(sigmas)), useful_width(fixes)

    # Cheap forces give the slopes and most of the way, on ever longer arcs so as not to go astray.
    reaches_ns = [ns for ns in radian_ns * 4 ** np.arange(8) if ns < np.ptp(instants_ns) / 2]
    stages = [(cheap, ns) for ns in (*reaches_ns, np.ptp(instants_ns))]
    for model, reach_ns in [*stages, (forces, np.ptp(instants_ns))]:
        count = max(int(np.searchsorted(instants_ns, instants_ns[0] + reach_ns, "right")), 2)
        for _ in range(_MOST_ITERATIONS):
            flown = moved(burns, offsets)
            edges_ns = [ns for b in flown for ns in (b.start_ns, b.start_ns + b.duration_ns)]
            nodes_ns = np.union1d(steady_ns, np.array(edges_ns, dtype=np.int64))
            nodes_ns = nodes_ns[(nodes_ns >= instants_ns[0]) & (nodes_ns <= instants_ns[count - 1])]
            trajectory = _linearised(path, model, cheap, state + offsets[:6], flown, nodes_ns)
            rows = np.searchsorted(nodes_ns, instants_ns[:count])
            residuals = fixes[:count] - trajectory.states[rows, : fixes.shape[1]]
            slopes, kept = trajectory.slopes(flown, rows), inliers(residuals)
            weighted = (slopes[kept, :width] / _FIX_SIGMAS[:width, None]).reshape(-1, len(sigmas))
            misses = (residuals[kept, :width] / _FIX_SIGMAS[:width]).ravel()
            weighted[:, 6:] *= model is not cheap  # Or burns would stand in for what it lacks.
            design = np.vstack([weighted * sigmas, np.eye(len(sigmas))])
            step = sigmas * np.linalg.lstsq(design, np.r_[misses, -offsets / sigmas])[0]
            offsets += step
            largest_m = np.abs(slopes[:, :3] @ step).max()
            if largest_m < (_ROUGH_STEP_M if model is cheap else _LAST_STEP_M):
                break
        else:
            if model is not cheap:
                raise ValueError(NO_ORBIT)
    change = trajectory.slopes(flown, np.arange(len(nodes_ns))) @ step
    trajectory = trajectory._replace(states=trajectory.states + change)
    residuals -= change[rows, : fixes.shape[1]]
    return Fit(forces, trajectory, moved(burns, offsets), rows, residuals, (-offsets, sigmas))


def best_fit(path: Path, models: Iterable[Environment], instants_ns: IntArray, fixes: Array) -> Fit:
    """With the model that fits best; or with one of the first two, if that fits about as well."""
    fits = []
    for model in dict.fromkeys(models):
        with suppress(ValueError):
            fits.append(fit_orbit(path, model, instants_ns, fixes))
    if not fits:
        _first_guess(instants_ns, fixes)  # It may know a better reason.
        raise ValueError(NO_ORBIT)
    best = min(fits, key=lambda fit: fit.noise_m)
    return next((f for f in fits[:2] if f.noise_m <= _PREFERENCE * best.noise_m + 1e-4), best)


def radian_of(fixes: Array) -> int:
    """The time in ns in which a circular orbit at their mean height turns by a radian."""
    radius_m = np.linalg.norm(fixes[:, :3], axis=1).mean()
    return round(NS_PER_S * np.sqrt(radius_m**3 / MU_M3_S2))


def useful_width(fixes: Array) -> int:
    """How many of their columns a fit takes."""
    return 3 if len(fixes) >= _FEWEST_FOR_POSITIONS else fixes.shape[1]


def inliers(residuals: Array) -> Mask:
    sizes_m = np.linalg.norm(residuals[:, :3], axis=1)
    is_usual = sizes_m <= _OUTLIER_MEDIANS * np.median(sizes_m) + 1e-3
    return np.asarray(is_usual | (len(sizes_m) < _FEWEST_FOR_OUTLIERS))


def moved(burns: Sequence[Burn], change: Array) -> tuple[Burn, ...]:
    """After this change in the parameters of `Trajectory.slopes`."""
    return tuple(
        burn._replace(
            start_ns=burn.start_ns + round(own[3] * NS_PER_S), dv_rtn_m_s=burn.dv_rtn_m_s + own[:3]
        )
        for burn, own in zip(burns, change[6:].reshape(-1, 4), strict=True)
    )


def _linearised(
    path: Path,
    forces: Environment,
    cheap: Environment,
    state: State,
    burns: Sequence[Burn],
    nodes_ns: IntArray,
) -> Trajectory:
    rough = path(cheap, state, burns, nodes_ns)
    nudged = [path(cheap, state + nudge, burns, nodes_ns) - rough for nudge in np.diag(_NUDGES)]
    states = rough if forces == cheap else path(forces, state, burns, nodes_ns)
    if not np.isfinite(states).all():
        raise ValueError(NO_ORBIT)
    return Trajectory(nodes_ns, states, np.stack(nudged, axis=-1) / _NUDGES)


def _first_guess(instants_ns: IntArray, fixes: Array) -> State:
    """With no velocity, from the first two positions, by the f and g functions of a circle."""
    if fixes.shape[1] == 6:
        return fixes[0]
    first, second = fixes[:2]
    rate_rad_s = np.sqrt(MU_M3_S2 / np.linalg.norm(first) ** 3)
    turn_rad = rate_rad_s * (instants_ns[1] - instants_ns[0]) / NS_PER_S
    if turn_rad > np.pi / 2:
        raise ValueError(
            "it has no velocities, and its positions are over a quarter of an orbit apart"
        )
    return np.r_[first, (second - np.cos(turn_rad) * first) * rate_rad_s / np.sin(turn_rad)]
