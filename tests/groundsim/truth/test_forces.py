import math

import numpy as np
import pytest
from scipy.special import lpmv

from groundsim.truth.fleet import Body, Fleet
from groundsim.truth.gravity import LANES, WORK, harmonics, harmonics_table
from groundsim.truth.solar_pressure import sunlit_share
from groundsim.truth.thrust import ThrustSegment
from groundsim.truth.tides import solid_tide
from groundsim.truth.world import World
from interfaces.astro.averaging import osculating_state
from interfaces.astro.constants import AU_M, EARTH_RADIUS_M, MU_M3_S2, SUN_RADIUS_M
from interfaces.astro.elements import Classical, Orbit
from interfaces.astro.gravity_fields import normalised_coefficients
from interfaces.astro.sky import earth_rotation
from interfaces.config.environment import DEFAULT_EPOCH, Atmosphere, Environment

AIR = Atmosphere(density_kg_m3=3.725e-12, altitude_km=400, scale_height_km=58.515)
EVERYTHING = Environment(
    gravity_degree=20,
    gravity_order=20,
    third_bodies=("sun", "moon"),
    solar_pressure=True,
    atmosphere=AIR,
)
LEO = Body(Orbit.from_classical(Classical(6.83e6, 1e-3, 0.9, 1, 2, 3)).to_state(), 150.0, 3.0, 2.0)
HOUR_NS = 3600 * 10**9


def potential(position):
    """The textbook sum, from scipy's Legendre functions."""
    radius = np.linalg.norm(position)
    longitude, total = math.atan2(position[1], position[0]), 0.0
    cosine, sine = normalised_coefficients()
    for n in range(2, 21):
        for m in range(n + 1):
            size = math.sqrt((2 - (m == 0)) * (2 * n + 1) / math.perm(n + m, 2 * m))
            legendre = (-1) ** m * size * lpmv(m, n, position[2] / radius)
            wave = cosine[n, m] * math.cos(m * longitude) + sine[n, m] * math.sin(m * longitude)
            total += (EARTH_RADIUS_M / radius) ** n * legendre * wave
    return MU_M3_S2 / radius * total


@pytest.mark.parametrize("position", [(4e6, -3e6, 4.5e6), (-6.7e6, 1e5, 0.0), (0.0, 0.0, -6.7e6)])
def test_20x20_gravity_is_the_gradient_of_the_potential_even_at_the_pole(position):
    steps = 300 * np.eye(3)
    gradient = [(potential(position + step) - potential(position - step)) / 600 for step in steps]
    work = np.resize(np.repeat(position, LANES), WORK)
    harmonics(harmonics_table(20, 20), 20, 20, work)
    assert work[: 3 * LANES : LANES] == pytest.approx(gradient, abs=1e-9)


def test_tesserals_turn_with_the_earth_so_the_jacobi_integral_holds():
    times_s = np.arange(0, 30_000, 3000)
    environment = Environment(gravity_degree=20, gravity_order=20)
    states = World(environment, DEFAULT_EPOCH).coast(LEO, 0.0, times_s)
    energies, jacobi = [], []
    for time_s, (position, velocity) in zip(times_s, states.reshape(-1, 2, 3), strict=True):
        axes = earth_rotation(DEFAULT_EPOCH, float(time_s))
        kepler = velocity @ velocity / 2 - MU_M3_S2 / np.linalg.norm(position)
        energies.append(kepler - potential(axes @ position))
        jacobi.append(energies[-1] - 7.2921151467e-5 * axes[2] @ np.cross(position, velocity))
    assert np.ptp(jacobi) < 1  # The pole's precession moves it this much.
    assert np.ptp(energies) > 50


@pytest.mark.parametrize("radii_behind_the_limb", [-1.5, -0.7, 0.0, 0.4, 1.5])
def test_shadow_against_counting_points_of_the_suns_disc(radii_behind_the_limb):
    radius_m = 42_164e3
    sun_rad, earth_rad = SUN_RADIUS_M / AU_M, math.asin(EARTH_RADIUS_M / radius_m)
    apart_rad = earth_rad - radii_behind_the_limb * sun_rad
    position = (radius_m * math.cos(apart_rad), radius_m * math.sin(apart_rad), 0.0)
    x, y = sun_rad * np.mgrid[-1:1:400j, -1:1:400j]
    is_open = (np.hypot(x + apart_rad, y) > earth_rad)[np.hypot(x, y) < sun_rad]
    assert sunlit_share((AU_M, 0.0, 0.0), position) == pytest.approx(is_open.mean(), abs=3e-3)


