"""The kinds of goal. Each is a function that gives a `Task`, and a row or two of `GOALS`."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.random_missions.gauss import FREE, gap_m
from benchmarks.random_missions.mission import Mission, Tables, Task
from benchmarks.random_missions.orbits import ANY, CIRCULAR, INCLINED, LOW
from interfaces.astro.arrays import Array
from interfaces.astro.averaging import secular_rates
from interfaces.astro.constants import EARTH_RADIUS_M, EARTH_RATE_RAD_S, J2
from interfaces.astro.elements import Classical, Orbit
from interfaces.astro.frames import from_hill
from interfaces.astro.slots import geostationary_orbit, slot_orbit
from interfaces.messages.targets import Slot, VectorsTarget

_J3 = -2.5327e-6
_REPEATS = (385, 27), (167, 11), (233, 16), (175, 12), (143, 10), (15, 1), (46, 3)


def _transfer(m: Mission, is_long: bool) -> tuple[float, float]:
    """A time that suits the thruster, and how far its Δv reaches: Δv over the mean motion."""
    if is_long:
        transfer_s = m.orbits_s(45, 65)
        dv_m_s = m.acceleration_m_s2 * transfer_s * m.uniform(0.7, 0.85)
    else:
        transfer_s = m.orbits_s(3, 7)
        dv_m_s = m.acceleration_m_s2 * transfer_s * 0.3 if m.is_electric else math.inf
        dv_m_s = min(dv_m_s, m.scale(0.3, 20))
    return transfer_s, dv_m_s / m.rate_rad_s


def _shift_m(m: Mission, reach_m: float) -> Array:
    """A gap in a, and perhaps in e or i, of about that reach."""
    e, shift_m = m.sat["orbit"].get("e", 0), np.full(6, FREE)
    shift_m[0] = 2 * reach_m * (1 if "VLEO" in m.features or m.chance(0.65) else -0.7)
    if e > 0.01:  # It moves the apogee.
        shift_m[1] = shift_m[0] * (1 - e)
    elif e and m.chance(0.25):
        shift_m[1] = abs(shift_m[0]) * m.uniform(0.1, 0.6)
    elif m.sat["orbit"].get("i_deg", e) and m.chance(0.35):
        shift_m[[0, 3]] = shift_m[0] * m.uniform(0, 0.7), reach_m * m.uniform(-0.6, 0.6)
    return shift_m


def _keys(names: str, values: list[float]) -> Tables:
    pairs = zip(names.split(), values, strict=True)
    return {name: round(float(value), 9) for name, value in pairs if math.isfinite(value)}


def change(m: Mission, is_long: bool = False) -> Task:
    transfer_s, reach_m = _transfer(m, is_long)
    shift_m, a_m = _shift_m(m, reach_m), m.coast().mean(0.0).a_m
    values = [shift_m[0] / 1e3, shift_m[1] / a_m, math.degrees(shift_m[3] / a_m)]
    target = {"kind": "change"} | _keys("da_km de di_deg", values)
    tolerance_m = max(reach_m * m.scale(0.003, 0.03), 10)
    return Task(target, lambda _: shift_m, tolerance_m, transfer_s, has_deadline=m.chance(0.5))


def phase_change(m: Mission) -> Task:
    a_m, transfer_s = m.coast().mean(0.0).a_m, m.orbits_s(6, 14)
    dv_m_s = min(m.scale(0.1, 3), m.acceleration_m_s2 * transfer_s * 0.2)
    ahead_m = m.pick([-1.5, 1.5]) * dv_m_s * transfer_s
    target = {"kind": "change", "da_km": 0, "dmean_anomaly_deg": math.degrees(ahead_m / a_m)}
    shift_m = np.array([0, FREE, FREE, FREE, FREE, ahead_m])
    return Task(target, lambda _: shift_m, m.scale(100, 1000), transfer_s, has_deadline=True)


def _elements_gap_m(m: Mission, wanted: Array) -> Callable[[float], Array]:
    """`wanted` has a, e and i in the places of the gap's rows."""

    def gap(time_s: float) -> Array:
        own = m.coast().mean(time_s)
        return (wanted - [own.a_m, own.e, 0, own.i_rad, 0, 0]) * [1, own.a_m, 0, own.a_m, 0, 0]

    return gap


