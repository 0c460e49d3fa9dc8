"""Each kind of target says in the user's terms how the spacecraft is off it."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

from fsw.guidance.problem import Problem
from interfaces.config.environment import Environment
from tests.support.situations import craft, orbit, situation, state_of_mean

J2 = Environment(gravity_degree=2)
# At this instant the mean Sun, and midnight at Greenwich, are at 0° and 180° to within 0.02°.
EQUINOX = datetime(2000, 3, 22, 5, 0, tzinfo=UTC)
TRACK = {"kind": "ground-track", "orbits": 44, "days": 3, "half_width_m": 1e3, "longitude_deg": 0}
PLANE = {"kind": "constellation", "a_km": 7000, "i_deg": 53}
CIRCLE = {"kind": "formation", "chief": "chief", "shape": "pco", "radius_m": 900, "phase_deg": 0}


def words(mean, target, **terms):
    own = craft("own", state_of_mean(mean, J2))
    chief = replace(own, name="chief") if "chief" in target else None
    request = situation(own, target, environment=J2, chief=chief, **terms)
    problem = Problem(replace(request, epoch=EQUINOX))
    return problem.target_model.discrepancy(problem.aim((), 0.0))


@pytest.mark.parametrize(
    ("mean", "target", "expected"),
    [
        (
            orbit(6800, 0, 51.6),
            {"kind": "elements", "a_km": 7000, "i_deg": 97.4},
            "the inclination is 51.6°, and the goal asks for 97.4°",
        ),
        (
            orbit(6878.136, 0, 51.6),
            {"kind": "elements", "a_km": 7578.136, "i_deg": 51.7},
            "the mean height is 500 km, and the goal asks for 1,200 km",
        ),
        (
            orbit(8000, 0.1, 20),
            {"kind": "change", "de": -0.05, "da_km": 1},
            "the eccentricity is 0.100, and the goal asks for 0.050",
        ),
        (
            orbit(7040, 0.001, 98, -22.5),
            TRACK | {"local_time_h": 22.5},
            "the node is at 10:30, and the goal asks for 22:30",
        ),
        (orbit(7000, 0, 53, 40), PLANE, "the node is at 40.0°, and the goal asks for 0.0°"),
        (orbit(7000, 0, 53, 0, 0, -10), PLANE, "it is 1,222 km behind its place"),
        (
            orbit(42165, 0, 0, 0, 0, 255 + 19.2),
            {"kind": "geo-slot", "longitude_deg": 28.2},
            "it is at 19.2° E, and the goal asks for 28.2° E",
        ),
        (orbit(7000, 0, 53), CIRCLE, "the relative inclination vector is 900 m off"),
    ],
)
def test_the_dearest_difference_is_named(mean, target, expected):
    assert words(mean, target) == expected


def test_a_point_gives_its_distance():
    point = {"kind": "hill", "chief": "chief", "position_m": [0, -300, 400]}
    assert words(orbit(7000), point, keep=True).startswith("it is 500 m from the point")
