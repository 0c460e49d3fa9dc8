"""Steering by drag: the program against the double integrator, and what is refused or priced."""

import math

import numpy as np
import pytest

from fsw.api import plan
from fsw.guidance.drag.holds import hold_for
from fsw.guidance.drag.program import MORE_DRAG, Fleet, course, least_time_s
from fsw.guidance.drag.state import DragShare
from interfaces.config.vehicle import Vehicle
from interfaces.files import InputError
from tests.support.bodies import FACES_M2

DAY_S, GAIN_M_S2 = 86400.0, 6e-6
BODY = {"faces_m2": FACES_M2, "steer_drag": True}
AIR = {"density_kg_m3": 1e-12, "altitude_km": 500, "scale_height_km": 2000}
BEHIND = {"kind": "formation", "chief": "a", "shape": "along-track", "offset_m": -100e3}


def line(errors_m, natural_m_s2=0.0, gains_m_s2=GAIN_M_S2):
    zeros, controls = np.zeros(len(errors_m)), np.zeros((len(errors_m), 4))
    controls[:, MORE_DRAG] = gains_m_s2
    places_m = 1e7 * np.arange(len(zeros))
    return Fleet(places_m, np.array(errors_m), zeros, zeros + natural_m_s2, controls)


def test_the_least_time_is_that_of_speeding_up_and_then_slowing_down():
    wanted_s = 2 * math.sqrt(5e6 / GAIN_M_S2)
    assert least_time_s(line([0, -2e6, -5e6]), 1.0, 600) == pytest.approx(wanted_s, rel=0.005)


def test_a_chief_that_does_not_steer_leaves_each_way_a_part_of_the_range():
    fleet = line([0, -1e6], natural_m_s2=[2e-6, 0], gains_m_s2=[0, GAIN_M_S2])
    wanted_s = math.sqrt(2e6 * (1 / 4e-6 + 1 / 2e-6))
    assert least_time_s(fleet, 1.0, 600) == pytest.approx(wanted_s, rel=0.01)
    assert least_time_s(line([0, -1e6], gains_m_s2=[0, GAIN_M_S2]), 1.0, 600) == math.inf


def test_time_to_spare_is_traded_for_height():
    """Each holds for τ, at the start or at the end: U τ (T − τ) is the way to go."""
    fleet, time_s = line([0, -1e6]), 30 * DAY_S
    found = course(fleet, fleet, DAY_S, DAY_S / 4, time_s, 1e3, np.zeros(2, bool))
    held_s = (time_s - math.sqrt(time_s**2 - 4e6 / GAIN_M_S2)) / 2
    assert found.gains_m_s.sum(axis=(1, 2)) == pytest.approx(GAIN_M_S2 * held_s, rel=0.06)
    assert found.shares[:, 0, MORE_DRAG].round(1).tolist() == [0.0, 0.8]
    assert np.ptp(found.errors_m[:, -1]) < 5e3


def test_a_hold_takes_only_what_the_last_day_has_left():
    vehicle = Vehicle(name="a", mass_kg=5, body=BODY, limits={"max_off_pointing": 0.25})
    asked = DragShare(DAY_S / 2, DAY_S, 0.5)
    (hold,) = hold_for(vehicle, asked, [(20_000, 35_000)])
    assert 5500 < hold.end_s - hold.start_s < 0.25 * DAY_S - 15_000
    assert not hold_for(vehicle, asked, [(20_000, 42_000)])


def request(target=BEHIND, body=BODY, chief_body=BODY, own=None, **goal):
    chief = {"name": "a", "mass_kg": 5, "body": chief_body}
    chief["orbit"] = {"altitude_km": 500, "i_deg": 90, "mean": True}
    orbit = {"chief": "a", "shape": "along-track", "offset_m": -10e3}
    fleet = [chief, {"name": "b", "mass_kg": 5, "body": body, "orbit": orbit} | (own or {})]
    goal = {"spacecraft": "b", "target": target, "tolerance_m": 1000} | goal
    return {"environment": {"atmosphere": AIR}, "spacecraft": fleet, "goal": [goal]}


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        ({"body": BODY | {"faces_m2": [0.1] * 3}}, "faces of its body are all alike"),
        ({"own": {"limits": {"max_off_pointing": 0}}}, "max_off_pointing leaves it no time"),
        ({"target": {"kind": "change", "da_km": 5}}, "drag cannot raise the orbit"),
        ({"target": {"kind": "elements", "a_km": 6878}, "keep": True}, "to keep a height"),
        ({"target": {"kind": "change", "di_deg": 0.1}}, "drag cannot change the plane"),
        ({"target": BEHIND | {"shape": "pco", "radius_m": 3000}}, "drag cannot change the plane"),
        ({"chief_body": {"faces_m2": FACES_M2}}, "one way only"),
        ({"law": "two-impulse"}, "only optimal steers by drag"),
        (
            {"target": BEHIND | {"offset_m": 5e3}, "own": {"limits": {"keep_out_m": 500}}},
            "keep_out_m",
        ),
    ],
)
def test_what_drag_cannot_do_is_refused_with_the_reason(terms, reason):
    assert reason in plan(request(**terms), laws=[])[0].refusal


