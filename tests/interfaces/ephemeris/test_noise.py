"""A spacecraft that starts from a table."""

import math

import numpy as np
import pytest

from groundsim.scenario import parse_scenario
from interfaces.astro.elements import Orbit
from tests.support.fixes import LOW, noisy, true_states, utc, write_fixes

TIMES_S = np.arange(0, 20_000, 30)
MOLNIYA = Orbit(26.6e6, 0.0, -0.7, 1.1, 0.3, 2.0).to_state()


def start_from(path, time_s):
    craft = {"name": "sat", "mass_kg": 100, "orbit": {"file": str(path)}}
    orbit = parse_scenario({"epoch": utc(time_s), "duration_s": 1, "spacecraft": [craft]})
    return np.r_[orbit.spacecraft[0].orbit.position_m, orbit.spacecraft[0].orbit.velocity_m_s]


@pytest.mark.parametrize(
    ("start", "width", "time_s"), [(LOW, 6, 0), (LOW, 3, 9015), (MOLNIYA, 6, 19_980)]
)
def test_noisy_fixes_give_the_state_of_their_fit(tmp_path, start, width, time_s):
    fixes = noisy(true_states(TIMES_S, start=start))[:, :width]
    fixes[[1, 300], 0] += 5000  # outliers
    found = start_from(write_fixes(tmp_path / "fixes.csv", TIMES_S, fixes), time_s)
    truth = true_states([time_s], start=start)[0]
    assert math.dist(found[:3], truth[:3]) < 1
    # One fix alone would be some 20 m off in a low orbit.
    assert Orbit.from_state(found).a_m == pytest.approx(Orbit.from_state(truth).a_m, abs=1)


def test_a_precise_table_is_taken_as_it_is_even_beside_a_burn(tmp_path):
    states = true_states(TIMES_S, [(3000, 10, (0, 0.5, 0))])
    path = write_fixes(tmp_path / "precise.csv", TIMES_S, states)
    assert start_from(path, 2700) == pytest.approx(states[90], abs=1e-6)
