"""From a seed to a mission."""

from contextlib import suppress
from itertools import count
from typing import NamedTuple
from zlib import crc32

import numpy as np

from benchmarks.random_missions import approaches
from benchmarks.random_missions.bodies import BODIES
from benchmarks.random_missions.goals import GOALS
from benchmarks.random_missions.mission import InfeasibleError, Mission, Tables
from benchmarks.random_missions.orbits import add_orbit
from benchmarks.random_missions.sizing import Cost, sized
from benchmarks.random_missions.troubles import TROUBLES
from benchmarks.random_missions.vehicles import LIMITS


class Draw(NamedTuple):
    tables: Tables
    features: tuple[str, ...]
    cost: Cost


def drawn(seed: int, has_body: bool | None = None) -> Draw:
    """Each goal and feature has its own stream, so a new one changes only the seeds that get it.

    `has_body` gives it a body, or none, whatever the seed draws.
    """
    if (rng := stream("final approach", seed)).random() < approaches.SHARE and has_body is None:
        tables, features, cost = approaches.approach(rng, seed)
        return Draw(tables, tuple(features), cost)
    kind = min(GOALS, key=lambda name: stream(name, seed).exponential(1 / GOALS[name].weight))
    for attempt in count():
        with suppress(InfeasibleError):
            return _attempt(kind, seed, attempt, has_body)
    raise AssertionError


def stream(name: str, *numbers: int) -> np.random.Generator:
    return np.random.default_rng([crc32(name.encode()), *numbers])


def _attempt(kind: str, seed: int, attempt: int, has_body: bool | None) -> Draw:
    rng = stream("mission", seed, attempt)
    sat: Tables = {"name": "sat", "thruster": {}, "limits": {}, "errors": {}}
    goal = {"spacecraft": "sat", "at_s": 0}
    tables = {"seed": seed, "spacecraft": [sat], "goal": [goal], "fault": []}
    m = Mission(rng, tables, [kind], 0.0, bool(rng.random() < GOALS[kind].electric_chance))
    m.features.append("electric" if m.is_electric else "chemical")
    m.acceleration_m_s2 = m.scale(3e-5, 2e-4) if m.is_electric else m.scale(1e-3, 2e-2)
    m.thruster["isp_s"] = 1500 if m.is_electric else m.pick([65, 220, 300])
    orbit = m.pick(GOALS[kind].orbits)
    sat["mass_kg"] = m.scale(1000, 4000) if orbit == "GEO" else m.scale(10, 1500)
    area_m2 = round(sat["mass_kg"] * m.uniform(0.003, 0.006 if orbit == "VLEO" else 0.015), 3)
    sat |= {"drag_area_m2": area_m2, "srp_area_m2": area_m2}
    add_orbit(m, orbit)

    m.task = GOALS[kind].task(m)
    goal["target"], m.sets = m.task.target, np.isfinite(m.task.gap_m(0.0))
    if "navigation" in tables:
        m.lost_s += 0.1 * m.period_s  # For the filter to settle.
    features = LIMITS | TROUBLES | BODIES
    if has_body is not None:
        features["body"] = features["body"]._replace(chance=float(has_body))
    for name, feature in features.items():
        m.rng = stream(name, seed, attempt)
        if m.chance(feature.chance) and feature.suits(m):
            feature.add(m)
            m.features.append(name)
    cost = sized(m)
    return Draw(tables, tuple(m.features), cost)
