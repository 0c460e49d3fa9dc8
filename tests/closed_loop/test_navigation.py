"""Mean-element estimation, judged from truth."""

import numpy as np
import pytest

from tests.support.scenarios import NOISE, PAIR, fault, goal

ORBIT_S = 5955
ZONALS = {"environment.gravity_degree": 6}
AIR = {"density_kg_m3": 3.725e-12, "altitude_km": 400, "scale_height_km": 58.515}
ORBITS = {
    "equatorial": {"a_km": 7000},
    "leo": {"a_km": 7000, "e": 0.001, "i_deg": 50},
    "critical": {"a_km": 7500, "e": 0.02, "i_deg": 63.43495, "argp_deg": 270},
    "sun-synchronous": {"a_km": 7078, "e": 0.001, "i_deg": 98.2},
    "backwards": {"a_km": 7000, "i_deg": 180},
    "eccentric": {"a_km": 8500, "e": 0.2, "i_deg": 50, "argp_deg": 24},
    "gto": {"a_km": 24400, "e": 0.73, "i_deg": 7, "argp_deg": 178},
    "geo": {"a_km": 42164},
}


def a_errors_m(results, name):
    estimates = results.estimates(name)
    truth = results.mean_orbits(name, estimates["t_s"])
    return estimates["a_m"] - [orbit.a_m for orbit in truth]


def warnings(results):
    return [event.name for event in results.events if event.severity != "info"]


def test_mean_a_holds_still_for_a_day_on_any_orbit(fly):
    fleet = [{"name": name, "mass_kg": 100, "orbit": orbit} for name, orbit in ORBITS.items()]
    results = fly({"duration_s": 86400, "output_s": 900, "spacecraft": fleet}, ZONALS)
    wander_m = {name: np.ptp(results.estimates(name)["a_m"]) for name in ORBITS}
    stated_m = dict.fromkeys(ORBITS, 0.001) | {"eccentric": 0.002, "gto": 0.007}
    assert all(wander_m[name] < 1.5 * stated_m[name] for name in ORBITS), wander_m
    assert not warnings(results)


def test_noise_is_filtered_and_the_covariance_tells_the_truth(fly):
    scores = []
    for seed in range(12):
        changes = {"navigation": NOISE, "duration_s": ORBIT_S + 45, "output_s": 1000, "seed": seed}
        results = fly(PAIR, ZONALS | changes)
        chief_m, deputy_m = (a_errors_m(results, name) for name in ("chief", "deputy"))
        assert abs(chief_m[-1]) < 1
        assert abs(deputy_m[-1] - chief_m[-1]) < 0.1
        relative_sigma_m = results.estimates("deputy")["relative_a_sigma_m"]
        chief_sigma_m = results.estimates("chief")["a_sigma_m"]
        scores += [*(chief_m / chief_sigma_m)[1:], *((deputy_m - chief_m) / relative_sigma_m)[1:]]
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.3


@pytest.mark.parametrize("navigation", [NOISE, {}], ids=["noisy", "exact"])
def test_the_estimate_follows_the_spacecrafts_own_burns(fly, navigation):
    raise_it = goal({"kind": "change", "da_km": 2.0}, law="ipm", passes=1, tolerance_m=50)
    errors = {"thrust_sigma": 0.01, "pointing_sigma_deg": 0.5}
    changes = {"navigation": navigation, "duration_s": 9000, "spacecraft.deputy.errors": errors}
    results = fly(PAIR, ZONALS | changes | {"goal": [raise_it]})
    sigmas_m = results.estimates("deputy")["a_sigma_m"]
    assert results.burns
    assert (np.abs(a_errors_m(results, "deputy")) < 4 * sigmas_m + 0.01).all()
    assert results.estimates("deputy")["mass_kg"][-1] == pytest.approx(
        results.truth("deputy")["mass_kg"][-1], abs=1e-3
    )
    assert not warnings(results)


def test_drag_is_estimated(fly):
    low = {"spacecraft.chief.orbit.a_km": 6778, "environment.atmosphere": AIR}
    low["spacecraft.chief.drag_area_m2"] = 0
    draggy = {"spacecraft.deputy.drag_area_m2": 1.5, "spacecraft.deputy.errors.drag_scale": 1.25}
    results = fly(PAIR, ZONALS | low | draggy | {"navigation": NOISE, "duration_s": 3 * ORBIT_S})
    assert results.estimates("deputy")["drag_scale"][-1] == pytest.approx(1.25, abs=0.02)


@pytest.mark.parametrize("navigation", [NOISE, {}], ids=["noisy", "exact"])
def test_a_filter_that_is_not_told_of_its_poor_model_finds_out(fly, navigation):
    rough = {"environment.gravity_degree": 12, "environment.gravity_order": 12}
    untold = {"flight.model_error_m_s2": 0.0, "navigation": navigation, "duration_s": 4 * ORBIT_S}
    results = fly(PAIR, rough | untold)
    estimates, truth = results.estimates("chief"), results.truth("chief")
    miss_m = np.hypot(
        *(estimates[key] - truth[key][: len(estimates[key])] for key in ("x_m", "y_m"))
    )
    assert miss_m[-100:].max() < 8
    late = [e for e in results.events if e.time_ns > ORBIT_S * 1e9 and e.name == "filter-restarted"]
    assert not late


def test_estimates_come_at_every_output_time_whatever_the_cycle(fly):
    results = fly(PAIR, ZONALS | {"cycle_s": 7, "output_s": 5, "duration_s": 70})
    assert results.estimates("deputy")["t_s"].tolist() == list(range(0, 75, 5))
    assert results.estimates("deputy")["x_m"] == pytest.approx(
        results.truth("deputy")["x_m"], abs=0.01
    )


def test_differences_stay_good_while_the_chief_is_silent(fly):
    outage = fault("nav-outage", 3000, duration_s=1500) | {"spacecraft": "chief"}
    results = fly(PAIR, ZONALS | {"navigation": NOISE, "duration_s": 6000, "fault": [outage]})
    relative_m = a_errors_m(results, "deputy") - a_errors_m(results, "chief")
    assert np.abs(relative_m[50:]).max() < 0.1
    assert warnings(results) == ["nav-stale"]
