"""A body's attitudes, areas and time off pointing, as the flight side reckons them."""

import math
from dataclasses import replace

import numpy as np
import pytest

from fsw.dynamics.areas import held_areas_m2, own_areas_m2
from fsw.dynamics.onboard import Hold, onboard_model
from fsw.dynamics.turning import Turning
from fsw.guidance.constraints import check_plan, ready_s
from fsw.guidance.plan import Burn, NoPlanError, Plan
from fsw.guidance.problem import Problem
from fsw.vehicle.attitude_queue import AttitudeQueue, AttitudeQueueState, Stretch, overlaid
from interfaces.astro.constants import EARTH_RATE_RAD_S
from interfaces.astro.frames import rtn_basis
from interfaces.config.environment import Environment
from interfaces.config.flight import DEFAULT_EPOCH
from interfaces.config.vehicle import Vehicle
from interfaces.messages.attitude import Point, PointStatus, Withdraw
from tests.support.bodies import FACES_M2, NADIR, rotation
from tests.support.situations import craft, orbit, situation

DAY_S = 86400
POLAR = orbit(6878, 0, 90)


def vehicle(nozzles=((0, 0, 1),), share=1.0, **body):
    return Vehicle(
        name="own",
        mass_kg=5,
        body={"faces_m2": FACES_M2, "slew_deg_s": 0.5, "settle_s": 60} | body,
        thruster={"thrust_n": 0.001, "isp_s": 1500, "body_directions": nozzles},
        limits={"max_off_pointing": share},
    )


def problem(own, **request):
    first = situation(POLAR, {"kind": "change", "da_km": 1}, mass_kg=5.0, earliest_s=1000.0)
    return Problem(replace(first, vehicle=own, **request))


def burn(start_s, duration_s, way=(0, 1, 0)):
    return Burn(start_s + duration_s / 2, tuple(2e-4 * duration_s * np.array(way, float)))


def test_an_axis_is_aimed_by_the_least_turn():
    turning = Turning.of(vehicle())
    for axis, way in np.random.default_rng(0).normal(size=(200, 2, 3)):
        axis, way = axis / np.linalg.norm(axis), way / np.linalg.norm(way)
        attitude = rotation(turning.aimed(tuple(axis), tuple(way)))
        assert attitude.apply(axis) == pytest.approx(way)
        if (least_rad := math.acos(NADIR.apply(axis) @ way)) < math.radians(135):
            assert (NADIR.inv() * attitude).magnitude() == pytest.approx(least_rad)


def test_two_burns_against_the_track_need_no_roll_between_them():
    turning = Turning.of(vehicle([(1, 0, 0)]))
    first, second = (turning.for_burn(way).attitude for way in [(0.05, -1, 0), (0, -1, 0.05)])
    assert (rotation(first).inv() * rotation(second)).magnitude() < 0.1


@pytest.mark.parametrize(
    ("way", "nozzle", "turn_deg"),
    [((0, 1, 0), 0, 0), ((0, -1, 0), 1, 0), ((-1, 0, 0), 2, 0), ((0, -1, 0.5), 1, 26.565)],
)
def test_the_nearest_nozzle_is_used(way, nozzle, turn_deg):
    aim = Turning.of(vehicle([(2, 0, 0), (-1, 0, 0), (0, 0, 1)])).for_burn(way)
    assert (aim.nozzle, math.degrees(aim.angle_rad)) == pytest.approx((nozzle, turn_deg), abs=1e-3)


def test_areas_are_the_means_over_an_orbit():
    states = np.array([orbit(6878, 0, 90, 0, 0, deg).to_state() for deg in range(360)])
    axes, sun = rtn_basis(states), np.array([0.6, 0.48, 0.64])
    winds = states[:, 3:] - np.cross([0, 0, EARTH_RATE_RAD_S], states[:, :3])
    winds /= np.linalg.norm(winds, axis=1, keepdims=True)

    def mean_m2(attitude, ways):
        return np.mean(np.abs(attitude.inv().apply(np.einsum("tij,tj->ti", axes, ways))) @ FACES_M2)

    state, turning = tuple(states[40]), Turning.of(vehicle())
    at_nadir_m2 = mean_m2(NADIR, winds), mean_m2(NADIR, np.tile(sun, (360, 1)))
    assert own_areas_m2(FACES_M2, True, state, sun) == pytest.approx(at_nadir_m2, rel=0.003)
    greatest_m2 = held_areas_m2(FACES_M2, turning.greatest_area, state)
    assert greatest_m2 == pytest.approx(mean_m2(rotation(turning.greatest_area), winds), rel=1e-3)
    assert greatest_m2 == pytest.approx(math.hypot(*FACES_M2), rel=0.003)

    x = np.cross(sun, axes[0, 2])
    sunward = np.array([x / np.linalg.norm(x), np.cross(sun, x) / np.linalg.norm(x), sun])
    sunward_m2 = np.mean(np.abs(winds @ sunward.T) @ FACES_M2)
    assert own_areas_m2(FACES_M2, False, state, sun) == pytest.approx((sunward_m2, 0.195), rel=0.02)


