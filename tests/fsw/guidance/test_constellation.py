"""Both sides' constellation slots, against a satellite that really feels no drag."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from fsw.dynamics.onboard import SpacecraftState, onboard_model
from fsw.guidance.targets import target_model
from groundsim.scoring.targets import judge_of
from groundsim.truth.fleet import Body
from groundsim.truth.world import World
from interfaces.astro.averaging import osculating_state
from interfaces.astro.elements import Classical, Orbit
from interfaces.config.environment import DEFAULT_EPOCH, Environment
from interfaces.messages.targets import ConstellationTarget, unfilled
from interfaces.messages.telecommands import Goal

FORCES = Environment(gravity_degree=6, earth_orientation=True, third_bodies=("sun", "moon"))
MODEL, WORLD = onboard_model(FORCES, DEFAULT_EPOCH), World(FORCES, DEFAULT_EPOCH)


def orbit(anomaly_deg, i_deg=53.0):
    return Orbit.from_classical(Classical(6928e3, 0.001, *np.radians([i_deg, 0, 90, anomaly_deg])))


def plane(anomaly_deg, i_deg=53.0):
    keys = {"a_km": 6928.0, "e": 0.001, "argp_deg": 90.0}
    return ConstellationTarget(**keys, i_deg=i_deg, mean_anomaly_deg=anomaly_deg)


@pytest.mark.parametrize("i_deg", [0.0, 53.0, 90.0, 97.6])
def test_a_drag_free_satellite_stays_in_its_place(i_deg):
    terms, time_s = plane(130.0, i_deg), 8.3 * 86400
    state = osculating_state(orbit(130, i_deg), lambda state: WORLD.mean_orbit(Body(state, 1), 0))
    later = WORLD.mean_orbit(Body(WORLD.coast(Body(state, 1), 0, np.array([time_s]))[0], 1), time_s)
    target = target_model(Goal(target=terms))
    assert target.error_m(later, target.reference(MODEL, None, time_s)) < 50
    truth = SimpleNamespace(world=WORLD, mean_orbits=lambda *_: [later])
    assert judge_of(terms)(terms, truth, "own", 0).errors_m([round(time_s * 1e9)])[0] < 50


@pytest.mark.parametrize(
    ("places_deg", "slots_deg"),
    [([185, 12, 283, 95], [190, 10, 280, 100]), ([20, 21, 22], [250, 10, 130]), ([200], [10])],
)
def test_a_group_shares_out_the_plane_with_the_least_moves(places_deg, slots_deg):
    crafts = [SpacecraftState(str(deg), 0.0, tuple(orbit(deg).to_state())) for deg in places_deg]
    members = list(zip(crafts, crafts, strict=True))
    goals = target_model(Goal(target=plane(10.0))).member_goals(MODEL, None, members)
    targets = [goals[craft.name].target for craft in crafts]
    assert [target.mean_anomaly_deg for target in targets] == pytest.approx(slots_deg)
    judge = judge_of(plane(10.0))
    assert judge.unfair_share(plane(10.0), targets) is None
    assert judge.unfair_share(plane(math.pi), targets)


WALKER = plane(0.0).model_copy(update={"planes": 3, "phasing": 1})
# Walker's 6/3/1: planes 120° apart, two to a plane, and each plane 60° ahead of the last.
SLOTS_DEG = [(0, 0), (0, 180), (120, 60), (120, 240), (240, 120), (240, 300)]


def shared_out(places_deg):
    orbits = (Classical(6928e3, 0.001, *np.radians([53, node, 90, at])) for node, at in places_deg)
    states = (tuple(Orbit.from_classical(each).to_state()) for each in orbits)
    crafts = [SpacecraftState(str(k), 0.0, state) for k, state in enumerate(states)]
    goals = target_model(Goal(target=WALKER)).member_goals(MODEL, None, [(c, c) for c in crafts])
    return [goals[craft.name].target for craft in crafts]


def test_each_member_takes_the_nearest_slot_of_a_walker_pattern():
    random = np.random.default_rng(1)
    slots_deg = random.permutation(SLOTS_DEG)
    targets = shared_out(slots_deg + random.uniform(-25, 25, (6, 2)))
    assert [(t.raan_deg, t.mean_anomaly_deg) for t in targets] == pytest.approx(slots_deg)
    judge = judge_of(WALKER)
    assert judge.unfair_share(WALKER, targets) is None
    assert judge.unfair_share(WALKER, [targets[1], *targets[1:]])
    assert judge.unfair_share(WALKER.model_copy(update={"phasing": 2}), targets)


@pytest.mark.parametrize("launch_deg", [(0, 0), (180, 90), (60, 180)])
def test_noise_does_not_change_the_slots_of_those_launched_together(launch_deg):
    noises_deg = np.random.default_rng(2).normal(0, 2e-4, (4, 6, 2))
    first, *others = (shared_out(launch_deg + noise_deg) for noise_deg in noises_deg)
    assert others == [first] * 3
    assert judge_of(WALKER).unfair_share(WALKER, first) is None


def test_a_pattern_that_cannot_exist_is_named():
    assert "7 spacecraft do not fill 3 planes" in unfilled(WALKER, "abcdefg")
    with pytest.raises(ValueError, match="phasing runs from 0 to planes − 1, and planes is 3"):
        ConstellationTarget(a_km=7000, i_deg=53, planes=3, phasing=3)
