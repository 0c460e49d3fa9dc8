"""Both sides' sun-synchronous orbit, against one that really follows the mean Sun."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from fsw.dynamics.onboard import SpacecraftState
from fsw.guidance.plan import NoPlanError
from fsw.guidance.targets import target_model
from groundsim.scoring.targets import judge_of
from groundsim.truth.fleet import Body
from interfaces.astro.relative import RelativeElements, displaced
from interfaces.messages.telecommands import Goal
from tests.fsw.guidance.test_ground_track import FORCES, MODEL, WORLD, body_on

DAY_S = 86400.0


def target(**keys):
    return target_model(Goal(target={"kind": "sun-synchronous"} | keys, tolerance_m=100))


def judge(terms, orbit, **keys):
    truth = SimpleNamespace(world=WORLD, mean_orbits=lambda *_: [orbit])
    return judge_of(terms)(terms, truth, "own", 0, **keys)


@pytest.mark.parametrize(("a_km", "e"), [(6900, 0.0), (7600, 0.05)])
def test_the_orbit_that_it_aims_at_keeps_its_local_time(a_km, e):
    model = target(a_km=a_km, local_time_h=13.5, max_e=0.1)
    circle = model.reference(MODEL, None, 0.0)
    wanted = model.desired(circle._replace(ex=e), circle, FORCES.j2)
    state = WORLD.coast(body_on(wanted), 0, np.array([10 * DAY_S]))[0]
    later = WORLD.mean_orbit(Body(state, 1), 10 * DAY_S)
    x, y, _ = WORLD.earth_rotation(10 * DAY_S) @ later.basis()[2]  # at midnight in Greenwich
    # J3 swings the node of an eccentric orbit to and fro, as its perigee turns.
    assert math.atan2(x, -y) % math.tau * DAY_S / math.tau == pytest.approx(
        13.5 * 3600, abs=0.3 + 20 * e
    )
    assert (
        judge(model.terms, wanted).miss(judge(model.terms, wanted).mean("own", [0]), [0]).error_m
        < 300
    )


@pytest.mark.parametrize(
    ("above_m", "plane_m", "is_met", "words"),
    [
        (60, 3000 + 20e3j, True, ""),
        (150, 0j, False, ""),
        (0, 40e3j, False, "the local time strayed 79 s"),  # 40 km is 0.33° of node.
        (0, 20e3, False, "the local time drifts by"),
    ],
)
def test_both_sides_ask_for_the_height_and_a_local_time_that_lasts(above_m, plane_m, is_met, words):
    model = target(a_km=7000, local_time_h=6.0)
    circle = model.reference(MODEL, None, 0.0)
    own = displaced(circle, RelativeElements(above_m, 1e6, 0j, plane_m), circle.node_rad)
    assert (model.error_m(own, model.desired(own, circle, FORCES.j2)) <= 100) == is_met
    assert judge(model.terms, own).errors_m([0])[0] == pytest.approx(above_m, abs=0.01)
    shortfall = judge(model.terms, own).shortfall(0, 0)
    assert shortfall.startswith(words) if words else not shortfall


def settled(model, orbit):
    craft = SpacecraftState("own", 0.0, tuple(body_on(orbit).state))
    return model.member_goals(MODEL, None, [(craft, craft)])["own"].target


def test_what_is_left_out_is_the_spacecrafts_own_and_the_judge_checks_that():
    orbit = target(a_km=7000, local_time_h=21.25).reference(MODEL, None, 0.0)
    chosen = settled(target(), orbit)
    assert (chosen.a_km, chosen.local_time_h) == pytest.approx((7000, 21.25), abs=1e-3)
    said = {"statuses": [SimpleNamespace(time_ns=0)], "goal": target().goal}
    assert not judge(chosen, orbit, **said).shortfall(0, 0)
    assert "a_km" in judge(chosen.model_copy(update={"a_km": 7005}), orbit, **said).shortfall(0, 0)
    with pytest.raises(NoPlanError, match="lower a_km"):
        settled(target(a_km=13_000), orbit)
