"""The keep-out's rows in a program that knows nothing else of it."""

from dataclasses import replace

import numpy as np
import pytest

from fsw.guidance.constraints import check_plan
from fsw.guidance.constraints.half_spaces import KeepOutSteering, Prices
from fsw.guidance.plan import Burn, NoPlanError, Plan
from fsw.guidance.solver.cone_program import ConeProgram
from tests.support.situations import TWO_BODY, craft, orbit, problem, state_on_slot

CHIEF = orbit(7100, 0, 70, 10, 0, 30)


def test_a_burn_whose_coast_would_drift_into_the_chief_is_turned_aside():
    start = state_on_slot(CHIEF, TWO_BODY, shape="along-track", offset_m=-600)
    limits = {"keep_out_m": 150, "prefer_passive_safety_orbits": 6}
    case = problem(start, {"kind": "change", "da_km": -0.01}, chief=CHIEF, limits=limits)
    steering, wanted = KeepOutSteering(case), Burn(500.0, (0.0, -0.005, 0.0))

    def nearest_m(burn):
        times_s = np.arange(0, 500 + 6 * CHIEF.period_s, 20)
        gaps_m = case.path([burn], times_s) - case.model.path(case.request.reference, times_s)
        return np.linalg.norm(gaps_m[:, :3], axis=1).min()

    burn = wanted
    for _ in range(3):
        rows = steering.half_spaces([burn], 600.0, np.array([burn.time_s]))
        program = ConeProgram()
        dv = program.variables(3, -np.array(wanted.dv_rtn_m_s), 1.0)
        offsets_m = rows.clearances_m - rows.gains[0] @ burn.dv_rtn_m_s
        rows.add_to(program, 1.0, offsets_m, (dv[None], rows.gains[0]))
        burn = burn.with_dv(program.solve().values[dv])
    assert nearest_m(wanted) < 100
    assert 150 < nearest_m(burn) < 200
    assert steering.penalty_m_s([burn], 600.0) < 1e-3 < steering.penalty_m_s([wanted], 600.0)


@pytest.mark.parametrize("anomaly_deg", [-40, -41.3, -42.1])
@pytest.mark.parametrize("key", ["keep_out_m", "passive_safety_s"])
def test_a_hit_by_a_neighbour_on_a_crossing_orbit_is_seen_between_samples(key, anomaly_deg):
    own, other = (orbit(7100, 0, i_deg, 10, 0, anomaly_deg) for i_deg in (20, 110))
    limits = {"keep_out_m": 150, "passive_safety_s": 2000}
    case = problem(own, {"kind": "elements", "a_km": 7100}, chief=other, limits=limits)
    plan = Plan((Burn(100.0, (0.0, 1e-3, 0.0)),), 1500.0 if key == "keep_out_m" else 200.0)
    with pytest.raises(NoPlanError, match=key):
        check_plan(case, plan)


def test_a_path_pays_for_crossing_the_coast_of_a_neighbour_that_plans_to_leave_it():
    start = state_on_slot(CHIEF, TWO_BODY, shape="along-track", offset_m=-600)
    terms = {"target": {"kind": "change", "da_km": -0.01}, "limits": {"keep_out_m": 150}}
    leaving = problem(start, **terms).propulsion.firings([Burn(300.0, (0.0, -0.3, 0.0))])
    case = problem(start, chief=replace(craft("chief", CHIEF), firings=tuple(leaving)), **terms)
    # It drifts 180 m an orbit, from 600 m behind the chief to 470 m ahead.
    through = (
        [Burn(500.0, (0.0, -0.01, 0.0)), Burn(500 + 6 * CHIEF.period_s, (0.0, 0.01, 0.0))],
        7 * CHIEF.period_s,
    )
    assert KeepOutSteering(case).penalty_m_s(*through) == 0
    assert KeepOutSteering(case, Prices(stalled_neighbour=1.0)).penalty_m_s(*through) > 0.1
