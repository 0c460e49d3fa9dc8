from dataclasses import replace

import numpy as np
import pytest

from fsw.dynamics.gauss import gauss_effects
from fsw.guidance.constraints import check_plan
from fsw.guidance.laws.optimal import Optimal
from fsw.guidance.problem import Problem
from interfaces.astro.sky import earth_rotation
from interfaces.astro.slots import geostationary_orbit
from interfaces.config.environment import DEFAULT_EPOCH, Environment
from interfaces.config.vehicle import Limits, Thruster
from tests.support.situations import (
    TWO_BODY,
    ZONALS,
    after,
    orbit,
    problem,
    state_of_mean,
    state_on_slot,
)

CHIEF = orbit(7100, 0, 70, 10, 0, 30)
SLOT = {"shape": "pco", "radius_m": 1000, "phase_deg": 0, "phase_origin": "node"}


def holding(environment, start=SLOT, **terms):
    task = problem(
        state_on_slot(CHIEF, environment, **start),
        {"kind": "formation", "chief": "chief", **SLOT},
        chief=state_of_mean(CHIEF, environment),
        environment=environment,
        keep=True,
        **terms,
    )
    return Problem(replace(task.request, holding=True))


@pytest.mark.parametrize(
    "chief", [orbit(7100), orbit(11000, 0.4, 60, 90, 60, 40), orbit(7000, 0.01, 130, 200, 10, 300)]
)
def test_gausss_equations_agree_with_finite_differences(chief):
    task = problem(chief, {"kind": "differences", "chief": "chief"}, chief=chief)
    times_s, sample_s = np.linspace(100, 9000, 7), 15000.0
    linear = task.linearise((), times_s, sample_s)
    effects = gauss_effects(times_s, linear.states, np.array([sample_s]), [linear.error.desired])
    assert effects[:, 0] == pytest.approx(linear.effects, abs=1e-3 / chief.rate_rad_s)


def test_a_small_miss_that_does_not_grow_costs_nothing():
    assert Optimal().keep(holding(TWO_BODY, SLOT | {"radius_m": 1002})).burns == ()


def test_a_miss_far_beyond_the_tolerance_gets_a_transfer():
    task = holding(TWO_BODY, SLOT | {"radius_m": 1500})
    plan = Optimal().keep(task)
    assert task.aim(plan.burns, plan.arrival_s).error_m < 0.1


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"tolerance_m": 3},
        {"thruster": Thruster(thrust_n=1, isp_s=220, layout="three-axis")},
        {"thruster": Thruster(thrust_n=1, isp_s=220, min_impulse_n_s=0.5, min_gap_s=600)},
        {"thruster": Thruster(thrust_n=1, isp_s=220, max_burn_s=0.4, min_gap_s=100)},
        {"thruster": Thruster(thrust_n=6e-4, isp_s=2000)},
        {
            "limits": Limits(
                radial_thrust=False, no_burn_s=[(t, t + 1500) for t in range(0, 10**5, 5950)]
            )
        },
    ],
)
def test_a_formation_is_held_near_the_cost_of_its_nodes_drift(terms):
    task = holding(ZONALS, **terms)
    while task.earliest_s < 86400:
        plan = Optimal().keep(task)
        check_plan(task, plan)
        task = after(task, plan)
        assert task.aim((), task.request.own.time_s).error_m < task.goal.tolerance_m
    assert 0.1 < task.request.spent_m_s * 86400 / task.earliest_s < 0.125


def test_a_geostationary_slot_needs_no_transfer_from_inside_its_box_and_stays_there():
    forces = Environment(gravity_degree=4, gravity_order=4, third_bodies=("sun", "moon"))
    start = geostationary_orbit(
        117.01, earth_rotation(DEFAULT_EPOCH, 0), forces.j2, ("sun", "moon")
    )
    target = {"kind": "geo-slot", "longitude_deg": 117}
    task = problem(state_of_mean(start, forces), target, environment=forces, keep=True)
    assert Optimal().plan(task).burns == ()
    while task.earliest_s < 60 * 86400:
        task = after(task, Optimal().keep(task))
        own = task.request.own
        x, y, z = earth_rotation(DEFAULT_EPOCH, own.time_s) @ own.state[:3]
        assert np.degrees([np.arctan2(y, x), z / np.hypot(x, y)]) == pytest.approx(
            [117, 0], abs=0.05
        )
    assert task.request.spent_m_s < 12