def _elements(m: Mission, shift_m: Array, tolerance_m: float) -> Task:
    own = m.coast().mean(0.0)
    wanted = [own.a_m, own.e, 0, own.i_rad, 0, 0] + shift_m / [1, *[own.a_m] * 5]
    values = [wanted[0] / 1e3, wanted[1], math.degrees(wanted[3])]
    target = {"kind": "elements"} | _keys("a_km e i_deg", values)
    return Task(target, _elements_gap_m(m, wanted), tolerance_m)


def elements(m: Mission, is_long: bool = False) -> Task:
    transfer_s, reach_m = _transfer(m, is_long)
    task = _elements(m, _shift_m(m, reach_m), max(reach_m * m.scale(0.003, 0.03), 20))
    return replace(task, transfer_s=transfer_s, has_deadline=m.chance(0.5))


def height_kept(m: Mission) -> Task:
    """In a high orbit, the shape or the inclination too."""
    shift_m, scale = np.array([0.0, *[FREE] * 5]), (m.period_s / 6000) ** 1.5
    if "eccentric" in m.features:
        shift_m[1] = 0
    elif "MEO" in m.features:
        shift_m[3] = 0
    tolerance_m, transfer_s = m.scale(30, 500) * scale, 0.0
    if m.chance(0.4):
        shift_m[0], transfer_s = tolerance_m * m.uniform(2, 8), m.orbits_s(4, 8)
    task = _elements(m, shift_m, tolerance_m)
    return replace(task, transfer_s=transfer_s, keep_s=m.orbits_s(15, 35))


def _freeze(m: Mission) -> None:
    """J3 balances J2's turning of the perigee."""
    own = m.coast().mean(0.0)
    e = -_J3 / (2 * J2) * EARTH_RADIUS_M / own.a_m * math.sin(own.i_rad)
    m.sat["orbit"] |= {"e": round(e, 6), "argp_deg": 90}


def frozen_kept(m: Mission) -> Task:
    _freeze(m)
    own = m.coast().mean(0.0)
    target = {"kind": "elements", "a_km": own.a_m / 1e3, "e": m.sat["orbit"]["e"], "argp_deg": 90}
    gap = _elements_gap_m(m, np.array([own.a_m, own.e, 0, FREE, FREE, FREE]))
    return Task(target, gap, m.scale(50, 400), keep_s=m.orbits_s(15, 35), unfrozen_m=300)


def _follow_twin(m: Mission, below_m: float, ahead_m: float) -> Callable[[float], Array]:
    """The orbit as drawn becomes that of a target with no drag. The spacecraft starts off it."""
    twin, orbit = m.coast(drag_area_m2=0, srp_area_m2=0), m.sat["orbit"]
    orbit["altitude_km"] -= below_m / 1e3
    orbit["mean_anomaly_deg"] += math.degrees(ahead_m / twin.mean(0.0).a_m)
    return lambda time_s: gap_m(twin.mean(time_s), m.coast().mean(time_s))


def _slot_target(m: Mission) -> Tables:
    a_m, e, *angles_rad = m.coast().mean(0.0).to_classical()
    values = [a_m / 1e3, e, *np.degrees(angles_rad)]
    return {"kind": "constellation"} | _keys(
        "a_km e i_deg raan_deg argp_deg mean_anomaly_deg", values
    )


