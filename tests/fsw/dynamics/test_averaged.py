"""The averaged dynamics, against the onboard model's numerical flight."""

import math

import numpy as np
import pytest

from fsw.dynamics.averaged import DRAG_CELLS, LOG_A, PHASE, Averaged
from fsw.dynamics.onboard import FiniteBurn, onboard_model
from fsw.guidance.constraints import open_spans_s
from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.astro.relative import relative_elements
from interfaces.config.environment import DEFAULT_EPOCH, Environment
from tests.support.situations import TWO_BODY, craft, orbit, problem, state_of_mean

AIR = {"density_kg_m3": 7e-13, "altitude_km": 500, "scale_height_km": 63.8}
ORBITS = [
    orbit(7000, 0, 0),
    orbit(6900, 0.002, 97.4, 78, 40, 10),
    orbit(24500, 0.72, 27, 50, 178, 100),
    orbit(9000, 0.1, 179.9, 0, 20, 30),
]


def sizes_m(one, other):
    return np.abs(relative_elements(one, other, 0.0))


@pytest.mark.parametrize("start", ORBITS)
def test_an_orbit_of_steered_thrust_does_what_the_integrator_says(start):
    start = start._replace(mean_longitude_rad=0.0)
    model, cells, mass_kg = onboard_model(TWO_BODY, DEFAULT_EPOCH), 24, 100.0
    cell_s = start.period_s / cells
    forces_n = 1e-3 * np.random.default_rng(1).normal(size=(cells, 3))
    firings = [FiniteBurn(k * cell_s, cell_s, tuple(f), mass_kg, 0) for k, f in enumerate(forces_n)]
    flown = model.mean(model.advanced(craft("own", start), start.period_s, firings))

    dynamics = Averaged(model, start.sense, cells, 0.0)
    dv_m_s, span_s = forces_n / mass_kg * cell_s, np.array(start.period_s)
    averaged = dynamics.orbit(dynamics.step(dynamics.state(start), dv_m_s, span_s)[0])
    shape = [0, 2, 3]  # The place along the track depends on when in the orbit a changes.
    assert (sizes_m(averaged, flown)[shape] < 0.02 * sizes_m(flown, start)[shape]).all()


@pytest.mark.parametrize("i_deg", [53, 97.4])
def test_five_days_of_j2_j3_and_drag_take_one_step(i_deg):
    forces, start = Environment(gravity_degree=3, atmosphere=AIR), orbit(6800, 0.002, i_deg, 30, 10)
    model, span_s = onboard_model(forces, DEFAULT_EPOCH), 5 * 86400.0
    own = craft("own", state_of_mean(start, forces), drag_m2_kg=0.02)
    flown = model.mean(model.advanced(own, span_s))
    dynamics = Averaged(model, start.sense, 16, 0.02)
    end = dynamics.step(dynamics.state(start), np.zeros((16, 3)), np.array(span_s))[0]
    a_m, along_m, shape_m, plane_m = sizes_m(dynamics.orbit(end), flown)
    assert a_m < 0.02 * (start.a_m - flown.a_m)
    assert shape_m < 100  # J3 alone moves it by 2 km.
    assert plane_m < 0.002 * sizes_m(flown, start)[3]
    assert along_m < 1e-5 * start.a_m * end[PHASE]


@pytest.mark.parametrize("argp_deg", [0, 2.4, 5, 100])
@pytest.mark.parametrize(("e", "scale_height_km"), [(0.1, 10), (0.3, 60), (0.73, 45), (0.9, 20)])
def test_an_eccentric_orbit_decays_as_king_hele_says(e, scale_height_km, argp_deg):
    air = {"density_kg_m3": 4e-11, "altitude_km": 280, "scale_height_km": scale_height_km}
    model = onboard_model(Environment(gravity_degree=0, atmosphere=air), DEFAULT_EPOCH)
    start = orbit((EARTH_RADIUS_M / 1e3 + 280) / (1 - e), e, 90, 0, argp_deg)
    dynamics = Averaged(model, start.sense, DRAG_CELLS, 0.01)
    found_m = dynamics.effects(dynamics.state(start))[1][LOG_A] * start.a_m * start.period_s
    arc_rad = math.sqrt(math.tau * 1e3 * scale_height_km / (start.a_m * e))
    expected_m = -0.01 * 4e-11 * start.a_m**2 * arc_rad * (1 + e) ** 1.5 / (1 - e) ** 0.5
    assert found_m == pytest.approx(expected_m, rel=0.01)


@pytest.mark.parametrize("start", ORBITS)
def test_the_shadow_is_where_the_limit_on_sunlight_finds_it(start):
    start = start._replace(mean_longitude_rad=0.0)
    task = problem(
        start, {"kind": "change", "da_km": 1}, limits={"sunlit_only": True}, earliest_s=0
    )
    edges_s, spans_s = np.linspace(0, start.period_s, 25), open_spans_s(task, start.period_s)
    lit_s = sum(np.diff(np.clip(edges_s, *span_s)) for span_s in spans_s)
    dynamics = Averaged(task.model, start.sense, 24, 0.0)
    shares = dynamics.sunlit_shares(dynamics.state(start, math.tau)[None], np.zeros(1))[0]
    assert shares == pytest.approx(lit_s / edges_s[1], abs=0.1)
