"""The Kalman filter of one object's difference from its observer.

Bearings cannot tell a relative orbit from the same one at another scale. A filter that corrects a
position and a velocity soon believes that they can, because it linearises about another estimate
each time. This one makes its corrections in the direction and the inverse of the range, and turns
the covariance with them, so that only a burn, the orbit's curve or a ranger narrows the scale.

It carries the observer's orbit too, and compares that with the receiver's filter. So what the
receiver shows of a burn's size goes into the range, and the receiver's own error does not.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from fsw.dynamics.forces import AIR, PRESSURE, drag, shadow_margin_m
from fsw.dynamics.integrator import as_six, time_scale_s
from fsw.dynamics.onboard import OnboardModel, SpacecraftState
from fsw.dynamics.transition import difference_steps
from fsw.navigation.fast_group import FORCE_SCALE_M, LEAST_PROCESS_NOISE_M2_S3
from fsw.navigation.objects.measurements import Measurement, unit
from fsw.navigation.thrust_states import IGNITION_SIGMA_S
from interfaces.astro.arrays import Array
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.frames import rtn_basis
from interfaces.astro.sky import SUN, vector_at

# The state vector. Up to `SCALED`, each grows with the scale of the relative orbit.
GAP, RATE, MOTION = (
    slice(0, 3),
    slice(3, 6),
    slice(0, 6),
)  # The object's less the observer's, in GCRF.
DRAG, SOLAR = 6, 7  # Likewise, of area times coefficient over mass.
FIRST_RANGE = 8  # The range when the object was acquired, to compare with the prior's.
SCALED = slice(0, 9)
BIAS = slice(9, 12)  # As `measurements` orders them.
OWN, STATES = slice(12, 18), 18

_DAY_S = 86400.0
_BULGE_SHARE = 0.5  # of the drag: how it swings between night and day, which the model's does not
_WEATHER_WANDER, _SHAPE_WANDER = 1.0, 0.1  # In a day: of a difference, and of a whole area.
_SCALE_WANDER = 4e-4  # In a radian. It keeps errors that linearising leaves inside the covariance.
_OWN_NOISE_RATIO = 4.0  # Over the receiver's filter's, which has more states to follow forces with.
_OWN_FLOORS = np.repeat([0.02, 5e-5], 3)
_OWN_ERROR_LASTS_RAD = 0.5
_PUSHED_CHI2 = 50.0
_MOST_GROWTH = 2.0  # of the range or its inverse, in one correction by anything but a range


class Observer(NamedTuple):
    """What the receiver's filter knows."""

    craft: SpacecraftState  # With the burns since the relative filter's time.
    drag_ratio: float  # In its present attitude, over that in its own pointing.
    covariance: Array
    noise_m2_s3: float
    burn_sigmas: tuple[float, float]  # Of a burn's size as a share, and of its direction in rad.


class Models(NamedTuple):
    whole: OnboardModel
    oblate: OnboardModel  # J2 alone, for transition matrices


