"""Each paper's equations alone: correction on the onboard model would hide a fault in them."""

from dataclasses import replace

import numpy as np
import pytest

from fsw.guidance.papers.n_impulse import law as n_impulse
from fsw.guidance.papers.rendezvous import law as rendezvous
from fsw.guidance.targeting import finite_burns
from interfaces.astro.frames import to_hill
from tests.fsw.guidance.papers.test_rendezvous import chaser
from tests.support.situations import TWO_BODY, error_m, orbit, planned, problem, state_on_slot

ECCENTRIC, CIRCULAR = orbit(8000, 0.1, 50, 10, 20, 30), orbit(7100, 0, 70, 10, 0, 30)
PLANE, SHAPE = {"di_deg": 0.01, "draan_deg": -0.02}, {"da_km": 2, "de": -3e-4}
STRONG = {"thrust_n": 1000, "isp_s": 300}


@pytest.fixture(autouse=True)
def uncorrected(monkeypatch):
    monkeypatch.setattr(finite_burns, "differentially_corrected", lambda _, plan, prices: plan)
    monkeypatch.setattr(n_impulse, "_LINEARISATIONS", 1)
    monkeypatch.setattr(rendezvous, "corrected", lambda _, burns, *rest: (tuple(burns), ()))


def share_left(case):
    plan = planned(case)
    return error_m(case, plan) / error_m(
        case, replace(plan, burns=(), arrival_s=case.arrival_s(plan))
    )


@pytest.mark.parametrize(
    ("law", "change"),
    [
        ("opm", PLANE),
        ("ipm", SHAPE),
        ("schaub-alfriend", PLANE | SHAPE | {"dargp_deg": 0.2, "dmean_anomaly_deg": -0.15}),
        ("n-impulse", PLANE | SHAPE | {"dargp_deg": 0.2}),
    ],
)
def test_the_impulses_in_elements_err_only_to_second_order(law, change):
    assert (
        share_left(problem(ECCENTRIC, {"kind": "change"} | change, law=law, thruster=STRONG))
        < 0.003
    )


def test_vaddis_pair_errs_only_to_second_order():
    start = state_on_slot(CIRCULAR, TWO_BODY, shape="pco", radius_m=1000, phase_deg=0)
    target = {
        "kind": "formation",
        "chief": "chief",
        "shape": "pco",
        "radius_m": 2000,
        "phase_deg": 90,
    }
    assert (
        share_left(problem(start, target, chief=CIRCULAR, law="two-impulse", thruster=STRONG))
        < 0.003
    )


@pytest.mark.parametrize("chief", [orbit(42164, 1e-4, 0.001), ECCENTRIC])
def test_andersons_hill_map_takes_n_impulse_to_a_hill_state(chief):
    position_m, velocity = np.array([100, -400, 250]), np.array([50, -150, 80])
    velocity_m_s, by_s = velocity * chief.rate_rad_s, round(1.5 * chief.period_s)
    target = {"position_m": position_m.tolist(), "velocity_m_s": velocity_m_s.tolist()}
    target |= {"kind": "hill", "chief": "chief"}
    case = problem(chief, target, chief=chief, law="n-impulse", thruster=STRONG, by_s=by_s)
    own = case.path(planned(case).burns, [by_s])[0]
    hill = to_hill(case.model.path(case.request.reference, [by_s])[0], own)
    assert hill[:3] == pytest.approx(position_m, abs=1)
    assert hill[3:] / chief.rate_rad_s == pytest.approx(velocity, abs=1)


def test_senguptas_control_flown_open_loop_closes_89_km_to_under_100_m():
    case = chaser()
    case.goal = case.goal.model_copy(update={"tolerance_m": 1e6})
    plan = planned(case)
    assert error_m(case, plan) < 100
    assert case.propulsion.cost_m_s(plan.burns) == pytest.approx(188.6, abs=0.3)
