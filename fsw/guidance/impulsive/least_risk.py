"""The transfer with the least fuel plus the price of its risk, finished on the onboard model."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from fsw.guidance.impulsive.convexification import convexify
from fsw.guidance.impulsive.risk import RiskModel
from fsw.guidance.impulsive.safe_search import MOST_BURNS, safer_burns
from fsw.guidance.impulsive.task import Task, Trial
from fsw.guidance.plan import Burn
from fsw.guidance.solver.cone_program import SolverError

_LOW_RISKS = 0.001, 0.01, 0.02  # Each search in turn is made unless the risk is under its figure.


def least_risk(task: Task, direct: Trial, is_thorough: bool) -> tuple[Trial, float] | None:
    """With its risk. None if the search does not suit the thruster, or finds nothing to fly."""
    if task.problem.controls.directions is not None or len(direct.burns) >= MOST_BURNS:
        return None
    model = RiskModel(task, direct.burns)
    plain = task.judge(direct.burns, direct.arrival_s)
    options = [(plain, model.of(plain.burns))] if plain.succeeds else []
    # A trim is too small to pay for any but the nearest remedy.
    is_trim = direct.cost_m_s < task.rate_rad_s * task.problem.limits.keep_out_m
    for seed, enough in enumerate(_LOW_RISKS[: None if is_thorough and not is_trim else 1]):
        if any(risk <= enough for _, risk in options):
            break
        found = next(_finished(task, safer_burns(task, model, direct.burns, seed)), None)
        options += [(found, model.of(found.burns))] if found else []
    return min(options, key=lambda o: o[0].merit_m_s + model.price_m_s * o[1], default=None)


def _finished(task: Task, plans: Sequence[Sequence[Burn]]) -> Iterator[Trial]:
    for burns in plans:
        with suppress(SolverError, ValueError):
            trial = convexify(task, burns, task.arrival_s(burns), floors=True, gently=True)
            if trial.succeeds and trial.cost_m_s <= task.problem.fuel_left_m_s:
                yield trial