def constellation(m: Mission, is_long: bool = False) -> Task:
    """From a lower orbit, which passes under the slot on the way."""
    target, (transfer_s, reach_m) = _slot_target(m), _transfer(m, is_long)
    below_m = min(reach_m, 0.02 * m.sat["orbit"]["altitude_km"] * 1e3 * (1 + is_long))
    drift_s = transfer_s * m.uniform(0.5, 0.8)
    gap = _follow_twin(m, below_m, -1.5 * m.rate_rad_s * below_m * drift_s)
    if "raan_deg" in m.sat["orbit"]:  # It is launched into the plane that J2 turns into the slot's.
        a_m, cos_i = 1e3 * target["a_km"], math.cos(math.radians(target["i_deg"]))
        node_rad = -3.5 * secular_rates(a_m, 0.0, cos_i, J2)[0] * below_m / a_m * drift_s
        m.sat["orbit"]["raan_deg"] += math.degrees(node_rad)
    keep_s = m.pick([0, m.orbits_s(5, 12)])
    return Task(target, gap, m.scale(1500, 10_000), transfer_s, keep_s, has_deadline=True)


def constellation_kept(m: Mission) -> Task:
    target, gap = _slot_target(m), _follow_twin(m, 0, 0)
    if m.chance(0.25):
        m.features.append("group")
        opposite = m.sat["orbit"] | {"mean_anomaly_deg": m.sat["orbit"]["mean_anomaly_deg"] + 180}
        if "raan_deg" in opposite and m.chance(0.5):  # Walker's 2/2/0, which never meet.
            m.features.append("two planes")
            opposite = m.sat["orbit"] | {"raan_deg": opposite["raan_deg"] + 180}
            target["planes"] = 2
        m.add_spacecraft("second", opposite, thruster=m.thruster, limits=m.limits)
        m.goal["spacecraft"] = ["sat", "second"]
    tolerance_m = m.scale(300, 5000)
    return Task(target, gap, tolerance_m, keep_s=m.orbits_s(20, 40), is_planar=tolerance_m > 800)


def ground_track(m: Mission) -> Task:
    """Sun-synchronous, so the Earth turns under the node once in a solar day."""
    orbits, days = m.pick(_REPEATS)
    for _ in range(4):
        own = m.coast().mean(0.0)
        _, perigee_rate, anomaly_rate = secular_rates(own.a_m, 0.0, math.cos(own.i_rad), J2)
        fast = (perigee_rate + anomaly_rate) / (math.tau * orbits / days / 86400)
        m.sat["orbit"]["altitude_km"] += own.a_m * (fast ** (2 / 3) - 1) / 1e3
    m.period_s = own.period_s
    _freeze(m)
    target = {"kind": "ground-track", "orbits": orbits, "days": days}
    box = m.pick(["half_width_m", "half_width_m", "tube_radius_m"]), 1.0
    below_m = m.pick([0, m.scale(300, 2000)])
    task = Task(target, _follow_twin(m, below_m, 0), m.scale(150, 1500), box=box)
    if below_m:
        task.transfer_s, task.has_deadline = m.orbits_s(6, 10), True
    return replace(task, keep_s=m.orbits_s(15, 35), is_planar=task.tolerance_m > 800)


def eccentric_track(m: Mission) -> Task:
    """At the critical inclination: Molniya, tundra, or a low orbit."""
    orbits, e = m.pick(
        [(2, m.uniform(0.6, 0.72)), (1, m.uniform(0.2, 0.4)), (13, m.uniform(0.02, 0.07))]
    )
    a_m, cos_i, shape = 7e6, math.cos(math.radians(63.43)), {"e": e, "argp_deg": m.pick([90, 270])}
    for _ in range(8):
        node_rate, *rates = secular_rates(a_m, e, cos_i, J2)
        a_m *= (sum(rates) / (orbits * (EARTH_RATE_RAD_S - node_rate))) ** (2 / 3)
    m.sat["orbit"] |= shape | {"a_km": round(a_m / 1e3, 3), "i_deg": 63.43}
    m.period_s = m.coast().mean(0.0).period_s
    m.tables["cycle_s"] = 60 if m.period_s < 20_000 else 120
    target = {"kind": "ground-track", "orbits": orbits, "days": 1} | shape
    gap = _elements_gap_m(m, np.array([a_m, e, 0, math.radians(63.43), FREE, FREE]))
    width_m, box = m.scale(30e3, 100e3) / (1 + (orbits > 2)), ("half_width_m", 1.0)
    return Task(target, gap, width_m, keep_s=m.orbits_s(15, 35), box=box)


