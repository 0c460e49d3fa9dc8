"""The Δv that the true drift from a target called for, whatever the flight side did.

A stand-in with the spacecraft's areas and its mass on arrival is put on the target, left to coast
for a day, and put back, again and again. The need is the least Δv that undoes all the drift
that it showed. A point that is no orbit needs the thrust that balances the pull on it.
"""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from groundsim.scoring.earth import without_tesserals
from groundsim.scoring.geometry import Miss, Orbits, gauss_matrices, size, turned
from groundsim.scoring.sampling import spread
from groundsim.scoring.targets.judge import TargetJudge
from groundsim.truth.fleet import Body
from groundsim.truth.world import World
from interfaces.astro.arrays import Array
from interfaces.astro.constants import EARTH_RATE_RAD_S
from interfaces.timebase import to_ns, to_s

_FEWEST_LEGS = 2
_RESONANT_ORBITS_A_DAY = 4.5  # On a slower orbit, tesserals make a drift as well as waves.
_PULLS_AN_ORBIT, _FEWEST_PULLS, _MOST_PULLS = 100, 50, 1000  # Enough for a brief perigee pass.
_BURN_PLACES = 36  # On an orbit. The best of them is within 0.4 % of the best place.
_REWEIGHTINGS = 150  # Enough to bring the cost within 0.5 % of its least.


def needed_dv_m_s(
    judge: TargetJudge[Any], tolerance_m: float, first_ns: int, last_ns: int
) -> float | None:
    """None if the stand-in re-enters within a leg, or if no fuel is called for."""
    if judge.target.kind == "phasing" or not judge.truth.spacecraft(judge.name).thruster:
        return None
    if last_ns <= first_ns:
        return 0.0
    own = judge.mean(judge.name, [first_ns])
    orbits = own.rate_rad_s[0] * to_s(last_ns - first_ns) / math.tau
    count = int(np.clip(_PULLS_AN_ORBIT * orbits, _FEWEST_PULLS, _MOST_PULLS))
    if (pulls_m_s2 := judge.pulls_m_s2(spread(first_ns, last_ns, count))) is not None:
        costs_m_s2 = np.abs(pulls_m_s2).sum(axis=1) if _pays_each_axis(judge) else size(pulls_m_s2)
        return float(costs_m_s2.mean()) * to_s(last_ns - first_ns)

    start, world = judge.desired(own, [first_ns]), judge.truth.world
    if (
        judge.ignores_tesseral_terms
        and start.rate_rad_s[0] > _RESONANT_ORBITS_A_DAY * EARTH_RATE_RAD_S
    ):
        world = without_tesserals(world)
    knots_ns = _knots_ns(judge, world, start, first_ns, last_ns)
    try:
        drifts_m, target, miss = _drifts_m(judge, world, knots_ns)
    except ValueError:
        return None

    slack_m = judge.slack_m(tolerance_m)
    if miss.sets.place:  # An error in a drifts along the track, and uses up the tolerance there.
        slack_m[0] /= max(1.5 * start.rate_rad_s[0] * to_s(knots_ns[1] - first_ns), 1.0)
    # The place along the track is left out: given time, a change of it costs next to nothing.
    travel_m = np.array([_travel_m(*each) for each in zip(drifts_m.T, slack_m, strict=False)])
    rows = np.flatnonzero(miss.sets[:5])
    places_rad = np.linspace(0, math.tau, _BURN_PLACES, endpoint=False)
    radial = turned(target.perigee(), target.normal, places_rad)
    gauss = gauss_matrices(target, radial, miss.eccentricity_axis, miss.inclination_axis)
    cost_m_s = _least_dv_m_s(judge, gauss[:, rows], travel_m[rows])
    return cost_m_s * (last_ns - first_ns) / (knots_ns[-1] - first_ns)


