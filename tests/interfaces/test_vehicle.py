import pytest
from pydantic import ValidationError

from interfaces.config.vehicle import Vehicle


def vehicle(thruster, limits):
    thruster = {"thrust_n": 0.08, "isp_s": 65} | thruster
    return Vehicle(name="sat", mass_kg=100, thruster=thruster, limits=limits)


@pytest.mark.parametrize(
    ("thruster", "notice_s"),
    [({}, 0), ({"slew_deg_s": 0.5}, 360), ({"slew_deg_s": 0.5, "warm_up_s": 600}, 600)],
)
def test_notice_covers_the_warm_up_and_half_a_turn(thruster, notice_s):
    assert vehicle(thruster, {}).thruster.notice_s == notice_s


@pytest.mark.parametrize(
    ("thruster", "limits", "named"),
    [
        ({"directions": []}, {}, "1 to 32 directions"),
        ({"directions": [[0, 0, 0]]}, {}, "no length"),
        ({"directions": [0, 1, 0]}, {}, "directions"),
        ({"directions": [[1, 1, 0]]}, {"radial_thrust": False}, "radial part"),
        ({"slew_deg_s": 0}, {}, "slew_deg_s"),
        ({"warm_up_s": -1}, {}, "warm_up_s"),
        ({"branches": 0}, {}, "branches"),
        ({}, {"max_duty": 0}, "max_duty"),
        ({}, {"max_duty": 30}, "max_duty"),
        ({}, {"max_collision_probability": 2}, "max_collision_probability"),
    ],
)
def test_a_bad_key_is_refused_by_name(thruster, limits, named):
    with pytest.raises(ValidationError, match=named):
        vehicle(thruster, limits)


@pytest.mark.parametrize("keys", [{}, {"drag_area_m2": 0}])
def test_an_area_that_is_left_out_is_told_from_zero_after_a_dump(keys):
    first = Vehicle(name="sat", mass_kg=100, **keys)
    again = Vehicle.model_validate_json(first.model_dump_json())
    assert again.drag_area_m2 == 0
    assert (again.drag_m2_kg > 0) == (not keys)