def test_a_quote_gives_the_days_and_the_height():
    (quote,) = plan(request(), laws=[])
    speed_m_s, rate_rad_s, most_m2 = 7612.6, 1.1068e-3, math.hypot(*FACES_M2)
    per_m2 = 1.5 * AIR["density_kg_m3"] * speed_m_s**2 * 2.2 / 5
    least_s = 2 * math.sqrt(90e3 / (per_m2 * (most_m2 - FACES_M2[0])))
    height_m = per_m2 * (most_m2 + FACES_M2[0]) / 2 * least_s / (1.5 * rate_rad_s)
    assert quote.is_met
    assert not quote.dv_m_s
    assert least_s < quote.arrival_s < 1.15 * least_s
    assert quote.height_lost_m == pytest.approx(height_m, rel=0.2)

    (late,) = plan(request(by_s=least_s / 2), laws=[])
    assert not late.is_met
    assert "the air is too thin" in late.remark


def phased(days, **keys):
    data = request({"kind": "phasing", "spacing_deg": 1}, spacecraft=["a", "b"], by_s=days * DAY_S)
    return data | {"spacecraft": [craft | keys for craft in data["spacecraft"]]}


def fixed(way):
    thruster = {"thrust_n": 0.01, "isp_s": 200, "body_directions": [way]}
    return phased(5, body={"faces_m2": FACES_M2}, thruster=thruster, limits={"max_off_pointing": 0})


def test_a_little_time_off_pointing_is_enough_to_steer():
    assert all(
        quote.is_met for quote in plan(phased(100, limits={"max_off_pointing": 0.01}), laws=[])
    )


def test_bodies_that_may_not_turn_phase_with_a_nozzle_along_the_track_and_no_other():
    """The rear one climbs to fall back, and the front one climbs as far to stop that."""
    drift_m_s = 110e3 / (0.9 * 5 * DAY_S)
    costs_m_s = [quote.dv_m_s for quote in plan(fixed([1, 0, 0]), laws=[])]
    assert costs_m_s == pytest.approx([drift_m_s / 3] * 2, rel=0.15)
    assert "cannot point its thruster" in plan(fixed([0, 1, 0]), laws=[])[0].refusal


def test_a_group_that_would_re_enter_on_the_way_is_not_promised_its_goal():
    thick = {"atmosphere": AIR | {"density_kg_m3": 1e-10, "scale_height_km": 40}}
    data = request({"kind": "phasing"}, spacecraft=["a", "b"])
    assert plan(data, laws=[])[0].is_met
    assert "re-entered" in plan(data | {"environment": thick}, laws=[])[0].remark


def test_a_group_is_ordered_so_that_none_overtakes():
    data = request({"kind": "phasing", "spacing_deg": 1}, spacecraft=["a", "b"])
    (ahead, _), (backwards, _) = (
        plan(data | {"goal": [data["goal"][0] | {"target": target}]}, laws=[])
        for target in (data["goal"][0]["target"], data["goal"][0]["target"] | {"order": ["a", "b"]})
    )
    assert backwards.arrival_s / ahead.arrival_s == pytest.approx(math.sqrt(130 / 110), rel=0.02)


@pytest.mark.parametrize(
    ("target", "members", "reason"),
    [
        ({}, ["a"], "at least two"),
        ({"order": ["a", "c"]}, ["a", "b"], "order must name each"),
    ],
)
def test_a_pattern_that_cannot_be_is_an_input_error(target, members, reason):
    with pytest.raises(InputError, match=reason):
        plan(request({"kind": "phasing"} | target, spacecraft=members))
