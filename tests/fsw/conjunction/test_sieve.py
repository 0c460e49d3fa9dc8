from dataclasses import replace

import numpy as np
import pytest

from fsw.conjunction.closest_approach import closest_approach
from fsw.conjunction.sieve import may_come_near
from fsw.dynamics.onboard import FiniteBurn, onboard_model
from interfaces.config.environment import DEFAULT_EPOCH, Environment
from tests.support.situations import craft, orbit

AIR = {"density_kg_m3": 3e-12, "altitude_km": 400, "scale_height_km": 60}
MODEL = onboard_model(Environment(gravity_degree=6, atmosphere=AIR), DEFAULT_EPOCH)
SPAN_S = 12_000


def swarm(e, rng):
    """With the spacecraft's own period, so that they stay about, until their burns."""
    crafts = []
    for number in range(60):
        de, di_deg, dm_deg = rng.normal(size=3) * (1e-4, 5e-3, 1e-2)
        own = craft(f"{number}", orbit(6850 / (1 - e), e + abs(de), 60 + di_deg, 0, 0, dm_deg))
        burn = FiniteBurn(rng.uniform(0, SPAN_S), 3, tuple(rng.normal(size=3)), 150, 0)
        crafts.append(replace(own, drag_m2_kg=rng.uniform(0, 0.03), firings=(burn,) * (number % 2)))
    return crafts[0], crafts[1:]


@pytest.mark.parametrize("e", [0.0, 0.02, 0.15, 0.6])
def test_no_neighbour_is_ruled_out_at_its_true_distance(e):
    own, others = swarm(e, np.random.default_rng(1))
    firings = [FiniteBurn(2000, 10, (0, 1, 1), 150, 0)]
    approaches = closest_approach(MODEL, own, firings, others, 0, SPAN_S)
    for other, approach in zip(others, approaches, strict=True):
        assert other in may_come_near(
            MODEL, own, [(), firings], others, SPAN_S, approach.distance_m
        )


def test_most_of_a_swarm_is_ruled_out():
    own, others = swarm(0.0, np.random.default_rng(2))
    assert len(may_come_near(MODEL, own, [()], others, SPAN_S, 100.0)) < len(others) / 2
