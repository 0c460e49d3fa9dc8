"""The averaged model against the truth, and against closed forms."""

import math
from datetime import UTC, datetime

import numpy as np
import pytest

from groundsim.averaged import YEAR_S, Areas, AveragedModel
from groundsim.truth.fleet import Body, Fleet
from groundsim.truth.world import REENTRY_RADIUS_M, World
from interfaces.astro.constants import EARTH_RADIUS_M, EARTH_RATE_RAD_S, MU_M3_S2
from interfaces.astro.elements import Classical, Orbit
from interfaces.config.environment import Environment

DAY_S = 86400
EPOCH = datetime(2003, 10, 24, tzinfo=UTC)  # five days before a great storm
REAL = Environment(preset="real", gravity_degree=4)
AIRLESS = Environment(preset="real", gravity_degree=4, atmosphere=False)
LOW_AIR = {"density_kg_m3": 3.8e-9, "altitude_km": 140, "scale_height_km": 16}


def orbit_of(perigee_km, apogee_km, i_deg, argp_deg=0.0, raan_deg=57.0):
    a_m = EARTH_RADIUS_M + 500 * (perigee_km + apogee_km)
    angles = map(math.radians, (i_deg, raan_deg, argp_deg, 180))
    return Orbit.from_classical(Classical(a_m, 500 * (apogee_km - perigee_km) / a_m, *angles))


def both_s(world, orbit, m2_kg):
    body = Body(orbit.to_state(), 1.0, m2_kg, m2_kg)
    mean = World(world, EPOCH).mean_orbit(body, 0.0)
    found_s = AveragedModel(world, EPOCH).coast(mean, Areas.of(body), 0.0, 5 * YEAR_S).reentry_s
    fleet = Fleet(world, EPOCH, [body], floor_m=REENTRY_RADIUS_M)
    fleet.advance(np.array([int(1.05e9 * found_s)]))
    return found_s, fleet.reentries_ns[0] / 1e9


@pytest.mark.parametrize(
    ("world", "orbit", "m2_kg"),
    [
        (REAL, orbit_of(380, 380, 97), 0.3),
        (REAL, orbit_of(200, 900, 28, 40), 0.15),
        (Environment(gravity_degree=2, atmosphere=LOW_AIR), orbit_of(140, 30000, 7), 0.25),
        (AIRLESS, orbit_of(500, 39800, 63.4, 270, 180), 0.01),
    ],
    ids=["polar", "eccentric", "transfer", "Molniya"],
)
def test_it_comes_down_when_the_truth_does(world, orbit, m2_kg):
    found_s, true_s = both_s(world, orbit, m2_kg)
    assert found_s == pytest.approx(true_s, rel=0.04)


def test_a_graveyard_orbit_tilts_and_stretches_as_the_truths_does():
    body = Body(orbit_of(36050, 36090, 0.1).to_state(), 1.0, 0.0, 0.04)
    world, end_s = World(AIRLESS, EPOCH), 1.4 * YEAR_S
    path = AveragedModel(AIRLESS, EPOCH).coast(world.mean_orbit(body, 0), Areas.of(body), 0, end_s)
    end = world.mean_orbit(body._replace(state=world.coast(body, 0, np.array([end_s]))[0]), end_s)
    assert path.perigee_altitudes_m[-1] == pytest.approx(end.perigee_altitude_m, abs=3e3)
    assert path.normals[-1] == pytest.approx(end.basis()[2], abs=1e-3)
    assert end.i_rad > 0.02


def test_a_held_circle_pays_the_textbook_drag():
    air = {"density_kg_m3": 1e-12, "altitude_km": 500, "scale_height_km": 60}
    model, orbit = AveragedModel(Environment(atmosphere=air), EPOCH), orbit_of(500, 500, 0)
    airspeed_m_s = math.sqrt(MU_M3_S2 / orbit.a_m) - EARTH_RATE_RAD_S * orbit.a_m
    path = model.held(orbit, Areas(0.02), 0.0, 7 * YEAR_S)
    assert path.drag_dv_m_s[-1] == pytest.approx(0.5e-12 * 0.02 * airspeed_m_s**2 * 7 * YEAR_S)
    assert path.a_m == pytest.approx(orbit.a_m)
