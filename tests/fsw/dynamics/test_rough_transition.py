import numpy as np
import pytest

from fsw.dynamics.onboard import onboard_model
from fsw.dynamics.rough_transition import rough_linear_path
from interfaces.config.environment import DEFAULT_EPOCH, Environment
from tests.support.situations import craft, orbit

REAL = Environment(
    gravity_degree=4, gravity_order=4, third_bodies=("sun", "moon"), atmosphere="standard"
)


@pytest.mark.parametrize(
    ("a_km", "e", "orbits"), [(7100, 0.001, 8), (6650, 0.001, 30), (26555, 0.72, 8), (42164, 0, 20)]
)
def test_it_predicts_what_a_small_burn_does_on_the_whole_model(a_km, e, orbits):
    model, start = onboard_model(REAL, DEFAULT_EPOCH), orbit(a_km, e, 63, 10, 270, 30)
    own, end_s = craft("own", start, drag_m2_kg=0.01), orbits * start.period_s
    linear = rough_linear_path(model, own, [end_s, 0.0])
    for kick in 1e-3 * np.eye(6)[3:]:
        nudged = craft("own", np.add(own.state, kick), drag_m2_kg=0.01)
        moved_m = (model.path(nudged, [end_s])[0] - linear.states[0])[:3]
        error_m = np.linalg.norm((linear.transitions[0] @ kick)[:3] - moved_m)
        assert error_m < 0.02 * max(np.linalg.norm(moved_m), 1e-3 / start.rate_rad_s)
