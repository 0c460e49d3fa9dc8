import numpy as np
import pytest

from interfaces.astro.elements import Orbit
from interfaces.astro.frames import rtn_basis
from interfaces.files import InputError
from tests.support.scenarios import fault, pair
from tests.support.scripted import Scripted, fire

S = 10**9
AIR = {"density_kg_m3": 1e-12, "altitude_km": 700, "scale_height_km": 80}


def state(run, craft, time_s):
    return run.history.states(craft, [time_s * S])[0, :6]


def test_a_spacecraft_with_no_thruster_burns_unannounced_and_pays_nothing():
    burn = fault("unannounced-burn", 100, dv_rtn_m_s=[0, 0.02, -0.01]) | {"spacecraft": "chief"}
    calm, run = Scripted(pair()), Scripted(pair({"fault": [burn]}))
    change = rtn_basis(state(calm, 0, 101)) @ (state(run, 0, 101) - state(calm, 0, 101))[3:]
    assert change == pytest.approx([0, 0.02, -0.01], abs=2e-5)
    assert np.array_equal(state(run, 1, 600), state(calm, 1, 600))
    assert run.inputs[-1].navigation[0].position_m == tuple(state(run, 0, 600)[:3])
    assert (run.burns, run.summary.spacecraft["chief"].dv_m_s) == ([], 0)


def test_unloadings_add_to_a_burn_and_not_to_its_cost():
    unloading = fault("wheel-unloading", 5, duration_s=25, every_s=10, dv_rtn_m_s=[0, 0, 0.001])
    calm, run = (Scripted(pair({"fault": f}), {0: [fire(10, 10)]}) for f in ([], [unloading]))
    assert np.linalg.norm((state(run, 1, 50) - state(calm, 1, 50))[3:]) == pytest.approx(3e-3, 1e-2)
    assert run.burns == calm.burns


def test_a_storm_multiplies_the_decay_while_it_lasts():
    storm = fault("density-scale", 200, duration_s=200, value=4)
    changes = {"environment.atmosphere": AIR, "spacecraft.deputy.drag_area_m2": 2, "fault": [storm]}
    run = Scripted(pair(changes))
    decays_m = np.diff([Orbit.from_state(state(run, 1, t)).a_m for t in (0, 200, 400, 600)])
    assert decays_m / decays_m[0] == pytest.approx([1, 4, 1], rel=0.02)


@pytest.mark.parametrize(
    ("keys", "mend"),
    [
        (fault("wheel-unloading", 0, value=0.001), "needs every_s"),
        (fault("unannounced-burn", 0), "or give dv_rtn_m_s"),
        (fault("unannounced-burn", 0, value=1, dv_rtn_m_s=[0, 1, 0]), "no value beside"),
        (fault("nav-outage", 0, every_s=10), "takes no every_s"),
        (fault("density-scale", 0, value=4), "no air to scale"),
        (fault("wheel-unloading", 0, value=0.001, every_s=1), "raise every_s"),
    ],
)
def test_a_disturbance_that_cannot_be_is_refused(keys, mend):
    with pytest.raises(InputError, match=mend):
        pair({"fault": [keys], "duration_s": 2e6})
