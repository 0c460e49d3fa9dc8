"""`constellation`: with a satellite that feels no drag, or in a Walker delta pattern."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from groundsim.scoring.earth import without_tesserals
from groundsim.scoring.geometry import Orbits, turned, wrapped
from groundsim.scoring.targets.judge import TargetJudge
from groundsim.scoring.truth_metrics import Times
from groundsim.truth.fleet import Body
from groundsim.truth.world import World
from interfaces.astro.arrays import State
from interfaces.astro.averaging import osculating_state
from interfaces.astro.elements import Classical, Orbit
from interfaces.messages.targets import ConstellationTarget
from interfaces.timebase import to_ns, to_s

_ZONALS = 20
_LEG_S = 6 * 3600.0
_EVEN_WITHIN_RAD = 1e-6


class ConstellationJudge(TargetJudge[ConstellationTarget]):
    @classmethod
    def open_keys(cls, target: ConstellationTarget, group_size: int) -> list[str]:
        return ["raan_deg", "mean_anomaly_deg"] if group_size > 1 else []

    @classmethod
    def unfair_share(
        cls, asked: ConstellationTarget, targets: Sequence[ConstellationTarget]
    ) -> str | None:
        count, planes = len(targets), asked.planes
        taken = [
            (t.raan_deg - asked.raan_deg, t.mean_anomaly_deg - asked.mean_anomaly_deg)
            for t in targets
        ]
        plane, slot = np.indices((planes, count // planes)).reshape(2, -1, 1)
        slots = np.stack([plane / planes, (slot * planes + plane * asked.phasing) / count], axis=-1)
        gaps_rad = np.abs(wrapped(np.radians(taken) - 2 * np.pi * slots)).max(axis=-1)
        is_filled = count % planes == 0 and (gaps_rad.min(axis=1) < _EVEN_WITHIN_RAD).all()
        return None if is_filled else "the slots do not form the pattern"

    def desired(self, own: Orbits, times_ns: Times) -> Orbits:
        target, world = self.target, self.truth.world
        degree = min(world.environment.gravity_degree, _ZONALS)
        calm = {"solid_tides": False, "solar_pressure": False, "atmosphere": None}
        world = without_tesserals(world, gravity_degree=degree, **calm)
        angles_rad = np.radians([target.i_deg, target.raan_deg, target.argp_deg, 0.0])
        start = Orbit.from_classical(Classical(1e3 * target.a_km, target.e, *angles_rad.tolist()))
        first = Orbits.of([_drag_free_orbit(world, start, time_ns) for time_ns in times_ns])
        ahead_rad = np.radians(target.mean_anomaly_deg)
        return first._replace(place=turned(first.place, first.normal, ahead_rad))


@lru_cache(maxsize=4096)  # A plane's members are judged at the same times.
def _drag_free_orbit(world: World, start: Orbit, time_ns: int) -> Orbit:
    states, leg = _flight(world, start), time_ns // to_ns(_LEG_S)
    while len(states) <= leg:
        from_s = (len(states) - 1) * _LEG_S
        states.append(world.coast(Body(states[-1], 1), from_s, np.array([_LEG_S]))[0])
    rest_s = np.array([to_s(time_ns % to_ns(_LEG_S))])
    state = world.coast(Body(states[leg], 1), leg * _LEG_S, rest_s)[0]
    return world.mean_orbit(Body(state, 1), to_s(time_ns))


@lru_cache(maxsize=16)
def _flight(world: World, start: Orbit) -> list[State]:
    """The state at the start of each leg, as far as it has been asked for."""
    return [osculating_state(start, lambda state: world.mean_orbit(Body(state, 1), 0.0))]