def sun_synchronous(m: Mission) -> Task:
    """At the local time that it has. A greater height needs more inclination too."""
    own, (transfer_s, reach_m) = m.coast().mean(0.0), _transfer(m, False)
    rise_m = m.pick([0, reach_m])
    i_rad = math.acos(math.cos(own.i_rad) * (1 + rise_m / own.a_m) ** 3.5)
    target = {"kind": "sun-synchronous", "a_km": round((own.a_m + rise_m) / 1e3, 3)}
    target |= m.pick([{}, {"local_time_h": m.sat["orbit"]["local_time_h"]}])
    gap = _elements_gap_m(m, np.array([own.a_m + rise_m, FREE, 0, i_rad, FREE, FREE]))
    keep_s = m.orbits_s(15, 35) * (not rise_m or m.chance(0.5))
    return Task(
        target,
        gap,
        m.scale(50, 500),
        transfer_s * bool(rise_m),
        keep_s,
        m.chance(0.5) and bool(rise_m),
    )


def _geo_slot(m: Mission, east_deg: float) -> Task:
    longitude_deg = round(m.sat["orbit"]["longitude_deg"] + east_deg, 3)

    def gap(time_s: float) -> Array:
        world = (coast := m.coast()).world
        earth, forces = world.earth_rotation(time_s), world.environment
        slot = geostationary_orbit(longitude_deg, earth, forces.j2, forces.third_bodies)
        return gap_m(slot, coast.mean(time_s))

    return Task({"kind": "geo-slot", "longitude_deg": longitude_deg}, gap, m.scale(3000, 15_000))


def geo_relocation(m: Mission) -> Task:
    task = _geo_slot(m, m.pick([-1, 1]) * m.scale(0.3, 4))
    return replace(task, transfer_s=m.orbits_s(5, 10), has_deadline=True)


def geo_kept(m: Mission) -> Task:
    unit_m = 42_164e3 * math.radians(1)
    task = replace(_geo_slot(m, 0), keep_s=m.orbits_s(15, 35), box=("half_width_deg", unit_m))
    m.tables["cycle_s"] = 600
    return replace(task, tolerance_m=m.pick([0.025, 0.05, 0.1]) * unit_m)


def geo_shared(m: Mission) -> Task:
    """Two start side by side, and each moves 6 km in e and 12 km in i from the Sun's swings."""
    task, orbit, unit_m = geo_kept(m), m.sat["orbit"], 42_164e3 * math.radians(1)
    beside = {"longitude_deg": orbit["longitude_deg"] + 0.015}
    orbit["longitude_deg"] -= 0.015
    m.add_spacecraft("second", beside, thruster=m.thruster, limits=m.limits)
    m.goal["spacecraft"] = ["sat", "second"]
    m.forced_m_s += 2 * m.rate_rad_s * math.hypot(11e3 / 2, 12e3)
    return replace(task, tolerance_m=max(task.tolerance_m, 0.05 * unit_m))


def _add_chief(m: Mission, start: Tables) -> Tables:
    """The orbit as drawn becomes the chief's. Returns the keys that place a slot about it."""
    m.add_spacecraft("chief", m.sat["orbit"])
    m.tables["spacecraft"][1]["drag_area_m2"] *= m.pick([1, 1, m.uniform(0.9, 1.1)])
    has_node = not {"equatorial", "GEO"} & set(m.features)
    about = {"chief": "chief"} | ({} if has_node else {"phase_origin": "x-axis"})
    m.sat["orbit"] = start | (about if "shape" in start else {"chief": "chief"})
    return about


