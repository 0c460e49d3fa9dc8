"""Loading kernels and laws before the first cycle, so that no cycle waits for them."""

import numpy as np

from fsw.conjunction.screening import screen
from fsw.dynamics.onboard import onboard_model
from fsw.guidance.laws import find_law
from fsw.navigation.navigator import Navigator, Readings
from fsw.navigation.thrust_states import doubt_thrust
from fsw.navigation.update import is_an_orbit, start
from interfaces.astro.averaging import secular_rates
from interfaces.astro.elements import Orbit
from interfaces.config.flight import FlightConfig


def warm_up(config: FlightConfig) -> None:
    """Call once each kernel that Python calls, on a made-up orbit."""
    model = onboard_model(config.onboard, config.epoch)
    navigator, count = Navigator(config, model), len(config.spacecraft)
    state = Orbit(7e6, 0.0, 0.0, 0.1, 0.0, 0.0).to_state()
    states = np.tile(state, (1, count, 1))
    navigator.run(0, Readings(states, states, np.ones((count, 6))))
    craft = navigator.craft(0)
    screen(np.array([model.path(craft, [0.0, 1.0])[:, :3]]), 0, 2, 1.0)
    secular_rates(model.mean(craft).a_m, Orbit.from_state(state).e, 1.0, 0.0)
    if is_an_orbit(state):
        start(navigator.tracks[0], 0.0, state, np.ones(6))
        doubt_thrust(navigator.tracks[0])
    find_law("optimal")