def test_a_hold_sinks_the_orbit_by_its_area_for_as_long_as_it_lasts():
    air = {"density_kg_m3": 1e-12, "altitude_km": 500, "scale_height_km": 1000}
    model = onboard_model(Environment(gravity_degree=0, atmosphere=air), DEFAULT_EPOCH)
    own = model.with_body(craft("own", orbit(6878), drag_m2_kg=0.016), vehicle().body)
    broadside = Turning.of(vehicle()).aimed((0, 0, 1), (0, 1, 0))
    held = replace(own, holds=(Hold(5000, 15_000, broadside),))
    own_m, held_m = (model.mean(model.advanced(c, 40_000)).a_m - 6878e3 for c in (own, held))
    assert held_m / own_m == pytest.approx(0.75 + 0.25 * 0.195 / 0.037, rel=0.01)
    back = model.advanced(model.advanced(held, 40_000), 0.0)
    assert back.state == pytest.approx(own.state, abs=0.01)


def test_the_turns_count_against_the_days_share():
    """A tenth of a day is 8640 s, and a quarter turn and back takes at least 480 s."""
    tenth = problem(vehicle(share=0.1))
    check_plan(tenth, Plan((burn(2000, 8000),)))
    check_plan(tenth, Plan((burn(2000, 4000), burn(6000.01, 4000))))
    check_plan(tenth, Plan((burn(2000, 8000), burn(2000 + DAY_S, 8000))))
    for burns in [burn(2000, 8200)], [burn(2000, 4000), burn(50_000, 4000)]:
        with pytest.raises(NoPlanError, match="max_off_pointing"):
            check_plan(tenth, Plan(tuple(burns)))
    with pytest.raises(NoPlanError, match="max_off_pointing"):
        check_plan(tenth, Plan((), holds=(Hold(2000, 11_000, tenth.turning.greatest_area),)))


def test_a_burn_waits_until_yesterdays_time_away_has_left_the_day():
    spent = problem(vehicle(share=0.1), away_s=((-8640.0, 0.0),))
    (firing,) = spent.propulsion.firings([burn(2000, 1000)])
    start_s = ready_s(spent, [], firing)
    assert DAY_S - 8640 < start_s < DAY_S - 8640 + 600
    check_plan(spent, Plan((burn(start_s + 1, 1000),)))


def test_a_nozzle_that_already_points_right_costs_no_time():
    check_plan(problem(vehicle([(1, 0, 0)], 0.01)), Plan((burn(2000, 40_000),)))
    with pytest.raises(NoPlanError, match="max_off_pointing"):
        check_plan(problem(vehicle([(1, 0, 0)], 0.1, pointing="sun")), Plan((burn(2000, 40_000),)))


def test_commands_follow_what_is_wanted():
    low, high = (1.0, 0.0, 0.0, 0.0), (0.0, 1.0, 0.0, 0.0)
    wanted = overlaid([Stretch(0, 100, low), Stretch(40, 60, high)])
    assert wanted == [(0, 40, low), (40, 60, high), (60, 100, low)]
    queue = AttitudeQueue("own", AttitudeQueueState())
    queue.command(wanted, 0)
    *answered, lost = queue.unanswered()
    for point in answered:
        queue.take_status(PointStatus(spacecraft="own", id=point.id, state="accepted"))
    queue.command(wanted, 10)
    assert queue.unanswered() == [lost]
    queue.command([Stretch(0, 100, low)], 50)
    assert [type(each) for each in queue.unanswered()] == [Point, Withdraw, Withdraw]
    assert queue.unanswered()[0].id > lost.id