@dataclass(frozen=True)
class RelativeFilter:
    time_s: float
    x: Array
    p: Array

    @property
    def range_m(self) -> float:
        return max(math.hypot(*self.x[GAP]), 1e-3)

    @property
    def range_sigma_m(self) -> float:
        ahead = unit(self.x[GAP])
        return math.sqrt(abs(ahead @ self.p[GAP, GAP] @ ahead))

    def bend_m_s(self) -> Array:
        """The part of the relative velocity that grows with the square of the range.

        The orbit curves away from the line of sight. So an object further along that line is
        higher and slower, if it is to stay on the line: its orbit has the observer's shape.
        """
        place, velocity = self.x[OWN][:3], self.x[OWN][3:]
        radial = unit(place)
        forward = velocity - (climb_m_s := velocity @ radial) * radial
        speed_m_s, radius_m = math.hypot(*forward), math.hypot(*place)
        axes = np.array([radial, forward / speed_m_s])
        p_m = (radius_m * speed_m_s) ** 2 / MU_M3_S2
        e = complex(p_m / radius_m - 1, -climb_m_s * math.sqrt(p_m / MU_M3_S2))

        def velocity_at(at_m: complex) -> complex:
            size_m = abs(at_m) + (e.conjugate() * at_m).real
            return 1j * (at_m / abs(at_m) + e) * math.sqrt(MU_M3_S2 / max(size_m, 1.0))

        gap_m = complex(*axes @ self.x[GAP])
        bend = (velocity_at(radius_m + gap_m) + velocity_at(radius_m - gap_m)) / 2
        bend -= velocity_at(radius_m)
        return np.asarray(bend.real * axes[0] + bend.imag * axes[1])

    def by_scale(self) -> Array:
        """How the states grow with the size of the whole relative orbit, which no bearing shows."""
        slopes = np.zeros(STATES)
        slopes[SCALED] = self.x[SCALED]
        slopes[RATE] += self.bend_m_s()
        return slopes

    def rescalable(self, share: float) -> Self:
        """With this much more doubt of that size."""
        return replace(self, p=self.p + share**2 * np.outer(self.by_scale(), self.by_scale()))

    def object_beside(self, own: SpacecraftState) -> SpacecraftState:
        return SpacecraftState(
            "",
            own.time_s,
            tuple((self.x[MOTION] + own.state).tolist()),
            own.drag_m2_kg + self.x.item(DRAG),
            own.solar_m2_kg + self.x.item(SOLAR),
        )

    def predicted(self, models: Models, observer: Observer, time_s: float, gain: float) -> Self:
        """One step, of a small part of an orbit. `gain` multiplies the relative process noise."""
        step_s, x = time_s - self.time_s, self.x.copy()
        own = replace(observer.craft, time_s=self.time_s, state=tuple(x[OWN].tolist()))
        other = self.object_beside(own)
        own = replace(own, drag_m2_kg=observer.drag_ratio * own.drag_m2_kg)
        x[OWN] = models.whole.path(own, [time_s])[0]
        x[MOTION] = (end := models.whole.path(other, [time_s])[0]) - x[OWN]

        steps = difference_steps(own.state)
        starts = np.array([own.state, other.state])[:, None] + np.vstack(
            [0 * steps, np.diag(steps)]
        )
        ends = models.oblate.paths(other, starts.reshape(-1, 6), [time_s]).reshape(2, 7, 6)
        of_own, of_other = (ends[:, 1:] - ends[:, :1]).mT / steps
        by_drag, by_solar = _area_slopes(models.whole, time_s, end)
        f = np.eye(STATES)
        f[OWN, OWN], f[MOTION, MOTION], f[MOTION, OWN] = of_own, of_other, of_other - of_own
        for column, slope in (DRAG, by_drag), (SOLAR, by_solar):
            f[GAP, column], f[RATE, column] = step_s**2 / 2 * slope, step_s * slope
        p = f @ self.p @ f.T

        # Each force errs by a share of itself, and keeps its sign for about a radian.
        lasts_s, apart = time_scale_s(own.state), min(self.range_m / FORCE_SCALE_M, 1.4)
        drag_m2_kg = (
            abs(other.drag_m2_kg - own.drag_m2_kg) * _WEATHER_WANDER
            + abs(other.drag_m2_kg) * _SHAPE_WANDER
        )
        solar_m2_kg = abs(other.solar_m2_kg) * _SHAPE_WANDER
        air = 2 * lasts_s * _BULGE_SHARE**2 * np.outer(by_drag, by_drag)
        round_m2_s3 = LEAST_PROCESS_NOISE_M2_S3 + apart**2 * observer.noise_m2_s3
        round_m2_s3 += 0.02 * drag_m2_kg**2 * air.trace()  # The wind, and lift.
        round_m2_s3 += 2 * lasts_s * (_SHAPE_WANDER * solar_m2_kg) ** 2 * (by_solar @ by_solar)
        relative = gain * (round_m2_s3 * np.eye(3) + drag_m2_kg**2 * air)
        shared = _OWN_NOISE_RATIO * observer.noise_m2_s3 * np.eye(3) + own.drag_m2_kg**2 * air
        white = np.array([[step_s**3 / 3, step_s**2 / 2], [step_s**2 / 2, step_s]])
        p[MOTION, MOTION] += _blocks(white, relative)
        p[OWN, OWN] += _blocks(white, shared)
        p[DRAG, DRAG] += drag_m2_kg**2 * step_s / _DAY_S
        p[SOLAR, SOLAR] += solar_m2_kg**2 * step_s / _DAY_S
        p[SCALED, SCALED] += _SCALE_WANDER**2 * step_s / lasts_s * np.outer(x[SCALED], x[SCALED])
        for firing in own.firings:
            first_s, last_s = max(firing.start_s, self.time_s), min(firing.end_s, time_s)
            if last_s > first_s:
                thrust_m_s2 = np.divide(firing.force_rtn_n, firing.mean_mass_kg) @ rtn_basis(x[OWN])
                spread = _burn_spread(thrust_m_s2, firing.duration_s, *observer.burn_sigmas)
                lever = np.array([time_s - (first_s + last_s) / 2, 1.0])
                share = (last_s - first_s) / firing.duration_s
                _push(p, _blocks(share * np.outer(lever, lever), spread))
        return type(self)(time_s, x, p)

    def placed(self, observer: Observer) -> Self:
        """On the receiver's orbit, with the gap as it is. A ranger shows the burns far better."""
        x, p = self.x.copy(), self.p.copy()
        x[OWN], p[OWN], p[:, OWN] = observer.craft.state, 0.0, 0.0
        p[OWN, OWN] = observer.covariance
        return type(self)(self.time_s, x, p)

    def following(self, observer: Observer, step_s: float) -> Self:
        """With the observer's orbit as the receiver's filter has it, `step_s` after last time."""
        residual, p = observer.craft.state - self.x[OWN], self.p
        noise = observer.covariance + np.diag(_OWN_FLOORS**2)
        if residual @ np.linalg.solve(p[OWN, OWN] + noise, residual) > _PUSHED_CHI2:
            # A burn failed or ran on. Or else the receiver jumped, and the gap is as it was.
            sizes = np.repeat([math.hypot(*residual[:3]), math.hypot(*residual[3:])], 3)
            spread, p = np.outer(residual, residual) + np.diag(sizes / 4) ** 2, p.copy()
            _push(p, spread)
            p[MOTION, MOTION] += spread
        else:  # Its error lasts, and must not count as new at each step.
            noise *= max(2 * _OWN_ERROR_LASTS_RAD * time_scale_s(observer.craft.state) / step_s, 1)
        return replace(self, p=p)._corrected(np.eye(6, STATES, OWN.start), residual, noise)

    def innovation(self, measured: Measurement) -> tuple[Array, float]:
        """The residual in σ; and how far its widest σ is above the sensor's own."""
        h = _slopes(measured)
        variances, axes = np.linalg.eigh(h @ self.p @ h.T)
        sigmas = np.sqrt(np.abs(variances) + measured.sigma**2)
        return axes @ (measured.residual @ axes / sigmas), float(sigmas[-1]) / measured.sigma

    def updated(self, measured: Measurement, holds_range: bool = False) -> Self:
        """A range that is held keeps its value and its doubt, as in Schmidt's filter."""
        rows = len(measured.residual)
        noise, most = measured.sigma**2 * np.eye(rows), _MOST_GROWTH if rows > 1 else 100.0
        return self._corrected(_slopes(measured), measured.residual, noise, most, holds_range)

    def _corrected(
        self,
        h: Array,
        residual: Array,
        noise: Array,
        most_growth: float = _MOST_GROWTH,
        holds_range: bool = False,
    ) -> Self:
        cross = self.p @ h.T
        gain = np.linalg.solve(h @ cross + noise, cross.T).T
        per_range = self.x[GAP] / self.range_m**2
        if holds_range:
            gain -= np.outer(self.by_scale(), per_range @ gain[GAP])
        farther = float(per_range @ gain[GAP] @ residual)  # The inverse range falls by this share.
        if (allowed := min(max(farther, 1 - most_growth), 1 - 1 / most_growth)) != farther:
            gain *= allowed / farther
        change, kept = gain @ residual, np.eye(STATES) - gain @ h
        change[SCALED] /= 1 - allowed
        turn = np.eye(STATES)
        turn[SCALED, GAP] += np.outer(change[SCALED], per_range)
        turn[SCALED] /= 1 - allowed
        growth, bend_m_s = allowed / (1 - allowed), self.bend_m_s()
        change[RATE] += growth**2 * bend_m_s
        turn[RATE, GAP] += np.outer(2 * growth * (1 + growth) ** 2 * bend_m_s, per_range)
        p = turn @ (kept @ self.p @ kept.T + gain @ noise @ gain.T) @ turn.T
        return type(self)(self.time_s, self.x + change, (p + p.T) / 2)


