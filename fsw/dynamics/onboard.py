"""The onboard model as the rest of the flight side uses it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from fsw.dynamics import integrator
from fsw.dynamics.areas import held_areas_m2, own_areas_m2
from fsw.dynamics.forces import Six, Three, pack_field
from fsw.dynamics.turning import Four, Turning
from interfaces.astro.arrays import Array, State
from interfaces.astro.averaging import MAX_ECCENTRICITY
from interfaces.astro.constants import EARTH_RADIUS_M, MU_M3_S2
from interfaces.astro.elements import Orbit
from interfaces.astro.frames import rtn_basis
from interfaces.astro.sky import NO_SKY, SUN, sky_table
from interfaces.config.body import RigidBody
from interfaces.config.environment import Environment

_LONGEST_PERIOD_S = 60 * 86400.0
_MOST_DV_IN_A_STEP_M_S = 60.0
_OWN_DRAG = np.zeros(0), np.ones(1)


@dataclass(frozen=True)
class Hold:
    """An attitude that is held in RTN. The turn to it begins at its start, and back at its end."""

    start_s: float
    end_s: float
    quaternion: Four


@dataclass(frozen=True)
class FiniteBurn:
    """A stretch of constant force on the RTN axes, as the thruster is expected to deliver it."""

    start_s: float
    duration_s: float
    force_rtn_n: Three
    mass_kg: float  # at the start
    flow_kg_s: float
    attitude: Four | None = None  # That a body turns to for it.
    nozzle: int = 0
    slew_s: float = 0.0  # from its own pointing

    def flown_by(self, turning: Turning | None) -> "FiniteBurn":
        """With the attitude that this body takes for it."""
        if not (turning and (aim := turning.for_burn(self.force_rtn_n))):
            return self
        slew_s = turning.slew_s(aim.angle_rad)
        return replace(self, attitude=aim.attitude, nozzle=aim.nozzle, slew_s=slew_s)

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s

    @property
    def final_mass_kg(self) -> float:
        return self.mass_kg - self.flow_kg_s * self.duration_s

    @property
    def mean_mass_kg(self) -> float:
        return (self.mass_kg + self.final_mass_kg) / 2

    def pieces(self) -> "list[FiniteBurn]":
        """Itself; or if it changes the speed by much, parts that one step each can follow."""
        dv_m_s = math.hypot(*self.force_rtn_n) * self.duration_s / self.mass_kg
        if not _MOST_DV_IN_A_STEP_M_S < dv_m_s < math.inf:
            return [self]
        count = min(math.ceil(dv_m_s / _MOST_DV_IN_A_STEP_M_S), 100)
        span_s = self.duration_s / count
        return [
            replace(
                self,
                start_s=self.start_s + k * span_s,
                duration_s=span_s,
                mass_kg=self.mass_kg - k * span_s * self.flow_kg_s,
            )
            for k in range(count)
        ]


@dataclass(frozen=True)
class SpacecraftState:
    """All that is needed to predict one spacecraft. Times are seconds since the epoch."""

    name: str
    time_s: float
    state: Six
    drag_m2_kg: float = 0.0  # area times coefficient over mass
    solar_m2_kg: float = 0.0
    firings: tuple[FiniteBurn, ...] = ()  # in order of time
    is_leaving: bool = False  # It has a new goal, and waits its turn to plan.
    mean_drag_m2_kg: float | None = None  # Of the last days, for a forecast of weeks.
    faces_m2: Three | None = None  # if it has a body
    area_m2: float = 0.0  # The mean in the body's own pointing, which both drags are for.
    holds: tuple[Hold, ...] = ()  # in order of time

    def drag_ratio(self, attitude: Four) -> float:
        """The drag in this attitude over that in its own pointing."""
        if not (self.faces_m2 and self.area_m2):
            return 1.0
        return float(held_areas_m2(self.faces_m2, attitude, self.state)) / self.area_m2

    def drag_steps(self, firings: Sequence[FiniteBurn]) -> tuple[Array, Array]:
        """When its `drag_ratio` changes, counted from its time; and the ratios around those."""
        if not (self.faces_m2 and self.area_m2 and self.drag_m2_kg):
            return _OWN_DRAG
        turned = [firing for firing in (*self.firings, *firings) if firing.attitude]
        if not (attitudes := [h.quaternion for h in self.holds] + [f.attitude for f in turned]):
            return _OWN_DRAG
        # Later spans cover earlier ones. In a slew it shows the mean over all directions.
        spans_s = [(f.start_s - f.slew_s, f.end_s + f.slew_s) for f in turned]
        spans_s += [(h.start_s, h.end_s) for h in self.holds] + [
            (f.start_s, f.end_s) for f in turned
        ]
        areas_m2 = [sum(self.faces_m2) / 2] * len(turned)
        areas_m2 += held_areas_m2(self.faces_m2, np.array(attitudes), self.state).tolist()
        edges_s = np.unique(spans_s)
        shown_m2 = np.full(len(edges_s) + 1, self.area_m2)
        for (first, last), area_m2 in zip(np.searchsorted(edges_s, spans_s), areas_m2, strict=True):
            shown_m2[first + 1 : last + 1] = area_m2
        return edges_s - self.time_s, shown_m2 / self.area_m2


class OnboardModel:
    def __init__(self, environment: Environment, epoch: datetime) -> None:
        self.environment = environment
        self.epoch = epoch
        self.field = pack_field(environment)

    def sky(self, first_s: float, last_s: float) -> Array:
        if not self.environment.needs_sky:
            return NO_SKY
        return sky_table(self.epoch, first_s, last_s, self.environment.earth_orientation)

    def with_body(self, craft: SpacecraftState, body: RigidBody) -> SpacecraftState:
        """From the rated areas to those of its own pointing, on this orbit and in this season."""
        table = sky_table(self.epoch, craft.time_s, craft.time_s)
        sun_m = tuple(table[np.searchsorted(table[:, 0], craft.time_s), SUN : SUN + 3].tolist())
        is_nadir = body.pointing == "nadir"
        drag_m2, solar_m2 = own_areas_m2(body.faces_m2, is_nadir, craft.state, sun_m)
        ratio, mean_m2_kg = drag_m2 / (body.drag_area_m2 or 1.0), craft.mean_drag_m2_kg
        return replace(
            craft,
            drag_m2_kg=ratio * craft.drag_m2_kg,
            mean_drag_m2_kg=mean_m2_kg and ratio * mean_m2_kg,
            solar_m2_kg=craft.solar_m2_kg * solar_m2 / (body.srp_area_m2 or 1.0),
            faces_m2=body.faces_m2,
            area_m2=drag_m2,
        )

    def truncated(self, degree: int, order: int) -> "OnboardModel":
        """The same model with no gravity beyond this degree and order. Order 0 is far quicker."""
        degree = min(degree, self.environment.gravity_degree)
        order = min(order, degree, self.environment.gravity_order)
        keys = {"gravity_degree": degree, "gravity_order": order}
        return onboard_model(self.environment.model_copy(update=keys), self.epoch)

    def omitted_gravity_m_s2(self, radius_m: float) -> float:
        """The RMS over a sphere of the bundled field's harmonics that this model leaves out."""
        cosine, sine = self.environment.coefficients
        n, m = np.indices(cosine.shape)
        held = (n <= self.environment.gravity_degree) & (m <= self.environment.gravity_order)
        power = (n + 1) * (2 * n + 1) * (EARTH_RADIUS_M / radius_m) ** (2 * n)
        total = (power * (cosine**2 + sine**2))[~held].sum()
        return math.sqrt(total) * MU_M3_S2 / radius_m**2

    def path(
        self, craft: SpacecraftState, times_s: ArrayLike, firings: Sequence[FiniteBurn] = ()
    ) -> Array:
        """The states at these times, past or future, with the craft's firings and then these."""
        return self.paths(craft, np.array([craft.state]), times_s, firings)[:, 0]

    def paths(
        self,
        craft: SpacecraftState,
        starts: Array,
        times_s: ArrayLike,
        firings: Sequence[FiniteBurn] = (),
    ) -> Array:
        """Like `path` for several nearby states in place of the craft's; indexed [time, start]."""
        spans_s = np.asarray(times_s, dtype=np.float64) - craft.time_s
        table = np.array(
            [
                (f.start_s - craft.time_s, f.duration_s, *f.force_rtn_n, f.mass_kg, f.flow_kg_s)
                for whole in (*craft.firings, *firings)
                for f in whole.pieces()
            ]
        ).reshape(-1, integrator.FIRING_COLUMNS)
        if not math.isfinite(spans_s.sum() + table.sum()):
            raise ValueError("a time or a force is not finite")
        sky = NO_SKY
        if self.environment.needs_sky:
            sky = self.sky(
                craft.time_s + spans_s.min(initial=0), craft.time_s + spans_s.max(initial=0)
            )
        areas = float(craft.drag_m2_kg), float(craft.solar_m2_kg)
        arguments = float(craft.time_s), starts, spans_s, areas, table, integrator.FINE
        return integrator.propagate(self.field, sky, *arguments, *craft.drag_steps(firings))

    def advanced(
        self, craft: SpacecraftState, time_s: float, firings: Sequence[FiniteBurn] = ()
    ) -> SpacecraftState:
        """The same craft at another time."""
        state = tuple(self.path(craft, [time_s], firings)[0].tolist())
        return replace(craft, time_s=time_s, state=state, firings=(*craft.firings, *firings))

    def normal_acceleration_m_s2(self, craft: SpacecraftState) -> float:
        """The pull out of the orbit's plane, which rolls the Hill frame."""
        before, after = self.path(craft, [craft.time_s - 0.01, craft.time_s + 0.01])
        return float(rtn_basis(np.array(craft.state))[2] @ (after - before)[3:]) / 0.02

    def mean(self, craft: SpacecraftState) -> Orbit:
        """The craft's mean orbit now. Raises ValueError unless the orbit is closed."""
        return self.mean_of(np.array(craft.state), craft.time_s, craft.solar_m2_kg)

    def mean_of(self, state: State, time_s: float, solar_m2_kg: float) -> Orbit:
        sky = NO_SKY
        if self.environment.needs_sky:
            reach_s = 1.1 * min(period_s(state), _LONGEST_PERIOD_S)
            sky = self.sky(time_s - reach_s, time_s + reach_s)
        arguments = float(time_s), state, float(solar_m2_kg), integrator.ROUGH
        orbit = Orbit(*integrator.mean_elements(self.field, sky, *arguments))
        if not (orbit.a_m > 0 and orbit.e < 1 and math.isfinite(sum(orbit))):
            raise ValueError(f"the orbit is not closed with e below {MAX_ECCENTRICITY}")
        return orbit


@lru_cache(maxsize=32)
def onboard_model(environment: Environment, epoch: datetime) -> OnboardModel:
    return OnboardModel(environment, epoch)


def period_s(state: State | Six) -> float:
    """The osculating period; infinite for an open orbit."""
    x, y, z, vx, vy, vz = state
    per_a = 2 / max(math.hypot(x, y, z), 1.0) - (vx * vx + vy * vy + vz * vz) / MU_M3_S2
    return math.tau / math.sqrt(MU_M3_S2 * per_a**3) if per_a > 1e-12 else math.inf
