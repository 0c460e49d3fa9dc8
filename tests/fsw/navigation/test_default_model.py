"""With no onboard model given, the filter finds out whether the world has the default's forces."""

import numpy as np
import pytest

from fsw.dynamics.onboard import onboard_model
from fsw.navigation.intake import coast_readings
from fsw.navigation.navigator import Navigator, Readings
from interfaces.config.environment import Environment
from interfaces.config.flight import FlightConfig
from interfaces.messages.cycles import Coast
from tests.support.situations import craft, orbit

CONFIG = FlightConfig(cycle_s=10, spacecraft=[{"name": "one", "mass_kg": 100}])


@pytest.mark.parametrize(("order", "planned_order"), [(0, 0), (12, 20)])
def test_plans_keep_the_tesserals_only_in_a_world_that_has_them(order, planned_order):
    world = onboard_model(Environment(gravity_degree=12, gravity_order=order), CONFIG.epoch)
    states = world.path(craft("one", orbit(6900, 0.001, 97)), np.arange(0.0, 3000, 10))
    states += np.random.default_rng(1).normal(size=states.shape) * np.repeat([2, 0.005], 3)
    sigmas = {"position_sigma_m": 2, "velocity_sigma_m_s": 0.005}
    coast = Coast(time_ns=0, spacecraft=["one"], states=states.tobytes(), **sigmas)
    navigator, done = Navigator(CONFIG), 0
    readings = coast_readings(navigator, coast, pytest.fail)
    while done < len(states):
        done += navigator.run(done * 10**10, Readings(readings.states[done:], readings.quality))[0]
    navigator.choose_model()
    assert navigator.model.environment.gravity_order == planned_order
