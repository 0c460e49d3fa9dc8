import math

import pytest

from groundsim.run import fly
from groundsim.scenario import parse_scenario
from interfaces.astro.constants import MU_M3_S2

THRUSTER = {"thrust_n": 0.2, "isp_s": 220, "branches": 2, "slew_deg_s": 0.5, "warm_up_s": 300}
SAT = {
    "name": "sat",
    "mass_kg": 100,
    "drag_area_m2": 1,
    "srp_area_m2": 0,
    "orbit": {"a_km": 6950, "e": 0.001, "i_deg": 53, "mean": True},
    "thruster": THRUSTER | {"directions": [[0, 1, 0], [0, -1, 0]]},
    "limits": {"sunlit_only": True, "max_duty": 0.2},
}


def to(a_km, **keys):
    target = {"kind": "elements", "a_km": a_km}
    return {"spacecraft": "sat", "target": target, "tolerance_m": 100, **keys}


@pytest.mark.slow
def test_a_timeline_is_flown_within_limits_through_a_storm_a_restart_and_a_stuck_branch():
    tables = {
        "duration_s": 25000,
        "epoch": "2024-05-10T12:00:00Z",
        "environment": {"preset": "real"},
        "navigation": {"preset": "gnss", "frame": "itrf"},
        "spacecraft": [SAT],
        "goal": [to(6952, at_s=1000, sent_s=0), to(6951, after=1)],
        "fault": [{"kind": "restart", "at_s": 500}, {"kind": "thruster-stuck-on"}],
    }
    results = fly(parse_scenario(tables))
    assert results.summary.problems == ()
    assert "branch-switched" in {event.name for event in results.events}
    first, second = results.goals
    assert first.arrival_s <= second.at_s <= first.arrival_s + 1000
    assert second.dv_m_s == pytest.approx(math.sqrt(MU_M3_S2 / 6951e3) / 6951 / 2, rel=0.1)
