"""A limit is one class, and a refusal names only limits that are set."""

import pytest

from fsw.guidance import constraints
from fsw.guidance.constraints import check_plan
from fsw.guidance.constraints.base import Constraint
from fsw.guidance.plan import Burn, NoPlanError, Plan
from tests.support.situations import error_m, orbit, planned, problem

CHIEF = orbit(7100, 0, 70, 10, 0, 30)
A_TURN = {"kind": "change", "di_deg": 0.01}
AT_THE_CHIEF = {"kind": "hill", "chief": "chief", "position_m": (0, 0, 0)}
OPTIONAL_KEYS = "min_gap_s", "max_burn_s", "no_burn_s", "min_impulse_n_s", "radial_thrust"


class FirstOrbitClosed(Constraint):
    def closed_spans_s(self, problem, until_s, firings, spare):
        return [(0.0, CHIEF.period_s)]


@pytest.mark.parametrize("law", ["opm", "n-impulse", "optimal"])
def test_every_law_plans_around_a_new_limit_and_the_last_check_holds_it(monkeypatch, law):
    case = problem(CHIEF, A_TURN, law=law, thruster={"thrust_n": 20, "isp_s": 220})
    free = planned(case)
    assert free.burns[0].time_s < CHIEF.period_s
    monkeypatch.setattr(constraints, "CONSTRAINTS", [*constraints.CONSTRAINTS, FirstOrbitClosed()])
    plan = planned(case)
    assert case.propulsion.firings(plan.burns)[0].start_s >= CHIEF.period_s
    assert error_m(case, plan) < 0.1
    with pytest.raises(NoPlanError, match="falls in"):
        check_plan(case, free)


def test_burns_that_overlap_are_not_blamed_on_a_gap_that_is_not_set():
    plan = Plan((Burn(1000, (0, 1, 0)), Burn(1010, (0, 1, 0))))
    with pytest.raises(NoPlanError, match="sooner than the one before it ends"):
        check_plan(problem(CHIEF, A_TURN), plan)


@pytest.mark.parametrize(
    ("law", "target", "thrust_n", "by_s"),
    [
        ("opm", A_TURN, 1, 200),
        ("opm", A_TURN, 1e-6, None),
        ("n-impulse", A_TURN, 1e-4, 6000),
        ("rendezvous", AT_THE_CHIEF, 1e-4, 3000),
        ("rendezvous", AT_THE_CHIEF, 1, 60.000001),
        ("optimal", A_TURN, 1, 200),
    ],
)
def test_a_refusal_names_no_limit_that_is_not_set(law, target, thrust_n, by_s):
    terms = {"thruster": {"thrust_n": thrust_n, "isp_s": 220}, "law": law, "by_s": by_s}
    own = orbit(7101, 0, 70, 10, 0, 30)
    case = problem(own, target, chief=CHIEF if "chief" in target else None, **terms)
    with pytest.raises(NoPlanError, match=r"thrust_n|by_s") as refusal:
        planned(case)
    assert [key for key in OPTIONAL_KEYS if key in str(refusal.value)] == []
