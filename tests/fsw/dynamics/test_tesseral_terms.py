"""Against the truth's propagator: with those terms removed, a coast is one under zonals alone."""

import numpy as np
import pytest

from fsw.dynamics.onboard import onboard_model
from fsw.dynamics.tesseral_terms import without_tesseral_terms
from fsw.guidance.targets.mean_elements import element_miss_m
from groundsim.truth.fleet import Body
from groundsim.truth.world import World
from interfaces.astro.averaging import osculating_state
from interfaces.astro.elements import Classical, Orbit
from interfaces.config.environment import DEFAULT_EPOCH, Environment

FIELD = Environment(gravity_degree=20, gravity_order=20, earth_orientation=True)


@pytest.mark.parametrize(
    ("a_km", "e", "angles_deg"),
    [(6883.5, 0.0012, (97.4, 0, 90, 0)), (7700, 0.05, (50, 200, 30, 0)), (7000, 0, (0, 0, 0, 0))],
)
def test_the_terms_are_all_that_tesserals_add_to_a_coast(a_km, e, angles_deg):
    model, times_s = onboard_model(FIELD, DEFAULT_EPOCH), np.linspace(0, 4 * 86400, 30)
    full, zonal = (
        World(FIELD.model_copy(update={"gravity_order": m}), model.epoch) for m in (20, 0)
    )

    def means(world, state):
        states = world.coast(Body(state, 1), 0, times_s)
        return list(map(world.mean_orbit, (Body(state, 1) for state in states), times_s))

    start = Orbit.from_classical(Classical(1e3 * a_km, e, *np.radians(angles_deg)))
    whole = means(full, start.to_state())
    steady = [without_tesseral_terms(model, *each) for each in zip(whole, times_s, strict=True)]
    twin = means(zonal, osculating_state(steady[0], lambda s: zonal.mean_orbit(Body(s, 1), 0)))
    raw_m, left_m = (np.array(list(map(element_miss_m, own, twin))) for own in (whole, steady))
    left_m[:, 1] -= np.polyval(np.polyfit(times_s, left_m[:, 1], 1), times_s)
    # J2 times a wave of 200 m is about 0.5 m, which a first-order theory leaves in a.
    # In a quarter of a day that drifts some 10 m along the track.
    floors_m = np.array([0.5, 10, 0.5, 0.5, 0.5, 0.5])
    assert np.all(np.abs(left_m).max(axis=0) < 0.05 * np.abs(raw_m).max(axis=0) + floors_m)
