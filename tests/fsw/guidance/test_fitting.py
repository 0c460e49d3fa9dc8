"""The steps that turn a law's impulses into burns: waiting times, spreading and refinement."""

import math
from dataclasses import replace

import numpy as np
import pytest

from fsw.guidance.plan import Burn, NoPlanError, Plan
from fsw.guidance.targeting.differential_correction import sensitivities
from fsw.guidance.targeting.scheduling import joined, spread
from fsw.guidance.targeting.secular_orbit import SecularOrbit
from interfaces.astro.elements import Orbit, wrap
from tests.support.situations import J2_ONLY, orbit, problem

RAISE = {"kind": "change", "da_km": 1}


def test_a_waiting_time_under_j2_ends_at_the_mean_perigee():
    case = problem(orbit(7500, 0.05, 30, 10, 20, 30), RAISE, environment=J2_ONLY)
    track = SecularOrbit.of(case)
    time_s = track.time_at(track.perigee_rad + 10 * math.tau)
    mean = case.model.mean(case.model.advanced(case.request.own, time_s))
    assert wrap(mean.to_classical().mean_anomaly_rad) == pytest.approx(0, abs=1e-3)


def test_the_track_after_an_impulse_is_the_propagated_orbit():
    case = problem(orbit(9000, 0.2, 0, 0, 20, 30), RAISE, thruster={"thrust_n": 1e7, "isp_s": 300})
    burn = Burn(1000.0, (40.0, -70.0, 0.0))
    flown = Orbit.from_state(case.path([burn], [9000.0])[0])
    track = SecularOrbit.of(case).after(burn)
    assert (track.a_m, track.e) == pytest.approx((flown.a_m, flown.e))
    assert wrap(track.place_at(9000.0) - flown.true_longitude_rad) == pytest.approx(0, abs=1e-6)


def test_burns_that_fit_are_left_exactly_as_they_are():
    burns = Burn(1000.0, (0.0, 1.0, 0.0)), Burn(3000.0, (0.1, 0.0, 1.0))
    assert spread(problem(orbit(7000), RAISE), burns) == burns


def test_a_burn_in_a_window_waits_a_whole_orbit():
    case = problem(orbit(7000), RAISE, limits={"no_burn_s": [(500, 1500)]})
    (burn,) = spread(case, [Burn(1000.0, (0.0, 0.0, 1.0))])
    assert burn.time_s == pytest.approx(1000 + case.period_s)


def test_a_hopeless_number_of_parts_is_named():
    case = problem(orbit(7000), RAISE, thruster={"thrust_n": 1e-4, "isp_s": 300})
    with pytest.raises(NoPlanError, match="thrust_n"):
        spread(case, [Burn(1000.0, (0.0, 10.0, 0.0))])


def test_only_burns_that_would_fire_at_once_are_joined():
    burns = [Burn(1000.0, (0, 1.0, 0)), Burn(2000.0, (0, 1.0, 0)), Burn(1050.0, (0, 0, 0.5))]
    result = joined(problem(orbit(7000), RAISE), burns)
    assert [(b.time_s, b.dv_rtn_m_s) for b in result] == [(1000, (0, 1, 0.5)), (2000, (0, 1, 0))]


def test_the_sensitivities_match_finite_differences_as_the_arrival_moves():
    target = {"kind": "change", "da_km": 2, "de": 0, "di_deg": 0, "dmean_anomaly_deg": 0}
    case = problem(orbit(7500, 0.05, 30, 10, 20, 30), target, environment=J2_ONLY)
    first, last = Burn(1000.0, (0.3, 1.5, -0.4)), Burn(4000.0, (-0.5, 2.0, 1.0))

    def miss_m(burn):
        plan = Plan((first, burn))
        return case.aim(plan.burns, case.arrival_s(plan)).miss_m

    _, by_dv, by_time = sensitivities(case, Plan((first, last)))
    later, sooner = (replace(last, time_s=last.time_s + shift_s) for shift_s in (0.5, -0.5))
    assert by_time[1] == pytest.approx(miss_m(later) - miss_m(sooner), abs=0.03)
    for axis, nudge in enumerate(0.005 * np.eye(3)):
        more, less = last.with_dv(last.dv_rtn_m_s + nudge), last.with_dv(last.dv_rtn_m_s - nudge)
        assert by_dv[1, :, axis] == pytest.approx((miss_m(more) - miss_m(less)) / 0.01, abs=15)
