from dataclasses import replace

import numpy as np
import pytest

from fsw.guidance.optimal import Optimal
from fsw.guidance.plan import Burn
from fsw.guidance.problem import Problem
from interfaces.config.vehicle import Limits, Thruster
from tests.support.keeping import keep_for
from tests.support.situations import (
    TWO_BODY,
    ZONALS,
    craft,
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
    flight = keep_for(task, 1.0)
    assert max(flight.errors_m) < task.goal.tolerance_m
    # J2 turns the node of an orbit 1 km across the chief's by 105 m a day, and a metre costs n.
    assert 0.1 < flight.dv_m_s / flight.days < 0.125


def test_a_follower_fires_its_leaders_burn_at_the_same_time():
    task = holding(ZONALS, tolerance_m=100)
    burn = Burn(2000.0, (0.0, 0.05, 0.02))
    leader = replace(task.request.reference, firings=tuple(task.propulsion.firings([burn])))
    task = Problem(replace(task.request, reference=leader))
    plan = Optimal().keep(task)
    assert [b.time_s for b in plan.burns] == pytest.approx([2000.0])
    assert task.aim(plan.burns, 2000.0 + 3 * task.period_s).error_m < 30
    assert task.aim((), 2000.0 + 3 * task.period_s).error_m > 2000


def test_a_box_that_reaches_past_the_chief_is_cut_short_of_it():
    behind = {"shape": "along-track", "offset_m": -3000}
    task = problem(
        craft("own", state_on_slot(CHIEF._replace(a_m=CHIEF.a_m - 5), TWO_BODY, **behind)),
        {"kind": "formation", "chief": "chief", **behind},
        chief=CHIEF,
        limits=Limits(keep_out_m=500),
        tolerance_m=20_000,
        keep=True,
    )
    flight = keep_for(task, 5.0)  # 5 m low, it gains 0.7 km a day.
    assert min(flight.distances_m) > 500
    assert min(keep_for(task.without(keep_out_m=0.0), 5.0).distances_m) < 100
    assert flight.dv_m_s < 0.01


def test_a_burn_whose_coast_would_drift_into_the_chief_is_steered():
    behind = {"shape": "along-track", "offset_m": -300}
    task = problem(
        state_on_slot(CHIEF, TWO_BODY, **behind | {"offset_m": -380}),
        {"kind": "formation", "chief": "chief", **behind},
        chief=CHIEF,
        limits=Limits(keep_out_m=150, prefer_passive_safety_orbits=6),
        tolerance_m=20,
        keep=True,
    )
    task = Problem(replace(task.request, holding=True))

    def nearest_m(task):
        burns, times_s = Optimal().keep(task).burns, np.arange(0, 7 * CHIEF.period_s, 30)
        chief_m = task.model.path(task.request.reference, times_s)[:, :3]
        coasts_m = [task.path(burns[: k + 1], times_s)[:, :3] for k in range(len(burns))]
        return np.linalg.norm(coasts_m - chief_m, axis=-1).min()

    assert nearest_m(task.without(prefer_passive_safety_orbits=0.0)) < 150 < nearest_m(task)
