"""Both sides' ground track, against where a spacecraft really flies over the turning Earth."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import brentq

from fsw.dynamics.onboard import SpacecraftState, onboard_model
from fsw.guidance.plan import NoPlanError
from fsw.guidance.targets import target_model
from groundsim.scoring.targets import judge_of
from groundsim.truth.fleet import Body
from groundsim.truth.world import World
from interfaces.astro.averaging import osculating_state
from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.astro.elements import Classical, Orbit
from interfaces.astro.relative import RelativeElements, displaced
from interfaces.config.environment import DEFAULT_EPOCH, Environment
from interfaces.messages.targets import GroundTrackTarget
from interfaces.messages.telecommands import Goal

FORCES = Environment(gravity_degree=9, earth_orientation=True)
MODEL, WORLD = onboard_model(FORCES, DEFAULT_EPOCH), World(FORCES, DEFAULT_EPOCH)
PLANES = [{"local_time_h": 22.0}, {"i_deg": 51.6}, {"i_deg": 130.0}]
ECCENTRIC = [
    {"orbits": 2, "days": 1, "i_deg": 63.43, "e": 0.72, "argp_deg": 270},  # Molniya
    {"orbits": 1, "days": 1, "i_deg": 63.43, "e": 0.27, "argp_deg": 270},  # tundra
    {"orbits": 13, "days": 1, "i_deg": 63.43, "e": 0.06, "argp_deg": 40},
    {"orbits": 8, "days": 1, "local_time_h": 12.0, "e": 0.346, "argp_deg": 270},  # Ellipso
]


def track(**keys):
    width = {} if "tube_radius_m" in keys else {"half_width_m": 1000.0}
    terms = GroundTrackTarget(**{"orbits": 44, "days": 3} | width | keys)
    return target_model(Goal(target=terms, keep=True))


def body_on(orbit):
    return Body(osculating_state(orbit, lambda state: WORLD.mean_orbit(Body(state, 1), 0)), 1)


def over_the_earth_m(body, time_s):
    return WORLD.earth_rotation(time_s) @ WORLD.coast(body, 0, np.array([time_s]))[0, :3]


def settled(target, a_km, i_deg, e=0.001):
    orbit = Orbit.from_classical(Classical(1e3 * a_km, e, math.radians(i_deg), 1, 1.5, 2))
    craft = SpacecraftState("own", 0.0, tuple(body_on(orbit).state))
    return orbit, target.member_goals(MODEL, None, [(craft, craft)])["own"]


@pytest.mark.parametrize("plane", PLANES)
def test_the_reference_comes_back_over_its_node_at_the_same_height(plane):
    target = track(longitude_deg=30.0, **plane)
    body, passes = body_on(target.reference(MODEL, None, 0.0)), []
    times_s = np.arange(1, 4000) * 150.0
    north_m = WORLD.coast(body, 0, times_s)[:, :3] @ WORLD.earth_rotation(0)[2]
    for k in np.flatnonzero((north_m[:-1] < 0) & (north_m[1:] >= 0))[[0, 7, 44, 88]]:
        near = Body(WORLD.coast(body, 0, times_s[k - 1 : k])[0], 1)

        def place_m(time_s, near=near, from_s=times_s[k - 1]):
            state = WORLD.coast(near, from_s, np.array([time_s - from_s]))[0]
            return WORLD.earth_rotation(time_s) @ state[:3]

        time_s = brentq(lambda time_s: place_m(time_s)[2], times_s[k] - 10, times_s[k] + 160)
        x_m, y_m, _ = place_m(time_s)
        passes.append((math.degrees(math.atan2(y_m, x_m)), math.hypot(x_m, y_m), time_s))

    for longitude_deg, radius_m, time_s in passes:
        off_deg = math.remainder(longitude_deg - 30, 360 / 44)
        assert abs(math.radians(off_deg)) * EARTH_RADIUS_M < 40
        assert radius_m == pytest.approx(passes[0][1], abs=15)
        if "local_time_h" in plane:
            assert (time_s + 240 * longitude_deg) % 86400 == pytest.approx(22 * 3600, abs=0.5)


@pytest.mark.parametrize("plane", PLANES)
@pytest.mark.parametrize("width", ["half_width_m", "tube_radius_m"])
def test_each_side_measures_the_distance_from_the_track(plane, width):
    target = track(longitude_deg=-100.0, **plane, **{width: 100.0})
    reference = target.reference(MODEL, None, 0.0)
    own = displaced(reference, RelativeElements(0, 3000, 150 - 90j, 200 + 120j), 0.3)

    on_track, beside, distances_m = body_on(reference), body_on(own), []
    for time_s in np.linspace(10, own.period_s, 40):
        here, there = (over_the_earth_m(body, time_s) for body in (on_track, beside))
        heading = over_the_earth_m(on_track, time_s + 0.5) - over_the_earth_m(
            on_track, time_s - 0.5
        )
        left = np.cross(here, heading) / np.linalg.norm(np.cross(here, heading))
        side_m, up_m = (there - here) @ left, np.linalg.norm(there) - np.linalg.norm(here)
        is_tube = width == "tube_radius_m"
        distances_m.append(
            math.hypot(side_m, up_m) if is_tube else abs(side_m) * EARTH_RADIUS_M / own.a_m
        )

    truth = SimpleNamespace(world=WORLD, mean_orbits=lambda *_: [own])
    judge = judge_of(target.terms)(target.terms, truth, "own", 0)
    assert judge.kept_errors_m([0])[0] == pytest.approx(max(distances_m), rel=0.02)
    desired = target.desired(own, reference, FORCES.j2)
    bound_m = target.box(desired)[0].sizes_m(target.residual_m(own, desired))
    assert 0.98 < bound_m / max(distances_m) < 1.15


@pytest.mark.parametrize("keys", ECCENTRIC)
def test_an_eccentric_reference_repeats_its_node_and_both_sides_agree_on_it(keys):
    target = track(longitude_deg=30.0, **keys)
    reference = target.reference(MODEL, None, 0.0)
    body, times_s = body_on(reference), np.arange(1, 3 * 720) * 120.0
    fixed_m = [
        WORLD.earth_rotation(t) @ s[:3]
        for t, s in zip(times_s, WORLD.coast(body, 0, times_s), strict=True)
    ]
    north_m, offs_deg = np.array(fixed_m)[:, 2], []
    for k in np.flatnonzero((north_m[:-1] < 0) & (north_m[1:] >= 0))[[0, -1]]:
        time_s = brentq(lambda t: over_the_earth_m(body, t)[2], *times_s[k : k + 2], xtol=1e-3)
        x_m, y_m, _ = over_the_earth_m(body, time_s)
        offs_deg.append(
            math.remainder(math.degrees(math.atan2(y_m, x_m)) - 30, 360 / keys["orbits"])
        )
    assert abs(offs_deg[0]) < 0.03  # J2's short-period terms part the true node from the mean one.
    assert offs_deg[1] == pytest.approx(offs_deg[0], abs=0.002)
    truth = SimpleNamespace(world=WORLD, mean_orbits=lambda *_: [reference])
    assert judge_of(target.terms)(target.terms, truth, "own", 0).errors_m([0])[0] < 20


@pytest.mark.parametrize("keys", ECCENTRIC)
@pytest.mark.parametrize("moved", [(0, 9e3, 0, 0), (0, 0, 9e3, 0), (0, 0, 9e3j, 0), (0, 0, 0, 9e3)])
def test_each_side_measures_the_distance_from_an_eccentric_track(keys, moved):
    target = track(longitude_deg=30.0, **keys)
    reference = target.reference(MODEL, None, 0.0)
    own = displaced(reference, RelativeElements(*moved), reference.node_rad)
    times_s = np.linspace(10, own.period_s, 600)
    turns = np.array([WORLD.earth_rotation(time_s) for time_s in times_s])
    here, there = (
        np.einsum("tij,tj->ti", turns, WORLD.coast(body_on(orbit), 0, times_s)[:, :3])
        for orbit in (reference, own)
    )
    left = np.cross(here, np.gradient(here, axis=0, edge_order=2))
    lengths = np.linalg.norm(left, axis=1) * np.linalg.norm(there, axis=1)
    side_m = EARTH_RADIUS_M * np.abs((left * there).sum(axis=1) / lengths).max()

    truth = SimpleNamespace(world=WORLD, mean_orbits=lambda *_: [own])
    judge = judge_of(target.terms)(target.terms, truth, "own", 0)
    assert judge.kept_errors_m([0])[0] == pytest.approx(side_m, rel=0.1)
    desired = target.desired(own, reference, FORCES.j2)
    bound_m = target.box(desired)[0].sizes_m(target.residual_m(own, desired))
    assert 0.9 < bound_m / side_m < 2.2


def test_a_circular_track_is_not_asked_of_an_eccentric_orbit_unless_the_goal_says_so():
    molniya = {"orbits": 2, "days": 1}
    with pytest.raises(NoPlanError, match=r"eccentricity is 0.72, .* give e and argp_deg"):
        settled(track(**molniya), 26555, 63.4, 0.72)
    assert settled(track(**molniya, e=0), 26555, 63.4, 0.72)[1].target.argp_deg is None
    chosen = settled(track(**molniya, e=0.7), 26555, 63.4, 0.72)[1].target
    assert (chosen.e, chosen.argp_deg) == pytest.approx((0.7, math.degrees(1.5)), abs=0.2)


@pytest.mark.parametrize(("i_deg", "holds_local_time"), [(97.9, True), (97.0, False), (66, False)])
def test_what_is_left_out_is_taken_from_the_orbit(i_deg, holds_local_time):
    orbit, goal = settled(track(), 7040, i_deg)
    assert (goal.target.local_time_h is not None, goal.target.i_deg is None) == (
        holds_local_time,
    ) * 2
    target = target_model(goal)
    desired = target.desired(orbit, target.reference(MODEL, None, 0.0), FORCES.j2)
    assert np.abs(target.residual_m(orbit, desired)[[1, 5]]).max() < 1


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"orbits": 60, "i_deg": 98.0}, "under 150 km high; the nearest .* 49 orbits in 3 days"),
        ({"orbits": 12, "local_time_h": 6.0}, "follow the Sun; the nearest .* 19 orbits in 3 days"),
        ({"i_deg": 80.0, "local_time_h": 6.0}, "the nearest track that holds it has i_deg = 98.0"),
        ({"i_deg": 0.0}, "too vague a node"),
    ],
)
def test_a_track_that_cannot_exist_is_refused_with_the_nearest_that_can(keys, words):
    with pytest.raises(NoPlanError, match=words):
        settled(track(**keys), 7040, 98)


def test_the_judge_refuses_a_track_other_than_the_one_that_the_spacecraft_had():
    orbit, goal = settled(track(), 7040, 66)
    truth = SimpleNamespace(world=WORLD, mean_orbits=lambda *_: [orbit])
    statuses = [SimpleNamespace(time_ns=0)]

    def shortfall(**keys):
        chosen = goal.target.model_copy(update=keys)
        return judge_of(chosen)(chosen, truth, "own", 0, statuses, track().goal).shortfall(0, 0)

    assert not shortfall()
    for key in "longitude_deg", "i_deg":
        assert key in shortfall(**{key: getattr(goal.target, key) + 0.1})