@pytest.mark.parametrize(("sunlight", "within_m"), [(False, 1e-4), (True, 0.03)])
def test_a_coast_backwards_undoes_one_forwards(sunlight, within_m):
    """The edges of the shadow are the one place where the forces are not smooth."""
    world = World(EVERYTHING.model_copy(update={"solar_pressure": sunlight}), DEFAULT_EPOCH)
    later = world.coast(LEO, 500.0, np.array([20_000.0]))[0]
    back = world.coast(LEO._replace(state=later), 20_500.0, np.array([-20_000.0]))[0]
    assert back[:3] == pytest.approx(LEO.state[:3], abs=within_m)


def test_the_path_does_not_depend_on_when_it_is_sampled_or_the_burn_is_known():
    burn = ThrustSegment(HOUR_NS, HOUR_NS + 12_345_678_901, 0, (0.6, 0.0, 0.8), 5e-4, 150.0)
    at_once = Fleet(EVERYTHING, DEFAULT_EPOCH, [LEO]).advance(np.array([2 * HOUR_NS]), [burn])
    fleet = Fleet(EVERYTHING, DEFAULT_EPOCH, [LEO, LEO])
    for time_ns in range(0, 2 * HOUR_NS + 1, HOUR_NS // 360):
        stepwise = fleet.advance(np.array([time_ns]), [burn] if time_ns > HOUR_NS else [])
    assert stepwise[0, 0].tolist() == at_once[0, 0].tolist()
    assert np.linalg.norm(stepwise[0, 0, :3] - stepwise[0, 1, :3]) > 100


@pytest.mark.parametrize("e", [0.0, 0.7, 0.94])
def test_states_between_the_steps_follow_kepler(e):
    orbit = Orbit.from_classical(Classical(6.8e6 / (1 - e), e, 1.0, 0.5, 0.2, -0.5))
    times_s = np.linspace(0, orbit.period_s, 1500).round()
    states = World(Environment(), DEFAULT_EPOCH).coast(Body(orbit.to_state(), 1.0), 0.0, times_s)
    longitudes_rad = orbit.mean_longitude_rad + orbit.rate_rad_s * times_s
    miss = states - [orbit._replace(mean_longitude_rad=at).to_state() for at in longitudes_rad]
    assert np.abs(miss[:, :3]).max() < 1e-4
    assert np.abs(miss[:, 3:]).max() < 1e-7


@pytest.mark.parametrize("i_deg", [0, 63.43495, 98, 180])
def test_mean_a_holds_still_under_zonals(i_deg):
    world = World(Environment(gravity_degree=6), DEFAULT_EPOCH)
    mean = Orbit.from_classical(Classical(7.0e6, 0.0, math.radians(i_deg), 0.0, 0.0, 1.0))
    body = Body(osculating_state(mean, lambda state: world.mean_orbit(Body(state, 1.0), 0.0)), 1.0)
    for state in world.coast(body, 0.0, np.linspace(0, 86400, 20)):
        assert world.mean_orbit(Body(state, 1.0), 0.0).a_m == pytest.approx(7.0e6, abs=0.1)


def test_the_tide_is_the_gradient_of_loves_potential():
    moon, position = np.array([3e8, -2e8, 1e8]), np.array([4e6, 3e6, 5e6])

    def love(at):
        distance, radius = np.linalg.norm(moon), np.linalg.norm(at)
        legendre = 1.5 * (moon @ at / (distance * radius)) ** 2 - 0.5
        return 0.3 * 4.9e12 * EARTH_RADIUS_M**5 / (distance * radius) ** 3 * legendre

    gradient = [(love(position + step) - love(position - step)) / 200 for step in 100 * np.eye(3)]
    assert solid_tide(4.9e12, tuple(moon), tuple(position)) == pytest.approx(gradient, rel=1e-6)


def test_a_flight_through_real_air_is_the_same_in_one_call_or_many():
    environment = Environment(gravity_degree=2, atmosphere={"model": "nrlmsise00"})
    body = Body(np.array([6.8e6, 0, 0, 0, 5000, 5800]), 100.0, 2.0)
    times_ns = np.arange(1, 10) * 86400 * 10**9
    whole, pieces = (Fleet(environment, DEFAULT_EPOCH, [body]) for _ in range(2))
    by_day = np.concatenate([pieces.advance(times_ns[[k]]) for k in range(9)])
    assert (whole.advance(times_ns) == by_day).all()