def _about_chief(m: Mission, target: Tables, wanted: Callable[[Orbit], Orbit]) -> Task:
    def gap(time_s: float) -> Array:
        return gap_m(wanted(m.coast("chief").mean(time_s)), m.coast().mean(time_s))

    transfer_s = m.orbits_s(3, 6) + 2 * m.period_s * m.is_electric
    keep_s = m.pick([0, m.orbits_s(6, 14)])
    return Task(target, gap, 0.0, transfer_s, keep_s, has_deadline=m.chance(0.6))


def _ring(m: Mission, radius_m: float, phase_deg: float) -> Tables:
    return {"shape": m.pick(["pco", "gco"]), "radius_m": radius_m, "phase_deg": phase_deg}


def _trail(offset_m: float) -> Tables:
    return {"shape": "along-track", "offset_m": offset_m}


def _formation(m: Mission, start: Tables, slot: Tables) -> Task:
    slot = slot | _add_chief(m, start)
    task = _about_chief(m, {"kind": "formation"} | slot, lambda o: slot_orbit(Slot(**slot), o, J2))
    task.clearance_m = min(abs(each.get("radius_m") or each["offset_m"]) for each in (start, slot))
    task.tolerance_m = max(task.clearance_m * m.scale(0.01, 0.08), 5)
    task.unfrozen_m = slot.get("radius_m", 0)
    task.is_planar = start["shape"] == slot["shape"] == "along-track"
    return task


def formation(m: Mission) -> Task:
    size_m, phase_deg, side = m.scale(300, 3000), m.uniform(0, 360), m.pick([-1, 1])
    other_m = round(size_m * m.pick([m.uniform(0.4, 0.7), m.uniform(1.4, 2.5)]))
    start = m.pick([_ring(m, size_m, phase_deg), _trail(side * size_m)])
    turned = _ring(m, other_m, phase_deg + m.uniform(-60, 60))
    return _formation(m, start, m.pick([turned, turned, _trail(side * other_m)]))


def formation_kept(m: Mission) -> Task:
    ring = _ring(m, m.scale(300, 3000), m.uniform(0, 360))
    slot = m.pick([ring, _trail(m.pick([-1, 1]) * m.scale(300, 5000))])
    task = _formation(m, slot, slot)
    return replace(task, transfer_s=0.0, keep_s=m.orbits_s(12, 25), has_deadline=False)


def ei_vectors(m: Mission) -> Task:
    """From a trail into a safe ellipse, whose vectors are parallel."""
    e_m, i_m, offset_m = m.scale(200, 800), m.scale(200, 800), m.pick([-1, 1]) * m.scale(500, 3000)
    target = {"kind": "ei-vectors", "eccentricity_m": [0, e_m], "inclination_m": [0, i_m]}
    target |= _add_chief(m, _trail(offset_m))
    task = _about_chief(m, target, lambda chief: slot_orbit(VectorsTarget(**target), chief, J2))
    clearance_m = min(e_m, i_m)
    tolerance_m = clearance_m * m.scale(0.03, 0.12)
    return replace(task, tolerance_m=tolerance_m, clearance_m=clearance_m, unfrozen_m=e_m)


def differences(m: Mission) -> Task:
    a_m, e, *_ = m.coast().mean(0.0).to_classical()
    ahead_m, e_m, i_m = m.pick([-1, 1]) * m.scale(4000, 9000), m.scale(100, 600), m.scale(100, 600)
    _add_chief(m, _trail(round(ahead_m * m.uniform(1, 1.4))))
    step = np.array([0, e_m, i_m, 0, 0, ahead_m]) / a_m
    values = [step[1], *np.degrees(step[[2, 5]])]
    target = {"kind": "differences", "chief": "chief"}
    target |= _keys("de di_deg dmean_anomaly_deg", values)
    task = _about_chief(
        m, target, lambda o: Orbit.from_classical(Classical(*o.to_classical() + step))
    )
    clearance_m = (abs(ahead_m) - 3 * e_m) * math.sqrt((1 - e) / (1 + e))
    return replace(
        task, tolerance_m=m.scale(20, 150), clearance_m=clearance_m, unfrozen_m=e_m + i_m
    )


