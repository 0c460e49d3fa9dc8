"""What a burn cannot show must not be learnt from it."""

import math

import pytest

from fsw.fdir.table import Fault
from fsw.fdir.thrust_monitor import ThrustMonitor
from fsw.navigation.navigator import Navigator
from fsw.navigation.receiver_errors import learn
from fsw.navigation.state import BURN_SEEN
from fsw.planning.settings import Settings
from interfaces.config.flight import FlightConfig

VEHICLE = {"name": "one", "mass_kg": 260, "thruster": {"thrust_n": 1, "isp_s": 215}}
CONFIG = FlightConfig(cycle_s=60, spacecraft=[VEHICLE])


def tilt_learnt_rad(seen_rad, sigma_rad, length_s=17):
    navigator, findings = Navigator(CONFIG), []
    (state,) = navigator.states
    state.seen[:], state.seen_variances[:] = (1, 0, seen_rad, 0), (1e-4, 1e-4, sigma_rad**2, 1e-4)
    state.seen_totals[:] = 1, length_s, 0.065
    state.x[0] = 7e6
    monitor = ThrustMonitor(navigator, Settings(60, CONFIG.parameters), findings.append, {})
    monitor.look(0, BURN_SEEN)
    (finding,) = findings
    assert finding.fault is Fault.THRUST_MEASURED
    return math.hypot(*finding.evidence[1:4])


def test_a_tilt_that_a_burn_does_not_show_stays_as_it_was():
    assert tilt_learnt_rad(5e6, 1e3) == 0


def test_a_tilt_that_a_burn_shows_is_taken_but_never_beyond_belief():
    assert tilt_learnt_rad(0.3, 0.01) == pytest.approx(0.3, rel=0.01)
    assert tilt_learnt_rad(40, 0.01) < 1


def test_the_gravity_that_the_model_lacks_is_not_taken_for_a_tilt_of_weak_thrust():
    # The harmonics above degree 20 pull by about 1e-5 m/s² there, and so does this burn.
    assert tilt_learnt_rad(0.3, 0.01, length_s=6500) < 0.01


@pytest.mark.parametrize(("step_m", "is_learnt"), [(50.0, True), (1e9, False)])
def test_a_lost_estimate_is_not_taken_for_a_noisy_receiver(step_m, is_learnt):
    (state,) = Navigator(CONFIG).states
    state.spacing_s = 60
    for k in range(100):
        learn(state, 0, ((-1) ** k * step_m, 0.0, 0.0), 4.0)
    assert (state.white_share[0] + state.slow_share[0] > 10) == is_learnt


@pytest.mark.parametrize(("thrust_sigma", "is_a_change"), [(0.015, True), (0.2, False)])
def test_one_strong_burn_means_less_of_a_thruster_that_scatters(thrust_sigma, is_a_change):
    vehicle = VEHICLE | {"thruster": VEHICLE["thruster"] | {"thrust_sigma": thrust_sigma}}
    navigator, findings = Navigator(FlightConfig(cycle_s=60, spacecraft=[vehicle])), []
    (state,) = navigator.states
    state.seen[:], state.seen_variances[:], state.seen_totals[:] = (1.2, 0, 0, 0), 1e-6, (1, 99, 1)
    ThrustMonitor(navigator, Settings(60, CONFIG.parameters), findings.append, {}).look(
        0, BURN_SEEN
    )
    assert (findings[0].evidence[0] > 1.1) == is_a_change