def _knots_ns(
    judge: TargetJudge[Any], world: World, orbit: Orbits, first_ns: int, last_ns: int
) -> list[int]:
    """The ends of the legs. Where tesserals give a lone orbit waves, the legs are whole turns of
    the Earth under its plane, so that the waves drop out; the last part of a day is left over.
    """
    environment, span_ns = world.environment, last_ns - first_ns
    day_ns = to_ns(math.tau / (EARTH_RATE_RAD_S - orbit.j2_rates_rad_s(environment.j2)[0][0]))
    if environment.gravity_order and span_ns >= day_ns and not hasattr(judge.target, "chief"):
        return list(range(first_ns, last_ns + 1, day_ns))
    legs = max(math.ceil(span_ns / day_ns), _FEWEST_LEGS)
    return [first_ns + span_ns * leg // legs for leg in range(legs + 1)]


def _drifts_m(
    judge: TargetJudge[Any], world: World, knots_ns: list[int]
) -> tuple[Array, Orbits, Miss]:
    """Each leg's change of the miss; and the target, with the axes of the miss, half-way."""
    truth, legs = judge.truth, []
    if chief := getattr(judge.target, "chief", None):
        truth.mean_orbits(chief, knots_ns)  # One pass through its flight, in place of many.
    sink_m = None
    stand_in = truth.body_at(judge.name, knots_ns[0])
    for start_ns, end_ns in pairwise(knots_ns):
        if sink_m is None:
            sink_m = -_leg(judge, world, stand_in, start_ns, end_ns, 0.0)[1][0]
        # Starting high by half of what it will sink keeps it at the target's height on average.
        stand_in, drift_m, target, miss = _leg(judge, world, stand_in, start_ns, end_ns, sink_m / 2)
        legs.append((drift_m, target, miss))
        sink_m = -drift_m[0]
    _, target, miss = legs[len(legs) // 2]
    return np.array([drift_m for drift_m, _, _ in legs]), target, miss


def _leg(
    judge: TargetJudge[Any], world: World, body: Body, start_ns: int, end_ns: int, lift_m: float
) -> tuple[Body, Array, Orbits, Miss]:
    start_s, end_s = to_s(start_ns), to_s(end_ns)
    mean = world.mean_orbit(body, start_s)
    target = judge.desired(Orbits.of([mean]), [start_ns])
    wanted = target._replace(a_m=target.a_m + lift_m).as_list()[0].to_state()
    for _ in range(2):  # Each round takes all but a thousandth off the error.
        body = body._replace(state=body.state + wanted - mean.to_state())
        mean = world.mean_orbit(body, start_s)
    before = judge.miss(Orbits.of([mean]), [start_ns])
    body = body._replace(state=world.coast(body, start_s, np.array([end_s - start_s]))[0])
    after = judge.miss(Orbits.of([world.mean_orbit(body, end_s)]), [end_ns])
    return body, (after.lengths_m - before.lengths_m)[0], target, before


def _travel_m(drifts_m: Array, slack_m: float) -> float:
    """The net drift; or more, if it swings to and fro by more than the tolerance can absorb."""
    offset_m = moved_m = 0.0
    for drift_m in drifts_m.tolist():
        offset_m += drift_m
        moved_m += max(abs(offset_m) - slack_m, 0.0)
        offset_m = min(max(offset_m, -slack_m), slack_m)
    return math.copysign(max(abs(drifts_m.sum()), moved_m), drifts_m.sum())


def _pays_each_axis(judge: TargetJudge[Any]) -> bool:
    thruster = judge.truth.spacecraft(judge.name).thruster
    return thruster is not None and not thruster.is_one_nozzle


def _least_along_m_s(effects: Array, change_m: Array) -> float:
    """With thrust in fixed directions, for as much of the drift as they can undo."""
    from scipy.optimize import linprog, nnls  # Most runs are spared this import.

    effects = np.hstack(list(effects))
    sizes_m_s, _ = nnls(effects, -change_m)
    scale = sizes_m_s.sum() or 1.0
    found = linprog(np.ones(len(sizes_m_s)), A_eq=effects, b_eq=effects @ sizes_m_s / scale)
    return float(scale * found.fun if found.success else sizes_m_s.sum())


def _least_dv_m_s(judge: TargetJudge[Any], gauss: Array, change_m: Array) -> float:
    """For the spacecraft's own thrusters, by iteratively reweighted least squares."""
    craft = judge.truth.spacecraft(judge.name)
    if not change_m.any():
        return 0.0
    if craft.thruster and craft.thruster.directions:
        ways = np.array(craft.thruster.directions)
        ways = ways if craft.limits.radial_thrust else ways[ways[:, 0] == 0]
        return _least_along_m_s(gauss @ (ways.T / size(ways)), change_m)
    gauss = gauss if craft.limits.radial_thrust else gauss[:, :, 1:]
    group = 1 if _pays_each_axis(judge) else gauss.shape[2]
    effects = gauss.transpose(1, 0, 2).reshape(len(change_m), -1)
    sizes_m_s = np.ones(effects.shape[1] // group)
    for _ in range(_REWEIGHTINGS):
        weighted = effects * np.repeat(sizes_m_s + 1e-9 * sizes_m_s.max(), group)
        impulses_m_s = np.linalg.solve(weighted @ effects.T, change_m) @ weighted
        sizes_m_s = size(impulses_m_s.reshape(-1, group))
    return float(sizes_m_s.sum())
