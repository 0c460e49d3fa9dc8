import math
from datetime import UTC, datetime

import numpy as np
import pytest

from interfaces.astro.constants import EARTH_RATE_RAD_S, J2
from interfaces.astro.elements import Classical, Orbit
from interfaces.astro.frames import to_hill
from interfaces.astro.sky import earth_rotation
from interfaces.astro.slots import geostationary_orbit, slot_orbit
from interfaces.messages.targets import Slot, VectorsTarget


def chief_at(i_deg, latitude_rad=0.0):
    raan_rad = 0 if i_deg in (0, 180) else math.radians(10)
    return Orbit.from_classical(Classical(7.1e6, 0, math.radians(i_deg), raan_rad, 0, latitude_rad))


def position_m(slot, chief):
    return to_hill(chief.to_state(), slot_orbit(slot, chief, 0.0).to_state())[:3]


@pytest.mark.parametrize("i_deg", [0, 70, 90, 98, 180])
@pytest.mark.parametrize("phase_deg", [0, 60, 225])
@pytest.mark.parametrize(("shape", "c2_m"), [("pco", 1000), ("gco", 500 * math.sqrt(3))])
def test_a_slot_follows_vaddis_equations_1_to_3(shape, c2_m, phase_deg, i_deg):
    slot = Slot(chief="c", shape=shape, radius_m=1000, phase_deg=phase_deg, offset_m=-200)
    for latitude_rad in np.linspace(0, math.tau, 9):
        angle_rad = latitude_rad + math.radians(phase_deg)
        sine, cosine = math.sin(angle_rad), math.cos(angle_rad)
        expected_m = [500 * sine, 1000 * cosine - 200, c2_m * sine]
        # The equations are linear, so they are good to about radius² / a.
        assert position_m(slot, chief_at(i_deg, latitude_rad)) == pytest.approx(expected_m, abs=0.3)


@pytest.mark.parametrize(("key", "distance_m"), [("radius_m", 600), ("offset_m", -600)])
def test_an_along_track_slot_leads_or_trails(key, distance_m):
    slot = Slot(chief="c", shape="along-track", **{key: distance_m})
    assert position_m(slot, chief_at(70, 2.0)) == pytest.approx([0, distance_m, 0], abs=0.03)


def test_parallel_vectors_are_apart_radially_where_they_cross_the_plane():
    slot = VectorsTarget(chief="c", eccentricity_m=(0, 300), inclination_m=(0, 500))
    assert position_m(slot, chief_at(98, 0)) == pytest.approx([0, -600, -500], abs=0.1)
    assert position_m(slot, chief_at(98, math.pi / 2)) == pytest.approx([-300, 0, 0], abs=0.1)


def test_a_slot_is_matched_for_j2_drift():
    # To first order, δa = −3.5 J2 (R/a)² sin 2i · a δi.
    slot, chief = Slot(chief="c", shape="pco", radius_m=1000, phase_deg=0), chief_at(70)
    assert slot_orbit(slot, chief, J2).a_m - chief.a_m == pytest.approx(-1.97, abs=0.01)


def test_a_geostationary_orbit_stays_over_its_longitude():
    epoch = datetime(2026, 1, 1, tzinfo=UTC)
    orbit = geostationary_orbit(-75, earth_rotation(epoch, 0), 0.0, ())
    assert orbit.rate_rad_s == pytest.approx(EARTH_RATE_RAD_S, rel=1e-12)
    later = orbit._replace(mean_longitude_rad=orbit.mean_longitude_rad + orbit.rate_rad_s * 3e4)
    x, y, z = earth_rotation(epoch, 3e4) @ later.to_state()[:3]
    assert math.degrees(math.atan2(y, x)) == pytest.approx(-75, abs=1e-5)
    assert abs(z) < 10