def _slopes(measured: Measurement) -> Array:
    h = np.zeros((len(measured.residual), STATES))
    h[:, GAP], h[:, BIAS] = measured.by_gap, measured.by_bias
    return h


def _area_slopes(model: OnboardModel, time_s: float, state: Array) -> tuple[Array, Array]:
    """The acceleration for 1 m²/kg, by the air and by sunlight."""
    sky, six = model.sky(time_s, time_s), as_six(state)
    by_drag = by_solar = np.zeros(3)
    if model.field[AIR]:
        by_drag = np.array(drag(model.field, sky, time_s, six, 1.0))
    if model.field[PRESSURE] and shadow_margin_m(sun := vector_at(sky, SUN, time_s), six)[0] > 0:
        by_solar = -model.field[PRESSURE] * unit(np.array(sun))
    return by_drag, by_solar


def _burn_spread(thrust_m_s2: Array, duration_s: float, size: float, tilt_rad: float) -> Array:
    """The covariance of a whole burn's Δv."""
    along = np.outer(thrust_m_s2, thrust_m_s2)
    aside = along.trace() * np.eye(3) - along
    length_s2 = (size * duration_s) ** 2 + min(IGNITION_SIGMA_S, duration_s / 3) ** 2
    return length_s2 * along + (tilt_rad * duration_s) ** 2 * aside


def _push(p: Array, spread: Array) -> None:
    """What moves the observer moves the gap the other way."""
    p[OWN, OWN] += spread
    p[MOTION, MOTION] += spread
    p[OWN, MOTION] -= spread
    p[MOTION, OWN] -= spread


def _blocks(weights: Array, block: Array) -> Array:
    """The Kronecker product, in a tenth of numpy's time."""
    return (weights[:, None, :, None] * block[None, :, None, :]).reshape(6, 6)