def _point(m: Mission, start_m: list[float], point_m: list[float]) -> Task:
    _add_chief(m, {"hill_position_m": start_m})
    m.tables["cycle_s"] //= 3

    def gap(time_s: float) -> Array:
        wanted = from_hill(m.coast("chief").state(time_s), np.array([*point_m, 0, 0, 0]))
        return gap_m(Orbit.from_state(wanted), Orbit.from_state(m.coast().state(time_s)))

    target = {"kind": "hill", "chief": "chief", "position_m": point_m}
    clearance_m = math.hypot(*point_m)
    return Task(target, gap, max(clearance_m * m.scale(0.03, 0.1), 3), clearance_m=clearance_m)


def rendezvous(m: Mission) -> Task:
    side, far_m = m.pick([-1, 1]), m.scale(600, 4000)
    point_m = [m.pick([0, -m.scale(20, 100)]), side * m.scale(100, 400), 0]
    task = _point(m, [0, side * far_m, m.pick([0, round(far_m / 10)])], point_m)
    return replace(task, transfer_s=m.orbits_s(1.1, 3) * (1 + m.is_electric), has_deadline=True)


def point_held(m: Mission) -> Task:
    point_m = m.pick([[0, m.pick([-1, 1]) * m.scale(50, 500), 0], [-m.scale(40, 200), 0, 0]])
    pull_m_s2 = 3 * m.rate_rad_s**2 * abs(point_m[0])
    return replace(_point(m, point_m, point_m), keep_s=m.orbits_s(1, 2.5), pull_m_s2=pull_m_s2)


class Kind(NamedTuple):
    task: Callable[[Mission], Task]
    orbits: tuple[str, ...]
    electric_chance: float = 0.3
    weight: float = 1.0  # Those that are slow to fly are drawn less often.


GOALS = {
    "change": Kind(change, ANY),
    "phase change": Kind(phase_change, CIRCULAR, weight=0.6),
    "long change": Kind(lambda m: change(m, is_long=True), LOW, 1.0, 0.3),
    "elements": Kind(elements, ANY),
    "long elements": Kind(lambda m: elements(m, is_long=True), (*LOW, "equatorial"), 1.0, 0.5),
    "height kept": Kind(height_kept, (*ANY, "VLEO", "VLEO"), 0.5, 2.0),
    "frozen orbit kept": Kind(frozen_kept, LOW),
    "differences": Kind(differences, (*INCLINED, "eccentric", "eccentric")),
    "formation": Kind(formation, CIRCULAR),
    "formation kept": Kind(formation_kept, CIRCULAR),
    "ei-vectors": Kind(ei_vectors, CIRCULAR),
    "geo-slot": Kind(geo_relocation, ("GEO",)),
    "geo-slot kept": Kind(geo_kept, ("GEO",), 0.5),
    "geo-slot shared": Kind(geo_shared, ("GEO",), 0.5, 0.3),
    "sun-synchronous": Kind(sun_synchronous, ("SSO",)),
    "eccentric track": Kind(eccentric_track, ("eccentric",), 0.3, 0.5),
    "ground-track": Kind(ground_track, ("SSO",)),
    "constellation": Kind(constellation, INCLINED),
    "long constellation": Kind(lambda m: constellation(m, is_long=True), LOW[1:], 1.0, 0.4),
    "constellation kept": Kind(constellation_kept, INCLINED, 0.5),
    "hill": Kind(rendezvous, CIRCULAR, 0.15),
    "hill held": Kind(point_held, CIRCULAR, 0.0),
}
